"""A change to one input table: scale, add, set or drop."""

from itertools import product

import numpy as np
import pandas as pd

from market_core.arrays import Flags
from market_core.changes.rows import Tables, chosen_rows, edited, with_added
from schemas.rules.changes import Change, show_value
from schemas.rules.day import DayRules

_PRICES = {"price", "price_end", "co2_price"}


def change_table(tables: Tables, change: Change, number: int, rules: DayRules) -> tuple[Tables, list[str]]:
    """Give the tables that a change alters, and its warnings."""
    name = str(change.table)
    rows = tables[name]
    if name == "price_limits" and change.periods and not change.drop and change.where.keys() <= {"zone"}:
        rows = _limits_in_force(rows, change, number, rules)
    chosen = chosen_rows(rows, change, tables["units"])
    if not (change.drop or change.set):
        chosen &= rows[list(change.scale | change.add)].notna().any(axis=1).to_numpy()
    if not chosen.any():
        idle = change not in rules.changes_to_built_orders
        return {}, [f"The change `{change}` finds nothing to change on this day."] * idle
    altered = {name: edited(rows, chosen, change)}
    if name == "curves":
        altered["orders"] = _steps_changed(tables, change)
    return altered, _currency_warnings(rows, chosen, change, rules.currency)


def _steps_changed(tables: Tables, change: Change) -> pd.DataFrame:
    """The stages read the orders that the curves became, so those change with them."""
    orders = tables["orders"]
    from_curves = orders["source_file"].isin(tables["curves"]["source_file"].unique()).to_numpy()
    scale = {"volume_mw" if column == "cumulative_mw" else column: factor for column, factor in change.scale.items()}
    chosen = from_curves & chosen_rows(orders, change, tables["units"])
    return edited(orders, chosen, change.model_copy(update={"scale": scale}))


def _limits_in_force(limits: pd.DataFrame, change: Change, number: int, rules: DayRules) -> pd.DataFrame:
    """Add a row for each period and zone that the change names and the table lacks, with the limit in force there."""
    periods = [period for period in change.periods if period <= rules.period_count]
    if zones := [show_value(zone) for zone in change.where.get("zone", ())]:
        given = set(zip(limits["period"], limits["zone"], strict=True))
        added = pd.DataFrame([key for key in product(periods, zones) if key not in given], columns=["period", "zone"])
    else:
        added = pd.DataFrame({"period": np.setdiff1d(periods, limits["period"])})
    for_all = limits[limits["zone"].isna()].set_index("period")
    for column in change.scale | change.add:
        setting = getattr(rules.dam, column)
        added[column] = for_all[column].reindex(added["period"]).fillna(np.nan if setting is None else setting).array
    return with_added(limits, added, number)


def _currency_warnings(rows: pd.DataFrame, chosen: Flags, change: Change, currency: str) -> list[str]:
    if "currency" not in rows or not _PRICES & (change.add.keys() | change.set.keys()):
        return []
    others = sorted(set(rows["currency"][chosen].dropna()) - {currency})
    text = f"The change `{change}` reaches prices in {', '.join(others)}, and counts in each row's own currency."
    return [text] if others else []
