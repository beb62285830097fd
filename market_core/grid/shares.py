"""How much of a flow each node's power causes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from market_core.grid.model import Nodes, read_grid
from market_core.grid.trips import Trips
from market_core.grid.weights import Weights
from market_core.tables.rows import InputRows


def flow_shares(
    nodes: pd.DataFrame, lines: pd.DataFrame, signs: Mapping[str, float], outage: str | None = None
) -> tuple[dict[str, float], dict[str, float]]:
    """Break down the flow of a line or section, perhaps after a trip.

    Args:
        nodes: The table `nodes`.
        lines: The table `lines`, for one period and without that column.
        signs: The lines whose flows add up to the one in question, each with its sign.
        outage: A line that has tripped.

    Returns:
        By line, the weight of its flow before the trip in that flow; and by node, what 1 MW from there to its zone's
        load adds to it.

    >>> nodes = pd.DataFrame({"node": ["A", "B", "C"], "zone": "Z", "load_share": [0, 0, 1]})
    >>> lines = pd.DataFrame({"line": ["AB", "BC", "AC"], "from_node": [*"ABA"], "to_node": [*"BCC"], "reactance": 1})
    >>> {node: round(share, 3) for node, share in flow_shares(nodes, lines, {"AC": 1})[1].items()}
    {'A': 0.667, 'B': 0.333, 'C': 0.0}
    """
    unused = InputRows("sections", None), InputRows("section_limits", None)
    grid = read_grid(np.array([1]), Nodes.of(InputRows("nodes", nodes)), InputRows("lines", lines), *unused)
    names, topology = grid.lines.to_pylist(), grid.topology(0)
    weights = np.array([signs.get(name, 0.0) for name in names]) * topology.in_service
    trips = Trips.of(topology, np.array([name == outage for name in names]))
    weights[trips.lines] += trips.factors @ weights
    counted = np.flatnonzero(weights)
    by_node = topology.sensitivities(Weights(1, 0 * counted, counted, weights[counted]))[:, 0]
    by_node -= (by_node @ grid.nodes.spread)[grid.nodes.zone]
    by_line = {name: weight for name, weight in zip(names, weights.tolist(), strict=True) if weight}
    return by_line, dict(zip(grid.nodes.names.to_pylist(), (by_node.round(12) + 0.0).tolist(), strict=True))
