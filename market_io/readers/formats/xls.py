"""Workbooks in the old xls format, read by xlrd, which unlike calamine tells a cell with an error from an empty one."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any

import xlrd

from market_io.readers.formats.workbook import Cells, Sheet, fill_merged
from market_io.readers.rows import spell
from market_io.readers.source import GET_AGAIN, Source, UnreadableError


def sheets_of(source: Source) -> list[Sheet]:
    """List the worksheets."""
    content, log = source.read_whole(), io.StringIO()
    with _explained():
        book = xlrd.open_workbook(file_contents=content, logfile=log, formatting_info=True)
    return [Sheet(one.name, bool(one.visibility), partial(_cells, one, book.datemode)) for one in book.sheets()]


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
