"""The best volumes and flows once it is settled which multi-period orders are on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints, sum_by, tidy_mw, total
from market_core.dam.problem import Problem
from market_core.dam.rough_prices import FirstSolution
from market_core.dam.welfare_programme import Optimum, maximise_welfare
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
    clearing: Clearing
    optimum: Optimum | None = None  # the programme's, if the kernel did not do it alone

    @property
    def solver(self) -> str:
        """What cleared it."""
        return "splitting" if self.optimum is None else "programme"

    @property
    def price(self) -> Floats:
        """A price for each cell that is valid, or nearly so. It may be infinite."""
        return self.clearing.split.price if self.first_solution is None else self.first_solution.price

    @property
    def first_solution(self) -> FirstSolution | None:
        """What the programme started from, unless that was the kernel's prices."""
        return None if self.optimum is None else self.optimum.first

    @property
    def unproven(self) -> float:
        """Welfare that other directions on lossy borders might add. It is 0 unless their search reached its limit."""
        return 0.0 if self.optimum is None else self.optimum.unproven

    @cached_property
    def network_values(self) -> Floats:
        """The values of the network's variables."""
        flow_mw = self.clearing.flow_mw
        if self.optimum is None:
            return flow_mw.ravel()
        return self.problem.network.with_flows(self.optimum.network_values, flow_mw)

    @cached_property
    def accepted_mw(self) -> Floats:
        """Accepted volume of each order."""
        book, options = self.problem.book, self.problem.options
        by_piece = self.clearing.accepted_mw
        accepted_mw = by_piece if len(by_piece) == len(book.cell) else self.clearing.accepted_by_row(len(book.cell))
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
    def takers_cut_mw(self) -> Floats:
        """The volume of hourly price takers that is not accepted, by (period, zone, side)."""
        book = self.problem.book
        rows = np.flatnonzero(book.is_taker)
        cut_mw = np.maximum(book.hourly_mw[rows] - self.accepted_mw[rows], 0)
        by_side = sum_by(2 * book.cell[rows] + book.is_sell[rows], cut_mw, 2 * book.zone_map.cell_count)
        return tidy_mw(by_side).reshape(*book.zone_map.shape, 2)

    @cached_property
    def welfare(self) -> float:
        """Welfare per hour of period length."""
        return total(np.append(self.tally.value * np.array([1.0, -1.0]), -self.problem.fixed_cost * self.ratio)) + 0.0


def dispatch(problem: Problem, on: Flags, *, break_ties: bool = True, thorough: bool = True) -> Dispatch | None:
    """Maximise welfare with these options on, or give None if exchanges and flows cannot be met so.

    The kernel does it alone, unless a block can be accepted in part or the network does not allow the kernel's flows.
    Then a programme settles the ratios and the network, and the kernel shares out each zone's volumes.
    `thorough` allows a long search for the directions of lossy borders.
    """
    network, auction, ratio, guess = problem.network, problem.auction(on), on.astype(np.float64), None
    is_divisible = (on & (problem.least_ratio < 1)).any()
    if not is_divisible and not problem.keeps_links(ratio):
        return None
    if network.kernel_can_try:
        clearing = auction.clear(network.borders, problem.export_mw(ratio))
        if not is_divisible and not clearing.feasible:
            return None
        if not is_divisible and (not network.limits or network.model.allows(clearing.flow_mw.ravel())):
            return Dispatch(problem, on, ratio, clearing)
        guess = clearing.split.price
    optimum = maximise_welfare(problem, on, auction.curves, guess, ties=break_ties, thorough=thorough)
    if optimum is None:
        return None
    borders = network.borders.holding(network.held, network.flow_mw(optimum.network_values))
    export_mw = problem.export_mw(optimum.ratio) + network.other_export_mw(optimum.network_values)
    clearing = auction.clear(borders, export_mw, PROGRAMME_TOLERANCE_MW)
    if not clearing.feasible:
        raise ArithmeticError("the kernel cannot repeat the programme's solution")
    return Dispatch(problem, on & (optimum.ratio > 0), optimum.ratio, clearing, optimum)
