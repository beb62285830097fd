"""A quick first solution of the welfare programme: its prices, and which lazy constraints matter.

Each curve is drawn in a few stretches, each a step at its mean price. After every solve the stretches that hold a price
are cut finer, and the worst broken constraints are added; the solver stays warm throughout. On a day of steps that ends
at an optimum. Where it is the only one, and has only one set of prices, nothing is left for later programmes to do.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from market_core.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Flags, Floats, Ints, count_within
from market_core.dam.problem import Problem
from market_core.kernel.curves import Curves
from market_core.solvers.programme import Programme, Solver

_PARTS = 6
_ADDED_A_PERIOD = 12
NEAR_MW = 20.0  # a lazy constraint with less room than this may well bind next
_CLEAR_MW = 1e-5  # of a bound, by more than any later tolerance
# On these programmes the simplest pivoting rule, with no scaling, takes a third less time.
QUICK_PIVOTING = {"simplex_dual_edge_weight_strategy": 0, "simplex_scale_strategy": 0}


@dataclass(frozen=True)
class FirstSolution:
    """It is rough where the day has linear orders, and may run lossy borders both ways."""

    price: Floats  # by cell
    shadow_prices: Floats  # by constraint of the network, as is `included`
    included: Flags
    network_values: Floats
    settled: Flags  # by period: these are its only optimal net exports, and its only valid prices


class _Stretches(NamedTuple):
    """Runs of a cell's levels, from `first` up to but not including `end`, and their variables."""

    cell: Ints
    first: Ints
    end: Ints
    variable: Ints


def find_rough_prices(problem: Problem, on: Flags, curves: Curves) -> tuple[Floats, Flags] | None:
    """Give a price for each cell and the network's constraints to include, or None if there is no solution."""
    first = solve_in_stretches(problem, on, curves)
    return None if first is None else (first.price, first.included)


