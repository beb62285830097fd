"""From a day's input tables to its order book (rules, section 3)."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints, constant, filled, round_mw, sum_by
from market_core.book.blocks import read_blocks
from market_core.book.forecast import demand_from_forecast, orphan_sells
from market_core.book.order_book import SIDES, Book
from market_core.book.price_limits import apply_limits, find_above_cap, find_limits
from market_core.book.reserves import withhold_reserves
from market_core.input_checks import check_tables
from market_core.network import NETWORK_TABLES
from market_core.network.limit import NetworkInput
from market_core.network.network import Network
from market_core.network.zones import build_zone_map
from market_core.order_curves import OrderCurves
from market_core.tables.ids import read_ids
from market_core.tables.rows import InputRows, read_hours, read_settings
from market_core.wording import describe_periods
from schemas.inputs import INPUT_TABLES
from schemas.rules.dam import BOOK_SETTINGS, DamRules


def build_book(
    orders: pd.DataFrame,
    capacities: pd.DataFrame | None = None,
    *,
    blocks: pd.DataFrame | None = None,
    contracts: pd.DataFrame | None = None,
    awards: pd.DataFrame | None = None,
    exchanges: pd.DataFrame | None = None,
    exchange_rates: pd.DataFrame | None = None,
    price_limits: pd.DataFrame | None = None,
    reserves: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    load: pd.DataFrame | None = None,
    currency: str | None = None,
    period_minutes: int = 60,
    period_count: int | None = None,
    balancing_price_cap: float | None = None,
    **settings: Any,
) -> Book:
    """Prepare one day's orders for the auction. Tables have the columns of the input tables.

    Args:
        orders: The day's orders. If they name their day, other tables' rows for other days are passed over.
        capacities: The borders, with any ramps and losses.
        blocks: The terms of multi-period orders.
        contracts: Bilateral contracts, which use up borders.
        awards: The awards of `auction_capacity`, to nominate them as contracts.
        exchanges: Fixed exchanges with the world outside.
        exchange_rates: Rates for orders in other currencies.
        price_limits: Limits that win over the settings, for all zones or for one.
        reserves: Volume to withhold from units' sell orders.
        positions: Bilateral positions. Under `demand="load_forecast"`, those bought come off the forecast.
        load: The forecast, for `demand="load_forecast"`.
        currency: The market's currency, if orders name theirs.
        period_minutes: 60, 30 or 15.
        period_count: The number of periods in the day, to refuse later ones and warn of empty ones.
        balancing_price_cap: Sells above the DAM's cap and within this one are withdrawn with no warning.
        settings: The tables `flow_limits`, `ptdfs`, `long_term_capacities` and `net_position_limits`; and the `[dam]`
            settings `demand`, `sell_markup`, `withhold_reserves`, `price_floor` and `price_cap`.

    >>> from market_core import zonal_curves
    >>> orders = pd.DataFrame(dict(period=1, zone="A", side=["sell", "buy"], price=[10, 50], volume_mw=[8, 5]))
    >>> zonal_curves(build_book(orders, sell_markup=0.5))
       period zone  price  supply_mw  demand_mw  net_export_mw
    0       1    A   15.0        8.0        5.0            3.0
    1       1    A   50.0        8.0        5.0            3.0
    """
    standing = {name: settings.pop(name, None) for name in NETWORK_TABLES}
    rules = read_settings(DamRules, settings, (*BOOK_SETTINGS, *NETWORK_TABLES))
    read_hours(period_minutes)
    rows = InputRows("orders", orders)
    day, period = rows.only_day(), rows.periods(period_count)
    periods = np.flatnonzero(np.bincount(period))
    warnings = _empty_periods(periods, period_count)

    def table(name: str, frame: pd.DataFrame | None) -> InputRows:
        return InputRows(name, frame).on(day)

    named_borders, block_rows = table("capacities", capacities), table("blocks", blocks)
    standing |= {"contracts": contracts, "exchanges": exchanges, "price_limits": price_limits}
    standing["reserves"] = reserves if rules.withhold_reserves else None
    given = {name: table(name, frame) for name, frame in standing.items()} | {"capacities": named_borders}
    tables = {name: rows.standing(periods, *INPUT_TABLES[name].key[1:]) for name, rows in given.items()}
    rates = table("exchange_rates", exchange_rates).standing(np.array([1]), "currency")
    limit_settings = {"dam.price_floor": rules.price_floor, "dam.price_cap": rules.price_cap}
    check_tables(rows, block_rows, rates, *tables.values(), settings={"currency": currency, **limit_settings})

    zones = _zones_in(rows) | _zones_in(tables["exchanges"])
    if rules.demand == "load_forecast" and len(rows):
        block_rows, freed = orphan_sells(rows, block_rows)
        rows, notes = demand_from_forecast(rows, periods, table("load", load), table("positions", positions))
        period, warnings, zones = rows.periods(), warnings + notes + freed, zones | _zones_in(rows)
    nominated = table("awards", awards)
    meshed = _zones_in(tables["ptdfs"])
    zone_map = build_zone_map(
        periods, zones | meshed, tables["capacities"], tables["contracts"], nominated, named_borders
    )
    warnings += [
        f"Zone {zone} has PTDFs but no orders and no border, so it exports nothing. Check its spelling."
        for zone in sorted(meshed - zones - {zone_map.zones[end] for end in np.unique(zone_map.ends)})
    ]
    outside = tables["exchanges"]
    export_cells = zone_map.cells(outside.periods(), outside.text("zone"))
    export_mw = round_mw(sum_by(export_cells, outside.volumes("export_mw", least=-np.inf), zone_map.cell_count))
    export_mw = export_mw.reshape(zone_map.shape) + 0.0
    network = Network.read(NetworkInput(zone_map, tables, export_mw, warnings))

    cell, is_sell = zone_map.cells(period, rows.labels("zone")), rows.choice("side", SIDES) == 1
    order_id, unit = read_ids(rows, "order_id", period), rows.text("unit", required=False)
    unit = order_id if unit.null_count == len(unit) else pc.coalesce(unit, order_id)
    terms, block = read_blocks(rows, zone_map.zones, is_sell, block_rows)
    named = _read_curves(rows, is_sell, _rate_of_each(rows, rates, currency), rules.sell_markup)
    limits = find_limits(zone_map, tables["price_limits"], (rules.price_floor, rules.price_cap), named, warnings)
    limited, notes = apply_limits(named, is_sell, block, cell, limits, balancing_price_cap)
    offered, withheld_mw, withheld_price_end, shortfalls = withhold_reserves(
        limited, is_sell, block, period, unit, tables["reserves"]
    )
    cut_blocks = block[limited.volume_mw < named.volume_mw] if len(terms) else block[:0]
    return Book(
        day=day,
        network=network,
        period_minutes=period_minutes,
        limits=limits,
        export_mw=export_mw,
        blocks=terms,
        withdrawn=np.isin(np.arange(len(terms)), cut_blocks),
        above_cap=find_above_cap(named, limited, is_sell),
        warnings=(*warnings, *notes, *shortfalls),
        order_id=order_id,
        zone=rows.text("zone"),
        unit=unit,
        side=rows.text("side"),
        cell=cell,
        is_sell=is_sell,
        is_taker=np.isnan(named.price),
        order_curves=offered,
        block=block,
        min_volume_mw=np.minimum(rows.volumes("min_volume_mw", 0.0), offered.volume_mw)
        if rows.has("min_volume_mw")
        else constant(len(rows), 0.0),
        withheld_mw=withheld_mw,
        withheld_price_end=withheld_price_end,
    )


def _empty_periods(periods: Ints, period_count: int | None) -> list[str]:
    if not (period_count and 0 < len(periods) < period_count):
        return []
    empty = np.setdiff1d(np.arange(1, period_count + 1), periods)
    return [f"There are no orders, and so no results, in {describe_periods(empty)}."]


def _zones_in(rows: InputRows) -> set[str]:
    return set(rows.labels("zone").names.to_pylist())


def _rate_of_each(orders: InputRows, rates: InputRows, currency: str | None) -> Floats | None:
    """Give each order's exchange rate, or None if none names a currency."""
    if not orders.has("currency") or not len((named := orders.labels("currency", required=False)).names):
        return None
    known = dict(zip(rates.text("currency").to_pylist(), rates.numbers("rate"), strict=True)) | {currency: 1.0}
    return np.array([*(known.get(name, np.nan) for name in named.names.to_pylist()), 1.0])[named.codes]


def _read_curves(orders: InputRows, is_sell: Flags, rate: Floats | None, markup: float) -> OrderCurves:
    """Give the orders' prices after conversion and markup. A price taker's are NaN."""
    price = price_end = filled(len(orders), orders.numbers("price", np.nan))
    if orders.has("price_end") and not np.isnan(given := orders.numbers("price_end", np.nan)).all():
        price_end = np.where(np.isnan(given), price, given)

    def in_market(named: Floats) -> Floats:
        converted = named if rate is None else named * rate
        marked_up = converted + markup * np.abs(converted) * is_sell if markup else converted
        # 1.1 EUR at 40 must tie with 44 UAH, though the floats differ in the last place.
        return named if marked_up is named else np.where(marked_up == named, named, np.round(marked_up, 9))

    first = in_market(price)
    last = first if price_end is price else in_market(price_end)
    return OrderCurves(first, last, constant(len(price), 0.0), orders.volumes("volume_mw"))
