"""Growth of demand: load, buy orders, and what was bought ahead."""

import pandas as pd

from market_core.changes.rows import DECIMALS, Tables, chosen_rows, edited, unit_of, with_added
from schemas.rules.changes import GROWTH, Change
from schemas.rules.day import DayRules

_BUYER = ["period", "zone", "unit"]
_LOADS = ("forecast_mw", "actual_mw")


def grow_demand(tables: Tables, change: Change, number: int, rules: DayRules) -> tuple[Tables, list[str]]:
    """Scale load and buy orders, and buy the growth of bought positions as a price taker."""
    assert change.demand is not None
    orders, positions, load, units = (tables[name] for name in ("orders", "positions", "load", "units"))
    bids = chosen_rows(orders, change, units) & (orders["side"] == "buy").to_numpy()
    bought = positions[chosen_rows(positions, change, units) & (positions["side"] == "buy")]
    if change.where.keys() <= {"zone"}:
        loads = chosen_rows(load, change, units)
        load = edited(load, loads, _scaling(change, _LOADS))
    else:  # only some buyers grow, so their zones' load moves by as many megawatts as they do
        demand_mw = pd.concat([orders[bids], bought]).groupby(["period", "zone"])["volume_mw"].sum()
        growth_mw = (change.demand - 1) * load.join(demand_mw, on=["period", "zone"])["volume_mw"]
        loads = growth_mw.notna().to_numpy()
        load = load.assign(**{name: (load[name] + growth_mw.fillna(0)).round(DECIMALS) for name in _LOADS})
    if not (bids.any() or len(bought) or loads.any()):
        return {}, [f"The change `{change}` finds no demand on this day."]
    orders = edited(orders, bids, _scaling(change, ("volume_mw", "min_volume_mw")))
    if rules.dam.demand == "orders":  # otherwise the forecast, which has grown, already buys it
        traded = bought[bought["period"].isin(orders["period"].unique())]
        orders = _with_growth(orders, (change.demand - 1) * traded.groupby(_BUYER)["volume_mw"].sum(), number)
    return {"orders": orders, "load": load}, []


def _scaling(change: Change, columns: tuple[str, ...]) -> Change:
    return change.model_copy(update={"scale": dict.fromkeys(columns, change.demand)})


def _with_growth(orders: pd.DataFrame, growth_mw: pd.Series, number: int) -> pd.DataFrame:
    """Add each buyer's growth. A fall comes off its price-taking buys first, and what is left of it is sold."""
    if (growth_mw < 0).any():
        takers = orders.assign(unit=unit_of(orders))
        takers = takers[(orders["side"] == "buy") & orders["price"].isna() & orders["block_id"].isna()]
        bid_mw = takers.groupby(_BUYER)["volume_mw"].sum().reindex(growth_mw.index, fill_value=0.0)
        cut_mw = (-growth_mw).clip(upper=bid_mw)
        kept = takers.join((1 - cut_mw / bid_mw).rename("kept"), on=_BUYER)["kept"].reindex(orders.index).fillna(1.0)
        orders, growth_mw = orders.assign(volume_mw=(orders["volume_mw"] * kept).round(DECIMALS)), growth_mw + cut_mw
    added = growth_mw.round(3).loc[lambda mw: mw != 0].reset_index()
    added = added.assign(
        order_id=GROWTH + added["unit"] + ":" + added["zone"] + f":{number}",
        side=(added["volume_mw"] > 0).map({True: "buy", False: "sell"}),
        volume_mw=added["volume_mw"].abs(),
    )
    return with_added(orders, added, number)
