"""Branch and bound over which multi-period orders are on.

The relaxation bounds each node. Whenever its ratios are all allowed ones, that selection is cleared exactly and kept if
it has valid prices. If it has none, the search goes on below the node, beginning with the order that loses most.
"""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from market_core.arrays import Flags, Floats
from market_core.dam.selections import WHOLE, Relaxed, Selections


@dataclass(frozen=True)
class Node:
    """Options that are on, options that still may be, and the branch that led here."""

    surely_on: Flags
    maybe_on: Flags
    bound: float
    branch: tuple[int, int, float] | None = None  # option, side (1 is on), and how far its ratio had to move

    def with_option(self, option: int, on: bool, distance: float) -> "Node":
        """Give the child in which the option is on, or off."""
        surely_on, maybe_on = self.surely_on.copy(), self.maybe_on.copy()
        surely_on[option] = maybe_on[option] = on
        return Node(surely_on, maybe_on, self.bound, (option, int(on), distance) if distance else None)


class Tree:
    """The open nodes. The one with the best bound goes first, and the search dives below it."""

    def __init__(self, selections: Selections, root: Node) -> None:
        self.selections, self._order = selections, count()
        self._waiting = [(-root.bound, next(self._order), root)]
        size_mw = selections.problem.size_mw
        self._size = size_mw / max(size_mw.mean(), 1e-3) + 1e-6
        # Welfare lost per unit of ratio and of size, summed and counted by (side, option).
        self._lost, self._tried = np.zeros((2, len(size_mw))), np.zeros((2, len(size_mw)))

    @property
    def bound(self) -> float:
        """The proven bound on welfare."""
        best = self.selections.welfare
        return self._waiting[0][2].bound if self._waiting and self._beats(self._waiting[0][2].bound) else best

    def grow(self, until_work: float) -> None:
        """Explore the nodes that may hold more welfare."""
        while self._beats(self.bound) and self.selections.work < until_work:
            children = [heapq.heappop(self._waiting)[2]]
            while children and self._beats(children[0].bound) and self.selections.work < until_work:
                self._keep(children[1:])
                children = self._explore(children[0])
            self._keep(children)

    def settle_ties(self, until_work: float) -> None:
        """Explore the nodes that may hold as much welfare, depth first and the first id first."""
        selections = self.selections
        stack = [node for _, _, node in sorted(self._waiting, reverse=True)]
        while stack and selections.work < until_work:
            if (node := stack.pop()).bound >= selections.welfare - selections.tolerance:
                stack += reversed(self._explore(node))

    def _beats(self, bound: float) -> bool:
        return bound > self.selections.welfare + self.selections.tolerance

    def _keep(self, nodes: list[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._waiting, (-node.bound, next(self._order), node))

    def _explore(self, node: Node) -> list[Node]:
        """Bound a node and give its children, the one to dive into first."""
        selections, least = self.selections, self.selections.problem.least_ratio
        cutoff = selections.welfare - selections.tolerance
        relaxed = selections.relax(node.surely_on, node.maybe_on, cutoff)
        bound = cutoff if relaxed is None else min(relaxed.bound, node.bound)
        if node.branch and np.isfinite(bound):
            option, side, distance = node.branch
            self._lost[side, option] += (node.bound - bound) / distance / self._size[option]
            self._tried[side, option] += 1
        if relaxed is None:
            return []
        on = node.surely_on | relaxed.on
        losses = None if relaxed.split.any() else selections.judge(on)
        node = self._tighten(node, relaxed, bound)
        free = node.maybe_on & ~node.surely_on
        if not free.any() or bound < selections.welfare - selections.tolerance:
            return []
        if not self._beats(bound):
            option, first = int(np.argmax(free)), True
        elif (relaxed.split & free).any():
            option = self._most_telling(relaxed, free)
            first = bool(relaxed.ratio[option] >= least[option] / 2)
        else:
            option = self._most_suspect(relaxed, free, losses)
            first = not on[option]
        distances = np.array([relaxed.ratio[option], least[option] - relaxed.ratio[option]]) * relaxed.split[option]
        return [node.with_option(option, side, distances[int(side)]) for side in (first, not first)]

    def _tighten(self, node: Node, relaxed: Relaxed, bound: float) -> Node:
        """Settle the options whose change would cost more than the bound has to spare."""
        spare, least = (
            relaxed.bound - self.selections.welfare + self.selections.tolerance,
            self.selections.problem.least_ratio,
        )
        if not self._beats(bound):  # a trace of a block that lowers welfare is no tie
            least = np.maximum(least, 0.01)
        free = node.maybe_on & ~node.surely_on
        off = free & ~relaxed.on & (relaxed.reduced_cost * least > spare)
        on = free & (relaxed.ratio >= 1 - WHOLE) & (-relaxed.reduced_cost > spare)
        return Node(node.surely_on | on, node.maybe_on & ~off, bound)

    def _most_telling(self, relaxed: Relaxed, free: Flags) -> int:
        """Pick the split option whose two branches are expected to lower the bound most."""
        split = np.flatnonzero(relaxed.split & free)
        mean = (self._lost.sum(axis=1, keepdims=True) + 1) / (self._tried.sum(axis=1, keepdims=True) + 1)
        rate = (self._lost[:, split] + mean) / (self._tried[:, split] + 1) * self._size[split]
        distance = np.stack([relaxed.ratio[split], (self.selections.problem.least_ratio - relaxed.ratio)[split]])
        return int(split[np.argmax((rate * distance).prod(axis=0))])

    def _most_suspect(self, relaxed: Relaxed, free: Flags, losses: Floats | None) -> int:
        """Pick the option that loses most; if that is settled, the one whose change would help it most."""
        if losses is None or not losses.any():
            return int(np.argmin(np.where(free, np.abs(relaxed.reduced_cost), np.inf)))
        if (losses * free).any():
            return int(np.argmax(losses * free))
        relief = self.selections.rivalry(int(np.argmax(losses))) * np.where(relaxed.on, 1, -1)
        return int(np.argmax(np.where(free, relief, -np.inf)))
