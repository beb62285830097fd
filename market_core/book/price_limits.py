"""Price limits, and what they do to orders beyond them (rules, section 3, steps 3 and 4)."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Flags, Floats, Ints, filled
from market_core.network.zones import ZoneMap
from market_core.order_curves import OrderCurves, Pieces
from market_core.tables.labels import is_blank
from market_core.tables.rows import InputRows
from market_core.wording import describe_periods
from schemas.errors import MarketError


@dataclass(frozen=True)
class PriceLimits:
    """Each zone's limits, by (period, zone). One that is not stated is just the day's lowest or highest named price."""

    floor: Floats
    cap: Floats
    floor_is_stated: Flags
    cap_is_stated: Flags


def find_limits(
    zone_map: ZoneMap,
    table: InputRows,
    settings: tuple[float | None, float | None],
    named: OrderCurves,
    warnings: list[str],
) -> PriceLimits:
    """Take each limit from the zone's row, else the row for all, else the settings, else the orders' prices."""
    floor, cap = (np.full(zone_map.shape, np.nan if setting is None else setting) for setting in settings)
    if len(table):
        for_all = is_blank(table.text("zone", required=False))
        period, cell = zone_map.period_places(table.periods()), np.full(len(table), -1)
        if not for_all.all():
            cell[~for_all] = zone_map.known_cells(InputRows(table.name, table.frame[~for_all]), warnings)
        for limit, column in ((floor, "price_floor"), (cap, "price_cap")):
            values = table.numbers(column, np.nan)
            shared, own = for_all & ~np.isnan(values), (cell >= 0) & ~np.isnan(values)
            limit[period[shared]] = values[shared, None]
            limit.ravel()[cell[own]] = values[own]
    for zone in np.flatnonzero((floor > cap).any(axis=0)):
        periods = describe_periods(zone_map.periods[(floor > cap)[:, zone]])
        raise MarketError(f"The price floor of zone {zone_map.zones[zone]} is above its cap in {periods}. Correct one.")
    has_floor, has_cap = ~np.isnan(floor), ~np.isnan(cap)
    if not (has_floor & has_cap).all():
        lowest, highest = _named_range(named)
        floor, cap = np.where(has_floor, floor, np.fmin(lowest, cap)), np.where(has_cap, cap, np.fmax(highest, floor))
    if np.isnan(floor).any():
        periods = describe_periods(zone_map.periods[np.isnan(floor).any(axis=1)])
        raise MarketError(
            f"No order names a price, and there is no price limit in {periods}. Set dam.price_floor and dam.price_cap."
        )
    return PriceLimits(floor, cap, has_floor, has_cap)


def _named_range(named: OrderCurves) -> tuple[float, float]:
    priced = ~np.isnan(named.price)
    # An order of no volume has no effect, unless only such orders name a price.
    for counted in (priced & (named.volume_mw > 0), priced):
        if counted.any():
            rows = slice(None) if counted.all() else counted
            first, last = named.price[rows], named.price_end[rows]
            return min(first.min(), last.min()), max(first.max(), last.max())
    return np.nan, np.nan


def apply_limits(
    named: OrderCurves, is_sell: Flags, block: Ints, cell: Ints, limits: PriceLimits, balancing_cap: float | None
) -> tuple[OrderCurves, list[str]]:
    """Value price takers at their limit, pull in what is keener than a limit, and withdraw what is beyond one.

    A multi-period order, one with a `block` of 0 or more, is withdrawn whole. A sell that is within
    `balancing_cap` is meant for the later stages, so its withdrawal earns no warning.
    """
    floor, cap = limits.floor.ravel(), limits.cap.ravel()
    lowest, highest = floor.max(initial=-np.inf), cap.min(initial=np.inf)
    inside = (named.price >= lowest) & (named.price <= highest)
    if named.price_end is not named.price:
        inside &= (named.price_end >= lowest) & (named.price_end <= highest)
    rows = np.flatnonzero(~inside)
    floor, cap = floor[cell[rows]], cap[cell[rows]]
    beyond = ~(np.minimum(named.price[rows], named.price_end[rows]) >= floor) | (
        np.maximum(named.price[rows], named.price_end[rows]) > cap
    )
    rows, floor, cap = rows[beyond], floor[beyond], cap[beyond]
    if not len(rows):
        return named, []
    # Mirror the buys, so that every line rises from the limit `keen` toward the limit `far`.
    sign = np.where(is_sell[rows], 1.0, -1.0)
    keen, far = np.where(sign > 0, floor, -cap), np.where(sign > 0, cap, -floor)
    first, last = (np.where(np.isnan(ends[rows]), keen, sign * ends[rows]) for ends in (named.price, named.price_end))
    volume_mw = named.volume_mw[rows]
    rise = np.where(last > first, last - first, 1.0)
    kept = np.where(last > first, np.clip((far - first) / rise, 0, 1), first <= far)
    flat = np.where((first < keen) & (keen < last), (keen - first) / rise, 0.0)

    limited = OrderCurves(
        *(filled(len(cell), values) for values in (named.price, named.price_end, named.flat_mw, named.volume_mw))
    )
    limited.price[rows] = sign * np.maximum(first, keen) + 0.0
    limited.price_end[rows] = sign * np.where(kept > 0, np.clip(last, keen, far), last) + 0.0
    limited.volume_mw[rows] = volume_mw * kept
    limited.flat_mw[rows] = np.where(keen < far, volume_mw * flat, 0.0)
    cut, pulled = (kept < 1) & (volume_mw > 0), (first < keen) & (volume_mw > 0)
    if len(lost := block[rows[cut]][block[rows[cut]] >= 0]):
        limited.volume_mw[np.isin(block, lost)] = 0.0

    for_balancing = last <= (-np.inf if balancing_cap is None else balancing_cap)
    counts = {
        "buy orders above the price cap were lowered to it": pulled & (sign < 0),
        "sell orders below the price floor were raised to it": pulled & (sign > 0),
        "sell orders above the price cap were withdrawn": cut & (sign > 0) & ~for_balancing,
        "buy orders below the price floor were withdrawn": cut & (sign < 0),
        "multi-period orders with a row beyond a price limit were withdrawn whole": np.unique(lost) >= 0,
    }
    return limited, [f"{what.capitalize()}: {flags.sum():,}." for what, flags in counts.items() if flags.any()]


def find_above_cap(named: OrderCurves, limited: OrderCurves, is_sell: Flags) -> Pieces:
    """Give the stretch of each sell order that `apply_limits` withdrew."""
    rows = np.flatnonzero([] if limited is named else is_sell & (limited.volume_mw < named.volume_mw))
    is_linear = named.price_end[rows] > named.price[rows]
    price = np.where(limited.volume_mw[rows] > 0, limited.price_end[rows], limited.price[rows])
    price_end = np.where(is_linear, named.price_end[rows], price)
    return Pieces(rows, price, price_end, named.volume_mw[rows] - limited.volume_mw[rows])