def solve_in_stretches(problem: Problem, on: Flags, curves: Curves) -> FirstSolution | None:
    """Solve with these options on, and with the curves of the orders that then clear as steps. None is no solution."""
    model, programme = problem.network.model, Programme()
    cells = np.arange(len(curves.start) - 1)
    price, volume_mw, base_mw = _as_steps(problem, curves)
    summed_mw, summed_cost = np.append(0.0, np.cumsum(volume_mw)), np.append(0.0, np.cumsum(volume_mw * price))

    need_mw = problem.book.export_mw.ravel() - base_mw
    balance = programme.add_constraints("balance", need_mw, need_mw)
    problem.add_options(programme, balance, on)
    network = model.add_to(programme, balance, np.zeros_like(model.is_lazy))
    rows = model.add_constraints_to(programme, network, ~model.is_lazy)

    def cut(cell: Ints, first: Ints, end: Ints) -> _Stretches:
        parts = np.minimum(end - first, _PARTS)
        whole, part = np.repeat(np.arange(len(cell)), parts), count_within(parts)
        start, stop = (first[whole] + (end - first)[whole] * edge // parts[whole] for edge in (part, part + 1))
        size_mw = summed_mw[stop] - summed_mw[start]
        mean_price = (summed_cost[stop] - summed_cost[start]) / np.maximum(size_mw, TOLERANCE_MW)
        variable = programme.add_variables("stretch", 0.0, size_mw, np.clip(mean_price, price[start], price[stop - 1]))
        programme.put(balance[cell[whole]], variable)
        return _Stretches(cell[whole], start, stop, variable)

    stretches = cut(cells, curves.start[:-1], curves.start[1:])
    solver = programme.solver(**QUICK_PIVOTING)
    while solver.solve():
        duals = np.append(solver.duals(), 0.0)  # the last is for a constraint that is left out
        (cell, first, end, variable), dual = stretches, duals[balance]
        distance = np.maximum(price[first] - dual[cell], dual[cell] - price[end - 1])
        coarse, values = (distance <= TOLERANCE_PRICE) & (end - first > 1), solver.x[network]
        excess_mw = model.excess_mw(values)
        broken = _worst_of_each_period(excess_mw * (rows < 0), model.constraints.period)
        if not broken.any() and not coarse.any():
            settled = _find_settled(problem, on, solver, stretches, network, duals[rows], excess_mw)
            return FirstSolution(dual, 0.0 - duals[rows], (rows >= 0) | (excess_mw > -NEAR_MW), values, settled)
        rows = np.maximum(rows, model.add_constraints_to(programme, network, broken))
        if broken.sum() <= 2 * model.shape[0]:  # else the prices will move too far for finer stretches to be of use
            solver.set_bounds(variable[coarse], 0.0, 0.0)
            finer = cut(cell[coarse], first[coarse], end[coarse])
            stretches = _Stretches(*(np.append(old[~coarse], new) for old, new in zip(stretches, finer, strict=True)))
        programme.extend(solver)
    return None


def _find_settled(
    problem: Problem, on: Flags, solver: Solver, stretches: _Stretches, network: Ints, duals: Floats, excess_mw: Floats
) -> Flags:
    """Flag the periods in which neither the solution nor its dual is degenerate, so that each is the only one.

    As many variables lie between their bounds as constraints are at theirs, and all that is at a bound has a price.
    """
    model, (period_count, zone_count) = problem.network.model, problem.book.zone_map.shape
    if len(problem.book.order_curves.sloped) or len(model.tied) or (on & (problem.least_ratio < 1)).any():
        return np.zeros(period_count, dtype=bool)
    variables, period = (
        np.append(stretches.variable, network),
        np.append(stretches.cell // zone_count, model.variables.period),
    )
    value, low, high = solver.x[variables], solver.low[variables], solver.high[variables]
    between = (value > low + _CLEAR_MW) & (value < high - _CLEAR_MW) & (value != 0)  # a free one may rest at 0
    reduced_cost = solver.leading(len(solver.x))[1][variables]
    at_bound = excess_mw > -_CLEAR_MW
    unpriced_variable = ~between & (low < high) & (np.abs(reduced_cost) <= TOLERANCE_PRICE)
    unpriced_limit = at_bound & model.is_limit & (np.abs(duals) <= TOLERANCE_PRICE)
    both_ways = model.exclusive[solver.x[network][model.exclusive].min(axis=1) > 0, 0]

    def count(periods: Ints) -> Ints:
        return np.bincount(periods, minlength=period_count)

    flaws = (period[unpriced_variable], model.constraints.period[unpriced_limit], model.variables.period[both_ways])
    is_square = count(period[between]) == zone_count + count(model.constraints.period[at_bound])
    return is_square & (count(np.concatenate(flaws)) == 0)


def _as_steps(problem: Problem, curves: Curves) -> tuple[Floats, Floats, Floats]:
    """Give each level's price and volume, with half of the slopes on either side; and each cell's least net export."""
    limits, counts = problem.book.limits, np.diff(curves.start)
    price = np.clip(curves.price, np.repeat(limits.floor, counts), np.repeat(limits.cap, counts))
    below_mw, above_mw = curves.net_below_mw(slice(None)), curves.net_above_mw(slice(None))
    lowest = curves.start[:-1][counts > 0]
    half_slope_mw = np.zeros(len(price) + 1)
    half_slope_mw[1:-1] = (below_mw[1:] - above_mw[:-1]) / 2
    half_slope_mw[lowest] = 0.0
    base_mw = np.zeros(len(counts))
    base_mw[counts > 0] = below_mw[lowest]
    return price, np.maximum(above_mw - below_mw + half_slope_mw[:-1] + half_slope_mw[1:], 0.0), base_mw


def _worst_of_each_period(excess_mw: Floats, period: Ints) -> Flags:
    broken = np.flatnonzero(excess_mw > TOLERANCE_MW)
    broken = broken[np.lexsort((-excess_mw[broken], period[broken]))]
    chosen = np.zeros(len(excess_mw), dtype=bool)
    chosen[broken[count_within(np.bincount(period[broken])) < _ADDED_A_PERIOD]] = True
    return chosen
