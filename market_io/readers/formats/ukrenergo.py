"""Ukrenergo's monthly workbooks of imbalance prices, `Faktychni-tsiny-nebalansiv-*`.

Below a header in two languages come the date, on each day's first row only, the hour as 00:00 - 01:00, and the prices.
Their order differs from year to year, and until 2022 Burshtyn island has columns of its own.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from market_io.readers.layout.convert import convert
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.layout.sheet import Extent, Sheet
from market_io.readers.lines import warn_of_currency
from market_io.readers.parsing.dates import NONE, glance
from market_io.readers.parsing.units import StatedUnit
from market_io.readers.rows import NO_DAY, TEXT, Rows, as_date
from market_io.readers.source import Source, UnreadableError
from schemas.calendar import day_start, period_count
from schemas.errors import spell

NAME = re.compile(r".*tsiny.nebalansiv", re.IGNORECASE)
_TABLE, _TIMEZONE = "published_prices", "Europe/Kyiv"
# The first pattern that a header has tells its column.
_COLUMNS = {
    "гранична|price cap|limit price": "",
    "позитивн|positive": "price_long",
    "негативн|negative": "price_short",
    "ціна небалансу|imbalance price|imsp": "imbalance_price",
    "ціна рдн|dam price|pdam": "price",
}
_ZONES = {"бурштин|burshtyn|буос": "BEI", "оес|ips": "IPS"}
_BLANKS = ("", "-", "–", "—", "x", "х")
_DATE, _HOUR = "0", "1"


class Header(NamedTuple):
    """The text above each column, and where the rows begin."""

    texts: list[str]
    first_row: int
    delimiter: str


def find_header(sheet: Sheet) -> Header | None:
    """Know the sheet by the three prices in its header, and by the hours in its second column."""
    for top in sheet.tops():
        first = next((row for row in top.rows[:12] if re.match(r"\d\d?[:.]\d\d ?[-–—]", row[1])), None)
        above = [row for row in top.rows if first and row.last < first.number and len(set(row.cells) - {""}) > 0]
        above = [row for row in above if not (row[0] and len(set(row.cells) - {""}) == 1)]  # a title
        width = max((len(row.cells) for row in above), default=0)
        texts = [" ".join(" ".join(dict.fromkeys(row[place] for row in above)).split()) for place in range(width)]
        if first and {"imbalance_price", "price_long", "price_short"} <= {_first(_COLUMNS, text) for text in texts[2:]}:
            return Header(texts, first.number, top.delimiter)
    return None


def read(source: Source, sheet: Sheet, header: Header) -> Iterator[Rows]:
    """Read the prices of each zone."""
    zones, left_out = _columns(header)
    if left_out:
        source.warn(f"ignored, as no column of {_TABLE}: {', '.join(repr(spell(text)) for text in left_out)}")
    if re.search("(?i)оперативна|estimated", " ".join(header.texts)):
        source.warn("its header calls the imbalance price an estimate")
    places = tuple(place for columns in zones.values() for place in columns.values())
    width = len(header.texts)
    extent = Extent(header.first_row - 1, (0, 1, *places), (), frozenset(places), header.delimiter, width, width, 2)
    records = [record for cells in sheet.body(extent) for record in cells.to_pylist()]
    # With 24 rows on a day of 25 hours, the one for 03:00 is taken for the first of the two.
    own = source.as_download(repeated_hour="first")
    for zone, columns in zones.items():
        hours = _hours(source, records, list(map(str, columns.values())))
        cells = {"source_row": pa.array([record["source_row"] for _, record in hours], pa.int64())}
        cells |= {"timestamp": pa.array([time for time, _ in hours], TEXT), "zone": pa.array([zone] * len(hours), TEXT)}
        cells |= {
            name: pa.array([_value(record[str(at)]) for _, record in hours], TEXT) for name, at in columns.items()
        }
        table = PlainTable(
            source.spec(_TABLE),
            list(cells),
            partial(iter, [pa.table(cells)] * bool(hours)),
            {"timestamp": StatedUnit(timezone=_TIMEZONE)},
            delimiter=header.delimiter,
            sheet=sheet.label,
            downloaded=True,
            read_as="Ukrenergo's imbalance prices",
            left_out=left_out,
        )
        for rows in convert(own, table):
            warn_of_currency(source, rows, "UAH")
            yield rows


def _first(patterns: dict[str, str], text: str) -> str | None:
    return next((meaning for pattern, meaning in patterns.items() if re.search(pattern, text.casefold())), None)


def _columns(header: Header) -> tuple[dict[str, dict[str, int]], list[str]]:
    """Give each zone's columns by their places, and the headers left out. A merged header stands over its first."""
    zones: dict[str, dict[str, int]] = defaultdict(dict)
    left_out, zone, column = [], "IPS", None
    for place, text in list(enumerate(header.texts))[2:]:
        own_zone, own_column = _first(_ZONES, text), _first(_COLUMNS, text)
        column = column if own_column is None and own_zone else own_column
        zone = own_zone or zone
        if column and zones[zone].setdefault(column, place) != place:
            cause = f"two headers stand for this column of zone {zone}: #{zones[zone][column] + 1} and #{place + 1}"
            raise UnreadableError(cause, "Delete one of the two columns.", 1, column, _TABLE)
        left_out += [text] * bool(text and not column)
    return zones, left_out


