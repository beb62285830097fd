"""Why a day cannot clear: the zones, borders and periods whose exchanges or forced flows cannot be met."""

import numpy as np

from market_core.arrays import Floats, Ints
from market_core.dam.problem import Problem
from market_core.dam.relaxation import build_relaxation
from market_core.network.conflicts import name_limits, require_feasible
from market_core.wording import describe_mw, describe_periods
from schemas.errors import MarketError
from schemas.wording import listed

_MOST_LINES = 10


def explain_failure(problem: Problem) -> MarketError:
    """Say what is in the way, and what would mend it."""
    book, network = problem.book, problem.network
    require_feasible(network)
    cause = "The fixed exchanges and forced flows cannot be met"
    remedy = "Check `exchanges`, `capacities` and `contracts` against the orders."
    shortfall_mw = book.hourly.clear(problem.borders, book.export_mw).shortfall_mw
    if len(problem.options) or not shortfall_mw.any() or not network.kernel_can_try:
        least_mw, in_the_way = _least_shortfall(problem)
        if least_mw.any() or not shortfall_mw.any():
            shortfall_mw = least_mw
        if least_mw.any() and len(in_the_way):
            cause += f" within the {listed([limit.name for limit in network.limits])}"
            remedy = f"In the way: {name_limits(network, in_the_way)}. {remedy}"
        elif not least_mw.any() and len(problem.options):
            cause += " by any selection of multi-period orders that was found to have valid prices"
            remedy += " A higher dam.work_limit searches further."
        elif not least_mw.any():
            cause += ", unless a border with a loss ran both ways"
    return MarketError("\n".join([f"{cause}.", *_describe(problem, shortfall_mw)[:_MOST_LINES], remedy]))


def _least_shortfall(problem: Problem) -> tuple[Floats, Ints]:
    """Give the least that each (period, zone) lacks, or has too much of, and the network's limits that cause it."""
    unbounded, model = np.full(problem.book.zone_map.cell_count, np.inf), problem.network.model
    relaxation = build_relaxation(problem, -unbounded, unbounded, None, elastic=True)
    solver = relaxation.solver
    solver.set_cost(relaxation.slack.ravel(), 1.0)
    solver.resolve()
    short_mw, surplus_mw = solver.x[relaxation.slack]
    dual = np.zeros(len(model.constraints))
    for name, members in model.constraints.named.items():
        dual[members.ravel()] = solver.dual(name) if members.size else []
    in_the_way = np.flatnonzero(model.is_limit & (np.abs(dual) > 1e-9))
    return np.round(short_mw - surplus_mw, 6).reshape(model.shape), in_the_way


def _describe(problem: Problem, shortfall_mw: Floats) -> list[str]:
    zone_map = problem.book.zone_map
    forced = (zone_map.capacity_mw < 0).any(axis=2) & ~problem.network.ignored
    found: dict[str, list[tuple[int, float]]] = {}
    for period in np.flatnonzero(shortfall_mw.any(axis=1)):
        for amount_mw in np.unique(shortfall_mw[period][shortfall_mw[period] != 0]):
            members = shortfall_mw[period] == amount_mw
            zones = [zone_map.zones[zone] for zone in np.flatnonzero(members)]
            touching = np.flatnonzero(forced[period] & members[zone_map.ends].any(axis=1))
            borders = [zone_map.border_name(border) for border in touching]
            subject = f"Zone{'s' if len(zones) > 1 else ''} {', '.join(zones)}"
            subject += f" (with the forced flow on {', '.join(borders)})" if borders else ""
            subject += ": too little supply" if amount_mw > 0 else ": too little demand"
            found.setdefault(subject, []).append((zone_map.periods[period], abs(amount_mw)))
    return [
        f"{subject} in {describe_periods(np.array(periods))}, by up to {describe_mw(max(amounts_mw))}."
        for subject, cases in found.items()
        for periods, amounts_mw in [zip(*cases, strict=True)]
    ]
