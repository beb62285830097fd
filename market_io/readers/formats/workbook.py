"""Worksheets as grids of text. A sheet named after a table holds that table; the others hold the file's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from market_io.readers.layout.header import HEADER_DEPTH, Candidate, Layout, NoHeaderError
from market_io.readers.layout.table import read_table
from market_io.readers.naming import table_named, table_of
from market_io.readers.rows import TEXT, Rows, spell
from market_io.readers.source import Source, UnreadableError

Cells = list[list[Any]]
_TIME_EPOCH = datetime(1899, 12, 31)  # noqa: DTZ001  # 24:00 in a cell formatted as a time is a day after it


@dataclass
class Sheet:
    """A worksheet, read only when it is wanted. Its cells start at A1, and merged ones all hold their value."""

    name: str
    hidden: bool
    load: Callable[[], Cells]
    sheet: str = ""  # its name, if the workbook has others

    @cached_property
    def cells(self) -> Cells:
        """The values, row by row."""
        return self.load()

    def top(self) -> Iterator[Candidate]:
        """Offer the first rows as headers."""
        for number, row in enumerate(self.cells[:HEADER_DEPTH], 1):
            words = [_text(cell) or "" for cell in row]
            if len(filled := [word for word in words if word]) == 1 or len(set(filled)) > 1:  # else a merged title
                yield Candidate(number, words, number)

    def body(self, layout: Layout) -> Iterator[pa.Table]:
        """Give the rows below the header."""
        first = layout.header.row
        while self.cells[first : first + 1] == [self.cells[first - 1]]:  # a header merged over several rows
            first += 1
        numeric = {one.name for one in layout.spec.columns if one.sql_type == "DOUBLE"}
        columns = {"source_row": pa.array(np.arange(first + 1, len(self.cells) + 1))}
        for name, place in layout.places.items():
            spelled = _number if name in numeric else _text
            columns[name] = pa.array([spelled(row[place]) for row in self.cells[first:]], TEXT)
        yield pa.table(columns)


def read_sheets(source: Source, sheets: list[Sheet]) -> Iterator[Rows]:
    """Read every sheet that holds a table. Notes beside them are no fault, as long as one sheet has the header."""
    headless: list[UnreadableError] = []
    read_any = False
    for sheet in sheets:
        sheet.sheet = sheet.name if len(sheets) > 1 else ""
        own = table_named(sheet.name)
        if not (table := own or table_of(source.label)) or (sheet.hidden and not own):
            why = "it is hidden" if table else "neither it nor the file is named after a table"
            source.warnings.append(f"sheet '{spell(sheet.name)}' is not read, because {why}")
        elif any(cell != "" for row in sheet.cells for cell in row):
            try:
                yield from read_table(source, sheet, table)
                read_any = True
            except NoHeaderError as error:
                if own:
                    raise
                headless.append(error)
    if headless and not read_any:
        raise headless[0]
    source.warnings += [
        f"sheet '{spell(one.sheet)}' is not read, because it has no header of {one.table}" for one in headless
    ]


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
