"""Fit timed rows to the market's periods. A finer series is averaged and a coarser one repeated, with a warning."""

from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints, count_within
from market_io.readers.parsing.clock import locate
from market_io.readers.rows import Rows, as_days, day_numbers, flags_of
from schemas.inputs import INPUT_TABLES
from schemas.settings import Settings

_GRAIN = 5  # minutes; every start and length must be a multiple
_MOST_GRAINS = 20_000_000
_CHECK = "Check the row, and timezone and period_minutes in market.toml."


def is_series(table: str) -> bool:
    """Tell the tables that hold one level per period. Bids are for a period of their own and cannot be averaged."""
    return "period" in INPUT_TABLES[table].key and not INPUT_TABLES[table].bids


def has_no_value(rows: Rows, or_zero: bool = False) -> Flags:
    """Flag the rows in which every number is blank, or else 0."""
    columns = INPUT_TABLES[rows.table].columns
    numbers = [column.name for column in columns if column.sql_type == "DOUBLE" and column.name in rows]
    blank = [
        flags_of(pc.equal(rows.data[name].fill_null(0), 0) if or_zero else rows.data[name].is_null())
        for name in numbers
    ]
    return np.all(blank, axis=0) if blank else np.zeros(len(rows), dtype=bool)


def fit_to_periods(
    rows: Rows, timed: Flags, start: Ints, length: Ints, settings: Settings, column: str, ramp_is_a_rate: bool = False
) -> list[Rows]:
    """Give the timed rows their `day` and `period`, from their start in UTC and their length, both in minutes.

    Rows that are no single period are dropped, and what they come to is given as further rows. A ramp is for
    one period, so it cannot be spread over others unless it is a rate, such as MW an hour.
    """
    day, elapsed, minutes = locate(np.where(timed, start, start[timed][0]), settings)
    rows.put("day", as_days(np.where(timed, day, day_numbers(rows.data, "day"))))
    others = rows.data["period"] if "period" in rows else None
    rows.put("period", pc.if_else(timed, elapsed // minutes + 1, others))
    misfit = timed & ((elapsed % minutes != 0) | (length != minutes)) & ~rows.dropped
    if not misfit.any():
        return [rows]
    if is_series(rows.table):
        refused = misfit & ((start % _GRAIN != 0) | (length % _GRAIN != 0))
        if "ramp_mw" in rows and not ramp_is_a_rate:
            refused |= misfit & flags_of(rows.data["ramp_mw"].is_valid())
    else:
        refused = misfit
    for period in np.unique(minutes[refused]):
        own = refused & (minutes == period)
        rows.reject(own & (elapsed % period != 0), column, f"no period of {period} minutes starts at this time", _CHECK)
        cause = f"the row is for {{}} minutes, and the market's periods last {period}"
        rows.reject(own, column, cause, _CHECK, pa.array(length))
    misfit &= ~rows.faulty
    return [rows, _resample(rows, misfit, start, length, settings, column)] if misfit.any() else [rows]


def spread_over_periods(rows: Rows, counts: Ints, settings: Settings) -> list[Rows]:
    """Replace the rows that hold for several periods, from their `period` on, by further rows for each."""
    if not (spans := (counts > 1) & ~rows.faulty).any():
        return []
    rows.dropped |= spans
    places = np.repeat(np.flatnonzero(spans), counts[spans])
    spread = replace(rows, data=rows.data.take(places), warnings=[], origins=None)
    spread.put("period", pc.add(spread.data["period"], count_within(counts[spans])))
    spread.minutes_given = counts[places].astype(np.float64) * settings.minutes_on(date.max)
    return [spread]


def _resample(rows: Rows, misfit: Flags, start: Ints, length: Ints, settings: Settings, column: str) -> Rows:
    spec = INPUT_TABLES[rows.table]
    identity = [name for name in (*spec.key, "valid_from", "valid_to") if name in rows and name != "period"]
    values = [name for name in spec.column_names if name in rows and name not in spec.key]
    labels = [name for name in values if pa.types.is_large_string(rows.data[name].type)]
    identity, values = identity + labels, [name for name in values if name not in labels]
    grain = int(np.gcd.reduce(np.concatenate(([15], start[misfit], length[misfit]))))
    counts = np.where(misfit, length // grain, 0)
    if counts.sum() > _MOST_GRAINS:
        rows.reject(misfit, column, "the rows span more periods than the limit", "Split the file.")
        counts[:] = 0
    places = np.repeat(np.arange(len(rows)), counts)
    moments = start[places] + grain * count_within(counts)
    day, elapsed, minutes = locate(moments, settings)
    grains = rows.data.select([*identity, *values, "source_row"]).take(places)
    extra = {"day": as_days(day), "period": elapsed // minutes + 1, "moment": moments, "due": minutes // grain}
    for name, cells in (extra | {"length": length[places]}).items():
        grains = grains.append_column(name, pa.array(cells))
    sums = [("source_row", "min"), ("moment", "count"), ("moment", "count_distinct"), ("length", "max")]
    sums += [("length", "min")]
    sums += [(name, how) for name in values for how in ("mean", "count")]
    groups = grains.group_by([*identity, "day", "period", "due"], use_threads=False).aggregate(sums)
    rows.dropped |= misfit
    data = groups.select([*identity, "day", "period"]).append_column("source_row", groups["source_row_min"])
    fitted = replace(rows, data=data, warnings=[], origins=None)
    shortest, longest = (groups[name].to_numpy() for name in ("length_min", "length_max"))
    fitted.minutes_given = np.where(shortest == longest, longest, np.nan)
    _take_means(fitted, groups, {name: rows.data[name].type for name in values}, grain, column)
    return fitted


def _take_means(fitted: Rows, groups: pa.Table, values: dict[str, pa.DataType], grain: int, column: str) -> None:
    due, given, distinct, length = (
        groups[name].to_numpy() for name in ("due", "moment_count", "moment_count_distinct", "length_max")
    )
    fitted.reject(given > distinct, column, "another row covers the same time", "Remove one.")
    partial, empty = distinct < due, np.ones(len(fitted), dtype=bool)
    for name, kind in values.items():
        count = groups[f"{name}_count"].to_numpy()
        mean = pc.if_else(count >= due, pc.round(groups[f"{name}_mean"], 9), None)
        fitted.put(name, (pc.ceil(mean) if pa.types.is_integer(kind) else mean).cast(kind))
        partial, empty = partial | ((count > 0) & (count < due)), empty & (count < due)
    if fitted.downloaded:
        fitted.dropped |= empty & ~fitted.faulty
        fitted.warn(partial, "periods that the series covers only in part are left out")
    else:
        fitted.reject(partial, column, "the rows cover only part of this period, so it has no mean", _CHECK)
    for step, period in np.unique(np.stack((length, due * grain)), axis=1).T:
        verb = "repeated" if step > period else "averaged"
        message = f"its {step}-minute values are {verb} for the market's {period}-minute periods"
        fitted.warn((length == step) & (due * grain == period), message)
