"""Aims in order of importance: each chooses only among the solutions that are best by all those before it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Floats, Ints
from market_core.solvers.highs import Solver
from market_core.solvers.quadratic import solve_quadratic


@dataclass(frozen=True)
class Aim:
    """Minimise the sum of `cost x variable + curvature x variable^2 / 2`. `name` is what a warning calls it."""

    name: str
    variables: Ints
    cost: Floats
    curvature: Floats | float = 0.0

    @cached_property
    def curved(self) -> tuple[Ints, Floats]:
        """The variables that have a curvature, and that curvature."""
        curvature = np.broadcast_to(self.curvature, self.variables.shape)
        return self.variables[curvature > 0], curvature[curvature > 0]

    @property
    def is_empty(self) -> bool:
        """Whether it is the same for every solution."""
        return not self.cost.any() and not len(self.curved[0])

    def value(self, x: Floats) -> float:
        """Give its value at a solution."""
        variables, curvature = self.curved
        return float(self.cost @ x[self.variables] + curvature @ x[variables] ** 2 / 2)

    def solve(self, solver: Solver) -> bool:
        """Minimise it in a solver that has its `cost`, ready for `keep_optimal`. False means no solution."""
        variables, curvature = self.curved
        if not len(variables):
            return solver.solve()
        if not solve_quadratic(solver, variables, curvature):
            return False
        solver.fix(variables)  # strictly convex, so the same in every optimum
        solver.resolve()
        return True


def minimise_in_order(solver: Solver, aims: Iterable[Aim]) -> None:
    """Confine a programme that has a solution to the best ones by these aims, and leave one of them in `solver.x`."""
    for aim in aims:
        if not aim.is_empty:
            solver.set_cost(aim.variables, aim.cost)
            if not aim.solve(solver):
                raise ArithmeticError(f"HiGHS found no solution for the least {aim.name}")
            solver.keep_optimal()
