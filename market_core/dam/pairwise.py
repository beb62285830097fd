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
    network, borders = problem.borders, np.arange(len(problem.ignored))
    flow_mw = _least_flows(problem)
    moving = np.ones(len(flow_mw), dtype=bool)

    def clear(opened: Flags) -> Clearing:
        held = network.holding(~(problem.ignored | opened), flow_mw)
        return problem.book.hourly.clear(held, problem.book.export_mw, PROGRAMME_TOLERANCE_MW)

    def own_ranges(outcome: Clearing) -> tuple[Floats, Floats]:
        return network.narrow(*outcome.own_range, problem.ignored, problem.ignored)

    closed = np.zeros(len(borders), dtype=bool)
    while moving.any():
        before_mw = flow_mw.copy()
        for border in borders[~problem.ignored]:
            low, high = (prices[:, network.ends[border]] for prices in own_ranges(clear(closed)))
            apart = moving & (high.min(axis=1) < low.max(axis=1))
            if apart.any():
                flow_mw[apart, border] = clear(borders == border).flow_mw[apart, border]
        moving &= (np.abs(flow_mw - before_mw) >= _SETTLED_MW).any(axis=1)

    none = np.zeros(0)
    cleared = Dispatch(problem, none > 0, none, clear(closed), "pairwise")
    pricing = Pricing(cleared)
    low, high = (pricing.clip(prices) for prices in pricing.open_range)
    alone = any_along(low > high + TOLERANCE_PRICE, 1)
    own_low, own_high = (pricing.clip(prices) for prices in own_ranges(cleared.outcome))
    low, high = np.where(alone[:, None], own_low, pricing.range[0]), np.where(alone[:, None], own_high, high)
    return cleared, Prices(low, high, choose(low, high, problem.indeterminacy), np.zeros(flow_mw.shape), alone)


def _least_flows(problem: Problem) -> Floats:
    """Give the flows of least squares at which every zone can cover its export from its own orders."""
    book, network = problem.book, problem.borders
    flow_mw = np.clip(0.0, network.least_mw, network.most_mw)
    if book.hourly.clear(network.holding(~problem.ignored, flow_mw), book.export_mw).feasible:
        return flow_mw
    supply_mw, demand_mw = (
        sum_by(book.cell, book.order_curves.volume_mw * side, book.export_mw.size).reshape(network.shape)
        for side in (book.is_sell, ~book.is_sell)
    )
    programme = Programme()
    flow = problem.add_flows(programme, programme.add_rows(book.export_mw - supply_mw, book.export_mw + demand_mw))
    solver, counted = programme.solver(primal_feasibility_tolerance=1e-7), flow[:, ~problem.ignored].ravel()
    solve_quadratic(solver, counted, np.ones(len(counted)))
    return tidy_mw(solver.x[flow], PROGRAMME_TOLERANCE_MW / 10)
