"""Warnings of valid but alarming results, each with its likely cause: unserved demand, and prices at a limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.dam.dispatch import Dispatch
from market_core.dam.pricing import SAME_PRICE, Prices
from market_core.kernel.tally import BUY, SELL
from market_core.wording import describe_mw, describe_periods
from schemas.wording import listed

_LEAST_MW = 0.0005
_MOST_ZONES_NAMED = 8


def raise_alarms(cleared: Dispatch, prices: Prices) -> list[str]:
    """Give the warnings for a cleared day."""
    day, limits = _Day(cleared, prices.unclipped), cleared.problem.book.limits
    coupled = cleared.problem.book.clip_to_zones(prices.unclipped)
    unserved_mw, unsold_mw = cleared.takers_cut_mw[..., BUY], cleared.takers_cut_mw[..., SELL]
    unserved, unsold = unserved_mw > _LEAST_MW, unsold_mw > _LEAST_MW
    # A limit that nobody stated is just the highest or lowest named price, and one that clips has its own warning.
    telling = (coupled == prices.unclipped) & (limits.floor < limits.cap)
    at_cap = telling & limits.cap_is_stated & (coupled == limits.cap) & ~unserved
    at_floor = telling & limits.floor_is_stated & (coupled == limits.floor) & ~unsold
    warnings = []
    if unserved.any():
        warnings.append(
            f"Demand is unserved in {day.place(unserved)}: {day.size(unserved_mw)}. {day.why_short(unserved)}"
        )
    if unsold.any():
        warnings.append(
            f"Price-taking supply is left unsold, at the price floor, in {day.place(unsold)}: {day.size(unsold_mw)}. "
            f"{day.why_long(unsold)}"
        )
    is_open = prices.low < prices.high
    for name, cells, why in (("cap", at_cap, day.why_short), ("floor", at_floor, day.why_long)):
        if cells.any() and (cells := cells & day.has_orders).any():
            chosen = f'Cause: no order bounds it there, and dam.indeterminacy is "{cleared.problem.indeterminacy}".'
            by_setting = is_open[cells].all() and cleared.problem.indeterminacy != "midpoint"
            warnings.append(f"The price is at its {name} in {day.place(cells)}. {chosen if by_setting else why(cells)}")
    return warnings


@dataclass(frozen=True)
class _Day:
    """Figures by (period, zone), and the words for them."""

    cleared: Dispatch
    price: Floats  # before clipping

    @property
    def has_orders(self) -> Flags:
        return self._total(self.cleared.problem.book.order_curves.volume_mw) > 0

    def place(self, cells: Flags) -> str:
        zone_map = self.cleared.problem.book.zone_map
        zones = [zone_map.zones[zone] for zone in np.flatnonzero(cells.any(axis=0))]
        more = [f"{len(zones) - _MOST_ZONES_NAMED} more"] if len(zones) > _MOST_ZONES_NAMED else []
        periods = describe_periods(zone_map.periods[cells.any(axis=1)])
        return f"zone{'s' if len(zones) > 1 else ''} {listed(zones[:_MOST_ZONES_NAMED] + more)}, {periods}"

    def size(self, volume_mw: Floats) -> str:
        energy = describe_mw(volume_mw.sum() * self.cleared.problem.book.hours)
        return f"{energy}h in all, and up to {describe_mw(volume_mw.sum(axis=1).max())}"

    def why_short(self, cells: Flags) -> str:
        """Name the supply that was kept from these cells, the largest first."""
        book, above = self.cleared.problem.book, self.cleared.problem.book.above_cap
        outbid = book.limits.cap < book.cap[:, None]
        blocks_mw, sent_mw = self._total(self._left_mw * book.is_sell * (book.block >= 0)), self._sent_mw.clip(0)
        forced = self._is_cut_off(sells=True)
        causes = {
            "multi-period sell orders were rejected, as none may run at a loss or below its minimum": blocks_mw,
            "sell orders above the price cap were withdrawn": self._by_cell(above.row, above.volume_mw),
            "sell volume was withheld as reserves": self._total(book.withheld_mw),
            "fixed exports in `exchanges` come first": book.export_mw.clip(0),
            "zones with a higher price cap outbid it": sent_mw * (outbid & ~forced),
            "contracts or the network's limits force exports": sent_mw * forced,
        }
        otherwise = "too little is offered below the cap; check that no sell orders are missing"
        if (cells & outbid & self._has_left(sells=True).any(axis=1, keepdims=True)).any():
            otherwise = "its own supply is too little, and that of other zones is dearer than its cap"
        return self._likely(cells, causes, "supply", otherwise, sells=True)

    def why_long(self, cells: Flags) -> str:
        """Name what left these cells with too little demand, the largest first."""
        book = self.cleared.problem.book
        causes = {
            "multi-period buy orders were rejected": self._total(self._left_mw * ~book.is_sell * (book.block >= 0)),
            "fixed imports in `exchanges` come first": np.maximum(-book.export_mw, 0),
        }
        otherwise = "supply at the floor covers all the demand; check that no buy orders are missing"
        return self._likely(cells, causes, "demand", otherwise, sells=False)

    def _likely(self, cells: Flags, causes: dict[str, Floats], lacking: str, otherwise: str, *, sells: bool) -> str:
        sized = sorted(((volume_mw * cells).sum(axis=1).max(), cause) for cause, volume_mw in causes.items())
        found = [f"{cause} (up to {describe_mw(most_mw)})" for most_mw, cause in reversed(sized) if most_mw > _LEAST_MW]
        if (cells & self._is_cut_off(sells=sells)).any():
            found.append(f"other zones have {lacking} to spare, but the network allows no more")
        return f"Likely cause{'s' if len(found) > 1 else ''}: {'; '.join(found) or otherwise}."

    def _is_cut_off(self, *, sells: bool) -> Flags:
        """Flag the cells that would gain from the hourly sells, or buys, that another zone has left."""
        book, sign = self.cleared.problem.book, 1 if sells else -1
        keenest = np.where(self._has_left(sells=sells), sign * self.price, np.inf).min(axis=1, keepdims=True)
        return keenest < sign * book.clip_to_zones(self.price) - SAME_PRICE

    def _has_left(self, *, sells: bool) -> Flags:
        book = self.cleared.problem.book
        return self._total(self._left_mw * (book.is_sell == sells) * (book.block < 0)) > _LEAST_MW

    @cached_property
    def _left_mw(self) -> Floats:
        return self.cleared.problem.book.order_curves.volume_mw - self.cleared.accepted_mw

    @cached_property
    def _sent_mw(self) -> Floats:
        book = self.cleared.problem.book
        return self._total(self.cleared.accepted_mw * book.sign) - book.export_mw

    def _total(self, volume_mw: Floats) -> Floats:
        return self._by_cell(slice(None), volume_mw)

    def _by_cell(self, rows: Ints | slice, volume_mw: Floats) -> Floats:
        zone_map = self.cleared.problem.book.zone_map
        return sum_by(self.cleared.cell[rows], volume_mw, zone_map.cell_count).reshape(zone_map.shape)
