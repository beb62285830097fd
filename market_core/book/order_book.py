"""The order book that the auction sees, and its zonal curves (rules, section 3)."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import KW_PER_MW, Flags, Floats, Ints, constant, filled, round_mw, sum_by
from market_core.book.blocks import COMPLEX, Blocks, read_blocks
from market_core.book.forecast import demand_from_forecast, orphan_sells
from market_core.book.price_limits import apply_limits, find_limits
from market_core.book.reserves import withhold_reserves
from market_core.kernel.clearing import Auction
from market_core.network.zones import ZoneMap, build_zone_map, require_consistent_limits
from market_core.order_curves import OrderCurves
from market_core.tables.frames import build_frame
from market_core.tables.ids import read_ids
from market_core.tables.labels import decode
from market_core.tables.rows import Rows, read_hours, read_settings
from market_core.wording import describe_periods
from schemas.rules.dam import BOOK_SETTINGS, DamRules

SIDES = ("buy", "sell")


@dataclass(frozen=True)
class Book:
    """A day's orders after conversion, markup, limits and reserves, with the zones and borders that they clear on."""

    day: date | None  # if the orders name it
    zone_map: ZoneMap
    period_minutes: int
    floor: Floats  # by period, as is `cap`
    cap: Floats
    export_mw: Floats  # by (period, zone)
    blocks: Blocks
    withdrawn: Flags  # by multi-period order
    # The rest is by order.
    order_id: pa.Array
    zone: pa.Array
    unit: pa.Array
    side: pa.Array
    cell: Ints
    is_sell: Flags
    is_taker: Flags
    order_curves: OrderCurves
    block: Ints
    min_volume_mw: Floats
    withheld_mw: Floats
    withheld_price_end: Floats
    warnings: tuple[str, ...]

    grid = property(lambda self: self.zone_map)
    lines = property(lambda self: self.order_curves)

    @property
    def hours(self) -> float:
        """Length of a period."""
        return self.period_minutes / 60

    def clip(self, prices: Floats) -> Floats:
        """Bring prices by (period, zone) within their period's limits."""
        return np.clip(prices, self.floor[:, None], self.cap[:, None])

    @cached_property
    def sign(self) -> Floats:
        """1 for a sell and -1 for a buy."""
        return self.is_sell * 2.0 - 1.0

    @cached_property
    def block_rows(self) -> Ints:
        """The rows of multi-period orders."""
        return np.flatnonzero(self.block >= 0 if len(self.blocks) else [])

    @cached_property
    def hourly_mw(self) -> Floats:
        """The volume of hourly orders, and 0 for rows of multi-period orders."""
        return (
            np.where(self.block < 0, self.order_curves.volume_mw, 0.0)
            if len(self.blocks)
            else self.order_curves.volume_mw
        )

    @cached_property
    def hourly(self) -> Auction:
        """The auction of the hourly orders."""
        return self.auction_of(self.hourly_mw)

    def auction_of(self, volume_mw: Floats, *, takers_first: bool = True) -> Auction:
        """Put each order's first megawatts up for auction.

        Only the order of prices decides volumes, so price takers go first by standing 1 beyond their limit.
        """
        pieces = self.order_curves.pieces(to_mw=None if volume_mw is self.order_curves.volume_mw else volume_mw)
        rows = slice(None) if len(pieces.row) == len(self.cell) else pieces.row
        if takers_first and self.is_taker.any():
            pieces = pieces.shifted(takers := np.flatnonzero(self.is_taker), np.where(self.is_sell[takers], -1.0, 1.0))
        return Auction(pieces, self.cell[rows], self.is_sell[rows], self.zone_map.cell_count)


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
    **settings: Any,
) -> Book:
    """Prepare one day's orders for the auction. The arguments are those of `clear_day_ahead`.

    >>> orders = pd.DataFrame(dict(period=1, zone="A", side=["sell", "buy"], price=[10, 50], volume_mw=[8, 5]))
    >>> zonal_curves(build_book(orders, sell_markup=0.5))
       period zone  price  supply_mw  demand_mw  net_export_mw
    0       1    A   15.0        8.0        5.0            3.0
    1       1    A   50.0        8.0        5.0            3.0
    """
    rules = read_settings(DamRules, settings, BOOK_SETTINGS)
    read_hours(period_minutes)
    rows, warnings = Rows("orders", orders), []
    day = rows.only_day()

    def table(name: str, frame: pd.DataFrame | None) -> Rows:
        return Rows(name, frame).on(day)

    period = rows.periods(period_count)
    periods = np.flatnonzero(np.bincount(period))
    if period_count and 0 < len(periods) < period_count:
        empty = describe_periods(np.setdiff1d(np.arange(1, period_count + 1), periods))
        warnings.append(f"There are no orders, and so no results, in {empty}.")
    idle_zones, block_rows = [], table("blocks", blocks)
    if rules.demand == "load_forecast" and len(rows):
        idle_zones = rows.text("zone").unique().to_pylist()
        block_rows, freed = orphan_sells(rows, block_rows)
        rows, notes = demand_from_forecast(rows, periods, table("load", load), table("positions", positions))
        period, warnings = rows.periods(), warnings + notes + freed

    zones, is_sell = rows.labels("zone"), rows.choice("side", SIDES) == 1
    order_id = read_ids(rows, "order_id", period)
    unit = rows.text("unit", required=False)
    unit = order_id if unit.null_count == len(unit) else pc.coalesce(unit, order_id)

    outside = table("exchanges", exchanges).standing(periods, "zone", "counterparty")
    named_zones = [*zones.names.to_pylist(), *idle_zones, *outside.labels("zone").names.to_pylist()]
    borders = table("capacities", capacities), table("contracts", contracts), table("awards", awards)
    zone_map = build_zone_map(periods, named_zones, *borders)
    require_consistent_limits(zone_map)
    cell = zone_map.cells(period, zones)
    export_cells = zone_map.cells(outside.periods(), outside.text("zone"))
    export_mw = round_mw(sum_by(export_cells, outside.volumes("export_mw", least=-np.inf), zone_map.cell_count))

    terms, block = read_blocks(rows, zone_map.zones, is_sell, block_rows)
    rate = _rates(rows, table("exchange_rates", exchange_rates), currency)
    named = _read_lines(rows, is_sell, block, rate, rules.sell_markup)
    floor, cap = find_limits(periods, table("price_limits", price_limits), rules.price_floor, rules.price_cap, named)
    limited, notes = apply_limits(named, is_sell, block, cell, *np.repeat([floor, cap], len(zone_map.zones), axis=1))
    held = table("reserves", reserves if rules.withhold_reserves else None).standing(periods, "unit")
    lines, withheld_mw, withheld_price_end, shortfalls = withhold_reserves(limited, is_sell, block, period, unit, held)
    return Book(
        day=day,
        zone_map=zone_map,
        period_minutes=period_minutes,
        floor=floor,
        cap=cap,
        export_mw=export_mw.reshape(zone_map.shape) + 0.0,
        blocks=terms,
        withdrawn=np.isin(np.arange(len(terms)), block[limited.volume_mw < named.volume_mw])
        if len(terms)
        else np.zeros(0, dtype=bool),
        order_id=order_id,
        zone=rows.text("zone"),
        unit=unit,
        side=rows.text("side"),
        cell=cell,
        is_sell=is_sell,
        is_taker=np.isnan(named.price),
        order_curves=lines,
        block=block,
        min_volume_mw=_read_minimums(rows, named, lines, terms, block),
        withheld_mw=withheld_mw,
        withheld_price_end=withheld_price_end,
        warnings=(*warnings, *notes, *shortfalls),
    )


