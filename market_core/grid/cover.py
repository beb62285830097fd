"""BM(D) on the grid: cover the most need without adding to any overload."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Floats, Ints, sum_by, tidy_mw
from market_core.grid import aims
from market_core.grid.aims import COVER, PeriodMoves
from market_core.grid.choices import NO_NODE, Choices, GridOffers, Transfers
from market_core.grid.day import GridDay
from market_core.grid.exchanges import route_over
from market_core.grid.frames import ConstraintGrid, ImbalanceGrid
from market_core.grid.model import MOST_NAMES
from market_core.grid.records import Records, angles, overload_mw
from market_core.grid.security import SECURE_MW, Limits, Security
from market_core.tables.labels import as_text, equals, places
from market_core.wording import describe_periods, list_some
from schemas.errors import SettingsError


class GridCover:
    """The grid through BM(D). It starts as BM(D-1) left it, and each call of `cover` moves it on."""

    def __init__(self, on_grid: GridDay, before: ConstraintGrid, regulation_zone: Ints) -> None:
        self.on_grid, self.grid = on_grid, on_grid.grid
        grid, shape = self.grid, (len(self.grid.periods), len(self.grid.nodes))
        if (len(before.nodes), len(before.line_flows)) != (np.prod(shape), grid.in_service.sum()):
            raise SettingsError("BM(D-1) ran on another grid. Give resolve_constraints the same tables.")
        self._before, self._no_choices = before, on_grid.no_choices(regulation_zone)
        group, zone_map = self._no_choices.regulation_zone, on_grid.day.zone_map
        self._concerned = np.isin(group, group[grid.nodes.in_grid])  # zones whose regulation zone has nodes
        self._merged = np.bincount(group)[group] > 1
        self._inner = zone_map.inside(group) & self._concerned[zone_map.ends[:, 0]]  # borders inside those
        self._injection_mw, self._flow_mw = np.zeros(shape), np.zeros(grid.in_service.shape)
        self._nodes = self._at(before.nodes), places(before.nodes["node"], grid.nodes.names)
        self._lines = self._at(before.line_flows), places(before.line_flows["line"], grid.lines)
        self._injection_mw[self._nodes] = before.nodes["injection_mw"].to_numpy()
        self._flow_mw[self._lines] = before.line_flows["bm_d1_flow_mw"].to_numpy()
        self._first_flow_mw = self._flow_mw.copy()
        self._moved: dict[int, tuple[Floats, Floats, Floats]] = {}  # by period: flows, overloads and angles
        self._blocked: dict[int, set[int]] = defaultdict(set)  # by element: the periods in which it holds need back
        self._unplaced: list[str] = []

    def _at(self, frame: pd.DataFrame) -> Ints:
        return np.searchsorted(self.grid.periods, frame["period"].to_numpy())

    def cover(
        self, offers: pd.DataFrame, need_mw: Floats, border_mw: Floats, by_merit: tuple[Floats, Floats, Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """Correct a cover that was found without the grid, in the regulation zones that have nodes.

        Args:
            offers: The table of offers, each in a direction that some zone of its regulation zone needs.
            need_mw: The need of each cell.
            border_mw: The net flow of each (period, border) so far.
            by_merit: What the merit order took of each offer, what it left of each cell's need, and its net flows.

        Returns:
            Those three, corrected.
        """
        on_grid, zone_map, concerned = self.on_grid, self.on_grid.day.zone_map, self._concerned
        placed = on_grid.place_offers(offers, concerned, held_to_zone_price=False)
        self._note_unplaced(offers, placed.of_day)
        taken_mw, unresolved_mw, flow_mw = (values.copy() for values in by_merit)
        needs_mw, left_mw = on_grid.by_zone(need_mw) * concerned, on_grid.by_zone(unresolved_mw)
        watched, periods = Limits.none(), zone_map.period_places(self.grid.periods)
        for at in np.flatnonzero(needs_mw.any(axis=1)).tolist():
            rows, security, period = placed.rows[at], self.grid.security(at), periods[at]
            choices = replace(self._no_choices, need_mw=needs_mw[at], offers=placed.of_day[rows])
            allowed_mw = security.loading(self._first_flow_mw[at]).overload_mw
            start_mw = self._injection_mw[at] - self.grid.unbalanced_mw(security.topology, self._injection_mw[at])
            # The merit order's answer is the best if the grid allows it, unless borders had a say in it.
            tried_mw = start_mw + self._change_mw(choices, taken_mw[rows], (needs_mw[at] - left_mw[at]) * concerned)
            final = self._flows(security, tried_mw, allowed_mw)
            broken = final.loading.broken(allowed_mw + SECURE_MW)
            unbalanced_mw = np.abs(final.injection_mw - tried_mw).sum()
            if len(broken) or unbalanced_mw > SECURE_MW or needs_mw[at, self._merged].any():
                start = PeriodMoves(start_mw, security.loading(self._flow_mw[at]))
                choices = replace(choices, transfers=self._transfers(period, border_mw[period]))
                watched = broken + security.applying(watched).without(broken)
                final = aims.cover(security, start, choices, allowed_mw, watched)
                taken_mw[rows], watched = tidy_mw(final.taken_mw, TOLERANCE_MW), final.binding
                for element in final.duals[COVER].limits.element.tolist() if COVER in final.duals else ():
                    self._blocked[element].add(self.grid.periods[at])
                left_mw[at, concerned] = tidy_mw(needs_mw[at] - final.covered_mw, TOLERANCE_MW)[concerned]
                flow_mw[period, self._inner] = (border_mw[period] + self._added_flows(start, final))[self._inner]
            self._injection_mw[at], self._flow_mw[at] = final.injection_mw, final.loading.line_mw
            self._moved[at] = final.loading.flow_mw, overload_mw(final.loading), angles(final)
        unresolved_mw.reshape(zone_map.shape)[periods] = left_mw[:, : len(zone_map.zones)]
        return taken_mw, unresolved_mw, tidy_mw(flow_mw, TOLERANCE_MW)

    def _note_unplaced(self, offers: pd.DataFrame, located: GridOffers) -> None:
        submitted = equals(offers["source"], "submitted")
        unit, zone, node = as_text(offers["unit"]).filter(submitted), located.zone[submitted], located.node[submitted]
        self._unplaced += self.on_grid.describe_unplaced("submitted offers", unit, zone, node)

    def _change_mw(self, choices: Choices, taken_mw: Floats, covered_mw: Floats) -> Floats:
        """Give what offers and covered need add to each node's injection."""
        offers, rise_mw = choices.offers, choices.offers.sign * taken_mw
        placed = offers.node != NO_NODE
        spread_mw = sum_by(offers.zone[~placed], rise_mw[~placed], len(covered_mw)) - covered_mw
        return sum_by(offers.node[placed], rise_mw[placed], len(self.grid.nodes)) + choices.spread @ spread_mw

    def _flows(self, security: Security, injection_mw: Floats, allowed_mw: Floats) -> PeriodMoves:
        balanced_mw = injection_mw - self.grid.unbalanced_mw(security.topology, injection_mw)
        return aims.steer_links(security, balanced_mw, self._no_choices, allowed_mw)

    def _transfers(self, period: int, flow_mw: Floats) -> Transfers:
        """Give the room on the inner borders that no line crosses."""
        borders, usable = self.on_grid.day.zone_map.borders, self._inner & ~self.on_grid.crossed
        least_mw = np.minimum(borders.least_mw[period] - flow_mw, 0)
        most_mw = np.maximum(borders.most_mw[period] - flow_mw, 0)
        return Transfers(borders.ends[usable, 0], borders.ends[usable, 1], least_mw[usable], most_mw[usable])

    def _added_flows(self, start: PeriodMoves, final: PeriodMoves) -> Floats:
        """Give what a cover adds to the net flow of each border."""
        zone_map, nodes, crossed = self.on_grid.day.zone_map, self.grid.nodes, self.on_grid.crossed
        export_mw = sum_by(nodes.zone, final.injection_mw - start.injection_mw, len(nodes.zones))
        added_mw = route_over(zone_map, self._inner & crossed, export_mw[: len(zone_map.zones)])
        added_mw[self._inner & ~crossed] = final.transfer_mw
        return added_mw

    @property
    def held_need_back(self) -> bool:
        """Whether a limit kept some need from being covered."""
        return bool(self._blocked)

    @property
    def warnings(self) -> list[str]:
        """Say which offers had no node, and which limits kept need from being covered."""
        if not self._blocked:
            return self._unplaced
        names = [self.grid.name_element(element) for element in sorted(self._blocked)]
        periods = describe_periods(np.array(list(set().union(*self._blocked.values()))))
        return [
            *self._unplaced,
            f"The grid kept BM(D) from covering all need in {periods}: more would add to the overload of "
            f"{list_some(names, MOST_NAMES)}.",
        ]

    def frames(self) -> ImbalanceGrid:
        """Make the tables. A period with no need stays as BM(D-1) left it."""
        grid, before = self.grid, self._before
        at, section = self._at(before.section_flows), places(before.section_flows["section"], grid.sections)
        angle = np.zeros(self._injection_mw.shape)
        angle[self._nodes] = before.nodes["angle"].to_numpy()
        nodes = Records("bm_d_nodes", {"node": grid.nodes.names})
        for place, period in enumerate(grid.periods):
            moved_angle = self._moved[place][2] if place in self._moved else angle[place]
            node = np.arange(len(grid.nodes))
            nodes.add(period=period, node=node, injection_mw=self._injection_mw[place], angle=moved_angle)
        return ImbalanceGrid(
            self._extended(before.line_flows, *self._lines),
            self._extended(before.section_flows, at, len(grid.lines) + section),
            nodes.frame(),
        )

    def _extended(self, frame: pd.DataFrame, at: Ints, element: Ints) -> pd.DataFrame:
        flow_mw, left_mw = frame["bm_d1_flow_mw"].to_numpy().copy(), frame["overload_mw"].to_numpy().copy()
        for place, (moved_mw, overloads_mw, _) in self._moved.items():
            rows = at == place
            flow_mw[rows], left_mw[rows] = moved_mw[element[rows]], overloads_mw[element[rows]]
        return frame.assign(bm_d_flow_mw=tidy_mw(flow_mw), bm_d_overload_mw=tidy_mw(left_mw))
