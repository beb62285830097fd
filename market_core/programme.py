"""Linear, mixed-integer and separable quadratic programmes, built from arrays and solved by HiGHS."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from market_core.arrays import Floats, Ints

_DUAL_ZERO = 1e-8


class Programme:
    """A minimisation, put together block by block."""

    def __init__(self) -> None:
        self._columns: list[Floats] = [np.zeros((4, 0))]
        self._rows: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[Floats] = [np.zeros((3, 0))]

    def add_columns(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, *, whole: bool = False) -> Ints:
        """Add variables, in the shape that the arguments broadcast to, and give their numbers in that shape."""
        return _append(self._columns, low, high, cost, whole)

    def add_rows(self, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add constraints, and give their numbers."""
        return _append(self._rows, low, high)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add coefficients. Those at one place add up."""
        _append(self._entries, rows, columns, values)

    def solver(self, **options: Any) -> "Solver":
        """Hand the programme to HiGHS."""
        return Solver(*(np.concatenate(parts, axis=1) for parts in (self._columns, self._rows, self._entries)), options)


def _append(parts: list[Floats], *values: ArrayLike) -> Ints:
    first = sum(part.shape[1] for part in parts)
    arrays = np.broadcast_arrays(*values)
    parts.append(np.array([array.ravel() for array in arrays], dtype=np.float64))
    return np.arange(first, first + arrays[0].size).reshape(arrays[0].shape)


class Solver:
    """A programme in HiGHS. Each solve starts from the basis of the one before."""

    def __init__(self, columns: Floats, rows: Floats, entries: Floats, options: dict[str, Any]) -> None:
        import highspy  # late: days of hourly orders never need it

        self.low, self.high, self.cost, self._whole = columns
        self.row_low, self.row_high = rows
        place, inverse = np.unique(entries[1] * max(len(self.row_low), 1) + entries[0], return_inverse=True)
        values = np.bincount(inverse, entries[2], len(place))
        self._column, self._row = np.divmod(place[values != 0].astype(np.int64), max(len(self.row_low), 1))
        self._value = values[values != 0]
        self.x = np.zeros(len(self.low))
        self._status = highspy.HighsModelStatus
        self._highs = highspy.Highs()
        defaults = {"output_flag": False, "threads": 1, "presolve": "on" if self._whole.any() else "off"}
        exact = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-9}
        tight = {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}
        self._options = defaults | exact | tight | options
        for name, value in self._options.items():
            self._highs.setOptionValue(name, value)
        start = np.searchsorted(self._column, np.arange(len(self.low) + 1))
        sizes = (len(self.low), len(self.row_low), len(self._value))
        bounds = (self.cost, self.low, self.high, self.row_low, self.row_high)
        matrix = (start.astype(np.int32), self._row.astype(np.int32), self._value, self._whole.astype(np.int32))
        self._highs.passModel(*sizes, 1, 1, 0.0, *bounds, *matrix)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self._value)

    def set_bounds(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        """Change the bounds of some variables."""
        self.low[columns], self.high[columns] = low, high
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), self.low[columns], self.high[columns])

    def fix(self, columns: Ints) -> None:
        """Hold variables at their last values."""
        self.set_bounds(columns, self.x[columns], self.x[columns])

    def set_row_bounds(self, rows: Ints, low: ArrayLike, high: ArrayLike) -> None:
        """Change the bounds of some constraints."""
        self.row_low[rows], self.row_high[rows] = low, high
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), self.row_low[rows], self.row_high[rows])

    def set_cost(self, columns: Ints, cost: ArrayLike) -> None:
        """Replace the objective."""
        self.cost = np.zeros(len(self.low))
        self.cost[columns] = cost
        self._highs.changeColsCost(len(self.cost), np.arange(len(self.cost), dtype=np.int32), self.cost)

    def run(self) -> bool:
        """Solve, leaving the solution in HiGHS. False means that there is none."""
        if not len(self.low):
            return bool((self.row_low <= 1e-8).all() and (self.row_high >= -1e-8).all())
        for presolve in ("", "off", "on"):
            if presolve:  # numerical trouble: start afresh
                self._highs.clearSolver()
                self._highs.setOptionValue("presolve", presolve)
            self._highs.run()
            status = self._highs.getModelStatus()
            if presolve:
                self._highs.setOptionValue("presolve", self._options["presolve"])
            if status in (self._status.kOptimal, self._status.kInfeasible, self._status.kObjectiveBound):
                return bool(status == self._status.kOptimal)
        raise ArithmeticError(f"HiGHS stopped with status '{self._highs.modelStatusToString(status)}'")

    def solve(self) -> bool:
        """Solve, and put the solution in `x`. False means that there is none."""
        if not self.run():
            return False
        if len(self.low):
            self.x = np.clip(self._highs.getSolution().col_value, self.low, self.high)
        return True

    def resolve(self) -> None:
        """Solve a programme that is known to have a solution."""
        if not self.solve():
            raise ArithmeticError("HiGHS lost a solution that it had found")

    @property
    def objective(self) -> float:
        """The least value found."""
        return float(self._highs.getObjectiveValue())

    @property
    def iterations(self) -> int:
        """Simplex iterations of the last solve."""
        return max(int(self._highs.getInfoValue("simplex_iteration_count")[1]), 0)

    def leading(self, count: int) -> tuple[Floats, Floats]:
        """Give the values and reduced costs of the first variables."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value[:count]), np.array(solution.col_dual[:count])

    def duals(self) -> Floats:
        """Give the dual value of every constraint."""
        return np.array(self._highs.getSolution().row_dual) if len(self.low) else np.zeros(len(self.row_low))

    def keep_optimal(self) -> None:
        """Confine a linear programme to its optimal solutions, so that another objective can choose among them."""
        self.fix(np.flatnonzero(np.abs(self.leading(len(self.low))[1]) > _DUAL_ZERO))
        dual = self.duals()
        rows = np.flatnonzero((np.abs(dual) > _DUAL_ZERO) & (self.row_low < self.row_high))
        bound = np.where(dual[rows] > 0, self.row_low[rows], self.row_high[rows])
        self.set_row_bounds(rows, bound, bound)

    def solve_quadratic(self, columns: Ints, curvature: Floats, centre: ArrayLike = 0.0) -> bool:
        """Solve with curvature x (variable - centre)^2 / 2 added to the objective. False means that there is no solution.

        HiGHS's own quadratic solver cycles on the degenerate programmes that ties give. So each parabola becomes a
        polygon, with its corners packed ever closer around the last solution, and the simplex method does the work.
        """
        if not self.solve():
            return False
        middle = np.broadcast_to(centre, columns.shape)
        loose = self.low[columns] < self.high[columns]
        if loose.any():
            self.x = _Polygons(self, columns[loose], curvature[loose], middle[loose]).descend()
        return True


