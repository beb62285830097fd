"""Why a day cannot clear: the zones, borders and periods whose exchanges or forced flows cannot be met."""

import numpy as np

from market_core.arrays import Floats
from market_core.dam.problem import Problem
from market_core.dam.relaxation import build_relaxation
from market_core.wording import describe_mw, describe_periods
from schemas.errors import MarketError

_MOST_LINES = 10


def explain_failure(problem: Problem) -> MarketError:
    """Say what is in the way, and what would mend it."""
    book, cause = problem.book, "The fixed exchanges and forced flows cannot be met"
    remedy = "Check `exchanges`, `capacities` and `contracts` against the orders."
    shortfall_mw = book.hourly.clear(problem.borders, book.export_mw).shortfall_mw
    if len(problem.options) or not shortfall_mw.any():
        least_mw = _least_shortfall(problem)
        if least_mw.any() or not shortfall_mw.any():
            shortfall_mw = least_mw
            cause += " within the ramps" if problem.ramped.any() else ""
        if not least_mw.any():
            cause += " by any selection of multi-period orders that was found to have valid prices"
            remedy += " A higher dam.work_limit searches further."
    return MarketError("\n".join([f"{cause}.", *_describe(problem, shortfall_mw)[:_MOST_LINES], remedy]))


def _least_shortfall(problem: Problem) -> Floats:
    unbounded = np.full(problem.book.zone_map.cell_count, np.inf)
    relaxation = build_relaxation(problem, -unbounded, unbounded, None, elastic=True)
    relaxation.solver.set_cost(relaxation.slack.ravel(), 1.0)
    if not relaxation.solver.solve():
        raise _ramp_conflict(problem)
    short_mw, surplus_mw = relaxation.solver.x[relaxation.slack]
    return np.round(short_mw - surplus_mw, 6).reshape(problem.borders.shape)


def _ramp_conflict(problem: Problem) -> MarketError:
    network, zone_map = problem.borders, problem.book.zone_map
    least_mw, most_mw = network.least_mw.copy(), network.most_mw.copy()
    for period in range(1, len(least_mw)):
        least_mw[period] = np.maximum(least_mw[period], least_mw[period - 1] - problem.ramp_mw[period, :, 1])
        most_mw[period] = np.minimum(most_mw[period], most_mw[period - 1] + problem.ramp_mw[period, :, 0])
    period, border = np.argwhere(least_mw > most_mw)[0]
    return MarketError(
        f"Border {zone_map.border_name(border)}, period {zone_map.periods[period]}: its ramps keep the flow from "
        "reaching what its capacities and contracts force. Raise ramp_mw, or correct the capacities."
    )


def _describe(problem: Problem, shortfall_mw: Floats) -> list[str]:
    zone_map = problem.book.zone_map
    forced = (zone_map.capacity_mw < 0).any(axis=2) & ~problem.ignored
    found: dict[str, list[tuple[int, float]]] = {}
    for period in np.flatnonzero(shortfall_mw.any(axis=1)):
        for amount_mw in np.unique(shortfall_mw[period][shortfall_mw[period] != 0]):
            members = shortfall_mw[period] == amount_mw
            zones = [zone_map.zones[zone] for zone in np.flatnonzero(members)]
            borders = [
                zone_map.border_name(one) for one in np.flatnonzero(forced[period] & members[zone_map.ends].any(axis=1))
            ]
            subject = f"Zone{'s' if len(zones) > 1 else ''} {', '.join(zones)}"
            subject += f" (with the forced flow on {', '.join(borders)})" if borders else ""
            subject += ": too little supply" if amount_mw > 0 else ": too little demand"
            found.setdefault(subject, []).append((zone_map.periods[period], abs(amount_mw)))
    return [
        f"{subject} in {describe_periods(np.array(periods))}, by up to {describe_mw(max(amounts_mw))}."
        for subject, cases in found.items()
        for periods, amounts_mw in [zip(*cases, strict=True)]
    ]
