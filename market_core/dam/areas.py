"""Price areas: the zones that trade freely with each other, and so share a price."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.dam.pricing import SAME_PRICE, Prices, Pricing
from market_core.kernel.ranges import label_areas
from market_core.network.limit import FLOW, NetworkSolution


@dataclass(frozen=True)
class Neighbours:
    """The pairs of zones that can trade directly: across a border, or within a region. Flags are by (period, pair)."""

    zone_count: int
    ends: Ints
    can_trade: Flags
    is_free: Flags  # more could go either way, at no cost

    @staticmethod
    def of(pricing: Pricing, prices: Prices, solution: NetworkSolution | None) -> "Neighbours":
        """Find them for a cleared day. `solution` is None on plain borders."""
        network, borders = pricing.problem.network, pricing.problem.borders
        is_free = pricing.room[0] & pricing.room[1] & (network.ignored | ~prices.alone[:, None])
        ends, can_trade = borders.ends, borders.least_mw < borders.most_mw
        if solution is not None:
            terms, at_bound = network.model.terms, np.logical_or(*pricing.network_state.at_bounds)
            is_free &= ~np.isin(network.model.variables.named[FLOW], terms.variable[at_bound[terms.row]])
            for pairs, free in (limit.free_exchanges(solution) for limit in network.limits):
                is_free = np.hstack([is_free, free & _same_price(prices.unclipped, pairs)])
                ends, can_trade = np.vstack([ends, pairs]), np.hstack([can_trade, free])
        return Neighbours(borders.zone_count, ends, can_trade, is_free)

    @cached_property
    def price_area(self) -> Ints:
        """The first of the zones that free trade joins to each (period, zone)."""
        return label_areas(self.ends, np.ascontiguousarray(self.is_free), self.zone_count)

    def sharing(self, price: Floats) -> Ints:
        """Give the first of the zones that trade at one price with each (period, zone), even across a full border."""
        joined = self.can_trade & _same_price(price, self.ends)
        return label_areas(self.ends, np.ascontiguousarray(joined), self.zone_count)


def _same_price(price: Floats, ends: Ints) -> Flags:
    return np.abs(price[:, ends[:, 0]] - price[:, ends[:, 1]]) <= SAME_PRICE
