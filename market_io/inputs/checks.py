"""Hold a reader's rows against their table's pandera model, many days at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.inputs.frames import to_series
from market_io.readers.rows import NO_DAY, TEXT, Rows, as_date, day_numbers, flags_of
from schemas.calendar import period_count
from schemas.inputs import INPUT_TABLES
from schemas.model_checks import cell_breaches, is_within_bounds
from schemas.settings import Settings
from schemas.table import Column, TableSpec

# Volumes are summed as whole kilowatts in 64 bits, and no market comes near either bound.
_MOST_MW, _MOST_MONEY = 1e9, 1e15
_NUMBERS = ("DOUBLE", "INTEGER")


def check_rows(rows: Rows, settings: Settings) -> None:
    """Fill in defaults, and reject the cells that the model or the calendar forbids."""
    if (spec := INPUT_TABLES.get(rows.table)) is None:  # a reader's own rows, which it checks itself
        return
    _check_time(rows, spec, settings)
    columns = [column for column in spec.columns if column.name != "period"]
    for column in columns:
        if column.default is not None:
            default = pa.scalar(column.default, TEXT if column.sql_type == "VARCHAR" else None)
            given = column.name in rows
            rows.put(column.name, rows.data[column.name].fill_null(default) if given else pa.repeat(default, len(rows)))
    present = [column for column in columns if column.name in rows]
    for column in present:
        if plainly_passes(spec, column, values := rows.data[column.name]):
            continue
        _check_size(rows, column)
        for breach in cell_breaches(spec, column, to_series(values, column)):
            flags = np.zeros(len(rows), dtype=bool)
            flags[breach.rows] = True
            rows.reject(flags, column.name, breach.cause.format_map({column.name: "{}"}), breach.remedy, values)


def plainly_passes(spec: TableSpec, column: Column, values: pa.ChunkedArray) -> bool:
    """Screen a column by its extremes or its few words, so that a clean file needs no pandas."""
    checks = spec.schema.columns[column.name].checks
    if values.null_count and not column.nullable:
        return False
    if values.null_count == len(values) or not (checks or column.sql_type in _NUMBERS):
        return True
    if column.choices and len(checks) == 1:
        return set(pc.unique(values).drop_null().to_pylist()) <= set(column.choices)
    if column.sql_type not in _NUMBERS:
        return False
    numbers = values.drop_null().to_numpy()
    lowest, highest = numbers.min(), numbers.max()  # NaN if any is
    return bool(max(-lowest, highest) <= size_limit(column) and is_within_bounds(spec, column, lowest, highest))


def _check_time(rows: Rows, spec: TableSpec, settings: Settings) -> None:
    day, first, last = (day_numbers(rows.data, name) for name in ("day", "valid_from", "valid_to"))
    if spec.has_day and not spec.any_time:
        rows.reject((day == NO_DAY) & ~rows.undated, "day", "it is blank", "Give each row its day.", undated=True)
    rows.reject((last != NO_DAY) & (first > last), "valid_to", "it is before valid_from", "Swap them.", undated=True)
    if "period" not in rows:
        return
    period = rows.data["period"]
    if not spec.any_time and period.null_count:
        blank = flags_of(period.is_null()) & ~rows.undated & ~rows.faulty_in("timestamp")
        rows.reject(blank, "period", "it is blank", "Give each row its period.")
    numbers = period.fill_null(1).to_numpy()
    rows.reject(numbers < 1, "period", "{} is below 1", "Periods count from 1, which starts at midnight.", period)
    days = day[:1] if day.min() == day.max() else pc.unique(pa.array(day)).to_numpy()
    counts = np.array([_periods(int(number), settings) for number in days])
    for count in np.unique(counts[counts < numbers.max()]):
        beyond = np.isin(day, days[counts == count]) & (numbers > count)
        remedy = "Check the row, and timezone and period_minutes in market.toml."
        rows.reject(beyond, "period", f"period {{}} is beyond the day, which has {count} periods", remedy, period)


def _periods(day: int, settings: Settings) -> int:
    if day == NO_DAY:
        lengths = settings.period_minutes
        return 25 * 60 // int(min(lengths.values()) if isinstance(lengths, dict) else lengths)
    return period_count(as_date(day), settings.timezone, settings.minutes_on(as_date(day)))


def size_limit(column: Column) -> float:
    """Give the largest magnitude that a number in a column may have."""
    return _MOST_MW if column.unit == "MW" or column.sql_type == "INTEGER" else _MOST_MONEY


def _check_size(rows: Rows, column: Column) -> None:
    if column.sql_type in _NUMBERS:
        most = size_limit(column)
        values = rows.data[column.name]
        beyond = flags_of(pc.invert(pc.less_equal(pc.abs(values), pa.scalar(most).cast(values.type))))
        rows.reject(beyond, column.name, f"{{}} is past the limit of {most:g}", "Check its unit.", values)
