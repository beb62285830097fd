"""Whether a single time, such as 01:00, marks the start of its period or the end."""

from functools import cached_property

from market_core.arrays import Flags
from market_io.readers.parsing.dates import DAY_MINUTES, NONE
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.rows import NO_DAY, Rows
from market_io.readers.source import Source

_SET_LABELS = 'Set input.time_labels = "start" or "end" in market.toml.'
_SET_STAMPS = 'if each marks the end of its period, set input.timestamp_labels = "end"'


class TimeLabels:
    """Tells what the times in one column of one file mark. Times of day and timestamps each have a rule."""

    def __init__(self, source: Source, reader: MomentReader, column: str) -> None:
        self.source, self.reader, self.column = source, reader, column
        self._timestamps_end: bool | None = None

    def mark_ends(self, rows: Rows, times: Times, among: Flags) -> Flags:
        """Flag the rows whose time is their end, and reject those whose time cannot be what it is taken for."""
        of_day, stamps = among & times.is_time_of_day, among & times.is_timestamp
        if of_day.any() and self._times_of_day_mark is None:
            cause = "'{}' is ambiguous: the file's times may mark each period's start or its end"
            rows.reject(of_day, self.column, cause, _SET_LABELS, times.cells)
        ends = of_day & (of_day.any() and self._times_of_day_mark != "start")
        ends |= stamps & (stamps.any() and self._timestamps_mark_ends(times, stamps))
        too_late = among & ~ends & (times.minute >= DAY_MINUTES)
        rows.reject(too_late, self.column, "no period starts at '{}'", "Check the file's times.", times.cells)
        return ends

    @property
    def are_whole_hours(self) -> bool:
        """Whether all the file's times of day are on the hour."""
        return not any(minute % 60 for minute in self._times_of_day)

    @cached_property
    def _times_of_day(self) -> list[int]:
        """The file's times of day, in minutes, as they first appear."""
        stamps = self.reader.survey(self.column)
        return [stamp.minute for stamp in stamps if stamp.day == NO_DAY and stamp.minute != NONE and not stamp.length]

    @cached_property
    def _times_of_day_mark(self) -> str | None:
        """Times that begin with 00:00 are starts, and times with no 00:00 are ends. Else the setting must say."""
        reach_24 = max(self._times_of_day) >= DAY_MINUTES
        setting = self.source.options.time_labels
        if self.column != "period" or (self._times_of_day[0] == 0 and not reach_24):
            if setting == "start":
                self.source.used.add("time_labels")
            elif setting:
                self.source.warn("its times begin at 00:00, so they are starts, and input.time_labels has no effect")
            return "start"
        if setting or 0 in self._times_of_day:  # some write the day's end as 00:00, after 23:00
            self.source.used.add("time_labels")
            return setting
        if not reach_24:
            self.source.warn("times such as 01:00 are read as a period's end; if not, set input.time_labels")
        return "end"

    def _timestamps_mark_ends(self, times: Times, stamps: Flags) -> bool:
        """Timestamps are starts, unless the setting says otherwise or they run to 24:00."""
        if self._timestamps_end is not None:
            return self._timestamps_end
        options, minutes = self.source.options, times.minute[stamps]
        if options.timestamp_labels:
            self.source.used.add("timestamp_labels")
            self._timestamps_end = options.timestamp_labels == "end"
        elif (minutes == DAY_MINUTES).any() and (minutes != 0).all():
            self.source.warn("its timestamps run to 24:00, so each is read as a period's end")
            self._timestamps_end = True
        else:
            self._timestamps_end = False
            moments = times.day[stamps] * DAY_MINUTES + minutes
            if options.time_labels in ("end", "elapsed"):
                self.source.warn(
                    f"input.time_labels has no effect on timestamps, which are read as starts; {_SET_STAMPS}"
                )
            elif 0 < moments.min() % DAY_MINUTES <= 60 and moments.max() % DAY_MINUTES == 0:
                self.source.warn(
                    f"its timestamps begin after midnight and stop at it, and are read as starts; {_SET_STAMPS}"
                )
        return self._timestamps_end
