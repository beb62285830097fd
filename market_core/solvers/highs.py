"""A programme in HiGHS, kept warm from one solve to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from market_core.arrays import Floats, Ints, sum_by

_DUAL_ZERO = 1e-8
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "qp_regularization_value": 1e-12,
}
# After numerical trouble, in turn. The last tolerances are still far below a kilowatt, and below the audit's slack.
_SECOND_TRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "off"},
    {"presolve": "on"},
    {"presolve": "off", "primal_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-7},
    {"presolve": "on", "primal_feasibility_tolerance": 1e-5, "dual_feasibility_tolerance": 1e-5},
    {"presolve": "off", "solver": "ipm"},
)
_WHOLE_OPTIONS: dict[str, Any] = {
    "solver": "choose",  # undoes the last of the second tries
    "presolve": "on",
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,  # it only looks for a first solution, and there is one
}


@dataclass(frozen=True)
class Matrix:
    """Coefficients, in the order of their columns."""

    row: Ints
    column: Ints
    value: Floats

    @staticmethod
    def of(row: Floats | Ints, column: Floats | Ints, value: Floats) -> "Matrix":
        """Sort coefficients, adding up those at one place."""
        row_count = int(row.max(initial=0)) + 1
        place, inverse = np.unique((column * row_count + row).astype(np.int64), return_inverse=True)
        value = sum_by(inverse, value, len(place))
        column, row = np.divmod(place[value != 0], row_count)
        return Matrix(row, column, value[value != 0])

    def starts(self, column_count: int) -> Ints:
        """Give the place at which each column begins, and then the end."""
        return np.searchsorted(self.column, np.arange(column_count + 1))

    def parts(self, column_count: int) -> Ints:
        """Label each column with the first of those that shared rows connect it to."""
        label = np.arange(column_count)
        while True:
            of_row, before = np.full(self.row.max(initial=0) + 1, column_count), label.copy()
            np.minimum.at(of_row, self.row, label[self.column])
            np.minimum.at(label, self.column, of_row[self.row])
            if np.array_equal(label := label[label], before):
                return label


@dataclass(frozen=True)
class Bounds:
    """All the bounds of a programme's variables and constraints."""

    low: Floats
    high: Floats
    row_low: Floats
    row_high: Floats

    def fixing(self, columns: Ints | int, values: ArrayLike) -> "Bounds":
        """Give the same bounds with some variables fixed."""
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return Bounds(low, high, self.row_low, self.row_high)


