"""What every kind of file looks like to the search for a table: cells in rows and columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

HEADER_DEPTH = 100  # rows of titles that may stand above a header
TOP_ROWS = HEADER_DEPTH + 30


@dataclass(slots=True)
class TopRow:
    """One of a file's first rows. In text, it may run from line `number` on to line `last`."""

    number: int
    last: int
    cells: list[str]

    def __getitem__(self, place: int) -> str:
        return self.cells[place].strip() if place < len(self.cells) else ""


@dataclass(frozen=True)
class Top:
    """A file's first rows, as one delimiter splits them."""

    rows: list[TopRow]
    delimiter: str = ""
    starts_with_names: bool = False  # the first row is the header by the format's own rules


@dataclass(frozen=True)
class Extent:
    """Which cells are wanted. Columns are told by their place, from 0."""

    after_row: int
    places: tuple[int, ...]
    watched: tuple[int, ...] = ()  # further columns, which may show that a row is a total or a note
    numeric: frozenset[int] = frozenset()
    delimiter: str = ""
    width: int = 0  # of the header
    named: int = 0  # its cells up to the last that is not blank
    needed: int = 0  # a shorter row may have its cells in the wrong columns


class Sheet(Protocol):
    """A text file, a worksheet or a Parquet file."""

    name: str  # a worksheet's name
    label: str  # the same, if its workbook has others

    def tops(self) -> Iterator[Top]:
        """Give the first rows, in each way that they may be split."""

    def body(self, extent: Extent) -> Iterator[pa.Table]:
        """Give the rows below the header in chunks: `source_row`, and a column named after each place, such as `0`.

        Text adds two more: `misfit` says why a row's cells may be in the wrong columns, and `unended` marks a last
        line with no break. It may be called again.
        """
