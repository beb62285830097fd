"""Branch and bound over which multi-period orders are on.

A linear programme bounds each node. Whenever its ratios are all allowed ones, that selection is cleared exactly and kept
if it has valid prices. If it has none, the search goes on below the node, beginning with the order that loses most.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from market_core.arrays import TOLERANCE_PRICE, Flags, Floats, total
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.pricing import Pricing
from market_core.dam.problem import Problem
from market_core.dam.relaxation import Relaxation, price_bounds, relax

_WHOLE = 1e-7
# Once welfare is proven, this share of the limit of work may go to choosing among equal selections.
_TIE_SHARE = 0.05


@dataclass(frozen=True)
class Node:
    """Options that are on, options that still may be, and the branch that led here."""

    surely_on: Flags
    maybe_on: Flags
    bound: float
    branch: tuple[int, int, float] | None = None  # option, side (1 is on), and how far its ratio had to move

    def with_option(self, option: int, on: bool, bound: float, distance: float) -> "Node":
        """Give the child in which the option is on, or off."""
        surely_on, maybe_on = self.surely_on.copy(), self.maybe_on.copy()
        surely_on[option] = maybe_on[option] = on
        return Node(surely_on, maybe_on, bound, (option, int(on), distance) if distance > _WHOLE else None)


@dataclass
class Search:
    """The state of the search. Work counts solves and clearings by their size, so it is the same on every machine."""

    problem: Problem
    relaxation: Relaxation
    best: Dispatch | None = None
    work: float = 0.0
    _losses: dict[bytes, Floats | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        options = self.problem.options
        size_mw = options.total(np.abs(options.entry_mw) + self.problem.free_mw)
        self._size = size_mw / max(size_mw.mean(), 1e-3) + 1e-6
        # Welfare lost per unit of ratio and of size, summed and counted by (side, option).
        self._lost, self._tried = np.zeros((2, len(options))), np.zeros((2, len(options)))
        self._columns = np.arange(len(options))

    @property
    def welfare(self) -> float:
        """Welfare of the best valid selection so far."""
        return -np.inf if self.best is None else self.best.welfare

    @property
    def tolerance(self) -> float:
        """Welfare that differs by no more than this is equal."""
        return 1e-6 + (0.0 if self.best is None else 1e-11 * abs(self.welfare))

    def run(self, root: Node, work_limit: float) -> float:
        """Search best bound first, diving below each node taken, and give the proven bound on welfare."""
        self.repair(
            self.relaxation.solver.leading(len(self._columns))[0]
            >= np.maximum(self.problem.least_ratio - _WHOLE, _WHOLE)
        )
        waiting: list[tuple[float, int, Node]] = []
        tied: list[Node] = []
        order, children = count(), [root]
        while self.work < work_limit and (children or waiting):
            node = children[0] if children else heapq.heappop(waiting)[2]
            for sibling in children[1:]:
                heapq.heappush(waiting, (-sibling.bound, next(order), sibling))
            children = []
            if node.bound > self.welfare + self.tolerance:
                children = self._explore(node)
            elif node.bound >= self.welfare - self.tolerance:
                tied.append(node)
        open_bounds = [node.bound for node in (*children, *(entry[2] for entry in waiting))]
        stop = self.work + _TIE_SHARE * work_limit
        tied.reverse()
        while tied and self.work < stop:
            node = tied.pop()
            tied += reversed(self._explore(node)) if node.bound >= self.welfare - self.tolerance else []
        bound = max(open_bounds, default=self.welfare)
        return bound if bound > self.welfare + self.tolerance else self.welfare

    def repair(self, on: Flags) -> None:
        """Drop the order that loses most, with its descendants, until the selection is valid."""
        problem = self.problem
        head, member = problem.book.blocks.families
        while (losses := self._try(on)) is not None and losses.any():
            on = on & ~np.isin(problem.options.block, member[head == problem.options.block[np.argmax(losses)]])
        if self.best is None:
            self._try(np.zeros_like(on))

    def _try(self, on: Flags) -> Floats | None:
        """Clear a selection and keep it if it is the best. Gives each option's loss (all 0 if valid), or None."""
        key = np.packbits(on).tobytes()
        if key not in self._losses:
            self._losses[key] = self._judge(on)
        return self._losses[key]

    def _judge(self, on: Flags) -> Floats | None:
        cleared = dispatch(self.problem, on, break_ties=False)
        by_programme = cleared is not None and cleared.solver == "programme"
        self.work += (1 + len(self.problem.book.cell) / 20_000) * (10 if by_programme else 1)
        if cleared is None:
            return None
        pricing = Pricing(cleared)
        if not pricing.exist():
            margins = pricing.best_margins[self.problem.options.block]
            # If each could gain at some prices but not all at the same, blame the one with the least to spare.
            nearest = on & (margins == margins[on].min(initial=np.inf))
            return (
                np.where(on & (margins < -TOLERANCE_PRICE), -margins, nearest * TOLERANCE_PRICE) if on.any() else None
            )
        gain = cleared.welfare - self.welfare
        if gain > self.tolerance or (self.best and gain >= -self.tolerance and _rank(cleared) > _rank(self.best)):
            self.best = cleared
        return np.zeros(len(on))

    def _explore(self, node: Node) -> list[Node]:
        """Bound a node and give its children, the one to dive into first."""
        solver, least = self.relaxation.solver, self.problem.least_ratio
        solver.set_bounds(self._columns, node.surely_on * least, node.maybe_on)
        solved = solver.run()
        self.work += (1 + solver.size / 10_000) * (0.5 + solver.iterations / 40)
        if not solved:
            return []
        bound = min(self.relaxation.offset - solver.objective, node.bound)
        if node.branch:
            option, side, distance = node.branch
            self._lost[side, option] += (node.bound - bound) / distance / self._size[option]
            self._tried[side, option] += 1
        if bound < self.welfare - self.tolerance:
            return []
        ratio, reduced_cost = solver.leading(len(least))
        split = (ratio > _WHOLE) & (ratio < least - _WHOLE)
        on = node.surely_on | (ratio > _WHOLE)
        losses = None if split.any() else self._try(on)
        node = self._tighten(node, bound, ratio, reduced_cost)
        free = node.maybe_on & ~node.surely_on
        if not free.any() or bound < self.welfare - self.tolerance:
            return []
        if bound <= self.welfare + self.tolerance:  # only ties are left, and the first id goes first
            option, first = int(np.argmax(free)), True
        elif split.any():
            option = self._most_telling(np.flatnonzero(split), ratio)
            first = bool(ratio[option] >= least[option] / 2)
        else:
            option = self._most_suspect(free, on, losses, reduced_cost)
            first = not on[option]
        distance = (ratio[option], least[option] - ratio[option]) if split[option] else (0.0, 0.0)
        return [node.with_option(option, side, bound, distance[side]) for side in (first, not first)]

    def _tighten(self, node: Node, bound: float, ratio: Floats, reduced_cost: Floats) -> Node:
        """Settle the options whose change would cost more than the bound has to spare."""
        spare = bound - self.welfare + self.tolerance
        least = self.problem.least_ratio if spare > 2 * self.tolerance else np.maximum(self.problem.least_ratio, 0.01)
        free = node.maybe_on & ~node.surely_on
        off = free & (ratio <= _WHOLE) & (reduced_cost * least > spare)
        on = free & (ratio >= 1 - _WHOLE) & (-reduced_cost > spare)
        return Node(node.surely_on | on, node.maybe_on & ~off, bound)

    def _most_telling(self, split: np.ndarray, ratio: Floats) -> int:
        """Pick the split option whose two branches are expected to lower the bound most."""
        mean = (self._lost.sum(axis=1, keepdims=True) + 1) / (self._tried.sum(axis=1, keepdims=True) + 1)
        rate = (self._lost[:, split] + mean) / (self._tried[:, split] + 1) * self._size[split]
        distance = np.stack([ratio[split], self.problem.least_ratio[split] - ratio[split]])
        return int(split[np.argmax((rate * distance).prod(axis=0))])

    def _most_suspect(self, free: Flags, on: Flags, losses: Floats | None, reduced_cost: Floats) -> int:
        """Pick the option that loses most; if that is settled, one whose change would move its prices its way."""
        if losses is None or not losses.any():
            return int(np.argmin(np.where(free, np.abs(reduced_cost), np.inf)))
        if (losses * free).any():
            return int(np.argmax(losses * free))
        options, zones = self.problem.options, self.problem.network.zone_count
        sold_mw = options.entry_mw + self.problem.free_mw * self.problem.book.sign[options.entry_row]
        period = options.entry_cell // zones
        losing_mw = np.bincount(period, sold_mw * (options.entry_option == np.argmax(losses)))
        relief = options.total(sold_mw * losing_mw[period]) * np.where(on, 1, -1)
        return int(np.argmax(np.where(free, relief, -np.inf)))


