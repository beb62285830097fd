"""Choosing the rows of one table that a change names, and editing them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from market_core.arrays import Flags
from schemas.errors import Fault, InputError
from schemas.rules.changes import CHANGE_SOURCE, Cell, Change, show_value

Tables = Mapping[str, pd.DataFrame]

# 30 x 1.2 must tie with 36, though the floats differ in the last place.
DECIMALS = 9


def refusal(change: Change, cause: str, remedy: str) -> InputError:
    """Give the error for a change that cannot be made."""
    return InputError([Fault(f"the change `{change}` {cause}", remedy)])


def unit_of(rows: pd.DataFrame) -> pd.Series:
    """Give each row's unit. An order or offer that names none is its own unit."""
    own_id = rows.get("order_id", rows.get("offer_id"))
    return rows["unit"] if own_id is None else rows["unit"].fillna(own_id)


def in_periods(rows: pd.DataFrame, change: Change) -> Flags:
    """Flag the rows that lie in the change's periods."""
    return np.isin(rows["period"], change.periods) if change.periods else np.ones(len(rows), dtype=bool)


def chosen_rows(rows: pd.DataFrame, change: Change, units: pd.DataFrame) -> Flags:
    """Flag the rows that a change's `periods` and `where` choose. Where a row has no value, its unit's counts."""
    chosen = in_periods(rows, change)
    for column, values in change.where.items():
        cells = unit_of(rows) if column == "unit" else rows.get(column, pd.Series(np.nan, rows.index))
        matches = _among(cells, values)
        if column in units and "unit" in rows:
            fitting = units["unit"][_among(units[column], values)]
            matches = matches | (cells.isna() & unit_of(rows).isin(fitting)).to_numpy()
        chosen &= matches
    return chosen


def edited(rows: pd.DataFrame, chosen: Flags, change: Change) -> pd.DataFrame:
    """Drop the chosen rows, or scale, add and set their cells, in that order. Only `set` fills a blank."""
    if change.drop:
        return rows[~chosen].reset_index(drop=True)
    new = {}
    for column in (name for name in change.scale | change.add if name in rows):
        numbers = rows[column].astype(float) * change.scale.get(column, 1.0) + change.add.get(column, 0.0)
        new[column] = numbers.round(DECIMALS) + 0.0
    new |= {column: _as_cells(value, rows[column]) for column, value in change.set.items()}
    if "price" in new and "price_end" in rows and "price_end" not in new:
        stretch = 1.0 if "price" in change.set else change.scale.get("price", 1.0)
        new["price_end"] = (new["price"] + stretch * (rows["price_end"] - rows["price"])).round(DECIMALS)
    if "volume_mw" in new and "min_volume_mw" in rows and "min_volume_mw" not in new:
        new["min_volume_mw"] = rows["min_volume_mw"].clip(upper=new["volume_mw"])
    return rows.assign(**{column: _merged(rows[column], cells, chosen, change) for column, cells in new.items()})


def with_added(rows: pd.DataFrame, added: pd.DataFrame, number: int) -> pd.DataFrame:
    """Append rows, which name the change with this number as their source. Columns that they lack are blank."""
    if added.empty:
        return rows
    added = added.assign(source_file=CHANGE_SOURCE, source_row=number).reindex(columns=rows.columns)
    return pd.concat([rows, added.astype(rows.dtypes)], ignore_index=True)


def _among(cells: pd.Series, values: tuple[Cell, ...]) -> Flags:
    wanted = values if pd.api.types.is_numeric_dtype(cells) else [show_value(value) for value in values]
    return np.asarray(cells.isin(wanted), dtype=bool)


def _as_cells(value: Cell, like: pd.Series) -> pd.Series:
    if value == "":
        return pd.Series(None, like.index, dtype=like.dtype)
    return pd.Series(value if pd.api.types.is_numeric_dtype(like) else show_value(value), like.index)


def _merged(old: pd.Series, new: pd.Series, chosen: Flags, change: Change) -> pd.Series:
    if pd.api.types.is_integer_dtype(old) and (new[chosen].dropna() % 1 != 0).any():
        raise refusal(change, f"leaves a fraction in {old.name}", "It must be a whole number.")
    return old.mask(chosen, new.where(chosen, old).astype(old.dtype))
