"""The ENTSO-E Transparency Platform's table of total load, forecast and actual, as CSV."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.decoding import head_text
from market_io.readers.eic import code_of
from market_io.readers.formats.delimited import TextGrid
from market_io.readers.layout.header import Candidate, Layout
from market_io.readers.layout.table import read_rows
from market_io.readers.parsing.units import Unit
from market_io.readers.rows import TEXT, Rows, flags_of, spell, with_column
from market_io.readers.source import Source, UnreadableError
from schemas.inputs import INPUT_TABLES

NAME = re.compile(r"Total Load|GUI_TOTAL_LOAD", re.IGNORECASE)
_TIME = re.compile(r"(?:Time|MTU) \((\w+)[^)]*\)", re.IGNORECASE)
_VALUE = re.compile(r"(Day-ahead Total Load Forecast|Actual Total Load) [\[(]MW[\])](?: - (.+))?", re.IGNORECASE)
_TIMEZONES = {"UTC": "UTC", "WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}
_BLANKS = ("-", "n/e", "n/a")


def recognises(source: Source) -> bool:
    """Know the file by its header."""
    text = head_text(source, "latin-1")
    return bool(_TIME.search(text) and _VALUE.search(text))


def read(source: Source) -> Iterator[Rows]:
    """Read the load of each zone in the file."""
    grid = TextGrid(source)
    header = next((one for one in grid.top() if _TIME.fullmatch(one.cells[0].strip())), None)
    clock = header and _TIME.fullmatch(header.cells[0].strip())
    if not header or not clock or clock[1].upper() not in _TIMEZONES:
        cause = f"its first column is not a time in one of: {', '.join(_TIMEZONES)}"
        raise UnreadableError(cause, row=header.row if header else None, table="load")
    # The autumn hour is listed twice, in order.
    fixed = {"repeated_hour": "in_order", "date_order": "dmy", "blank_words": _BLANKS}
    own = replace(source, options=source.options.model_copy(update=fixed))
    for area, places in _columns(header).items():
        places = {"timestamp": 0, **places}
        units = dict.fromkeys(places, Unit()) | {"timestamp": Unit(timezone=_TIMEZONES[clock[1].upper()])}
        layout = Layout(INPUT_TABLES["load"], header, places, units)
        zoned = _ZonedGrid(grid, layout, area, source)
        yield from read_rows(own, zoned, replace(layout, places={"zone": 0} | places), downloaded=True)


def _columns(header: Candidate) -> dict[str, dict[str, int]]:
    """Give the columns of each area. It is in their headers or, in newer files, in a column of its own."""
    cells = [cell.strip() for cell in header.cells]
    areas: dict[str, dict[str, int]] = {}
    for place, cell in enumerate(cells):
        if found := _VALUE.fullmatch(cell):
            areas.setdefault(found[2] or "", {})["actual_mw" if cell[0] in "Aa" else "forecast_mw"] = place
        elif place and cell not in ("", "Area"):
            raise UnreadableError(f"'{spell(cell)}' is no column of the load table", row=header.row, table="load")
    if "" in areas:
        if "Area" not in cells:
            raise UnreadableError("its header names no zone", row=header.row, table="load")
        areas[""]["zone"] = cells.index("Area")
    return areas


@dataclass
class _ZonedGrid:
    """The file as our own `load` table would be."""

    grid: TextGrid
    layout: Layout
    area: str
    source: Source
    sheet: str = ""

    def top(self) -> Iterator[Candidate]:
        return self.grid.top()

    def body(self, layout: Layout) -> Iterator[pa.Table]:
        for cells in self.grid.body(self.layout):
            if "misfit" not in cells.column_names:  # spring's missing hour, and hours yet to come
                given = [flags_of(cells[name].is_valid()) for name in layout.places if name.endswith("_mw")]
                cells = cells.filter(given[0] | given[-1])
            times = pc.replace_substring_regex(cells["timestamp"], r" ?\([A-Z]+\)", "")
            areas = pc.if_else(times.is_valid(), pa.scalar(self.area, TEXT), None) if self.area else cells["zone"]
            shown = pc.unique(areas).drop_null()
            zones = pa.array([self._zone(one) for one in shown.to_pylist()], TEXT).take(pc.index_in(areas, shown))
            yield with_column(with_column(cells, "timestamp", times), "zone", zones)

    def _zone(self, area: str) -> str:
        """Take the zone out of `BZN|CH` or `Switzerland (CH)`, unless `[zone_names]` knows it as it is."""
        name = area.rpartition("|")[2].strip()
        name = country[1] if (country := re.fullmatch(r".+ \((\w\w)\)", name)) else name
        return next((one for one in (area, name) if self.source.zone(one) != one), code_of(name))
