"""The programme that clears a day which the kernel cannot, once it is settled which multi-period orders are on.

    minimise   the cost of sells accepted and of buys rejected, and the cost of each option x its ratio
    balance:   in each cell, net export of hourly orders + options' volumes - export into the network = fixed export
    links:     families, flexible starts and exclusive groups (`options.list_links`)
    network:   the constraints of its limits (`network/`)

It is kept small by relaxing it: it sees only a window of each curve, and only the lazy constraints that were broken
before. A solution that needs neither liberty is the true optimum; after any other, the programme is built again.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, tidy_mw
from market_core.dam.directions import Effort, both_ways, choose_directions
from market_core.dam.problem import Problem
from market_core.dam.rough_prices import NEAR_MW, QUICK_PIVOTING, FirstSolution, solve_in_stretches
from market_core.dam.ties import break_ties
from market_core.dam.window import Window
from market_core.kernel.curves import Curves
from market_core.solvers.programme import Programme, Solver
from market_core.solvers.quadratic import solve_quadratic

# How many levels a window first shows on either side of the kernel's prices, and of a first solution's.
_REACH_OF_GUESS, _REACH_OF_FIRST = 12, 2
_WIDENING = 4


@dataclass(frozen=True)
class Optimum:
    """The ratios of the options, and the values of the network's variables."""

    ratio: Floats
    network_values: Floats
    barred: Flags  # by variable of the network: held at 0, so that a lossy border runs only the other way
    unproven: float  # welfare that other directions might add, if their search reached its limit
    first: FirstSolution | None  # if the kernel's prices were no place to start from
    direction_work: float = 0.0  # what the search for directions spent


def maximise_welfare(
    problem: Problem, on: Flags, curves: Curves, guess: Floats | None, *, ties: bool, thorough: bool = True
) -> Optimum | None:
    """Give the optimum with these options on, or None if there is no solution.

    Args:
        problem: The day.
        on: Which options are on.
        curves: The curves of the hourly orders and of the complex orders that are on.
        guess: The kernel's price for each cell, if the kernel could try.
        ties: Whether to choose among equal optima as the rules say, or to take any.
        thorough: Whether a long search for the directions of lossy borders is allowed.
    """
    model, reach = problem.network.model, np.full(problem.book.export_mw.size, _REACH_OF_GUESS)
    included, barred, first = ~model.is_lazy, np.zeros(len(model.variables), dtype=bool), None
    if guess is None or len(problem.book.order_curves.sloped):  # slopes are dear, so first find the few that matter
        if (first := solve_in_stretches(problem, on, curves)) is None:
            return None
        if first.settled.all():
            return Optimum(on.astype(np.float64), _tidy_flows(problem, first.network_values), barred, 0.0, first)
        guess, reach[:] = first.price, _REACH_OF_FIRST
        included = first.included & ~(model.is_lazy & first.settled[model.constraints.period])
    relaxation = _Relaxation(problem, on, curves, first, guess, reach, included, barred, Effort(thorough))
    while True:
        try:
            return relaxation.solve(ties=ties)
        except _TightenedError:
            continue


class _TightenedError(Exception):
    """A solution took a liberty, which the next programme will not allow."""


@dataclass
class _Relaxation:
    """What the next programme will see. It only ever tightens."""

    problem: Problem
    on: Flags
    curves: Curves
    first: FirstSolution | None
    guess: Floats
    reach: Ints  # by cell
    included: Flags  # by constraint of the network
    barred: Flags  # by variable of the network
    effort: Effort
    unproven: float = 0.0  # welfare that directions other than those that `barred` leaves might add

    def solve(self, *, ties: bool) -> Optimum | None:
        problem, model = self.problem, self.problem.network.model
        window = Window.around(problem.book, self.curves, self.guess, self.reach)
        solver, network = self._build(window)
        slopes, pairs = solver.variables["slope"], network[model.exclusive]
        if not solve_quadratic(solver, slopes, window.curvature):
            return None
        require_exact = partial(self._require_exact, window, solver, network)
        require_exact()
        if both_ways(solver.x[pairs]).any():
            if (found := choose_directions(solver, pairs, window.curvature, self.effort, require_exact)) is None:
                return None
            self.unproven += found
        barred, one_way = np.zeros_like(self.barred), solver.x[pairs]
        barred[model.exclusive] = solver.high[pairs] == 0
        self.barred = self.barred | barred  # this optimum is exact, so a later programme need not search again
        if ties:
            break_ties(problem, window, solver, network)
            require_exact()
            # Where burning power costs nothing, a tie can run both ways. Keep those to the way that they ran before.
            if (burning := both_ways(solver.x[pairs])).any():
                unused = np.argmin(one_way * 1e9 + solver.x[pairs], axis=1)
                self.barred[model.exclusive[burning, unused[burning]]] = True
                raise _TightenedError
        ratio, values = _tidy_ratios(problem, solver.value("ratio")), _tidy_flows(problem, solver.x[network])
        return Optimum(ratio, values, barred, self.unproven, self.first, self.effort.work)

    def _build(self, window: Window) -> tuple[Solver, Ints]:
        problem, programme = self.problem, Programme()
        need_mw = problem.book.export_mw.ravel() - window.base_mw
        balance = programme.add_constraints("balance", need_mw, need_mw)
        problem.add_options(programme, balance, self.on)
        network = problem.network.model.add_to(programme, balance, self.included)
        window.add_to(programme, balance)
        solver = programme.solver(**({} if problem.network.kernel_can_try else QUICK_PIVOTING))
        solver.set_bounds(network[self.barred], 0.0, 0.0)
        if self.first:
            settled = self.first.settled[problem.network.model.variables.period]
            solver.set_bounds(network[settled], self.first.network_values[settled], self.first.network_values[settled])
        return solver, network

    def _require_exact(self, window: Window, solver: Solver, network: Ints) -> None:
        narrow = window.too_narrow(solver)
        excess_mw = self.problem.network.model.excess_mw(solver.x[network])
        if len(narrow) or (excess_mw[~self.included] > TOLERANCE_MW / 10).any():
            self.reach[narrow] *= _WIDENING
            self.included = self.included | (excess_mw > -NEAR_MW)
            raise _TightenedError


def _tidy_flows(problem: Problem, values: Floats) -> Floats:
    return problem.network.with_flows(values, tidy_mw(problem.network.flow_mw(values), TOLERANCE_MW))


def _tidy_ratios(problem: Problem, ratio: Floats) -> Floats:
    for exact in (0.0, 1.0, problem.least_ratio, np.round(ratio, 6)):
        ratio = np.where(np.abs(ratio - exact) * np.maximum(problem.size_mw, 1) < TOLERANCE_MW, exact, ratio)
    return ratio
