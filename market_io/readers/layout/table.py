"""One of our own tables, from any grid of cells: text, a worksheet or Parquet."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.layout.header import Candidate, Layout, check_mapping, find_layout
from market_io.readers.layout.timing import Timing
from market_io.readers.parsing.clock import period_lengths
from market_io.readers.parsing.dates import NONE
from market_io.readers.parsing.labels import put_label
from market_io.readers.parsing.moments import MomentReader, Times
from market_io.readers.parsing.numbers import Numbers
from market_io.readers.rows import NO_DAY, TEXT, Rows, as_days, day_numbers, flags_of, with_column
from market_io.readers.source import Source, UnreadableError

_NUMERIC = ("DOUBLE", "INTEGER")


class Grid(Protocol):
    """Cells in rows and columns."""

    sheet: str

    def top(self) -> Iterator[Candidate]:
        """Offer the rows that may be the header."""

    def body(self, layout: Layout) -> Iterator[pa.Table]:
        """Give the rows below it, in chunks, with `source_row`. It may be called again."""


def read_table(source: Source, grid: Grid, table: str) -> Iterator[Rows]:
    """Find the header and read the rows."""
    source.warnings += check_mapping(source.settings)
    try:
        layout = find_layout(grid.top(), source.spec(table), source.settings)
        yield from read_rows(source, grid, layout)
    except UnreadableError as error:
        error.table, error.sheet = table, grid.sheet
        raise


def read_rows(source: Source, grid: Grid, layout: Layout, downloaded: bool = False) -> Iterator[Rows]:
    """Read the rows of a known layout."""
    source.warnings += layout.warnings
    return _Converter(source, grid, layout, downloaded).run()


class _Converter:
    def __init__(self, source: Source, grid: Grid, layout: Layout, downloaded: bool) -> None:
        self.source, self.grid, self.layout, self.downloaded = source, grid, layout, downloaded
        self.columns = [one for one in layout.spec.columns if one.name in layout.places and one.name != "period"]
        self.numeric = [one.name for one in self.columns if one.sql_type in _NUMERIC]
        self.moments = MomentReader(source.options.date_order, self._chunks)
        self.timing = Timing(source, layout, self.moments)
        self.numbers = Numbers(layout.header.delimiter, source.options.decimal, self._number_cells, source.warnings)

    def run(self) -> Iterator[Rows]:
        held = []
        for cells in self._chunks():
            times = self.timing.read(cells)
            if (waits := self.timing.needs_whole_day(times)).any():
                held.append(cells.filter(waits))
                cells = cells.filter(~waits)
                times = self.timing.read(cells)
            if len(cells):
                yield from self._convert(cells, times)
        if held:
            cells = pa.concat_tables(held, promote_options="default")
            yield from self._convert(cells, self.timing.read(cells))
        self.source.warnings += sorted(self.moments.notes)

    def _chunks(self) -> Iterator[pa.Table]:
        """Go through the rows, less the empty ones and any repeats of the header."""
        words = pa.array([word.strip().lower() for word in self.source.options.blank_words], TEXT)
        for cells in self.grid.body(self.layout):
            for name in self.layout.places if len(words) else ():
                if cells[name].type == TEXT:
                    blank = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells[name])), words)
                    cells = with_column(cells, name, pc.if_else(blank, None, cells[name]))
            if len(cells := self._without_filler(cells)):
                yield cells

    def _without_filler(self, cells: pa.Table) -> pa.Table:
        suspects, rest = np.arange(len(cells)), cells
        for name, place in self.layout.places.items():
            filler = rest[name].is_null()
            if rest[name].type == TEXT:
                text = pc.utf8_trim_whitespace(rest[name])
                filler = pc.or_kleene(
                    filler, pc.or_(pc.equal(text, ""), pc.equal(text, self.layout.header.cells[place].strip()))
                )
            if not len(suspects := suspects[flags_of(filler)]):
                return cells
            rest = cells.take(suspects)
        kept = np.ones(len(cells), dtype=bool)
        kept[suspects] = flags_of(rest["misfit"].is_valid()) if "misfit" in rest.column_names else False
        return cells.filter(kept)

    def _number_cells(self) -> Iterator[pa.Array]:
        return (cells[name] for cells in self._chunks() for name in self.numeric if cells[name].type == TEXT)

    def _convert(self, cells: pa.Table, times: Times) -> list[Rows]:
        data = cells.select(["source_row"])
        rows = Rows(self.layout.spec.name, data, self.grid.sheet, self.downloaded, self.layout.own_words)
        self._reject_misfits(rows, cells)
        self.timing.put_day(rows, times)
        for name in ("valid_from", "valid_to"):
            if name in self.layout.places:
                self._put_validity(rows, cells, name)
        self.numbers.put(rows, {name: cells[name].combine_chunks() for name in self.numeric})
        for column in self.columns:
            if column.sql_type == "INTEGER":
                _make_whole(rows, column.name)
            elif column.sql_type not in _NUMERIC:
                put_label(rows, column, cells[column.name].combine_chunks(), self.source)
        if "unended" in cells.column_names:
            message = "its last line has no line break, so check that the last cell is not cut off"
            rows.warn(flags_of(cells["unended"]), message)
        self._apply_currency(rows)
        fitted = self.timing.place(rows, times)
        for one in fitted:
            self._apply_units(one, resampled=one is not rows)
        return fitted

    def _reject_misfits(self, rows: Rows, cells: pa.Table) -> None:
        if "misfit" not in cells.column_names:
            return
        misfit = cells["misfit"]
        remedy = "Add the missing cells, or put quotes around one that holds the delimiter, such as a decimal comma."
        rows.reject(flags_of(misfit.is_valid()), None, "{}", remedy, misfit)

    def _put_validity(self, rows: Rows, cells: pa.Table, name: str) -> None:
        # Tables of standing facts often end with 9999-12-31.
        endless = pc.match_substring(cells[name].cast(TEXT), "9999")
        found = self.moments.read(pa.table({name: pc.if_else(endless, None, cells[name])}), name)
        found.reject_errors(rows, name, undated=True)
        bare = (found["day"] == NO_DAY) & (found["minute"] != NONE)
        rows.reject(bare, name, "'{}' has no date", "Give a day.", found.cells, undated=True)
        rows.put(name, as_days(found["day"]))

    def _apply_currency(self, rows: Rows) -> None:
        market = self.source.settings.currency
        for name in self.numeric:
            stated = self.layout.units[name].currency
            if stated in (None, market.upper()):
                continue
            if rows.table != "orders" or stated != self.layout.units["price"].currency:
                remedy = "Convert it. If the header is wrong, map it under [columns] in market.toml."
                cause = f"the header says {stated}, and the market's currency is {market}"
                raise UnreadableError(cause, remedy, self.layout.header.row, name)
            given = rows.data["currency"] if "currency" in rows else pa.nulls(len(rows), TEXT)
            rows.put("currency", given.fill_null(stated))

    def _apply_units(self, rows: Rows, resampled: bool) -> None:
        for name in self.numeric:
            unit, factor = self.layout.units[name], np.full(len(rows), self.layout.units[name].scale)
            if unit.is_energy:
                day = day_numbers(rows.data, "day")
                minutes = period_lengths(np.maximum(day, 0), self.source.settings)
                unknown = (day == NO_DAY) & isinstance(self.source.settings.period_minutes, dict)
                rows.reject(
                    unknown | resampled, name, "energy is read only for one of the market's periods", "Give MW."
                )
                rows.warn(minutes != 60, f"{name} is given as energy, and is divided by the period's length")
                factor *= 60 / minutes
            if unit.scale != 1 or (factor != 1).any():
                with np.errstate(over="ignore"):  # too large a number is refused later
                    rows.put(name, pa.array(np.round(rows.data[name].to_numpy() * factor, 9), from_pandas=True))


def _make_whole(rows: Rows, name: str) -> None:
    values = rows.data[name]
    broken = flags_of(pc.or_(pc.not_equal(pc.floor(values), values), pc.greater(pc.abs(values), 1e9)))
    rows.reject(broken, name, "{} is not a whole number below a billion", "Correct it.", values)
    rows.put(name, pc.if_else(broken, None, values).cast(pa.int64()))
