"""Replacing the buy orders by the load forecast (rules, section 3, step 1)."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from market_core.arrays import Ints, round_mw, sum_by
from market_core.network.zones import lay_out_zones
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, decode, places
from market_core.tables.rows import InputRows
from market_core.wording import describe_periods
from schemas.errors import MarketError
from schemas.rules.changes import BUY_BACK


def orphan_sells(orders: InputRows, blocks: InputRows) -> tuple[InputRows, list[str]]:
    """Free the multi-period orders whose parent is a buy order, since the forecast replaces it."""
    buys = orders.text("block_id", required=False).filter(orders.choice("side", ("buy", "sell")) == 0)
    orphaned = (places(blocks.text("parent_id", required=False), buys) >= 0) & (
        places(blocks.text("block_id"), buys) < 0
    )
    if not orphaned.any():
        return blocks, []
    names = ", ".join(sorted(blocks.text("block_id").filter(orphaned).to_pylist()))
    freed = InputRows("blocks", blocks.frame.assign(parent_id=blocks.frame["parent_id"].mask(orphaned)))
    return freed, [
        f"The load forecast replaced the parents of these multi-period orders, so they stand alone: {names}."
    ]


def demand_from_forecast(
    orders: InputRows, periods: Ints, load: InputRows, positions: InputRows
) -> tuple[InputRows, list[str]]:
    """Keep the sells, and add one price-taking buy per zone and period: the forecast less the zone's buy positions.

    An outage's buy-back cancels a sold position and is no load, so it is kept too.
    """
    load.unique("period", "zone")
    forecast_mw = load.volumes("forecast_mw", np.nan)
    given = ~np.isnan(forecast_mw) & np.isin(load.periods(), periods)
    if not given.any():
        raise MarketError(
            'dam.demand is "load_forecast", but `load` has no forecast_mw for this day. Add the forecast.'
        )
    names = [*orders.text("zone").unique().to_pylist(), *load.text("zone").filter(given).unique().to_pylist()]
    zone_map = lay_out_zones(periods, names)
    demand_mw = np.full(zone_map.cell_count, np.nan)
    demand_mw[zone_map.cells(load.periods(), load.text("zone"))[given]] = forecast_mw[given]
    held = zone_map.cells(positions.periods(), positions.text("zone"))
    bought = (held >= 0) & (positions.choice("side", ("buy", "sell")) == 0)
    demand_mw = round_mw(demand_mw - sum_by(held[bought], positions.volumes("volume_mw")[bought], zone_map.cell_count))

    is_buy_back = np.asarray(pc.starts_with(orders.text("order_id", required=False), BUY_BACK).fill_null(False))
    replaced = (orders.choice("side", ("buy", "sell")) == 0) & ~is_buy_back
    had_buys = (
        np.bincount(zone_map.cells(orders.periods(), orders.text("zone"))[replaced], minlength=zone_map.cell_count) > 0
    )
    forecast_elsewhere = np.tile(~np.isnan(demand_mw).reshape(zone_map.shape).all(axis=0), len(periods))
    cases = {
        "has no load forecast, and so no demand,": np.isnan(demand_mw) & (had_buys | forecast_elsewhere),
        "bought more by position than its forecast, and so has no demand,": demand_mw < 0,
    }
    warnings = [
        f"Zone {zone} {what} in {describe_periods(periods[flags])}."
        for what, cells in cases.items()
        for zone, flags in zip(zone_map.zones, cells.reshape(zone_map.shape).T, strict=True)
        if flags.any()
    ]
    cells = np.flatnonzero(~np.isnan(demand_mw))
    period, zone = np.divmod(cells, len(zone_map.zones))
    takers = build_frame(
        period=periods[period],
        order_id=decode([f"forecast:{name}" for name in zone_map.zones], zone),
        zone=decode(zone_map.zones, zone),
        side=as_text(["buy"] * len(cells)),
        price=np.full(len(cells), np.nan),
        volume_mw=np.maximum(demand_mw[cells], 0.0),
    )
    kept = orders.frame[~replaced].drop(columns="day", errors="ignore")
    return InputRows("orders", pd.concat([kept, takers], ignore_index=True)), warnings
