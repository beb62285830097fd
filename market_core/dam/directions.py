"""Choosing the direction of lossy borders where the programme would run them both ways, to burn power at a profit.

Branch and bound bars one direction or the other. Parts of the programme that share no constraint, as periods do unless
ramps or divisible blocks tie them, are searched one at a time; so their work adds up, and does not multiply.
"""

from dataclasses import replace

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints
from market_core.solvers.highs import Bounds, Solver
from market_core.solvers.quadratic import solve_quadratic

MOST_NODES = 2000  # for each part; they are counted, and not timed, so that a rerun agrees


def choose_directions(solver: Solver, pairs: Ints, slopes: Ints, curvature: Floats) -> float | None:
    """Bar directions until the best solution that runs every border one way is in `solver.x`.

    Gives the welfare by which it may still fall short of the best, which is 0 unless the search reached `MOST_NODES`;
    or None if every solution runs some border both ways.

    Args:
        solver: The programme, at an optimum.
        pairs: Its two variables for each lossy border and period.
        slopes: Its variables that have a curvature.
        curvature: That curvature.
    """
    part, bounds, unproven = independent_parts(solver), solver.bounds, 0.0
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
    start = solver.x.copy()

    def extra_cost(x: Floats) -> float:
        return float(solver.cost @ (x - start) + curvature @ (x[slopes] ** 2 - start[slopes] ** 2) / 2)

    best: tuple[Floats, Ints] | None = None
    least, solved = np.inf, 0
    waiting: list[tuple[float, Ints]] = [(0.0, np.zeros(0, dtype=np.int64))]
    while waiting and (best is None or solved < MOST_NODES):
        bound, barred = waiting.pop()
        if bound >= least - 1e-7:
            continue
        solved += 1
        solver.restore(root.fixing(barred, 0.0))
        if not solve_quadratic(solver, slopes, curvature) or (cost := extra_cost(solver.x)) >= least - 1e-7:
            continue
        sent_mw = solver.x[pairs]
        worst = np.argmax(sent_mw.min(axis=1))
        if sent_mw[worst].min() <= TOLERANCE_MW:
            best, least = (solver.x.copy(), barred), cost
        else:
            waiting += [(cost, np.append(barred, way)) for way in pairs[worst, np.argsort(-sent_mw[worst])]]
    return None if best is None else (*best, max([0.0, *(least - bound for bound, _ in waiting)]))


def independent_parts(solver: Solver) -> Ints:
    """Label the variables, so that those of one label share no constraint with others. A fixed one ties nothing."""
    matrix, label = solver.matrix, np.arange(len(solver.low))
    free = (solver.low < solver.high)[matrix.column]
    row, column = matrix.row[free], matrix.column[free]
    while True:
        of_row, before = np.full(len(solver.row_low), len(label)), label.copy()
        np.minimum.at(of_row, row, label[column])
        np.minimum.at(label, column, of_row[row])
        if np.array_equal(label := label[label], before):
            return label
