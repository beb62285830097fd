"""Autumn's hour comes twice, and a time with no offset does not say which it means."""

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Ints
from market_core.tables.ids import CONTENT
from market_io.readers.parsing.clock import Readings
from market_io.readers.rows import TEXT, Rows
from schemas.inputs import INPUT_TABLES

_CAUSE = "this time comes twice, as the clocks go back, and the rows do not show which is meant"
_REMEDY = 'Add UTC offsets or number the periods, or set input.repeated_hour = "in_order", "first" or "second".'


def choose_hour(rows: Rows, timed: Flags, day: Ints, start: Readings, how: str | None, column: str) -> Ints:
    """Give each row's moment, of its two readings. The rows hold the whole day, in the file's order."""
    first, second, twice = *start, timed & start.repeated
    if not twice.any() or how in ("first", "second"):
        return np.where(twice & (how == "second"), second, first)
    key = [name for name in INPUT_TABLES[rows.table].key if name != "period"]
    keyed = not any(name in CONTENT and (name not in rows or rows.data[name].null_count) for name in key)
    who = identities(rows, key, day)
    turn, size = _turns(who, first, timed)
    if how == "in_order" and not (keyed and (size[twice] == 2).all()):
        labels = [name for name in rows.data.column_names if rows.data[name].type == TEXT and name not in CONTENT]
        turn, size = _turns(identities(rows, labels, day), first, timed)
    moments = np.where(twice & (turn * 2 >= size), second, first)
    unsure = twice & (size % 2 == 1)
    if how is None:
        unsure = twice & ((size != 2) | (not keyed) | ~_in_time_order(who, moments, timed, twice, day))
        rows.warn(twice & ~unsure, "the hour that comes twice is told apart by the order of its rows")
    rows.reject(unsure, column, _CAUSE, _REMEDY)
    return moments


def identities(rows: Rows, columns: list[str], also: Ints | Flags) -> Ints:
    """Number the distinct combinations of these columns and one more value."""
    frame = pd.DataFrame({name: rows.data[name].to_pandas() for name in columns if name in rows} | {"also": also})
    return np.asarray(frame.groupby(list(frame.columns), dropna=False, sort=False).ngroup())


def _turns(who: Ints, moments: Ints, timed: Flags) -> tuple[Ints, Ints]:
    """Number the rows of one identity and clock time, and count them."""
    groups = pd.Series(moments).groupby([who, moments, timed], sort=False)
    return groups.cumcount().to_numpy(), groups.transform("size").to_numpy()


def _in_time_order(who: Ints, moments: Ints, timed: Flags, twice: Flags, day: Ints) -> Flags:
    """Flag the days on which each identity's rows run forward in time, and some show it beyond the repeated hour."""
    places = np.flatnonzero(timed)
    order = places[np.argsort(who[places], kind="stable")]
    same, later = np.diff(who[order]) == 0, order[1:]
    backward = same & (np.diff(moments[order]) <= 0)
    telling = same & (twice[later] != twice[order[:-1]])
    return np.isin(day, day[later[telling]]) & ~np.isin(day, day[later[backward]])
