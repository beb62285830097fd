"""What all files of OMIE, the Iberian exchange, share: the day and revision in the name, and the calendar."""

import re
from contextlib import suppress
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.lines import WHOLE, Lines, read_number
from market_io.readers.rows import Rows, as_date, as_days, as_number, day_numbers, flags_of
from market_io.readers.source import GET_AGAIN, Source, UnreadableError
from schemas.calendar import day_start

ENCODING = "latin-1"
TIMEZONE = "Europe/Madrid"
CURRENCY = "EUR"
QUARTER_HOURS_FROM = date(2025, 10, 1)
_NAME = re.compile(r"_((?:19|20)\d{6})(?:\.(\d{1,3}))?(?!\d)")


def day_in_name(source: Source, edition: str, rank: int = 0) -> date | None:
    """Give the day of a name such as `DET_20250621.2`, and note the revision. A higher rank beats any revision."""
    found = _NAME.search(source.name)
    source.edition, source.revision = edition, rank * 1000 + (int(found[2] or 0) if found else 0)
    with suppress(ValueError):
        return date.fromisoformat(found[1]) if found else None
    return None


def period_minutes(source: Source, rows: Rows) -> int:
    """Tell the length of a file's periods, which it does not state."""
    day = as_date(max(day_numbers(rows.data, "day").max(), 0))
    quarters = day >= QUARTER_HOURS_FROM and source.settings.minutes_on(day) != 60
    return 15 if quarters or (pc.max(rows.data["period"]).as_py() or 0) > 25 else 60


def require_calendar(source: Source, day: date, minutes: int) -> None:
    """Refuse bids for periods that are not the market's."""
    if day_start(day, TIMEZONE) != day_start(day, source.settings.timezone):
        cause = f"OMIE's days are those of {TIMEZONE}, and the market's of {source.settings.timezone}"
        raise UnreadableError(cause, f'Set timezone = "{TIMEZONE}" in market.toml.', table="orders", day=day)
    if minutes != source.settings.minutes_on(day):
        cause = f"its periods last {minutes} minutes, and the market's {source.settings.minutes_on(day)}"
        remedy = f"Set period_minutes = {{ 2000-01-01 = 60, {QUARTER_HOURS_FROM} = 15 }} in market.toml."
        raise UnreadableError(cause, remedy, table="orders", day=day)


def below_header(lines: Lines, header: str, table: str, day: date | None) -> Lines:
    """Give the rows of a file that has a title, a header, and a last line of semicolons."""
    if not len(found := lines.numbers[lines.matching(header)]):
        raise UnreadableError("it lacks the header of this kind of OMIE file", table=table, day=day)
    return lines.where((lines.numbers > found[0]) & ~lines.matching(r"^[;\s]*$"))


def warn_if_unclosed(lines: Lines, rows: Rows) -> None:
    """Warn of a file that lacks its last line."""
    if lines.text[-1].as_py().strip("; "):
        rows.warn(np.ones(len(rows), dtype=bool), "it lacks OMIE's closing line of semicolons, so it may be cut off")


def put_period(rows: Rows, cells: pa.Array) -> None:
    """Add the period, from its number or from a label such as `H24Q4`."""
    parts = pc.extract_regex(cells, r"^H(?P<hour>\d\d?)Q(?P<quarter>[1-4])$")
    hour, quarter = (pc.struct_field(parts, name).cast(pa.int64()) for name in ("hour", "quarter"))
    counted = pc.add(pc.multiply(pc.subtract(hour, 1), 4), quarter).cast(cells.type)
    rows.put("period", read_number(rows, "period", pc.coalesce(counted, cells), WHOLE))


def put_day(rows: Rows, cells: pa.Array, named: date | None) -> None:
    """Add the day from cells such as 21/06/2025. A file holds one day, which must be the one in its name."""
    spelled = pc.unique(cells).to_pylist()
    days = [_date(text) for text in spelled]
    day = named or next(filter(None, days), None)
    if day is None:
        raise UnreadableError("no row has a date such as 21/06/2025", table=rows.table)
    rows.put("day", as_days(np.full(len(rows), as_number(day))))
    others = pa.array([text for text, own in zip(spelled, days, strict=True) if own != day], cells.type)
    rows.reject(flags_of(pc.is_in(cells, others)), "day", f"'{{}}' is not the file's day, {day}", GET_AGAIN, cells)


def _date(text: str) -> date | None:
    with suppress(ValueError):
        if found := re.fullmatch(r"(\d\d?)/(\d\d?)/((?:199|20\d)\d)", text):
            return date(int(found[3]), int(found[2]), int(found[1]))
    return None
