"""Branch and bound over which multi-period orders are on.

A relaxation bounds each node. Whenever its ratios are all allowed ones, that selection is cleared exactly, and becomes
the incumbent if it is the best with valid prices. If it has none, the search goes on below the node.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from market_core.arrays import Flags, Floats
from market_core.dam.nodes import LOSS_TOLERANCE, Node
from market_core.dam.priced_relaxation import PricedRelaxation
from market_core.dam.problem import Problem
from market_core.dam.relaxation import Relaxation, Relaxed
from market_core.dam.selections import Selections
from market_core.solvers.binaries import WHOLE


class Tree:
    """The open nodes. The one with the best bound goes first, and the search dives below it."""

    def __init__(self, selections: Selections, relaxation: Relaxation | PricedRelaxation, root: Node) -> None:
        self.selections, self.relaxation, self._order = selections, relaxation, count()
        self._waiting: list[tuple[float, int, Node]] = []
        self._dive, self._has_repaired = [root], False  # the next node, and its sibling
        self._pseudocosts = _Pseudocosts(selections.problem)

    @property
    def bound(self) -> float:
        """The proven bound on welfare."""
        bound = max([node.bound for node in self._dive] + [-key for key, _, _ in self._waiting[:1]], default=-np.inf)
        return bound if self._beats(bound) else self.selections.welfare

    def grow(self, until_work: float) -> None:
        """Explore the nodes that may hold more welfare."""
        while self._beats(self.bound) and self.selections.work < until_work:
            if not self._dive or not self._beats(self._dive[0].bound):
                self._keep(self._dive)
                self._dive, self._has_repaired = [heapq.heappop(self._waiting)[2]], False
            first, *siblings = self._dive
            if children := self._explore(first):
                self._keep(siblings)
            self._dive = children or siblings  # a dive that stopped at its first dead end would seldom find a selection

    def settle_ties(self, until_work: float) -> None:
        """Explore the nodes that may hold as much welfare, depth first and the first id first."""
        selections = self.selections
        self._keep(self._dive)
        stack = [node for _, _, node in sorted(self._waiting, reverse=True)]
        while stack and selections.work < until_work:
            if (node := stack.pop()).bound >= selections.cutoff:
                stack += reversed(self._explore(node))

    def _beats(self, bound: float) -> bool:
        return bound > self.selections.welfare + self.selections.tolerance

    def _keep(self, nodes: list[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._waiting, (-node.bound, next(self._order), node))

    def _explore(self, parent: Node) -> list[Node]:
        """Bound a node and give its children, the one to dive into first."""
        selections, least = self.selections, self.selections.problem.least_ratio
        node = selections.propagate(parent) if isinstance(self.relaxation, PricedRelaxation) else parent
        relaxed = None if node is None else selections.relax(self.relaxation, node, selections.cutoff)
        self._pseudocosts.learn(parent, selections.cutoff if relaxed is None else relaxed.node.bound)
        if node is None or relaxed is None:
            return []
        on = node.surely_on | relaxed.on
        losses = None if relaxed.split.any() else selections.judge(on)
        if losses is not None and losses.any() and not self._has_repaired:
            selections.repair(on)
            self._has_repaired = True
        node = replace(fix_by_reduced_cost(selections, relaxed), bound=min(relaxed.node.bound, parent.bound))
        if not node.free.any() or node.bound < selections.cutoff:
            return []
        if self._beats(node.bound):
            option = self._choose(node, relaxed, self._losses_at(relaxed) if losses is None else losses)
            first = bool(relaxed.ratio[option] >= least[option] / 2) if relaxed.split[option] else not on[option]
        else:
            option, first = int(np.argmax(node.free)), True
        distances = np.array([relaxed.ratio[option], least[option] - relaxed.ratio[option]]) * relaxed.split[option]
        return [node.with_option(option, side, distances[int(side)]) for side in (first, not first)]

    def _losses_at(self, relaxed: Relaxed) -> Floats:
        """Give what each accepted option loses per MW, with its descendants, at the relaxation's prices."""
        problem = self.selections.problem
        if relaxed.price is None:
            return np.zeros(len(relaxed.ratio))
        surplus = problem.book.blocks.with_descendants(problem.by_block(problem.gain(relaxed.price) * relaxed.ratio))
        losses = -surplus[problem.options.block] / np.maximum(problem.size_mw, 1e-3)
        return losses * (relaxed.on & (losses > LOSS_TOLERANCE))

    def _choose(self, node: Node, relaxed: Relaxed, losses: Floats) -> int:
        """Pick the largest of the options that stand between the relaxation and a valid selection.

        They are those that are split, that lose or could help a parent that loses, and the one whose change would do
        most for the losers that are surely on. Settling large ones first narrows the prices fastest. If the
        largest is split, pseudocosts choose among all that are.
        """
        problem = self.selections.problem
        head, member = problem.book.blocks.families
        settled_losses = losses * node.surely_on
        in_losing_family = np.isin(problem.options.block, member[problem.by_block(settled_losses)[head] > 0])
        suspects = node.free & (relaxed.split | (losses > 0) | in_losing_family)
        if settled_losses.any():
            weights = settled_losses / np.maximum(problem.size_mw, 1e-3)
            relief = self.selections.rivalry(weights) * np.where(relaxed.on, 1, -1) * (node.free & ~relaxed.split)
            suspects[np.argmax(relief)] |= relief.max() > 0
        largest = _largest(problem.size_mw, suspects if suspects.any() else node.free)
        return self._pseudocosts.most_telling(relaxed, node.free) if relaxed.split[largest] else largest


