"""Merged bidding zones. Flows on the borders that they ignore fit their capacity wherever the net positions allow."""

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Floats
from market_core.dam.dispatch import PROGRAMME_TOLERANCE_MW
from market_core.kernel.clearing import Borders, route
from market_core.network.network import Network
from market_core.network.zones import ZoneGroups, ZoneMap
from market_core.solvers.programme import Programme
from market_core.tables.labels import decode
from schemas.errors import MarketError


def merge_zones(network: Network, groups: ZoneGroups, warnings: list[str]) -> tuple[Network, pa.Array]:
    """Give the network with each group as one bidding zone, and the bidding zone of each zone."""
    if not groups:
        return network, network.zone_map.zone_names
    names, group, notes = network.zone_map.grouped(groups, "dam.merge_zones")
    warnings += notes
    merged = network.merged(group, warnings)
    require_connected(network.zone_map, groups, merged.ignored)
    return merged, decode(names, group)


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


def fit_flows(borders: Borders, ignored: Flags, flow_mw: Floats) -> Floats:
    """Carry the same net positions with the least total overload of ignored borders, and then the least squares.

    The programme minimises `over` - `under`, the flow beyond each limit, subject to

        balance:  a zone's `flow` + `over` + `under`, out less in, = its outflow as it is
    """
    outflow_mw = borders.outflow_mw(flow_mw)
    fitted = route(borders, outflow_mw, PROGRAMME_TOLERANCE_MW)
    if fitted.feasible:
        return fitted.flow_mw
    programme = Programme()
    balance = programme.add_constraints(
        "balance", outflow_mw - PROGRAMME_TOLERANCE_MW / 100, outflow_mw + PROGRAMME_TOLERANCE_MW / 100
    )
    beyond = np.broadcast_to(np.where(ignored, np.inf, 0.0), flow_mw.shape)
    parts: dict[str, tuple[Floats | float, Floats | float, float]] = {
        "flow": (borders.least_mw, borders.most_mw, 0.0),
        "over": (0.0, beyond, 1.0),
        "under": (-beyond, 0.0, -1.0),
    }
    for name, (low, high, cost) in parts.items():
        columns = programme.add_variables(name, low, high, cost)
        programme.put(balance[:, borders.ends], columns[..., None], [1.0, -1.0])
    solver = programme.solver()
    solver.resolve()
    # The duals are whole numbers, and they mark the borders that every least overload fills or overloads.
    potential = solver.dual("balance")
    pull = np.rint(potential[:, borders.ends[:, 0]] - potential[:, borders.ends[:, 1]])
    least_mw = np.where(pull > 0, borders.most_mw, np.where((pull < 0) & ignored, -np.inf, borders.least_mw))
    most_mw = np.where(pull < 0, borders.least_mw, np.where((pull > 0) & ignored, np.inf, borders.most_mw))
    fitted = route(borders.within(least_mw, most_mw), outflow_mw, PROGRAMME_TOLERANCE_MW)
    if not fitted.feasible:
        raise ArithmeticError("the kernel cannot repeat the least overload")
    return fitted.flow_mw
