"""An outage: the unit offers nothing in any stage, its duties lapse, and its sold positions are bought back."""

from itertools import product

import numpy as np
import pandas as pd

from market_core.arrays import round_mw
from market_core.changes.rows import Tables, in_periods, unit_of, with_added
from market_core.wording import describe_periods
from schemas.rules.changes import BUY_BACK, Change
from schemas.rules.day import DayRules

# Every other table that has a unit and a period holds the unit's offers or duties.
_NOT_OFFERS = ("positions", "availability")


def take_out(tables: Tables, change: Change, number: int, rules: DayRules) -> tuple[Tables, list[str]]:
    """Give the tables that an outage alters."""
    altered, warnings = {}, []
    for name, rows in tables.items():
        if name not in _NOT_OFFERS and len(rows) and {"unit", "period"} <= set(rows):
            lapsed = in_periods(rows, change) & unit_of(rows).isin(change.outage)
            if lapsed.any():
                altered[name] = rows[~lapsed].reset_index(drop=True)

    positions = tables["positions"]
    sold = in_periods(positions, change) & positions["unit"].isin(change.outage) & (positions["side"] == "sell")
    if sold.any():
        altered["positions"] = positions.assign(price=positions["price"].mask(sold))  # with no price, it cannot move
        traded = positions["period"].isin(_traded_periods(tables, rules))
        buy_backs = _buy_backs(positions[sold & traded])
        altered["orders"] = with_added(altered.get("orders", tables["orders"]), buy_backs, number)
        warnings += [
            f"Unit {unit} is out, but there is no auction in {describe_periods(rows['period'].to_numpy())} in which to "
            "buy back what it sold. Those positions still count as delivered: lower them with a change to `positions`."
            for unit, rows in positions[sold & ~traded].groupby("unit")
        ]

    if rules.dam.supply == "units":
        plants = tables["units"]["unit"][tables["units"]["unit"].isin(change.outage)].tolist()
        periods = [period for period in range(1, rules.period_count + 1) if period in (change.periods or [period])]
        altered["availability"] = unavailable(tables["availability"], plants, periods, number)
    return altered, warnings


def unavailable(availability: pd.DataFrame, units: list[str], periods: list[int], number: int) -> pd.DataFrame:
    """Give these units a share of 0 in these periods, in place of their own rows."""
    replaced = availability["unit"].isin(units) & availability["period"].isin(periods)
    zeros = pd.DataFrame(product(periods, units), columns=["period", "unit"]).assign(share=0.0)
    return with_added(availability[~replaced], zeros, number) if len(zeros) else availability


def _traded_periods(tables: Tables, rules: DayRules) -> np.ndarray:
    load = tables["load"]
    builds = (rules.dam.supply, rules.dam.demand) == ("units", "load_forecast")
    return np.union1d(tables["orders"]["period"], load["period"][load["forecast_mw"].notna() & builds])


def _buy_backs(sold: pd.DataFrame) -> pd.DataFrame:
    sold = sold.assign(volume_mw=round_mw(sold["volume_mw"].to_numpy()))
    totals = sold.groupby(["period", "zone", "unit"], as_index=False)["volume_mw"].sum().round(3)
    zone = (":" + totals["zone"]).where(totals.duplicated(["period", "unit"], keep=False), "")
    return totals.assign(order_id=BUY_BACK + totals["unit"] + zone, side="buy")[totals["volume_mw"] > 0]
