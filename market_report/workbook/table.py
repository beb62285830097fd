"""A table of the workbook, and how it is laid out on a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from market_io.export.workbook import write_text

# Cells keep their full precision; only what they show is rounded.
TEXT, DAY, WHOLE, TENTHS, CENTS = "@", "yyyy-mm-dd", "#,##0", "#,##0.0", "#,##0.00"
MOST_ROWS = 50_000
WIDEST_COLUMN = 60
INK, SOFT, PALE, ALARM = "#1C2430", "#5A6472", "#E8EDF3", "#B23C00"


@dataclass(frozen=True)
class Field:
    """A column: its header, with the unit, and how it shows numbers."""

    header: str
    number_format: str = TEXT


@dataclass(frozen=True)
class SheetTable:
    """Rows for a reader. The first `keys` columns stay in view; those from `shaded_from` on get a colour scale."""

    title: str
    note: str
    fields: Sequence[Field]
    rows: Sequence[Sequence[Any]]
    keys: int = 1
    shaded_from: int | None = None

    def columns_headed(self, wanted: dict[str, str]) -> dict[int, str]:
        """Turn keys that are headers, without their units, into the places of those columns that the table has."""
        names = [field.header.partition(", ")[0] for field in self.fields]
        return {names.index(name): value for name, value in wanted.items() if name in names}


class Page:
    """A worksheet that is filled from the top down."""

    def __init__(self, book: Any, name: str) -> None:
        self.book, self.name, self.sheet = book, name, book.add_worksheet(name)
        self.row = 0
        self._widths: dict[int, float] = {}
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)

    def line(self, text: str, **style: Any) -> None:
        """Write a line of prose."""
        write_text(self.sheet, self.row, 0, text, self.book.add_format({"font_color": INK} | style))
        self.row += 1

    def paragraph(self, text: str, columns: int, letters_per_line: int, **style: Any) -> None:
        """Write prose that wraps across some columns."""
        wrapped = self.book.add_format({"font_color": INK, "text_wrap": True, "valign": "top"} | style)
        self.sheet.merge_range(self.row, 0, self.row, columns - 1, "", wrapped)
        write_text(self.sheet, self.row, 0, text, wrapped)
        self.sheet.set_row(self.row, 15 * (1 + len(text) // letters_per_line))
        self.row += 1

    def table(self, table: SheetTable, *, is_main: bool = False) -> range:
        """Write a table, and give the rows of its body. The main table of a sheet gets frozen panes and filters."""
        rows = table.rows[:MOST_ROWS]
        cut = f" Only the first {MOST_ROWS:,} rows are here; `rynok export` gives all." * (len(table.rows) > MOST_ROWS)
        self.line(table.title, bold=True, font_size=13)
        if table.note or cut:
            self.line(table.note + cut, font_color=SOFT)
        header, last_column = self.row, len(table.fields) - 1
        for column, field in enumerate(table.fields):
            self._column(column, field, [row[column] for row in rows])
        self.sheet.set_row(header, 32)
        body = range(header + 1, header + 1 + len(rows))
        if is_main:
            self.sheet.freeze_panes(body.start, table.keys)
            self.sheet.autofilter(
                header, 0, body.stop - 1, last_column if table.shaded_from is None else table.keys - 1
            )
            self.sheet.repeat_rows(header)
        if table.shaded_from is not None:
            scale = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": "#F2B279"}
            self.sheet.conditional_format(body.start, table.shaded_from, body.stop - 1, last_column, scale)
        self.row = body.stop + 1
        return body

    def _column(self, column: int, field: Field, cells: list[Any]) -> None:
        align = "left" if field.number_format in (TEXT, DAY) else "right"
        head = {"bold": True, "bg_color": PALE, "text_wrap": True, "valign": "top", "align": align, "bottom": 1}
        write_text(self.sheet, self.row, column, field.header, self.book.add_format(head))
        style = self.book.add_format({"num_format": field.number_format, "align": align})
        for row, cell in enumerate(cells, self.row + 1):
            if isinstance(cell, str):
                write_text(self.sheet, row, column, cell, style)
            elif isinstance(cell, date):
                self.sheet.write_datetime(row, column, cell, style)
            elif cell is not None and cell == cell:
                self.sheet.write_number(row, column, float(cell), style)
        # A header's unit may wrap to a second line, and there is room for the filter's button.
        header_width = max(map(len, field.header.rsplit(", ", 1))) + 4
        width = max([header_width, *(len(_shown(cell, field)) + 2 for cell in cells)])
        self._widths[column] = max(self._widths.get(column, 0), min(width, WIDEST_COLUMN))
        self.sheet.set_column(column, column, self._widths[column])


def _shown(cell: Any, field: Field) -> str:
    if isinstance(cell, int | float):
        return f"{cell:,.{len(field.number_format.partition('.')[2])}f}"
    return "" if cell is None else str(cell)
