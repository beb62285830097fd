"""What the table models say of days and names, as plain data.

The cache keeps a copy, so that planning a run on unchanged files imports neither pandera nor pandas.
"""

import json
from dataclasses import asdict, dataclass
from typing import Any

from schemas.conditions import ALWAYS, Condition, When


@dataclass(frozen=True)
class Roles:
    """The facts of one table; `TableSpec` and `column` describe them. All mappings are by column."""

    has_day: bool
    bids: bool
    without_auction: bool
    gaps: str
    becomes: str
    series: list[str]
    needs_one_of: list[str]
    trades: bool  # the zones that it defines have supply or demand, and not just a place in the network
    read_when: Condition
    needed_when: Condition
    makes_day: dict[str, Condition]  # under "", for any row
    column_read_when: dict[str, Condition]  # only the columns that are not always read
    defines: dict[str, str]
    refers: dict[str, str]

    @property
    def is_complete(self) -> bool:
        """Tell whether each series should have every period."""
        return self.gaps == "complete"

    def conditions(self) -> list[Condition]:
        """List all the conditions among the facts."""
        return [self.read_when, self.needed_when, *self.makes_day.values(), *self.column_read_when.values()]

    def to_json(self) -> dict[str, Any]:
        """Give the facts for the cache's notes."""
        return dict(json.loads(json.dumps(asdict(self))))

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Roles":
        """Read what `to_json` gave."""
        whole = {fact: _condition(values[fact]) for fact in ("read_when", "needed_when")}
        by_column = {
            fact: {column: _condition(terms) for column, terms in values[fact].items()}
            for fact in ("makes_day", "column_read_when")
        }
        return cls(**values | whole | by_column)


# Those of a file that is so damaged that its table is unknown.
UNKNOWN_TABLE = Roles(True, False, False, "ignored", "", [], [], False, ALWAYS, ALWAYS, {}, {}, {}, {})


def find_roles() -> dict[str, Roles]:
    """Ask the models."""
    from schemas.inputs import INPUT_TABLES

    roles = {}
    for name, spec in INPUT_TABLES.items():
        makes_day = {"": spec.makes_day} | {column.name: column.makes_day for column in spec.columns}
        roles[name] = Roles(
            spec.has_day,
            spec.bids,
            spec.without_auction,
            spec.gaps,
            spec.becomes,
            list(spec.series),
            list(spec.needs_one_of),
            spec.bids or any(column.defines == "unit" for column in spec.columns),
            spec.read_when,
            spec.needed_when,
            {column: condition for column, condition in makes_day.items() if condition},
            {column.name: column.read_when for column in spec.columns if column.read_when != ALWAYS},
            {column.name: column.defines for column in spec.columns if column.defines},
            {column.name: column.refers for column in spec.columns if column.refers},
        )
    return roles


def _condition(terms: list[dict[str, Any]]) -> Condition:
    return tuple(When(when["settings"], tuple(when["tables"])) for when in terms)
