"""One auction of divisible volume across borders, in megawatts. Every stage that ranks by price runs through it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import KW_PER_MW, TOLERANCE_MW, Flags, Floats, Ints, owned, sum_by, tidy_mw, to_kw
from market_core.kernel.curves import Curves, accept, build_curves
from market_core.kernel.least_squares_flows import even_out
from market_core.kernel.ranges import label_areas, own_ranges, spread_greatest
from market_core.kernel.splitting import Split, split_market
from market_core.order_curves import Pieces


@dataclass(frozen=True)
class Borders:
    """Border b carries a net flow from zone `ends[b, 0]` to `ends[b, 1]`. Its limits are by (period, border)."""

    zone_count: int
    ends: Ints
    least_mw: Floats
    most_mw: Floats

    @staticmethod
    def unconnected(period_count: int, zone_count: int) -> "Borders":
        """Give zones with no borders."""
        no_limits = np.zeros((period_count, 0))
        return Borders(zone_count, np.zeros((0, 2), dtype=np.int64), no_limits, no_limits)

    @property
    def shape(self) -> tuple[int, int]:
        """Periods and zones. Cell `period * zone_count + zone` is a place in a flattened array of this shape."""
        return len(self.least_mw), self.zone_count

    @cached_property
    def limits_kw(self) -> tuple[Floats, Floats]:
        """Both limits, for the kernel."""
        return owned(to_kw(self.least_mw), np.float64), owned(to_kw(self.most_mw), np.float64)

    def within(self, least_mw: Floats, most_mw: Floats) -> "Borders":
        """Give the same borders other limits."""
        return Borders(self.zone_count, self.ends, least_mw, most_mw)

    def holding(self, held: Flags, flow_mw: Floats) -> "Borders":
        """Fix the flows of the flagged borders."""
        return self.within(np.where(held, flow_mw, self.least_mw), np.where(held, flow_mw, self.most_mw))

    def opened(self, free: Flags) -> "Borders":
        """Lift the limits of the flagged borders."""
        return self.within(np.where(free, -np.inf, self.least_mw), np.where(free, np.inf, self.most_mw))

    def room(self, flow_mw: Floats, tolerance_mw: float = TOLERANCE_MW) -> tuple[Flags, Flags]:
        """Flag where each flow could still rise, and fall."""
        return flow_mw < self.most_mw - tolerance_mw, flow_mw > self.least_mw + tolerance_mw

    def outflow_mw(self, flow_mw: Floats) -> Floats:
        """Total the net flow out of each (period, zone)."""
        cell = np.arange(len(flow_mw))[:, None, None] * self.zone_count + self.ends
        signed_mw = flow_mw[..., None] * np.array([1.0, -1.0])
        return sum_by(cell.ravel(), signed_mw.ravel(), len(flow_mw) * self.zone_count).reshape(self.shape)

    def areas(self, joined: Flags) -> Ints:
        """Label each (period, zone) with the first of the zones that the flagged borders join to it."""
        return label_areas(self.ends, self._by_period(joined), self.zone_count)

    def spread(self, values: Floats, along: Flags, against: Flags) -> Floats:
        """Raise each (period, zone) to the greatest value that reaches it in the flagged directions."""
        return spread_greatest(owned(values, np.float64), self.ends, self._by_period(along), self._by_period(against))

    def narrow(self, low: Floats, high: Floats, can_rise: Flags, can_fall: Flags) -> tuple[Floats, Floats]:
        """Narrow price ranges across borders: where a flow could still grow, the zone that it enters is no dearer."""
        return self.spread(low, can_fall, can_rise), -self.spread(-high, can_rise, can_fall)

    def _by_period(self, flags: Flags) -> Flags:
        return np.array(np.broadcast_to(flags, self.least_mw.shape), order="C")


@dataclass(frozen=True)
class Auction:
    """Pieces to buy or sell, each in its cell."""

    pieces: Pieces
    cell: Ints
    is_sell: Flags
    cell_count: int

    @cached_property
    def curves(self) -> Curves:
        """The cells' supply and demand."""
        return build_curves(self.pieces, self.cell, self.is_sell, self.cell_count)

    def clear(self, borders: Borders, export_mw: Floats, tolerance_mw: float = TOLERANCE_MW) -> "Clearing":
        """Maximise welfare while each (period, zone) covers a fixed export."""
        export_kw = owned(to_kw(export_mw).reshape(borders.shape), np.float64)
        split = split_market(self.curves, export_kw, borders.ends, *borders.limits_kw, tolerance_mw * KW_PER_MW)
        return Clearing(self, borders, split, tolerance_mw)


