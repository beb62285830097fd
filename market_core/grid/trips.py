"""What each line carries after another one trips, by line outage distribution factors."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.compiled import compiled
from market_core.grid.topology import Topology

NO_TRIP = -1
_TRIPS_AT_ONCE = 256
_NOISE = 1e-11
# A trip loads a line more than an earlier one only by this much, so that rounding never chooses between equals.
_TIE_MW = 1e-7


@dataclass(frozen=True)
class Trips:
    """The trips that are studied. After trip t, line l carries its own flow plus `factors[t, l]` x that of `lines[t]`.

    `passed_over` are the lines whose trip would split the grid, or leave it singular.
    """

    lines: Ints
    factors: Floats
    passed_over: Ints

    @staticmethod
    def of(topology: Topology, listed: Flags) -> "Trips":
        """Work out the factors of the listed lines that are in service."""
        listed = listed & topology.in_service
        lines = np.flatnonzero(listed & ~topology.splits)
        factors = np.empty((len(lines), len(listed)))
        kept: list[int] = []
        for first in range(0, len(lines), _TRIPS_AT_ONCE):
            tripped = lines[first : first + _TRIPS_AT_ONCE]
            # Of 1 MW sent between a line's ends, the share that takes other ways says where its flow will go.
            shares = topology.flows(topology.incidence[tripped].toarray().T).T
            own = np.arange(len(tripped)), tripped
            elsewhere = 1 - shares[own]
            solvable = np.abs(elsewhere) > _NOISE
            shares[np.abs(shares) < _NOISE * np.abs(elsewhere)[:, None]] = 0.0
            shares[own] = -elsewhere
            factors[len(kept) : len(kept) + solvable.sum()] = shares[solvable] / elsewhere[solvable, None]
            kept += tripped[solvable].tolist()
        studied = np.array(kept, dtype=np.int64)
        return Trips(studied, factors[: len(kept)], np.setdiff1d(np.flatnonzero(listed), studied))

    def factor(self, line: Ints, tripped: Ints) -> Floats:
        """Give the share of each tripped line's flow that falls on each line; 0 for `NO_TRIP`."""
        factor, after_trip = np.zeros(len(line)), tripped != NO_TRIP
        factor[after_trip] = self.factors[np.searchsorted(self.lines, tripped[after_trip]), line[after_trip]]
        return factor

    def worst(self, flow_mw: Floats) -> tuple[Ints, Floats]:
        """Give the trip that loads each line most, and its flow then. With no other line to trip, it is `NO_TRIP`."""
        tripped, after_mw = np.full(len(flow_mw), NO_TRIP), flow_mw.copy()
        if len(self.lines):
            _find_worst(self.factors, self.lines, flow_mw, np.full(len(flow_mw), -1.0), tripped, after_mw)
        return tripped, after_mw


@compiled
def _find_worst(factors: Floats, lines: Ints, flow_mw: Floats, most_mw: Floats, worst: Ints, after_mw: Floats) -> None:
    for trip in range(len(lines)):
        tripped = lines[trip]
        lost_mw = flow_mw[tripped]
        for line in range(len(flow_mw)):
            carried_mw = flow_mw[line] + factors[trip, line] * lost_mw
            if abs(carried_mw) > most_mw[line] and line != tripped:
                most_mw[line], worst[line], after_mw[line] = abs(carried_mw) + _TIE_MW, tripped, carried_mw
