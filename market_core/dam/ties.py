"""Choosing among the equal optima of the welfare programme, as the rules say."""

import numpy as np

from market_core.arrays import Floats, Ints
from market_core.dam.problem import Problem
from market_core.dam.window import BUYS, Window
from market_core.solvers.programme import Solver
from market_core.solvers.quadratic import solve_quadratic


def break_ties(problem: Problem, window: Window, solver: Solver, network: Ints) -> None:
    """Apply the aims in turn, and leave the solution in `solver.x`.

    1. Serve the most volume of price takers.
    2. Trade the most volume.
    3. Share pro rata: the least sum of volume x (share accepted)^2 makes the shares as even as they can be.
    4. Follow the network's preferences, such as the flows with the least sum of squares.

    Args:
        problem: The day.
        window: The curves that the programme sees.
        solver: The programme, at an optimum.
        network: Its number for each of the network's variables.
    """
    options = problem.options
    (accepted_sells, rejected_buys), ratio = solver.variables["step"], solver.variables["ratio"]
    orders = np.concatenate([accepted_sells, rejected_buys, ratio])
    _hold(solver, solver.variables["slope"])  # strictly convex, so the same in every optimum
    solver.resolve()
    solver.keep_optimal()

    takers, levels = window.is_taker * 1.0, np.ones(len(window.level))
    block_taker_mw = options.total(np.abs(options.entry_mw) * problem.book.is_taker[options.entry_row])
    _take_least(solver, orders, np.concatenate([-takers, takers, -block_taker_mw]))
    block_buy_mw = options.total(np.maximum(-options.entry_mw, 0))
    _take_least(solver, orders, np.concatenate([0 * levels, levels, -block_buy_mw]))

    block_mw = options.total(np.abs(options.entry_mw))
    curvature = np.concatenate([*(1 / np.maximum(window.step_mw, 1e-3)), block_mw])
    none_accepted = np.concatenate([0 * levels, window.step_mw[BUYS], 0 * block_mw])
    _take_least_squares(solver, orders, curvature, none_accepted)

    if problem.network.limits:  # else the kernel routes all flows
        for preference in problem.network.model.preferences:
            variables, weights = network[preference.variables], np.ones(len(preference.variables))
            (_take_least_squares if preference.squared else _take_least)(solver, variables, weights)


def _take_least(solver: Solver, variables: Ints, cost: Floats) -> None:
    if cost[solver.low[variables] < solver.high[variables]].any():
        solver.set_cost(variables, cost)
        solver.resolve()
        solver.keep_optimal()


def _take_least_squares(solver: Solver, variables: Ints, curvature: Floats, centre: Floats | float = 0.0) -> None:
    if (solver.low[variables] < solver.high[variables]).any():
        solver.set_cost(variables, 0.0)
        if not solve_quadratic(solver, variables, curvature, centre):
            raise ArithmeticError("HiGHS lost a solution that it had found")
        _hold(solver, variables)


def _hold(solver: Solver, variables: Ints) -> None:
    """Fix variables that squares have settled. Constraints give by their rounding, so that the solution stays one."""
    solver.fix(variables)
    level, low, high = solver.activity, solver.row_low, solver.row_high
    rows = np.flatnonzero(np.abs(level - np.clip(level, low, high)) > 1e-11)
    is_equation, level = (low == high)[rows], level[rows]
    low, high = np.minimum(low[rows], level), np.maximum(high[rows], level)
    solver.set_row_bounds(rows, np.where(is_equation, level, low), np.where(is_equation, level, high))
