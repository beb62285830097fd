"""The linear programme that bounds the search over multi-period orders. It is small, and never underrates welfare.

Equal-priced steps are merged. Steps that no selection can make marginal are fixed. Far from the likely price, a curve
keeps only some of its levels, and the volume between two of them is shared out to both so that its cost stays the same:
that is the curve's cost drawn by tangents, which can only flatter it. The same device handles linear orders.
"""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import KW_PER_MW, Flags, Floats, Ints, total
from market_core.dam.problem import Problem
from market_core.programme import Programme, Solver

# Counted from the likely price: every level at first, then ever sparser.
_KEPT_LEVELS = np.unique(np.geomspace(1, 1e7, 120).astype(np.int64))
# Extra tangents along linear orders, as shares of the price range.
_KEPT_SHARES = np.geomspace(1e-5, 1, 60)
_FEW_LEVELS = 6000


@dataclass(frozen=True)
class Relaxation:
    """Its first columns are the options' ratios, and welfare is at most `offset` less its objective."""

    solver: Solver
    offset: float
    balance: Ints
    slack: Ints


def price_bounds(problem: Problem, surely_on: Flags, maybe_on: Flags) -> tuple[Floats, Floats]:
    """Bound the prices of all selections between the two: more supply anywhere in a period raises no price in it."""
    book, network = problem.book, problem.network
    bounds = [np.full(network.shape, -np.inf), np.full(network.shape, np.inf)]
    if problem.ramped.any():
        return bounds[0], bounds[1]
    is_sell = book.blocks.is_sell[problem.options.block]
    for end, flooding in enumerate((is_sell, ~is_sell)):
        ratio = np.where(flooding, maybe_on, surely_on * problem.least_ratio)
        outcome = problem.auction(ratio > 0).clear(network, problem.export_mw(ratio))
        flow_mw = outcome.any_flow_mw
        room = flow_mw < network.most_mw - outcome.tolerance_mw, flow_mw > network.least_mw + outcome.tolerance_mw
        cleared = ~outcome.shortfall_mw.any(axis=1)
        bounds[end][cleared] = network.narrow(*outcome.own_range, *room)[end][cleared]
    low, high = (np.clip(prices, book.floor[:, None], book.cap[:, None]) for prices in bounds)
    return low, high


def relax(problem: Problem, low: Floats, high: Floats) -> Relaxation | None:
    """Build and solve the relaxation for prices within the bounds, or give None if even it has no solution."""
    curves = problem.book.hourly.curves
    sloped = len(problem.book.lines.sloped) > 0
    cell = np.repeat(np.arange(low.size), np.diff(curves.start))
    inside = (curves.price >= low.ravel()[cell]) & (curves.price <= high.ravel()[cell])
    centre = None
    if sloped or inside.sum() > _FEW_LEVELS:
        centre = problem.book.hourly.clear(problem.network, problem.book.export_mw).split.price
    for _ in range(1 if centre is None else 3):  # each solution is a better guess at the prices
        relaxation = build_relaxation(problem, low, high, centre)
        if not relaxation.solver.run():
            return None
        centre = relaxation.solver.duals()[relaxation.balance]
    return relaxation


