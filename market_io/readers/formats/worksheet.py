"""A worksheet's cells, as the text that a spreadsheet would save."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from market_io.readers.layout.sheet import TOP_ROWS, Extent, Top, TopRow
from market_io.readers.rows import TEXT

Cells = list[list[Any]]
_TIME_EPOCH = datetime(1899, 12, 31)  # noqa: DTZ001  # 24:00 in a cell formatted as a time is a day after it


@dataclass
class Worksheet:
    """A worksheet, read only when it is wanted. Its cells start at A1, and merged ones all hold their value."""

    name: str
    hidden: bool
    load: Callable[[], Cells]
    label: str = ""  # its name, if the workbook has others

    @cached_property
    def cells(self) -> Cells:
        """The values, row by row."""
        return self.load()

    @property
    def is_empty(self) -> bool:
        """Whether no cell holds anything."""
        return all(cell == "" for row in self.cells for cell in row)

    def tops(self) -> Iterator[Top]:
        """Give the first rows."""
        rows = enumerate(self.cells[:TOP_ROWS], 1)
        yield Top([TopRow(number, number, [_text(cell) or "" for cell in row]) for number, row in rows])

    def body(self, extent: Extent) -> Iterator[pa.Table]:
        """Give the rows below the header."""
        columns = {"source_row": pa.array(np.arange(extent.after_row + 1, len(self.cells) + 1))}
        for place in (*extent.places, *extent.watched):
            spelled = _number if place in extent.numeric else _text
            columns[str(place)] = pa.array([spelled(row[place]) for row in self.cells[extent.after_row :]], TEXT)
        yield pa.table(columns)


def fill_merged(cells: Cells, ranges: list[tuple[int, int, int, int]]) -> Cells:
    """Give every cell of a merged range its value. Ranges are first and last row, then column, from 0."""
    for top, bottom, left, right in ranges:
        if top < len(cells) and left < len(cells[top]):
            for row in cells[top : bottom + 1]:
                row[left : right + 1] = [cells[top][left]] * len(row[left : right + 1])
    return cells


def _number(cell: Any) -> str | None:
    """Spell a number so that its point can neither be taken for a thousands mark nor speak for the text cells."""
    text = _text(cell)
    return f"{text}e0" if text and isinstance(cell, float) and "." in text and "e" not in text else text


def _text(cell: Any) -> str | None:
    if isinstance(cell, str):
        return cell or None
    if isinstance(cell, float):
        return f"{cell:.15g}"  # what a spreadsheet shows and saves
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year > 1904:
            return cell.isoformat() if moment is not cell else _to_second(moment).isoformat(" ")
        cell = moment - _TIME_EPOCH
    if isinstance(cell, time):
        cell = datetime.combine(_TIME_EPOCH, cell) - _TIME_EPOCH
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _to_second(moment: datetime) -> datetime:
    return (min(moment, datetime.max - timedelta(days=1)) + timedelta(milliseconds=500)).replace(microsecond=0)  # noqa: DTZ901
