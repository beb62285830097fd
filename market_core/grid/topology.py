"""The lossless DC power flow over one arrangement of lines, factored once."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.grid.weights import Weights

# Where reactances of opposite sign cancel, 1 MW sent drives more than this around their loop.
_MOST_CIRCULATION = 1e8


class SingularGridError(ArithmeticError):
    """The reactances of a loop cancel. `lines` are on that loop."""

    def __init__(self, lines: Ints) -> None:
        super().__init__("the grid is singular")
        self.lines = lines


class Topology:
    """Nodes and lines by number. A line's flow is (angle at its start - angle at its end) / reactance.

    A link has no reactance (NaN), so its flow is chosen. An *island* is a set of nodes that lines with a reactance
    join, and its first node is the reference of its angles. A *part* is a set of islands that links join.
    """

    def __init__(self, node_count: int, start: Ints, end: Ints, reactance: Floats, in_service: Flags) -> None:
        self.node_count, self.start, self.end = node_count, start, end
        self.has_reactance = in_service & ~np.isnan(reactance)
        self.in_service = in_service
        self.links = np.flatnonzero(in_service & np.isnan(reactance))
        self.island, self.part = self._components(self.has_reactance), self._components(in_service)
        self.references = np.unique(self.island, return_index=True)[1]
        self.angled = np.setdiff1d(np.arange(node_count), self.references)
        self._angle_of = np.full(node_count, -1)
        self._angle_of[self.angled] = np.arange(len(self.angled))

        # Reactances may be on any base. On this one the usual line has 1, which suits the solver's tolerances.
        self.base = float(np.median(np.abs(reactance[self.has_reactance]))) if self.has_reactance.any() else 1.0
        self.susceptance = np.where(self.has_reactance, self.base / reactance, 0.0)
        lines = np.arange(len(start))
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(start)), (np.tile(lines, 2), np.append(start, end))), (len(start), node_count)
        )
        self.flow_by_angle = (sparse.diags_array(self.susceptance) @ self.incidence).tocsr()[:, self.angled]
        self.outflow_by_angle = (self.incidence.T @ self.flow_by_angle).tocoo()
        self._factor()

    def _components(self, lines: Flags) -> Ints:
        joined = _graph(self.start[lines], self.end[lines], self.node_count)
        return csgraph.connected_components(joined, directed=False)[1].astype(np.int64)

    def _factor(self) -> None:
        matrix, exactly_singular = self.outflow_by_angle.tocsr()[self.angled].tocsc(), False
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.1, "options": {"SymmetricMode": True}}
        try:
            self._lu = splu(matrix, **options)
        except RuntimeError:  # A nudge makes it solvable, so that the loop can be named.
            self._lu, exactly_singular = splu((matrix + 1e-11 * sparse.eye_array(len(self.angled))).tocsc()), True
        if (self.susceptance < 0).any():
            trial_mw = np.abs(self.flow_by_angle @ self._lu.solve(np.sin(1.0 + np.arange(len(self.angled)) ** 2)))
            if exactly_singular or trial_mw.max() > _MOST_CIRCULATION:
                raise SingularGridError(np.flatnonzero(trial_mw > trial_mw.max() / 100))

    def angles(self, injection_mw: Floats) -> Floats:
        """Give each node's angle, in MW x the unit of the reactances."""
        angle = np.zeros(self.node_count)
        angle[self.angled] = self._lu.solve(injection_mw[self.angled]) * self.base
        return angle

    def flows(self, injection_mw: Floats) -> Floats:
        """Give the flows of lines with a reactance, for one or more columns of injections.

        Each island's reference takes what the island lacks of balance.
        """
        return self.flow_by_angle @ self._lu.solve(injection_mw[self.angled])

    def by_angle(self, weights: Weights) -> tuple[Ints, Ints, Floats]:
        """Write sums of flows as sums of angles: give each term's sum, place in `angled` and coefficient."""
        node = np.append(self.start[weights.line], self.end[weights.line])
        value = weights.value * self.susceptance[weights.line]
        place, kept = self._angle_of[node], (self._angle_of[node] >= 0) & np.tile(value != 0, 2)
        return np.tile(weights.row, 2)[kept], place[kept], np.append(value, -value)[kept]

    def shift_factors(self, weights: Weights) -> Floats:
        """By node and sum of flows: what 1 MW from the node to its island's reference adds to the sum (the PTDFs)."""
        row, place, value = self.by_angle(weights)
        factors, count = np.zeros((self.node_count, weights.count)), len(self.angled)
        by_angle = np.bincount(row * count + place, value, weights.count * count).reshape(weights.count, count)
        factors[self.angled] = self._lu.solve(by_angle.T.astype(np.float64, copy=False))
        return factors

    def sensitivities(self, weights: Weights) -> Floats:
        """As `shift_factors`, with the links carrying the megawatt between islands."""
        factors = self.shift_factors(weights)
        if not len(self.links):
            return factors
        by_link = weights.of_lines(self.links) + factors[self.end[self.links]] - factors[self.start[self.links]]
        return factors + (self.link_routing.T @ by_link)[self.island]

    def with_links(self, injection_mw: Floats, link_mw: Floats) -> Floats:
        """Add to the nodes' injections what the links take and bring."""
        start, end = self.start[self.links], self.end[self.links]
        return injection_mw + sum_by(np.append(end, start), np.append(link_mw, -link_mw), self.node_count)

    def all_flows(self, injection_mw: Floats, link_mw: Floats) -> Floats:
        """Give the flow of every line, links included."""
        flow_mw = self.flows(self.with_links(injection_mw, link_mw))
        flow_mw[self.links] = link_mw
        return flow_mw

    @cached_property
    def link_routing(self) -> Floats:
        """By link and island: the flows, least in squares, that carry 1 MW of the island's surplus to the others."""
        outflow = np.zeros((len(self.references), len(self.links)))
        np.add.at(outflow, (self.island[self.start[self.links]], np.arange(len(self.links))), 1.0)
        np.add.at(outflow, (self.island[self.end[self.links]], np.arange(len(self.links))), -1.0)
        return np.linalg.pinv(outflow, rcond=1e-10).astype(np.float64)

    def least_link_flows(self, injection_mw: Floats) -> Floats:
        """Give the link flows, least in squares, that balance every island."""
        return self.link_routing @ np.bincount(self.island, injection_mw)

    @cached_property
    def splits(self) -> Flags:
        """The lines whose trip would leave an island unable to balance while the links are held."""
        lines = np.flatnonzero(self.has_reactance)
        splits = self.in_service & (self.island[self.start] != self.island[self.end])
        splits[lines] = _bridges(self.start[lines], self.end[lines], self.references, self.node_count)
        return splits


def _graph(start: Ints, end: Ints, node_count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), (node_count,) * 2)


def _bridges(start: Ints, end: Ints, roots: Ints, node_count: int) -> Flags:
    """Flag the lines that are on no loop.

    Point the lines of a depth-first tree away from its root, and all others toward it. A line is then on a loop
    exactly if its ends can reach each other (Robbins's theorem).
    """
    top = node_count  # one more node, above the roots, makes one tree of all islands
    graph = _graph(np.append(start, np.full(len(roots), top)), np.append(end, roots), top + 1)
    order, parent = csgraph.depth_first_order(graph, top, directed=False)
    start_first = np.argsort(order)[start] < np.argsort(order)[end]
    upper, lower = np.where(start_first, start, end), np.where(start_first, end, start)
    candidates, in_tree = np.flatnonzero(parent[lower] == upper), np.zeros(len(start), dtype=bool)
    in_tree[candidates[np.unique(lower[candidates], return_index=True)[1]]] = True  # only one of parallel lines
    pointed = _graph(np.where(in_tree, upper, lower), np.where(in_tree, lower, upper), node_count)
    reach = csgraph.connected_components(pointed, connection="strong")[1]
    return reach[start] != reach[end]
