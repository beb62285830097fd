"""What the table models say of days and names, as plain data.

The cache keeps a copy, so that planning a run on unchanged files imports neither pandera nor pandas.
"""

import json
from dataclasses import dataclass, field, fields
from typing import Any

from schemas.conditions import ALWAYS, Condition, When


@dataclass(frozen=True)
class Roles:
    """The facts of one table; `TableSpec` and `column` describe them. All mappings are by column."""

    has_day: bool = True
    bids: bool = False
    becomes: str = ""
    without_auction: bool = False
    gaps: str = "ignored"
    still_missed: str = ""
    read_when: Condition = ALWAYS
    needed_when: Condition = ALWAYS
    series: list[str] = field(default_factory=list)
    needs_one_of: list[str] = field(default_factory=list)
    least_wins: list[str] = field(default_factory=list)
    trades: bool = False  # the zones that it defines have supply or demand, and not just a place in the network
    makes_day: dict[str, Condition] = field(default_factory=dict)  # under "", for any row
    column_read_when: dict[str, Condition] = field(default_factory=dict)  # only those that are not always read
    defines: dict[str, str] = field(default_factory=dict)
    refers: dict[str, str] = field(default_factory=dict)

    @property
    def is_complete(self) -> bool:
        """Tell whether each series should have every period."""
        return self.gaps == "complete"

    def conditions(self) -> list[Condition]:
        """List all the conditions among the facts."""
        return [self.read_when, self.needed_when, *self.makes_day.values(), *self.column_read_when.values()]

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Roles":
        """Read a table's entry in what `ask_models` gave."""
        whole = {fact: _condition(values[fact]) for fact in ("read_when", "needed_when")}
        by_column = {
            fact: {column: _condition(terms) for column, terms in values[fact].items()}
            for fact in ("makes_day", "column_read_when")
        }
        facts: dict[str, Any] = {**values, **whole, **by_column}
        return cls(**facts)


# Those of a file that is so damaged that its table is unknown.
UNKNOWN_TABLE = Roles()


def ask_models() -> dict[str, dict[str, Any]]:
    """Give each table's roles, as JSON would give them back."""
    from schemas.inputs import INPUT_TABLES

    roles = {}
    for name, spec in INPUT_TABLES.items():
        columns = spec.columns
        makes_day = {"": spec.makes_day} | {column.name: column.makes_day for column in columns}
        roles[name] = {fact.name: getattr(spec, fact.name, None) for fact in fields(Roles)} | {
            "trades": spec.bids or any(column.defines == "unit" for column in columns),
            "makes_day": {column: condition for column, condition in makes_day.items() if condition},
            "column_read_when": {column.name: column.read_when for column in columns if column.read_when != ALWAYS},
            "defines": {column.name: column.defines for column in columns if column.defines},
            "refers": {column.name: column.refers for column in columns if column.refers},
        }
    return dict(json.loads(json.dumps(roles, default=vars)))


def _condition(terms: list[dict[str, Any]]) -> Condition:
    return tuple(When(when["settings"], tuple(when["tables"])) for when in terms)
