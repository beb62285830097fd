"""Read a table's numbers, and bring them from the units that it states to ours."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Floats
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.parsing.clock import period_lengths
from market_io.readers.parsing.fuels import price_fuels_by_heat
from market_io.readers.parsing.labels import as_text
from market_io.readers.parsing.numbers import Numbers, roughly
from market_io.readers.parsing.units import HEAT_CONTENT, SHARES
from market_io.readers.rows import NO_DAY, TEXT, Rows, as_number, day_numbers, flags_of
from market_io.readers.source import Source, UnreadableError
from market_io.readers.wider_words import PRICE_UNIT, VOLTAGE

_FAR_FUTURE = date(2101, 1, 1)
_BASE_MVA = 100
_MOST_AS_SHARES = {"efficiency": 1, "share": 1, "min_ratio": 1, "ptdf": 1, "loss": 0.1}


class Amounts:
    """Reads the numbers of one table."""

    def __init__(self, source: Source, table: PlainTable) -> None:
        self.source, self.table = source, table
        columns = [column for column in table.spec.columns if column.name in table.names and column.name != "period"]
        self.whole = [column.name for column in columns if column.sql_type == "INTEGER"]
        self.names = [column.name for column in columns if column.sql_type in ("DOUBLE", "INTEGER")]
        self.names += [HEAT_CONTENT] * (HEAT_CONTENT in table.names)
        self.numbers = Numbers(table.delimiter, source.options.decimal, self._all_cells, source.warnings)

    def put(self, rows: Rows, cells: pa.Table) -> None:
        """Add the columns of numbers to the rows."""
        self.numbers.put(rows, {name: self._cells(cells, name) for name in self.names})
        for name in self.names:
            unit = self.table.unit(name)
            if name in SHARES and not unit.is_heat_rate:
                self._put_share(rows, name, cells[name])
            elif unit.is_heat_rate:
                heat = rows.data[name].to_numpy() * unit.scale
                cause, remedy = "a heat rate of {} gives an efficiency outside 0 to 1", "Check it against its unit."
                rows.reject(heat < 1, name, cause, remedy, rows.data[name])
                _put(rows, name, 1 / np.maximum(heat, 1))
            elif unit.is_ohms:
                self._put_per_unit(rows, name, cells)
            elif unit.scale != 1:
                _scale(rows, name, unit.scale)
        for name in self.whole:
            _make_whole(rows, name)
        if rows.table == "fuel_prices":
            units = cells[PRICE_UNIT].combine_chunks() if PRICE_UNIT in self.table.names else None
            price_fuels_by_heat(rows, self.table.units, units, self.source)

    def fit_to_period(self, rows: Rows) -> None:
        """Turn energy into MW, and a ramp's rate into MW a period, once the rows have their days."""
        self._apply_currency(rows)
        for name in self.names:
            unit = self.table.unit(name)
            if not unit.is_energy and not unit.per_minutes:
                continue
            minutes = self._period_minutes(rows)
            has_value = flags_of(rows.data[name].is_valid())
            remedy = "Give each row a day, or a valid_from and valid_to within one length of period."
            cause = "its unit depends on the period's length, which changes over the days on which the row holds"
            rows.reject(np.isnan(minutes) & has_value, name, cause, remedy)
            minutes = np.nan_to_num(minutes, nan=60)
            if unit.per_minutes:
                _scale(rows, name, minutes / unit.per_minutes)
                if (minutes != unit.per_minutes).any():
                    self.source.warn(f"{name} is given as a rate, and is multiplied by the period's length")
            else:
                minutes = minutes if rows.minutes_given is None else rows.minutes_given
                cause = "the period's energy is given in rows of different lengths"
                rows.reject(has_value & np.isnan(minutes), name, cause, "Give MW.")
                rows.warn(
                    (minutes != 60) & ~rows.dropped, f"{name} is given as energy, and is divided by the period's length"
                )
                _scale(rows, name, 60 / np.nan_to_num(minutes, nan=60))

    def _period_minutes(self, rows: Rows) -> Floats:
        """Give the length of each row's periods, or NaN where it changes while the row holds."""
        day, first, last = (day_numbers(rows.data, name) for name in ("day", "valid_from", "valid_to"))
        first = np.where(day != NO_DAY, day, np.maximum(first, 0))
        last = np.where(day != NO_DAY, day, np.where(last == NO_DAY, as_number(_FAR_FUTURE), last))
        at_first, at_last = (period_lengths(days, self.source.settings) for days in (first, last))
        return np.where(at_first == at_last, at_first, np.nan)

    def _cells(self, cells: pa.Table, name: str) -> pa.Array:
        column = cells[name].combine_chunks()
        return pc.replace_substring_regex(column, r"\s*%\s*$", "") if name in SHARES and column.type == TEXT else column

    def _all_cells(self) -> Iterator[pa.Array]:
        return (
            self._cells(cells, name) for cells in self.table.chunks() for name in self.names if cells[name].type == TEXT
        )

    def _put_share(self, rows: Rows, name: str, cells: pa.ChunkedArray) -> None:
        """A cell such as 38% is per cent, and so is a column headed so. Other numbers are shares of 1."""
        marked = flags_of(pc.match_substring(cells, "%")) if cells.type == TEXT else np.zeros(len(rows), dtype=bool)
        per_cent = marked | (self.table.unit(name).per_cent and name not in self._shares_of_one)
        if per_cent.any():
            _scale(rows, name, np.where(per_cent, 0.01, 1))
        if name in ("efficiency", "share"):
            values = rows.data[name]
            remedy = "If the column is in per cent, put % in its header, after a comma."
            remedy += " If it is in MW, put MW there." * (rows.table == "availability")
            rows.reject(~per_cent & (values.to_numpy() > 2), name, "{} is above 1", remedy, values)

    def _put_per_unit(self, rows: Rows, name: str, cells: pa.Table) -> None:
        """Ohms at different voltages are not on one base."""
        if VOLTAGE not in self.table.names:
            self.source.warn("reactances in ohms are right only if all are at one voltage; else add a column voltage")
            return
        given = as_text(cells[VOLTAGE].combine_chunks())
        voltage_kv = roughly(pc.replace_substring_regex(given, r"(?i)\s*(kv|кв)\s*$", ""))
        unknown = ~(voltage_kv > 0) & flags_of(rows.data[name].is_valid())
        rows.reject(unknown, VOLTAGE, "'{}' is no voltage", "Give the kV to which the reactance is referred.", given)
        _scale(rows, name, _BASE_MVA / np.where(voltage_kv > 0, voltage_kv, 1) ** 2)
        self.source.warn(f"reactances in ohms are turned into per unit of {_BASE_MVA} MVA, by each line's voltage")

    @cached_property
    def _shares_of_one(self) -> set[str]:
        """The columns headed % that hold shares of 1, as a spreadsheet's cells do that show 38% for 0.38."""
        found = set()
        for name in (name for name in _MOST_AS_SHARES if self.table.unit(name).per_cent):
            largest = (np.nanmax(roughly(cells[name].combine_chunks()), initial=0) for cells in self.table.chunks())
            if 0 < max(largest) <= (most := _MOST_AS_SHARES[name]):
                self.source.warn(
                    f"{name} is headed as per cent, but no number is above {most}, so they are read as shares of 1"
                )
                found.add(name)
        return found

    def _apply_currency(self, rows: Rows) -> None:
        market = self.source.settings.currency
        for name in self.names if rows.table != "fuel_prices" else ():
            stated = self.table.unit(name).currency
            if stated in (None, market.upper()):
                continue
            if rows.table != "orders" or stated != self.table.unit("price").currency:
                remedy = "Convert it. If the header is wrong, map it under [columns] in market.toml."
                cause = f"the header says {stated}, and the market's currency is {market}"
                raise UnreadableError(cause, remedy, self.table.header_line, name)
            given = rows.data["currency"] if "currency" in rows else pa.nulls(len(rows), TEXT)
            rows.put("currency", given.fill_null(stated))


def _scale(rows: Rows, name: str, factor: Floats | float) -> None:
    if np.any(factor != 1):
        with np.errstate(over="ignore"):  # too large a number is refused later
            _put(rows, name, rows.data[name].to_numpy() * factor)


def _put(rows: Rows, name: str, values: Floats) -> None:
    with np.errstate(over="ignore"):
        rows.put(name, pa.array(np.round(values, 9), from_pandas=True))


def _make_whole(rows: Rows, name: str) -> None:
    values = rows.data[name]
    broken = flags_of(pc.or_(pc.not_equal(pc.floor(values), values), pc.greater(pc.abs(values), 1e9)))
    rows.reject(broken, name, "{} is not a whole number below a billion", "Correct it.", values)
    rows.put(name, pc.if_else(broken, None, values).cast(pa.int64()))