def _rank(cleared: Dispatch) -> tuple[float, float, list[bool]]:
    """Rank selections of equal welfare: price takers served, volume traded, then ids and starts."""
    book, accepted_mw = cleared.problem.book, cleared.accepted_mw
    return (
        round(total(accepted_mw * book.is_taker), 5),
        round(total(accepted_mw * ~book.is_sell), 5),
        cleared.on.tolist(),
    )


def search(problem: Problem, work_limit: int) -> tuple[Dispatch, float] | None:
    """Give the best valid dispatch found and the proven bound on welfare, or None if none was found."""
    blocks, block = problem.book.blocks, problem.options.block
    none, maybe_on = np.zeros(len(block), dtype=bool), np.ones(len(block), dtype=bool)
    low, high = price_bounds(problem, none, maybe_on)
    relaxation = relax(problem, low, high)
    if relaxation is None:
        return None
    if not problem.ramped.any():
        best_gain = np.where(blocks.is_sell[block], problem.gain(high), problem.gain(low))
        maybe_on = np.isin(block, blocks.parent) | (best_gain >= -1e-6)
    state = Search(problem, relaxation)
    bound = state.run(Node(none, maybe_on, relaxation.offset - relaxation.solver.objective), work_limit)
    if state.best is None:
        return None
    # Equal optima have the same valid prices, but for rounding; so the result stays valid when its ties are broken.
    final = dispatch(problem, state.best.on)
    return final if final is not None and Pricing(final).exist() else state.best, bound