def zonal_curves(book: Book) -> pd.DataFrame:
    """Give each zone's hourly supply, demand and net export at every break price."""
    curves = (book.auction_of(book.hourly_mw, takers_first=False) if book.is_taker.any() else book.hourly).curves
    period, zone = np.divmod(
        np.repeat(np.arange(book.zone_map.cell_count), np.diff(curves.start)), len(book.zone_map.zones) or 1
    )
    return build_frame(
        period=book.zone_map.periods[period],
        zone=decode(book.zone_map.zone_names, zone),
        price=curves.price.copy(),
        supply_mw=curves.sell_upto_kw / KW_PER_MW,
        demand_mw=curves.buy_from_kw / KW_PER_MW,
        net_export_mw=(curves.sell_upto_kw - curves.buy_from_kw) / KW_PER_MW,
    )


def _rates(orders: Rows, table: Rows, currency: str | None) -> Floats | None:
    named = orders.labels("currency", required=False) if orders.has("currency") else None
    if named is None or not len(named.names):
        return None
    table = table.standing(np.array([1]), "currency")
    rates = table.numbers("rate")
    table.refuse(rates <= 0, "rate", "a rate must be above 0", "Correct it.")
    known = dict(zip(table.text("currency").to_pylist(), rates, strict=True)) | {currency: 1.0}
    rate = np.array([*(known.get(name, np.nan) for name in named.names.to_pylist()), 1.0])[named.codes]
    missing = np.isnan(rate) & ~np.isnan(orders.numbers("price", np.nan))
    orders.refuse(missing, "currency", "there is no rate for it", "Add it to exchange_rates, or set `currency`.")
    return rate


def _read_lines(orders: Rows, is_sell: Flags, block: Ints, rate: Floats | None, markup: float) -> OrderCurves:
    orders.require("price")
    price = price_end = filled(len(orders), orders.numbers("price", np.nan))
    if orders.has("price_end") and not np.isnan(given := orders.numbers("price_end", np.nan)).all():
        blank = np.isnan(given)
        orders.refuse(np.isnan(price) & ~blank, "price_end", "a price taker has no line", "Give a price, or clear it.")
        wrong_way = np.where(is_sell, given < price, given > price)
        orders.refuse(wrong_way, "price_end", "the line slopes the wrong way", "A sell must rise and a buy must fall.")
        price_end = np.where(blank, price, given)
        linear_block = (block >= 0) & ~blank & (given != price)
        orders.refuse(linear_block, "price_end", "a multi-period order cannot be linear", "Clear it, or the block_id.")

    def in_market(named: Floats) -> Floats:
        converted = named if rate is None else named * rate
        marked_up = converted + markup * np.abs(converted) * is_sell if markup else converted
        # 1.1 EUR at 40 must tie with 44 UAH, though the floats differ in the last place.
        return named if marked_up is named else np.where(marked_up == named, named, np.round(marked_up, 9))

    first = in_market(price)
    last = first if price_end is price else in_market(price_end)
    return OrderCurves(first, last, constant(len(price), 0.0), orders.volumes("volume_mw"))


def _read_minimums(orders: Rows, named: OrderCurves, lines: OrderCurves, blocks: Blocks, block: Ints) -> Floats:
    if not orders.has("min_volume_mw"):
        return constant(len(orders), 0.0)
    least_mw = orders.volumes("min_volume_mw", 0.0)
    orders.refuse(least_mw > named.volume_mw, "min_volume_mw", "it is above volume_mw", "Correct one of them.")
    misplaced = (least_mw > 0) & (np.append(blocks.kind, -1)[block] != COMPLEX)
    orders.refuse(misplaced, "min_volume_mw", "only a complex order has one", "Clear it, or set the order's kind.")
    return np.minimum(least_mw, lines.volume_mw)
