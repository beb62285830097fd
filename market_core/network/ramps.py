"""Ramps: limits on the change of a border's net flow from one period to the next (rules, section 4)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from market_core.arrays import Floats, Ints, any_along
from market_core.network.limit import FLOW, Limit, NetworkInput, NetworkSolution, Report
from market_core.network.model import NetworkModel
from market_core.network.zones import ZoneMap, both_directions
from schemas.errors import MarketError


@dataclass(frozen=True)
class Ramps(Limit):
    """For each border and period that has one:

        ramp:  -(the ramp back) <= flow(t) - flow(t - 1) <= the ramp along

    The flow before period 1 is `previous_flow_mw`. Without it period 1 is free, as is one that follows an empty period.
    """

    name = "ramps"
    only_ties_periods = True

    zone_map: ZoneMap
    ramp_mw: Floats  # by (period, border, direction); infinite where there is no limit
    previous_mw: Floats  # by border

    @classmethod
    def read(cls, given: NetworkInput) -> Self | None:
        """Read `ramp_mw` and `previous_flow_mw` of `capacities`."""
        zone_map, capacities = given.zone_map, given.tables["capacities"]
        if not any(given.has_values("capacities", column) for column in ("ramp_mw", "previous_flow_mw")):
            return None
        ramp_mw = zone_map.arrange(capacities, capacities.volumes("ramp_mw", np.inf), np.inf)
        along_mw, back_mw = zone_map.arrange(capacities, capacities.volumes("previous_flow_mw", np.nan, -np.inf))[0].T
        previous_mw = np.where(np.isnan(along_mw) | (back_mw > 0), -back_mw, along_mw)
        follows = np.diff(zone_map.periods, prepend=0) == 1
        ramp_mw[~follows] = np.inf
        ramp_mw[0, np.isnan(previous_mw)] = np.inf
        given.warnings.extend(
            f"Border {zone_map.border_name(border)} has no ramp into period 1, so its previous_flow_mw has no effect."
            for border in np.flatnonzero(~np.isnan(previous_mw) & np.isinf(ramp_mw[0]).all(axis=1) & follows[0])
        )
        return cls(zone_map, ramp_mw, np.nan_to_num(previous_mw)) if np.isfinite(ramp_mw).any() else None

    def merged(self, group: Ints, warnings: list[str]) -> Self | None:
        """No ramp applies inside a merged bidding zone."""
        ramp_mw = np.where(self.zone_map.inside(group)[:, None], np.inf, self.ramp_mw)
        return replace(self, ramp_mw=ramp_mw) if np.isfinite(ramp_mw).any() else None

    @property
    def _limited(self) -> tuple[Ints, ...]:
        """The period and the border of each constraint."""
        return np.nonzero(np.isfinite(self.ramp_mw).any(axis=2))

    def define(self, model: NetworkModel) -> None:
        """Add the constraints `ramp`."""
        self._require_reachable(model)
        flow, (period, border) = model.variables.named[FLOW], self._limited
        rise_mw, fall_mw = self.ramp_mw[period, border].T
        later = period > 0
        start_mw = np.where(later, 0.0, self.previous_mw[border])
        ramps = model.add_limits(
            "ramp",
            period,
            start_mw - fall_mw,
            start_mw + rise_mw,
            lambda place: f"the ramp of border {self.zone_map.border_name(border[place])}",
        )
        model.put(ramps, flow[period, border])
        model.put(ramps[later], flow[period[later] - 1, border[later]], -1.0)
        model.tie_periods(flow[:, any_along(np.isfinite(self.ramp_mw), (0, 2))])

    def report(self, solution: NetworkSolution) -> Report:
        """Give `ramp_mw` and `ramp_price`."""
        price = np.zeros(self.ramp_mw.shape[:2])
        price[self._limited] = solution.shadow_price("ramp")
        ramp_mw = np.where(np.isfinite(self.ramp_mw), self.ramp_mw, np.nan)
        return Report(by_border={"ramp_mw": ramp_mw, "ramp_price": both_directions(price)})

    def _require_reachable(self, model: NetworkModel) -> None:
        """Follow the least and the most that each flow can reach, and refuse a day on which they cross."""
        least_mw = most_mw = self.previous_mw
        for period, flows in enumerate(model.variables.named[FLOW]):
            least_mw = np.maximum(model.variables.low[flows], least_mw - self.ramp_mw[period, :, 1])
            most_mw = np.minimum(model.variables.high[flows], most_mw + self.ramp_mw[period, :, 0])
            for border in np.flatnonzero(least_mw > most_mw + 1e-9):
                causes = "the capacities or previous_flow_mw" if np.isfinite(self.ramp_mw[0, border]).any() else ""
                raise MarketError(
                    f"Border {self.zone_map.border_name(border)}, period {self.zone_map.periods[period]}: its ramps "
                    "keep the flow from reaching what its capacities and contracts force. "
                    f"Raise ramp_mw, or correct {causes or 'the capacities'}."
                )
