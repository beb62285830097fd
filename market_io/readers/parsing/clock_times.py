"""What a time by the clock stands for: a period's start or its end, how long, and which moment when clocks change."""

from functools import cached_property

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Ints
from market_io.readers.parsing import clock
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.parsing.repeated_hour import choose_hour, identities
from market_io.readers.parsing.series import is_series
from market_io.readers.rows import NO_DAY, Rows
from market_io.readers.source import Source
from schemas.inputs import INPUT_TABLES

_SET_LABELS = 'Set input.time_labels = "start" or "end" in market.toml.'
_CHECK_ZONE = "Check the row. If the file's times are not the market's, set input.timezone."
_TELLING_MINUTES = 12 * 60  # so much of a day at one step shows a series, and not a few exceptions


class ClockTimes:
    """Reads the times of one column of one file."""

    def __init__(self, source: Source, reader: MomentReader, column: str, timezone: str) -> None:
        self.source, self.reader, self.column, self.timezone = source, reader, column, timezone
        self.timestamps_end: bool | None = None

    def in_utc(self, rows: Rows, found: Times) -> tuple[Ints, Ints]:
        """Give the start in UTC and the length of each timed row."""
        timed, offset, span = found.timed, found.times["offset"], found.times["length"]
        day = np.where(timed, found.day, found.day[timed][0])
        ending = self._marks_end(rows, found, timed)
        minute = np.where(timed, np.where(ending & (found.minute == 0), DAY_MINUTES, found.minute), 0)
        marks = day * DAY_MINUTES + minute
        length = np.where(span != 0, span, self._steps(rows, found, day, marks, ending))
        wall = marks - np.where(ending, length, 0)
        first, second = self._readings(wall, offset)
        if ending.any():
            self._mend_change_days(day, minute, length, ending & (offset == NONE), first, second)
            late = ending & np.where(
                offset == NONE, first >= clock.day_starts(day + 1, self.timezone), minute > DAY_MINUTES
            )
            rows.reject(late, self.column, "'{}' is beyond the day's end", "Check the row.", found.times.cells)
            first[late] = second[late] = clock.day_starts(day[late], self.timezone)  # so that its own day fails
        skipped = timed & (first > second)
        rows.dropped |= skipped & _has_no_value(rows) & ~rows.faulty
        rows.reject(skipped, self.column, "this time does not exist, as the clocks go forward", _CHECK_ZONE)
        start = choose_hour(rows, timed, day, first, second, self.source.options.repeated_hour, self.column)
        if (spans := timed & (span != 0)).any():
            length = np.where(spans, self._true_lengths(wall, start, span, offset), length)
            backward = spans & (length <= 0)
            rows.reject(backward, self.column, "'{}' does not end after it starts", "Correct it.", found.times.cells)
        return start, length

    def standing_periods(self, rows: Rows, found: Times, standing: Flags) -> Ints:
        """Number the periods of rows that give a time and no day, as on a day of 24 hours."""
        minutes = self.source.settings.period_minutes
        ending, span = self._marks_end(rows, found, standing), found.times["length"]
        if isinstance(minutes, dict):
            misfit, minutes = standing, 60
        else:
            length = np.where(span != 0, span, 60 if self._labels_are_hours else minutes)
            misfit = standing & ((found.minute % minutes != 0) | (length != minutes))
        cause = "'{}' is not one period on every day"
        rows.reject(misfit, self.column, cause, "Give the period's number, or a day.", found.times.cells)
        self.source.warnings.append("times with no day become period numbers, so they shift when the clocks change")
        return np.where(ending & (found.minute == 0), DAY_MINUTES, found.minute) // minutes + ~ending

    @cached_property
    def _labels(self) -> list[int]:
        """The file's bare times of day, as they first appear."""
        stamps = self.reader.survey(self.column)
        return [one.minute for one in stamps if one.day == NO_DAY and one.minute != NONE and not one.length]

    @property
    def _labels_are_hours(self) -> bool:
        return not any(minute % 60 for minute in self._labels)

    @cached_property
    def _labels_mark(self) -> str | None:
        """Whether a bare time is a period's start or end. Some write the day's end as 00:00, after 23:00."""
        reaches_end = max(self._labels) >= DAY_MINUTES
        if self.column != "period" or (self._labels[0] == 0 and not reaches_end):
            return "start"
        if self.source.options.time_labels or 0 in self._labels:
            return self.source.options.time_labels
        if not reaches_end:
            self.source.warnings.append("times such as 01:00 are read as a period's end; if not, set input.time_labels")
        return "end"

    def _marks_end(self, rows: Rows, found: Times, among: Flags) -> Flags:
        single = among & (found.times["length"] == 0)
        bare = single & (found.times["day"] == NO_DAY)
        if bare.any() and self._labels_mark is None:
            cause = "'{}' is ambiguous: the file's times may mark each period's start or its end"
            rows.reject(bare, self.column, cause, _SET_LABELS, found.times.cells)
        if self.timestamps_end is None:  # timestamps that run to 24:00 mark ends too
            minutes = found.minute[single & ~bare]
            self.timestamps_end = bool((minutes == DAY_MINUTES).any() and (minutes != 0).all())
            if self.timestamps_end:
                self.source.warnings.append("its timestamps run to 24:00, so each is read as a period's end")
        ending = (single & ~bare & self.timestamps_end) | (bare & (bare.any() and self._labels_mark != "start"))
        late = among & ~ending & (found.minute >= DAY_MINUTES)
        rows.reject(late, self.column, "no period starts at '{}'", "Check the file's times.", found.times.cells)
        return ending

    def _readings(self, wall: Ints, offset: Ints) -> tuple[Ints, Ints]:
        first, second = clock.to_utc(wall, self.timezone)
        return np.where(offset != NONE, wall - offset, first), np.where(offset != NONE, wall - offset, second)

    def _steps(self, rows: Rows, found: Times, day: Ints, marks: Ints, ending: Flags) -> Ints:
        """Tell how long the rows last that give one time only: a period, unless their times show another step."""
        single = found.timed & (found.times["length"] == 0)
        bare = single & (found.times["day"] == NO_DAY)
        periods = clock.period_lengths(day, self.source.settings)
        if not is_series(rows.table):
            return np.where(bare & (bare.any() and self._labels_are_hours), 60, periods)
        moments = self._readings(marks, found.times["offset"])[0]
        day, elapsed, periods = clock.locate(moments - ending, self.source.settings)
        key = [name for name in INPUT_TABLES[rows.table].key if name != "period"]
        series = pd.DataFrame({"who": identities(rows, key, single), "day": day, "moment": moments})
        step = _common_step(series.groupby(["who", "day"], sort=False).ngroup().to_numpy(), elapsed + ending)
        count = series.groupby(["who", "day"])["moment"].transform("nunique").to_numpy()
        telling = pd.Series(count * step >= _TELLING_MINUTES)
        # The first and last days of a file in UTC are short, and keep the step of the rest.
        throughout = step == _common_step(series["who"].to_numpy(), elapsed + ending)
        coarse = telling.to_numpy() | (throughout & telling.groupby(series["who"]).transform("any").to_numpy())
        own = (step < periods) | coarse | (bare & (step == 60))
        message = "its timestamps lie further apart than the market's periods, and each stands for one period only"
        rows.warn(single & ~own & (step > periods) & (count > 1), message)
        return np.where(own, step, periods)

    def _true_lengths(self, wall: Ints, start: Ints, span: Ints, offset: Ints) -> Ints:
        """A span such as 02:00 - 04:00 lasts one hour in spring, and so does 03:00 - 03:00 in autumn."""
        seeming = np.where(span < 0, span + 1, span)
        first, second = (end - start for end in clock.to_utc(wall + seeming, self.timezone))
        true = np.where(seeming <= 0, second, np.where(seeming <= 60, seeming, first))
        return np.where(offset != NONE, seeming, true)

    def _mend_change_days(
        self, day: Ints, minute: Ints, length: Ints, ending: Flags, first: Ints, second: Ints
    ) -> None:
        """When clocks change, end times follow the clock, unless they run on unbroken to 23:00 or 25:00."""
        for one in np.unique(day[ending & (clock.day_lengths(day, self.timezone) != DAY_MINUTES)]):
            own = ending & (day == one)
            by_end, other = (end - length[own] for end in clock.to_utc(one * DAY_MINUTES + minute[own], self.timezone))
            in_gap = first[own] > second[own]
            # By the clock, the last period before spring's gap ends at 03:00 or at 04:00, never at both.
            unbroken = np.isin(by_end[in_gap], first[own][~in_gap]).any()
            last = minute[own].max()
            if self.source.options.time_labels == "elapsed" or last > DAY_MINUTES or (unbroken and last < DAY_MINUTES):
                first[own] = second[own] = clock.day_starts(day[own], self.timezone) + minute[own] - length[own]
            elif not unbroken:
                mended = in_gap & (by_end == other)
                first[own], second[own] = np.where(mended, by_end, first[own]), np.where(mended, by_end, second[own])


def _common_step(group: Ints, minutes: Ints) -> Ints:
    steps = np.full(group.max() + 1, 60)
    np.gcd.at(steps, group, minutes)
    return steps[group]


def _has_no_value(rows: Rows) -> Flags:
    spec = INPUT_TABLES[rows.table]
    values = [name for name in spec.column_names if name in rows and name not in spec.key]
    return np.all([np.asarray(rows.data[name].is_null()) for name in values], axis=0)
