"""Each zone's least and greatest valid price, on a network whose borders alone cannot give them.

    price:    within the range that the zone's own orders leave, and within the widest limits
    network:  the conditions of `network/conditions.py` that lie within one period, each of which may give by its
              period's `slack`

Periods share no constraint, so one solve finds one zone's extreme in all of them.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.book.order_book import Book
from market_core.dam.rough_prices import QUICK_PIVOTING
from market_core.network.conditions import PriceConditions
from market_core.solvers.programme import Programme, Solver

# Where the limits are lifted, a range is followed this many times as far out as any price or limit.
_FAR = 1e3


@dataclass(frozen=True)
class Ranges:
    """`low` and `high` are by (period, zone). They lie beyond the limits only where those are `lifted`."""

    low: Floats
    high: Floats
    lifted: Flags  # by period: it has no valid prices within the limits
    unique: Flags  # by period: it has just one valid set of prices and shadow prices
    shadow_prices: Floats  # by constraint of the network: those of the unique periods


def find_ranges(book: Book, conditions: PriceConditions, own_low: Floats, own_high: Floats, tolerance: float) -> Ranges:
    """Find the ranges.

    Args:
        book: The day, for its limits.
        conditions: The network's conditions within periods.
        own_low: Each (period, zone)'s least price by its own orders, or minus infinity.
        own_high: The greatest, or infinity.
        tolerance: How far a condition may give.
    """
    programme = Programme()
    price = programme.add_variables("price", book.clip(own_low), book.clip(own_high))
    slack = programme.add_variables("slack", np.zeros(len(price)), np.inf, 1.0)
    shadow_price = conditions.add_to(programme, price, slack)
    solver = programme.solver(primal_feasibility_tolerance=1e-9, **QUICK_PIVOTING)
    solver.resolve()
    if (lifted := solver.x[slack] > tolerance).any():
        solver.set_bounds(price[lifted], own_low[lifted], own_high[lifted])
        solver.resolve()
        far = _FAR * np.abs([*solver.x[price].ravel(), *book.floor, *book.cap, 1.0]).max()
        solver.set_bounds(price[lifted], own_low[lifted].clip(-far), own_high[lifted].clip(max=far))
    solver.fix(slack)
    low, high, shadow_prices = solver.x[price], solver.x[price], conditions.by_constraint(solver.x[shadow_price])

    movable = _movable(solver, np.append(price, shadow_price))
    open_price, open_shadow = movable[: price.size].reshape(price.shape), conditions.binding[movable[price.size :]]
    unique = ~open_price.any(axis=1) & ~np.isin(np.arange(len(price)), conditions.model.constraints.period[open_shadow])
    solver.fix(price[unique])
    for own in price[~unique].T:
        for extremes, sign in ((low, 1.0), (high, -1.0)) if (solver.low[own] < solver.high[own]).any() else ():
            _minimise(solver, own, sign)
            extremes.ravel()[own] = solver.x[own]
    return Ranges(np.minimum(low, high), high, lifted, unique, shadow_prices)


def _movable(solver: Solver, variables: Ints) -> Flags:
    """Flag variables that differ between the two ends of the solutions, along a direction that favours none.

    The solutions of a period are one point just if none of its variables is flagged.
    """
    bounds, start, ends = solver.bounds, solver.x[variables], []
    solver.set_bounds(
        variables, np.maximum(bounds.low[variables], start - 1), np.minimum(bounds.high[variables], start + 1)
    )
    direction = np.random.default_rng(0).uniform(1, 2, len(variables))
    for sign in (1.0, -1.0):
        _minimise(solver, variables, sign * direction)
        ends.append(solver.x[variables])
    solver.set_bounds(variables, bounds.low[variables], bounds.high[variables])
    return np.abs(ends[0] - ends[1]) > 1e-6


def _minimise(solver: Solver, variables: Ints, cost: Floats | float) -> None:
    """Solve for another objective. The rounding of linear orders leaves a sliver of solutions, which may need room."""
    solver.set_cost(variables, cost)
    slack = solver.variables["slack"]
    for more in (1e-9, 1e-8, 1e-7, 1e-6):
        with suppress(ArithmeticError):
            return solver.resolve()
        solver.set_bounds(slack, solver.high[slack] + more, solver.high[slack] + more)
    return solver.resolve()
