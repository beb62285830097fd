"""How the market's borders and the grid's lines meet: what each zone exports over lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, tidy_mw
from market_core.grid.day import GridDay
from market_core.grid.security import SECURE_MW
from market_core.kernel.clearing import Borders
from market_core.network.zones import ZoneMap
from market_core.tables.rows import InputRows
from market_core.wording import describe_mw


@dataclass(frozen=True)
class Exchanges:
    """Figures are by period, and then by border of the market or by zone of the grid."""

    on_grid: GridDay

    @cached_property
    def dam_flow_mw(self) -> Floats:
        """The DAM's net flow over each border."""
        return self.on_grid.day.net_flow_mw(self.on_grid.day.dam.flows)

    @cached_property
    def _group(self) -> Ints:
        """Each zone's group of zones that lines join."""
        return csgraph.connected_components(self.on_grid.grid.joined, directed=False)[1]

    def _over_lines_mw(self, flow_mw: Floats) -> Floats:
        return self.on_grid.by_zone(self.on_grid.day.zone_map.borders.outflow_mw(flow_mw * self.on_grid.crossed))

    @cached_property
    def _flow_based_mw(self) -> tuple[Floats, Floats]:
        """Flow-based exports over the lines, and what is left of them: that goes to zones that no line reaches."""
        day, on_grid = self.on_grid.day, self.on_grid
        if not len(day.dam.net_positions):
            return on_grid.by_zone(np.zeros(day.zone_map.cell_count)), np.zeros((1, len(self._group)))
        members = day.dam.net_positions[day.dam.net_positions["region"].notna()]
        export_mw = on_grid.by_zone(day.by_cell(members, "region_export_mw"))
        is_member = on_grid.by_zone(day.by_cell(members.assign(member=1.0), "member"))
        together = self._group[:, None] == self._group
        beyond_mw = is_member * (export_mw @ together) / np.maximum(is_member @ together, 1)
        return export_mw - beyond_mw, beyond_mw

    @cached_property
    def dam_export_mw(self) -> Floats:
        """Each zone's export over lines, by DAM flows, contracts, nominated awards and flow-based exports."""
        zone_map, flows = self.on_grid.day.zone_map, InputRows("dam_flows", self.on_grid.day.dam.flows)
        contracted_mw = zone_map.by_direction(flows, flows.numbers("contracted_mw", 0.0))
        scheduled_mw = self.dam_flow_mw + contracted_mw[..., 0] - contracted_mw[..., 1]
        return self._over_lines_mw(scheduled_mw) + self._flow_based_mw[0]

    @property
    def warnings(self) -> list[str]:
        """Say where a flow-based region reaches beyond the grid."""
        most_mw = np.abs(self._flow_based_mw[1]).max(axis=0) * self.on_grid.grid.joined.any(axis=0)
        return [
            f"Zone {self.on_grid.grid.nodes.zones[zone]} is in a flow-based region that the lines cover only in part. "
            f"Its equal share of the exchange with the rest, up to {describe_mw(most_mw[zone])}, is spread as load."
            for zone in np.flatnonzero(most_mw > SECURE_MW)
        ]

    def open_borders(self) -> tuple[Borders, Floats]:
        """Give the limits of step 3 and the DAM's flows: zones that lines join have a border with no limit.

        The market's own borders come first.
        """
        zone_map, joined = self.on_grid.day.zone_map, np.triu(self.on_grid.grid.joined)
        joined[*zone_map.ends.T] = False
        more = np.argwhere(joined[: len(zone_map.zones), : len(zone_map.zones)])
        limits, added = zone_map.borders.opened(self.on_grid.crossed), ((0, 0), (0, len(more)))
        least_mw = np.pad(limits.least_mw, added, constant_values=-np.inf)
        most_mw = np.pad(limits.most_mw, added, constant_values=np.inf)
        ends = np.vstack([zone_map.ends, more])
        return Borders(limits.zone_count, ends, least_mw, most_mw), np.pad(self.dam_flow_mw, added)

    def off_grid_flows(self, change_mw: Floats, routed_mw: Floats) -> Floats:
        """Give the flows after step 3 on the borders that no line crosses, and the DAM's on the others.

        They stay as the DAM left them if they fit and the lines can carry the change in net positions.
        """
        limits, crossed = self.on_grid.day.zone_map.borders, self.on_grid.crossed
        fit = crossed | ((self.dam_flow_mw >= limits.least_mw) & (self.dam_flow_mw <= limits.most_mw))
        by_lines = np.abs(change_mw @ (self._group[:, None] == self._group)) <= TOLERANCE_MW
        stays = crossed | (fit.all(axis=1) & by_lines.all(axis=1))[:, None]
        return np.where(stays, self.dam_flow_mw, routed_mw[:, : len(crossed)])

    def export_mw(self, change_mw: Floats, off_grid_mw: Floats) -> Floats:
        """Give each zone's export over lines, after a change in its net position."""
        by_borders_mw = self.on_grid.day.zone_map.borders.outflow_mw(off_grid_mw - self.dam_flow_mw)
        return self.dam_export_mw + change_mw - self.on_grid.by_zone(by_borders_mw)

    def border_flows(self, export_mw: Floats, off_grid_mw: Floats) -> tuple[Floats, Floats]:
        """Give every border's flow, and by cell the change in export that lines carry where there is no border."""
        zone_map = self.on_grid.day.zone_map
        change_mw = (export_mw - self.dam_export_mw)[:, : len(zone_map.zones)]
        added_mw = route_over(zone_map, self.on_grid.crossed, change_mw)
        left_mw = change_mw - zone_map.borders.outflow_mw(added_mw)
        return tidy_mw(off_grid_mw + added_mw, TOLERANCE_MW), tidy_mw(left_mw, TOLERANCE_MW).ravel()


def route_over(zone_map: ZoneMap, usable: Flags, export_mw: Floats) -> Floats:
    """Give the flows on some borders, least in squares, that come nearest to carrying the zones' exports."""
    outflow = np.zeros((len(usable), len(zone_map.zones)))
    outflow[np.flatnonzero(usable)[:, None], zone_map.ends[usable]] = 1.0, -1.0
    return export_mw @ np.linalg.pinv(outflow, rcond=1e-10) * usable