class Solver:
    """A programme in HiGHS. Each solve starts from the basis of the one before."""

    def __init__(self, columns: Floats, rows: Floats, matrix: Matrix, options: dict[str, Any]) -> None:
        import highspy  # late: days of hourly orders never need it

        self.low, self.high, self.cost = columns
        self.row_low, self.row_high = rows
        self.matrix = matrix
        self.x = np.zeros(len(self.low))
        # Set by the `Programme` that made it.
        self.variables: dict[str, Ints] = {}
        self.constraints: dict[str, Ints] = {}
        self.terms_seen = 0
        self._status = highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()  # its stubs lack some methods
        for name, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, value)
        sizes = (len(self.low), len(self.row_low), len(matrix.value))
        bounds = (self.cost, self.low, self.high, self.row_low, self.row_high)
        places = (matrix.starts(len(self.low)).astype(np.int32), matrix.row.astype(np.int32))
        by_column, minimise, continuous = 1, 1, np.zeros(len(self.low), dtype=np.int32)
        self._highs.passModel(*sizes, by_column, minimise, 0.0, *bounds, *places, matrix.value, continuous)

    def extend(self, columns: Floats, rows: Floats, terms: Matrix) -> None:
        """Add variables and constraints, with their terms. `Programme.extend` calls it."""
        column_count, row_count = len(self.low), len(self.row_low)
        in_old_row = terms.row < row_count
        if (terms.column[in_old_row] < column_count).any():
            raise ValueError("a term that is added late must be of a new variable or in a new constraint")
        low, high, cost = columns
        if len(low):
            new = Matrix(terms.row[in_old_row], terms.column[in_old_row] - column_count, terms.value[in_old_row])
            self._highs.addCols(len(low), cost, low, high, *_packed(new, len(low)))
        if count := rows.shape[1]:
            by_row = Matrix.of(terms.column[~in_old_row], terms.row[~in_old_row] - row_count, terms.value[~in_old_row])
            self._highs.addRows(count, *rows, *_packed(by_row, count))
        self.low, self.high, self.cost = np.hstack([[self.low, self.high, self.cost], columns])
        self.row_low, self.row_high = np.hstack([[self.row_low, self.row_high], rows])
        self.x = np.append(self.x, np.zeros(len(low)))
        old = self.matrix
        column = np.append(old.column, terms.column)
        order = np.argsort(column, kind="stable")
        self.matrix = Matrix(
            np.append(old.row, terms.row)[order], column[order], np.append(old.value, terms.value)[order]
        )

    def value(self, name: str) -> Floats:
        """Give the solution for a family of variables, in its shape."""
        return self.x[self.variables[name]]

    def dual(self, name: str) -> Floats:
        """Give what the objective gains as each bound of a family of constraints rises by 1, in its shape."""
        return self.duals()[self.constraints[name]]

    def reduced_cost(self, name: str) -> Floats:
        """Give what the objective gains as each bound of a family of variables rises by 1, in its shape."""
        return self._reduced_costs(self.duals())[self.variables[name]]

    def level(self, name: str) -> Floats:
        """Give the sum of the terms in each of a family of constraints, in its shape."""
        return self.activity[self.constraints[name]]

    @property
    def bounds(self) -> Bounds:
        """A copy of the bounds as they stand."""
        return Bounds(self.low.copy(), self.high.copy(), self.row_low.copy(), self.row_high.copy())

    def restore(self, bounds: Bounds) -> None:
        """Take on other bounds."""
        if len(columns := np.flatnonzero((bounds.low != self.low) | (bounds.high != self.high))):
            self.set_bounds(columns, bounds.low[columns], bounds.high[columns])
        if len(rows := np.flatnonzero((bounds.row_low != self.row_low) | (bounds.row_high != self.row_high))):
            self.set_row_bounds(rows, bounds.row_low[rows], bounds.row_high[rows])

    def set_bounds(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        """Change the bounds of some variables."""
        self.low[columns], self.high[columns] = low, high
        columns = columns.ravel()
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), self.low[columns], self.high[columns])

    def fix(self, columns: Ints) -> None:
        """Hold variables at their last values."""
        self.set_bounds(columns, self.x[columns], self.x[columns])

    def set_row_bounds(self, rows: Ints, low: ArrayLike, high: ArrayLike) -> None:
        """Change the bounds of some constraints."""
        self.row_low[rows], self.row_high[rows] = low, high
        rows = rows.ravel()
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), self.row_low[rows], self.row_high[rows])

    def set_cost(self, columns: Ints, cost: ArrayLike) -> None:
        """Replace the objective."""
        self.cost = np.zeros(len(self.low))
        self.cost[columns] = cost
        self._highs.changeColsCost(len(self.cost), np.arange(len(self.cost), dtype=np.int32), self.cost)

    def start_from(self, columns: Ints, rows: Ints) -> None:
        """Start from the basis of these variables and constraints, as many in all as there are constraints."""
        import highspy

        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        words = np.array([status.kLower, status.kUpper, status.kZero, status.kBasic], dtype=object)
        of_column = np.select([np.isfinite(self.low), np.isfinite(self.high)], [0, 1], 2)
        of_row = np.select([np.isfinite(self.row_low), np.isfinite(self.row_high)], [0, 1], 2)
        of_column[columns], of_row[rows] = 3, 3
        basis.col_status, basis.row_status, basis.alien = words[of_column].tolist(), words[of_row].tolist(), False
        self._highs.setBasis(basis)

    def run(self, at_most: float = np.inf) -> bool:
        """Solve, leaving the solution in HiGHS. False means that there is none with an objective `at_most` this."""
        if not len(self.low):
            return bool((self.row_low <= 1e-8).all() and (self.row_high >= -1e-8).all())
        self._highs.setOptionValue("objective_bound", at_most)
        for options in ({}, *_SECOND_TRIES):
            if options:
                self._start_afresh(options)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (self._status.kOptimal, self._status.kInfeasible, self._status.kObjectiveBound):
                return status == self._status.kOptimal and self.objective <= at_most
        raise ArithmeticError(f"HiGHS stopped with status '{self._highs.modelStatusToString(status)}'")

    def solve(self) -> bool:
        """Solve, and put the solution in `x`. False means that there is none."""
        if not self.run():
            return False
        if len(self.low):
            self.x = np.clip(self._highs.getSolution().col_value, self.low, self.high)
        return True

    def insist(self) -> bool:
        """As `solve`, where there should be a solution: rounding alone may make HiGHS deny it."""
        if self.solve():
            return True
        for options in _SECOND_TRIES:
            self._start_afresh(options)
            if self.solve():
                return True
        return False

    def _start_afresh(self, options: dict[str, Any]) -> None:
        self._highs.clearSolver()
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def resolve(self) -> None:
        """Solve a programme that is known to have a solution."""
        if not self.solve():
            raise ArithmeticError("HiGHS lost a solution that it had found")

    def solve_curved(self, curvature: Floats) -> bool:
        """Solve with curvature x variable^2 / 2 added for every variable. False means that HiGHS gave up."""
        curved = np.flatnonzero(curvature)
        starts = np.searchsorted(curved, np.arange(len(curvature) + 1)).astype(np.int32)
        self._highs.passHessian(len(curvature), len(curved), 1, starts, curved.astype(np.int32), curvature[curved])
        # More iterations than this mean that it cycles, each one dearer than the last.
        self._highs.setOptionValue("qp_iteration_limit", 200 + 2 * (len(self.low) + len(self.row_low)))
        self._highs.run()
        if self._highs.getModelStatus() != self._status.kOptimal:
            return False
        self.x = np.clip(self._highs.getSolution().col_value, self.low, self.high)
        return True

    def solve_whole(self, columns: Ints, start: Floats, node_limit: int) -> tuple[float, int]:
        """Solve with some variables as whole numbers, from feasible values of them, and put the best found in `x`.

        Gives the proven bound on the objective, and the number of nodes that it took.
        """
        places = columns.astype(np.int32)
        self._highs.changeColsIntegrality(len(places), places, np.ones(len(places), dtype=np.uint8))
        for name, value in (_WHOLE_OPTIONS | {"mip_max_nodes": min(node_limit, 2**31 - 1)}).items():
            self._highs.setOptionValue(name, value)
        self._highs.setSolution(len(places), places, start)
        self._highs.run()
        report, solution = self._highs.getInfo(), self._highs.getSolution()
        if not solution.value_valid or self._highs.getModelStatus() == self._status.kInfeasible:
            self.x[columns] = start
            return -np.inf, node_limit
        self.x = np.clip(solution.col_value, self.low, self.high)
        return float(report.mip_dual_bound), max(int(report.mip_node_count), 1)

    @property
    def activity(self) -> Floats:
        """The value of every constraint at `x`."""
        return sum_by(self.matrix.row, self.matrix.value * self.x[self.matrix.column], len(self.row_low))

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

    def optimal_face(self) -> Bounds:
        """Give the bounds that leave a solved linear programme just its optimal solutions."""
        dual = self.duals()
        fixed = (np.abs(self._reduced_costs(dual)) > _DUAL_ZERO) & (self.low < self.high)
        return Bounds(
            np.where(fixed, self.x, self.low),
            np.where(fixed, self.x, self.high),
            np.where(dual < -_DUAL_ZERO, self.row_high, self.row_low),
            np.where(dual > _DUAL_ZERO, self.row_low, self.row_high),
        )

    def keep_optimal(self) -> None:
        """Confine a linear programme to its optimal solutions, so that another objective can choose among them."""
        self.restore(self.optimal_face())

    def _reduced_costs(self, dual: Floats) -> Floats:
        return self.cost - sum_by(self.matrix.column, self.matrix.value * dual[self.matrix.row], len(self.low))


def _packed(matrix: Matrix, count: int) -> tuple[Any, ...]:
    """Give a matrix as HiGHS takes it: how many coefficients, where each column starts, their rows and values."""
    return len(matrix.value), matrix.starts(count)[:-1].astype(np.int32), matrix.row.astype(np.int32), matrix.value
