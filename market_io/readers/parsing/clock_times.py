"""From a time by the clock to the stretch of time that a row covers, on the days when clocks change too.

The examples are Kyiv's. In spring its clocks go from 03:00 to 04:00, and in autumn from 04:00 back to 03:00.
"""

import numpy as np

from market_core.arrays import Flags, Ints
from market_io.readers.parsing import clock
from market_io.readers.parsing.clock import Readings
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.parsing.repeated_hour import choose_hour
from market_io.readers.parsing.series import has_no_value, is_series
from market_io.readers.parsing.series_steps import minutes_lasted
from market_io.readers.parsing.time_labels import TimeLabels
from market_io.readers.rows import Rows
from market_io.readers.source import Source

_CHECK_ZONE = "Check the row. If the file's times are not the market's, set input.timezone."


class ClockTimes:
    """Reads the times in one column of one file, whose clocks are those of `timezone`."""

    def __init__(self, source: Source, reader: MomentReader, column: str, timezone: str) -> None:
        self.source, self.column, self.timezone = source, column, timezone
        self.labels = TimeLabels(source, reader, column)

    def in_utc(self, rows: Rows, times: Times) -> tuple[Ints, Ints]:
        """Give the start in UTC and the length of each row that has a day and a time, both in minutes.

        1. The time written is the row's start or its end.
        2. The row lasts as long as its span says, as in 00:00 - 01:00; else a period, or the step of its series.
        3. That gives its start by the clock, which an offset or the time zone turns into UTC.
        4. A start in spring's skipped hour is refused. One in autumn's repeated hour is settled by the other rows.
        """
        ends = self.labels.mark_ends(rows, times, times.timed)
        day = np.where(times.timed, times.day, times.day[times.timed][0])  # rows with no time are passed over later
        minute = np.where(times.timed, _midnight_as_24(times.minute, ends), 0)
        written = day * DAY_MINUTES + minute

        length = np.where(times.span != 0, times.span, self._lengths(rows, times, day, written, ends))
        clock_start = written - np.where(ends, length, 0)
        start = self._readings(clock_start, times)

        ends_by_clock = ends & (times.offset == NONE)
        for changed in np.unique(day[ends_by_clock & clock.clocks_change(day, self.timezone)]):
            own = ends_by_clock & (day == changed)
            start.replace_at(own, self._starts_on_change_day(changed, minute[own], length[own]))
        self._reject_past_the_day(rows, times, ends, day, start)
        self._reject_skipped(rows, times.timed & start.skipped)
        moment = choose_hour(rows, times.timed, day, start, self.source.options.repeated_hour, self.column)
        return moment, self._with_true_spans(rows, times, clock_start, moment, length)

    def standing_periods(self, rows: Rows, times: Times, standing: Flags) -> tuple[Ints, Ints]:
        """Give the first period and the count of periods of the `standing` rows, which have a time and no day.

        They are numbered as on a day of 24 hours. Only a row of a series may span several, as 00:00 - 07:00 does.
        """
        period = self.source.settings.period_minutes
        ends = self.labels.mark_ends(rows, times, standing)
        counts = np.ones(len(rows), dtype=np.int64)
        if isinstance(period, dict):  # its length changes over the years
            misfit, period = standing, 60
        else:
            length = np.where(times.span != 0, times.span, 60 if self.labels.are_whole_hours else period)
            counts = np.where(standing & (length > period) & is_series(rows.table), length // period, 1)
            misfit = standing & ((times.minute % period != 0) | (length != counts * period))
        cause = "'{}' is not one period on every day"
        rows.reject(misfit, self.column, cause, "Give the period's number, or a day.", times.cells)
        self.source.warn("times with no day become period numbers, so they shift when the clocks change")
        periods_before = _midnight_as_24(times.minute, ends) // period
        return periods_before + 1 - ends * counts, counts

    def _readings(self, by_clock: Ints, times: Times) -> Readings:
        """Turn clock times into UTC. A time with an offset has one reading."""
        readings, has_offset = clock.to_utc(by_clock, self.timezone), times.offset != NONE
        exact = (by_clock - times.offset)[has_offset]
        readings.replace_at(has_offset, Readings(exact, exact))
        return readings

    def _lengths(self, rows: Rows, times: Times, day: Ints, written: Ints, ends: Flags) -> Ints:
        """Tell how long the rows last that give one time only."""
        if is_series(rows.table):
            return minutes_lasted(rows, times, self._readings(written, times).before, ends, self.source.settings)
        of_day = times.timed & times.is_time_of_day
        hourly = of_day & (of_day.any() and self.labels.are_whole_hours)
        return np.where(hourly, 60, clock.period_lengths(day, self.source.settings))

    def _starts_on_change_day(self, day: int, end: Ints, length: Ints) -> Readings:
        """Give the starts of a day's rows from their ends, which people write in three ways when clocks change.

                                          spring            autumn
        the start's clock, plus length    2 3 5 ... 24      2 3 4 4 5 ... 24
        the clock as the period ends      2 4 5 ... 24      2 3 3 4 5 ... 24
        the time since midnight           2 3 4 ... 23      2 3 4 5 6 ... 25
        """
        from_start_clock = clock.to_utc(day * DAY_MINUTES + end - length, self.timezone)
        ending = clock.to_utc(day * DAY_MINUTES + end, self.timezone)
        from_end_clock = Readings(ending.before - length, ending.after - length)
        skipped = from_start_clock.skipped
        # By the clock, the last period before spring's gap ends at 03:00 or at 04:00, never at both.
        has_both = np.isin(from_end_clock.before[skipped], from_start_clock.before[~skipped]).any()
        is_elapsed = end.max() > DAY_MINUTES or (has_both and end.max() < DAY_MINUTES)
        if is_elapsed or self.source.options.time_labels == "elapsed":
            start = clock.day_starts(np.full(len(end), day), self.timezone) + end - length
            return Readings(start, start)
        at_three, at_four = ending.repeated & ~from_start_clock.repeated, from_start_clock.repeated & ~ending.repeated
        if at_four.any() and at_three.sum() >= 1.5 * at_four.sum():  # 03:00 comes twice, and 04:00 once
            return from_end_clock
        if not has_both:
            ends_at_four = skipped & ~ending.skipped
            start = from_end_clock.before[ends_at_four]
            from_start_clock.replace_at(ends_at_four, Readings(start, start))
        return from_start_clock

    def _reject_past_the_day(self, rows: Rows, times: Times, ends: Flags, day: Ints, start: Readings) -> None:
        if not ends.any():
            return
        starts_next_day = start.before >= clock.day_starts(day + 1, self.timezone)
        past = ends & np.where(times.offset == NONE, starts_next_day, times.minute > DAY_MINUTES)
        rows.reject(past, self.column, "'{}' is beyond the day's end", "Check the row.", times.cells)
        midnight = clock.day_starts(day[past], self.timezone)
        start.replace_at(past, Readings(midnight, midnight))  # so that the row fails its own day, not the next

    def _reject_skipped(self, rows: Rows, skipped: Flags) -> None:
        """Refuse rows for spring's missing hour, unless they are empty, as in a form that has 24 rows every day."""
        if skipped.any():
            rows.dropped |= skipped & has_no_value(rows) & ~rows.faulty
            rows.reject(skipped, self.column, "this time does not exist, as the clocks go forward", _CHECK_ZONE)

    def _with_true_spans(self, rows: Rows, times: Times, clock_start: Ints, start: Ints, length: Ints) -> Ints:
        """Mend spans across a change: 02:00 - 04:00 is one hour in spring, and so is 03:00 - 03:00 in autumn."""
        if not (is_span := times.timed & (times.span != 0)).any():
            return length
        seeming = np.where(times.span < 0, times.span + 1, times.span)  # see `Stamp.length`
        end = clock.to_utc(clock_start + seeming, self.timezone)
        true = np.select(
            [times.offset != NONE, seeming <= 0, seeming <= 60],
            [seeming, end.after - start, seeming],
            default=end.before - start,
        )
        rows.reject(is_span & (true <= 0), self.column, "'{}' does not end after it starts", "Correct it.", times.cells)
        return np.where(is_span, true, length)


def _midnight_as_24(minute: Ints, ends: Flags) -> Ints:
    return np.where(ends & (minute == 0), DAY_MINUTES, minute)
