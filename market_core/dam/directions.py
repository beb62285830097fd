"""Choosing the direction of lossy borders where the programme would run them both ways, to burn power at a profit.

Branch and bound bars one direction or the other. Parts of the programme that share no constraint, as periods do unless
ramps or divisible blocks tie them, are searched one at a time; so their work adds up, and does not multiply.
A few warm solves settle most parts. A larger one gets a good solution by rounding, and then goes to HiGHS's
whole-number solver, which is slow to start. Work is counted, and not timed, so that a rerun agrees.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, total
from market_core.solvers.highs import Bounds, Matrix, Solver
from market_core.solvers.programme import Programme
from market_core.solvers.quadratic import solve_quadratic

OWN_NODES = 100  # for each part
_FEW_PAIRS = 10  # where more than these run both ways, so few nodes settle nothing
MOST_NODES = 40_000  # the nodes of one whole-number search, times the pairs in it
_MOST_WHOLE_WORK = 10_000  # no whole-number search starts once a dispatch has spent this much
_TURNS, _HOLDS = 3, 5  # of rounding: how often idle borders are turned, and more borders held
_TANGENTS = 9
_SAME_COST = 1e-7


@dataclass
class Effort:
    """The work that one dispatch has spent on directions. A unit is about one small solve, as in `dam.work_limit`."""

    thorough: bool = True  # whether it may call the whole-number solver
    work: float = 0.0


def both_ways(sent_mw: Floats) -> Flags:
    """Flag the pairs of directions that both carry power."""
    return sent_mw.min(axis=1) > TOLERANCE_MW


def choose_directions(
    solver: Solver, pairs: Ints, curvature: Floats, effort: Effort, require_exact: Callable[[], None]
) -> float | None:
    """Bar directions until the best solution that runs every border one way is in `solver.x`.

    Gives the welfare by which it may still fall short of the best, which is 0 unless a search reached its limit
    or had to draw linear orders by tangents; or None if it found no solution that runs every border one way.

    Args:
        solver: The programme, at an optimum.
        pairs: Its two variables for each lossy border and period.
        curvature: That of its variables `slope`.
        effort: The account of the work.
        require_exact: Raises if `solver.x` shows that the programme must be built again. It precedes a long search.
    """
    matrix, bounds, unproven = solver.matrix, solver.bounds, 0.0
    free = (solver.low < solver.high)[matrix.column]  # a fixed variable ties nothing together
    part = Matrix(matrix.row[free], matrix.column[free], matrix.value[free]).parts(len(solver.low))
    while len(burning := np.flatnonzero(both_ways(solver.x[pairs]))):
        inside = part == part[pairs[burning[0], 0]]
        root, own_pairs = _alone(solver, bounds, inside), pairs[inside[pairs[:, 0]]]
        search = _Search(solver, root, own_pairs, curvature, effort, solver.x.copy())
        missed = search.run(require_exact)
        if search.best is None:
            return None
        solver.x, bounds, unproven = search.best, bounds.fixing(search.barred, 0.0), unproven + missed
    solver.restore(bounds)
    require_exact()
    return unproven


def _alone(solver: Solver, bounds: Bounds, inside: Flags) -> Bounds:
    """Hold all other parts where they are, and lift their constraints."""
    others, own = np.flatnonzero(~inside), np.zeros(len(bounds.row_low), dtype=bool)
    own[solver.matrix.row[inside[solver.matrix.column]]] = True
    lifted = replace(
        bounds, row_low=np.where(own, bounds.row_low, -np.inf), row_high=np.where(own, bounds.row_high, np.inf)
    )
    return lifted.fixing(others, solver.x[others])


@dataclass
class _Search:
    """The search in one part. `best` is its best one-way solution so far, which bars `barred` and costs `least`."""

    solver: Solver
    root: Bounds
    pairs: Ints
    curvature: Floats
    effort: Effort
    relaxed: Floats  # the solution with nothing barred
    best: Floats | None = None
    barred: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    least: float = np.inf

    def run(self, require_exact: Callable[[], None]) -> float:
        """Search from the solver's solution, and give the welfare that the best found may miss."""
        relaxed, bound = self.relaxed, self._cost()
        if both_ways(relaxed[self.pairs]).sum() <= _FEW_PAIRS:
            bound = self._branch()
        if bound < self.least - _SAME_COST:
            self._descend(relaxed[self.pairs[:, 0]] >= relaxed[self.pairs[:, 1]])  # as the net flows ran
            self.solver.x = relaxed if self.best is None else self.best.copy()
            require_exact()
            if self.best is None or (self.effort.thorough and self.effort.work < _MOST_WHOLE_WORK):
                bound = max(bound, self._by_whole_numbers(self.solver.x))
        return self.least - bound if self.least - bound > 100 * _SAME_COST else 0.0

    def _cost(self) -> float:
        solver = self.solver
        return total(solver.cost * solver.x) + total(self.curvature * solver.value("slope") ** 2) / 2

    def _solve(self, barred: Ints) -> float:
        """Give the least cost with these directions barred, and keep the solution if it is the best one-way one."""
        solver = self.solver
        solver.restore(self.root.fixing(barred, 0.0))
        self.effort.work += (1 + len(solver.x) / 1000) * (20 if len(self.curvature) else 1)
        if not solve_quadratic(solver, solver.variables["slope"], self.curvature):
            return np.inf
        if (cost := self._cost()) < self.least - _SAME_COST and not both_ways(solver.x[self.pairs]).any():
            self.best, self.barred, self.least = solver.x.copy(), barred, cost
        return cost

    def _branch(self) -> float:
        """Go depth first, the likelier direction first, and give the bound on the cost that this proves."""
        waiting: list[tuple[float, Ints]] = [(-np.inf, self.barred)]
        solved = 0
        while waiting and solved < OWN_NODES:
            bound, barred = waiting.pop()
            if bound >= self.least - _SAME_COST:
                continue
            solved += 1
            if (cost := self._solve(barred)) < self.least - _SAME_COST:
                sent_mw = self.solver.x[self.pairs]
                worst = np.argmax(sent_mw.min(axis=1))
                waiting += [(cost, np.append(barred, way)) for way in self.pairs[worst, np.argsort(-sent_mw[worst])]]
        return min([self.least, *(bound for bound, _ in waiting)])

    def _descend(self, runs_along: Flags) -> None:
        """Solve with these directions. Turning an idle border loses nothing, so turn those for as long as it gains."""
        before = np.inf
        for _ in range(_TURNS):
            if not (cost := self._solve_one_way(runs_along)) < before - _SAME_COST:
                return
            along_mw, back_mw = self.solver.x[self.pairs].T
            idle = np.maximum(along_mw, back_mw) <= TOLERANCE_MW
            before, runs_along = cost, np.where(idle, ~runs_along, along_mw > back_mw)

    def _solve_one_way(self, runs_along: Flags) -> float:
        """Hold to these directions just the borders that would run both ways, and give the least cost."""
        against, held = self.pairs[np.arange(len(self.pairs)), runs_along * 1], both_ways(self.relaxed[self.pairs])
        for _ in range(_HOLDS):
            cost = self._solve(against[held])
            if np.isinf(cost) or not (burning := both_ways(self.solver.x[self.pairs])).any():
                return cost
            held |= burning
        return self._solve(against)

    def _by_whole_numbers(self, start: Floats) -> float:
        """Hand the part to HiGHS's whole-number solver, and give the bound on the cost that it proves.

        along only:  sent along <= its capacity x `runs along`, which is 0 or 1
        back only:   sent back <= its capacity x (1 - `runs along`)
        tangents:    a slope's `half square` lies above its tangents, which can only flatter it
        """
        programme, matrix, root, slopes = Programme(), self.solver.matrix, self.root, self.solver.variables["slope"]
        x = programme.add_variables("as before", root.low, root.high, self.solver.cost)
        rows = programme.add_constraints("as before", root.row_low, root.row_high)
        programme.put(rows[matrix.row], x[matrix.column], matrix.value)
        along, back = self.pairs.T
        runs_along = programme.add_variables("runs along", np.zeros(len(along)), 1.0)
        for name, sent, sign in (("along only", along, -1.0), ("back only", back, 1.0)):
            only = programme.add_constraints(name, -np.inf, root.high[sent] * (sign > 0))
            programme.put(only, sent)
            programme.put(only, runs_along, sign * root.high[sent])
        half_square = programme.add_variables("half square", np.zeros(len(slopes)), np.inf, self.curvature)
        points = np.vstack([np.linspace(root.low[slopes], root.high[slopes], _TANGENTS), start[slopes]])
        tangents = programme.add_constraints("tangents", -(points**2) / 2, np.inf)
        programme.put(tangents, half_square)
        programme.put(tangents, slopes, -points)
        whole = programme.solver(primal_feasibility_tolerance=1e-7)
        bound, _ = whole.solve_whole(runs_along, (start[along] > start[back]) * 1.0, MOST_NODES // len(along))
        self.effort.work += whole.iterations / 5
        self._descend(whole.x[runs_along] > 0.5)
        return bound
