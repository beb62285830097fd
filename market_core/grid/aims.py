"""The ordered aims of each stage, for one period."""

from dataclasses import dataclass, field

import numpy as np

from market_core.arrays import TOLERANCE_MW, Floats
from market_core.grid.choices import NO_NODE, Choices, GridOffers
from market_core.grid.programme import Duals, GridProgramme
from market_core.grid.security import SECURE_MW, Limits, Loading, Security
from market_core.grid.topology import Topology

OVERLOAD, NET_POSITIONS, ORDER_VALUE = 1, 2, 3  # the aims of BM(D-1) whose duals are kept
COVER = 0  # the first aim of BM(D)


class ImbalanceError(Exception):
    """No choice of offers balances every island."""


@dataclass(frozen=True)
class PeriodMoves:
    """A period on the grid, and the moves that brought it there."""

    injection_mw: Floats  # by node, links apart
    loading: Loading
    taken_mw: Floats = field(default_factory=lambda: np.zeros(0))
    covered_mw: Floats = field(default_factory=lambda: np.zeros(0))
    transfer_mw: Floats = field(default_factory=lambda: np.zeros(0))
    duals: dict[int, Duals] = field(default_factory=dict)  # by aim; one that is met at 0 needs none
    binding: Limits = field(default_factory=Limits.none)


def steer_links(
    security: Security, injection_mw: Floats, no_offers: Choices, allowed_mw: Floats | float = 0.0
) -> PeriodMoves:
    """Give the flows of balanced injections, with the links at the least flows that leave the least overload.

    Overload up to `allowed_mw` does not count.
    """
    topology = security.topology
    loading = security.loading(topology.all_flows(injection_mw, topology.least_link_flows(injection_mw)))
    broken = loading.broken(allowed_mw + SECURE_MW)
    # Links have no choice unless they form a loop, with each other or with an island.
    if len(broken) and len(topology.links) > len(topology.references) - (topology.part.max() + 1):
        programme = GridProgramme(security, injection_mw, no_offers, broken)
        programme.low[programme.family["overload"]] = allowed_mw
        programme.minimise({"overload": 1.0})
        programme.even_out({"link": 1.0})
        loading = programme.loading
    return PeriodMoves(injection_mw, loading)


def redispatch(security: Security, injection_mw: Floats, choices: Choices, watched: Limits) -> PeriodMoves:
    """Move offers in BM(D-1): for the least overload, change of net positions, order value, volume and squares."""
    programme, offers = GridProgramme(security, injection_mw, choices, watched), choices.offers
    # A blend of the first three aims finds the limits that matter, and a basis next to the true optimum.
    if not programme.explore({"overload": 1000.0, "export": 10.0, "import": 10.0, "taken": _relative_cost(offers)}):
        raise ImbalanceError
    duals = {}
    for aim, families in ((OVERLOAD, ("overload",)), (NET_POSITIONS, ("export", "import"))):
        if any(programme.value(name).any() for name in families):
            duals[aim] = programme.minimise(dict.fromkeys(families, 1.0))
        else:
            for name in families:
                programme.hold(name, 0.0)
    duals[ORDER_VALUE] = _take_in_merit_order(programme, offers)
    programme.even_out({"link": 1.0})
    return _dispatch(programme, duals)


def cover(security: Security, start: PeriodMoves, choices: Choices, allowed_mw: Floats, watched: Limits) -> PeriodMoves:
    """Move offers in BM(D): cover the most need with no overload rising, then by order value, volume and squares."""
    programme, offers = GridProgramme(security, start.injection_mw, choices, watched), choices.offers
    programme.hold("overload", np.maximum(allowed_mw, start.loading.overload_mw))
    programme.hold("export", 0.0)
    programme.hold("import", 0.0)
    wanted = -np.sign(choices.need_mw)
    if not programme.explore({"covered": 1000 * wanted, "taken": _relative_cost(offers)}):
        raise ArithmeticError("HiGHS found no flows for BM(D), although those of BM(D-1) would do")
    duals = {}
    if (programme.value("covered") == choices.need_mw).all():
        programme.hold("covered", choices.need_mw)
    else:
        duals[COVER] = programme.minimise({"covered": wanted})
    # Zones of one regulation zone net their needs as far as the grid lets them.
    net_need_mw = np.bincount(choices.regulation_zone, choices.need_mw)[choices.regulation_zone]
    if (against := offers.sign != np.sign(net_need_mw[offers.zone])).any():
        programme.minimise({"taken": against})
    _take_in_merit_order(programme, offers)
    programme.even_out({"covered": 1 / np.maximum(np.abs(choices.need_mw), TOLERANCE_MW)})
    programme.even_out({"link": 1.0, "transfer": 1.0})
    return _dispatch(programme, duals)


def _take_in_merit_order(programme: GridProgramme, offers: GridOffers) -> Duals:
    """Meet aims 3, 4 and 5, and give the duals of aim 3."""
    duals = programme.minimise({"taken": offers.cost}, {"taken": offers.slope})
    programme.minimise({"taken": 1.0})
    programme.even_out({"taken": 1 / offers.volume_mw})
    return duals


def _relative_cost(offers: GridOffers) -> Floats:
    """Give each offer's mean cost as a share of the dearest, so that a blend suits the solver in any currency."""
    cost = offers.cost + offers.slope * offers.volume_mw / 2
    return cost / np.abs(cost).max(initial=1.0)


def _dispatch(programme: GridProgramme, duals: dict[int, Duals]) -> PeriodMoves:
    taken_mw, covered_mw, transfer_mw = (programme.value(name) for name in ("taken", "covered", "transfer"))
    return PeriodMoves(
        programme.moved_mw, programme.loading, taken_mw, covered_mw, transfer_mw, duals, programme.binding
    )


def hardest_part(topology: Topology, injection_mw: Floats, choices: Choices) -> tuple[int, float]:
    """Give the smallest part of the grid whose surplus or shortage is beyond its offers, and that surplus."""
    offers, count = choices.offers, topology.part.max() + 1
    surplus_mw, placed = np.bincount(topology.part, injection_mw), offers.node != NO_NODE
    reach_mw = np.zeros(count)
    for sign in (1, -1):
        volume_mw = offers.volume_mw * (offers.sign == sign)
        by_node_mw = choices.spread @ np.bincount(offers.zone[~placed], volume_mw[~placed], choices.spread.shape[1])
        by_node_mw += np.bincount(offers.node[placed], volume_mw[placed], topology.node_count)
        reach_mw += np.bincount(topology.part, by_node_mw) * (np.sign(surplus_mw) == -sign)
    unbalanced = np.abs(surplus_mw) > SECURE_MW / count
    part = np.lexsort((np.bincount(topology.part), np.abs(surplus_mw) <= reach_mw, ~unbalanced))[0]
    return int(part), float(surplus_mw[part])
