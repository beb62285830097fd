"""The papers' iteration: couple the two ends of one border at a time, until nothing moves."""

import numpy as np

from market_core.arrays import TOLERANCE_PRICE, Flags, Floats, any_along, sum_by, tidy_mw
from market_core.dam.dispatch import PROGRAMME_TOLERANCE_MW, Dispatch
from market_core.dam.pricing import Prices, Pricing, choose
from market_core.dam.problem import Problem
from market_core.kernel.clearing import Clearing
from market_core.solvers.programme import Programme
from market_core.solvers.quadratic import solve_quadratic

_SETTLED_MW = 0.001


def couple_pairwise(problem: Problem) -> tuple[Dispatch, Prices]:
    """Clear a day of hourly orders whose exchanges and forced flows can be met."""
    limits, borders = problem.borders, np.arange(len(problem.network.ignored))
    flow_mw = _least_flows(problem)
    moving = np.ones(len(flow_mw), dtype=bool)

    def clear(opened: Flags) -> Clearing:
        held = limits.holding(~(problem.network.ignored | opened), flow_mw)
        return problem.book.hourly.clear(held, problem.book.export_mw, PROGRAMME_TOLERANCE_MW)

    def own_ranges(clearing: Clearing) -> tuple[Floats, Floats]:
        return limits.narrow(*clearing.own_range, problem.network.ignored, problem.network.ignored)

    closed = np.zeros(len(borders), dtype=bool)
    while moving.any():
        before_mw = flow_mw.copy()
        for border in borders[~problem.network.ignored]:
            low, high = (prices[:, limits.ends[border]] for prices in own_ranges(clear(closed)))
            apart = moving & (high.min(axis=1) < low.max(axis=1))
            if apart.any():
                flow_mw[apart, border] = clear(borders == border).flow_mw[apart, border]
        moving &= (np.abs(flow_mw - before_mw) >= _SETTLED_MW).any(axis=1)

    none = np.zeros(0)
    cleared = Dispatch(problem, none > 0, none, clear(closed))
    pricing = Pricing(cleared)
    low, high = (problem.book.clip(prices) for prices in pricing.open_range)
    alone = any_along(low > high + TOLERANCE_PRICE, 1)
    own_low, own_high = (problem.book.clip(prices) for prices in own_ranges(cleared.clearing))
    low, high = np.where(alone[:, None], own_low, pricing.range[0]), np.where(alone[:, None], own_high, high)
    return cleared, Prices(low, high, choose(low, high, problem.indeterminacy), none, alone)


def _least_flows(problem: Problem) -> Floats:
    """Give the flows of least squares at which every zone can cover its export from its own orders.

    balance:  -(its demand) <= a zone's fixed export + its flows out <= its supply
    """
    book, limits = problem.book, problem.borders
    flow_mw = np.clip(0.0, limits.least_mw, limits.most_mw)
    if book.hourly.clear(limits.holding(~problem.network.ignored, flow_mw), book.export_mw).feasible:
        return flow_mw
    supply_mw, demand_mw = (
        sum_by(book.cell, book.order_curves.volume_mw * side, book.export_mw.size).reshape(limits.shape)
        for side in (book.is_sell, ~book.is_sell)
    )
    programme = Programme()
    balance = programme.add_constraints("balance", book.export_mw - supply_mw, book.export_mw + demand_mw)
    flow = problem.network.add_to(programme, balance).reshape(flow_mw.shape)
    solver, counted = programme.solver(primal_feasibility_tolerance=1e-7), flow[:, ~problem.network.ignored].ravel()
    solve_quadratic(solver, counted, np.ones(len(counted)))
    return tidy_mw(solver.x[flow], PROGRAMME_TOLERANCE_MW / 10)
