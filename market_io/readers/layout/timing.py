"""Give each row its day and period, from numbers, times of day or timestamps."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Ints
from market_io.readers.layout.header import MAP_IT, Layout
from market_io.readers.parsing import clock
from market_io.readers.parsing.clock_times import ClockTimes
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.parsing.series import fit_to_periods, is_series
from market_io.readers.rows import NO_DAY, Rows, as_days
from market_io.readers.source import Source, UnreadableError


class Timing:
    """Places the rows of one file. One column gives the date and one the time; a timestamp does both."""

    def __init__(self, source: Source, layout: Layout, reader: MomentReader) -> None:
        self.settings, self.options = source.settings, source.options
        self.layout, self.reader, self.spec = layout, reader, layout.spec
        given = [name for name in ("day", "timestamp", "period") if name in layout.places] or ["day"]
        self.date_column, self.time_column = given[0], given[-1]
        stated = next((unit.timezone for unit in layout.units.values() if unit.timezone), None)
        self.timezone = stated or self.options.timezone or self.settings.timezone
        self.clock_times = ClockTimes(source, reader, self.time_column, self.timezone)
        self.has_periods = "period" in self.spec.key

    def read(self, cells: pa.Table) -> Times:
        """Read a chunk's columns of time."""
        dates = self.reader.read(cells, self.date_column)
        times = dates if self.time_column == self.date_column else self.reader.read(cells, self.time_column)
        day, minute = dates["day"], times["minute"]
        if (times.distinct("day") != NO_DAY).any():
            dated = times["day"] != NO_DAY
            day = np.where(dated, times["day"], day)
            minute = np.where(dated & (minute == NONE), 0, minute)  # spreadsheets show midnight as a bare date
            if not self.has_periods or (self.time_column == "day" and not self._days_have_times):
                minute = np.full(len(day), NONE)
        return Times(dates, times, day, minute, (day != NO_DAY) & (minute != NONE))

    def needs_whole_day(self, found: Times) -> Flags:
        """Flag the rows that can be placed only beside all the others of their day."""
        if not found.timed.any() or is_series(self.spec.name):
            return found.timed
        return found.timed & (clock.day_lengths(np.maximum(found.day, 0), self.timezone) != DAY_MINUTES)

    def put_day(self, rows: Rows, found: Times) -> None:
        """Add the day as it is written, and reject the cells of time that could not be read."""
        found.dates.reject_errors(rows, self.date_column, undated=True)
        if found.times is not found.dates:
            found.times.reject_errors(rows, self.time_column, undated=False)
        if self.spec.has_day:
            rows.put("day", as_days(self._local_days(found)))
        if self.date_column != "period" and (found.dates.distinct("day") == NO_DAY).any():
            bare = (found.dates["day"] == NO_DAY) & (found.dates["minute"] != NONE)
            rows.reject(bare, self.date_column, "'{}' has no date", "Add it.", found.dates.cells, undated=True)

    def place(self, rows: Rows, found: Times) -> list[Rows]:
        """Add `period`, and settle `day`. A series of another resolution gives further rows."""
        if not self.has_periods:
            return [rows]
        self._require_day_and_period(found)
        number = found.times["number"]
        if self._hours_count_from_zero:
            number = number + (number != NONE)
        if (standing := (found.day == NO_DAY) & (found.minute != NONE) & ~rows.undated).any():
            number = np.where(standing, self.clock_times.standing_periods(rows, found, standing), number)
        rows.put("period", pa.array(number, mask=number == NONE) if (number == NONE).any() else pa.array(number))
        hours = self._hours(rows, found, number)
        if not (timed := found.timed | hours).any():
            return [rows]
        start, length = self.clock_times.in_utc(rows, found) if found.timed.any() else (number, number)
        if hours.any():
            midnight = clock.day_starts(np.maximum(found.day, 0), self.settings.timezone)
            start, length = np.where(hours, midnight + (number - 1) * 60, start), np.where(hours, 60, length)
        if found.times is not found.dates and (found.times.distinct("day") != NO_DAY).any():
            placed = clock.locate(np.where(timed, start, start[timed][0]), self.settings)[0]
            odd = timed & (found.dates["day"] != NO_DAY) & (found.dates["day"] != placed)
            odd &= found.dates["day"] != found.day
            rows.reject(odd, self.time_column, "'{}' is not in the row's day", "Correct one.", found.times.cells)
        return fit_to_periods(rows, timed, start, length, self.settings, self.time_column)

    def _local_days(self, found: Times) -> Ints:
        """Find the market's day where a moment stands for it, such as 22:00Z the evening before."""
        elsewhere = self.date_column == "timestamp" and self.timezone != self.settings.timezone
        if not (elsewhere or (found.dates.distinct("offset") != NONE).any()):
            return found.day
        minute, offset = found.dates["minute"], found.dates["offset"]
        # In a column of days, midnight at any offset is just that date.
        moved = ~found.timed & (found.day != NO_DAY) & (minute >= (self.date_column == "day"))
        moved &= elsewhere | (offset != NONE)
        wall = np.where(moved, found.day * DAY_MINUTES + minute, 0)
        moments = np.where(offset != NONE, wall - offset, clock.to_utc(wall, self.timezone)[0])
        return np.where(moved, clock.locate(moments, self.settings)[0], found.day)

    def _require_day_and_period(self, found: Times) -> None:
        if self.date_column != self.time_column or self.spec.any_time:
            return
        if self.time_column == "day" and not self._days_have_times:
            missing = "period"
        elif self.time_column == "period" and not found.timed.any():
            missing = "day"
        else:
            return
        cause = f"{self.spec.name} needs this column, or a timestamp, and the header has neither"
        raise UnreadableError(cause, MAP_IT.format(missing), self.layout.header.row, missing)

    @cached_property
    def _days_have_times(self) -> bool:
        """Whether the only column of time holds timestamps, and not just each day's first moment."""
        stamps = [one for one in self.reader.survey("day") if one.minute > 0]
        if not stamps or any(one.offset == NONE for one in stamps):
            return bool(stamps)
        moments = np.array([one.day * DAY_MINUTES + one.minute - one.offset for one in stamps])
        return bool(clock.locate(moments, self.settings)[1].any())

    @cached_property
    def _hours_count_from_zero(self) -> bool:
        allowed = self.layout.counts_hours and self.options.time_labels == "start"
        return allowed and any(one.number == 0 for one in self.reader.survey("period"))

    def _hours(self, rows: Rows, found: Times, number: Ints) -> Flags:
        """Flag the numbers that count hours, in a market whose periods are shorter."""
        if not self.layout.counts_hours:
            return np.zeros(len(rows), dtype=bool)
        day = np.maximum(found.day, 0)
        shorter = (found.times["number"] != NONE) & (number >= 1) & (clock.period_lengths(day, self.settings) < 60)
        if not shorter.any() or max(one.number for one in self.reader.survey("period")) > 25:
            return np.zeros(len(rows), dtype=bool)
        remedy = 'Give the period\'s number, under the header "period".'
        rows.reject(shorter & (found.day == NO_DAY), "period", "it counts hours, and periods are shorter", remedy)
        shorter &= found.day != NO_DAY
        beyond = shorter & (number * 60 > clock.day_lengths(day, self.settings.timezone))
        rows.reject(beyond, "period", "hour {} is beyond the day", "Check the row.", pa.array(number))
        return shorter & ~beyond
