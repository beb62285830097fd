"""Hold the library's DataFrames against the same models and row rules as input files."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from market_core.tables.rows import InputRows
from schemas.conditions import DottedSettings
from schemas.errors import MOST_FAULTS_SHOWN, Fault, InputError, MarketError
from schemas.input_rules import Breach, find_breaches
from schemas.inputs import INPUT_TABLES
from schemas.model_checks import cell_breaches, has_table_checks, is_within_bounds, table_breaches
from schemas.table import ARROW_TYPES, Column


class _ModelColumns:
    """A library table as the row rules see it: its model's columns as Arrow arrays, each made when it is asked for."""

    def __init__(self, rows: InputRows) -> None:
        self.rows, self.spec = rows, INPUT_TABLES[rows.name]
        self._columns = {column.name: column for column in self.spec.columns}
        self._arrays: dict[str, pa.ChunkedArray] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> pa.ChunkedArray:
        if name not in self._arrays:
            column, values = self._columns[name], self._convert(self._columns[name])
            self._arrays[name] = pa.chunked_array(
                [values if column.default is None else values.fill_null(column.default)]
            )
        return self._arrays[name]

    def breaches(self) -> Iterator[Breach]:
        """Apply the model's pandera checks."""
        for column in self.spec.columns:
            if column.name != "period" and not self._plainly_passes(column):
                yield from cell_breaches(self.spec, column, self[column.name].to_pandas())
        if has_table_checks(self.spec):
            yield from table_breaches(self.spec, pa.table({name: self[name] for name in self._columns}).to_pandas())

    def fault(self, breach: Breach, at: int) -> Fault:
        """Spell out a breach for one of its rows."""
        row = {name: self[name][breach.rows[at]].as_py() for name in self._columns}
        other = "" if breach.others is None else "{}, row {}".format(*self.rows.source(breach.others[at]))
        return Fault(*breach.in_words(row, other), *self.rows.source(breach.rows[at]), breach.column)

    def _plainly_passes(self, column: Column) -> bool:
        """Screen a column by its extremes or its few words, since a pandera check of every cell is slow."""
        if not column.optional:
            self.rows.require(column.name)
        if not self.rows.has(column.name):
            return True
        may_be_blank, checks = column.nullable or column.optional, self.spec.schema.columns[column.name].checks
        if column.sql_type in ("DOUBLE", "INTEGER"):
            values = self.rows.raw_numbers(column.name)
            lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
            if np.isinf(lowest) or np.isinf(highest):
                self.rows.numbers(column.name, np.nan)  # which refuses them
            within = np.isnan(lowest) or is_within_bounds(self.spec, column, lowest, highest)
            return bool(within and (may_be_blank or not np.isnan(values.min())))
        if not may_be_blank and self[column.name].null_count:
            return False
        if column.choices and len(checks) == 1:
            return set(self.rows.labels(column.name, required=False).names.to_pylist()) <= set(column.choices)
        return not checks

    def _convert(self, column: Column) -> pa.Array:
        if not self.rows.has(column.name):
            return pa.nulls(len(self), ARROW_TYPES[column.sql_type])
        if column.sql_type == "VARCHAR":
            return self.rows.text(column.name, required=False)
        if column.sql_type == "BOOLEAN":
            return pa.array(
                self.rows.flags(column.name, default=False), mask=self.rows.frame[column.name].isna().to_numpy()
            )
        return pa.array(self.rows.raw_numbers(column.name).astype(np.float64, copy=False), from_pandas=True)


def check_tables(*tables: InputRows, settings: DottedSettings | None = None) -> None:
    """Hold a day's tables against their models and row rules, as input files are, and raise the first that fails.

    Args:
        tables: Every input table that the caller takes, even one with no rows, under its own name and cut to the day.
            Rules that compare rows of a standing table need its periods spelled out.
        settings: Those that the rules consult, by dotted name: `currency`, `dam.price_floor` and `dam.price_cap`.
    """
    given = {rows.name: _ModelColumns(rows) for rows in tables if len(rows)}
    of_models = (breach for columns in given.values() for breach in columns.breaches())
    for breach in chain(of_models, find_breaches(given, settings or {}, [rows.name for rows in tables])):
        if not breach.is_warning:
            faults = [given[breach.table].fault(breach, at) for at in range(min(len(breach.rows), MOST_FAULTS_SHOWN))]
            raise MarketError(str(faults[0])) if breach.is_infeasible else InputError(faults, len(breach.rows))
