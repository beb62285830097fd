"""Adding squares to a linear programme's objective.

HiGHS's quadratic solver has no presolve and keeps a dense factor. So what cannot move is taken out first, and a
programme that is still large, or on which it gives up, goes to the simplex method with polygons for parabolas.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from market_core.arrays import Flags, Floats, Ints, count_within, sum_by
from market_core.solvers.highs import Matrix, Solver

MOST_DIRECT_VARIABLES = 1000
_BATCH_VARIABLES = 100
# Distances from the current point to a polygon's corners on either side, in units of the current reach.
_CORNERS = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1, 4, 64, 4096, 2**18])
_FINEST_REACH = 1e-9


@dataclass(frozen=True)
class _Moves:
    """A programme in moves from a feasible point. Staying put is allowed, so rounding cannot make it infeasible."""

    bounds: Floats  # low and high, by variable
    slope: Floats
    curvature: Floats
    row_bounds: Floats
    matrix: Matrix

    def of(self, chosen: Flags) -> "_Moves":
        """Keep some variables, which share no constraint with the others."""
        entries = chosen[self.matrix.column]
        rows, row = np.unique(self.matrix.row[entries], return_inverse=True)
        matrix = Matrix(row, (np.cumsum(chosen) - 1)[self.matrix.column[entries]], self.matrix.value[entries])
        bounds, row_bounds = self.bounds[:, chosen], self.row_bounds[:, rows]
        return _Moves(bounds, self.slope[chosen], self.curvature[chosen], row_bounds, matrix)

    def allows(self, move: Floats) -> bool:
        activity = sum_by(self.matrix.row, self.matrix.value * move[self.matrix.column], self.row_bounds.shape[1])
        return bool((np.abs(activity - np.clip(activity, *self.row_bounds)) <= 1e-8).all())


def solve_quadratic(solver: Solver, columns: Ints, curvature: ArrayLike, centre: ArrayLike = 0.0) -> bool:
    """Solve with curvature x (variable - centre)^2 / 2 added for these columns, and leave the solution in `solver.x`.

    False means that there is none.
    """
    if not solver.solve():
        return False
    bend, middle = np.zeros((2, len(solver.x)))
    bend[columns], middle[columns] = curvature, centre
    loose = find_loose(solver) if len(columns) else bend > 0
    if not bend[loose].any():
        return True
    x, matrix = solver.x, solver.matrix
    entries = loose[matrix.column]
    rows, row = np.unique(matrix.row[entries], return_inverse=True)
    room = np.stack([solver.row_low, solver.row_high])[:, rows] - solver.activity[rows]
    moves = _Moves(
        bounds=(np.stack([solver.low, solver.high]) - x)[:, loose],
        slope=(solver.cost + bend * (x - middle))[loose],
        curvature=bend[loose],
        row_bounds=np.where(room[0] < room[1], [room[0].clip(max=0), room[1].clip(min=0)], 0.0),
        matrix=Matrix(row, (np.cumsum(loose) - 1)[matrix.column[entries]], matrix.value[entries]),
    )
    x[loose] += _in_parts(moves)
    solver.x = np.clip(x, solver.low, solver.high)
    return True


def _in_parts(moves: _Moves) -> Floats:
    """Solve a large programme a few independent parts at a time, such as the periods of a day."""
    count = len(moves.slope)
    if count <= _BATCH_VARIABLES:
        return _solve(moves)
    _, part, sizes = np.unique(moves.matrix.parts(count), return_inverse=True, return_counts=True)
    batch, move = (np.cumsum(sizes) // _BATCH_VARIABLES)[part], np.zeros(count)
    for number in np.unique(batch[moves.curvature > 0]):
        move[batch == number] = _solve(moves.of(batch == number))
    return move


def _solve(moves: _Moves) -> Floats:
    if len(moves.slope) <= MOST_DIRECT_VARIABLES:
        direct = Solver(np.vstack([moves.bounds, moves.slope]), moves.row_bounds.copy(), moves.matrix, {})
        if direct.solve_curved(moves.curvature) and moves.allows(direct.x):
            return direct.x
    return _by_polygons(moves)


def find_loose(solver: Solver) -> Flags:
    """Flag the variables that may move: not fixed by bounds, nor the last loose one in an equation."""
    loose, matrix = solver.low < solver.high, solver.matrix
    entries = (solver.row_low == solver.row_high)[matrix.row] & loose[matrix.column]
    row, column = matrix.row[entries], matrix.column[entries]
    while (last := np.bincount(row, minlength=1)[row] == 1).any():
        loose[column[last]] = False
        row, column = row[loose[column]], column[loose[column]]
    return loose


def _by_polygons(moves: _Moves) -> Floats:
    """Pack the polygons' corners ever closer around the last solution, scaling so that short steps stay precise."""
    curved, straight, sides = np.flatnonzero(moves.curvature), np.flatnonzero(moves.curvature == 0), len(_CORNERS) - 1
    owner = np.concatenate([straight, np.repeat(curved, 2 * sides)])
    sign = np.concatenate([np.ones(len(straight)), np.tile(np.repeat([1.0, -1.0], sides), len(curved))])
    first = moves.matrix.starts(len(moves.slope))
    counts = np.diff(first)[owner]
    column = np.repeat(np.arange(len(owner)), counts)
    entry = first[owner][column] + count_within(counts)
    matrix = Matrix(moves.matrix.row[entry], column, moves.matrix.value[entry] * sign[column])
    steps = Solver(
        np.zeros((3, len(owner))), np.zeros_like(moves.row_bounds), matrix, {"dual_feasibility_tolerance": 1e-10}
    )

    move, activity = np.zeros(len(moves.slope)), np.zeros(moves.row_bounds.shape[1])
    reach = float(np.minimum(np.diff(moves.bounds, axis=0)[0, curved], 1e4).max())
    while True:
        low, high = (moves.bounds - move) / reach
        corners = np.minimum(_CORNERS, np.stack([high, -low], axis=1)[curved, :, None].clip(0))
        slope = (moves.slope + moves.curvature * move)[curved, None, None] * np.array([[1.0], [-1.0]])
        bend = moves.curvature[curved, None, None] * reach * (corners[..., 1:] + corners[..., :-1]) / 2
        steps.set_cost(np.arange(len(owner)), np.append(moves.slope[straight], slope + bend))
        least = np.append(low[straight].clip(-(2.0**20), 0), np.zeros(bend.size))
        steps.set_bounds(np.arange(len(owner)), least, np.append(high[straight].clip(0, 2.0**20), np.diff(corners)))
        below, above = (moves.row_bounds - activity) / reach * (moves.row_bounds[0] < moves.row_bounds[1])
        steps.set_row_bounds(np.arange(len(activity)), below.clip(max=0), above.clip(min=0))
        steps.resolve()
        step = sum_by(owner, steps.x * sign * reach, len(move))
        move, activity = move + step, activity + steps.activity * reach
        if reach <= _FINEST_REACH:
            return move
        # The optimum is about as far off as the polygon's side at the new point is long.
        reach = float(np.clip(np.abs(step[curved]).max(), reach / 32, reach / 2))
