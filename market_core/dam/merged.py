"""Flows on the borders that a merged bidding zone ignores: they fit their capacity wherever the net positions allow."""

import numpy as np

from market_core.arrays import Flags, Floats
from market_core.dam.dispatch import PROGRAMME_TOLERANCE_MW
from market_core.kernel.clearing import Borders, route
from market_core.network.zones import ZoneGroups, ZoneMap
from market_core.solvers.programme import Programme
from schemas.errors import MarketError


def require_connected(zone_map: ZoneMap, groups: ZoneGroups, inside: Flags) -> None:
    """Refuse a group whose own borders do not join all its zones."""
    area = zone_map.borders.areas(inside)[:1].ravel()
    for name, zones in groups.items():
        members = [zone for zone in zones if zone in zone_map.zones] if len(area) else []
        apart = [zone for zone in members if area[zone_map.zones.index(zone)] != area[zone_map.zones.index(members[0])]]
        if apart:
            raise MarketError(
                f"dam.merge_zones: group '{name}' is not connected: no chain of its borders joins {members[0]} "
                f"and {apart[0]}. Add the border to `capacities`, or change the group."
            )


def fit_flows(network: Borders, ignored: Flags, flow_mw: Floats) -> Floats:
    """Carry the same net positions with the least total overload of ignored borders, and then the least squares."""
    outflow_mw = network.outflow_mw(flow_mw)
    fitted = route(network, outflow_mw, PROGRAMME_TOLERANCE_MW)
    if fitted.feasible:
        return fitted.flow_mw
    programme = Programme()
    balance = programme.add_rows(outflow_mw - PROGRAMME_TOLERANCE_MW / 100, outflow_mw + PROGRAMME_TOLERANCE_MW / 100)
    beyond = np.broadcast_to(np.where(ignored, np.inf, 0.0), flow_mw.shape)
    for low, high, cost in ((network.least_mw, network.most_mw, 0.0), (0.0, beyond, 1.0), (-beyond, 0.0, -1.0)):
        columns = programme.add_columns(low, high, cost)
        programme.put(balance[:, network.ends], columns[..., None], [1.0, -1.0])
    solver = programme.solver()
    solver.resolve()
    # The duals are whole numbers, and they mark the borders that every least overload fills or overloads.
    potential = solver.duals()[balance]
    pull = np.rint(potential[:, network.ends[:, 0]] - potential[:, network.ends[:, 1]])
    least_mw = np.where(pull > 0, network.most_mw, np.where((pull < 0) & ignored, -np.inf, network.least_mw))
    most_mw = np.where(pull < 0, network.least_mw, np.where((pull > 0) & ignored, np.inf, network.most_mw))
    fitted = route(network.within(least_mw, most_mw), outflow_mw, PROGRAMME_TOLERANCE_MW)
    if not fitted.feasible:
        raise ArithmeticError("the kernel cannot repeat the least overload")
    return fitted.flow_mw