@dataclass(frozen=True)
class Clearing:
    """A cleared auction. Its parts are worked out when they are asked for."""

    auction: Auction
    borders: Borders
    split: Split
    tolerance_mw: float

    @property
    def shortfall_mw(self) -> Floats:
        """By (period, zone): what the zone and those cleared with it cannot cover, or (negative) cannot absorb."""
        return self.split.shortfall_kw.reshape(self.borders.shape) / KW_PER_MW

    @property
    def feasible(self) -> bool:
        """Whether all exports and forced flows are met."""
        return not self.split.shortfall_kw.any()

    @cached_property
    def accepted_mw(self) -> Floats:
        """Accepted volume of each piece."""
        auction, split = self.auction, self.split
        return accept(auction.pieces, auction.cell, auction.is_sell, split.price, split.sell_share, split.buy_share)

    def accepted_by_row(self, count: int) -> Floats:
        """Total the accepted volume of the pieces of each row."""
        return sum_by(self.auction.pieces.row, self.accepted_mw, count)

    @property
    def any_flow_mw(self) -> Floats:
        """Some flows that carry the net positions."""
        return self.split.flow_kw / KW_PER_MW

    @cached_property
    def flow_mw(self) -> Floats:
        """The flows that carry the net positions with the least sum of squares."""
        flow_kw, borders, fixed = self.split.flow_kw.copy(), self.borders, self.split.fixed
        if len(borders.ends) > 2:
            areas = borders.areas(~fixed)
            even_out(flow_kw, fixed, areas, borders.ends, *borders.limits_kw, TOLERANCE_MW * KW_PER_MW / 10)
        return tidy_mw(flow_kw / KW_PER_MW, TOLERANCE_MW / 10)

    @cached_property
    def own_range(self) -> tuple[Floats, Floats]:
        """Each (period, zone)'s least and greatest price by its own orders. An open end is infinite."""
        low, high = own_ranges(self.auction.curves, self.split.net_kw, self.split.price, self.tolerance_mw * KW_PER_MW)
        return low.reshape(self.borders.shape), high.reshape(self.borders.shape)


def route(borders: Borders, outflow_mw: Floats, tolerance_mw: float = TOLERANCE_MW) -> Clearing:
    """Carry given net outflows over borders."""
    none = np.zeros(0)
    nothing = Auction(Pieces(none.astype(np.int64), none, none, none), none.astype(np.int64), none > 0, outflow_mw.size)
    return nothing.clear(borders, -outflow_mw, tolerance_mw)


def take_cheapest(pieces: Pieces, group: Ints, need_mw: Floats) -> Floats:
    """Take each group's need from its pieces, cheapest first and pro rata in a tie, or all that there is."""
    auction = Auction(pieces.rising(), group, np.ones(len(group), dtype=bool), len(need_mw))
    return auction.clear(Borders.unconnected(len(need_mw), 1), np.maximum(need_mw, 0)).accepted_mw


def take_dearest(pieces: Pieces, group: Ints, need_mw: Floats) -> Floats:
    """Take each group's need from its pieces, dearest first."""
    return take_cheapest(pieces.repriced(-1.0), group, need_mw)
