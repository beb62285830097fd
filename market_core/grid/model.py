"""The four tables of a grid, checked and laid out by number."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.grid.security import Security
from market_core.grid.topology import SingularGridError, Topology
from market_core.grid.trips import Trips
from market_core.grid.weights import Weights
from market_core.tables.labels import places
from market_core.tables.rows import InputRows
from market_core.wording import list_some
from schemas.errors import MarketError
from schemas.input_rules import suggest
from schemas.wording import counted

MOST_NODES = 100_000
MOST_OUTAGE_FACTORS = 300_000_000  # lines x trips, at 8 bytes each
MOST_NAMES = 8


@dataclass(frozen=True)
class Nodes:
    """The nodes in alphabetical order, and their zones."""

    names: pa.Array
    zones: list[str]  # those of the market first
    zone: Ints
    load_share: Floats  # sums to 1 in each zone

    @staticmethod
    def of(rows: InputRows, market_zones: tuple[str, ...] = ()) -> "Nodes":
        """Read the table `nodes`."""
        if len(rows.unique("node")) > MOST_NODES:
            raise MarketError(f"The grid has {len(rows):,} nodes, and the limit is {MOST_NODES:,}. Reduce the grid.")
        order = pc.sort_indices(rows.text("node")).to_numpy()
        zones = [*market_zones, *sorted(set(rows.labels("zone").names.to_pylist()) - set(market_zones))]
        zone, share = rows.labels("zone").places(zones)[order], rows.numbers("load_share", 0.0)[order]
        return Nodes(rows.text("node").take(order), zones, zone, shares_within(zone, share))

    def __len__(self) -> int:
        return len(self.zone)

    @cached_property
    def spread(self) -> sparse.csc_array:
        """By node and zone: the node's share of the zone's load."""
        loaded = np.flatnonzero(self.load_share)
        return sparse.csc_array((self.load_share[loaded], (loaded, self.zone[loaded])), (len(self), len(self.zones)))

    @cached_property
    def in_grid(self) -> Flags:
        """The zones that have nodes."""
        return np.bincount(self.zone, minlength=len(self.zones)) > 0


@dataclass(frozen=True)
class PowerGrid:
    """A grid over the periods of a day. Lines and sections are in alphabetical order, and figures by period first."""

    periods: Ints
    nodes: Nodes
    lines: pa.Array
    joined: Flags  # by zone and zone: whether a line runs between them, in service or not
    start: Ints
    end: Ints
    reactance: Floats  # NaN for a link
    in_service: Flags
    may_trip: Flags
    limit_mw: Floats  # infinite where there is none
    emergency_mw: Floats
    sections: pa.Array
    signs: Weights  # of each section's lines
    section_max_mw: Floats
    section_min_mw: Floats

    def topology(self, at: int) -> Topology:
        """Give the topology of the period at this place in `periods`."""
        figures = (self.start[at], self.end[at], self.reactance[at], self.in_service[at])
        try:
            return _factored(len(self.nodes), *(values.tobytes() for values in figures))
        except SingularGridError as error:
            raise MarketError(
                f"Period {self.periods[at]}: the grid is singular, because the reactances of "
                f"{name_some(self.lines, error.lines, 'line')} cancel around a loop. Correct one of them."
            ) from None

    def security(self, at: int) -> Security:
        """Give the limits and trips of the period at this place in `periods`."""
        topology = self.topology(at)
        most = MOST_OUTAGE_FACTORS // len(self.lines)
        if self.may_trip[at].sum() > most and (trips := (self.may_trip[at] & ~topology.splits).sum()) > most:
            raise MarketError(
                f"A grid of {len(self.lines):,} lines can be studied for {counted(most, 'trip')}, not {trips:,}. "
                'Mark fewer lines as `contingency`, with grid.contingencies = "listed".'
            )
        return Security(
            topology,
            _studied(topology, self.may_trip[at].tobytes()),
            self.signs,
            np.append(self.limit_mw[at], self.section_max_mw[at]),
            np.append(-self.limit_mw[at], self.section_min_mw[at]),
            self.emergency_mw[at],
        )

    def unbalanced_mw(self, topology: Topology, injection_mw: Floats) -> Floats:
        """Give each node's share, by load, of the surplus of its part of the grid."""
        surplus_mw = sum_by(topology.part, injection_mw, topology.part.max() + 1)
        return surplus_mw[topology.part] * shares_within(topology.part, self.nodes.load_share)

    def name_element(self, element: int) -> str:
        """Name a line, or a section numbered after the lines, for a message."""
        count = len(self.lines)
        return f"line {self.lines[element]}" if element < count else f"section {self.sections[element - count]}"


