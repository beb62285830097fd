"""The linear programme that bounds the search over multi-period orders. It is small, and never underrates welfare.

It minimises cost less value, with no regard to whether an order loses money.

Variables:
    ratio: each option's, from 0 to 1, with no minimum.
    hourly steps: each cell's net export curve, drawn by tangents.
    complex steps: the volume above a complex order's minimum that may or may not be in the money.
    and those of the network.

Constraints:
    balance: in each cell, the net export of the orders = what the network and the fixed exchanges take.
    running: a complex order's step <= its volume x the order's ratio.
    those of `Precedence`: families, flexible starts, exclusive groups and twins.
    and those of the network.
"""

from dataclasses import dataclass, replace

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, total
from market_core.dam.nodes import Node
from market_core.dam.precedence import Precedence
from market_core.dam.problem import Problem
from market_core.dam.rough_prices import find_rough_prices
from market_core.dam.tangents import Tangents, draw_tangents
from market_core.solvers.binaries import WHOLE
from market_core.solvers.programme import Programme, Solver

TOLERANCE = 1e-7  # HiGHS's, on volumes and on prices
_FEW_LEVELS = 3000


@dataclass(frozen=True)
class Relaxed:
    """The relaxation's solution in a node. `node` has its bound, and any narrower prices that it proves."""

    node: Node
    ratio: Floats
    reduced_cost: Floats
    split: Flags  # options accepted below their least ratio
    price: Floats | None = None  # by cell, if the relaxation has prices that are not its duals

    @property
    def on(self) -> Flags:
        """The options that it accepts at all."""
        return self.ratio > WHOLE


class WarmProgramme:
    """A relaxation in HiGHS. A constraint of the network that is not `included` joins it when it is broken."""

    def __init__(self, problem: Problem, programme: Programme, included: Flags) -> None:
        self.included, self.last_work = included, 0.0
        self._model, self._programme = problem.network.model, programme
        self._network = self._model.add_to(programme, programme.constraints["balance"], included)
        self.solver = programme.solver(primal_feasibility_tolerance=TOLERANCE, dual_feasibility_tolerance=TOLERANCE)

    def run(self, at_most: float = np.inf) -> bool:
        """Solve. False means that there is no solution with an objective `at_most` this."""
        solver, self.last_work = self.solver, 0.0
        while True:
            solved = solver.run(at_most)
            self.last_work += (1 + len(solver.matrix.value) / 8000) * (0.4 + solver.iterations / 40)
            if not solved or self.included.all():
                return solved
            values = solver.leading(len(solver.low))[0][self._network]
            if not (broken := ~self.included & (self._model.excess_mw(values) > TOLERANCE_MW)).any():
                return True
            self._model.add_constraints_to(self._programme, self._network, broken)
            self._programme.extend(solver)
            self.included = self.included | broken


@dataclass(frozen=True)
class Relaxation:
    """Its first variables are the options' ratios, and welfare is at most `offset` less its objective."""

    problem: Problem
    warm: WarmProgramme
    offset: float
    curves: list[Tangents]

    @property
    def solver(self) -> Solver:
        """The programme in HiGHS."""
        return self.warm.solver

    @property
    def slack(self) -> Ints:
        """The variables of an elastic relaxation."""
        return self.solver.variables["shortfall"]

    @property
    def prices(self) -> Floats:
        """Each cell's price in the last solve."""
        return self.solver.dual("balance")

    def solve(self, node: Node, at_least: float) -> Relaxed | None:
        """Solve in a node, or give None if it cannot reach this welfare."""
        least = self.problem.least_ratio
        self.solver.set_bounds(self.solver.variables["ratio"], node.surely_on * least, node.maybe_on)
        if not self.warm.run(at_most=self.offset - at_least):
            return None
        ratio, reduced_cost = self.solver.leading(len(least))
        node = replace(node, bound=self.offset - self.solver.objective)
        return Relaxed(node, ratio, reduced_cost, (ratio > WHOLE) & (ratio < least - WHOLE))


def relax(problem: Problem, precedence: Precedence, node: Node) -> Relaxation | None:
    """Build and solve the relaxation for a node's prices, or give None if even it has no solution."""
    book, centre, included = problem.book, None, ~problem.network.model.is_lazy
    if needs_tangents(problem, node):
        centre = book.hourly.clear(problem.borders, book.export_mw).split.price
    if not included.all() and (rough := find_rough_prices(problem, node.surely_on, book.hourly.curves)):
        centre, included = None if centre is None else rough[0], rough[1]
    for _ in range(1 if centre is None else 3):  # each solution is a better guess at the prices
        relaxation = build_relaxation(problem, node.low, node.high, centre, precedence=precedence, included=included)
        if not relaxation.warm.run():
            return None
        centre, included = relaxation.prices, relaxation.warm.included
    return relaxation


