"""Linear programmes whose families of variables and constraints have names.

A family is an array of any shape. Adding one gives the numbers of its members in that shape, and `put` broadcasts them
against coefficients. Two plants meet a demand of 80, and then a limit is added to the warm model:

>>> programme = Programme()
>>> output = programme.add_variables("output", 0.0, [50.0, 100.0], cost=[10.0, 30.0])
>>> programme.put(programme.add_constraints("demand", 80.0, 80.0), output)
>>> solver = programme.solver()
>>> solver.solve(), solver.value("output").tolist(), solver.dual("demand").tolist()
(True, [50.0, 30.0], 30.0)
>>> programme.put(programme.add_constraints("line limit", -np.inf, [40.0]), output[0])
>>> programme.extend(solver)
>>> solver.solve(), solver.value("output").tolist(), solver.dual("line limit").tolist()
(True, [40.0, 40.0], [-20.0])
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from market_core.arrays import Floats, Ints, count_within
from market_core.solvers.highs import Matrix, Solver

__all__ = ["Programme", "Solver", "join"]


class Programme:
    """A minimisation, put together family by family.

    `variables` and `constraints` give each family's numbers by its name. A name that is used again continues its
    family: along the first axis if the shapes allow it, and else as a flat list.
    """

    def __init__(self) -> None:
        self.variables: dict[str, Ints] = {}
        self.constraints: dict[str, Ints] = {}
        self._columns, self._rows, self._entries = _Parts(3), _Parts(2), _Parts(3)

    def add_variables(self, name: str, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        """Add a family of variables, and give their numbers in the shape that the arguments broadcast to.

        Args:
            name: What the variables are, as the programme's docstring calls them.
            low: Their lower bounds, or `-np.inf`.
            high: Their upper bounds, or `np.inf`.
            cost: What a unit of each adds to the objective.
        """
        return _enrol(self.variables, name, self._columns.append(low, high, cost))

    def add_constraints(self, name: str, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add a family `low <= sum of terms <= high`, and give its numbers. `put` adds the terms.

        Args:
            name: What the constraints are, as the programme's docstring calls them.
            low: Their lower bounds, or `-np.inf`.
            high: Their upper bounds, or `np.inf`.
        """
        return _enrol(self.constraints, name, self._rows.append(low, high))

    def put(self, constraints: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add the terms `coefficient x variable` to constraints. The arguments broadcast; terms at one place add up."""
        self._entries.append(constraints, variables, coefficients)

    def solver(self, **options: Any) -> Solver:
        """Hand the programme to HiGHS, with any of HiGHS's own options."""
        solver = Solver(self._columns.since(0), self._rows.since(0), Matrix.of(*self._entries.since(0)), options)
        solver.variables, solver.constraints, solver.terms_seen = self.variables, self.constraints, self._entries.count
        return solver

    def extend(self, solver: Solver) -> None:
        """Hand one of this programme's solvers what was added since. It keeps its basis, bounds and costs.

        Each new term must be of a new variable or in a new constraint.
        """
        columns, rows = self._columns.since(len(solver.low)), self._rows.since(len(solver.row_low))
        solver.extend(columns, rows, Matrix.of(*self._entries.since(solver.terms_seen)))
        solver.terms_seen = self._entries.count


def join(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Give all pairs of a place in `left` and a place in `right` that hold the same key, to `put` terms by."""
    order = np.argsort(right, kind="stable")
    first, end = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    place = np.repeat(np.arange(len(left)), end - first)
    return place, order[first[place] + count_within(end - first)]


class _Parts:
    """A table of a few numbers for each variable, constraint or term, which grows in parts."""

    def __init__(self, width: int) -> None:
        self.count = 0
        self._parts: list[Floats] = [np.zeros((width, 0))]

    def append(self, *values: ArrayLike) -> Ints:
        arrays, first = np.broadcast_arrays(*values), self.count
        self._parts.append(np.array([array.ravel() for array in arrays], dtype=np.float64))
        self.count += arrays[0].size
        return np.arange(first, self.count).reshape(arrays[0].shape)

    def since(self, first: int) -> Floats:
        return np.concatenate(self._parts, axis=1)[:, first:].copy()


def _enrol(families: dict[str, Ints], name: str, numbers: Ints) -> Ints:
    before = families.get(name)
    if before is None:
        families[name] = numbers
    elif before.ndim and before.ndim == numbers.ndim and before.shape[1:] == numbers.shape[1:]:
        families[name] = np.concatenate([before, numbers])
    else:
        families[name] = np.append(before, numbers)
    return numbers