def read_grid(
    periods: Ints,
    nodes: Nodes,
    lines: InputRows,
    sections: InputRows,
    section_limits: InputRows,
    *,
    every_trip: bool = False,
) -> PowerGrid:
    """Lay out a day's grid from checked tables. With `every_trip`, each line may trip, and else those marked."""
    start, end = (find_names(lines, column, nodes.names, "nodes") for column in ("from_node", "to_node"))
    joined = np.zeros((len(nodes.zones),) * 2, dtype=bool)
    joined[nodes.zone[start], nodes.zone[end]] = True
    limit_mw = lines.volumes("limit_mw", np.inf)
    emergency_mw = lines.volumes("emergency_limit_mw", np.nan)
    line_names, row = _rows_by_period(lines, periods, "line")
    given = row >= 0
    row = np.where(given, row, row.max(axis=0))  # where a line has no row, it is out of service
    in_service = given & lines.flags("in_service", default=True)[row]

    section_names = pc.unique(sections.unique("section", "line").text("section")).sort()
    member = find_names(sections, "line", line_names, "lines")
    sign = sections.numbers("sign", 1.0)
    find_names(section_limits, "section", section_names, "sections")
    most_mw, least_mw = (
        section_limits.volumes(column, none, least=-np.inf)
        for column, none in (("max_mw", np.inf), ("min_mw", -np.inf))
    )
    limit_row = _rows_by_period(section_limits, periods, "section", section_names)[1]
    return PowerGrid(
        periods,
        nodes,
        line_names,
        (joined | joined.T) & ~np.eye(len(joined), dtype=bool),
        start[row],
        end[row],
        lines.numbers("reactance", np.nan)[row],
        in_service,
        in_service & (every_trip | lines.flags("contingency", default=False)[row]),
        np.where(in_service, limit_mw[row], np.inf),
        np.where(in_service, np.where(np.isnan(emergency_mw), limit_mw, emergency_mw)[row], np.inf),
        section_names,
        Weights(len(section_names), places(sections.text("section"), section_names), member, sign),
        np.append(most_mw, np.inf)[limit_row],
        np.append(least_mw, -np.inf)[limit_row],
    )


def find_names(rows: InputRows, column: str, known: pa.Array, table: str, *, required: bool = True) -> Ints:
    """Give the place of each row's name among the known ones, or -1 for a blank. Refuse a name that is unknown."""
    names = rows.text(column, required=required)
    place = places(names, known)
    if (unknown := (place < 0) & np.asarray(names.is_valid())).any():
        first = names[int(unknown.argmax())].as_py()
        remedy = suggest(first, known.to_pylist(), "Correct it, or add it there for the same days.")
        rows.refuse(places(names, [first]) == 0, column, f"`{table}` has no '{first}'", remedy)
    return place


def name_some(names: pa.Array, chosen: Ints, kind: str) -> str:
    """Name a few things for a message, and count the rest: `nodes A, B and 3 more`."""
    return f"{kind}{'s' * (len(chosen) > 1)} {list_some(names.take(chosen).to_pylist(), MOST_NAMES)}"


def shares_within(group: Ints, weight: Floats) -> Floats:
    """Scale weights to sum to 1 in each group. A group that has none shares equally."""
    count = group.max(initial=0) + 1
    weight = np.where(sum_by(group, weight, count)[group] > 0, weight, 1.0)
    return weight / sum_by(group, weight, count)[group]


def _rows_by_period(rows: InputRows, periods: Ints, key: str, names: pa.Array | None = None) -> tuple[pa.Array, Ints]:
    """Give the names in a table, and by period and name the row that holds, or -1."""
    names = pc.unique(rows.text(key)).sort() if names is None else names
    row = np.full((len(periods), len(names)), -1)
    if len(rows):
        kept = [column for column in ("day", "period", key, "source_file", "source_row") if rows.has(column)]
        spelled = InputRows(rows.name, rows.frame[kept].assign(place=np.arange(len(rows)))).standing(periods, key)
        if len(spelled):
            row[np.searchsorted(periods, spelled.periods()), places(spelled.text(key), names)] = spelled.frame["place"]
    return names, row


# Periods, stages, scenarios and days mostly share one topology. The keys are the arrays' bytes.
@lru_cache(maxsize=4)
def _factored(node_count: int, start: bytes, end: bytes, reactance: bytes, in_service: bytes) -> Topology:
    starts, ends = (np.frombuffer(nodes, np.int64) for nodes in (start, end))
    return Topology(node_count, starts, ends, np.frombuffer(reactance), np.frombuffer(in_service, bool))


@lru_cache(maxsize=1)
def _studied(topology: Topology, may_trip: bytes) -> Trips:
    return Trips.of(topology, np.frombuffer(may_trip, bool))


def forget_topologies() -> None:
    """Free the factors that are kept for later days."""
    _factored.cache_clear()
    _studied.cache_clear()
