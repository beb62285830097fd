"""Limits on a zone's net position: what it sells less what it buys."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from market_core.arrays import Flags, Floats
from market_core.network.limit import Limit, NetworkInput, NetworkSolution, Report
from market_core.network.model import NetworkModel
from market_core.network.zones import ZoneMap


@dataclass(frozen=True)
class NetPositionLimits(Limit):
    """For each zone and period that has one:

        net position:  -max_import_mw <= fixed export + all that it sends into the network <= max_export_mw

    Where it binds, the network's price for the zone is the zone's own plus the shadow price.
    """

    name = "net position limits"

    zone_map: ZoneMap
    # By (period, zone). A limit that is not given is NaN.
    max_export_mw: Floats
    max_import_mw: Floats
    export_mw: Floats

    @classmethod
    def read(cls, given: NetworkInput) -> Self | None:
        """Read `net_position_limits`."""
        zone_map, table = given.zone_map, given.tables["net_position_limits"]
        if not len(table):
            return None
        cell = zone_map.known_cells(table, given.warnings)
        limits = np.full((2, zone_map.cell_count), np.nan)
        for limit_mw, column in zip(limits, ("max_export_mw", "max_import_mw"), strict=True):
            limit_mw[cell[cell >= 0]] = table.volumes(column, np.nan, -np.inf)[cell >= 0]
        max_export_mw, max_import_mw = limits.reshape(2, *zone_map.shape)
        return None if np.isnan(limits).all() else cls(zone_map, max_export_mw, max_import_mw, given.export_mw)

    @property
    def _limited(self) -> Flags:
        return ~(np.isnan(self.max_export_mw) & np.isnan(self.max_import_mw))

    def define(self, model: NetworkModel) -> None:
        """Add the constraints `net position`. They sum the exports of all other limits, so they come last."""
        limited = self._limited
        period, zone = np.nonzero(limited)
        least_mw = -np.nan_to_num(self.max_import_mw, nan=np.inf) - self.export_mw
        most_mw = np.nan_to_num(self.max_export_mw, nan=np.inf) - self.export_mw
        of_cell = np.full(self.zone_map.cell_count, -1)
        of_cell[limited.ravel()] = model.add_limits(
            "net position",
            period,
            least_mw[limited],
            most_mw[limited],
            lambda place: f"the net position limit of zone {self.zone_map.zones[zone[place]]}",
        )
        exports = model.exports.where(limited.ravel()[model.exports.row])
        model.put(of_cell[exports.row], exports.variable, exports.coefficient)

    def report(self, solution: NetworkSolution) -> Report:
        """Give the limits and their shadow prices."""
        shadow_price = np.zeros(self.zone_map.shape)
        shadow_price[self._limited] = solution.shadow_price("net position")
        limits = {"max_export_mw": self.max_export_mw, "max_import_mw": self.max_import_mw}
        return Report(by_zone={**limits, "shadow_price": shadow_price}, zones=self._limited)
