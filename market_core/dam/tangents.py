"""A cell's net export curve with few steps, for bounding the search over multi-period orders.

Volume that no selection can make marginal is fixed. Far from the likely price only some prices are kept, and the volume
between two of them is shared out to both so that its cost stays the same. That draws the curve's cost by its tangents,
which can only understate it. The same device turns linear orders into steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import KW_PER_MW, Flags, Floats, Ints, max_by, sum_by
from market_core.book.order_book import Book

# Counted from the likely price: every level at first, then ever sparser.
_KEPT_LEVELS = np.unique(np.geomspace(1, 1e7, 80).astype(np.int64))
# Further tangents along linear orders, as shares of the range of prices.
_KEPT_SHARES = np.geomspace(1e-5, 1, 60)
# Far below a kilowatt, and far above the rounding of a sum of volumes.
_NUDGE_MW = 1e-6


@dataclass(frozen=True)
class Tangents:
    """Steps that add to a net export of `base_mw`, whose cost is `base_cost`, for prices from `low` to `high`."""

    price: Floats
    volume_mw: Floats
    base_mw: float
    base_cost: float
    true_mw: Floats  # the corners of the curve that they stand for
    true_price: Floats
    low: float
    high: float


@dataclass(frozen=True)
class Corners:
    """Where the steps of all cells begin and end, in order. Volume and cost are counted from each cell's base.

    From `low` to `high` lie the true prices of all the volumes between a corner's two neighbours.
    """

    cell: Ints
    volume_mw: Floats
    cost: Floats
    low: Floats
    high: Floats

    @staticmethod
    def of(curves: list[Tangents]) -> "Corners":
        """List the corners of each cell's steps."""
        parts = [_corners_of(curve) for curve in curves]
        cell = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        return Corners(cell, *np.concatenate(parts, axis=1))

    @cached_property
    def _first(self) -> Ints:
        return np.flatnonzero(np.diff(self.cell, prepend=-1))

    @cached_property
    def span_mw(self) -> Floats:
        """The volume of each cell's steps, or 1 if that is more."""
        return np.maximum(np.maximum.reduceat(self.volume_mw, self._first), 1.0)

    def within(self, low: Floats, high: Floats) -> Flags:
        """Flag the corners that allow some price within their cell's bounds."""
        return (self.high >= low[self.cell]) & (self.low <= high[self.cell])

    def price_range(self, chosen: Flags) -> tuple[Floats, Floats]:
        """Give each cell's least and greatest price over the chosen corners."""
        return (
            np.minimum.reduceat(np.where(chosen, self.low, np.inf), self._first),
            np.maximum.reduceat(np.where(chosen, self.high, -np.inf), self._first),
        )

    def regret(self, price: Floats) -> Floats:
        """Give how much less surplus each corner has, at its cell's price, than the best one of that cell."""
        surplus = price[self.cell] * self.volume_mw - self.cost
        return max_by(self.cell, surplus, len(price))[self.cell] - surplus

    def nearest_price(self, share: Floats, price: Floats) -> Floats:
        """Move each cell's price to the nearest that its steps allow, at the volume of a mix of its corners."""
        volume_mw = np.add.reduceat(share * self.volume_mw, self._first)[self.cell]
        low = self.price_range(self.volume_mw > volume_mw - _NUDGE_MW)[0]
        high = self.price_range(self.volume_mw < volume_mw + _NUDGE_MW)[1]
        return np.clip(price, low, high)


def _corners_of(curve: Tangents) -> Floats:
    volume_mw, cost = (np.append(0.0, np.cumsum(part)) for part in (curve.volume_mw, curve.volume_mw * curve.price))
    before_mw = np.minimum(np.append(-np.inf, volume_mw[:-1] + _NUDGE_MW), volume_mw - _NUDGE_MW)
    after_mw = np.maximum(np.append(volume_mw[1:] - _NUDGE_MW, np.inf), volume_mw + _NUDGE_MW)
    prices = np.array([[-np.inf], [np.inf]])
    if len(curve.true_mw):
        true_mw = np.maximum.accumulate(curve.true_mw) - curve.base_mw
        prices = np.interp([before_mw, after_mw], true_mw, curve.true_price, left=-np.inf, right=np.inf)
    return np.vstack([volume_mw, cost, np.clip(prices, curve.low, curve.high)])


def draw_tangents(book: Book, cell: int, low: float, high: float, centre: float | None) -> Tangents:
    """Draw a cell's hourly curve for prices from `low` to `high`. With no `centre`, every level between is kept."""
    curves, period = book.hourly.curves, cell // len(book.zone_map.zones)
    levels = slice(curves.start[cell], curves.start[cell + 1])
    price = np.clip(curves.price[levels], book.floor[period], book.cap[period])
    if not len(price):
        return Tangents(price, price, 0.0, 0.0, price, price, low, high)
    left_mw = (curves.sell_below_kw[levels] - curves.buy_from_kw[levels]) / KW_PER_MW
    right_mw = (curves.sell_upto_kw[levels] - curves.buy_above_kw[levels]) / KW_PER_MW
    asked, extra = (low, high), np.clip([low, high], price[0], price[-1])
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
    return Tangents(kept[used], kept_mw[used], base_mw, base_cost, corner_mw, corner_price, *asked)
