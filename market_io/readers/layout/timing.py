"""Give each row its day and period, from numbers, times of day or timestamps."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Ints
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.parsing import clock
from market_io.readers.parsing.clock_times import ClockTimes
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.parsing.period_numbers import PeriodNumbers
from market_io.readers.parsing.series import fit_to_periods, is_series, spread_over_periods
from market_io.readers.rows import NO_DAY, Rows, as_days, day_numbers
from market_io.readers.source import Source, UnreadableError

_STAMPS_COMPARED = 2000  # of each chunk; they may all differ, and each is read on its own
_SETTLE_OFFSETS = (
    "If its times are the market's clock, set input.ignore_offsets = true; if their offsets are right, set it to false"
)


class Timing:
    """Places the rows of one table. One column gives the date and one the time; a timestamp does both."""

    def __init__(self, source: Source, table: PlainTable, reader: MomentReader) -> None:
        self.source, self.settings, self.options = source, source.settings, source.options
        self.table, self.reader, self.spec = table, reader, table.spec
        given = [name for name in ("day", "timestamp", "period") if name in table.names] or ["day"]
        self.date_column, self.time_column = given[0], given[-1]
        self.stated_timezone = next((unit.timezone for unit in table.units.values() if unit.timezone), None)
        self.timezone = self.stated_timezone or self.options.timezone or self.settings.timezone
        self.clock_times = ClockTimes(source, reader, self.time_column, self.timezone)
        self.numbers = PeriodNumbers(source, reader, table.counted_minutes)
        self.has_periods = "period" in self.spec.key

    def read(self, cells: pa.Table) -> Times:
        """Read a chunk's columns of time."""
        dates = self.reader.read(cells, self.date_column)
        clocks = dates if self.time_column == self.date_column else self.reader.read(cells, self.time_column)
        day, minute = dates["day"], clocks["minute"]
        if (clocks.distinct("day") != NO_DAY).any():
            dated = clocks["day"] != NO_DAY
            day = np.where(dated, clocks["day"], day)
            minute = np.where(dated & (minute == NONE), 0, minute)  # spreadsheets show midnight as a bare date
            if not self.has_periods or (self.time_column == "day" and not self._days_have_times):
                minute = np.full(len(day), NONE)
        if self.options.timestamp_labels == "end":  # midnight then ends the day before
            stamps_beside_numbers = (
                (self.date_column == "timestamp") & (dates["minute"] <= 0) & (clocks["number"] != NONE)
            )
            at_midnight = ((minute == 0) & (clocks["day"] != NO_DAY) & (clocks["length"] == 0)) | stamps_beside_numbers
            day = np.where(at_midnight & (day != NO_DAY), day - 1, day)
        return Times(dates, clocks, day, minute, clocks["length"], clocks["offset"])

    def needs_whole_day(self, times: Times) -> Flags:
        """Flag the rows that can be placed only beside all the others of their day."""
        if times.timed.any() and is_series(self.spec.name):
            return times.timed
        by_clock = times.timed | ((times.day != NO_DAY) & bool(self.table.counted_minutes))
        return by_clock & clock.clocks_change(np.maximum(times.day, 0), self.timezone) if by_clock.any() else by_clock

    def put_day(self, rows: Rows, times: Times) -> None:
        """Add the day as it is written, and reject the cells of time that could not be read."""
        times.dates.reject_errors(rows, self.date_column, undated=True)
        if times.clocks is not times.dates:
            times.clocks.reject_errors(rows, self.time_column, undated=False)
        if self.spec.has_day:
            rows.put("day", as_days(self._local_days(times)))
        if self.date_column != "period" and (times.dates.distinct("day") == NO_DAY).any():
            bare = (times.dates["day"] == NO_DAY) & (times.dates["minute"] != NONE)
            rows.reject(bare, self.date_column, "'{}' has no date", "Add it.", times.dates.cells, undated=True)
            if self.date_column == "day" and self.spec.has_day and not self.spec.any_time:
                remedy = 'Give each row its day. If a blank repeats the day above, set input.fill_down = ["day"].'
                rows.reject((times.day == NO_DAY) & ~rows.undated, "day", "it is blank", remedy, undated=True)

    def place(self, rows: Rows, times: Times, cells: pa.Table) -> list[Rows]:
        """Add `period`, and settle `day`. A series of another resolution gives further rows."""
        if not self.has_periods:
            return [rows]
        self._require_day_and_period(times)
        number, minutes = self.numbers.read(rows, times)
        counts = None
        if (standing := (times.day == NO_DAY) & (times.minute != NONE) & ~rows.undated).any():
            first, counts = self.clock_times.standing_periods(rows, times, standing)
            number = np.where(standing, first, number)
        rows.put("period", pa.array(number, mask=number == NONE) if (number == NONE).any() else pa.array(number))
        spread = [] if counts is None else spread_over_periods(rows, counts, self.settings)
        if "timestamp" in self.table.names and self.time_column == "period":
            self._compare_with_stamps(rows, number, cells)
        if not (placed := times.timed | (minutes > 0)).any():
            return [rows, *spread]
        start, length = self._by_clock(rows, times) if times.timed.any() else (number, number)
        if minutes.any():
            midnight = clock.day_starts(np.maximum(times.day, 0), self.settings.timezone)
            start = np.where(minutes > 0, midnight + (number - 1) * minutes, start)
            length = np.where(minutes > 0, minutes, length)
        is_rate = bool(self.table.unit("ramp_mw").per_minutes)
        return fit_to_periods(rows, placed, start, length, self.settings, self.time_column, is_rate) + spread

    def _by_clock(self, rows: Rows, times: Times) -> tuple[Ints, Ints]:
        if not self.stated_timezone and (times.timed & (times.offset == NONE)).any():
            self.source.used.add("timezone")
        start, length = self.clock_times.in_utc(rows, times)
        if times.clocks is not times.dates and (times.clocks.distinct("day") != NO_DAY).any():
            self._compare_with_dates(rows, times, start)
        return start, length

    def _compare_with_dates(self, rows: Rows, times: Times, start: Ints) -> None:
        """A column of dates beside timestamps must give the market's day, or at least the day that they show."""
        market_day = clock.locate(np.where(times.timed, start, start[times.timed][0]), self.settings)[0]
        stated = times.dates["day"]
        differs = times.timed & (stated != NO_DAY) & (stated != market_day)
        unlike_stamp = differs & (stated != times.day) & (stated != times.clocks["day"])
        rows.reject(unlike_stamp, self.time_column, "'{}' is not in the row's day", "Correct one.", times.cells)
        # The date is that of the stamp as written, and only the offset moves the row to another day.
        moved = differs & ~unlike_stamp & (times.offset != NONE)
        if self.options.ignore_offsets is not None or self.stated_timezone or not moved.any():
            return
        cause = "its offset puts '{}' on another day than the row's date, so the offset may be false"
        rows.reject(moved & (times.offset == 0), self.time_column, cause, f"{_SETTLE_OFFSETS}.", times.cells)
        if (times.offset[moved] != 0).any():
            self.source.warn(
                f"its offsets put some rows on another day than their date, and are followed. {_SETTLE_OFFSETS}"
            )
        else:  # the days between are shifted too, whether or not their first rows are there
            rows.warn(times.timed, f"its offsets contradict its dates. {_SETTLE_OFFSETS}")

    def _compare_with_stamps(self, rows: Rows, number: Ints, cells: pa.Table) -> None:
        """Day and period count for more than a timestamp beside them, but one that is in another period is named."""
        stamps = self.reader.read(cells.slice(0, _STAMPS_COMPARED), "timestamp")
        day, period = day_numbers(rows.data, "day")[: len(stamps.codes)], number[: len(stamps.codes)]
        if not (known := (stamps["day"] != NO_DAY) & (stamps["minute"] != NONE) & (day != NO_DAY) & (period > 0)).any():
            return
        written, offset = (stamps["day"] * DAY_MINUTES + stamps["minute"])[known], stamps["offset"][known]
        readings = [np.where(offset != NONE, written - offset, utc) for utc in clock.to_utc(written, self.timezone)]
        length = self.table.counted_minutes or clock.period_lengths(day[known], self.settings)
        start = clock.day_starts(day[known], self.settings.timezone) + (period[known] - 1) * length
        outside = np.all([(moment < start) | (moment > start + length) for moment in readings], axis=0)
        if outside.any():
            row = rows.data["source_row"].to_numpy()[: len(known)][known][outside][0]
            self.source.warn(
                f"its timestamps lie outside their rows' periods, as in row {row}; the periods are followed"
            )

    def _local_days(self, times: Times) -> Ints:
        """Find the market's day where a moment stands for it, such as 22:00Z the evening before."""
        elsewhere = self.date_column == "timestamp" and self.timezone != self.settings.timezone
        if not (elsewhere or (times.dates.distinct("offset") != NONE).any()):
            return times.day
        minute, offset = times.dates["minute"], times.dates["offset"]
        # In a column of days, midnight at any offset is just that date.
        moved = ~times.timed & (times.day != NO_DAY) & (minute >= (self.date_column == "day"))
        moved &= elsewhere | (offset != NONE)
        if elsewhere and moved.any():
            self.source.used.add("timezone")
        is_end = self.options.timestamp_labels == "end" and self.date_column == "timestamp"
        written = np.where(moved, times.dates["day"] * DAY_MINUTES + minute - is_end, 0)
        moments = np.where(offset != NONE, written - offset, clock.to_utc(written, self.timezone).before)
        return np.where(moved, clock.locate(moments, self.settings)[0], times.day)

    def _require_day_and_period(self, times: Times) -> None:
        if self.date_column != self.time_column or self.spec.any_time:
            return
        if self.time_column == "day" and not self._days_have_times:
            missing = "period"
        elif self.time_column == "period" and not times.timed.any():
            missing = "day"
        else:
            return
        cause = f"{self.spec.name} needs this column, or a timestamp, and the header has neither"
        remedy = f'Add it, or say which it is under [columns] in market.toml, as in "My header" = "{missing}".'
        raise UnreadableError(cause, remedy, self.table.header_line, missing)

    @cached_property
    def _days_have_times(self) -> bool:
        """Whether the only column of time holds timestamps, and not just each day's first moment."""
        stamps = [stamp for stamp in self.reader.survey("day") if stamp.minute > 0]
        if not stamps or any(stamp.offset == NONE for stamp in stamps):
            return bool(stamps)
        moments = np.array([stamp.day * DAY_MINUTES + stamp.minute - stamp.offset for stamp in stamps])
        return bool(clock.locate(moments, self.settings)[1].any())
