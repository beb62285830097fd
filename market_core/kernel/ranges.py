"""The prices at which a zone's volumes are valid, and how bounds on prices travel across borders."""

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.compiled import compiled
from market_core.kernel.curves import Curves


def own_ranges(curves: Curves, net_kw: Floats, price: Floats, tolerance_kw: float) -> tuple[Floats, Floats]:
    """Give each cell's least and greatest price at its net export. `price` is one at which it has that export."""
    low, high = np.zeros((2, len(net_kw)))
    _own_ranges(curves, net_kw, price, tolerance_kw, low, high)
    return low, high


@compiled
def _own_ranges(curves: Curves, net_kw: Floats, price: Floats, tolerance_kw: float, low: Floats, high: Floats) -> None:
    for cell in range(len(net_kw)):
        first, end = curves.start[cell], curves.start[cell + 1]
        level = _first_level(curves.sell_upto_kw, curves.buy_above_kw, first, end, net_kw[cell] - tolerance_kw)
        level = min(level, end - 1)
        low[cell] = -np.inf
        if first < end:
            below_kw = curves.sell_below_kw[level] - curves.buy_from_kw[level]
            if level > first or below_kw < net_kw[cell] - tolerance_kw:
                low[cell] = min(curves.price[level], price[cell])
        level = max(
            _first_level(curves.sell_below_kw, curves.buy_from_kw, first, end, net_kw[cell] + tolerance_kw) - 1, first
        )
        high[cell] = np.inf
        if first < end:
            above_kw = curves.sell_upto_kw[level] - curves.buy_above_kw[level]
            if level < end - 1 or above_kw > net_kw[cell] + tolerance_kw:
                high[cell] = max(curves.price[level], price[cell])


@compiled
def _first_level(sell_kw: Floats, buy_kw: Floats, low: int, high: int, net_kw: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if sell_kw[middle] - buy_kw[middle] < net_kw:
            low = middle + 1
        else:
            high = middle
    return low


def spread_greatest(values: Floats, ends: Ints, along: Flags, against: Flags) -> Floats:
    """Raise each zone to the greatest value that can reach it, crossing borders only in the flagged directions."""
    result = values.copy()
    _spread(result, ends, along, against)
    return result


@compiled
def _spread(result: Floats, ends: Ints, along: Flags, against: Flags) -> None:
    for period in range(len(result)):
        changed = True
        while changed:
            changed = False
            for border in range(len(ends)):
                start, end = ends[border, 0], ends[border, 1]
                if along[period, border] and result[period, start] > result[period, end]:
                    result[period, end], changed = result[period, start], True
                elif against[period, border] and result[period, end] > result[period, start]:
                    result[period, start], changed = result[period, end], True


def label_areas(ends: Ints, joined: Flags, zone_count: int) -> Ints:
    """Label each (period, zone) with the first of the zones that the flagged borders join to it."""
    own = np.tile(-np.arange(zone_count, dtype=np.float64), (len(joined), 1))
    return -spread_greatest(own, ends, joined, joined).astype(np.int64)
