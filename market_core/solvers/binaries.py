"""Aims in order of importance, where some variables must be 0 or 1.

Branch and bound takes one aim at a time. It keeps every node whose relaxation ties with the best solution, confined to
its optimal face, and the next aim starts from those nodes. So the order of the aims is exact, with no weights.

That settles a small programme in a few warm solves, in less time than HiGHS's own whole-number solver needs to start.
A programme that outgrows most of the limit of nodes goes on to that solver, whose heuristics and cutting planes give a
good solution and a close bound.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from market_core.arrays import Floats, Ints, sum_by
from market_core.solvers.aims import Aim, minimise_in_order
from market_core.solvers.highs import Bounds, Solver
from market_core.solvers.programme import Programme
from market_core.solvers.quadratic import find_loose

WHOLE = 1e-7
_FEASIBLE = 1e-7
# HiGHS's solver holds earlier aims by constraints with a tolerance, so its bounds are a little less sharp.
_PROVEN_GAP = 1e-6
_TANGENT_ROUNDS = 6
_OWN_SHARE = 0.8
_NODES_A_HIGHS_NODE = 5


@dataclass(frozen=True)
class Binaries:
    """The values found. If the search reached its limit, `unproven` is the first aim that may be `gap` too high."""

    values: Floats
    unproven: str | None = None
    gap: float = 0.0  # (value - proven bound) / the greater of their sizes


def choose_binaries(programme: Programme, binaries: Ints, aims: Sequence[Aim], node_limit: int) -> Binaries:
    """Find the values of some variables, each 0 or 1, that are best by the aims.

    Args:
        programme: The relaxation. It must have a solution with all the binaries at 1. Constraints may be added to it.
        binaries: The variables that must be 0 or 1.
        aims: The first is the most important. Those on the binaries alone come last, and are left out if the other
            variables are settled by then.
        node_limit: The most nodes to solve. Work is counted so, and not by the clock, so that a rerun agrees.
    """
    aims = [aim for aim in aims if not aim.is_empty]
    tree = _Tree(programme.solver(primal_feasibility_tolerance=_FEASIBLE), binaries, int(node_limit * _OWN_SHARE))
    for place, aim in enumerate(aims):
        if np.array_equal(aim.variables, binaries) and tree.others_are_settled():
            break
        if not tree.minimise(aim):
            start = np.ones(len(binaries)) if tree.incumbent is None else tree.incumbent[binaries]
            return _by_cutting_planes(
                programme, binaries, aims, place, start, (node_limit - tree.solved) // _NODES_A_HIGHS_NODE
            )
    assert tree.incumbent is not None
    return Binaries(tree.incumbent[binaries])


def _tolerance(value: float) -> float:
    """Give the difference within which two values of an aim are equal."""
    return 1e-6 + 1e-10 * abs(value) if np.isfinite(value) else 0.0


class _Tree:
    """`nodes` hold every solution that is best by the aims so far, and `incumbent` is one such solution."""

    def __init__(self, solver: Solver, binaries: Ints, node_limit: int) -> None:
        self.solver, self.binaries, self.node_limit = solver, binaries, node_limit
        self.nodes, self.solved = [solver.bounds], 0
        self.incumbent: Floats | None = None

    def minimise(self, aim: Aim) -> bool:
        """Narrow the nodes by one more aim, least bound first. False means that the limit was reached."""
        solver, order = self.solver, count()
        solver.set_cost(aim.variables, aim.cost)
        best = np.inf if self.incumbent is None else aim.value(self.incumbent)
        waiting = [(-np.inf, next(order), node) for node in self.nodes]
        faces: list[tuple[float, Bounds]] = []
        while waiting and waiting[0][0] <= best + _tolerance(best):
            if self.solved >= self.node_limit:
                return False
            self.solved += 1
            node = heapq.heappop(waiting)[2]
            solver.restore(node)
            if not aim.solve(solver) or (bound := aim.value(solver.x)) > best + _tolerance(best):
                continue
            rounded, stuck = self._round()
            if rounded is not None and aim.value(rounded) < best:
                self.incumbent, best = rounded, aim.value(rounded)
            if bound >= best - _tolerance(best):
                faces.append((bound, solver.optimal_face()))
            else:
                for value in (1.0, 0.0):
                    heapq.heappush(waiting, (bound, -next(order), node.fixing(stuck, value)))
        self.nodes = [face for bound, face in faces if bound <= best + _tolerance(best)]
        return bool(self.nodes)

    def _round(self) -> tuple[Floats | None, int]:
        """Round each binary up if its constraints have room, else down.

        Gives that solution, if it is feasible, and the binary to branch on: the one whose rounding up costs the most.
        """
        solver, matrix = self.solver, self.solver.matrix
        x, rise = solver.x.copy(), np.zeros(len(solver.x))
        split = self.binaries[np.minimum(x[self.binaries], 1 - x[self.binaries]) > WHOLE]
        x[self.binaries] = np.rint(x[self.binaries])
        if not len(split):
            return x, -1
        rise[split] = 1 - solver.x[split]
        raised = solver.activity[matrix.row] + matrix.value * rise[matrix.column]
        excess = np.maximum(solver.row_low[matrix.row] - raised, raised - solver.row_high[matrix.row]).clip(0)
        x[split] = np.bincount(matrix.column, excess, len(x))[split] <= _FEASIBLE
        level = sum_by(matrix.row, matrix.value * x[matrix.column], len(solver.row_low))
        feasible = (np.maximum(solver.row_low - level, level - solver.row_high) <= _FEASIBLE).all()
        at_stake = np.bincount(matrix.column, excess * (np.abs(solver.duals())[matrix.row] + 1e-3), len(x))[split]
        return x if feasible else None, int(split[np.argmax((at_stake + 1e-9) * solver.x[split])])

    def others_are_settled(self) -> bool:
        """Say whether the nodes leave one value to every variable but the binaries."""
        if self.incumbent is None or len(self.nodes) > 1:
            return False
        self.solver.restore(self.nodes[0])
        return not np.delete(find_loose(self.solver), self.binaries).any()


def _by_cutting_planes(
    programme: Programme, binaries: Ints, aims: Sequence[Aim], first: int, start: Floats, node_limit: int
) -> Binaries:
    """Go on from aim number `first` with HiGHS's whole-number solver. `start` is best by the aims before it."""
    exact = programme.solver(primal_feasibility_tolerance=_FEASIBLE)
    root = exact.bounds

    def complete(values: Floats) -> Floats:
        exact.restore(root.fixing(binaries, values))
        minimise_in_order(exact, aims)
        return exact.x

    incumbent = complete(start)
    for aim in aims[:first]:
        _hold(programme, aim, incumbent)
    for aim in aims[first:]:
        squares, bound = _Squares(programme, aim), -np.inf
        for _ in range(_TANGENT_ROUNDS if len(aim.curved[0]) else 1):
            squares.touch(incumbent)
            solver = programme.solver()
            solver.set_cost(np.append(aim.variables, squares.variables), np.append(aim.cost, squares.curvature))
            proven, nodes = solver.solve_whole(binaries, incumbent[binaries], max(node_limit, 1))
            bound, node_limit = max(bound, proven), node_limit - nodes
            squares.touch(solver.x)
            if _is_better(aims, found := complete(np.rint(solver.x[binaries])), incumbent):
                incumbent = found
            if not (gap := _gap(aim.value(incumbent), bound)) or node_limit <= 0:
                break
        if gap:
            return Binaries(incumbent[binaries], aim.name, gap)
        _hold(programme, aim, incumbent)
    return Binaries(incumbent[binaries])


