"""The kinds of input table, by how their rows are dated, and the conditions and rules that several share."""

from collections.abc import Iterator
from typing import Any

import pyarrow.compute as pc

from schemas.conditions import When
from schemas.input_rules import Breach, Columns, where
from schemas.table import SIDES, Table, column, period_column

WITH_PLANTS = When({"dam.supply": "units"})
WITH_GRID = When(tables=("nodes", "lines"))


class Periodic(Table):
    """Each row names its day and period."""

    period: int = period_column()


class Standing(Periodic, any_time=True, has_validity=True):
    """A row with a blank day or period holds on all of them, unless a more specific one has its key."""


class Register(Table, has_day=False, has_validity=True):
    """Rows have neither day nor period."""


def side_column() -> Any:
    """Declare the column `side`."""
    return column("`buy` or `sell`.", isin=SIDES)


def same_zone_at_both_ends(table: str, rows: Columns) -> Iterator[Breach]:
    """Find the rows of a table of borders that join a zone to itself."""
    looped = where(pc.equal(rows["from_zone"], rows["to_zone"]))
    yield Breach(table, looped, "to_zone", "'{to_zone}' is at both ends of the border", "Name two zones.")
