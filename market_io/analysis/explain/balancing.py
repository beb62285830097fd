"""Sentences on the mandatory set and the two balancing stages."""

from market_io.analysis.explain.evidence import MW, Evidence, Row, mw, number
from market_io.analysis.explain.imbalance import describe_imbalance
from market_io.store.connection import literal
from schemas.wording import listed

# `describe_imbalance` was released under this module's name.
__all__ = ["describe_activation", "describe_imbalance", "describe_mandatory", "describe_submitted"]

MOST_UNITS_NAMED = 5


def describe_mandatory(evidence: Evidence, unit: str) -> list[str]:
    """Say how much of a unit security needs, and which input asks for it."""
    every = evidence.rows("mandatory_units", unit=unit)
    for_grid = {(row.order_id, row.reason) for row in evidence.rows("grid_mandatory_units", unit=unit)}
    held = [row for row in every if (row.order_id, row.reason) not in for_grid]
    paragraphs = []
    for reason in dict.fromkeys(row.reason for row in held):
        rows = [row for row in held if row.reason == reason]
        volume_mw, running_mw = sum(row.volume_mw for row in rows), sum(row.accepted_in_dam_mw for row in rows)
        paragraphs.append(
            f"{mw(volume_mw)} is mandatory, from {listed(row.order_id for row in rows)}. "
            f"{_need(evidence, unit, reason)} The DAM and positions already run {mw(running_mw)} of it"
            + (f", which leaves {mw(volume_mw - running_mw)} to load." if volume_mw - running_mw > MW else ".")
        )
    reasons = {row.reason for row in held}
    if "must_run" not in reasons and evidence.rows("input_must_run", unit=unit):
        paragraphs.append(f"{_need(evidence, unit, 'must_run')} That takes none of its volume.")
    for member in evidence.of_day("input_groups", unit=unit):
        if member.group not in reasons and evidence.rows("input_requirements", group=member.group):
            paragraphs.append(f"{_need(evidence, unit, member.group)} That takes no further volume of this unit.")
    if paragraphs or for_grid:
        return paragraphs
    return ["No must_run row or group requirement names it, so none of its volume is mandatory."]


def _need(evidence: Evidence, unit: str, reason: str) -> str:
    if reason == "must_run" and (named := evidence.rows("input_must_run", unit=unit)):
        volume = "all that it offers" if named[0].volume_mw is None else mw(named[0].volume_mw)
        return f"The unit must run with {volume}{evidence.cite(named)}."
    (need,) = evidence.rows("input_requirements", group=reason)
    parts = [
        *([f"give {mw(need.min_output_mw)}"] if need.min_output_mw else []),
        *([f"run {need.min_units} unit{'s' if need.min_units > 1 else ''}"] if need.min_units else []),
    ]
    member = evidence.cite(evidence.of_day("input_groups", group=reason, unit=unit))
    return (
        f"The unit is in group {reason}{member}, which must {listed(parts or ['give nothing'])}"
        f"{evidence.cite([need])}; the choice among its members is the one that costs least to load."
    )


def describe_submitted(evidence: Evidence, unit: str) -> list[str]:
    """List the offers that a unit submitted for the period."""
    offers = evidence.rows(
        "input_balancing_offers", f"coalesce(unit, offer_id) = {literal(unit)}", "direction DESC, price, offer_id"
    )
    return [
        f"It submitted {row.offer_id}: {mw(row.volume_mw)} {row.direction} at {evidence.price(row.price)}"
        f"{evidence.cite([row])}."
        for row in offers
    ]


def describe_activation(evidence: Evidence, move: Row) -> str:
    """Say how a balancing stage moved an order, why, and for what money."""
    verbs = ("loaded", "unloaded") if move.side == "sell" else ("cut", "raised")
    what = f"{mw(move.volume_mw)} of {move.order_id}, priced at {evidence.price(move.price)}"
    opening = f"This stage {verbs[move.direction == 'down']} {what}, {_cause(evidence, move)}."
    energy_mwh = move.volume_mw * evidence.hours
    at_margin = move.reason == "imbalance" and evidence.rules["balancing"]["pricing"] == "marginal"
    if move.direction == "up":
        rate = evidence.price(move.payment / energy_mwh if energy_mwh else move.price)
        how = f"the dearest price accepted, {rate}" if at_margin else "as bid"
        return f"{opening} The unit is paid {how}: {evidence.money(move.payment)} for {number(energy_mwh)} MWh."
    if getattr(move, "submitted", False):
        how = (
            f"the cheapest price accepted, {evidence.price(move.refund / energy_mwh)}" if at_margin else "its own price"
        )
        verb = "pays" if move.refund >= 0 else "is paid"
        return f"{opening} At {how}, the unit {verb} {evidence.money(abs(move.refund))} for {number(energy_mwh)} MWh."
    share = number(100 * evidence.rules["balancing"]["compensation"])
    back = "refunds" if move.side == "sell" else "pays"
    return (
        f"{opening} The unit gets {evidence.money(move.payment)} in compensation ({share}% of its price where that is "
        f"positive, by the setting balancing.compensation), and {back} {evidence.money(move.refund)} for that energy."
    )


def _cause(evidence: Evidence, move: Row) -> str:
    if move.reason == "mandatory":
        return "because that volume is mandatory and the DAM rejected it"
    if move.reason == "displaced":
        loaded = evidence.rows("bm_d1_activations", regulation_zone=move.regulation_zone, direction="up")
        units = sorted({row.unit for row in loaded})
        rest = [f"{len(units) - MOST_UNITS_NAMED} more"] if len(units) > MOST_UNITS_NAMED else []
        whose = f" of {listed([*units[:MOST_UNITS_NAMED], *rest])}" if units else ""
        return f"to make room for mandatory volume{whose}; the dearest down offers go first"
    if move.reason == "grid":
        return "to make the grid secure"
    if move.reason == "network":
        return f"in merit order, to bring the flows within the borders{_overloads(evidence)}"
    return f"because the {'cheapest up' if move.direction == 'up' else 'dearest down'} offers cover the imbalance first"


def _overloads(evidence: Evidence) -> str:
    after = {(row.from_zone, row.to_zone): row.flow_mw for row in evidence.rows("bm_d1_flows")}
    full = [
        f"{start} to {end}, limited to {mw(row.capacity_mw)}"
        f"{evidence.cite(evidence.rows('input_capacities', from_zone=start, to_zone=end))}, "
        f"where the DAM had sent {mw(row.flow_mw)}"
        for (start, end), row in evidence.flows.items()
        if after[start, end] - after[end, start] >= row.capacity_mw - MW and (row.flow_mw > MW or row.capacity_mw > 0)
    ]
    return f" (now full: {'; '.join(full)})" if full else ""
