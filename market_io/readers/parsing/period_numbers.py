"""Numbered periods. They may count hours in a market of quarter-hours, count from 0, or follow the clock."""

from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Ints
from market_io.readers.parsing import clock
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.parsing.repeated_hour import choose_hour
from market_io.readers.parsing.series import has_no_value
from market_io.readers.rows import NO_DAY, Rows
from market_io.readers.source import Source


class PeriodNumbers:
    """Reads the numbers in one file's period column. `counted_minutes` is what its header says that they count."""

    def __init__(self, source: Source, reader: MomentReader, counted_minutes: int | None) -> None:
        self.source, self.reader, self.counted_minutes = source, reader, counted_minutes
        self.timezone = source.settings.timezone
        self._saw_zero = False

    def read(self, rows: Rows, times: Times) -> tuple[Ints, Ints]:
        """Give each row's number, from 1, and the minutes that it counts if those are not the market's; else 0."""
        number, minutes = times.clocks["number"], np.zeros(len(rows), dtype=np.int64)
        if not (numbered := number != NONE).any():
            return number, minutes
        if self._counts_from_zero(number):
            number = number + numbered
        remedy = 'Periods count from 1. If these count from 0, set input.time_labels = "start".'
        rows.reject(number == 0, "period", "0 is below 1", remedy)
        if not self.counted_minutes:
            return number, minutes
        day, dated = np.maximum(times.day, 0), numbered & (times.day != NO_DAY)
        other_length = (
            numbered & (number >= 1) & (clock.period_lengths(day, self.source.settings) != self.counted_minutes)
        )
        if other_length.any() and self.counted_minutes == 60 and max(self._numbers) > 25:
            return number, minutes  # whatever the header says, they are not hours
        changes = dated & clock.clocks_change(day, self.timezone)
        for changed in np.unique(day[changes]):
            number = self._on_change_day(rows, number, dated & (day == changed), changed, self.counted_minutes)
        remedy = 'Give the row a day, or give each of the market\'s periods by its number, under the header "period".'
        rows.reject(other_length & ~dated, "period", "it counts periods of another length than the market's", remedy)
        beyond = dated & (number * self.counted_minutes > clock.day_lengths(day, self.timezone))
        rows.dropped |= beyond & has_no_value(rows) & ~rows.faulty  # a form may have a row for the longest day
        if beyond.any() and (zeros := beyond & has_no_value(rows, or_zero=True) & ~rows.faulty & ~rows.dropped).any():
            rows.dropped |= zeros
            self.source.warn("zeros for hours beyond the day's end are left out")
        rows.reject(beyond & other_length, "period", "period {} is beyond the day", "Check the row.", times.cells)
        return number, np.where(other_length & dated & ~beyond, self.counted_minutes, 0)

    @cached_property
    def _numbers(self) -> list[int]:
        """The file's numbers, as they first appear."""
        return [stamp.number for stamp in self.reader.survey("period") if stamp.number != NONE]

    def _counts_from_zero(self, number: Ints) -> bool:
        if self.source.options.time_labels == "start" and 0 in self._numbers:
            self.source.used.add("time_labels")
            return True
        if not self.counted_minutes or self.source.options.time_labels or not (self._saw_zero or (number == 0).any()):
            return False
        self._saw_zero = True
        if from_zero := self._numbers[0] == 0 and DAY_MINUTES // self.counted_minutes - 1 in self._numbers:
            self.source.warn("its hours begin at 0, so 0 is read as the day's first")
        return from_zero

    def _on_change_day(self, rows: Rows, number: Ints, own: Flags, day: int, minutes: int) -> Ints:
        """Numbers count from midnight, unless they are seen to follow the clock: 3, 5 in spring; 4, 4 in autumn."""
        usual_count = DAY_MINUTES // minutes
        true_count = clock.day_lengths(np.array([day]), self.timezone)[0] // minutes
        start = clock.to_utc(day * DAY_MINUTES + (np.where(own, number, 1) - 1) * minutes, self.timezone)
        is_spare = start.skipped | (number > max(usual_count, true_count))  # a form may fill these with zeros
        filled = own & ~has_no_value(rows) & ~(is_spare & has_no_value(rows, or_zero=True))
        numbers, counts = np.unique(number[filled], return_counts=True)
        if not len(numbers) or numbers[-1] != usual_count or len(numbers) != min(usual_count, true_count):
            return number
        if true_count < usual_count and (filled & start.skipped).any():
            return number
        is_repeated = np.isin(numbers, number[own & start.repeated])
        if true_count > usual_count and not np.array_equal(counts, counts[0] * (1 + is_repeated)):
            rows.warn(own, "it has 24 hours on a day of 25, read as the first 24: those after the change may be early")
            return number
        rows.dropped |= own & start.skipped & ~rows.faulty
        rows.warn(own, "its periods follow the clock as that changes, so those after the change are numbered anew")
        how = self.source.options.repeated_hour or "in_order"
        moment = choose_hour(rows, own, np.full(len(own), day), start, how, "period")
        midnight = clock.day_starts(np.array([day]), self.timezone)[0]
        return np.where(own, (moment - midnight) // minutes + 1, number)
