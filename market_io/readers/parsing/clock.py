"""Clock times, UTC and the market's days, for many rows at once. Moments are minutes since 1970."""

from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from market_core.arrays import Flags, Ints
from market_io.readers.parsing.dates import DAY_MINUTES
from market_io.readers.rows import as_date
from schemas.calendar import day_start
from schemas.settings import Settings


class Readings(NamedTuple):
    """Clock times in UTC, by the offset from before a change of clocks and from after it. Mostly they agree."""

    before: Ints
    after: Ints

    @property
    def repeated(self) -> Flags:
        """Flag the times that come twice, as the clocks go back."""
        return self.before < self.after

    @property
    def skipped(self) -> Flags:
        """Flag the times that never come, as the clocks go forward."""
        return self.before > self.after

    def replace_at(self, flags: Flags, others: "Readings") -> None:
        """Put other readings in the flagged places."""
        self.before[flags], self.after[flags] = others


def to_utc(by_clock: Ints, timezone: str) -> Readings:
    """Give both readings of clock times."""
    distinct, places = np.unique(by_clock, return_inverse=True)
    epoch = datetime(1970, 1, 1, tzinfo=ZoneInfo(timezone))
    clocks = [epoch + timedelta(minutes=minute) for minute in distinct.tolist()]
    before, after = (
        np.array([time.replace(fold=fold).timestamp() // 60 for time in clocks], np.int64) for fold in (0, 1)
    )
    return Readings(before[places], after[places])


def day_starts(days: Ints, timezone: str) -> Ints:
    """Give the moment at which each local day begins."""
    distinct, places = np.unique(days, return_inverse=True)
    return np.array([day_start(as_date(day), timezone).timestamp() // 60 for day in distinct], np.int64)[places]


def day_lengths(days: Ints, timezone: str) -> Ints:
    """Give each local day's length in minutes."""
    return day_starts(days + 1, timezone) - day_starts(days, timezone)


def clocks_change(days: Ints, timezone: str) -> Flags:
    """Flag the local days that do not last 24 hours."""
    return day_lengths(days, timezone) != DAY_MINUTES


def period_lengths(days: Ints, settings: Settings) -> Ints:
    """Give the market's period on each day, in minutes."""
    distinct, places = np.unique(days, return_inverse=True)
    return np.array([settings.minutes_on(as_date(day)) for day in distinct], np.int64)[places]


def locate(moments: Ints, settings: Settings) -> tuple[Ints, Ints, Ints]:
    """Give each moment's market day, the minutes since that began, and the length of its periods."""
    near = np.unique(moments // DAY_MINUTES)
    days = np.unique(np.concatenate((near - 1, near, near + 1)))
    starts = day_starts(days, settings.timezone)
    places = np.searchsorted(starts, moments, side="right") - 1
    return days[places], moments - starts[places], period_lengths(days, settings)[places]
