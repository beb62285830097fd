"""The explanation of what a unit did in one period, stage by stage."""

from market_io.analysis.explain.balancing import describe_activation, describe_mandatory, describe_submitted
from market_io.analysis.explain.evidence import Evidence, Row, Section, mw
from market_io.analysis.explain.grid import describe_grid_mandatory, describe_node, describe_redispatch
from market_io.analysis.explain.imbalance import balanced_zones, describe_imbalance
from market_io.analysis.explain.orders import describe_block, describe_fate, describe_offer, name_order
from market_io.analysis.explain.plants import describe_idle_plant
from market_io.analysis.explain.price import describe_paid_price
from market_io.analysis.explain.setter import describe_setter
from market_io.store.catalog import in_range
from market_io.store.connection import literal
from schemas.errors import SettingsError
from schemas.rules.changes import BUY_BACK
from schemas.rules.section import describe_unknown
from schemas.wording import listed

MOST_NAMES_LISTED = 12


def describe_unit(evidence: Evidence, unit: str) -> list[Section]:
    """Follow a unit from its input rows to its money."""
    _require_known(evidence, unit)
    register = next(iter(evidence.of_day("input_units", unit=unit)), None)
    schedule = evidence.rows("final_schedule", unit=unit)
    submitted = describe_submitted(evidence, unit)
    # A unit with balancing offers alone has a row only for what BM(D) took; its own schedule is not known.
    is_scheduled = bool(evidence.rows("dam_orders", unit=unit) or evidence.rows("input_positions", unit=unit))
    if submitted and not is_scheduled:
        opening = [_describe_offers_alone(schedule)]
    else:
        opening = [*map(_describe_schedule, schedule)] or [
            "It had no order or position in this period, and did not run."
        ]
    scheduled = schedule if is_scheduled else []
    zones = sorted({row.zone for row in scheduled} & set(evidence.prices))
    opening += describe_redispatch(evidence, unit)
    mandatory = describe_mandatory(evidence, unit) if _sells(evidence, unit, scheduled) else []
    sections = [
        Section(f"Unit {unit}, {evidence.when()}", opening + _describe_register(evidence, register)),
        Section(
            "Positions", [_describe_position(evidence, row) for row in evidence.rows("input_positions", unit=unit)]
        ),
        Section("Day-ahead market", _day_ahead(evidence, unit, register)),
        *(Section(f"The price of {zone}", _price(evidence, zone)) for zone in zones),
        Section("Mandatory volume", mandatory + describe_grid_mandatory(evidence, unit)),
        Section(
            "BM(D-1): system constraints",
            _moves(evidence, "bm_d1_activations", unit, register, scheduled) + describe_node(evidence, register),
        ),
        Section(
            "BM(D): imbalances",
            [
                *submitted,
                *dict.fromkeys(describe_imbalance(evidence, zone) for zone in _balanced_in(evidence, unit, schedule)),
                *_moves(evidence, "bm_d_activations", unit, register, schedule),
            ],
        ),
        Section("Settlement", [_describe_money(evidence, row) for row in evidence.of_day("settlement", unit=unit)]),
    ]
    return [section for section in sections if section.paragraphs]


def _require_known(evidence: Evidence, unit: str) -> None:
    scope = in_range(evidence.scenario, evidence.day, evidence.day)
    sources = (
        "SELECT scenario, day, unit FROM dam_orders UNION ALL SELECT scenario, day, unit FROM input_units "
        "UNION ALL SELECT scenario, day, unit FROM input_positions "
        "UNION ALL SELECT scenario, day, coalesce(unit, order_id) FROM input_orders "
        "UNION ALL SELECT scenario, day, coalesce(unit, offer_id) FROM input_balancing_offers"
    )
    likeness = f"unit = {literal(unit)} DESC, jaro_winkler_similarity(lower(unit), lower({literal(unit)})) DESC, unit"
    query = f"SELECT DISTINCT unit FROM ({sources}) WHERE {scope} ORDER BY {likeness} LIMIT {MOST_NAMES_LISTED}"
    nearest = [name for (name,) in evidence.connection.execute(query).fetchall()]
    if unit in nearest:
        return
    if not nearest:
        raise SettingsError(f"{evidence.day} has no orders, balancing offers or units, and so no unit '{unit}'.")
    if orders := evidence.of_day("dam_orders", order_id=unit):
        raise SettingsError(f"'{unit}' is an order of unit '{orders[0].unit}'. Ask for that unit.")
    more = ", ..." if len(nearest) == MOST_NAMES_LISTED else ""
    hint = describe_unknown(unit, nearest, "unit")
    raise SettingsError(f"{evidence.day}: {hint}{'' if hint.endswith('?') else more}")


def _balanced_in(evidence: Evidence, unit: str, schedule: list[Row]) -> list[str]:
    """Give the unit's zones that take part in BM(D)."""
    offers = evidence.rows("input_balancing_offers", f"coalesce(unit, offer_id) = {literal(unit)}")
    return sorted({row.zone for row in (*schedule, *offers)} & {row.zone for row in balanced_zones(evidence)})


def _sells(evidence: Evidence, unit: str, schedule: list[Row]) -> bool:
    return any(row.side == "sell" for row in schedule) or bool(evidence.rows("input_must_run", unit=unit))


