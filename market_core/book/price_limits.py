"""Price limits, and what they do to orders beyond them (rules, section 3, steps 3 and 4)."""

import numpy as np

from market_core.arrays import Flags, Floats, Ints, filled
from market_core.order_curves import OrderCurves
from market_core.tables.rows import Rows
from market_core.wording import describe_periods
from schemas.errors import MarketError


def find_limits(
    periods: Ints, table: Rows, floor_setting: float | None, cap_setting: float | None, lines: OrderCurves
) -> tuple[Floats, Floats]:
    """Give each period's floor and cap: from the table, else the settings, else the prices that orders name."""
    table = table.standing(periods)
    floor, cap = (np.full(len(periods), np.nan if given is None else given) for given in (floor_setting, cap_setting))
    for limit, column in ((floor, "price_floor"), (cap, "price_cap")) if len(table) else ():
        values = table.numbers(column, np.nan)
        limit[np.searchsorted(periods, table.periods())[~np.isnan(values)]] = values[~np.isnan(values)]
    if (floor > cap).any():
        raise MarketError(f"The price floor is above the cap in {describe_periods(periods[floor > cap])}. Correct one.")
    if np.isnan(floor).any() or np.isnan(cap).any():
        lowest, highest = _named_range(lines)
        floor, cap = (
            np.where(np.isnan(floor), np.fmin(lowest, cap), floor),
            np.where(np.isnan(cap), np.fmax(highest, floor), cap),
        )
    if np.isnan(floor).any():
        raise MarketError(
            f"No order names a price, and there is no price limit in {describe_periods(periods[np.isnan(floor)])}. "
            "Set dam.price_floor and dam.price_cap."
        )
    return floor, cap


def _named_range(lines: OrderCurves) -> tuple[float, float]:
    priced = ~np.isnan(lines.price)
    # An order of no volume has no effect, unless only such orders name a price.
    for counted in (priced & (lines.volume_mw > 0), priced):
        if counted.any():
            rows = slice(None) if counted.all() else counted
            first, last = lines.price[rows], lines.price_end[rows]
            return min(first.min(), last.min()), max(first.max(), last.max())
    return np.nan, np.nan


def apply_limits(
    lines: OrderCurves, is_sell: Flags, block: Ints, cell: Ints, floor: Floats, cap: Floats
) -> tuple[OrderCurves, list[str]]:
    """Value price takers at their limit, pull in what is keener than a limit, and withdraw what is beyond one.

    `floor` and `cap` are by cell. A multi-period order, one with a `block` of 0 or more, is withdrawn whole.
    """
    lowest, highest = floor.max(initial=-np.inf), cap.min(initial=np.inf)
    inside = (lines.price >= lowest) & (lines.price <= highest)
    if lines.price_end is not lines.price:
        inside &= (lines.price_end >= lowest) & (lines.price_end <= highest)
    rows = np.flatnonzero(~inside)
    floor, cap = floor[cell[rows]], cap[cell[rows]]
    beyond = ~(np.minimum(lines.price[rows], lines.price_end[rows]) >= floor) | (
        np.maximum(lines.price[rows], lines.price_end[rows]) > cap
    )
    rows, floor, cap = rows[beyond], floor[beyond], cap[beyond]
    if not len(rows):
        return lines, []
    # Mirror the buys, so that every line rises from the limit `keen` toward the limit `far`.
    sign = np.where(is_sell[rows], 1.0, -1.0)
    keen, far = np.where(sign > 0, floor, -cap), np.where(sign > 0, cap, -floor)
    first, last = (np.where(np.isnan(ends[rows]), keen, sign * ends[rows]) for ends in (lines.price, lines.price_end))
    volume_mw = lines.volume_mw[rows]
    rise = np.where(last > first, last - first, 1.0)
    kept = np.where(last > first, np.clip((far - first) / rise, 0, 1), first <= far)
    flat = np.where((first < keen) & (keen < last), (keen - first) / rise, 0.0)

    limited = OrderCurves(
        *(filled(len(cell), values) for values in (lines.price, lines.price_end, lines.flat_mw, lines.volume_mw))
    )
    limited.price[rows] = sign * np.maximum(first, keen) + 0.0
    limited.price_end[rows] = sign * np.where(kept > 0, np.clip(last, keen, far), last) + 0.0
    limited.volume_mw[rows] = volume_mw * kept
    limited.flat_mw[rows] = np.where(keen < far, volume_mw * flat, 0.0)
    cut, pulled = (kept < 1) & (volume_mw > 0), (first < keen) & (volume_mw > 0)
    if len(lost := block[rows[cut]][block[rows[cut]] >= 0]):
        limited.volume_mw[np.isin(block, lost)] = 0.0

    counts = {
        "buy orders above the price cap were lowered to it": pulled & (sign < 0),
        "sell orders below the price floor were raised to it": pulled & (sign > 0),
        "sell orders above the price cap were withdrawn": cut & (sign > 0),
        "buy orders below the price floor were withdrawn": cut & (sign < 0),
        "multi-period orders with a row beyond a price limit were withdrawn whole": np.unique(lost) >= 0,
    }
    return limited, [f"{what.capitalize()}: {flags.sum():,}." for what, flags in counts.items() if flags.any()]
