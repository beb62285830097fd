"""Writes views to an Excel workbook, row by row, in constant memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from market_io.export.source import ExportedView
from market_io.export.writers import ZONED, Advance, as_text, utc_offset
from market_io.store.database import quoted

ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
LONGEST_TEXT = 32_767
CUT_MARK = " [cut: too long for a cell]"
_ROWS_AT_ONCE = 10_000
_MOMENTS = {"DATE": "yyyy-mm-dd", "TIMESTAMP": "yyyy-mm-dd hh:mm"}


def write_xlsx(path: Path, sources: Sequence[ExportedView], advance: Advance) -> None:
    """Write a sheet for each view, and further sheets for the rows that do not fit."""
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True, "tmpdir": path.parent})
    styles = {kind: book.add_format({"num_format": pattern}) for kind, pattern in _MOMENTS.items()}
    bold = book.add_format({"bold": True})
    for source in sources:
        columns = _columns(source)
        rows = _rows(source, ", ".join(sql for sql, _ in columns.values()), advance)
        for part, done in enumerate(range(0, max(source.row_count, 1), ROWS_PER_SHEET), start=1):
            sheet = book.add_worksheet(source.name if part == 1 else f"{source.name} ({part})")
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(source.row_count - done, ROWS_PER_SHEET), len(columns) - 1)
            for place, (name, (_, kind)) in enumerate(columns.items()):
                sheet.set_column(place, place, max(len(name) + 4, 17 if kind in ("TIMESTAMP", "VARCHAR") else 12))
                sheet.write_string(0, place, name, bold)
            writers = [_cell_writer(sheet, kind, styles) for _, kind in columns.values()]
            for line, row in enumerate(islice(rows, ROWS_PER_SHEET), start=1):
                for place, value in enumerate(row):
                    if value is not None:
                        writers[place](line, place, value)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Write text into a worksheet's cell as text, never as a formula or markup. `style` is a format of its workbook."""
    if len(text) > LONGEST_TEXT:
        text = text[: LONGEST_TEXT - len(CUT_MARK)] + CUT_MARK
    if text.startswith("<r>"):  # XlsxWriter would copy it into the file as its own markup for rich text
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, column, text, style)


def _columns(source: ExportedView) -> dict[str, tuple[str, str]]:
    """Give each column's SQL and type. Excel has no time zones, so a moment becomes local time and its offset."""
    columns = {}
    for name, kind in source.types.items():
        if kind == ZONED:
            columns[name] = (f"{quoted(name)}::TIMESTAMP", "TIMESTAMP")
            columns[f"{name}_utc_offset"] = (utc_offset(quoted(name)), "VARCHAR")
        else:
            columns[name] = (as_text(quoted(name), kind), "VARCHAR" if kind.endswith("]") else kind)
    return columns


def _rows(source: ExportedView, columns: str, advance: Advance) -> Iterator[tuple[Any, ...]]:
    for batch in source.batches(columns):
        for part in batch.to_batches(_ROWS_AT_ONCE):
            advance(len(part))
            yield from zip(*(column.to_pylist() for column in part.columns), strict=True)


def _cell_writer(sheet: Any, kind: str, styles: dict[str, Any]) -> Callable[[int, int, Any], object]:
    if kind in styles:
        return lambda line, place, moment: sheet.write_datetime(line, place, moment, styles[kind])
    return {"VARCHAR": partial(write_text, sheet), "BOOLEAN": sheet.write_boolean}.get(kind, sheet.write_number)
