"""Sentences on a regulation zone's need in BM(D), and on the prices that follow from it."""

from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, mw, number
from market_io.analysis.explain.orders import input_rows
from schemas.wording import counted, listed


def balanced_zones(evidence: Evidence) -> list[Row]:
    """Give the zones that take part in BM(D). A store of format 1 has them only in `bm_d1_zones`."""
    return evidence.rows("bm_d_zones") or evidence.rows("bm_d1_zones")


def regulation_result(evidence: Evidence, zone: str) -> tuple[Row, list[Row]]:
    """Give the row of `bm_d_results` that covers a zone, and the rows of that regulation zone's zones."""
    rows = balanced_zones(evidence)
    name = next(row.regulation_zone for row in rows if row.zone == zone)
    (result,) = evidence.rows("bm_d_results", regulation_zone=name)
    return result, [row for row in rows if row.regulation_zone == name]


def describe_zone_balancing(evidence: Evidence, zone: str) -> list[str]:
    """Explain a zone's imbalance price, and the short and long prices where they differ from it."""
    result, _ = regulation_result(evidence, zone)
    apart = [
        short for short, price in ((True, result.price_short), (False, result.price_long)) if price != result.price
    ]
    return [describe_imbalance(evidence, zone), *(describe_party_price(evidence, zone, short=short) for short in apart)]


def describe_imbalance(evidence: Evidence, zone: str) -> str:
    """Say what the zone's regulation zone had to cover in BM(D), how that went, and what price it gave."""
    result, zones = regulation_result(evidence, zone)
    name, is_given = result.regulation_zone, [getattr(row, "need_source", "") == "balancing_needs" for row in zones]
    sentences = [_describe_source(evidence, row) for row in zones]
    adding = {row.zone for row, given in zip(zones, is_given, strict=True) if not given}
    carried_mw = sum(row.unresolved_mw for row in evidence.rows("bm_d1_zones") if row.zone in adding)
    if abs(unserved_mw := result.need_mw - result.imbalance_mw - carried_mw) > MW:
        sentences.append(f"The DAM left {mw(unserved_mw)} of the forecast unserved.")
    if abs(carried_mw) > MW:
        sentences.append(f"BM(D-1) left it {describe_state(carried_mw)}.")
    moved = (
        f"; BM(D) loaded {mw(result.up_mw)} and unloaded {mw(result.down_mw)}" if result.up_mw + result.down_mw else ""
    )
    state = f"was {describe_state(result.need_mw)}{' on balance' * any(is_given)}{moved}"
    is_unmeasured = all(getattr(row, "need_source", "") == "none" for row in zones) and abs(result.need_mw) <= MW
    sentences.append(f"So regulation zone {name} {'had no need to cover' if is_unmeasured else state}.")
    if abs(result.unresolved_mw) > MW:
        sentences.append(f"Offers or borders ran out, and it stayed {describe_state(result.unresolved_mw)}.")
    sentences.append(_describe_price(evidence, result, zones))
    if result.schedule_gap_mw is not None and abs(result.schedule_gap_mw - result.unresolved_mw) > MW:
        more = "more" if result.schedule_gap_mw > 0 else "less"
        sentences.append(
            f"The actual load of {name} was {mw(abs(result.schedule_gap_mw))} {more} than its supply and net balancing."
        )
    return " ".join(sentences)


def describe_party_price(evidence: Evidence, zone: str, *, short: bool) -> str:
    """Derive the short or the long price from the imbalance price and the DAM price."""
    result, zones = regulation_result(evidence, zone)
    price, coefficient = (
        result.price_short if short else result.price_long,
        evidence.rules["balancing"]["imbalance_coefficient"],
    )
    opening = f"A party that is {'short pays' if short else 'long receives'} {evidence.price(price)}"
    widened = f", {'plus' if short else 'less'} {number(100 * coefficient)}% (balancing.imbalance_coefficient)"
    if result.dam_price is None:
        return f"{opening}: the imbalance price{widened * bool(coefficient)}. There is no DAM price."
    return (
        f"{opening}: the {'higher' if short else 'lower'} of the imbalance price and the DAM price"
        f"{widened * bool(coefficient)}. The DAM price is {evidence.price(result.dam_price)}"
        f"{_dam_price_source(evidence, result, zones)}."
    )


