"""The relaxation with prices, in which an order that is on may not lose money. It is slower, and far tighter.

A zone's price lies on its own hourly curve, whatever the network. So each cell's hourly orders become a mix of the
corners of that curve, each with its volume, its cost and the prices that it allows. A true solution mixes two
neighbouring corners; a mix of distant ones can reach a better price, but pays for it in welfare.

Variables, beside those of the plain relaxation and in place of its hourly steps:
    corner share: at least 0. It is counted in MW of its cell's span, which keeps costs at the size of prices.
    price: each cell's, within the node's bounds.
    surplus: of each option in a family, per MW.

Constraints, where gain is an option's surplus at ratio 1, and least and most are its range over the prices:
    whole mix: a cell's corner shares sum to its span.
    lowest price, highest price: the price lies between the mixes of its corners' lowest and highest prices.
    no loss: gain >= 0, for a childless option that is on.
    surplus if on: surplus <= gain - least x (1 - ratio).
    surplus if off: surplus <= most x ratio.
    no family loss: the surpluses of a parent that is on and of its descendants sum to at least 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from market_core.arrays import Flags, Floats, Ints, max_by, sum_by
from market_core.dam.nodes import LOSS_TOLERANCE, Node, gain_range
from market_core.dam.precedence import Precedence
from market_core.dam.pricing import SAME_PRICE
from market_core.dam.problem import Problem
from market_core.dam.relaxation import (
    TOLERANCE,
    Relaxation,
    Relaxed,
    WarmProgramme,
    draw_curves,
    needs_tangents,
    start_programme,
)
from market_core.dam.tangents import Corners
from market_core.solvers.binaries import WHOLE
from market_core.solvers.programme import Programme, join


@dataclass(frozen=True)
class PricedRelaxation:
    """Welfare is at most `offset` less the objective. Each option's `loss_row`, if any, binds while it is surely on."""

    plain: Relaxation
    warm: WarmProgramme
    offset: float
    corners: Corners
    loss_row: Ints
    loss_row_low: Floats

    @staticmethod
    def of(plain: Relaxation, precedence: Precedence, root: Node) -> "PricedRelaxation":
        """Build it for a node and those below it. The last solution of `plain` gives the likely prices."""
        problem = plain.problem
        curves = draw_curves(problem, root.low, root.high, plain.prices if needs_tangents(problem, root) else None)
        programme, offset = start_programme(problem, precedence, root.low, root.high, curves)
        corners = Corners.of(curves)
        _add_prices(programme, corners, root)
        loss_row = _add_no_loss(problem, programme, root)
        warm = WarmProgramme(problem, programme, plain.warm.included)
        return PricedRelaxation(plain, warm, offset, corners, loss_row, warm.solver.row_low[loss_row])

    def solve(self, node: Node, at_least: float) -> Relaxed | None:
        """Solve in a node, or give None if it cannot reach this welfare."""
        solver, corners, least = self.warm.solver, self.corners, self.plain.problem.least_ratio
        ratio, share, price = (solver.variables[name] for name in ("ratio", "corner share", "price"))
        allowed = corners.within(node.low - LOSS_TOLERANCE, node.high + LOSS_TOLERANCE)
        binds = node.surely_on & (self.loss_row >= 0)
        bounds = solver.bounds
        bounds.low[ratio], bounds.high[ratio] = node.surely_on * least, node.maybe_on
        bounds.low[price], bounds.high[price] = node.low, node.high
        bounds.high[share] = np.where(allowed, np.inf, 0.0)
        bounds.row_low[self.loss_row[self.loss_row >= 0]] = -np.inf
        bounds.row_low[self.loss_row[binds]] = self.loss_row_low[binds]
        solver.restore(bounds)
        try:
            if not self.warm.run(at_most=self.offset - at_least + TOLERANCE * corners.span_mw.sum()):
                return None
        except ArithmeticError:  # a weaker bound is still a bound
            return self.plain.solve(node, at_least)
        x, reduced_cost = solver.leading(len(solver.low))
        span_mw = corners.span_mw[corners.cell]
        # HiGHS may stop at a corner that is worse than another by its tolerance, so add what each cell could yet gain.
        gain = np.where(allowed, -reduced_cost[share] * span_mw, -np.inf)
        best_gain = np.maximum(max_by(corners.cell, gain, len(price)), 0)
        if (bound := self.offset - solver.objective + float(best_gain.sum())) < at_least:
            return None
        low, high = corners.price_range(allowed & (best_gain[corners.cell] - gain <= bound - at_least + 1e-6))
        node = replace(node, low=np.maximum(node.low, low), high=np.minimum(node.high, high), bound=bound)
        split = (x[ratio] > WHOLE) & (x[ratio] < least - WHOLE)
        return Relaxed(node, x[ratio], reduced_cost[ratio], split, corners.nearest_price(x[share] / span_mw, x[price]))