class _Polygons:
    """A programme in steps away from a feasible point, scaled so that short steps keep their precision."""

    # Distances from the point to a polygon's corners on either side, in units of the current reach.
    CORNERS = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1, 4, 64, 4096])
    FINEST = 1e-9

    def __init__(self, solver: Solver, columns: Ints, curvature: Floats, centre: Floats) -> None:
        self.base, self.columns, self.curvature, self.centre = solver, columns, curvature, centre
        self.free = np.flatnonzero(solver.low < solver.high)
        self.straight = np.setdiff1d(self.free, columns)
        self.used = np.unique(solver._row[np.isin(solver._column, self.free)])
        sides = 2 * len(self.CORNERS)
        self.owner = np.concatenate([self.straight, np.repeat(columns, sides)])
        self.sign = np.concatenate(
            [np.ones(len(self.straight)), np.tile(np.repeat([1.0, -1.0], sides // 2), len(columns))]
        )
        first = np.searchsorted(solver._column, np.arange(len(solver.low) + 1))
        counts = np.diff(first)[self.owner]
        step = np.repeat(np.arange(len(self.owner)), counts)
        entry = first[self.owner][step] + np.arange(len(step)) - np.repeat(np.cumsum(counts) - counts, counts)
        programme = Programme()
        programme.add_columns(np.zeros(len(self.owner)), 0.0)
        programme.add_rows(np.zeros(len(self.used)), 0.0)
        programme.put(np.searchsorted(self.used, solver._row[entry]), step, solver._value[entry] * self.sign[step])
        self.steps = programme.solver(dual_feasibility_tolerance=1e-10)

    def descend(self) -> Floats:
        """Step until no variable wants to move by more than the finest reach."""
        base, x = self.base, self.base.x.copy()
        width = np.minimum(base.high - base.low, np.maximum(np.abs(x), 1e3))[self.columns]
        reach = float(max(width.max(), np.abs(x[self.columns] - self.centre).max()))
        for _ in range(60):
            move = self._step(x, reach)
            x = np.clip(x + move, base.low, base.high)
            if reach <= self.FINEST:
                break
            # The optimum is about as far off as the polygon's side at the new point is long.
            reach = max(min(float(np.abs(move[self.columns]).max()), reach / 2), reach / 32)
        return x

    def _step(self, x: Floats, reach: float) -> Floats:
        base, here = self.base, x[self.columns]
        room = np.stack([base.high[self.columns] - here, here - base.low[self.columns]], axis=1)[..., None] / reach
        corners = np.minimum(np.append(self.CORNERS, 2**18), room)
        slope = base.cost[self.columns] + self.curvature * (here - self.centre)
        bend = (self.curvature * reach)[:, None, None] * (corners[..., 1:] + corners[..., :-1]) / 2
        cost = np.concatenate(
            [base.cost[self.straight], (slope[:, None, None] * np.array([[1.0], [-1.0]]) + bend).ravel()]
        )
        low = np.concatenate([(base.low - x)[self.straight] / reach, np.zeros(bend.size)])
        high = np.concatenate([(base.high - x)[self.straight] / reach, np.diff(corners).ravel()])
        activity = np.bincount(base._row, base._value * x[base._column], len(base.row_low))[self.used]
        everything = np.arange(len(self.owner))
        self.steps.set_cost(everything, cost)
        self.steps.set_bounds(everything, np.maximum(low, -(2.0**20)), np.minimum(high, 2.0**20))
        # Staying put is always allowed, so rounding in the point cannot make a step infeasible.
        below, above = (base.row_low[self.used] - activity) / reach, (base.row_high[self.used] - activity) / reach
        equal = base.row_low[self.used] == base.row_high[self.used]
        self.steps.set_row_bounds(
            np.arange(len(self.used)), np.minimum(below, 0) * ~equal, np.maximum(above, 0) * ~equal
        )
        self.steps.resolve()
        return np.bincount(self.owner, self.steps.x * self.sign * reach, len(x))
