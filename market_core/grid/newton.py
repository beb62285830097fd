"""Separable quadratic programmes with few constraints and many bounded variables, by Newton's method on the dual.

    minimise    sum(cost x + curvature x^2 / 2)
    subject to  matrix @ x <= room, with equality where `tight`;  low <= x <= high

At given duals each variable is a clipped straight line of them, so a Newton step with an exact line search moves any
number of variables on or off their bounds. Variables with no curvature get a small pull toward their last value, which
is renewed until they stay put (the proximal point method). Unlike `solvers.quadratic`, it gives duals, which node
prices need where orders are linear.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from market_core.arrays import Flags, Floats

_PRECISE_MW = 1e-10
_ACCEPTABLE_MW = 1e-7
_LAST_RESORT_MW, _LAST_RESORT_COST = 1e-5, 1e-4  # taken where rounding bars more; the audit allows more
_WEAKEST_PULL = 1e-10
_MOST_ROUNDS = 40
_MOST_STEPS = 500
_PATIENCE = 30  # steps without progress, once a last resort is at hand


@dataclass(frozen=True)
class Quadratic:
    """A programme in moves from a feasible point, so that `x = 0` meets every bound and constraint."""

    matrix: Floats
    room: Floats
    tight: Flags
    low: Floats
    high: Floats
    cost: Floats
    curvature: Floats

    def solve(self) -> tuple[Floats, Floats, Floats]:
        """Give the optimum, the constraints' duals and the variables' reduced costs."""
        loose, count = np.flatnonzero(~self.tight), len(self.cost)
        slack = np.zeros((len(self.room), len(loose)))
        slack[loose, np.arange(len(loose))] = -1.0
        dual = _Dual(
            np.hstack([self.matrix, slack]),
            np.append(self.low, np.full(len(loose), -np.inf)),
            np.append(self.high, self.room[loose]),
            np.append(self.cost, np.zeros(len(loose))),
        )
        curvature, x = np.append(self.curvature, np.zeros(len(loose))), np.zeros(count + len(loose))
        strength, weakest, drift = max(1e-4 * np.abs(self.cost).max(initial=0.0), 1e-6), _WEAKEST_PULL, np.inf
        for done in range(_MOST_ROUNDS):
            pull = np.maximum(strength - curvature, 0.0)
            if (found := dual.maximise(curvature + pull, pull * x)) is None:  # a weak pull magnifies rounding
                strength = weakest = 100 * strength
                continue
            # What the pull still adds to a cost. The bar eases, since costs that all but tie would drift for ever.
            x, drift = found, np.abs(pull * (found - x)).max(initial=0.0)
            if drift <= 1e-13 * 1.5**done:
                break
            strength = max(strength / 10, weakest)
        if drift > _LAST_RESORT_COST:
            raise ArithmeticError("the grid's quadratic programme did not settle")
        duals = dual.duals.copy()
        duals[loose[x[count:] < self.room[loose]]] = 0.0
        return x[:count], duals, (curvature * x - dual.gain)[:count]


class _Dual:
    """The duals of `matrix @ x = 0`. `gain` is what they pay for a unit of each variable, less its cost."""

    def __init__(self, matrix: Floats, low: Floats, high: Floats, cost: Floats) -> None:
        self.matrix, self.low, self.high = matrix, low, high
        self.duals, self.gain = np.zeros(len(matrix)), -cost

    def maximise(self, curvature: Floats, bias: Floats) -> Floats | None:
        """Move the duals until x = clip((gain + bias) / curvature) meets the constraints, and give that x.

        If rounding keeps it from them, leave the duals as they were, and give None.
        """
        nearest: tuple[Floats | None, Floats, Floats] = None, self.duals, self.gain
        least_mw, last_step = _LAST_RESORT_MW, _MOST_STEPS
        damping, last_mw, was_free = 1e-8, np.inf, np.zeros(0, dtype=bool)
        for done in range(_MOST_STEPS):
            wanted = (self.gain + bias) / curvature
            x = np.clip(wanted, self.low, self.high)
            residual = -(self.matrix @ x)
            error_mw, free = np.abs(residual).max(initial=0.0), x == wanted
            stalled = error_mw > last_mw / 2 and np.array_equal(free, was_free)
            if error_mw <= (_ACCEPTABLE_MW if stalled else _PRECISE_MW):
                return x
            if error_mw < least_mw:
                least_mw, last_step, nearest = error_mw / 2, done + _PATIENCE, (x, self.duals, self.gain)
            if done == last_step:
                break
            if stalled:  # constraints that are nearly parallel need long steps
                damping = max(damping / 100, 1e-22)
            last_mw, was_free = error_mw, free
            step, change = self._direction(residual, free, curvature, damping)
            length = self._step_length(wanted, change, curvature, float(residual @ step), damping * float(step @ step))
            self.duals, self.gain = self.duals + length * step, self.gain + length * change
        found, self.duals, self.gain = nearest
        return found

    def _direction(self, residual: Floats, free: Flags, curvature: Floats, damping: float) -> tuple[Floats, Floats]:
        """Give Newton's step for the duals, and what it adds to each gain.

        A QR factor keeps the precision that the normal equations would square away. The free variables' gains come
        from its orthogonal part, since long steps along nearly parallel constraints cancel in `step @ matrix`.
        """
        root = np.sqrt(curvature[free])
        stacked = np.vstack([(self.matrix[:, free] / root).T, np.sqrt(damping) * np.eye(len(residual))])
        reflectors, scales, _, _ = lapack.dgeqrf(stacked, 64 * len(residual))
        upper, half_step = reflectors[: len(residual)], np.zeros(len(stacked))
        half_step[: len(residual)] = lapack.dtrtrs(upper, residual, trans=1)[0]
        step = lapack.dtrtrs(upper, half_step[: len(residual)])[0]
        change = step @ self.matrix
        change[free] = root * lapack.dormqr("L", "N", reflectors, scales, half_step[:, None], 64)[0][: len(root), 0]
        return step, change

    def _step_length(self, wanted: Floats, change: Floats, curvature: Floats, slope: float, damping: float) -> float:
        """Find where the dual stops rising. Its slope falls at a rate that changes as variables meet their bounds."""
        moving = change != 0
        speed = change[moving] / curvature[moving]
        reached = (np.stack([self.low, self.high])[:, moving] - wanted[moving]) / speed
        enters, leaves = np.maximum(reached.min(axis=0), 0.0), np.maximum(reached.max(axis=0), 0.0)
        rate = change[moving] * speed

        def slope_at(length: float) -> float:
            return slope - damping * length - rate @ (np.clip(length, enters, leaves) - enters)

        corners = np.unique(np.concatenate([[0.0], enters, leaves[np.isfinite(leaves)]]))
        first, last = 0, len(corners)
        while last - first > 1:
            middle = (first + last) // 2
            first, last = (middle, last) if slope_at(corners[middle]) > 0 else (first, middle)
        corner = corners[first]
        return float(corner + slope_at(corner) / (damping + rate[(enters <= corner) & (corner < leaves)].sum()))
