"""Read the cells of a plain table: its times, its numbers in our units, and its names."""

from collections.abc import Iterator
from dataclasses import fields

import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.layout.amounts import Amounts
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.layout.timing import Timing
from market_io.readers.layout.unfold import ROW_OF
from market_io.readers.parsing.dates import NONE
from market_io.readers.parsing.labels import put_label
from market_io.readers.parsing.moments import MomentReader, Moments, Times
from market_io.readers.parsing.outages import cut_to_periods
from market_io.readers.rows import NO_DAY, TEXT, Rows, as_days, day_numbers, flags_of
from market_io.readers.source import Source
from market_io.readers.wider_words import BORDER

_VALIDITY = {"valid_from": r"9999|\b19[0-7]\d\b", "valid_to": "9999"}  # and the years that stand for no limit
_HANDED_ON = [field.name for field in fields(PlainTable) if field.name in {field.name for field in fields(Rows)}]


def convert(source: Source, table: PlainTable) -> Iterator[Rows]:
    """Give a plain table's rows, chunk by chunk."""
    return _Converter(source, table).run()


class _Converter:
    def __init__(self, source: Source, table: PlainTable) -> None:
        self.source, self.table, options = source, table, source.options
        self.moments = MomentReader(options.date_order, table.chunks, ignore_offsets=bool(options.ignore_offsets))
        self.timing, self.amounts = Timing(source, table, self.moments), Amounts(source, table)
        self._has_validity = any(name in table.names for name in _VALIDITY)

    def run(self) -> Iterator[Rows]:
        held, is_empty = [], True
        for cells in self.table.chunks():
            times, is_empty = self.timing.read(cells), False
            if (waits := self.timing.needs_whole_day(times)).any():
                held.append(cells.filter(waits))
                cells = cells.filter(~waits)
                times = self.timing.read(cells)
            if len(cells):
                yield from self._convert(cells, times)
        if held:
            cells = pa.concat_tables(held, promote_options="default")
            yield from self._convert(cells, self.timing.read(cells))
        if self.moments.saw_offsets and not is_empty:
            self.source.used.add("ignore_offsets")
        for note in sorted(self.moments.notes):
            self.source.warn(note)

    def _convert(self, cells: pa.Table, times: Times) -> list[Rows]:
        rows = Rows(
            self.table.spec.name, cells.select(["source_row"]), **{n: getattr(self.table, n) for n in _HANDED_ON}
        )
        if origins := [name for name in cells.column_names if name == "heading" or name.startswith(ROW_OF)]:
            rows.origins = cells.select(origins).rename_columns([name.removeprefix(ROW_OF) for name in origins])
        self._reject_misfits(rows, cells)
        self.amounts.put(rows, cells)
        self.timing.put_day(rows, times)
        ends = [self._put_validity(rows, cells, name) for name in _VALIDITY if self._has_validity]
        for column in self.table.spec.columns:
            if column.name in self.table.names and column.sql_type in ("VARCHAR", "BOOLEAN"):
                put_label(rows, column, cells[column.name].combine_chunks(), self.source)
        if "unended" in cells.column_names:
            message = "its last line has no line break, so check that the last cell is not cut off"
            rows.warn(flags_of(cells["unended"]), message)
        fitted = self.timing.place(rows, times, cells)
        for part in fitted:
            self.amounts.fit_to_period(part)
            self._say_what_was_taken(part)
        return self._follow_times(fitted, *ends) if any((end["minute"] > 0).any() for end in ends) else fitted

    def _follow_times(self, fitted: list[Rows], first: Moments, last: Moments) -> list[Rows]:
        """Follow the times of day of outages. Other tables count whole days."""
        if self.table.spec.least_wins and not any(name in self.table.names for name in ("day", "period", "timestamp")):
            self.source.warn("its rows have times of day, so each holds in the periods that it touches")
            dates_are_midnight = not self.table.delimiter and bool((last["minute"] > 0).any())
            return cut_to_periods(
                fitted[0], first, last, self.timing.timezone, self.source.settings, dates_are_midnight
            )
        for name, end in zip(_VALIDITY, (first, last), strict=True):
            if ((end["minute"] > 0) & (end["minute"] < 23 * 60) & (end["day"] != NO_DAY)).any():
                self.source.warn(
                    f"{name} counts whole days, so its times of day have no effect; use day and period for those"
                )
        return fitted

    def _reject_misfits(self, rows: Rows, cells: pa.Table) -> None:
        if "misfit" in cells.column_names:
            remedy = (
                "Add the missing cells, or put quotes around one that holds the delimiter, such as a decimal comma."
            )
            rows.reject(flags_of(cells["misfit"].is_valid()), None, "{}", remedy, cells["misfit"])
        if BORDER in cells.column_names:
            unsplit = flags_of(cells["to_zone"].is_null())
            rows.reject(unsplit, None, "'{}' is not two zones", "Write each direction as A -> B.", cells[BORDER])

    def _put_validity(self, rows: Rows, cells: pa.Table, name: str) -> Moments:
        if name not in self.table.names:
            return self.moments.read(cells, name)
        # Tables of standing facts often end with 9999-12-31, and a plant may be older than any market.
        endless = pc.match_substring_regex(cells[name].cast(TEXT), _VALIDITY[name])
        found = self.moments.read(pa.table({name: pc.if_else(endless, None, cells[name])}), name)
        found.reject_errors(rows, name, undated=True)
        bare = (found["day"] == NO_DAY) & (found["minute"] != NONE)
        rows.reject(bare, name, "'{}' has no date", "Give a day.", found.cells, undated=True)
        rows.put(name, as_days(found["day"]))
        return found

    def _say_what_was_taken(self, rows: Rows) -> None:
        dated = (day_numbers(rows.data, "day") != NO_DAY) & ~rows.dropped
        for column, words in self.table.taken.items():
            message = f"it has no column for the {column}, which is taken as {words}"
            if dated.any() and not self.table.spec.any_time:
                rows.warn(dated, message)
            else:
                self.source.warn(message)
