"""Files of JEPX, the Japanese exchange: the system's bid curves, and the summary that has the system price."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.decoding import head_text
from market_io.readers.lines import WHOLE, Lines, place_periods, read_number, scaled, warn_of_currency
from market_io.readers.parsing.moments import MomentReader
from market_io.readers.rows import NO_DAY, Rows, as_days, day_numbers, flags_of
from market_io.readers.source import GET_AGAIN, Source, UnreadableError

NAME = re.compile(r"spot_(bid_curves|summary)", re.IGNORECASE)
READ_AS = "JEPX's download"
_ENCODING, _TIMEZONE, _MINUTES, _ZONE = "cp932", "Asia/Tokyo", 30, "SYSTEM"
_KWH_PER_MWH = 1000
_FLOOR = 10.0  # yen/MWh
_CURVE_WORDS, _SUMMARY_WORDS = "売入札量累積", "システムプライス"


def recognises(source: Source) -> bool:
    """Know either file by its name or its header."""
    header = head_text(source, _ENCODING).partition("\n")[0]
    named = bool(NAME.match(source.name)) and source.suffix in (".csv", ".txt")
    return named or ("受渡日" in header and (_CURVE_WORDS in header or _SUMMARY_WORDS in header))


def read(source: Source) -> Iterator[Rows]:
    """Read curves or prices, whichever the file holds."""
    lines = Lines.of(source, _ENCODING)
    header = lines.text[0].as_py() if len(lines) else ""
    is_curves = _CURVE_WORDS in header or "curves" in source.name.lower()
    body = lines.where((np.arange(len(lines)) > 0) | lines.matching(r'^"?\d'))
    if not len(body) or header.count(",") < 5:
        raise UnreadableError("it lacks JEPX's columns or rows", table="curves" if is_curves else "published_prices")
    found = _curves(source, body) if is_curves else [_prices(source, body, header.count(",") + 1)]
    for rows in found:
        warn_of_currency(source, rows, "JPY")
        yield from place_periods(source, rows, _MINUTES, _TIMEZONE)


def _started(lines: Lines, table: str, width: int, **constants: str) -> tuple[Rows, list[pa.Array]]:
    rows, fields = lines.rows(table, None, **constants), lines.fields(",", 6)
    # A date cut short can still look like one, so such a row may be of any day.
    rows.reject(lines.widths(",") < 2, None, "the row is damaged or cut off", GET_AGAIN, undated=True)
    rows.reject(lines.widths(",") != width, None, "the row is damaged or cut off", GET_AGAIN)
    days = MomentReader("", list).read(pa.table({"day": fields[0]}), "day")
    days.reject_errors(rows, "day", undated=True)
    rows.reject(days["day"] == NO_DAY, "day", "it holds no date", GET_AGAIN, undated=True)
    rows.put("day", as_days(days["day"]))
    rows.put("period", read_number(rows, "period", fields[1], WHOLE))
    return rows, fields


def _prices(source: Source, lines: Lines, width: int) -> Rows:
    rows, fields = _started(lines, "published_prices", width, zone=source.zone(_ZONE))
    rows.dropped |= flags_of(pc.equal(fields[5], "")) & ~rows.faulty
    rows.put("price", scaled(read_number(rows, "price", fields[5]), _KWH_PER_MWH))
    return rows


def _curves(source: Source, lines: Lines) -> list[Rows]:
    lines = lines.where(~lines.matching(r'^([^,]*,){5}"?\d+(\.0)?"? *$'))  # curves of split areas repeat the system's
    if not len(lines):
        raise UnreadableError("it has no system curve: every row names an area group", table="curves")
    found = []
    for side, place in (("sell", 3), ("buy", 4)):
        rows, fields = _started(lines, "curves", 6, zone=source.zone(_ZONE), side=side)
        rows.reject(flags_of(pc.not_equal(fields[5], "")), None, "its area group is no number", GET_AGAIN)
        price = scaled(read_number(rows, "price", fields[2]), _KWH_PER_MWH)
        rows.put("price", pc.if_else(pc.equal(price, 0), _FLOOR, price))  # rows at 0.00 stand for price takers
        rows.put("cumulative_mw", read_number(rows, "cumulative_mw", fields[place]))
        _keep_largest_at_floor(rows)
        found.append(rows)
    _reject_cut_off(found[1])
    return found


def _keep_largest_at_floor(rows: Rows) -> None:
    at_floor = np.flatnonzero(flags_of(pc.equal(rows.data["price"], _FLOOR)) & ~rows.faulty)
    curve = (day_numbers(rows.data, "day") * 1000 + rows.data["period"].fill_null(0).to_numpy())[at_floor]
    order = np.lexsort((rows.data["cumulative_mw"].to_numpy()[at_floor], curve))
    rows.dropped[at_floor[order][:-1][np.diff(curve[order]) == 0]] = True


def _reject_cut_off(buys: Rows) -> None:
    """Each curve runs on until nothing is bought. If only the file's last does not, the file ends too soon."""
    volume, period = (buys.data[name].fill_null(0).to_numpy() for name in ("cumulative_mw", "period"))
    ends = volume[:-1][np.diff(period) != 0]
    last = np.arange(len(buys)) == len(buys) - 1
    if volume[-1] and (ends.any() or not len(ends)):
        buys.warn(last, "its last curve stops while volume is still bought, so it may be cut off")
    elif volume[-1]:
        buys.dropped[-1] = False
        buys.reject(last, None, "the file is cut off after this row, in the middle of a curve", GET_AGAIN)
