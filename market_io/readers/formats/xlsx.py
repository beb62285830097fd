"""Workbooks in the xlsx format, read by calamine."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from market_io.readers.archives import DAMAGE, Allowance
from market_io.readers.formats.worksheet import Cells, Worksheet, fill_merged
from market_io.readers.source import Source, UnreadableError
from schemas.errors import spell

MOST_CELLS = 50_000_000
_PLACE = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)""")
# Calamine shows both of these as empty cells, and an empty price would make a price taker.
_ERROR = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\bt=["']e["']""")
_NEVER_COMPUTED = re.compile(
    rb"""<(?:\w+:)?c\s(?![^>]*\bt=["']str)[^>]*>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*</[^>]*>)(?!\s*<(?:\w+:)?v>[^<])"""
)


def sheets_of(source: Source) -> list[Worksheet]:
    """List the worksheets, once the archive is known to be whole and within the limits."""
    content = source.read_whole()
    with _explained():
        archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(member.file_size for member in archive.infolist())
        source.require_fits_memory(size)
        Allowance(source.size, source.settings.input).spend(size)
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(damaged)
        paths = _sheet_paths(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            Worksheet(
                sheet.name,
                sheet.visible != SheetVisibleEnum.Visible,
                partial(_cells, book, sheet.name, archive, paths[sheet.name]),
            )
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    targets = {link.get("Id"): link.get("Target", "") for link in _tree(archive, "xl/_rels/workbook.xml.rels")}
    paths = {}
    for sheet in _tree(archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        paths[sheet.get("name", "")] = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return paths


def _tree(archive: zipfile.ZipFile, path: str) -> ElementTree.Element:
    if b"<!DOCTYPE" in (xml := archive.read(path)).replace(b"\0", b""):
        raise UnreadableError("the workbook has a DOCTYPE; XML entities are not expanded")
    return ElementTree.fromstring(xml)


def _cells(book: CalamineWorkbook, name: str, archive: zipfile.ZipFile, path: str) -> Cells:
    with _explained():
        xml = archive.read(path)
        height, width = _extent(xml)
        sheet = book.get_sheet_by_name(name)
        cells = sheet.to_python(skip_empty_area=False)
        marks = [(_ERROR, "#ERROR"), (_NEVER_COMPUTED, "(a formula that was never computed)")]
        if unseen := [
            (_PLACE.match(xml, found.start()), word) for pattern, word in marks for found in pattern.finditer(xml)
        ]:
            cells += [[] for _ in range(height - len(cells))]
            cells = [row + [""] * (width - len(row)) for row in cells]
        for place, word in unseen:
            if place is None:
                raise UnreadableError(f"sheet '{spell(name)}' has a cell that shows {word}", "Mend it.")
            cells[int(place[2]) - 1][_column(place[1]) - 1] = word
        merged = [(top, bottom, left, right) for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()]
    return fill_merged(cells, merged)


def _extent(xml: bytes) -> tuple[int, int]:
    """Calamine lays out every cell up to the last that has a value, so one stray cell could fill the memory."""
    height, letters = 0, {b"A"}
    for found in re.finditer(_PLACE.pattern + rb"[^>]*(?<!/)>", xml):
        height = max(height, int(found[2]))
        letters.add(found[1])
    width = max(map(_column, letters))
    if height * width > MOST_CELLS:
        cause = f"a sheet spans {height:,} rows by {width:,} columns, past the limit of {MOST_CELLS:,} cells"
        raise UnreadableError(cause, "Delete the stray cells far below or beside the table.")
    return height, width


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters[:8].upper())))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in calamine's Rust arrives as a class that cannot be imported, and is no Exception.
        panicked = type(error).__name__ == "PanicException"
        if panicked or isinstance(error, (*DAMAGE, CalamineError, KeyError, OverflowError, ElementTree.ParseError)):
            raise UnreadableError(f"the workbook is damaged or cut off ({spell(error)})") from None
        raise
