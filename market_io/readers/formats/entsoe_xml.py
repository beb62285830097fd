"""XML from the ENTSO-E Transparency Platform: load (A65), transfer capacity (A61) and day-ahead prices (A44)."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from market_io.readers.decoding import head_text, read_text
from market_io.readers.formats.entsoe_csv import OTHER_AUCTION
from market_io.readers.lines import read_number, warn_of_currency
from market_io.readers.parsing.clock import day_starts, locate
from market_io.readers.parsing.series import fit_to_periods
from market_io.readers.rows import TEXT, Rows, as_days
from market_io.readers.source import Source, UnreadableError
from schemas.calendar import day_start, every_day
from schemas.errors import spell

NAME = re.compile(r".*\.xml(\.gz)?$", re.IGNORECASE)
READ_AS = "ENTSO-E's XML"
_MOST_POINTS = 5_000_000
_DAY_AHEAD = "A01"
_SHORTEST_DAY = 23 * 60
_PUBLISHERS_TIMEZONES = ("Europe/Brussels", "Europe/Athens", "Europe/Lisbon", "UTC")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


class _Kind(NamedTuple):
    table: str
    column: str
    amount: str  # the tag that holds a point's value
    zones: dict[str, str]  # our column, and the tag that holds its code


_LOAD_ZONE = {"zone": "outBiddingZone_Domain.mRID"}
_KINDS = {
    ("A65", "A01"): _Kind("load", "forecast_mw", "quantity", _LOAD_ZONE),
    ("A65", "A16"): _Kind("load", "actual_mw", "quantity", _LOAD_ZONE),
    ("A61", ""): _Kind(
        "capacities", "capacity_mw", "quantity", {"from_zone": "out_Domain.mRID", "to_zone": "in_Domain.mRID"}
    ),
    ("A44", ""): _Kind("published_prices", "price", "price.amount", {"zone": "in_Domain.mRID"}),
}


class _Point(NamedTuple):
    zones: tuple[str, ...]
    start: int  # minutes since 1970
    length: int
    is_whole_day: bool
    amount: str
    line: int


def recognises(source: Source) -> bool:
    """Know a document by its root."""
    text = head_text(source, "latin-1")
    return text.lstrip().startswith("<") and "_MarketDocument" in text


def read(source: Source) -> Iterator[Rows]:
    """Read the document's series."""
    root = _parse(source)
    document, process = _text(root, "type"), _text(root, "process.processType")
    if (kind := _KINDS.get((document, process)) or _KINDS.get((document, ""))) is None:
        said = spell(_text(root, "Reason/text") or f"it is of type {document} {process}".strip())
        source.warnings.append(f"not read, as it holds no load, capacity or day-ahead price: {said}")
        return
    points: list[_Point] = []
    for series in root.iterfind("TimeSeries"):
        if kind.table == "published_prices" and _text(series, "contract_MarketAgreement.type") not in ("", _DAY_AHEAD):
            source.warnings.append("prices of markets other than the day-ahead one are left out")
        elif kind.table == "published_prices" and _text(series, _SEQUENCE).lstrip("0") not in ("", "1"):
            source.warn(OTHER_AUCTION)
        else:
            points += _points(source, series, kind, _MOST_POINTS - len(points))
    if not points:
        source.warnings.append("it holds no values to read")
        return
    zones, start, length, whole_day, amounts, lines = zip(*_preferred(source, points), strict=True)
    data = {"source_row": pa.array(lines), "day": as_days(locate(np.array(start), source.settings)[0])}
    data |= {column: pa.array(names, TEXT) for column, names in zip(kind.zones, zip(*zones, strict=True), strict=True)}
    rows = Rows(kind.table, pa.table(data), downloaded=True)
    rows.put(kind.column, read_number(rows, kind.column, pa.array(amounts, TEXT)))
    for currency in sorted({(tag.text or "").strip() for tag in root.iter("currency_Unit.name")}):
        warn_of_currency(source, rows, spell(currency))
    # A value for a whole day has no period, so that the hourly one of a later publication counts for more.
    timed = ~np.array(whole_day)
    yield from (
        fit_to_periods(rows, timed, np.array(start), np.array(length), source.settings, "period")
        if timed.any()
        else [rows]
    )


def _parse(source: Source) -> Element:
    """Build the tree with no namespaces, noting each element's line. Entities need a DOCTYPE, which is refused."""
    text = read_text(source, "latin-1")
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

    def refuse(*_: Any) -> None:
        cause = "it has a DOCTYPE, which ENTSO-E's files never do; XML entities are not expanded"
        raise UnreadableError(cause, row=parser.CurrentLineNumber + skipped)

    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, _: builder.start(
        tag.rpartition(":")[2], {"line": str(parser.CurrentLineNumber + skipped)}
    )
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut off ({expat.ErrorString(error.code)})"
        raise UnreadableError(cause, row=error.lineno + skipped) from None
    return builder.close()