def _value(cell: str | None) -> str | None:
    return None if (cell or "").strip() in _BLANKS else cell


def _hours(source: Source, records: list[dict[str, Any]], prices: list[str]) -> list[tuple[str, dict[str, Any]]]:
    """Give each row that has a price with its time, as a span such as 2025-01-13 00:00 - 01:00."""
    days: dict[str, list[dict[str, Any]]] = defaultdict(list)
    written = ""
    for record in records:
        has_price = any(_value(record[name]) for name in prices)
        text = (record[_DATE] or "").strip()
        if glance(text).day != NO_DAY:
            written = str(as_date(glance(text).day))
        elif text and record[_HOUR]:
            written = text  # no date, and refused as such
        if has_price and (record[_HOUR] or not text or glance(text).day != NO_DAY):
            days[written].append(record)
        elif has_price or (text and not record[_HOUR] and glance(text).day == NO_DAY):
            source.warn(f"left out, as it is for no hour: row {record['source_row']} ('{spell(text)}')")
    for written, own in days.items():
        if len(own) == 24 < _hour_count(written):
            source.warn(f"{written} has 25 hours and 24 rows, so the second 03:00 has no prices")
    return [hour for written, own in days.items() for hour in _hours_of_day(written, own, prices)]


def _hour_count(written: str) -> int:
    day = glance(written).day
    return period_count(as_date(day), _TIMEZONE, 60) if day != NO_DAY else 24


def _hours_of_day(written: str, records: list[dict[str, Any]], prices: list[str]) -> list[tuple[str, dict[str, Any]]]:
    """When clocks change, Ukrenergo has not always repeated the hour that Kyiv does, so a whole day goes by order."""
    labels = [re.sub(r"(\d)\.(\d)", r"\1:\2", (record[_HOUR] or "").strip(" *")) for record in records]
    labelled = [(label, record) for label, record in zip(labels, records, strict=True)]
    count = _hour_count(written)
    if count == 23 and len(labelled) == 24:  # the missing hour may be filled with zeros
        labelled = [
            (label, record) for label, record in labelled if any((record[name] or "0") != "0" for name in prices)
        ]
    if count == 24 or len(labelled) != count:
        return [
            (f"{written} {' - '.join(re.split(' ?[-–—] ?', label)) or '(no hour)'}", record)
            for label, record in labelled
        ]
    if all(glance(label).minute != NONE for label, _ in labelled):
        labelled.sort(key=lambda hour: glance(hour[0]).minute)
    midnight, hour = day_start(as_date(glance(written).day), _TIMEZONE), timedelta(hours=1)
    spans = (
        f"{midnight + n * hour:%Y-%m-%d %H:%MZ} - {midnight + (n + 1) * hour:%Y-%m-%d %H:%MZ}" for n in range(count)
    )
    return [(span, record) for span, (_, record) in zip(spans, labelled, strict=True)]
