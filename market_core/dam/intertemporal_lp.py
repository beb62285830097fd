"""The programme for what ties periods together: ratios of divisible blocks, and flows under ramps.

It sees each cell's curve only in a window of levels around the price. What lies outside is offered at the price of the
window's edge, which flatters it; so a solution that leaves the edges alone is the true optimum. Else it widens.
"""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import KW_PER_MW, TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw
from market_core.dam.problem import Problem
from market_core.kernel.curves import Curves
from market_core.solvers.programme import Programme, Solver
from market_core.solvers.quadratic import solve_quadratic

_FIRST_WINDOW_LEVELS = 12


def solve_coupling(
    problem: Problem, on: Flags, curves: Curves, guess: Floats, *, break_ties: bool
) -> tuple[Floats, Floats] | None:
    """Give the optimal ratios and flows, or None if there are none. `guess` is a price for each cell to start from."""
    cell = np.repeat(np.arange(len(guess)), np.diff(curves.start))

    def around(price: Floats, reach: Ints) -> _Model:
        centre = curves.start[:-1] + sum_by(cell, curves.price < price[cell], len(price)) - 0.5
        return _Model.build(problem, on, curves, cell, np.abs(np.arange(len(cell)) - centre[cell]) < reach[cell])

    reach = np.full(len(guess), _FIRST_WINDOW_LEVELS)
    if len(problem.book.order_curves.sloped):  # slopes are dear to solve, so find the few that matter first
        if (rough := around(guess, 4 * reach).rough_prices()) is None:
            return None
        guess, reach = rough, np.full(len(guess), 2)
    while True:
        model = around(guess, reach)
        if not solve_quadratic(model.solver, model.slopes, model.curvature):
            return None
        if break_ties:
            model.break_ties()
        if not len(narrow := model.cells_at_an_edge()):
            break
        reach[narrow] *= 4
    ratio = model.solver.x[model.ratio]
    for exact in (0.0, 1.0, problem.least_ratio, np.round(ratio, 6)):
        ratio = np.where(np.abs(ratio - exact) * np.maximum(problem.size_mw, 1) < TOLERANCE_MW, exact, ratio)
    return ratio, tidy_mw(model.solver.x[model.flow], TOLERANCE_MW)


@dataclass(frozen=True)
class _Model:
    """Every column adds to its cell's net export: an accepted sell, a rejected buy, or a stretch of slope."""

    problem: Problem
    solver: Solver
    balance: Ints
    ratio: Ints
    flow: Ints
    steps: Ints  # by (sell or buy, level in a window)
    step_mw: Floats
    is_taker: Flags
    slopes: Ints
    curvature: Floats
    edges: Ints  # the columns of the levels that also stand for all that is beyond them
    edge_cell: Ints
    edge_rest_mw: Floats  # their value while the window is wide enough

    @staticmethod
    def build(problem: Problem, on: Flags, curves: Curves, cell: Ints, seen: Flags) -> "_Model":
        book, options, zones = problem.book, problem.options, problem.borders.zone_count
        level = np.flatnonzero(seen)
        cell, named = cell[level], curves.price[level]
        price = np.clip(named, book.floor[cell // zones], book.cap[cell // zones])
        below, upto, buy_from, above = (values / KW_PER_MW for values in curves[2:])
        first, last = np.diff(cell, prepend=-1) != 0, np.diff(cell, append=-1) != 0
        step_mw = np.maximum(np.stack([upto[level] - below[level], buy_from[level] - above[level]]), 0)
        left_mw, right_mw = below[level] - buy_from[level], upto[level] - above[level]
        cut_below, cut_above = first & (level > curves.start[cell]), last & (level < curves.start[cell + 1] - 1)

        programme = Programme()
        need_mw = book.export_mw.ravel() - sum_by(cell[first], left_mw[first], book.export_mw.size)
        balance = programme.add_rows(need_mw, need_mw)
        ratio = programme.add_columns(problem.least_ratio * on, on, problem.option_cost)
        running = on[options.entry_option]
        programme.put(
            balance[options.entry_cell[running]], ratio[options.entry_option[running]], options.entry_mw[running]
        )
        problem.add_links(programme, ratio)
        flow = problem.add_flows(programme, balance.reshape(book.export_mw.shape))
        low, high = np.zeros_like(step_mw), step_mw.copy()
        low[0, cut_below] -= (left_mw + buy_from[curves.start[cell]])[cut_below]
        high[0, cut_above] += (upto[curves.start[cell + 1] - 1] - right_mw)[cut_above]
        steps = programme.add_columns(low, high, price)
        programme.put(balance[cell], steps)
        sloped = np.flatnonzero(~last[:-1] & (left_mw[1:] - right_mw[:-1] > TOLERANCE_MW / 100))
        slope_mw = left_mw[sloped + 1] - right_mw[sloped]
        slopes = programme.add_columns(0.0, slope_mw, price[sloped])
        programme.put(balance[cell[sloped]], slopes)
        return _Model(
            problem,
            programme.solver(),
            balance,
            ratio,
            flow,
            steps,
            step_mw,
            price != named,
            slopes,
            (price[sloped + 1] - price[sloped]) / slope_mw,
            np.concatenate([steps[0, cut_below], steps[0, cut_above]]),
            np.concatenate([cell[cut_below], cell[cut_above]]),
            np.concatenate([step_mw[0, cut_below], np.zeros(cut_above.sum())]),
        )

    def rough_prices(self) -> Floats | None:
        """Give the prices with each sloped stretch taken as a step at its mean, or None if there is no solution."""
        solver = self.solver
        cost = solver.cost.copy()
        cost[self.slopes] += self.curvature * solver.high[self.slopes] / 2
        solver.set_cost(np.arange(len(cost)), cost)
        return solver.duals()[self.balance] if solver.solve() else None

    def cells_at_an_edge(self) -> Ints:
        moved = np.abs(self.solver.x[self.edges] - self.edge_rest_mw) > TOLERANCE_MW / 10
        return np.unique(self.edge_cell[moved])

    def break_ties(self) -> None:
        """Among the optima: serve price takers, trade the most, share pro rata, then even out the flows."""
        solver, options = self.solver, self.problem.options
        block_mw = options.total(np.abs(options.entry_mw))
        bought_mw = options.total(np.maximum(-options.entry_mw, 0))
        taker_mw = options.total(np.abs(options.entry_mw) * self.problem.book.is_taker[options.entry_row])
        columns = np.concatenate([*self.steps, self.ratio])
        buys = np.ones(len(self.is_taker))
        solver.fix(self.slopes)  # strictly convex, so the same in every optimum
        solver.resolve()
        for cost in ([-buys * self.is_taker, buys * self.is_taker, -taker_mw], [0 * buys, buys, -bought_mw]):
            solver.keep_optimal()
            solver.set_cost(columns, np.concatenate(cost))
            solver.resolve()
        solver.keep_optimal()
        solver.set_cost(columns, 0.0)
        # The least sum of volume x share^2 makes the shares as even as they can be.
        curvature = np.concatenate([*(1 / np.maximum(self.step_mw, 1e-3)), block_mw])
        solve_quadratic(solver, columns, curvature, np.concatenate([0 * buys, self.step_mw[1], 0 * block_mw]))
        if self.problem.ramped.any():
            solver.fix(columns)
            solve_quadratic(solver, self.flow.ravel(), np.ones(self.flow.size))
