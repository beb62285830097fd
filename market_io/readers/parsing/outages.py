"""Rows that hold from one time of day to another, as outages do."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from market_core.arrays import Ints, count_within
from market_io.readers.parsing import clock
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import Moments
from market_io.readers.rows import NO_DAY, Rows, as_days, with_column
from schemas.settings import Settings


def cut_to_periods(
    rows: Rows, first: Moments, last: Moments, timezone: str, settings: Settings, dates_are_midnight: bool
) -> list[Rows]:
    """Keep each row for the days that it covers whole, and add rows for the periods that it touches on the others.

    A bare date in `last` holds to its end, unless `dates_are_midnight`, as in a spreadsheet's column of times.
    """
    has_first, has_last = first["day"] != NO_DAY, last["day"] != NO_DAY
    start = _moments(first, 0, timezone)
    end = _moments(last, 0 if dates_are_midnight else DAY_MINUTES, timezone)
    backwards = has_first & has_last & (end <= start)
    rows.reject(backwards, "valid_to", "'{}' is not after the start", "Correct one.", last.cells, undated=True)
    first_day, before, first_minutes = clock.locate(start, settings)
    last_day, until, last_minutes = clock.locate(end - 1, settings)
    first_period, last_period = before // first_minutes + 1, until // last_minutes + 1
    first_count = clock.day_lengths(first_day, settings.timezone) // first_minutes
    last_count = clock.day_lengths(last_day, settings.timezone) // last_minutes
    starts_late, ends_early = has_first & (first_period > 1), has_last & (last_period < last_count)
    one_day = has_first & has_last & (first_day == last_day)

    opening = np.where(one_day, last_period, first_count) + 1 - first_period
    opening, closing = opening * starts_late, last_period * (ends_early & ~(one_day & starts_late))
    counts = np.concatenate((opening, closing)) * np.tile(~rows.faulty, 2)
    places = np.repeat(np.tile(np.arange(len(rows)), 2), counts)
    periods = np.repeat(np.concatenate((first_period, np.ones_like(last_period))), counts) + count_within(counts)
    data = rows.data.drop_columns([name for name in ("valid_from", "valid_to") if name in rows]).take(places)
    data = with_column(data, "day", as_days(np.repeat(np.concatenate((first_day, last_day)), counts)))
    parts = replace(rows, data=with_column(data, "period", pa.array(periods)), warnings=[], origins=None)

    first_day, last_day = first_day + (starts_late & ~rows.faulty), last_day - (ends_early & ~rows.faulty)
    is_spent = has_first & has_last & (first_day > last_day) & ~rows.faulty
    rows.dropped |= is_spent
    rows.put("valid_from", as_days(np.where(has_first, first_day, NO_DAY)))
    rows.put("valid_to", as_days(np.where(has_last, last_day, NO_DAY)))
    return [rows, parts] if len(parts) else [rows]


def _moments(cells: Moments, minute_of_a_date: int, timezone: str) -> Ints:
    written = np.maximum(cells["day"], 1) * DAY_MINUTES
    written += np.where(cells["minute"] == NONE, minute_of_a_date, cells["minute"])
    return np.where(cells["offset"] != NONE, written - cells["offset"], clock.to_utc(written, timezone).before)
