"""The best volumes and flows once it is settled which multi-period orders are on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw, total
from market_core.dam.intertemporal_lp import solve_coupling
from market_core.dam.problem import Problem
from market_core.kernel.clearing import Clearing
from market_core.kernel.tally import Tally, tally

# A programme's volumes are this close to exact, and still far from the next kilowatt.
PROGRAMME_TOLERANCE_MW = 1e-6


@dataclass(frozen=True)
class Dispatch:
    """Volumes and flows of the whole day."""

    problem: Problem
    on: Flags
    ratio: Floats
    outcome: Clearing
    solver: str = "splitting"

    @cached_property
    def accepted_mw(self) -> Floats:
        """Accepted volume of each order."""
        book, options = self.problem.book, self.problem.options
        by_piece = self.outcome.accepted_mw
        accepted_mw = by_piece if len(by_piece) == len(book.cell) else self.outcome.accepted_by_row(len(book.cell))
        if self.on.any():
            moved_mw = np.abs(options.entry_mw) * self.ratio[options.entry_option]
            accepted_mw = accepted_mw + sum_by(options.entry_row, moved_mw, len(book.cell))
        if accepted_mw is by_piece:
            return accepted_mw
        return np.minimum(tidy_mw(accepted_mw), book.order_curves.volume_mw)

    @cached_property
    def cell(self) -> Ints:
        """The cell where each order runs."""
        options = self.problem.options
        if not (moved := self.on & (options.shift != 0)).any():
            return self.problem.book.cell
        cell, entries = self.problem.book.cell.copy(), moved[options.entry_option]
        cell[options.entry_row[entries]] = options.entry_cell[entries]
        return cell

    @cached_property
    def marginal_price(self) -> Floats:
        """Each order's price where its accepted volume ends."""
        return self.problem.book.order_curves.price_at(self.accepted_mw)

    @cached_property
    def tally(self) -> Tally:
        """Accepted volume, its value and its last price, by (cell, side)."""
        book = self.problem.book
        mean_price = book.order_curves.mean_price(self.accepted_mw)
        return tally(
            self.cell, book.is_sell, self.accepted_mw, mean_price, self.marginal_price, book.zone_map.cell_count
        )

    @cached_property
    def welfare(self) -> float:
        """Welfare per hour of period length."""
        return total(np.append(self.tally.value * np.array([1.0, -1.0]), -self.problem.fixed_cost * self.ratio)) + 0.0


def dispatch(problem: Problem, on: Flags, *, break_ties: bool = True) -> Dispatch | None:
    """Maximise welfare with these options on, or give None if exchanges and flows cannot be met so.

    The kernel does it alone unless a block can be accepted in part or a ramp stands in the way.
    """
    auction, ratio = problem.auction(on), on.astype(np.float64)
    outcome = auction.clear(problem.borders, problem.export_mw(ratio))
    if not (on & (problem.least_ratio < 1)).any():
        if not outcome.feasible or (problem.link_room(ratio) < 0).any():
            return None
        if not problem.ramped.any() or problem.ramp_room_mw(outcome.flow_mw).min() >= -TOLERANCE_MW:
            return Dispatch(problem, on, ratio, outcome)
    coupled = solve_coupling(problem, on, auction.curves, outcome.split.price, break_ties=break_ties)
    if coupled is None:
        return None
    ratio, flow_mw = coupled
    network = problem.borders.holding(problem.ramped, flow_mw)
    outcome = auction.clear(network, problem.export_mw(ratio), PROGRAMME_TOLERANCE_MW)
    if not outcome.feasible:
        raise ArithmeticError("the kernel cannot repeat the programme's solution")
    return Dispatch(problem, on & (ratio > 0), ratio, outcome, "programme")
