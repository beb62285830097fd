"""Choosing the direction of lossy borders where the programme would run them both ways, to burn power at a profit.

Branch and bound bars one direction or the other. Parts of the programme that share no constraint, as periods do unless
ramps or divisible blocks tie them, are searched one at a time; so their work adds up, and does not multiply.
A few warm solves settle most parts. One that outgrows them goes to HiGHS's whole-number solver, which is slow to start.
"""

from dataclasses import replace

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, total
from market_core.solvers.highs import Bounds, Matrix, Solver
from market_core.solvers.programme import Programme
from market_core.solvers.quadratic import solve_quadratic

# Nodes are counted, and not timed, so that a rerun agrees. These are for each part.
OWN_NODES, MOST_NODES = 100, 5000
_TANGENTS = 9
_SAME_COST = 1e-7


def choose_directions(solver: Solver, pairs: Ints, slopes: Ints, curvature: Floats) -> float | None:
    """Bar directions until the best solution that runs every border one way is in `solver.x`.

    Gives the welfare by which it may still fall short of the best, which is 0 unless a search reached its limit
    or had to draw linear orders by tangents; or None if every solution runs some border both ways.

    Args:
        solver: The programme, at an optimum.
        pairs: Its two variables for each lossy border and period.
        slopes: Its variables that have a curvature.
        curvature: That curvature.
    """
    matrix, bounds, unproven = solver.matrix, solver.bounds, 0.0
    free = (solver.low < solver.high)[matrix.column]  # a fixed variable ties nothing together
    part = Matrix(matrix.row[free], matrix.column[free], matrix.value[free]).parts(len(solver.low))
    while len(burning := np.flatnonzero(solver.x[pairs].min(axis=1) > TOLERANCE_MW)):
        inside = part == part[pairs[burning[0], 0]]
        found = _search(solver, _alone(solver, bounds, inside), pairs[inside[pairs[:, 0]]], slopes, curvature)
        if found is None:
            return None
        solver.x, barred, missed = found
        bounds, unproven = bounds.fixing(barred, 0.0), unproven + missed
    solver.restore(bounds)
    return unproven


def _alone(solver: Solver, bounds: Bounds, inside: Flags) -> Bounds:
    """Hold all other parts where they are, and lift their constraints."""
    others, own = np.flatnonzero(~inside), np.zeros(len(bounds.row_low), dtype=bool)
    own[solver.matrix.row[inside[solver.matrix.column]]] = True
    lifted = replace(
        bounds, row_low=np.where(own, bounds.row_low, -np.inf), row_high=np.where(own, bounds.row_high, np.inf)
    )
    return lifted.fixing(others, solver.x[others])


def _search(
    solver: Solver, root: Bounds, pairs: Ints, slopes: Ints, curvature: Floats
) -> tuple[Floats, Ints, float] | None:
    """Go depth first, the likelier direction first. Gives the best solution, what it bars, and what it may miss."""

    def solve(barred: Ints) -> float:
        solver.restore(root.fixing(barred, 0.0))
        if not solve_quadratic(solver, slopes, curvature):
            return np.inf
        return total(solver.cost * solver.x) + total(curvature * solver.x[slopes] ** 2) / 2

    best: tuple[Floats, Ints] | None = None
    least, solved = np.inf, 0
    waiting: list[tuple[float, Ints]] = [(-np.inf, np.zeros(0, dtype=np.int64))]
    while waiting and (best is None or solved < OWN_NODES):
        bound, barred = waiting.pop()
        if bound >= least - _SAME_COST:
            continue
        solved += 1
        if (cost := solve(barred)) >= least - _SAME_COST:
            continue
        sent_mw = solver.x[pairs]
        worst = np.argmax(sent_mw.min(axis=1))
        if sent_mw[worst].min() <= TOLERANCE_MW:
            best, least = (solver.x.copy(), barred), cost
        else:
            waiting += [(cost, np.append(barred, way)) for way in pairs[worst, np.argsort(-sent_mw[worst])]]
    if best is None:
        return None
    bound = min([least, *(bound for bound, _ in waiting)])
    if bound < least - _SAME_COST:
        barred, proven = _by_whole_numbers(solver, root, pairs, slopes, curvature, best[0])
        if (cost := solve(barred)) < least:
            best, least = (solver.x.copy(), barred), cost
        bound = max(bound, proven)
    return *best, least - bound if least - bound > 100 * _SAME_COST else 0.0


def _by_whole_numbers(
    solver: Solver, root: Bounds, pairs: Ints, slopes: Ints, curvature: Floats, start: Floats
) -> tuple[Ints, float]:
    """Hand the part to HiGHS's whole-number solver. Gives the directions that it bars, and a bound on the objective.

    along only:  sent along <= its capacity x `runs along`, which is 0 or 1
    back only:   sent back <= its capacity x (1 - `runs along`)
    tangents:    a slope's `half square` lies above its tangents, which can only flatter it
    """
    programme, matrix = Programme(), solver.matrix
    x = programme.add_variables("as before", root.low, root.high, solver.cost)
    programme.put(
        programme.add_constraints("as before", root.row_low, root.row_high)[matrix.row], x[matrix.column], matrix.value
    )
    along, back = pairs.T
    runs_along = programme.add_variables("runs along", np.zeros(len(pairs)), 1.0)
    for name, sent, sign in (("along only", along, -1.0), ("back only", back, 1.0)):
        only = programme.add_constraints(name, -np.inf, root.high[sent] * (sign > 0))
        programme.put(only, sent)
        programme.put(only, runs_along, sign * root.high[sent])
    half_square = programme.add_variables("half square", np.zeros(len(slopes)), np.inf, curvature)
    points = np.vstack([np.linspace(root.low[slopes], root.high[slopes], _TANGENTS), start[slopes]])
    tangents = programme.add_constraints("tangents", -(points**2) / 2, np.inf)
    programme.put(tangents, half_square)
    programme.put(tangents, slopes, -points)
    whole = programme.solver(primal_feasibility_tolerance=1e-7)
    bound, _ = whole.solve_whole(runs_along, (start[along] > start[back]) * 1.0, MOST_NODES)
    return np.where(whole.x[runs_along] > 0.5, back, along), bound