def _points(source: Source, series: Element, kind: _Kind, most: int) -> Iterator[_Point]:
    zones = tuple(source.zone(_required(series, tag, r"\S{1,50}")) for tag in kind.zones.values())
    for tag, unit in (("quantity_Measure_Unit.name", "MAW"), ("price_Measure_Unit.name", "MWH")):
        if _text(series, tag):
            _required(series, tag, unit)
    repeats = _text(series, "curveType") and _required(series, "curveType", "A01|A03") == "A03"
    for period in series.iterfind("Period"):
        bounds = _bounds(source, period, most)
        count = len(bounds) - 1
        most -= max(count, (bounds[-1] - bounds[0]) // 60)
        given = sorted(
            ((int(_required(point, "position", r"\d{1,9}")), point) for point in period.iterfind("Point")),
            key=lambda entry: entry[0],
        )
        for (position, point), (following, _) in pairwise([*given, (count + 1, period)]):
            if not 1 <= position < following or following > count + 1:
                raise _fault(point, "position", f"position {position} comes twice, or is outside the interval")
            own = bounds[position - 1 : following if repeats else position + 1]  # A03 leaves out what repeats
            value = (_text(point, kind.amount), int(point.attrib["line"]))
            is_long = own[1] - own[0] >= _SHORTEST_DAY
            for start, end, is_whole_day in _by_days(source, own, kind) if is_long else _as_given(own):
                yield _Point(zones, start, end - start, is_whole_day, *value)


def _bounds(source: Source, period: Element, most: int) -> Sequence[int]:
    """Give the moments at which a period's positions begin, and at which the last one ends."""
    start, end = (_moment(period, f"timeInterval/{tag}") for tag in ("start", "end"))
    resolution = _required(period, "resolution", r"PT([1-9]\d{0,3}M|[1-9]\d?H)|P(1D|7D|1W|1M|1Y)")
    minutes = int(resolution[2:-1]) * (60 if resolution.endswith("H") else 1) if resolution[1] == "T" else 0
    if (end - start) // min(minutes or 60, 60) > most:
        raise _fault(period, "timeInterval", f"the document spans more than the limit of {_MOST_POINTS:,} values")
    if minutes:
        return range(start, max(start, end) + 1, minutes)
    # Days are those of the publisher, whose time zone shows in where the interval begins and ends.
    for timezone in (source.settings.timezone, *_PUBLISHERS_TIMEZONES):
        first, last = (datetime.fromtimestamp(moment * 60, ZoneInfo(timezone)) for moment in (start, end))
        if first.time() == last.time() == time():
            days = [day for day in every_day(first.date(), last.date()) if _begins(resolution, day, first.date())]
            return sorted({start, *(int(day_start(day, timezone).timestamp()) // 60 for day in days), max(start, end)})
    raise _fault(
        period, "timeInterval", f"its resolution is {resolution}, but it does not run from midnight to midnight"
    )


def _begins(resolution: str, day: date, first: date) -> bool:
    if resolution in ("P1M", "P1Y"):
        return day.day == 1 and (resolution == "P1M" or day.month == 1)
    return resolution == "P1D" or (day - first).days % 7 == 0


def _as_given(bounds: Sequence[int]) -> Iterator[tuple[int, int, bool]]:
    return ((start, end, False) for start, end in pairwise(bounds))


def _by_days(source: Source, bounds: Sequence[int], kind: _Kind) -> Iterator[tuple[int, int, bool]]:
    """Cut a stretch of days at the market's midnights, and tell the pieces that can stand for a whole day."""
    first, last = locate(np.array([bounds[0], bounds[-1]]), source.settings)[0]
    midnights = set(day_starts(np.arange(first, last + 1), source.settings.timezone).tolist())
    cuts = sorted({bounds[0], bounds[-1], *(midnight for midnight in midnights if midnight > bounds[0])})
    any_time = source.spec(kind.table).any_time
    return ((start, end, any_time and {start, end} <= midnights) for start, end in pairwise(cuts))


def _preferred(source: Source, points: list[_Point]) -> list[_Point]:
    """Where several series cover an hour, take the one in the market's periods, or else the finest."""
    periods = locate(np.array([point.start for point in points]), source.settings)[2].tolist()
    ranks = [(point.length != period, point.length) for point, period in zip(points, periods, strict=True)]
    hours = [(point.zones, point.is_whole_day, point.start // 60) for point in points]
    best: dict[tuple[tuple[str, ...], bool, int], tuple[bool, int]] = {}
    for hour, rank in zip(hours, ranks, strict=True):
        best[hour] = min(rank, best.get(hour, rank))
    kept = [point for point, hour, rank in zip(points, hours, ranks, strict=True) if rank == best[hour]]
    if len(kept) < len(points):
        lengths = " and ".join(str(length) for length in sorted({point.length for point in kept}))
        source.warnings.append(f"several series cover the same hours; that of {lengths} minutes is read")
    return kept


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _required(element: Element, tag: str, pattern: str) -> str:
    if not re.fullmatch(pattern, text := _text(element, tag), re.ASCII):
        raise _fault(element, tag, f"'{spell(text)}' is not a value that Rynok reads here" if text else "it is missing")
    return text


def _moment(element: Element, tag: str) -> int:
    text = _required(element, tag, r"(199|20\d)\d-\d\d-\d\dT\d\d:\d\d(:00)?(Z|[-+]\d\d:\d\d)")
    try:
        return int(datetime.fromisoformat(text).timestamp()) // 60
    except ValueError:
        raise _fault(element, tag, f"'{text}' is no time in the calendar") from None


def _fault(element: Element, tag: str, cause: str) -> UnreadableError:
    found = element.find(tag)
    return UnreadableError(cause, row=int((element if found is None else found).attrib["line"]), column=tag)
