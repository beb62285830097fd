"""Bounding and judging selections of multi-period orders, keeping the best valid one and an account of the work."""

from dataclasses import dataclass, field

import numpy as np

from market_core.arrays import TOLERANCE_PRICE, Flags, Floats, sum_by, total
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.pricing import Pricing
from market_core.dam.problem import Problem
from market_core.dam.relaxation import Relaxation

WHOLE = 1e-7


@dataclass(frozen=True)
class Relaxed:
    """The relaxation's solution, given which options are surely on and which may be."""

    bound: float
    ratio: Floats
    reduced_cost: Floats
    split: Flags  # options accepted below their least ratio

    @property
    def on(self) -> Flags:
        """The options that it accepts at all."""
        return self.ratio > WHOLE


@dataclass
class Selections:
    """Work counts solves and clearings by their size, not by the clock, so that a rerun stops at the same point."""

    problem: Problem
    relaxation: Relaxation
    best: Dispatch | None = None
    # It may have more on than `best`: divisible blocks that could share a tie.
    best_on: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    work: float = 0.0
    _losses: dict[bytes, Floats | None] = field(default_factory=dict)

    @property
    def welfare(self) -> float:
        """Welfare of the best valid selection so far."""
        return -np.inf if self.best is None else self.best.welfare

    @property
    def tolerance(self) -> float:
        """Welfare that differs by no more than this is equal."""
        return 1e-6 + (0.0 if self.best is None else 1e-11 * abs(self.welfare))

    def relax(self, surely_on: Flags, maybe_on: Flags, at_least: float) -> Relaxed | None:
        """Solve the relaxation, or give None if it cannot reach this welfare."""
        solver, least = self.relaxation.solver, self.problem.least_ratio
        solver.set_bounds(np.arange(len(least)), surely_on * least, maybe_on)
        solved = solver.run(at_most=self.relaxation.offset - at_least)
        self.work += (1 + len(solver.matrix.value) / 8000) * (0.4 + solver.iterations / 40)
        if not solved:
            return None
        ratio, reduced_cost = solver.leading(len(least))
        return Relaxed(self.relaxation.bound, ratio, reduced_cost, (ratio > WHOLE) & (ratio < least - WHOLE))

    def judge(self, on: Flags) -> Floats | None:
        """Clear a selection and keep it if it is the best. Gives each option's loss (all 0 if valid), or None."""
        key = np.packbits(on).tobytes()
        if key not in self._losses:
            self._losses[key] = self._judge(on)
        return self._losses[key]

    def repair(self, on: Flags) -> None:
        """Drop the order that loses most, with its descendants, until the selection is valid."""
        head, member = self.problem.book.blocks.families
        block = self.problem.options.block
        while (losses := self.judge(on)) is not None and losses.any():
            on = on & ~np.isin(block, member[head == block[np.argmax(losses)]])
        if self.best is None:
            self.judge(np.zeros_like(on))

    def rivalry(self, option: int) -> Floats:
        """Say how much each option, when on, moves this one's prices against it."""
        problem, options = self.problem, self.problem.options
        sold_mw = (problem.book.order_curves.volume_mw * problem.book.sign)[options.entry_row]
        period = options.entry_cell // problem.borders.zone_count
        own_mw = sum_by(period, sold_mw * (options.entry_option == option), len(problem.book.floor))
        return options.total(sold_mw * own_mw[period])

    def _judge(self, on: Flags) -> Floats | None:
        cleared = dispatch(self.problem, on, break_ties=False)
        self._count(cleared)
        if cleared is None:
            return None
        pricing = Pricing(cleared)
        if pricing.exist():
            gain = cleared.welfare - self.welfare
            if gain > self.tolerance or (gain >= -self.tolerance and self._rank(on) > self._rank(self.best_on)):
                self.best, self.best_on = cleared, on
            return np.zeros(len(on))
        if not on.any():
            return None
        margins = pricing.best_margins[self.problem.options.block]
        # If each could gain at some prices, though not all at the same, blame the one with the least to spare.
        return np.where(margins < -TOLERANCE_PRICE, -margins, (margins == margins[on].min()) * TOLERANCE_PRICE) * on

    def _rank(self, on: Flags) -> tuple[float, float, list[bool]]:
        """Rank selections of equal welfare: price takers served, volume traded, then ids and starts."""
        book, cleared = self.problem.book, dispatch(self.problem, on)
        assert cleared is not None  # it has been cleared before
        self._count(cleared)
        served_mw, traded_mw = (
            round(total(cleared.accepted_mw * flags), 5) for flags in (book.is_taker, ~book.is_sell)
        )
        return served_mw, traded_mw, on.tolist()

    def _count(self, cleared: Dispatch | None) -> None:
        by_programme = cleared is not None and cleared.solver == "programme"
        self.work += (1 + len(self.problem.book.cell) / 20_000) * (10 if by_programme else 1)
