"""The ENTSO-E Transparency Platform's tables of total load and of day-ahead prices, as CSV.

In the older layout the zone stands in the header. In the newer it has a column, and prices have a `Sequence` too.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.decoding import head_text
from market_io.readers.eic import code_of
from market_io.readers.formats.delimited import TextSheet
from market_io.readers.layout.convert import convert
from market_io.readers.layout.meanings import plain
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.layout.sheet import Extent
from market_io.readers.lines import warn_of_currency
from market_io.readers.parsing.labels import translated
from market_io.readers.parsing.units import StatedUnit
from market_io.readers.rows import TEXT, Rows, flags_of
from market_io.readers.source import Source, UnreadableError
from schemas.errors import spell

NAME = re.compile(r"Total Load|GUI_TOTAL_LOAD|Day-ahead Prices_\d|GUI_ENERGY_PRICES", re.IGNORECASE)
OTHER_AUCTION = "prices of sequence 2 or later are another auction's, not the coupled one's, and are left out"
_TIME = re.compile(r"(?:Time|MTU) \((\w+)[^)]*\)", re.IGNORECASE)
_LOAD = re.compile(r"(Day-ahead Total Load Forecast|Actual Total Load) [\[(]MW[\])](?: - (.+))?", re.IGNORECASE)
_PRICE = re.compile(r"Day-ahead Price [\[(](\w+)/MWh[\])](?: - (.+))?", re.IGNORECASE)
_TIMEZONES = {"UTC": "UTC", "WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}
_BLANKS = pa.array(["", "-", "n/e", "n/a"], TEXT)
_LABELS = ("Area", "Sequence", "Currency")


def recognises(source: Source) -> bool:
    """Know the file by its header."""
    text = head_text(source, "latin-1")
    if " (" not in text or not _TIME.search(text):
        return False
    return bool(_LOAD.search(text) or (_PRICE.search(text) and re.search(r"BZN\||\bArea\b", text)))


def read(source: Source) -> Iterator[Rows]:
    """Read the load or the prices of each zone in the file."""
    sheet = TextSheet(source)
    table = "load" if _LOAD.search(head_text(source, "latin-1")) else "published_prices"
    rows_of_top = ((top, row) for top in sheet.tops() for row in top.rows)
    top, header = next(((top, row) for top, row in rows_of_top if _TIME.fullmatch(row[0])), (None, None))
    clock = _TIME.fullmatch(header[0]) if header else None
    if not top or not header or not clock or clock[1].upper() not in _TIMEZONES:
        cause = f"its first column is not a time in one of: {', '.join(_TIMEZONES)}"
        raise UnreadableError(cause, row=header.number if header else None, table=table)
    names = [cell.strip() for cell in header.cells]
    # A mapping that was written for this file's headers says what is known anyway.
    mapped = (*source.settings.columns, *source.options.columns)
    source.used.update(f"columns.{word}" for word in mapped if plain(word) in map(plain, names))
    areas, left_out = _columns(names, header.number, table)
    if left_out:
        source.warn(f"ignored, as no column of {table}: {', '.join(repr(spell(name)) for name in left_out)}")
    labels = {name: names.index(name) for name in _LABELS if name in names}
    # The autumn hour is listed twice, in order.
    own = source.as_download(repeated_hour="in_order")
    for area, values in areas.items():
        places = (0, *values.values(), *labels.values())
        extent = Extent(
            header.last, places, (), frozenset(), top.delimiter, len(names), max(places) + 1, max(places) + 1
        )
        series = _Series(source, sheet, extent, area, values, labels)
        plain_table = PlainTable(
            source.spec(table),
            ["timestamp", "zone", *values],
            series.chunks,
            {"timestamp": StatedUnit(timezone=_TIMEZONES[clock[1].upper()])},
            header.number,
            top.delimiter,
            downloaded=True,
            headers={"timestamp": names[0]} | {column: names[place] for column, place in values.items()},
            read_as=f"ENTSO-E's {'load' if table == 'load' else 'prices'}",
            left_out=left_out,
        )
        stated = {found[1] for name in names if (found := _PRICE.fullmatch(name))} - {"Currency"}
        for rows in convert(own, plain_table):
            for currency in sorted(series.currencies or stated):
                warn_of_currency(source, rows, spell(currency))
            yield rows


def _columns(names: list[str], line: int, table: str) -> tuple[dict[str, dict[str, int]], list[str]]:
    """Give the places of each area's values, where a blank area has a column; and the headers left out."""
    areas: dict[str, dict[str, int]] = {}
    in_header = next((name for name in names if name.startswith("BZN|")), "")  # over a column with no cells
    left_out = []
    for place, name in enumerate(names):
        if found := _LOAD.fullmatch(name):
            areas.setdefault(found[2] or "", {})["actual_mw" if name[0] in "Aa" else "forecast_mw"] = place
        elif found := _PRICE.fullmatch(name):
            areas.setdefault(found[2] or in_header, {})["price"] = place
        elif place and name not in ("", in_header, *_LABELS):
            if table == "load":
                raise UnreadableError(f"'{spell(name)}' is no column of the load table", row=line, table=table)
            left_out.append(name)
    if not areas or ("" in areas and "Area" not in names):
        raise UnreadableError("its header names no zone, or no values", row=line, table=table)
    return areas, left_out


@dataclass
class _Series:
    """One area's columns, as our own table would have them."""

    source: Source
    sheet: TextSheet
    extent: Extent
    area: str
    values: dict[str, int]
    labels: dict[str, int]

    def __post_init__(self) -> None:
        self.currencies: set[str] = set()

    def chunks(self) -> Iterator[pa.Table]:
        for cells in self.sheet.body(self.extent):
            values = {name: _unless_blank(cells[str(place)]) for name, place in self.values.items()}
            labels = {name: cells[str(place)].combine_chunks() for name, place in self.labels.items()}
            areas = pa.repeat(pa.scalar(self.area, TEXT), len(cells)) if self.area else labels["Area"]
            extras = {name: cells[name] for name in cells.column_names if not name.isdigit()}
            table = pa.table({"timestamp": cells["0"], "zone": translated(areas, self._zone)} | values | extras)
            wanted = np.any([flags_of(column.is_valid()) for column in values.values()], axis=0)
            if "Sequence" in labels:
                other = flags_of(pc.match_substring_regex(labels["Sequence"], r"[2-9]")) & wanted
                wanted &= ~other
                if other.any():
                    self.source.warn(OTHER_AUCTION)
            if "Currency" in labels:
                self.currencies.update(pc.unique(labels["Currency"].filter(wanted)).drop_null().to_pylist())
            # Spring's missing hour, and hours yet to come, have no value.
            wanted |= flags_of(cells["misfit"].is_valid()) if "misfit" in extras else False
            if wanted.any():
                yield table.filter(wanted)

    def _zone(self, area: str) -> str:
        """Take the zone out of `BZN|CH` or `Switzerland (CH)`, unless `[zone_names]` knows it as it is."""
        name = area.rpartition("|")[2].strip()
        name = country[1] if (country := re.fullmatch(r".+ \((\w\w)\)", name)) else name
        return next((word for word in (area, name) if self.source.zone(word) != word), code_of(name))


def _unless_blank(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.if_else(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), _BLANKS), None, cells)
