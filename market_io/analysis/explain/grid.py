"""Sentences on the grid: why the redispatch moved a unit, and what power is worth at its node."""

from collections import defaultdict

from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, mw, number
from schemas.wording import listed


def describe_redispatch(evidence: Evidence, unit: str) -> list[str]:
    """Say which limits made the redispatch move a unit."""
    by_cause: dict[tuple[bool, str | None, str | None, str | None], list[Row]] = defaultdict(list)
    for move in evidence.rows("grid_moves", unit=unit):
        by_cause[move.rise_mw > 0, move.line, move.section, move.outage].append(move)
    return [_describe_moves(evidence, moves) for moves in by_cause.values()]


def _describe_moves(evidence: Evidence, moves: list[Row]) -> str:
    first, rise_mw = moves[0], sum(move.rise_mw for move in moves)
    only_buys = {row.side for row in evidence.rows("final_schedule", unit=first.unit)} == {"buy"}
    verbs = ("went without", "took") if only_buys else ("ran", "gave up")
    opening = f"It {verbs[rise_mw < 0]} {mw(abs(rise_mw))} for the grid"
    limits = [
        limit
        for limit in evidence.rows("grid_limits", "true", "before_mw - limit_mw DESC, sign")
        if (limit.line, limit.section, limit.outage) == (first.line, first.section, first.outage)
    ]
    if not limits:
        return f"{opening}, to balance the other moves or a part of the grid that stands apart."
    limit, relief_mw = limits[0], sum(move.relief_mw for move in moves)
    left_mw = limit.after_mw - limit.limit_mw
    outcome = f"{mw(left_mw)} of overload is left" if left_mw > MW else "it ends at its limit"
    return (
        f"{opening}, because {describe_limit(evidence, limit)}. "
        f"This move takes {mw(relief_mw)} off it, and with the other moves {outcome}."
    )


def describe_limit(evidence: Evidence, limit: Row) -> str:
    """Say how a row of `grid_limits` stood before the redispatch."""
    if limit.line is None:
        name, given = f"section {limit.section}", evidence.rows("input_section_limits", section=limit.section)
    else:
        name, given = f"line {limit.line}", evidence.rows("input_lines", line=limit.line)
    kind, trip = ("limit", "") if limit.outage is None else ("emergency limit", f" if line {limit.outage} tripped")
    if limit.before_mw <= limit.limit_mw + MW:
        return f"the other moves would take {name} past its {kind} of {mw(limit.limit_mw)}{trip}{evidence.cite(given)}"
    if limit.limit_mw <= 0:  # a share of such a limit means nothing
        flow_mw, limit_mw = limit.sign * limit.before_mw, limit.sign * limit.limit_mw
        return f"{name} would carry {mw(flow_mw)}{trip}, past its {kind} of {mw(limit_mw)}{evidence.cite(given)}"
    return (
        f"{name} would carry {percent(limit.before_mw, limit.limit_mw)} of its {kind}{trip}: "
        f"{mw(limit.before_mw)} against {mw(limit.limit_mw)}{evidence.cite(given)}"
    )


def percent(flow_mw: float, limit_mw: float) -> str:
    """Write a loading, with decimals only where it would otherwise read as 100%."""
    share = 100 * abs(flow_mw) / limit_mw
    return f"{number(share if abs(share - 100) <= 0.5 else round(share), 0, 2)}%"


def describe_grid_mandatory(evidence: Evidence, unit: str) -> list[str]:
    """Say how much of a unit the grid has made mandatory."""
    if not (held := evidence.rows("grid_mandatory_units", unit=unit)):
        return []
    return [
        f"{mw(sum(row.volume_mw for row in held))} is mandatory for the grid, from "
        f"{listed(row.order_id for row in held)}: the redispatch loaded it, and BM(D) may not undo that."
    ]


def describe_node(evidence: Evidence, register: Row | None) -> list[str]:
    """Say what power is worth at a unit's node."""
    found = evidence.rows("node_prices", node=register.node) if register and register.node else []
    if not found or found[0].price is None:
        return []
    node, price, zone = found[0].node, found[0].price, found[0].zone
    gap = price - evidence.prices[zone].price_coupled
    if abs(gap) <= PRICE:
        return [f"At its node, {node}, power is worth the coupled price of {zone}, {evidence.price(price)}."]
    return [
        f"At its node, {node}, power is worth {evidence.price(price)}, which is {evidence.price(abs(gap))} "
        f"{'above' if gap > 0 else 'below'} the coupled price of {zone}. Nobody is paid that price; it shows where the "
        "grid wants more power, and where less."
    ]
