"""Bounding and judging selections of multi-period orders, keeping the incumbent and an account of the work."""

from dataclasses import dataclass, field

import numpy as np

from market_core.arrays import TOLERANCE_PRICE, Flags, Floats, sum_by, total
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.nodes import Node, propagate
from market_core.dam.precedence import Precedence
from market_core.dam.priced_relaxation import PricedRelaxation
from market_core.dam.pricing import Pricing
from market_core.dam.problem import Problem
from market_core.dam.relaxation import Relaxation, Relaxed

# Once this much is spent on the directions of lossy borders, later selections get only a short search for theirs.
_MOST_DIRECTION_WORK = 10_000


@dataclass
class Selections:
    """The incumbent is the best valid selection so far.

    Work counts solves and clearings by their size, not by the clock, so that a rerun stops at the same point.
    """

    problem: Problem
    precedence: Precedence
    incumbent: Dispatch | None = None
    # It may have more on than the incumbent: divisible blocks that could share a tie.
    incumbent_on: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    work: float = 0.0
    # The most welfare that a selection might have with other directions on its lossy borders.
    unproven_bound: float = -np.inf
    _direction_work: float = 0.0
    _losses: dict[bytes, Floats | None] = field(default_factory=dict)
    _welfares: dict[bytes, float] = field(default_factory=dict)

    @property
    def welfare(self) -> float:
        """The incumbent's welfare."""
        return -np.inf if self.incumbent is None else self.incumbent.welfare

    @property
    def tolerance(self) -> float:
        """Welfare that differs by no more than this is equal."""
        return 1e-6 + (0.0 if self.incumbent is None else 1e-11 * abs(self.welfare))

    @property
    def cutoff(self) -> float:
        """The least welfare that ties with the incumbent."""
        return self.welfare - self.tolerance

    def relax(self, relaxation: Relaxation | PricedRelaxation, node: Node, at_least: float) -> Relaxed | None:
        """Solve a relaxation in a node, or give None if it cannot reach this welfare."""
        relaxed = relaxation.solve(node, at_least)
        self.work += relaxation.warm.last_work
        return relaxed

    def propagate(self, node: Node) -> Node | None:
        """Narrow a node's options and prices by each other, or give None if it has no valid selection."""
        self.work += 1 + len(self.problem.book.cell) / (2000 if self.problem.is_complex.any() else 40_000)
        return propagate(self.problem, self.precedence, node)

    def judge(self, on: Flags) -> Floats | None:
        """Clear a selection and keep it if it is the best. Gives each option's loss (all 0 if valid), or None."""
        if (key := _key(on)) not in self._losses:
            self._losses[key] = self._judge(on)
        return self._losses[key]

    def repair(self, on: Flags) -> None:
        """Drop the order that loses most, with its descendants, until the selection is valid or not worth it."""
        head, member = self.problem.book.blocks.families
        block = self.problem.options.block
        while (losses := self.judge(on)) is not None and losses.any() and self._welfares[_key(on)] > self.welfare:
            on = on & ~np.isin(block, member[head == block[np.argmax(losses)]])
        if self.incumbent is None:
            self.judge(np.zeros_like(on))

    def rivalry(self, weights: Floats | Flags) -> Floats:
        """Say how much each option, when on, moves prices against the options that have a weight."""
        problem, options = self.problem, self.problem.options
        sold_mw = (problem.book.order_curves.volume_mw * problem.book.sign)[options.entry_row]
        period = options.entry_cell // problem.borders.zone_count
        own_mw = sum_by(period, sold_mw * weights[options.entry_option], len(problem.book.floor))
        return options.total(sold_mw * own_mw[period])

    def _judge(self, on: Flags) -> Floats | None:
        cleared = self._dispatch(on, break_ties=False)
        if cleared is None:
            return None
        if cleared.unproven:
            self.unproven_bound = max(self.unproven_bound, cleared.welfare + cleared.unproven)
        self._welfares[_key(on)] = cleared.welfare
        pricing = Pricing(cleared)
        if pricing.exist():
            gain = cleared.welfare - self.welfare
            if gain > self.tolerance or (gain >= -self.tolerance and self._rank(on) > self._rank(self.incumbent_on)):
                self.incumbent, self.incumbent_on = cleared, on
            return np.zeros(len(on))
        if not on.any():
            return None
        margins = pricing.best_margins[self.problem.options.block]
        # If each could gain at some prices, though not all at the same, blame the one with the least to spare.
        return np.where(margins < -TOLERANCE_PRICE, -margins, (margins == margins[on].min()) * TOLERANCE_PRICE) * on

    def _rank(self, on: Flags) -> tuple[float, float, list[bool]]:
        """Rank selections of equal welfare: price takers served, volume traded, then ids and starts."""
        book, cleared = self.problem.book, self._dispatch(on, break_ties=True)
        assert cleared is not None  # it has been cleared before
        served_mw, traded_mw = (
            round(total(cleared.accepted_mw * flags), 5) for flags in (book.is_taker, ~book.is_sell)
        )
        return served_mw, traded_mw, on.tolist()

    def _dispatch(self, on: Flags, *, break_ties: bool) -> Dispatch | None:
        """Clear a selection, and count the work."""
        thorough = self._direction_work < _MOST_DIRECTION_WORK
        cleared = dispatch(self.problem, on, break_ties=break_ties, thorough=thorough)
        network, work = self.problem.network, 1 + len(self.problem.book.cell) / 20_000
        if not network.kernel_can_try:
            work = 30 * work + len(network.model.terms.row) / 200
        elif cleared is not None and cleared.solver == "programme":
            work *= 10
        on_directions = cleared.optimum.direction_work if cleared and cleared.optimum else 0.0
        self.work, self._direction_work = self.work + work + on_directions, self._direction_work + on_directions
        return cleared


def _key(on: Flags) -> bytes:
    return np.packbits(on).tobytes()
