"""The conditions that accepted multi-period orders put on prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.dam.dispatch import Dispatch
from market_core.solvers.programme import Programme

_RATIO_TOLERANCE = 1e-9


@dataclass(frozen=True)
class BlockConditions:
    """Both are per MW, so in units of price.

    no loss:       an accepted order's surplus, with that of its accepted descendants, is at least 0
    at the money:  a divisible block gains nothing by growing or shrinking where it could, but for links that hold it
    """

    dispatch: Dispatch

    def margins(self, gain: Floats) -> Floats:
        """Give each order's surplus with its accepted descendants, per MW that they run, from each option's gain."""
        problem = self.dispatch.problem
        return problem.book.blocks.with_descendants(problem.by_block(gain * self.dispatch.ratio)) / self._family_mw

    def hold_unaided(self, price: Floats) -> bool:
        """Say whether they hold at these prices, with no price on a link."""
        problem, ratio = self.dispatch.problem, self.dispatch.ratio
        if not self.dispatch.on.any():
            return True
        gain = problem.gain(price)
        unsettled = self._divisible & (((ratio < 1) & (gain > 0)) | ((ratio > problem.least_ratio) & (gain < 0)))
        return not unsettled.any() and self.margins(gain).min() >= -1e-11

    def add_no_loss(self, programme: Programme, price: Ints, slack: Ints) -> None:
        """Add the constraints `no loss`, given the variables for each cell's price and for how far they may give."""
        dispatch, problem = self.dispatch, self.dispatch.problem
        book, options = problem.book, problem.options
        entries = np.flatnonzero(dispatch.on[options.entry_option])
        sold_mw = (dispatch.accepted_mw * book.sign)[options.entry_row[entries]]
        block = book.block[options.entry_row[entries]]
        cost = sum_by(block, sold_mw * problem.entry_price[entries], len(book.blocks))
        cost = book.blocks.with_descendants(cost + problem.by_block(problem.fixed_cost * dispatch.ratio))
        rows = programme.add_constraints("no loss", cost / self._family_mw, np.inf)
        programme.put(rows, slack)
        while len(entries):  # each entry counts for its own order, then for its parent, and so on up
            programme.put(rows[block], price[options.entry_cell[entries]], sold_mw / self._family_mw[block])
            above = book.blocks.parent[block]
            entries, sold_mw, block = entries[above >= 0], sold_mw[above >= 0], above[above >= 0]

    def add_at_the_money(self, programme: Programme, price: Ints, slack: Ints) -> None:
        """Add the constraints `at the money`, and a variable `link price` for each link, 0 unless it is full."""
        problem, options, ratio = self.dispatch.problem, self.dispatch.problem.options, self.dispatch.ratio
        link_prices = [
            programme.add_variables("link price", 0.0, np.where(links.room(ratio) <= _RATIO_TOLERANCE, np.inf, 0.0))
            for links in problem.links
        ]
        size_mw = np.maximum(options.total(np.abs(options.entry_mw)), 1e-3)
        can_grow, can_shrink = ratio < 1 - _RATIO_TOLERANCE, ratio > problem.least_ratio + _RATIO_TOLERANCE
        for sign, can_move in ((-1.0, can_grow), (1.0, can_shrink)):
            scale = sign * (can_move & self._divisible) / size_mw
            rows = programme.add_constraints("at the money", scale * problem.option_cost, np.inf)
            entry = options.entry_option
            programme.put(rows[entry], price[options.entry_cell], scale[entry] * options.entry_mw)
            for links, link_price in zip(problem.links, link_prices, strict=True):
                programme.put(
                    rows[links.option], link_price[links.constraint], -scale[links.option] * links.coefficient
                )
            programme.put(rows, slack)

    @cached_property
    def _divisible(self) -> Flags:
        return self.dispatch.on & (self.dispatch.problem.least_ratio < 1)

    @cached_property
    def _family_mw(self) -> Floats:
        book = self.dispatch.problem.book
        running_mw = sum_by(book.block + 1, self.dispatch.accepted_mw, len(book.blocks) + 1)[1:]
        return np.maximum(book.blocks.with_descendants(running_mw), 1e-3)
