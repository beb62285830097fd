"""Solving the programme of `formulation` for one aim after another.

A grid has a limit for each line, trip and direction, and few of them matter. So a limit joins the programme only when
a solution breaks it. Linear aims go to one warm HiGHS model, which is as sparse as the grid. For squares, angles are
replaced by shift factors, which leaves a small dense programme in the variables that can still move.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from market_core.arrays import Floats, Ints
from market_core.grid.choices import Choices
from market_core.grid.formulation import add_balances, add_limits, add_variables
from market_core.grid.newton import Quadratic
from market_core.grid.security import SECURE_MW, Limits, Loading, Security
from market_core.solvers.highs import Matrix
from market_core.solvers.programme import Programme

Terms = dict[str, ArrayLike]  # by family of variables

_DUAL_ZERO = 1e-8
_NOISE = 1e-11  # in a shift factor
# Exact edge weights would cost a solve for every node before the first iteration. Strategy 0 lets HiGHS go primal
# after a change of aim, which leaves the basis feasible.
_HIGHS_OPTIONS = {"simplex_dual_edge_weight_strategy": 1, "simplex_strategy": 0, "primal_feasibility_tolerance": 1e-7}


@dataclass(frozen=True)
class Duals:
    """What one aim would gain or lose by a megawatt."""

    security: Security
    island: Floats  # added by more load at each island's reference, apart from `regulation_zone`
    regulation_zone: Floats  # added by more load anywhere in each
    limits: Limits
    shadow: Floats  # saved by easing each of `limits`

    def by_node(self) -> Floats:
        """Give what more load at each node would add, apart from `regulation_zone`."""
        topology, charged = self.security.topology, self.security.weights(self.limits).combined(self.shadow)
        return self.island[topology.island] - topology.shift_factors(charged)[:, 0]


class GridProgramme:
    """One period's programme. `x` holds every variable but the angles; `low` and `high` close in as aims are met."""

    def __init__(self, security: Security, injection_mw: Floats, choices: Choices, watched: Limits) -> None:
        """Lay out the programme, starting with the `watched` limits."""
        self.security, self.topology, self.injection_mw = security, security.topology, injection_mw
        self._programme, self._linear = Programme(), True
        self._start_mw = self.topology.flows(injection_mw)
        self.family, self.limits, self._tight = self._programme.variables, watched, np.zeros(len(watched), dtype=bool)
        add_variables(self._programme, security, choices)
        add_balances(self._programme, self.topology, injection_mw, choices)
        limit_rows = add_limits(self._programme, security, self._start_mw, watched)
        solver = self._solver = self._programme.solver(**_HIGHS_OPTIONS)
        count, terms = len(solver.low) - len(self.topology.angled), solver.matrix
        self.x, self.low, self.high = np.zeros(count), solver.low[:count].copy(), solver.high[:count].copy()
        kept = (terms.column < count) & (terms.row < len(solver.row_low) - len(watched))
        self._balances = Matrix(terms.row[kept], terms.column[kept], terms.value[kept])
        self._loading: Loading | None = None
        # With the angles basic and nothing taken, the first basis is the power flow itself.
        solver.start_from(
            np.append(self.family["angle"], self.family["spread"]),
            np.concatenate([self.topology.references, self._programme.constraints["net position"], limit_rows]),
        )

    def _watch(self, limits: Limits) -> None:
        self.limits, self._tight = self.limits + limits, np.append(self._tight, np.zeros(len(limits), dtype=bool))
        if self._linear:
            add_limits(self._programme, self.security, self._start_mw, limits)
            self._programme.extend(self._solver)

    def value(self, name: str) -> Floats:
        """Give the solution for a family of variables."""
        return self.x[self.family[name]]

    @property
    def loading(self) -> Loading:
        """The flows of the last solution."""
        assert self._loading is not None
        return self._loading

    @property
    def moved_mw(self) -> Floats:
        """The nodes' injections after the moves, links apart."""
        return self.topology.with_links(self._injections(self.x), -self.value("link"))

    @property
    def binding(self) -> Limits:
        """The limits that an aim has pressed against."""
        return self.limits[self._tight]

    def hold(self, name: str, value_mw: ArrayLike) -> None:
        """Fix a family of variables."""
        self.low[self.family[name]] = self.high[self.family[name]] = value_mw

    def explore(self, cost: Terms) -> bool:
        """Solve for a linear objective, and keep every choice open. False means that the grid cannot balance."""
        solver, moves = self._solver, np.arange(len(self.x))
        if len(changed := np.flatnonzero((solver.low[moves] != self.low) | (solver.high[moves] != self.high))):
            solver.set_bounds(changed, self.low[changed], self.high[changed])
        solver.set_cost(moves, self._by_variable(cost))
        while solver.insist():
            if not len(missed := self._move_to(solver.x[moves]).without(self.limits)):
                return True
            self._watch(missed)
        return False

    def minimise(self, cost: Terms, curvature: Terms | None = None) -> Duals:
        """Minimise cost x variable + curvature x variable^2 / 2, and confine later aims to the optimal solutions."""
        bend = self._by_variable(curvature or {}) * (self.low < self.high)
        self._linear = self._linear and not bend.any()
        if self._linear:
            island, zone, shadow, reduced_cost = self._minimise_linear(cost)
        else:
            island, zone, shadow, reduced_cost = self._minimise_squares(self._by_variable(cost), bend)
        settled = (np.abs(reduced_cost) > _DUAL_ZERO) | (bend > 0)
        self.low[settled] = self.high[settled] = self.x[settled]
        priced = np.abs(shadow) > _DUAL_ZERO
        self._tight |= priced
        return Duals(self.security, island, zone[len(self.family["spread"]) :], self.limits[priced], shadow[priced])

    def even_out(self, curvature: Terms) -> None:
        """Minimise curvature x variable^2, if any of those variables can still move."""
        if self._by_variable(curvature)[self.low < self.high].any():
            self.minimise({}, curvature)

    def _minimise_linear(self, cost: Terms) -> tuple[Floats, Floats, Floats, Floats]:
        """Give the duals of islands and of zones, the shadow prices of limits, and the reduced costs."""
        if not self.explore(cost):
            raise ArithmeticError("HiGHS lost a solution for the grid that it had found")
        solver, balance_count = self._solver, len(self._solver.row_low) - len(self.limits)
        node, zone, limit = np.split(solver.duals(), [self.topology.node_count, balance_count])
        reduced_cost = solver.leading(len(self.x))[1]
        rows = balance_count + np.flatnonzero((np.abs(limit) > _DUAL_ZERO) & ~self._tight)
        solver.set_row_bounds(rows, solver.row_high[rows], solver.row_high[rows])
        return node[self.topology.references], zone, -limit, reduced_cost

    def _minimise_squares(self, cost: Floats, curvature: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Give the same. Of the limits watched, only those that are reached take part until others are broken."""
        start, start_mw, free = self.x, self.loading.line_mw, np.flatnonzero(self.low < self.high)
        injects, balances = self._of_free(free)

        def room_mw() -> Floats:
            allowed_mw = self.security.limit_mw(self.limits) + start[self.family["overload"][self.limits.element]]
            return np.maximum(allowed_mw - self.security.weights(self.limits) @ start_mw, 0)

        used = np.flatnonzero(self._tight | (room_mw() < SECURE_MW))
        matrix = np.vstack([balances, self._limit_rows(self.limits[used], injects, free)])
        while True:
            move, duals, reduced = Quadratic(
                matrix,
                np.append(np.zeros(len(balances)), room_mw()[used]),
                np.append(np.ones(len(balances), dtype=bool), self._tight[used]),
                self.low[free] - start[free],
                self.high[free] - start[free],
                (cost + curvature * start)[free],
                curvature[free],
            ).solve()
            x = start.copy()
            x[free] += move
            if not len(missed := self._move_to(np.clip(x, self.low, self.high)).without(self.limits[used])):
                break
            self._watch(missed.without(self.limits))
            used = np.append(used, self.limits.places(missed))
            matrix = np.vstack([matrix, self._limit_rows(missed, injects, free)])
        island, zone, limit = np.split(duals, [len(self.topology.references), len(balances)])
        shadow, reduced_cost = np.zeros(len(self.limits)), np.zeros(len(start))
        shadow[used], reduced_cost[free] = -limit, reduced
        return island, zone, shadow, reduced_cost

    def _of_free(self, free: Ints) -> tuple[sparse.csr_array, Floats]:
        """Give what each free variable injects at each node, and its terms in the balances of islands and zones."""
        terms, topology, place = self._balances, self.topology, np.full(len(self.x), -1)
        place[free] = np.arange(len(free))
        kept = place[terms.column] >= 0
        row, column, value = terms.row[kept], place[terms.column[kept]], terms.value[kept]
        zone_rows = np.arange(len(self.family["spread"]) + len(self.family["export"]))
        balances = np.zeros((len(topology.references) + len(zone_rows), len(free)))
        np.add.at(balances, (np.append(topology.island, len(topology.references) + zone_rows)[row], column), value)
        at_node = row < topology.node_count
        starts = np.searchsorted(column[at_node], np.arange(len(free) + 1))
        return sparse.csr_array((value[at_node], row[at_node], starts), (len(free), topology.node_count)), balances

    def _limit_rows(self, limits: Limits, injects: sparse.csr_array, free: Ints) -> Floats:
        """Give, by limit and free variable, what a unit of the variable adds to the limit's left side."""
        weights, free_links = self.security.weights(limits), (self.low < self.high)[self.family["link"]]
        rows = injects @ self.topology.shift_factors(weights)
        if free_links.any():
            links = np.searchsorted(free, self.family["link"][free_links])
            rows[links] += weights.of_lines(self.topology.links[free_links])
        rows -= free[:, None] == self.family["overload"][limits.element]
        return (rows * (np.abs(rows) > _NOISE)).T

    def _move_to(self, x: Floats) -> Limits:
        """Take a solution, and give the limits that it breaks."""
        if self._loading is None or not np.array_equal(x, self.x):
            self.x, flow_mw = x, self.topology.flows(self._injections(x))
            flow_mw[self.topology.links] = self.value("link")
            self._loading = self.security.loading(flow_mw)
        return self.loading.broken(self.value("overload") + SECURE_MW / 10)

    def _injections(self, x: Floats) -> Floats:
        terms, count = self._balances, self.topology.node_count
        return self.injection_mw + np.bincount(terms.row, terms.value * x[terms.column], count)[:count]

    def _by_variable(self, terms: Terms) -> Floats:
        values = np.zeros(len(self.x))
        for name, coefficients in terms.items():
            values[self.family[name]] = coefficients
        return values
