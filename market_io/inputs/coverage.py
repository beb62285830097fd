"""Which periods each series of a table has, such as a border's capacity or a zone's sell orders."""

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Ints
from market_io.inputs.index import ALL_PERIODS, SEPARATOR, TOO_MANY, Coverage
from schemas.table import TableSpec

_MOST_SERIES = 500  # more would slow every start, and so many come and go by nature
_MOST_PERIODS = 100


def add_coverage(coverage: Coverage, rows: pa.Table, spec: TableSpec) -> None:
    """Add the series that some rows of one day have, and the periods of each."""
    series, names = _number_series(rows, spec.series)
    period = np.zeros(len(rows), dtype=np.int64)
    if "period" in rows.column_names:
        period = rows["period"].fill_null(0).to_numpy().clip(0, _MOST_PERIODS)
    if TOO_MANY in coverage or len({*names, *(name.rpartition(SEPARATOR)[0] for name in coverage)}) > _MOST_SERIES:
        periods = _periods(np.zeros_like(series), period, 1, slice(None))[0]
        for held in coverage.values():
            periods |= held
        coverage.clear()
        coverage[TOO_MANY] = periods
        return
    filled: dict[str, Flags | slice] = {"": slice(None)}
    for column in () if spec.bids or spec.blank_is_zero or not spec.has_day else spec.columns:
        if column.nullable and column.sql_type == "DOUBLE" and column.name in rows.column_names:
            filled[column.name] = np.asarray(rows[column.name].is_valid())
    for value, chosen in filled.items():
        for name, periods in zip(names, _periods(series, period, len(names), chosen), strict=True):
            if periods:
                coverage[name + SEPARATOR + value] = coverage.get(name + SEPARATOR + value, 0) | periods


def _number_series(rows: pa.Table, columns: tuple[str, ...]) -> tuple[Ints, list[str]]:
    """Give each row's place among the series, and their names."""
    series = np.zeros(len(rows), dtype=np.int64)
    names: list[list[str]] = [[]]
    for column in columns:
        if column not in rows.column_names:
            names = [[*name, ""] for name in names]
            continue
        coded = rows[column].combine_chunks().dictionary_encode(null_encoding="encode")
        words = ["" if word is None else str(word) for word in coded.dictionary.to_pylist()]
        series = series * len(words) + coded.indices.to_numpy()
        found = np.flatnonzero(np.bincount(series)) if len(names) * len(words) <= len(rows) else np.unique(series)
        series = series if len(found) == len(names) * len(words) else np.searchsorted(found, series)
        names = [[*names[pair // len(words)], words[pair % len(words)]] for pair in found.tolist()]
    return series, [SEPARATOR.join(name) for name in names]


def _periods(series: Ints, period: Ints, count: int, chosen: Flags | slice) -> list[int]:
    """Give each series' periods as bits. A blank period, here 0, stands for all."""
    present = np.zeros((count, _MOST_PERIODS + 1), dtype=bool)
    present[series[chosen], period[chosen]] = True
    bits = (int.from_bytes(row.tobytes(), "little") for row in np.packbits(present, axis=1, bitorder="little"))
    return [ALL_PERIODS if periods & 1 else periods for periods in bits]
