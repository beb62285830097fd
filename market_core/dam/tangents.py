"""A cell's net export curve with few steps, for bounding the search over multi-period orders.

Volume that no selection can make marginal is fixed. Far from the likely price only some prices are kept, and the volume
between two of them is shared out to both so that its cost stays the same. That draws the curve's cost by its tangents,
which can only flatter it. The same device turns linear orders into steps.
"""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import KW_PER_MW, Floats, sum_by
from market_core.book.order_book import Book

# Counted from the likely price: every level at first, then ever sparser.
_KEPT_LEVELS = np.unique(np.geomspace(1, 1e7, 80).astype(np.int64))
# Further tangents along linear orders, as shares of the range of prices.
_KEPT_SHARES = np.geomspace(1e-5, 1, 60)


@dataclass(frozen=True)
class Tangents:
    """Steps that add to a net export of `base_mw`, whose cost is `base_cost`."""

    price: Floats
    volume_mw: Floats
    base_mw: float
    base_cost: float


def draw_tangents(book: Book, cell: int, low: float, high: float, centre: float | None) -> Tangents:
    """Draw a cell's hourly curve for prices from `low` to `high`. With no `centre`, every level between is kept."""
    curves, period = book.hourly.curves, cell // len(book.zone_map.zones)
    levels = slice(curves.start[cell], curves.start[cell + 1])
    price = np.clip(curves.price[levels], book.floor[period], book.cap[period])
    if not len(price):
        return Tangents(price, price, 0.0, 0.0)
    left_mw = (curves.sell_below_kw[levels] - curves.buy_from_kw[levels]) / KW_PER_MW
    right_mw = (curves.sell_upto_kw[levels] - curves.buy_above_kw[levels]) / KW_PER_MW
    extra = np.clip([low, high], price[0], price[-1])
    low, high = extra
    kept = np.union1d(extra, price[(price > low) & (price < high)])
    if centre is not None:
        centre = min(max(centre, low), high)
        places = np.searchsorted(kept, centre) + np.concatenate([[0], _KEPT_LEVELS, -_KEPT_LEVELS])
        near = centre + (high - low) * np.concatenate([[0], _KEPT_SHARES, -_KEPT_SHARES])
        near = near[(near > low) & (near < high)]
        after = np.searchsorted(price, near)
        extra = np.append(extra, near[left_mw[after] - right_mw[after - 1] > 1e-9])
        kept = np.union1d(kept[np.clip(places, 0, len(kept) - 1)], extra)

    corner_price, corner_mw = np.repeat(price, 2), np.stack([left_mw, right_mw], axis=1).ravel()
    extra = np.setdiff1d(extra, price)
    after = np.searchsorted(corner_price, extra)
    share = (extra - corner_price[after - 1]) / (corner_price[after] - corner_price[after - 1])
    extra_mw = corner_mw[after - 1] + share * (corner_mw[after] - corner_mw[after - 1])
    corner_price, corner_mw = np.insert(corner_price, after, extra), np.insert(corner_mw, after, extra_mw)
    volume_mw, mean_price = np.maximum(np.diff(corner_mw), 0), (corner_price[1:] + corner_price[:-1]) / 2

    taken, undecided = mean_price < low, (mean_price >= low) & (mean_price <= high)
    part, before = np.modf(np.interp(mean_price[undecided], kept, np.arange(len(kept))))
    shares_mw = np.append(volume_mw[undecided] * (1 - part), volume_mw[undecided] * part)
    kept_mw = sum_by(np.append(before, before + 1).astype(np.int64), shares_mw, len(kept) + 1)
    used = np.flatnonzero(kept_mw > 0)
    base_mw, base_cost = left_mw[0] + volume_mw[taken].sum(), (volume_mw * mean_price)[taken].sum()
    return Tangents(kept[used], kept_mw[used], base_mw, base_cost)
