"""Which units start, and what volume is taken, to meet overlapping requirements together.

Variables:
    taken: the volume of each piece of an order, from 0 to all of it.
    started: 0 or 1, for each unit that could count as one more running.

Constraints:
    start: taken >= started x volume, for each piece that brings its unit up to `min_mw`.
    min_output_mw: the taken volume of a need's units >= the volume that it still lacks.
    min_units: the started units of a need >= the number that it still lacks.

`_list_aims` gives the aims, in order. Volume that is still tied after them is shared pro rata.

One relaxation, in which units may start in part, covers all periods. A cluster is a period's needs that are connected
by shared units. Each cluster in which the relaxation does start a unit in part is searched on its own.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.kernel.ranges import label_areas
from market_core.order_curves import Pieces
from market_core.solvers.aims import Aim, minimise_in_order
from market_core.solvers.binaries import WHOLE, Binaries, choose_binaries
from market_core.solvers.programme import Programme, Solver, join
from market_core.solvers.quadratic import solve_quadratic

# Names rank by halving weights, which stay above the solver's tolerance for this many.
_NAMES_PER_AIM = 20
# Once this share of the units needs a search, the relaxation's later aims would cost more than searching the rest.
_MOSTLY = 0.9


class Gap(NamedTuple):
    """The first aim that a period's search could not prove least, and how far above its bound that aim may be."""

    period: int
    aim: str
    gap: float


@dataclass(frozen=True)
class Commitment:
    """Needs, their units, and those units' volume. A unit is counted anew in each period, in the order of the names."""

    pieces: Pieces
    piece_unit: Ints
    is_new: Flags  # by piece: the DAM rejected it
    is_start: Flags  # by piece: its unit runs once all such pieces are taken
    member_need: Ints  # pairs of a need and one of its units
    member_unit: Ints
    unit_period: Ints
    lacking_mw: Floats  # by need
    lacking_units: Floats

    @cached_property
    def startable(self) -> Ints:
        """The units that could count as one more running."""
        return np.unique(self.piece_unit[self.is_start])

    @cached_property
    def cluster(self) -> Ints:
        """For each unit, the first of those that are connected to it by shared needs."""
        unit_count = len(self.unit_period)
        pairs = np.stack([self.member_unit, unit_count + self.member_need], axis=1)
        return label_areas(pairs, np.ones((1, len(pairs)), bool), unit_count + len(self.lacking_mw))[0, :unit_count]

    def of_cluster(self, cluster: int) -> "Commitment":
        """Keep the needs and the volume of one cluster."""
        pieces, members = self.cluster[self.piece_unit] == cluster, self.cluster[self.member_unit] == cluster
        return replace(
            self,
            pieces=self.pieces[pieces],
            piece_unit=self.piece_unit[pieces],
            is_new=self.is_new[pieces],
            is_start=self.is_start[pieces],
            member_need=self.member_need[members],
            member_unit=self.member_unit[members],
        )


def commit_units(commitment: Commitment, work_limit: int) -> tuple[Floats, list[Gap]]:
    """Give the volume taken of each piece, and the gaps of the searches that reached the limit of work."""
    programme = _build_programme(commitment)
    solver, aims = programme.solver(primal_feasibility_tolerance=1e-7), _list_aims(commitment, programme)
    unconfined, widest = solver.bounds, defaultdict[tuple[int, str], float](float)
    if len(clusters := _relax(commitment, solver, aims)):
        started = np.rint(solver.value("started"))
        for cluster in clusters:
            found = _search(commitment.of_cluster(cluster), work_limit)
            started[commitment.cluster[commitment.startable] == cluster] = found.values
            if found.unproven:
                key = int(commitment.unit_period[cluster]), found.unproven
                widest[key] = max(widest[key], found.gap)
        solver.restore(unconfined.fixing(programme.variables["started"], started))
        minimise_in_order(solver, [aim for aim in aims if aim.variables is programme.variables["taken"]])
    return _share_pro_rata(commitment, solver), [Gap(*key, gap) for key, gap in widest.items()]


