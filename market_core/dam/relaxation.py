"""The linear programme that bounds the search over multi-period orders. It is small, and never underrates welfare."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Floats, Ints, sum_by, total
from market_core.dam.problem import Problem
from market_core.dam.tangents import draw_tangents
from market_core.solvers.programme import Programme, Solver

_FEW_LEVELS = 3000


@dataclass(frozen=True)
class Relaxation:
    """Its first columns are the options' ratios, and welfare is at most `offset` less its objective."""

    solver: Solver
    offset: float
    balance: Ints
    slack: Ints

    @property
    def bound(self) -> float:
        """The bound on welfare that the last solve proved."""
        return self.offset - self.solver.objective

    @property
    def prices(self) -> Floats:
        """Each cell's price in the last solve."""
        return self.solver.duals()[self.balance]


def price_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Bound each cell's price over all selections, by clearing with all sells in and then with all buys in.

    More supply anywhere in a period raises no price in it. Under ramps it can, so then there are no bounds.
    """
    book, network = problem.book, problem.borders
    bounds = np.stack([np.full(network.shape, -np.inf), np.full(network.shape, np.inf)])
    if not problem.ramped.any():
        is_sell = book.blocks.is_sell[problem.options.block]
        for end, on in enumerate((is_sell, ~is_sell)):
            outcome = problem.auction(on).clear(network, problem.export_mw(on * 1.0))
            cleared = np.flatnonzero(~outcome.shortfall_mw.any(axis=1))
            bounds[end, cleared] = network.narrow(*outcome.own_range, *network.room(outcome.any_flow_mw))[end][cleared]
        bounds = book.clip(bounds)
    return bounds[0].ravel(), bounds[1].ravel()


def relax(problem: Problem, low: Floats, high: Floats) -> Relaxation | None:
    """Build and solve the relaxation for prices within the bounds, or give None if even it has no solution."""
    book, curves = problem.book, problem.book.hourly.curves
    cell = np.repeat(np.arange(low.size), np.diff(curves.start))
    centre = None
    if (
        len(book.order_curves.sloped)
        or ((curves.price >= low[cell]) & (curves.price <= high[cell])).sum() > _FEW_LEVELS
    ):
        centre = book.hourly.clear(problem.borders, book.export_mw).split.price
    for _ in range(1 if centre is None else 3):  # each solution is a better guess at the prices
        relaxation = build_relaxation(problem, low, high, centre)
        if not relaxation.solver.run():
            return None
        centre = relaxation.prices
    return relaxation


def build_relaxation(
    problem: Problem, low: Floats, high: Floats, centre: Floats | None, *, elastic: bool = False
) -> Relaxation:
    """Build the programme. An elastic one has columns, in `slack`, that let each cell be short or in surplus."""
    book, programme = problem.book, Programme()
    curves = [
        draw_tangents(book, cell, low[cell], high[cell], None if centre is None else centre[cell])
        for cell in range(low.size)
    ]
    need_mw = book.export_mw.ravel() - [curve.base_mw for curve in curves]
    balance = programme.add_rows(need_mw, need_mw)
    ratio = _add_options(problem, programme, balance, low, high)
    prices, volumes_mw = zip(*((curve.price, curve.volume_mw) for curve in curves), strict=True)
    steps = programme.add_columns(0.0, np.concatenate(volumes_mw), np.concatenate(prices))
    programme.put(np.repeat(balance, list(map(len, prices))), steps)
    problem.add_links(programme, ratio)
    _order_twins(problem, programme, ratio)
    problem.add_flows(programme, balance.reshape(book.export_mw.shape))
    slack = programme.add_columns(np.zeros((2, low.size if elastic else 0)), np.inf)
    programme.put(balance[: slack.shape[1]], slack, [[1.0], [-1.0]])
    buy_value = total(book.order_curves.area(book.hourly_mw * ~book.is_sell))
    offset = buy_value - total(np.array([curve.base_cost for curve in curves]))
    return Relaxation(
        programme.solver(primal_feasibility_tolerance=1e-7, dual_feasibility_tolerance=1e-7), offset, balance, slack
    )


def _add_options(problem: Problem, programme: Programme, balance: Ints, low: Floats, high: Floats) -> Ints:
    """Add the ratios. Of a complex order's steps, those surely in the money run with it, and those surely out never."""
    options, sign = problem.options, problem.book.sign[problem.options.entry_row]
    worst, best = np.sort(sign * (np.stack([low, high])[:, options.entry_cell] - problem.entry_price), axis=0)
    sure_mw, unsure = (worst > 0) * sign * problem.free_mw, (worst <= 0) & (best >= 0) & (problem.free_mw > 0)
    ratio = programme.add_columns(0.0, 1.0, problem.option_cost + options.total(sure_mw * problem.entry_price))
    programme.put(balance[options.entry_cell], ratio[options.entry_option], options.entry_mw + sure_mw)

    keys = np.stack([options.entry_option, options.entry_cell, problem.entry_price, sign])[:, unsure]
    (option, cell, price, side), merged = np.unique(keys, axis=1, return_inverse=True)
    step_mw = sum_by(merged, problem.free_mw[unsure], len(price))
    steps = programme.add_columns(0.0, step_mw, side * price)
    programme.put(balance[cell.astype(np.int64)], steps, side)
    running = programme.add_rows(-np.inf, np.zeros(len(steps)))
    programme.put(running, steps)
    programme.put(running, ratio[option.astype(np.int64)], -step_mw)
    return ratio


def _order_twins(problem: Problem, programme: Programme, ratio: Ints) -> None:
    """Of identical orders, the first id goes first. Saying so spares the search all their other orders."""
    blocks, options = problem.book.blocks, problem.options
    by_option = np.argsort(options.entry_option, kind="stable")
    terms = np.stack([options.entry_cell, options.entry_mw, problem.entry_price, problem.free_mw], axis=1)[by_option]
    bounds = np.searchsorted(
        options.entry_option[by_option], np.searchsorted(options.block, np.arange(len(blocks) + 1))
    )
    latest: dict[tuple[object, ...], int] = {}
    for block in np.setdiff1d(options.block[problem.least_ratio == 1], blocks.parent):
        facts = (blocks.is_sell, blocks.kind, blocks.fixed_cost, blocks.parent, blocks.group)
        key = (terms[bounds[block] : bounds[block + 1]].tobytes(), *(values[block] for values in facts))
        if key in latest:
            row = programme.add_rows(0.0, np.inf)
            programme.put(row, ratio[options.block == latest[key]], 1.0)
            programme.put(row, ratio[options.block == block], -1.0)
        latest[key] = block
