"""The programme behind every move on the grid, for one period.

Variables, in MW:

    taken       of each offer, from 0 to its volume; x = taken for an up offer, and -taken for a down offer
    link        the flow of each controllable link
    covered     of each zone's need
    transfer    over each border that no line crosses, inside a regulation zone
    spread      what each zone adds over its nodes, by load share
    export, import   the rise and the fall of each regulation zone's net position
    overload    of each line and section
    angle       the change in each node's angle

Constraints:

    node balance     injection + x at the node + its share of spread + links in - links out = flows out
    zone spread      x with no node - covered + transfers in - transfers out = spread
    net position     x - covered = export - import, over each regulation zone
    limit            direction x flow, after a trip or none, <= limit + overload
"""

import numpy as np

from market_core.arrays import Floats, Ints
from market_core.grid.choices import NO_NODE, Choices
from market_core.grid.security import Limits, Security
from market_core.grid.topology import Topology
from market_core.solvers.programme import Programme


def add_variables(programme: Programme, security: Security, choices: Choices) -> None:
    """Add every family of variables, the angles last."""
    add, regulation_zones = programme.add_variables, choices.regulation_zone.max() + 1
    has_nodes = np.diff(choices.spread.indptr) > 0
    add("taken", 0.0, choices.offers.volume_mw)
    add("link", np.full(len(security.topology.links), -np.inf), np.inf)
    add("covered", np.minimum(choices.need_mw, 0), np.maximum(choices.need_mw, 0))
    add("transfer", choices.transfers.least_mw, choices.transfers.most_mw)
    add("spread", np.where(has_nodes, -np.inf, 0.0), np.where(has_nodes, np.inf, 0.0))
    add("export", np.zeros(regulation_zones), np.inf)
    add("import", np.zeros(regulation_zones), np.inf)
    add("overload", np.zeros(len(security.max_mw)), np.inf)
    add("angle", np.full(len(security.topology.angled), -np.inf), np.inf)


def add_balances(programme: Programme, topology: Topology, injection_mw: Floats, choices: Choices) -> None:
    """Add `node balance`, `zone spread` and `net position`, in that order."""
    family = programme.variables
    offers, placed = choices.offers, choices.offers.node != NO_NODE

    # The starting flows carry every injection but each island's surplus, which is left at its reference.
    lacking_mw = np.zeros(topology.node_count)
    lacking_mw[topology.references] = -np.bincount(topology.island, injection_mw)
    node = programme.add_constraints("node balance", lacking_mw, lacking_mw)
    shares, outflow = choices.spread, topology.outflow_by_angle
    programme.put(node[offers.node[placed]], family["taken"][placed], offers.sign[placed])
    programme.put(node[shares.indices], np.repeat(family["spread"], np.diff(shares.indptr)), shares.data)
    programme.put(node[topology.end[topology.links]], family["link"])
    programme.put(node[topology.start[topology.links]], family["link"], -1.0)
    programme.put(node[outflow.row], family["angle"][outflow.col], -outflow.data)

    zone = programme.add_constraints("zone spread", np.zeros(len(choices.need_mw)), 0.0)
    programme.put(zone[offers.zone[~placed]], family["taken"][~placed], offers.sign[~placed])
    programme.put(zone, [family["covered"], family["spread"]], -1.0)
    programme.put(zone[choices.transfers.end], family["transfer"])
    programme.put(zone[choices.transfers.start], family["transfer"], -1.0)

    position = programme.add_constraints("net position", np.zeros(len(family["export"])), 0.0)
    programme.put(position[choices.regulation_zone[offers.zone]], family["taken"], offers.sign)
    programme.put(position[choices.regulation_zone], family["covered"], -1.0)
    programme.put(position, [family["export"], family["import"]], [[-1.0], [1.0]])


def add_limits(programme: Programme, security: Security, start_mw: Floats, limits: Limits) -> Ints:
    """Add some of the family `limit`, and give their numbers. `start_mw` are the flows with nothing moved."""
    family, topology, weights = programme.variables, security.topology, security.weights(limits)
    rows = programme.add_constraints("limit", -np.inf, security.limit_mw(limits) - weights @ start_mw)
    row, angle, value = topology.by_angle(weights)
    programme.put(rows[row], family["angle"][angle], value)
    if len(topology.links):
        programme.put(rows, family["link"][:, None], weights.of_lines(topology.links))
    programme.put(rows, family["overload"][limits.element], -1.0)
    return rows