class _Pseudocosts:
    """The welfare that branching has cost, per unit of ratio and of size: summed and counted by (side, option)."""

    def __init__(self, problem: Problem) -> None:
        self._least_ratio = problem.least_ratio
        self._size = problem.size_mw / max(problem.size_mw.mean(), 1e-3) + 1e-6
        self._lost, self._tried = np.zeros((2, 2, len(self._size)))

    def learn(self, node: Node, bound: float) -> None:
        """Note how far a node's own bound is below the one that it inherited."""
        if node.branch and np.isfinite(bound):
            option, side, distance = node.branch
            self._lost[side, option] += max(node.bound - bound, 0) / distance / self._size[option]
            self._tried[side, option] += 1

    def most_telling(self, relaxed: Relaxed, free: Flags) -> int:
        """Pick the split option whose two branches are expected to lower the bound most."""
        split = np.flatnonzero(relaxed.split & free)
        mean = (self._lost.sum(axis=1, keepdims=True) + 1) / (self._tried.sum(axis=1, keepdims=True) + 1)
        rate = (self._lost[:, split] + mean) / (self._tried[:, split] + 1) * self._size[split]
        distance = np.stack([relaxed.ratio[split], (self._least_ratio - relaxed.ratio)[split]])
        return int(split[np.argmax((rate * distance).prod(axis=0))])


def fix_by_reduced_cost(selections: Selections, relaxed: Relaxed) -> Node:
    """Settle the options whose change would cost more than the bound has to spare."""
    node, least = relaxed.node, selections.problem.least_ratio
    spare = node.bound - selections.cutoff
    if node.bound <= selections.welfare + selections.tolerance:  # a trace of a block that lowers welfare is no tie
        least = np.maximum(least, 0.01)
    off = node.free & ~relaxed.on & (relaxed.reduced_cost * least > spare)
    on = node.free & (relaxed.ratio >= 1 - WHOLE) & (-relaxed.reduced_cost > spare)
    return replace(node, surely_on=node.surely_on | on, maybe_on=node.maybe_on & ~off)


def _largest(size_mw: Floats, among: Flags) -> int:
    return int(np.argmax(np.where(among, size_mw, -np.inf)))
