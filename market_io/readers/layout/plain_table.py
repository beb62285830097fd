"""A table in our own layout, whose cells have yet to be read."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import pyarrow as pa

from market_io.readers.parsing.units import StatedUnit
from schemas.table import TableSpec


@dataclass
class PlainTable:
    """`chunks` gives its rows, as often as it is called: `source_row`, and the columns in `names`.

    The fields from `sheet` on are those of `Rows`.
    """

    spec: TableSpec
    names: Collection[str]
    chunks: Callable[[], Iterator[pa.Table]]
    units: dict[str, StatedUnit] = field(default_factory=dict)
    header_line: int | None = None
    delimiter: str = ""
    counted_minutes: int | None = None  # of the periods that its numbers count, if not the market's
    sheet: str = ""
    downloaded: bool = False
    headers: dict[str, str] = field(default_factory=dict)
    read_as: str = ""
    left_out: list[str] = field(default_factory=list)
    taken: dict[str, str] = field(default_factory=dict)
    zone_hints: list[tuple[str, str]] = field(default_factory=list)

    def unit(self, column: str) -> StatedUnit:
        """Give a column's unit."""
        return self.units.get(column, StatedUnit())