def narrow_prices(relaxation: Relaxation, node: Node, at_least: float) -> Node:
    """Rule out the prices that would cost more than a node, just solved, has to spare above this welfare."""
    corners = Corners.of(relaxation.curves)
    low, high = corners.price_range(corners.regret(relaxation.prices) <= node.bound - at_least + 1e-6)
    return replace(node, low=np.maximum(node.low, low), high=np.minimum(node.high, high))


def _add_prices(programme: Programme, corners: Corners, root: Node) -> None:
    span_mw = corners.span_mw[corners.cell]
    share = programme.add_variables("corner share", 0.0, np.inf, corners.cost / span_mw)
    price = programme.add_variables("price", root.low, root.high)
    programme.put(programme.constraints["balance"][corners.cell], share, corners.volume_mw / span_mw)
    programme.put(programme.add_constraints("whole mix", corners.span_mw, corners.span_mw)[corners.cell], share)
    for name, sign, end, allowed in (
        ("lowest price", 1.0, root.low, corners.low),
        ("highest price", -1.0, root.high, corners.high),
    ):
        is_bounded = np.isfinite(end)  # else the last corner allows any price
        rows = programme.add_constraints(name, np.where(is_bounded, -SAME_PRICE * corners.span_mw, -np.inf), np.inf)
        programme.put(rows, price, sign * corners.span_mw)
        programme.put(rows[corners.cell], share, -sign * np.where(is_bounded[corners.cell], allowed, 0.0))


def _add_no_loss(problem: Problem, programme: Programme, root: Node) -> Ints:
    """Add the constraints against losses, per MW, and give the one that binds when each option is on, or -1."""
    blocks, options, ratio = problem.book.blocks, problem.options, programme.variables["ratio"]
    size_mw = np.maximum(problem.size_mw, 1e-3)
    least, most = (gain / size_mw for gain in gain_range(problem, root))
    is_bounded = options.total(1.0 * ~np.isfinite(root.high - root.low)[options.entry_cell]) == 0
    slope, intercept = _linear_gain(problem, root)

    def add_gain(name: str, chosen: Flags, at_least: Floats) -> Ints:
        """Add `gain >= at_least` for the chosen options, and give the rows by option."""
        rows, entries = np.full(len(options), -1), chosen[options.entry_option]
        rows[chosen] = programme.add_constraints(name, (at_least - intercept / size_mw)[chosen], np.inf)
        option, cell = options.entry_option[entries], options.entry_cell[entries]
        programme.put(rows[option], programme.variables["price"][cell], slope[entries] / size_mw[option])
        return rows

    is_parent = np.isin(options.block, blocks.parent)
    can_lose = root.maybe_on & ~is_parent & (least < 0) & is_bounded
    loss_row = add_gain("no loss", can_lose, np.full(len(options), -LOSS_TOLERANCE))

    in_family = root.maybe_on & (is_parent | (blocks.parent[options.block] >= 0))
    surplus, known = np.full(len(options), -1), in_family & is_bounded
    surplus[in_family] = programme.add_variables("surplus", np.full(in_family.sum(), -np.inf), np.inf)
    if_on = add_gain("surplus if on", known, least)[known]
    programme.put(if_on, ratio[known], least[known])
    programme.put(if_on, surplus[known], -1.0)
    if_off = programme.add_constraints("surplus if off", np.zeros(known.sum()), np.inf)
    programme.put(if_off, ratio[known], most[known])
    programme.put(if_off, surplus[known], -1.0)

    parents, parent_of = np.unique(options.block[is_parent], return_inverse=True)
    rows = programme.add_constraints("no family loss", np.full(len(parents), -LOSS_TOLERANCE), np.inf)
    loss_row[is_parent] = rows[parent_of]
    head, member = blocks.families
    family, pair = join(parents, head)
    place, option = join(member[pair], np.where(in_family, options.block, -1))
    family_mw = sum_by(family[place], size_mw[option], len(parents))
    programme.put(rows[family[place]], surplus[option], size_mw[option] / family_mw[family[place]])
    return loss_row


def _linear_gain(problem: Problem, root: Node) -> tuple[Floats, Floats]:
    """Give a gain that is linear in the prices, as a slope by entry and an intercept by option.

    It is exact for a block. A complex order's steps gain only in the money, so a chord across the prices bounds them.
    """
    options, sign = problem.options, problem.book.sign[problem.options.entry_row]
    low, high = (np.where(np.isfinite(price), price, 0.0)[options.entry_cell] for price in (root.low, root.high))
    at_low, at_high = (np.maximum(sign * (price - problem.entry_price), 0) * problem.free_mw for price in (low, high))
    chord = np.divide(at_high - at_low, high - low, out=np.zeros(len(low)), where=high > low)
    return options.entry_mw + chord, options.total(at_low - chord * low) - problem.option_cost