def _relax(commitment: Commitment, solver: Solver, aims: list[Aim]) -> Ints:
    """Solve with units free to start in part, and give the clusters that need a search."""
    if not len(commitment.startable):
        minimise_in_order(solver, aims)
        return commitment.startable
    cluster_of = commitment.cluster[commitment.startable]
    for aim in aims:
        minimise_in_order(solver, [aim])
        started = solver.value("started")
        clusters = np.unique(cluster_of[np.minimum(started, 1 - started) > WHOLE])
        if np.isin(cluster_of, clusters).mean() > _MOSTLY:
            return np.unique(cluster_of)
    return clusters


def _search(commitment: Commitment, work_limit: int) -> Binaries:
    programme = _build_programme(commitment)
    return choose_binaries(programme, programme.variables["started"], _list_aims(commitment, programme), work_limit)


def _build_programme(commitment: Commitment) -> Programme:
    programme, volume_mw, is_start = Programme(), commitment.pieces.volume_mw, commitment.is_start
    taken = programme.add_variables("taken", 0.0, volume_mw)
    started = programme.add_variables("started", np.zeros(len(commitment.startable)), 1.0)

    def started_of(unit: Ints) -> Ints:
        return started[np.searchsorted(commitment.startable, unit)]

    start = programme.add_constraints("start", np.zeros(is_start.sum()), np.inf)
    programme.put(start, taken[is_start])
    programme.put(start, started_of(commitment.piece_unit[is_start]), -volume_mw[is_start])

    needs, member_need = np.unique(commitment.member_need, return_inverse=True)
    min_output = programme.add_constraints("min_output_mw", commitment.lacking_mw[needs], np.inf)
    member, piece = join(commitment.member_unit, commitment.piece_unit)
    programme.put(min_output[member_need[member]], taken[piece])

    can_start = np.isin(commitment.member_unit, commitment.startable)
    min_units = programme.add_constraints("min_units", commitment.lacking_units[needs], np.inf)
    programme.put(min_units[member_need[can_start]], started_of(commitment.member_unit[can_start]))
    return programme


def _list_aims(commitment: Commitment, programme: Programme) -> list[Aim]:
    """List what is to be least: the four aims of the rules, and then those that settle ties."""
    pieces, is_new = commitment.pieces, commitment.is_new
    taken, started = programme.variables["taken"], programme.variables["started"]
    is_negative = pieces.price + pieces.price_end < 0
    slope = (pieces.price_end - pieces.price) / pieces.volume_mw

    def cost_of(name: str, counted: Flags) -> Aim:
        return Aim(name, taken, pieces.price * counted, slope * counted)

    period = commitment.unit_period[commitment.startable]
    place_by_name = np.arange(len(period)) - np.searchsorted(period, period)
    batch, place = np.divmod(place_by_name, _NAMES_PER_AIM)
    preference = 2.0 ** (_NAMES_PER_AIM - 8 - place)
    return [
        cost_of("cost of newly loaded volume", is_new & ~is_negative),
        Aim("newly loaded volume", taken, is_new.astype(np.float64)),
        Aim("mandatory volume", taken, np.ones(len(taken))),
        cost_of("cost of accepted volume", ~is_new),
        cost_of("cost of newly loaded volume with a negative price", is_new & is_negative),
        Aim("number of units started", started, np.ones(len(started))),
        *(Aim("rank of the units' names", started, -preference * (batch == number)) for number in np.unique(batch)),
    ]


def _share_pro_rata(commitment: Commitment, solver: Solver) -> Floats:
    """Even out the shares of whatever is still tied: the least sum of taken^2 / volume."""
    taken = solver.variables["taken"]
    solver.fix(solver.variables["started"])
    solver.set_cost(taken, 0.0)
    solve_quadratic(solver, taken, 1 / np.maximum(commitment.pieces.volume_mw, 1e-3))
    return solver.value("taken")