def describe_state(need_mw: float) -> str:
    """Put a need in words."""
    return "in balance" if abs(need_mw) <= MW else f"{mw(abs(need_mw))} {'short' if need_mw > 0 else 'in surplus'}"


def _describe_source(evidence: Evidence, row: Row) -> str:
    zone, source = row.zone, getattr(row, "need_source", "load")
    if source == "balancing_needs":
        cited = evidence.cite(evidence.rows("input_balancing_needs", zone=zone))
        return f"The operator activated {mw(row.need_up_mw)} up and {mw(row.need_down_mw)} down for {zone}{cited}."
    if source == "party_volumes":
        parties = evidence.rows("input_party_volumes", zone=zone)
        return f"Together, the parties of {zone} were {describe_state(row.imbalance_mw)}{evidence.cite(parties)}."
    if not (loads := evidence.rows("input_load", zone=zone)):
        return f"No load is given for {zone}."
    load, cited = loads[0], evidence.cite(loads)
    if load.actual_mw is None:
        return f"No actual load is given for {zone}{cited}."
    if source == "none":
        return f"The load of {zone}{cited} has no orders or positions to be measured against."
    if evidence.rules["balancing"].get("imbalance") == "schedule":
        expected = f"a supply of {mw(load.actual_mw - row.imbalance_mw)}"
    else:
        expected = "what it bought" if load.forecast_mw is None else f"a forecast of {mw(load.forecast_mw)}"
    return f"The load of {zone} was {mw(load.actual_mw)}, against {expected}{cited}."


def _describe_price(evidence: Evidence, result: Row, zones: list[Row]) -> str:
    if result.price is None:
        return "It has no imbalance price, since no offer set one and there is no DAM price."
    opening = f"The imbalance price is {evidence.price(result.price)}"
    if result.price_given:
        return f"{opening}, as given{_cite_published(evidence, result, zones, 'imbalance_price')}."
    direction = "up" if result.need_mw > 0 else "down"
    order = f"price {'DESC' if direction == 'up' else 'ASC'}, order_id"
    taken = evidence.rows(
        "bm_d_activations", "true", order, regulation_zone=result.regulation_zone, direction=direction
    )
    if not taken or result.need_mw == 0:
        return f"{opening}, taken from the day-ahead price."
    last = taken[0]
    if abs(last.price - result.price) > PRICE:
        return f"{opening}, that of the last megawatt taken of a linear order."
    unit = f" of unit {last.unit}" if last.unit not in last.order_id else ""
    tied = sum(abs(row.price - last.price) <= PRICE for row in taken) - 1
    sharing = f", which shared that price with {counted(tied, 'other offer')}" if tied else ""
    return f"{opening}, that of the last offer taken: {last.order_id}{unit}{_cite_offer(evidence, last)}{sharing}."


def _cite_offer(evidence: Evidence, move: Row) -> str:
    if move.submitted:
        return evidence.cite(evidence.rows("input_balancing_offers", offer_id=move.order_id))
    if orders := evidence.rows("dam_orders", order_id=move.order_id):
        return evidence.cite(input_rows(evidence, orders[0]))
    positions = evidence.rows("input_positions", unit=move.unit, side=move.side)
    return evidence.cite(row for row in positions if row.price == move.price)


def _dam_price_source(evidence: Evidence, result: Row, zones: list[Row]) -> str:
    mean = f", the mean of {listed(row.zone for row in zones)}" if len(zones) > 1 else ""
    return f"{mean}, as given{_cite_published(evidence, result, zones, 'price')}" if result.dam_price_given else mean


def _cite_published(evidence: Evidence, result: Row, zones: list[Row], column: str) -> str:
    names = {result.regulation_zone, *(row.zone for row in zones)}
    return evidence.cite(
        row for row in evidence.rows("input_published_prices", f"{column} NOT NULL") if row.zone in names
    )