def build_relaxation(
    problem: Problem, low: Floats, high: Floats, centre: Floats | None, *, elastic: bool = False
) -> Relaxation:
    """Build the programme. An elastic one has columns, in `slack`, that let each cell be short or in surplus."""
    book, options = problem.book, problem.options
    low, high = low.ravel(), high.ravel()
    sign = book.sign[options.entry_row]
    # Of a complex order's steps, those surely in the money run whenever it does, and those surely out never run.
    worst, best = (
        np.where(sign > 0, one[options.entry_cell], other[options.entry_cell])
        for one, other in ((low, high), (high, low))
    )
    sure = sign * problem.entry_price < sign * worst
    unsure = ~sure & (sign * problem.entry_price <= sign * best) & (problem.free_mw > 0)
    sure_mw = sure * sign * problem.free_mw

    programme = Programme()
    ratio = programme.add_columns(0.0, 1.0, problem.option_cost + options.total(sure_mw * problem.entry_price))
    thinned = [
        _thin(problem, cell, low[cell], high[cell], None if centre is None else centre[cell])
        for cell in range(low.size)
    ]
    prices, volumes_mw, base_mw, base_cost = zip(*thinned, strict=True)
    need_mw = book.export_mw.ravel() - base_mw
    balance = programme.add_rows(need_mw, need_mw)
    steps = programme.add_columns(0.0, np.concatenate(volumes_mw), np.concatenate(prices))
    programme.put(np.repeat(balance, [len(one) for one in prices]), steps)
    programme.put(balance[options.entry_cell], ratio[options.entry_option], options.entry_mw + sure_mw)

    keys = np.stack([options.entry_option, options.entry_cell, problem.entry_price, sign])[:, unsure]
    (option, cell, price, side), merged = np.unique(keys, axis=1, return_inverse=True)
    step_mw = np.bincount(merged, problem.free_mw[unsure], len(price))
    own = programme.add_columns(0.0, step_mw, side * price)
    programme.put(balance[cell.astype(np.int64)], own, side)
    running = programme.add_rows(-np.inf, np.zeros(len(own)))
    programme.put(running, own)
    programme.put(running, ratio[option.astype(np.int64)], -step_mw)

    problem.add_links(programme, ratio)
    _order_twins(problem, programme, ratio)
    problem.add_flows(programme, balance.reshape(book.export_mw.shape))
    slack = programme.add_columns(np.zeros((2, low.size if elastic else 0)), np.inf)
    programme.put(balance[: slack.shape[1]], slack, [[1.0], [-1.0]])
    buy_value = total(book.lines.area(book.hourly_mw * ~book.is_sell))
    return Relaxation(programme.solver(), buy_value - total(np.array(base_cost)), balance, slack)


def _thin(
    problem: Problem, cell: int, low: float, high: float, centre: float | None
) -> tuple[Floats, Floats, float, float]:
    """Give a cell's net export curve as prices and volumes, then the export and the cost at which they start."""
    book, curves = problem.book, problem.book.hourly.curves
    levels, period = slice(curves.start[cell], curves.start[cell + 1]), cell // len(book.grid.zones)
    if levels.start == levels.stop:
        return np.zeros(0), np.zeros(0), 0.0, 0.0
    price = np.clip(curves.price[levels], book.floor[period], book.cap[period])
    left_mw = (curves.sell_below_kw[levels] - curves.buy_from_kw[levels]) / KW_PER_MW
    right_mw = (curves.sell_upto_kw[levels] - curves.buy_above_kw[levels]) / KW_PER_MW
    low, high = np.clip([low, high], price[0], price[-1])
    kept = np.unique(np.concatenate([[low, high], price[(price > low) & (price < high)]]))
    extra = np.array([low, high])
    if centre is not None:
        centre = min(max(centre, low), high)
        places = np.searchsorted(kept, centre) + np.concatenate([[0], _KEPT_LEVELS, -_KEPT_LEVELS])
        kept = kept[np.clip(places, 0, len(kept) - 1)]
        near = centre + (high - low) * np.concatenate([[0], _KEPT_SHARES, -_KEPT_SHARES])
        near = near[(near > low) & (near < high)]
        after = np.searchsorted(price, near)
        extra = np.concatenate([extra, near[left_mw[after] - right_mw[after - 1] > 1e-9]])
        kept = np.unique(np.concatenate([kept, extra]))

    # The curve as a path of corners (price, net export), with a corner at every price that is kept.
    corner_price, corner_mw = np.repeat(price, 2), np.stack([left_mw, right_mw], axis=1).ravel()
    extra = np.setdiff1d(extra, price)
    after = np.searchsorted(corner_price, extra)
    share = (extra - corner_price[after - 1]) / (corner_price[after] - corner_price[after - 1])
    extra_mw = corner_mw[after - 1] + share * (corner_mw[after] - corner_mw[after - 1])
    corner_price, corner_mw = np.insert(corner_price, after, extra), np.insert(corner_mw, after, extra_mw)
    volume_mw, mean_price = np.maximum(np.diff(corner_mw), 0), (corner_price[1:] + corner_price[:-1]) / 2

    taken, open_ = mean_price < low, (mean_price >= low) & (mean_price <= high)
    place = np.interp(mean_price[open_], kept, np.arange(len(kept)))
    before, part = place.astype(np.int64), place % 1
    kept_mw = np.bincount(before, volume_mw[open_] * (1 - part), len(kept) + 1)
    kept_mw += np.bincount(before + 1, volume_mw[open_] * part, len(kept) + 1)
    used = np.flatnonzero(kept_mw > 0)
    return kept[used], kept_mw[used], left_mw[0] + volume_mw[taken].sum(), volume_mw[taken] @ mean_price[taken]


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