def _gap(value: float, bound: float) -> float:
    if value - bound <= _PROVEN_GAP * abs(value) + 1e-4:
        return 0.0
    return (value - bound) / max(abs(value), abs(bound)) if np.isfinite(bound) else 1.0


def _is_better(aims: Sequence[Aim], x: Floats, incumbent: Floats) -> bool:
    for aim in aims:
        if abs(change := aim.value(x) - aim.value(incumbent)) > _tolerance(aim.value(incumbent)):
            return change < 0
    return False


def _hold(programme: Programme, aim: Aim, x: Floats) -> None:
    """Keep an aim at its value for a solution. Its curved variables keep theirs."""
    curved = aim.curved[0]
    programme.put(programme.add_constraints("curved variables held", x[curved] - 1e-7, x[curved] + 1e-7), curved)
    value, scale = float(aim.cost @ x[aim.variables]), max(np.abs(aim.cost).max(), 1.0)
    held = programme.add_constraints("aims held", -np.inf, [(value + _tolerance(value)) / scale])
    programme.put(held, aim.variables, aim.cost / scale)


class _Squares:
    """Variables that stand for half the squares of an aim's curved ones, and lie above tangents to them."""

    def __init__(self, programme: Programme, aim: Aim) -> None:
        self.programme, (self.of, self.curvature) = programme, aim.curved
        self.variables = programme.add_variables("half squares", np.zeros(len(self.of)), np.inf)
        if len(self.of):
            high = programme.solver().high
            for share in np.linspace(0, 1, 9)[1:]:
                self.touch(np.where(np.isfinite(high), high, 0) * share)

    def touch(self, x: Floats) -> None:
        """Add the tangents at a point."""
        tangents = self.programme.add_constraints("tangents", -(x[self.of] ** 2) / 2, np.inf)
        self.programme.put(tangents, self.variables)
        self.programme.put(tangents, self.of, -x[self.of])
