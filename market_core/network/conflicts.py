"""Limits that nothing can meet together, whatever the orders."""

import numpy as np

from market_core.arrays import Ints
from market_core.network.network import Network
from market_core.solvers.programme import Programme
from market_core.wording import describe_mw, describe_periods, list_some
from schemas.errors import MarketError

_MOST_NAMED, _MOST_LINES = 12, 5


def require_feasible(network: Network) -> None:
    """Refuse a network whose limits contradict each other, and name them.

    The programme lets each limit give, `over` or `under`, and seeks the least total. The limits that then have a dual
    are those that cannot all be met.
    """
    model = network.model
    if model.allows(np.clip(0.0, model.variables.low, model.variables.high)):
        return
    programme, everything = Programme(), np.ones_like(model.is_limit)
    rows = model.add_constraints_to(programme, model.add_to(programme, None, ~everything), everything)
    limits = np.flatnonzero(model.is_limit)
    for name, sign in (("over", -1.0), ("under", 1.0)):
        programme.put(rows[limits], programme.add_variables(name, np.zeros(len(limits)), np.inf, 1.0), sign)
    solver = programme.solver()
    solver.resolve()
    period = model.constraints.period[limits]
    missed_mw = np.bincount(period, solver.value("over") + solver.value("under"), model.shape[0])
    in_the_way = np.abs(solver.duals()[rows[limits]]) > 1e-9
    periods_of: dict[str, list[int]] = {}
    for place in np.flatnonzero(missed_mw > 1e-6):
        periods_of.setdefault(name_limits(network, limits[in_the_way & (period == place)]), []).append(int(place))
    if periods_of:
        lines = [
            f"In {describe_periods(network.zone_map.periods[places])}, no net positions can meet {names}: "
            f"they are missed by up to {describe_mw(missed_mw[places].max())} in all."
            for names, places in periods_of.items()
        ]
        raise MarketError("\n".join([*lines[:_MOST_LINES], "Correct their limits, or the signs of their PTDFs."]))


def name_limits(network: Network, constraints: Ints) -> str:
    """Name some limits for a message."""
    names = list(dict.fromkeys(network.model.describe(int(constraint)) for constraint in constraints))
    return list_some(names, _MOST_NAMED)
