"""XML from the ENTSO-E Transparency Platform: load (A65), transfer capacity (A61) and day-ahead prices (A44)."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from market_io.readers.decoding import head_text, read_text
from market_io.readers.lines import read_number, warn_of_currency
from market_io.readers.parsing.clock import locate
from market_io.readers.parsing.series import fit_to_periods
from market_io.readers.rows import TEXT, Rows, as_days, spell
from market_io.readers.source import Source, UnreadableError

NAME = re.compile(r".*\.xml(\.gz)?$", re.IGNORECASE)
_MOST_POINTS = 5_000_000
_DAY_AHEAD = "A01"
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
    sequence: str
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
        else:
            points += _points(source, series, kind, _MOST_POINTS - len(points))
    if not points:
        source.warnings.append("it holds no values")
        return
    zones, start, length, _, amounts, lines = zip(*_preferred(source, points), strict=True)
    data = {"source_row": pa.array(lines), "day": as_days(locate(np.array(start), source.settings)[0])}
    data |= {column: pa.array(names, TEXT) for column, names in zip(kind.zones, zip(*zones, strict=True), strict=True)}
    rows = Rows(kind.table, pa.table(data), downloaded=True)
    rows.put(kind.column, read_number(rows, kind.column, pa.array(amounts, TEXT)))
    for currency in sorted({(tag.text or "").strip() for tag in root.iter("currency_Unit.name")}):
        warn_of_currency(source, rows, spell(currency))
    yield from fit_to_periods(
        rows, np.ones(len(rows), bool), np.array(start), np.array(length), source.settings, "period"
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
    sequence = _text(series, _SEQUENCE).zfill(9)
    for period in series.iterfind("Period"):
        start, end = (_moment(period, f"timeInterval/{tag}") for tag in ("start", "end"))
        resolution = _required(period, "resolution", r"PT([1-9]\d{0,3}M|[1-9]\d?H)")
        length = int(resolution[2:-1]) * (60 if resolution.endswith("H") else 1)
        count = (end - start) // length
        if (most := most - max(count, 0)) < 0:
            raise _fault(period, "timeInterval", f"the document spans more than the limit of {_MOST_POINTS:,} values")
        given = [(int(_required(one, "position", r"\d{1,9}")), one) for one in period.iterfind("Point")]
        for (position, point), (following, _) in pairwise(
            [*sorted(given, key=lambda one: one[0]), (count + 1, period)]
        ):
            if not 1 <= position < following:
                raise _fault(point, "position", f"position {position} comes twice, or is outside the interval")
            value = (sequence, _text(point, kind.amount), int(point.attrib["line"]))
            for place in range(position, following if repeats else position + 1):  # A03 leaves out what repeats
                yield _Point(zones, start + (place - 1) * length, length, *value)


def _preferred(source: Source, points: list[_Point]) -> list[_Point]:
    """Where several series cover an hour, take the one in the market's periods, then that of the first auction."""
    periods = locate(np.array([point.start for point in points]), source.settings)[2].tolist()
    ranks = [(one.length != period, one.sequence, one.length) for one, period in zip(points, periods, strict=True)]
    best: dict[tuple[tuple[str, ...], int], tuple[bool, str, int]] = {}
    for point, rank in zip(points, ranks, strict=True):
        hour = (point.zones, point.start // 60)
        best[hour] = min(rank, best.get(hour, rank))
    kept = [point for point, rank in zip(points, ranks, strict=True) if rank == best[point.zones, point.start // 60]]
    if len(kept) < len(points):
        lengths = " and ".join(str(length) for length in sorted({point.length for point in kept}))
        source.warnings.append(f"several series cover the same hours; the first of {lengths} minutes is read")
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
