"""A quick first look at a day's prices, and at which lazy constraints matter, for the exact programme to start from.

It is the welfare programme with each curve in a few stretches, each a step at its mean price. After every solve the
stretches that hold a price are cut finer, and the worst broken constraints are added. The solver stays warm throughout.
"""

from typing import NamedTuple

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, count_within
from market_core.dam.problem import Problem
from market_core.kernel.curves import Curves
from market_core.solvers.programme import Programme

_PARTS = 6
_ADDED_A_PERIOD = 8
# Bounded variables and a warm basis suit the simplest pricing, which halves the time.
_OPTIONS = {"simplex_dual_edge_weight_strategy": 0, "simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-7}


class _Stretches(NamedTuple):
    """Runs of a cell's levels, from `first` up to but not including `end`, and their variables."""

    cell: Ints
    first: Ints
    end: Ints
    variable: Ints


def find_rough_prices(problem: Problem, on: Flags, curves: Curves) -> tuple[Floats, Flags] | None:
    """Give a price for each cell and the network's constraints to include, or None if there is no solution."""
    model, programme = problem.network.model, Programme()
    cells = np.arange(len(curves.start) - 1)
    price, volume_mw, base_mw = _as_steps(problem, curves)
    summed_mw, summed_cost = np.append(0.0, np.cumsum(volume_mw)), np.append(0.0, np.cumsum(volume_mw * price))

    need_mw = problem.book.export_mw.ravel() - base_mw
    balance = programme.add_constraints("balance", need_mw, need_mw)
    problem.add_options(programme, balance, on)
    included = ~model.is_lazy
    network = model.add_to(programme, balance, included)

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
    solver = programme.solver(**_OPTIONS)
    while solver.solve():
        dual = solver.dual("balance")
        cell, first, end, variable = stretches
        coarse = (end - first > 1) & (price[first] <= dual[cell]) & (dual[cell] <= price[end - 1])
        excess_mw = np.where(included, 0.0, model.excess_mw(solver.x[network]))
        broken = _worst_of_each_period(excess_mw, model.constraints.period)
        if not broken.any() and not coarse.any():
            return dual, included
        model.add_constraints_to(programme, network, broken)
        included = included | broken
        if broken.sum() <= 2 * model.shape[0]:  # else the prices will move too far for finer stretches to be of use
            solver.set_bounds(variable[coarse], 0.0, 0.0)
            finer = cut(cell[coarse], first[coarse], end[coarse])
            stretches = _Stretches(*(np.append(old[~coarse], new) for old, new in zip(stretches, finer, strict=True)))
        programme.extend(solver)
    return None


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
