"""A walk among valid selections, to give branch and bound a good one to beat.

A selection is valid when it is the relaxation's own solution once some options are barred, for the relaxation's prices
then support it. So each step lifts a few bars, and sets new ones until nothing is split.
"""

import numpy as np

from market_core.arrays import Flags
from market_core.dam.selections import Selections

_MOST_LIFTED = 4
_MOST_REPAIRS = 6
# A step may lose about this share of the gap, which lets the walk leave a local optimum.
_HEAT = 0.1


class Walk:
    """Its chances come from a fixed seed, so it takes the same steps every time."""

    def __init__(self, selections: Selections, maybe_on: Flags) -> None:
        self.selections, self.maybe_on = selections, maybe_on
        self._random = np.random.default_rng(0)
        self._allowed, self._welfare, self._best = maybe_on, -np.inf, -np.inf

    def go(self, until_work: float, bound: float) -> None:
        """Walk on, from the best selection if another search has found a better one."""
        selections = self.selections
        if selections.best is not None and selections.welfare > self._best:
            gains = selections.problem.gain(selections.best.outcome.split.price.clip(-1e9, 1e9)) > 0
            self._allowed, self._welfare = self.maybe_on & (selections.best.on | ~gains), selections.welfare
        while selections.work < until_work and bound > selections.welfare + selections.tolerance:
            allowed, forced = self._allowed.copy(), np.zeros(len(self._allowed), dtype=bool)
            lifted = self._random.permutation(np.flatnonzero(self.maybe_on & ~allowed))
            lifted = lifted[: self._random.integers(1, _MOST_LIFTED + 1)]
            allowed[lifted], forced[lifted[:1]] = True, self._random.random() < 0.7
            allowance = _HEAT * (bound - selections.welfare) * self._random.exponential()
            self._step(allowed, forced, self._welfare - allowance, until_work)
        self._best = selections.welfare

    def _step(self, allowed: Flags, forced: Flags, at_least: float, until_work: float) -> None:
        selections, repairs = self.selections, 0
        while selections.work < until_work and (relaxed := selections.relax(forced, allowed, at_least)):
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
                self._allowed, self._welfare = allowed, relaxed.bound
                return
            # Bar the order that loses most, or else a rival that costs little to lose.
            barred = int(np.argmax(losses))
            rivals = np.maximum(selections.rivalry(barred), 0) * (relaxed.on & ~forced)
            if rivals.any() and self._random.random() < 0.5:
                barred = int(
                    np.argmax(rivals * chance / (np.abs(relaxed.reduced_cost) + selections.problem.size_mw + 1e-9))
                )
            allowed[barred] = forced[barred] = False