def _describe_schedule(row: Row) -> str:
    verb = "produces" if row.side == "sell" else "takes"
    parts = [f"{mw(row.position_mw)} by position"] if row.position_mw else []
    parts.append(f"{mw(row.dam_mw)} in the DAM")
    for change_mw, stage in ((row.bm_d1_mw, "BM(D-1)"), (row.bm_d_mw, "BM(D)")):
        parts.append(f"{'+' if change_mw > 0 else ''}{mw(change_mw)} in {stage}")
    return f"It finally {verb} {mw(row.final_mw)} in zone {row.zone}: {listed(parts)}."


def _describe_offers_alone(schedule: list[Row]) -> str:
    rise_mw = sum(row.bm_d_mw for row in schedule)
    moved = f"moved it {mw(abs(rise_mw))} {'up' if rise_mw > 0 else 'down'}" if rise_mw else "left its output as it was"
    return f"It has only balancing offers in this period, so its schedule is not known. BM(D) {moved}."


def _describe_register(evidence: Evidence, row: Row | None) -> list[str]:
    if row is None:
        return []
    facts = [
        text
        for applies, text in (
            (row.technology, f"technology {row.technology}"),
            (row.node, f"at node {row.node}"),
            (row.participant, f"owner {row.participant}"),
            (row.min_mw is not None, f"counts as running from {mw(row.min_mw or 0)}"),
            (row.regulated, "regulated, so paid its own order price"),
            (row.balancing is not None, f"makes {'' if row.balancing else 'no '}balancing offers"),
        )
        if applies
    ]
    return [f"Its entry in the units table{evidence.cite([row])}: {'; '.join(facts)}."] if facts else []


def _describe_position(evidence: Evidence, row: Row) -> str:
    price = "" if row.price is None else f" at {evidence.price(row.price)}"
    fixed = " It names no price, so it cannot be unloaded." if row.side == "sell" and row.price is None else ""
    verb = "sold" if row.side == "sell" else "bought"
    return f"It {verb} {mw(row.volume_mw)}{price} by bilateral contract, outside the DAM{evidence.cite([row])}.{fixed}"


def _day_ahead(evidence: Evidence, unit: str, register: Row | None) -> list[str]:
    orders = evidence.rows("dam_orders", "true", "side DESC, price, order_id", unit=unit)
    paragraphs = describe_idle_plant(evidence, unit)
    for order in orders:
        name = name_order(evidence, order).replace(f" of unit {unit} in zone", " in zone", 1)
        text = f"{name[0].upper()}{name[1:]}. {describe_offer(evidence, order)} {describe_fate(evidence, order)}"
        paragraphs.append(text + _describe_payment(evidence, order, register))
    named = evidence.rows("input_orders", f"coalesce(unit, order_id) = {literal(unit)}")
    buys = [row for row in named if row.side == "buy" and not row.order_id.startswith(BUY_BACK)]
    if evidence.rules["dam"]["demand"] == "load_forecast" and buys:
        paragraphs.append(
            f"Its buy orders{evidence.cite(buys)} were replaced by the load forecast, as dam.demand asks."
        )
    block_ids = {row.block_id for row in (*orders, *named)} & set(evidence.blocks)
    return paragraphs + [describe_block(evidence, block_id) for block_id in sorted(block_ids)]


def _describe_payment(evidence: Evidence, order: Row, register: Row | None) -> str:
    if not order.accepted_mw:
        return ""
    own = register is not None and register.regulated and not order.price_taker
    rate = "its own price" if own else evidence.price(evidence.prices[order.zone].price)
    return f" At {rate} it {'receives' if order.side == 'sell' else 'pays'} {evidence.money(order.payment)}."


def _price(evidence: Evidence, zone: str) -> list[str]:
    return describe_paid_price(evidence, evidence.prices[zone]) + describe_setter(evidence, zone)


def _moves(evidence: Evidence, view: str, unit: str, register: Row | None, schedule: list[Row]) -> list[str]:
    if moves := evidence.rows(view, "true", "direction, price, order_id", unit=unit):
        return [describe_activation(evidence, move) for move in moves]
    if not schedule:
        return []
    balancing = register.balancing if register else None
    if balancing is False:
        return ["This stage did not move the unit, which makes no balancing offers."]
    if balancing is None and all(row.side == "buy" for row in schedule):
        return ["This stage did not move the unit: a buyer makes offers only if its `balancing` is true."]
    zones = {row.zone for row in schedule}
    areas = {row.regulation_zone for row in evidence.rows("bm_d1_zones") if row.zone in zones}
    others = [row for row in evidence.rows(view) if row.regulation_zone in areas]
    reach = [
        f"{word} offers priced {edge} {evidence.price(pick(prices))}"
        for word, edge, pick in (("up", "up to", max), ("down", "down to", min))
        if (prices := [row.price for row in others if row.direction == word and row.reason != "mandatory"])
    ]
    if any(row.reason == "grid" for row in others):
        return ["This stage did not move the unit. In its regulation zone it moved others, for the grid."]
    if not reach:
        return ["This stage did not move the unit, and took no offer in its regulation zone."]
    return [f"This stage did not move the unit. In its regulation zone it took {listed(reach)}."]


def _describe_money(evidence: Evidence, row: Row) -> str:
    money = evidence.money
    return (
        f"Over the whole day, in zone {row.zone}, its net is {money(row.net)}: {money(row.dam_receipt)} from the DAM, "
        f"plus {money(row.up_payment)} for loading and {money(row.compensation)} in compensation, less "
        f"{money(row.refund)} refunded. Bilateral positions are paid outside this settlement."
    )
