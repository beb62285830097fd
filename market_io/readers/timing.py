"""Give each row its day and period, from numbers, times of day or timestamps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Ints
from market_io.readers import clock
from market_io.readers.dates import DAY_MINUTES, NONE
from market_io.readers.header import MAP_IT, Layout
from market_io.readers.moments import MomentReader, Moments
from market_io.readers.repeated_hour import choose_hour
from market_io.readers.rows import NO_DAY, Rows, as_days
from market_io.readers.series import fit_to_periods, is_series
from market_io.readers.source import Source, UnreadableError

_LABELS = 'Set input.time_labels = "start" or "end" in market.toml.'
_SKIPPED = "this time does not exist, as the clocks go forward"
_CHECK_ZONE = "Check the row. If the file's times are not the market's, set input.timezone."


@dataclass
class Times:
    """What the rows of a chunk say of their time, in the terms of `Stamp`."""

    dates: Moments
    times: Moments
    day: Ints
    minute: Ints
    timed: Flags  # it has a day and a time of day


class Timing:
    """Places the rows of one file."""

    def __init__(self, source: Source, layout: Layout, reader: MomentReader) -> None:
        self.source, self.layout, self.reader, self.spec = source, layout, reader, layout.spec
        given = [name for name in ("day", "timestamp", "period") if name in layout.places]
        self.date_column = given[0] if given else "day"
        self.time_column = given[-1] if given else "period"
        stated = next((unit.timezone for unit in layout.units.values() if unit.timezone), None)
        self.timezone = stated or source.options.timezone or source.settings.timezone
        self.has_periods = "period" in self.spec.key
        self.ends_seen: bool | None = None

    def read(self, cells: pa.Table) -> Times:
        """Read a chunk's columns of time."""
        dates = self.reader.read(cells, self.date_column)
        times = dates if self.time_column == self.date_column else self.reader.read(cells, self.time_column)
        day, minute = dates["day"], times["minute"]
        if (times.distinct("day") != NO_DAY).any():
            own = times["day"]
            day = np.where(own != NO_DAY, own, day)
            if self.has_periods and (self.time_column != "day" or self._days_have_times):
                minute = np.where((own != NO_DAY) & (minute == NONE), 0, minute)  # spreadsheets show midnight so
            else:
                minute = np.where(self.time_column == "day" or not self.has_periods, NONE, minute)
        return Times(dates, times, day, minute, (day != NO_DAY) & (minute != NONE))

    def needs_whole_day(self, found: Times) -> Flags:
        """Flag the rows that can be placed only beside all the others of their day."""
        if not found.timed.any() or is_series(self.spec.name):
            return found.timed
        return found.timed & (clock.day_lengths(np.maximum(found.day, 0), self.timezone) != DAY_MINUTES)

    def reject_unread(self, rows: Rows, found: Times) -> None:
        """Put the day as written, and reject the cells that could not be read."""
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
        number = number + ((number != NONE) & self.layout.counts_hours & (self.source.options.time_labels == "start"))
        if (standing := (found.day == NO_DAY) & (found.minute != NONE) & ~rows.undated).any():
            number = np.where(standing, self._standing_periods(rows, found, standing), number)
        rows.put("period", pa.array(number, mask=number == NONE) if (number == NONE).any() else pa.array(number))
        hours = self._hours(rows, found, number)
        if not (timed := found.timed | hours).any():
            return [rows]
        start, length = self._clock_times(rows, found) if found.timed.any() else (number, number)
        if hours.any():
            midnight = clock.day_starts(np.maximum(found.day, 0), self.source.settings.timezone)
            start, length = np.where(hours, midnight + (number - 1) * 60, start), np.where(hours, 60, length)
        fitted = fit_to_periods(rows, timed, start, length, self.source.settings, self.time_column)
        if found.times is not found.dates and (found.times.distinct("day") != NO_DAY).any():
            placed = clock.locate(np.where(timed, start, start[timed][0]), self.source.settings)[0]
            written = found.dates["day"]
            odd = timed & (written != NO_DAY) & (written != placed) & (written != found.day)
            rows.reject(odd, self.time_column, "'{}' is not in the row's day", "Correct one.", found.times.cells)
        return fitted

    def _local_days(self, found: Times) -> Ints:
        """A day may be written as its first moment in UTC, such as 22:00Z the evening before."""
        if not (found.dates.distinct("offset") != NONE).any():
            return found.day
        minute, offset = found.dates["minute"], found.dates["offset"]
        moved = ~found.timed & (found.day != NO_DAY) & (offset != NONE) & (minute > 0)
        moments = np.where(moved, found.day * DAY_MINUTES + minute - offset, 0)
        return np.where(moved, clock.locate(moments, self.source.settings)[0], found.day)

    def _require_day_and_period(self, found: Times) -> None:
        if self.date_column != self.time_column or self.spec.any_time:
            return
        if self.time_column == "day" and not self._days_have_times:
            missing = "period"
        elif self.time_column == "period" and not found.timed.any() and not found.times.errors:
            missing = "day"
        else:
            return
        cause = f"{self.spec.name} needs this column, or a timestamp, and the header has neither"
        raise UnreadableError(cause, MAP_IT.format(missing), self.layout.header.row, missing)

    @cached_property
    def _days_have_times(self) -> bool:
        return self.date_column == self.time_column and any(one.minute > 0 for one in self.reader.survey("day"))

    @cached_property
    def _labels(self) -> list[int]:
        """The file's bare times of day, as they first appear."""
        stamps = self.reader.survey(self.time_column)
        return [one.minute for one in stamps if one.day == NO_DAY and one.minute != NONE and not one.length]

    @cached_property
    def _labels_mark(self) -> str | None:
        """Whether a bare time is a period's start or end. Some write the day's end as 00:00, after 23:00."""
        if self.time_column != "period":
            return "start"
        starts, ends = 0 in self._labels, max(self._labels) >= DAY_MINUTES
        if setting := self.source.options.time_labels:
            return "start" if starts and not ends and self._labels[0] == 0 and setting != "end" else setting
        if starts:
            return "start" if self._labels[0] == 0 and not ends else None
        if not ends:
            self.source.warnings.append(
                "times such as 01:00 are read as the period's end; if not, set input.time_labels"
            )
        return "end"

    def _marks_end(self, rows: Rows, found: Times, among: Flags) -> Flags:
        single = among & (found.times["length"] == 0)
        bare = single & (found.times["day"] == NO_DAY)
        ending = np.zeros(len(rows), dtype=bool)
        if bare.any():
            if self._labels_mark is None:
                cause = "'{}' is ambiguous: the file's times may mark each period's start or its end"
                rows.reject(bare, self.time_column, cause, _LABELS, found.times.cells)
            ending = bare & (self._labels_mark in ("end", "elapsed"))
        if self.ends_seen is None:  # timestamps that run to 24:00 mark ends too
            minutes = found.minute[single & ~bare]
            self.ends_seen = bool((minutes == DAY_MINUTES).any() and (minutes != 0).all())
        ending |= single & ~bare & self.ends_seen
        late = among & ~ending & (found.minute >= DAY_MINUTES) & (found.times["length"] == 0)
        rows.reject(late, self.time_column, "no period starts at '{}'", _LABELS, found.times.cells)
        return ending

    def _standing_periods(self, rows: Rows, found: Times, standing: Flags) -> Ints:
        minutes = self.source.settings.period_minutes
        ending, length = self._marks_end(rows, found, standing), found.times["length"]
        hourly = (length == 0) & (np.gcd.reduce(found.minute[standing]) % 60 == 0)
        if isinstance(minutes, dict):
            misfit, minutes = standing, 60
        else:
            misfit = standing & (
                (found.minute % minutes != 0) | np.where(length == 0, hourly & (minutes < 60), length != minutes)
            )
        cause = "'{}' is not one period on every day"
        rows.reject(misfit, self.time_column, cause, "Give the period's number, or a day.", found.times.cells)
        self.source.warnings.append("times with no day become period numbers, so they shift when the clocks change")
        return np.where(ending & (found.minute == 0), DAY_MINUTES, found.minute) // minutes + ~ending

    def _hours(self, rows: Rows, found: Times, number: Ints) -> Flags:
        """Flag the numbers that count hours, in a market whose periods are shorter."""
        if not self.layout.counts_hours:
            return np.zeros(len(rows), dtype=bool)
        shorter = (number >= 1) & (clock.period_lengths(np.maximum(found.day, 0), self.source.settings) < 60)
        if shorter.any() and max(one.number for one in self.reader.survey("period")) > 25:
            return np.zeros(len(rows), dtype=bool)
        remedy = 'Give the period\'s number, under the header "period".'
        rows.reject(shorter & (found.day == NO_DAY), "period", "it counts hours, and periods are shorter", remedy)
        shorter &= found.day != NO_DAY
        beyond = shorter & (number * 60 > clock.day_lengths(np.maximum(found.day, 0), self.source.settings.timezone))
        rows.reject(beyond, "period", "hour {} is beyond the day", "Check the row.", pa.array(number))
        return shorter & ~beyond

    def _clock_times(self, rows: Rows, found: Times) -> tuple[Ints, Ints]:
        """Give the start in UTC and the length of each timed row."""
        timed, offset, span = found.timed, found.times["offset"], found.times["length"]
        day = np.where(timed, found.day, found.day[timed][0])
        ending = self._marks_end(rows, found, timed)
        minute = np.where(timed, np.where(ending & (found.minute == 0), DAY_MINUTES, found.minute), 0)
        length = np.where(span != 0, span, self._steps(rows, found, day, minute, ending))
        wall = day * DAY_MINUTES + minute - np.where(ending, length, 0)
        first, second = (np.where(offset != NONE, wall - offset, one) for one in clock.to_utc(wall, self.timezone))
        if ending.any():
            first, second = self._across_change(day, minute, length, ending & (offset == NONE), first, second)
        skipped = timed & (first > second)
        values = [name for name in self.spec.column_names if name in rows and name not in self.spec.key]
        rows.dropped |= (
            skipped & np.all([np.asarray(rows.data[name].is_null()) for name in values], axis=0) & ~rows.faulty
        )
        rows.reject(skipped, self.time_column, _SKIPPED, _CHECK_ZONE)
        start = choose_hour(rows, timed, day, first, second, self.source.options.repeated_hour, self.time_column)
        if (spans := timed & (span != 0)).any():
            length = np.where(spans, self._true_lengths(wall, start, span, offset), length)
            rows.reject(
                spans & (length <= 0), self.time_column, "'{}' ends before it starts", "Correct it.", found.times.cells
            )
        return start, length

    def _true_lengths(self, wall: Ints, start: Ints, span: Ints, offset: Ints) -> Ints:
        """A span such as 02:00 - 04:00 lasts one hour in spring; one of 03:00 - 04:00 lasts one in autumn, twice."""
        seeming = np.where(span < 0, span + 1, span)
        first, second = (end - start for end in clock.to_utc(wall + seeming, self.timezone))
        true = np.where((first > 0) & (seeming > 0), np.where(seeming <= 60, seeming, first), second)
        return np.where(offset != NONE, seeming, true)

    def _steps(self, rows: Rows, found: Times, day: Ints, minute: Ints, ending: Flags) -> Ints:
        """Tell how long rows last that give one time only: a period, unless their day's times show another step."""
        periods = clock.period_lengths(day, self.source.settings)
        bare = found.times["day"] == NO_DAY
        if not is_series(self.spec.name):
            hourly = (found.timed & bare & (found.times["length"] == 0)).any() and not np.any(
                np.array(self._labels) % 60
            )
            return np.where(bare & hourly, 60, periods)
        single = found.timed & (found.times["length"] == 0)
        marks = np.unique((day * 2 * DAY_MINUTES + minute)[single])
        if not len(marks):
            return periods
        days, firsts, counts = np.unique(marks // (2 * DAY_MINUTES), return_index=True, return_counts=True)
        steps = np.gcd(np.gcd.reduceat(marks % (2 * DAY_MINUTES), firsts), 60)
        # In UTC a file's first and last days are partial, so a day counts as full if its neighbour at that step is.
        full = np.isin(steps, steps[counts * steps >= 23 * 60]) & (
            np.diff(marks)[np.minimum(firsts, len(marks) - 2)] == steps if len(marks) > 1 else False
        )
        full |= (counts * steps >= 23 * 60) | (
            (counts == 1)
            & np.isin(steps, steps[counts * steps >= 23 * 60])
            & (np.arange(len(days)) % max(len(days) - 1, 1) == 0)
        )
        at = np.minimum(np.searchsorted(days, day), len(days) - 1)
        step = steps[at]
        other = (step < periods) | full[at] | (bare & (step == 60))
        rows.warn(single & ~other & (step > periods) & (counts[at] > 1), "each timestamp stands for one period only")
        return np.where(other, step, periods)

    def _across_change(
        self, day: Ints, minute: Ints, length: Ints, ending: Flags, first: Ints, second: Ints
    ) -> tuple[Ints, Ints]:
        """Read end times on the days of a clock change: by the clock, or as time elapsed if they run to 23:00 or 25:00."""
        day_length = clock.day_lengths(day, self.timezone)
        first, second = first.copy(), second.copy()
        for one in np.unique(day[ending & (day_length != DAY_MINUTES)]):
            own = ending & (day == one)
            ends = clock.to_utc(day[own] * DAY_MINUTES + minute[own], self.timezone)
            in_gap = first[own] > second[own]
            # By the clock, the last period before spring's gap ends at 03:00 or at 04:00, never at both.
            both = np.isin(ends[0][in_gap] - length[own][in_gap], first[own][~in_gap]).any()
            last = minute[own].max()
            if self._elapsed or last > DAY_MINUTES or (both and last < DAY_MINUTES):
                first[own] = second[own] = clock.day_starts(day[own], self.timezone) + minute[own] - length[own]
            elif not both:
                mended = in_gap & (ends[0] == ends[1])
                first[own], second[own] = (np.where(mended, ends[0] - length[own], at[own]) for at in (first, second))
        return first, second

    @property
    def _elapsed(self) -> bool:
        return self.source.options.time_labels == "elapsed"
