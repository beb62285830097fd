"""Rows saved as workbooks and Parquet. A sheet called `old` is hidden; `merge` joins rows of the first column."""

import io
from datetime import date, time, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt


def xlsx(sheets, merge=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "old" else "visible"
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(start_row=merge[0], end_row=merge[1], start_column=1, end_column=1)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def xls(sheets, merge=None):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == "old")
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                _write_xls(sheet, number, place, cell)
        if merge:
            sheet.merged_ranges.append((merge[0] - 1, merge[1] - 1, 0, 0))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _write_xls(sheet, number, place, cell):
    if cell == "#N/A":
        sheet.row(number).set_cell_error(place, 0x2A)
    elif isinstance(cell, date | time | timedelta):
        value = cell / timedelta(days=1) if isinstance(cell, timedelta) else cell
        sheet.write(
            number, place, value, xlwt.easyxf(num_format_str="DD.MM.YYYY" if isinstance(cell, date) else "[h]:mm")
        )
    elif cell is not None:
        sheet.write(number, place, cell)


def parquet(**columns):
    pq.write_table(pa.table(columns), saved := io.BytesIO())
    return saved.getvalue()


def merged_xlsx(rows, *ranges):
    """Save one sheet with ranges such as `A1:A2` merged."""
    book = openpyxl.load_workbook(io.BytesIO(xlsx({"Аркуш1": rows})))
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def csv(rows, delimiter=";"):
    """Save rows as a spreadsheet would."""
    width = max(map(len, rows))
    cells = [["" if cell is None else str(cell) for cell in [*row, *[None] * (width - len(row))]] for row in rows]
    return "".join(f"{delimiter.join(row)}\n" for row in cells).encode()
