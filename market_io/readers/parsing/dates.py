"""One cell that holds a date, a time of day, both, or a period's number."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from market_io.readers.rows import NO_DAY, as_date, as_number
from market_io.readers.vocabulary import month_named

NONE = -(10**6)
DAY_MINUTES = 24 * 60
_YEARS = range(1980, 2101)
_EXCEL_EPOCH = date(1899, 12, 30)
_WRITE = "Write it as 2025-01-13, 13.01.2025 or 2025-01-13 14:00."

_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)|(\d{4})(\d\d)(\d\d)(?!\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])", re.ASCII)
_WORDY = re.compile(r"(?:(\d\d?)[-. ]+([^\W\d]{3,})|([^\W\d]{3,})\.? (\d\d?)\b)[-.,]? ?(\d{4}|\d\d)(?![\d:])")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_MARKS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 60, "bst": 60, "cet": 60, "cest": 120, "eet": 120, "eest": 180}
_TIME = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?"
    rf"(?:\(?({'|'.join(_MARKS)})\)?|(?:utc|gmt)?([+-])(\d\d)(?::?(\d\d))?)?",
    re.ASCII,
)
_NUMBER = re.compile(
    r"(?:(?:he?|hr|hour|period|год\.?|година|період)[ _]?)?([+-]?[0-9]{1,6})(?:[.,]0*)?(?: ?(?:h|год\.?|година))?"
)
_QUARTER = re.compile(r"h(\d\d?) ?q([1-4])", re.ASCII)
_DOTTED_SPAN = re.compile(r"^\s*(\d\d?)\.(00|15|30|45) ?[-–—] ?(\d\d?)\.(00|15|30|45)\s*$")
_SPAN = re.compile(r"(.+?) ?[–—] ?(.+)|(.+?) - (.+)|(\d\d?(?::\d\d)?) ?- ?(\d\d?(?::\d\d)?)")


class Stamp(NamedTuple):
    """What a cell says; `NONE` where it is silent. Times are in minutes."""

    day: int = NO_DAY
    minute: int = NONE  # by the clock, from midnight
    length: int = 0  # of a span such as 00:00 - 01:00; one less if it is not positive, since 0 means no span
    offset: int = NONE  # from UTC
    number: int = NONE  # of a period


class CellError(Exception):
    """A cell cannot be read. It holds the cause, with `{}` for the cell, and the remedy."""


class OrderNeededError(Exception):
    """A date needs to know whether the file puts the day or the month first."""


def read_period(text: str, order: str | None, notes: set[str]) -> Stamp:
    """Read a cell of a period column: a number, a time, a span of times or a whole timestamp."""
    if found := _NUMBER.fullmatch(text.strip().casefold()):
        return Stamp(number=int(found[1]))
    if found := _QUARTER.fullmatch(text.strip().casefold()):
        return Stamp(number=(int(found[1]) - 1) * 4 + int(found[2]))
    text = _DOTTED_SPAN.sub(r"\1:\2 - \3:\4", text)
    try:
        stamp = read_stamp(text, order, notes)
    except CellError:
        if _split_date(_tidy(text), "dmy", notes):
            raise
        stamp = None
    if stamp is None or (stamp.minute == NONE and stamp.day == NO_DAY and text.strip()):
        raise CellError("'{}' is not a period", "Write a whole number from 1, or a time as 01:00 or 00:00 - 01:00.")
    return stamp


def read_stamp(text: str, order: str | None, notes: set[str]) -> Stamp:
    """Read a date, a time or both, or a span of them. `notes` collects warnings.

    `order` is dmy or mdy; None if nobody has looked yet, and empty if the file does not show it.
    """
    if not (text := _tidy(text)):
        return Stamp()
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", text, re.ASCII):
        notes.add("dates such as 45670 are read as a spreadsheet's day numbers")
        days, minute = divmod(round(float(text) * DAY_MINUTES), DAY_MINUTES)
        return Stamp(as_number(_EXCEL_EPOCH + timedelta(days)), minute or NONE)
    day, rest = _read_date(text, order, notes)
    if not rest:
        return Stamp(day)
    if day != NO_DAY and 4 <= as_date(day).month <= 9 and re.search(r"\b[cew]et\b", rest):
        notes.add("CET, EET and WET are read as winter time, in summer too; if not, set input.ignore_offsets = true")
    span = _SPAN.fullmatch(rest)
    stamp = _read_span(day, [end for end in span.groups() if end], order, notes) if span else None
    if span and stamp and not (day != NO_DAY and span[5]):  # after a date, 00:00-05:00 gives an offset from UTC
        return stamp
    minute, offset = _read_time(rest)
    return Stamp(day, minute, offset=offset)


def glance(text: str) -> Stamp:
    """Read a cell only to learn what kind it is: a date, a time, a whole number, or, if the stamp is blank, none."""
    for read in (read_stamp, read_period):
        with suppress(CellError):
            return read(text, shown_order(text) or "dmy", set())
    return Stamp()


def shown_order(text: str) -> str | None:
    """Tell which order a date such as 13/01/2025 can only be in."""
    if (found := _YEAR_LAST.match(_tidy(text))) and found[2] != ".":
        first, second = int(found[1]), int(found[3])
        return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None
    return None


def _tidy(text: str) -> str:
    text = " ".join(text[:200].casefold().split()).removeprefix("'")
    return text[found.end() :] if (found := _WEEKDAY.match(text)) else text


def _read_date(text: str, order: str | None, notes: set[str]) -> tuple[int, str]:
    if (split := _split_date(text, order, notes)) is None:
        return NO_DAY, text
    year, month, day, end = split
    if year < 100 and not _YEAR_FIRST.match(text) and f"{year:04}" not in text:
        year += 2000 if year < 80 else 1900
        notes.add("dates with a year of two digits are read with the year last")
    try:
        found = date(year, month, day)
    except ValueError:
        raise CellError("'{}' is no date in the calendar", f"{_WRITE} Check input.date_order too.") from None
    if year not in _YEARS:
        raise CellError(f"'{{}}' is outside the years {_YEARS[0]} to {_YEARS[-1]}", _WRITE)
    return as_number(found), re.sub(r"^ ?(?:року|р\.?)?,? ?(?:t(?=\d))?", "", text[end:])


def _split_date(text: str, order: str | None, notes: set[str]) -> tuple[int, int, int, int] | None:
    if found := _YEAR_FIRST.match(text):
        year, month, day = (int(part) for part in found.groups() if part and part.isdigit())
        return year, month, day, found.end()
    if found := _YEAR_LAST.match(text):
        first, second = int(found[1]), int(found[3])
        if found[2] == "." or first == second:
            order = "dmy"
        elif order is None:
            raise OrderNeededError
        elif not (order := order or shown_order(text)) and max(first, second) <= 12:
            cause = "'{}' is ambiguous: the day or the month may come first"
            raise CellError(cause, 'Set input.date_order = "dmy" or "mdy" in market.toml.')
        day, month = (second, first) if order == "mdy" else (first, second)
        return int(found[4]), month, day, found.end()
    if (found := _WORDY.match(text)) and (named := month_named(found[2] or found[3])):
        return int(found[5]), named, int(found[1] or found[4]), found.end()
    return None


def _read_span(day: int, ends: list[str], order: str | None, notes: set[str]) -> Stamp | None:
    if day == NO_DAY:
        ends = [f"{end}:00" if end.isdigit() else end for end in ends]
    last_day, last = _read_date(ends[1], order, notes)
    if not (_TIME.fullmatch(ends[0]) and _TIME.fullmatch(last)):
        return None
    (start, offset), (end, end_offset) = _read_time(ends[0]), _read_time(last)
    end += end % 5 == 4  # as in 00:00 - 00:59
    if last_day != NO_DAY and day != NO_DAY:
        end += (last_day - day) * DAY_MINUTES
    elif end == 0:
        end = DAY_MINUTES
    if NONE not in (offset, end_offset):
        end += offset - end_offset
    # Across the autumn change a span may seem to end as it starts, or before; it then lasts an hour more.
    length = end - start if end > start else end - start - 1
    return Stamp(day, start, length, offset) if -60 <= length <= 366 * DAY_MINUTES else None


def _read_time(text: str) -> tuple[int, int]:
    if not (found := _TIME.fullmatch(text)):
        raise CellError("'{}' is not a date or time", _WRITE)
    hour, minute, second, half, mark, sign, hours, minutes = found.groups()
    if int(minute) > 59 or int(hour) * 60 + int(minute) > (779 if half else 25 * 60) or int(hours or 0) > 14:
        raise CellError("'{}' is no time of day", _WRITE)
    if second and float(second):
        raise CellError("'{}' is not on a whole minute", "Give the moment at which the period starts.")
    clock = (int(hour) % 12 + 12 * (half == "pm") if half else int(hour)) * 60 + int(minute)
    return clock, int(f"{sign}1") * (int(hours) * 60 + int(minutes or 0)) if sign else _MARKS.get(mark, NONE)
