"""Local search for a better incumbent, which lets branch and bound prune more nodes.

A selection is valid when it is the relaxation's own solution once some options are barred, for the relaxation's prices
then support it. So each step lifts a few bars, and sets new ones until nothing is split.
"""

from dataclasses import replace

import numpy as np

from market_core.arrays import Flags
from market_core.dam.nodes import Node
from market_core.dam.relaxation import Relaxation
from market_core.dam.selections import Selections

_MOST_LIFTED = 4
_MOST_REPAIRS = 6
# A step may lose about this share of the gap, which lets the search leave a local optimum.
_TEMPERATURE = 0.1


class LocalSearch:
    """Simulated annealing with a fixed seed, so it takes the same steps every time."""

    def __init__(self, selections: Selections, relaxation: Relaxation, root: Node) -> None:
        self.selections, self.relaxation, self.root = selections, relaxation, root
        self._random = np.random.default_rng(0)
        self._allowed, self._welfare, self._best = root.maybe_on, -np.inf, -np.inf

    def run(self, until_work: float, bound: float) -> None:
        """Search on, from the incumbent if branch and bound has found a better one."""
        selections = self.selections
        if not np.isfinite(self._best):  # the first step starts with no bars at all
            self._step(self._allowed.copy(), self.root.surely_on & False, selections.welfare, until_work)
        if selections.incumbent is not None and selections.welfare > self._best:
            gains = selections.problem.gain(selections.incumbent.price.clip(-1e9, 1e9)) > 0
            self._allowed, self._welfare = self.root.maybe_on & (selections.incumbent.on | ~gains), selections.welfare
        while selections.work < until_work and bound > selections.welfare + selections.tolerance:
            allowed, forced = self._allowed.copy(), np.zeros(len(self._allowed), dtype=bool)
            lifted = self._random.permutation(np.flatnonzero(self.root.maybe_on & ~allowed))
            lifted = lifted[: self._random.integers(1, _MOST_LIFTED + 1)]
            allowed[lifted], forced[lifted[:1]] = True, self._random.random() < 0.7
            allowance = _TEMPERATURE * (bound - selections.welfare) * self._random.exponential()
            self._step(allowed, forced, self._welfare - allowance, until_work)
        self._best = selections.welfare

    def _step(self, allowed: Flags, forced: Flags, at_least: float, until_work: float) -> None:
        selections, repairs = self.selections, 0
        node = replace(self.root, surely_on=forced, maybe_on=allowed)  # both change in place
        while selections.work < until_work and (relaxed := selections.relax(self.relaxation, node, at_least)):
            chance = self._random.uniform(0.3, 1, len(allowed))
            if relaxed.split.any():
                fullest = np.argmax(relaxed.ratio * relaxed.split)
                if relaxed.ratio[fullest] > 0.6 and self._random.random() < 0.3:
                    forced[fullest] = True
                else:
                    allowed[np.argmin(np.where(relaxed.split, relaxed.ratio * chance, np.inf))] = False
                continue
            losses, repairs = selections.judge(relaxed.on), repairs + 1
            if losses is None or repairs > _MOST_REPAIRS:
                return
            if not losses.any():
                self._allowed, self._welfare = allowed, relaxed.node.bound
                return
            # Bar the order that loses most, or else a rival that costs little to lose.
            barred = int(np.argmax(losses))
            rivals = np.maximum(selections.rivalry(np.arange(len(losses)) == barred), 0) * (relaxed.on & ~forced)
            if rivals.any() and self._random.random() < 0.5:
                barred = int(
                    np.argmax(rivals * chance / (np.abs(relaxed.reduced_cost) + selections.problem.size_mw + 1e-9))
                )
            allowed[barred] = forced[barred] = False
