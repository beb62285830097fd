"""Step 3 of BM(D-1): bring net positions within the borders (rules, section 7)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, any_along, sum_by
from market_core.balancing.merit_order import MayStayUnresolved, cover_with_least_volume, take_in_merit_order
from market_core.balancing.offers import goes_up, signed_mw, taken_part
from market_core.balancing.schedule import Schedule
from market_core.kernel.clearing import Borders, route

FIT_TOLERANCE_MW = 1e-5


@dataclass(frozen=True)
class BorderFlows:
    """The limits that BM(D-1) must keep, and the DAM's net flows by (period, border)."""

    limits: Borders
    dam_flow_mw: Floats

    def outflow_mw(self, schedule: Schedule, unresolved_mw: Floats) -> Floats:
        """Give what each (period, zone) must send over its borders. What is unresolved needs no border."""
        change_mw = schedule.day.total_by_cell(schedule.rise_mw(schedule.day.accepted_mw)) + unresolved_mw
        return self.limits.outflow_mw(self.dam_flow_mw) + change_mw.reshape(self.limits.shape)

    def flow_mw(self, schedule: Schedule, unresolved_mw: Floats) -> Floats:
        """Give the flows that carry a schedule: the DAM's where they still do, else those of least squares."""
        limits, outflow_mw = self.limits, self.outflow_mw(schedule, unresolved_mw)
        same_positions = np.abs(outflow_mw - limits.outflow_mw(self.dam_flow_mw)) <= TOLERANCE_MW
        within_limits = (self.dam_flow_mw >= limits.least_mw) & (self.dam_flow_mw <= limits.most_mw)
        keeps_dam_flows = np.asarray(same_positions.all(axis=1) & within_limits.all(axis=1))
        if keeps_dam_flows.all():
            return self.dam_flow_mw
        routed = route(limits, outflow_mw, FIT_TOLERANCE_MW)
        if not routed.feasible:
            raise ArithmeticError("the net positions do not fit the borders after their relief")
        return np.where(keeps_dam_flows[:, None], self.dam_flow_mw, routed.flow_mw)


def relieve_borders(
    schedule: Schedule, unresolved_mw: Floats, flows: BorderFlows, merged: Flags
) -> tuple[Schedule, Floats]:
    """Move the least volume that makes the net positions fit, in merit order.

    Args:
        schedule: The schedule after mandatory volume is loaded and room is made for it.
        unresolved_mw: By cell, what those steps left unresolved.
        flows: The limits and the DAM's flows.
        merged: The borders inside a merged bidding or regulation zone. What no offer can relieve falls first on the
            zones at their ends.

    Returns:
        The schedule and the unresolved volume after relief.
    """
    zone_map, outflow_mw = schedule.day.zone_map, flows.outflow_mw(schedule, unresolved_mw)
    overloaded_periods = any_along(route(flows.limits, outflow_mw, FIT_TOLERANCE_MW / 10).shortfall_mw != 0, 1)
    if not overloaded_periods.any():
        return schedule, unresolved_mw

    def in_every_zone(by_period: np.ndarray) -> np.ndarray:
        return by_period.repeat(len(zone_map.zones))

    forced_mw = np.maximum(-zone_map.capacity_mw, 0).sum(axis=(1, 2))
    ample_mw = in_every_zone(np.ceil(np.abs(outflow_mw).sum(axis=1) + forced_mw) * overloaded_periods)
    at_merged_border = np.tile(np.isin(np.arange(len(zone_map.zones)), zone_map.ends[merged]), len(zone_map.periods))
    offers = schedule.offers(up=in_every_zone(overloaded_periods), down=in_every_zone(overloaded_periods))
    slack = MayStayUnresolved(short_mw=ample_mw, surplus_mw=ample_mw, first=at_merged_border)
    cover = cover_with_least_volume(offers, -outflow_mw.ravel(), flows.limits, slack)

    wanted = taken_part(offers, cover.taken_mw)
    paired_mw = _in_pairs(wanted)
    unpaired_mw = signed_mw(wanted, wanted["volume_mw"].to_numpy() - paired_mw)
    left_mw = cover.unresolved_mw + sum_by(wanted["cell"].to_numpy(), unpaired_mw, zone_map.cell_count)
    return schedule.take(wanted, paired_mw), unresolved_mw + np.where(np.abs(left_mw) > TOLERANCE_MW, left_mw, 0.0)


def _in_pairs(wanted: pd.DataFrame) -> Floats:
    """Relief takes up and down volume together, so keep only the best of a period's direction that has more."""
    period, is_up, volume_mw = wanted["period"].to_numpy(), goes_up(wanted), wanted["volume_mw"].to_numpy()
    count = period.max(initial=0) + 1
    pairs_mw = np.minimum(sum_by(period, volume_mw * is_up, count), sum_by(period, volume_mw * ~is_up, count))
    return take_in_merit_order(wanted, period + count * is_up, np.tile(pairs_mw, 2))