def needs_tangents(problem: Problem, node: Node) -> bool:
    """Say whether the curves have slopes, or too many steps within a node's prices to keep them all."""
    curves = problem.book.hourly.curves
    cell = np.repeat(np.arange(node.low.size), np.diff(curves.start))
    within = (curves.price >= node.low[cell]) & (curves.price <= node.high[cell])
    return bool(len(problem.book.order_curves.sloped) or within.sum() > _FEW_LEVELS)


def build_relaxation(
    problem: Problem,
    low: Floats,
    high: Floats,
    centre: Floats | None,
    *,
    precedence: Precedence | None = None,
    included: Flags | None = None,
    elastic: bool = False,
) -> Relaxation:
    """Build the programme.

    Args:
        problem: The day.
        low: Each cell's least price.
        high: Each cell's greatest price.
        centre: Each cell's likely price, far from which its curve is drawn coarsely. None keeps every step.
        precedence: The day's, if it is at hand.
        included: The network's constraints to start with; by default, all.
        elastic: Add variables, in `slack`, that let each cell be short or in surplus.
    """
    curves = draw_curves(problem, low, high, centre)
    programme, offset = start_programme(problem, precedence or Precedence.of(problem), low, high, curves)
    balance = programme.constraints["balance"]
    prices, volumes_mw = zip(*((curve.price, curve.volume_mw) for curve in curves), strict=True)
    steps = programme.add_variables("hourly steps", 0.0, np.concatenate(volumes_mw), np.concatenate(prices))
    programme.put(np.repeat(balance, list(map(len, prices))), steps)
    if elastic:
        programme.put(balance, programme.add_variables("shortfall", np.zeros((2, low.size)), np.inf), [[1.0], [-1.0]])
    included = np.ones_like(problem.network.model.is_lazy) if included is None else included
    return Relaxation(problem, WarmProgramme(problem, programme, included), offset, curves)


def draw_curves(problem: Problem, low: Floats, high: Floats, centre: Floats | None) -> list[Tangents]:
    """Draw every cell's hourly curve for these prices."""
    return [
        draw_tangents(problem.book, cell, low[cell], high[cell], None if centre is None else centre[cell])
        for cell in range(low.size)
    ]


def start_programme(
    problem: Problem, precedence: Precedence, low: Floats, high: Floats, curves: list[Tangents]
) -> tuple[Programme, float]:
    """Give a programme of the balance and the multi-period orders, and the hourly orders' welfare at their bases."""
    book, programme = problem.book, Programme()
    need_mw = book.export_mw.ravel() - [curve.base_mw for curve in curves]
    balance = programme.add_constraints("balance", need_mw, need_mw)
    precedence.add_to(programme, _add_options(problem, programme, balance, low, high))
    buy_value = total(book.order_curves.area(book.hourly_mw * ~book.is_sell))
    return programme, buy_value - total(np.array([curve.base_cost for curve in curves]))


def _add_options(problem: Problem, programme: Programme, balance: Ints, low: Floats, high: Floats) -> Ints:
    """Add the ratios. Of a complex order's steps, those surely in the money run with it, and those surely out never."""
    options, sign = problem.options, problem.book.sign[problem.options.entry_row]
    worst, best = np.sort(sign * (np.stack([low, high])[:, options.entry_cell] - problem.entry_price), axis=0)
    sure_mw, unsure = (worst > 0) * sign * problem.free_mw, (worst <= 0) & (best >= 0) & (problem.free_mw > 0)
    cost = problem.option_cost + options.total(sure_mw * problem.entry_price)
    ratio = programme.add_variables("ratio", 0.0, 1.0, cost)
    programme.put(balance[options.entry_cell], ratio[options.entry_option], options.entry_mw + sure_mw)

    keys = np.stack([options.entry_option, options.entry_cell, problem.entry_price, sign])[:, unsure]
    (option, cell, price, side), merged = np.unique(keys, axis=1, return_inverse=True)
    step_mw = sum_by(merged, problem.free_mw[unsure], len(price))
    steps = programme.add_variables("complex steps", 0.0, step_mw, side * price)
    programme.put(balance[cell.astype(np.int64)], steps, side)
    running = programme.add_constraints("running", -np.inf, np.zeros(len(steps)))
    programme.put(running, steps)
    programme.put(running, ratio[option.astype(np.int64)], -step_mw)
    return ratio
