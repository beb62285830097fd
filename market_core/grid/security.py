"""What "secure" means in one period: the limits of lines and sections, before and after each trip."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.grid.topology import Topology
from market_core.grid.trips import NO_TRIP, Trips
from market_core.grid.weights import Weights

# A flow that passes its limit by less than a watt is within it.
SECURE_MW = 1e-6


@dataclass(frozen=True)
class Limits:
    """Single limits, each `direction x flow of the element, after the trip <= limit`.

    An element is a line, or a section numbered after the lines. A direction is 1 or -1.
    """

    element: Ints
    tripped: Ints
    direction: Ints

    @staticmethod
    def none() -> "Limits":
        """Give no limits."""
        return Limits(*np.zeros((3, 0), dtype=np.int64))

    def __len__(self) -> int:
        return len(self.element)

    def __getitem__(self, chosen: Ints | Flags) -> "Limits":
        return Limits(self.element[chosen], self.tripped[chosen], self.direction[chosen])

    def __add__(self, more: "Limits") -> "Limits":
        return Limits(*map(np.append, vars(self).values(), vars(more).values()))

    def without(self, known: "Limits") -> "Limits":
        """Leave out the limits that are known."""
        keys = set(known._keys().tolist()) if len(self) else set()
        return self[np.array([key not in keys for key in self._keys().tolist()], dtype=bool)]

    def places(self, members: "Limits") -> Ints:
        """Give the place of each of some limits among these."""
        order = np.argsort(self._keys())
        return order[np.searchsorted(self._keys(), members._keys(), sorter=order)]

    def _keys(self) -> Ints:
        return (self.element << 32) + 2 * (self.tripped - NO_TRIP) + (self.direction > 0)


@dataclass(frozen=True)
class Security:
    """One period's grid. Limits are infinite where there is none."""

    topology: Topology
    trips: Trips
    sections: Weights
    max_mw: Floats  # by element
    min_mw: Floats
    emergency_mw: Floats  # by line

    @property
    def line_count(self) -> int:
        """The number of lines, in service or not."""
        return len(self.emergency_mw)

    def loading(self, flow_mw: Floats) -> "Loading":
        """Hold the lines' flows against every limit."""
        tripped, after_trip_mw = self.trips.worst(flow_mw)
        return Loading(self, np.append(flow_mw, self.sections @ flow_mw), tripped, after_trip_mw)

    def limit_mw(self, limits: Limits) -> Floats:
        """Give the bound of each limit."""
        limit_mw = np.where(limits.direction > 0, self.max_mw[limits.element], -self.min_mw[limits.element])
        after_trip = limits.tripped != NO_TRIP
        limit_mw[after_trip] = self.emergency_mw[limits.element[after_trip]]
        return limit_mw

    def weights(self, limits: Limits) -> Weights:
        """Give, for each limit, the sum of the lines' flows that it bounds."""
        of_line, after_trip = (
            np.flatnonzero(limits.element < self.line_count),
            np.flatnonzero(limits.tripped != NO_TRIP),
        )
        # A section's limit has a term for each of its lines, and a limit after a trip one for the tripped line.
        of_section, member = np.nonzero(limits.element[:, None] == self.line_count + self.sections.row)
        row = np.concatenate([of_line, after_trip, of_section])
        line = np.concatenate([limits.element[of_line], limits.tripped[after_trip], self.sections.line[member]])
        factor = self.trips.factor(limits.element, limits.tripped)[after_trip]
        value = np.concatenate([np.ones(len(of_line)), factor, self.sections.value[member]])
        return Weights(len(limits), row, line, value * limits.direction[row])

    def applying(self, limits: Limits) -> Limits:
        """Keep those of another period's limits that this period has too."""
        limits = limits[(limits.tripped == NO_TRIP) | np.isin(limits.tripped, self.trips.lines)]
        return limits[np.isfinite(self.limit_mw(limits))]


@dataclass(frozen=True)
class Loading:
    """Flows, and how far they pass the limits."""

    security: Security
    flow_mw: Floats  # by element
    worst_trip: Ints  # by line
    after_trip_mw: Floats

    @property
    def line_mw(self) -> Floats:
        """The flows of the lines."""
        return self.flow_mw[: self.security.line_count]

    @cached_property
    def _excess_mw(self) -> Floats:
        """By element: above its greatest flow, below its least, and beyond its emergency limit after its worst trip."""
        security, excess_mw = self.security, np.full((3, len(self.flow_mw)), -np.inf)
        excess_mw[0], excess_mw[1] = self.flow_mw - security.max_mw, security.min_mw - self.flow_mw
        lines = np.flatnonzero(self.worst_trip != NO_TRIP)
        excess_mw[2, lines] = np.abs(self.after_trip_mw[lines]) - security.emergency_mw[lines]
        return excess_mw

    @cached_property
    def overload_mw(self) -> Floats:
        """Each element's worst overload, or 0."""
        return self._excess_mw.max(axis=0, initial=0.0)

    def broken(self, allowed_mw: Floats | float) -> Limits:
        """Give the limits that are passed by more than each element's allowed overload; of trips, only the worst."""
        kind, element = np.nonzero(self._excess_mw > allowed_mw)
        tripped, direction = np.full(len(kind), NO_TRIP), np.where(kind == 0, 1, -1)
        lines = element[kind == 2]
        tripped[kind == 2], direction[kind == 2] = (
            self.worst_trip[lines],
            np.where(self.after_trip_mw[lines] < 0, -1, 1),
        )
        return Limits(element, tripped, direction)
