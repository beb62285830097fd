"""Workbooks in the old xls format, read by xlrd, which unlike calamine tells a cell with an error from an empty one."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any

import xlrd
from xlrd.compdoc import CompDocError

from market_io.readers.formats.worksheet import Cells, Worksheet, fill_merged
from market_io.readers.source import GET_AGAIN, Source, UnreadableError
from schemas.errors import spell


def sheets_of(source: Source) -> list[Worksheet]:
    """List the worksheets."""
    content = source.read_whole()
    with _explained():
        try:
            book = _open(content, strict=True)
        except CompDocError:
            # Some libraries write a container in which an unused stream overlaps the workbook's. Spreadsheet programs
            # pass over that. Damage to the workbook itself still shows, since each record leads to the next.
            book = _open(content, strict=False)
            source.warn("its container has a flaw that spreadsheet programs pass over, and its sheets are read")
    return [
        Worksheet(sheet.name, bool(sheet.visibility), partial(_cells, sheet, book.datemode)) for sheet in book.sheets()
    ]


def _open(content: bytes, strict: bool) -> xlrd.Book:
    return xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=True, ignore_workbook_corruption=not strict
    )


def _cells(sheet: xlrd.sheet.Sheet, datemode: int) -> Cells:
    with _explained():
        cells = [[_value(cell, datemode) for cell in row] for row in sheet.get_rows()]
    return fill_merged(cells, [(top, end - 1, left, edge - 1) for top, end, left, edge in sheet.merged_cells])


def _value(cell: xlrd.sheet.Cell, datemode: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE:
        return timedelta(days=cell.value) if cell.value < 2 else xlrd.xldate_as_datetime(cell.value, datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # noqa: BLE001  # isolates the file: xlrd meets damage with errors of any class
        cause = f"the workbook is damaged, cut off or needs a password ({spell(error)})"
        raise UnreadableError(cause, GET_AGAIN) from None
