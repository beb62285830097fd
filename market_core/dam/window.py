"""Each cell's net export curve as a programme sees it: exactly within a window of levels around the price.

A level is a price at which the curve breaks. Net export grows through a level by accepting the sells there and by
rejecting the buys there, and between two levels along any linear orders. All that lies outside the window is offered at
the price of the window's edge. That flatters it, so a solution that leaves it alone is the true optimum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import KW_PER_MW, TOLERANCE_MW, Floats, Ints, count_within, sum_by
from market_core.book.order_book import Book
from market_core.kernel.curves import Curves
from market_core.solvers.programme import Programme, Solver

SELLS, BUYS = 0, 1


@dataclass(frozen=True)
class Window:
    """Cell c shows the levels of `curves` from `first[c]` up to, but not including, `end[c]`."""

    book: Book
    curves: Curves
    first: Ints
    end: Ints

    @staticmethod
    def around(book: Book, curves: Curves, price: Floats, reach: Ints) -> "Window":
        """Show `reach` levels on either side of each cell's price."""
        cell = np.repeat(np.arange(len(price)), np.diff(curves.start))
        centre = curves.start[:-1] + np.bincount(cell[curves.price < price[cell]], minlength=len(price))
        first, end = np.maximum(centre - reach, curves.start[:-1]), np.minimum(centre + reach, curves.start[1:])
        return Window(book, curves, first, end)

    @cached_property
    def cell(self) -> Ints:
        """The cell of each level that is shown."""
        return np.repeat(np.arange(len(self.first)), self.end - self.first)

    @cached_property
    def level(self) -> Ints:
        """The levels that are shown."""
        return self.first[self.cell] + count_within(self.end - self.first)

    @cached_property
    def price(self) -> Floats:
        """The price of each. A price taker stands beyond its limit in the curves, but is worth only that limit."""
        limits = self.book.limits
        return np.clip(self.curves.price[self.level], limits.floor.ravel()[self.cell], limits.cap.ravel()[self.cell])

    @property
    def is_taker(self) -> np.ndarray:
        """Whether each is that of price takers."""
        return self.price != self.curves.price[self.level]

    @cached_property
    def step_mw(self) -> Floats:
        """The volume at each, by (`SELLS` or `BUYS`, level)."""
        curves, level = self.curves, self.level
        sells_kw = curves.sell_upto_kw[level] - curves.sell_below_kw[level]
        return np.maximum(np.stack([sells_kw, curves.buy_from_kw[level] - curves.buy_above_kw[level]]), 0) / KW_PER_MW

    @cached_property
    def slopes(self) -> tuple[Ints, Floats]:
        """The levels from which linear orders run on to the next one shown, and the volume in between."""
        between_mw = self.curves.net_below_mw(self.level[1:]) - self.curves.net_above_mw(self.level[:-1])
        sloped = np.flatnonzero((np.diff(self.cell) == 0) & (between_mw > TOLERANCE_MW / 100))
        return sloped, between_mw[sloped]

    @property
    def curvature(self) -> Floats:
        """The rise in price per MW along each slope."""
        sloped, volume_mw = self.slopes
        return (self.price[sloped + 1] - self.price[sloped]) / volume_mw

    @property
    def base_mw(self) -> Floats:
        """Each cell's net export at the foot of its window."""
        shown = np.flatnonzero(self.end > self.first)
        return sum_by(shown, self.curves.net_below_mw(self.first[shown]), len(self.first))

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        """The levels that also stand for all that is below the window, and for all that is above it."""
        start, first, end, cell = self.curves.start, self.first, self.end, self.cell
        lowest, highest = self.level == first[cell], self.level == end[cell] - 1
        return np.flatnonzero(lowest & (first > start[:-1])[cell]), np.flatnonzero(highest & (end < start[1:])[cell])

    def add_to(self, programme: Programme, balance: Ints) -> None:
        """Add the variables `step` (a sell accepted or a buy rejected) and `slope` to each cell's net export."""
        curves, (lowest, highest), (sloped, slope_mw) = self.curves, self._edges, self.slopes
        foot, top = curves.start[self.cell[lowest]], curves.start[self.cell[highest] + 1] - 1
        low_mw, high_mw = np.zeros_like(self.step_mw), self.step_mw.copy()
        low_mw[SELLS, lowest] -= curves.net_below_mw(self.level[lowest]) - curves.net_below_mw(foot)
        high_mw[SELLS, highest] += curves.net_above_mw(top) - curves.net_above_mw(self.level[highest])
        programme.put(balance[self.cell], programme.add_variables("step", low_mw, high_mw, self.price))
        programme.put(balance[self.cell[sloped]], programme.add_variables("slope", 0.0, slope_mw, self.price[sloped]))

    def too_narrow(self, solver: Solver) -> Ints:
        """Give the cells whose solution is not clear of the window's edges."""
        (lowest, highest), sold_mw = self._edges, solver.value("step")[SELLS]
        fell = sold_mw[lowest] < self.step_mw[SELLS, lowest] - TOLERANCE_MW / 10
        return np.union1d(self.cell[lowest[fell]], self.cell[highest[sold_mw[highest] > TOLERANCE_MW / 10]])
