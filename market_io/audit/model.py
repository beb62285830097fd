"""What a check is made of: conditions, in SQL, that every row of some relation must meet."""

from dataclasses import dataclass, field
from datetime import date

# Both lie between the solver's accuracy and the 0.001 that inputs are rounded to.
MW = 0.0006
PRICE = 0.0005


@dataclass(frozen=True)
class Relation:
    """A query with `scenario` and `day`, and how to name one of its rows to a reader.

    The query is spared when its `screen`, a cheaper one that lists every day that could have a breach, gives no row.
    """

    place: str
    sql: str = field(repr=False)
    screen: str | None = field(default=None, repr=False)

    def holds(self, test: str, message: str, when: str = "true") -> "Condition":
        """Require `test`. A blank, as from a missing row, breaks it."""
        return Condition(self, f"({when}) AND ({test}) IS NOT TRUE", "NULL::DOUBLE", message)

    def at_most(self, left: str, right: str, slack: float | str, message: str, when: str = "true") -> "Condition":
        """Require `left <= right`."""
        return self._small(f"({left}) - ({right})", slack, message, when)

    def equal(self, left: str, right: str, slack: float | str, message: str, when: str = "true") -> "Condition":
        """Require `left = right`."""
        return self._small(f"abs(({left}) - ({right}))", slack, message, when)

    def same(self, column: str, expected: str, slack: float | str, source: str, when: str = "true") -> "Condition":
        """Require a stored column to equal the column that recomputes it from `source`."""
        return self.equal(column, expected, slack, f"{column} is {{{column}}}, but {source} {{{expected}}}", when)

    def _small(self, excess: str, slack: float | str, message: str, when: str) -> "Condition":
        return Condition(self, f"({when}) AND ({excess} <= {slack}) IS NOT TRUE", excess, message)


@dataclass(frozen=True)
class Condition:
    """`breach` is true of a row that breaks it, by `excess`. `message` may name that row's columns."""

    rows: Relation
    breach: str
    excess: str
    message: str


@dataclass(frozen=True)
class Check:
    """One claim about a stage's stored result. A failed `error` blocks the day; a `warning` does not."""

    name: str
    stage: str
    description: str
    conditions: tuple[Condition, ...] = field(repr=False)
    severity: str = "error"


@dataclass(frozen=True)
class CheckResult:
    """How one check went on one day."""

    scenario: str
    day: date
    check: str
    passed: bool
    severity: str
    detail: str


def money(size: str) -> str:
    """Give the slack for an amount that is summed from terms of this size."""
    return f"(0.001 + 1e-9 * abs({size}))"
