"""Meeting overlapping requirements together, by a list of aims in order of importance.

The linear relaxation solves all periods at once, and usually starts whole units. Where it does not, a small branch and
bound settles that period. It is our own because the aims are ranked and, with linear orders, quadratic.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.order_curves import Pieces
from market_core.solvers.programme import Programme, Solver
from market_core.solvers.quadratic import solve_quadratic

_WHOLE = 1e-7
_MOST_NODES = 2000
# Names rank by halving weights, which stay above the solver's tolerance for this many.
_NAMES_PER_AIM = 20


@dataclass(frozen=True)
class Cover:
    """Needs, the plants that belong to them, and those plants' volume."""

    pieces: Pieces
    is_new: Flags  # by piece: the DAM rejected it
    starts: Flags  # by piece: its plant runs once all such pieces are taken
    plant: Ints  # by piece
    plant_period: Ints  # plants are numbered by period, then by name
    member_need: Ints  # pairs of a need and a plant that belongs to it
    member_plant: Ints
    output_mw: Floats  # by need, as is `count`
    count: Floats

    @property
    def startable(self) -> Ints:
        """The plants that can count as one more running unit."""
        return np.unique(self.plant[self.starts])

    def only(self, period: int) -> "Cover":
        """Give the problem of one period."""
        pieces, members = self.plant_period[self.plant] == period, self.plant_period[self.member_plant] == period
        by_piece = {name: getattr(self, name)[pieces] for name in ("pieces", "is_new", "starts", "plant")}
        return replace(self, **by_piece, member_need=self.member_need[members], member_plant=self.member_plant[members])


def solve_cover(cover: Cover) -> tuple[Floats, Ints]:
    """Give the volume taken of each piece, and the periods whose search ended before it proved its answer."""
    period, unproven = cover.plant_period[cover.startable], []
    relaxed = _Relaxed(cover, np.zeros(len(period)), np.ones(len(period)))
    started = relaxed.started
    if len(split_periods := np.unique(period[np.minimum(started, 1 - started) > _WHOLE])):
        for one in split_periods:
            started[period == one], proven = _branch(cover.only(one))
            unproven += [] if proven else [one]
        relaxed = _Relaxed(cover, np.rint(started), np.rint(started))
    return relaxed.share_pro_rata(), np.array(unproven, dtype=np.int64)


def _branch(cover: Cover) -> tuple[Floats, bool]:
    count = len(cover.startable)
    best, stack, nodes = None, [(np.zeros(count), np.ones(count))], 0
    while stack and (nodes < _MOST_NODES or best is None):
        low, high = stack.pop()
        node, nodes = _Relaxed(cover, low, high, to_beat=None if best is None else best.values), nodes + 1
        if not node.promising:
            continue
        split = np.flatnonzero(np.minimum(node.started, 1 - node.started) > _WHOLE)
        if len(split):
            chosen = np.arange(count) == split[0]
            stack += [(low, high * ~chosen), (np.maximum(low, chosen), high)]
        else:
            best = node
    assert best is not None  # starting every unit meets every need
    return best.started, not stack


class _Relaxed:
    """The best solution when units may start in part, between given bounds."""

    def __init__(self, cover: Cover, low: Floats, high: Floats, to_beat: list[float] | None = None) -> None:
        self.cover = cover
        self.solver, self.taken, self.start = self._build(low, high)
        self.values: list[float] = []
        self.promising = self._optimise(to_beat)

    @property
    def started(self) -> Floats:
        return self.solver.x[self.start]

    def _build(self, low: Floats, high: Floats) -> tuple[Solver, Ints, Ints]:
        cover, programme = self.cover, Programme()
        taken, start = programme.add_columns(0.0, cover.pieces.volume_mw), programme.add_columns(low, high)
        plants, plant = np.unique(np.concatenate([cover.plant, cover.member_plant]), return_inverse=True)
        output = programme.add_columns(np.zeros(len(plants)), np.inf)
        totals = programme.add_rows(np.zeros(len(plants)), 0.0)
        programme.put(totals[plant[: len(taken)]], taken)
        programme.put(totals, output, -1.0)
        starting = programme.add_rows(np.zeros(cover.starts.sum()), np.inf)
        programme.put(starting, taken[cover.starts])
        programme.put(
            starting,
            start[np.searchsorted(cover.startable, cover.plant[cover.starts])],
            -cover.pieces.volume_mw[cover.starts],
        )
        needs, need = np.unique(cover.member_need, return_inverse=True)
        programme.put(programme.add_rows(cover.output_mw[needs], np.inf)[need], output[plant[len(taken) :]])
        able = np.isin(cover.member_plant, cover.startable)
        counted = start[np.searchsorted(cover.startable, cover.member_plant[able])]
        programme.put(programme.add_rows(cover.count[needs], np.inf)[need[able]], counted)
        return programme.solver(primal_feasibility_tolerance=1e-7), taken, start

    def _aims(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield each aim as columns, their costs, and the rise in cost along them."""
        pieces, new = self.cover.pieces, self.cover.is_new
        rise, negative = pieces.price_end - pieces.price, pieces.price + pieces.price_end < 0
        yield self.taken, pieces.price * (new & ~negative), rise * (new & ~negative)
        yield self.taken, new.astype(np.float64), rise * 0
        yield self.taken, np.ones(len(new)), rise * 0
        yield self.taken, pieces.price * ~new, rise * ~new
        yield self.taken, pieces.price * (new & negative), rise * (new & negative)
        yield self.start, np.ones(len(self.start)), np.zeros(len(self.start))
        period = self.cover.plant_period[self.cover.startable]
        batch, place = np.divmod(np.arange(len(period)) - np.searchsorted(period, period), _NAMES_PER_AIM)
        for one in np.unique(batch):
            yield self.start, -(2.0 ** (_NAMES_PER_AIM - place - 8)) * (batch == one), np.zeros(len(period))

    def _optimise(self, to_beat: list[float] | None) -> bool:
        solver = self.solver
        for columns, cost, rise in self._aims():
            if not cost.any() and not rise.any():
                continue
            sloped, curvature = columns[rise > 0], rise[rise > 0] / self.cover.pieces.volume_mw[columns[rise > 0]]
            solver.set_cost(columns, cost)
            if not solve_quadratic(solver, sloped, curvature):
                if self.values:
                    raise ArithmeticError("HiGHS lost a solution that it had found")
                return False
            if len(sloped):
                solver.fix(sloped)
                solver.resolve()
            value = float((cost * solver.x[columns]).sum() + (curvature * solver.x[sloped] ** 2).sum() / 2)
            if to_beat is not None and abs(value - to_beat[len(self.values)]) > 1e-6 + 1e-10 * abs(value):
                if value > to_beat[len(self.values)]:
                    return False
                to_beat = None
            self.values.append(value)
            solver.keep_optimal()
        return to_beat is None

    def share_pro_rata(self) -> Floats:
        """Even out the shares of whatever is still tied."""
        self.solver.fix(self.start)
        self.solver.set_cost(self.taken, 0.0)
        solve_quadratic(self.solver, self.taken, 1 / np.maximum(self.cover.pieces.volume_mw, 1e-3))
        return self.solver.x[self.taken]
