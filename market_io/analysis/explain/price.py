"""The explanation of a zone's price in one period."""

from market_io.analysis.explain.borders import describe_border, describe_ramps
from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, Section, mw, number
from market_io.analysis.explain.imbalance import balanced_zones, describe_zone_balancing
from market_io.analysis.explain.limits import describe_net_position_limit
from market_io.analysis.explain.orders import describe_offer, marginal_price, name_order
from market_io.analysis.explain.regions import Region
from market_io.analysis.explain.setter import describe_setter
from market_io.audit import shared
from schemas.errors import SettingsError
from schemas.rules.section import describe_unknown


def describe_zone(evidence: Evidence, zone: str) -> list[Section]:
    """Explain a zone's day-ahead price, with the volumes and borders behind it, and its imbalance price."""
    if zone not in (known := {*evidence.prices, *(row.zone for row in balanced_zones(evidence))}):
        raise SettingsError(f"{evidence.day}: {describe_unknown(zone, sorted(known), 'zone')}")
    if zone not in evidence.prices:
        return [Section(f"The imbalance price of {zone}, {evidence.when()}", describe_zone_balancing(evidence, zone))]
    row = evidence.prices[zone]
    neighbours = [end for start, end in evidence.flows if start == zone]
    borders = [
        f"{end}, where the coupled price is {evidence.price(evidence.prices[end].price_coupled)}: "
        + describe_border(evidence, zone, end)
        for end in neighbours
    ]
    setter = describe_setter(evidence, zone)
    borders += [text for text in describe_ramps(evidence, {zone}) if text not in setter]
    region = Region.of(evidence, zone)
    sections = [
        Section(f"Zone {zone}, {evidence.when()}", describe_paid_price(evidence, row)),
        Section("What set the coupled price", setter),
        Section("Volumes", _volumes(evidence, row)),
        Section("Flow-based region", [text for text in region.describe(zone) if text not in setter] if region else []),
        Section("Net position", describe_net_position_limit(evidence, zone)),
        Section("Borders", borders),
        Section("Other prices", _other_prices(evidence, row)),
        Section("Balancing", describe_zone_balancing(evidence, zone)),
    ]
    return [section for section in sections if section.paragraphs]


def describe_paid_price(evidence: Evidence, row: Row) -> list[str]:
    """State the price that a zone's orders pay, and trace it where it is not the coupled one."""
    opening = f"The day-ahead price of {row.zone} is {evidence.price(row.price)}."
    pricing = evidence.rules["dam"]["pricing"]
    if pricing == "coupled":
        return [opening]
    why = _decentralised(evidence, row) if pricing == "decentralised" else _single(evidence, row)
    coupled = f"Volumes follow the coupled price, which is {evidence.price(row.price_coupled)}."
    return [f"{opening} The setting dam.pricing makes it the {pricing} price: {why}", coupled]


def _accepted_at(evidence: Evidence, price: float) -> list[Row]:
    near = f"abs({shared.marginal_price('accepted_mw')} - ({price!r})) < {10 * PRICE}"
    return evidence.rows("dam_orders", f"accepted_mw > 0 AND {near}", "side DESC, order_id")


def _decentralised(evidence: Evidence, row: Row) -> str:
    sources = [row.zone]
    for here in sources:
        sources += [
            start
            for start, end in evidence.flows
            if end == here and start not in sources and evidence.flows[start, end].flow_mw > 0
        ]
    rule = "that of the dearest accepted sell in the zone, or in any zone whose power reaches it."
    orders = [order for order in _accepted_at(evidence, row.price) if order.side == "sell" and order.zone in sources]
    if not orders and min(abs(row.price - row.price_floor), abs(row.price - row.price_cap)) <= PRICE:
        return f"{rule} No such sell stands within the zone's limits, so the price is at a limit."
    if not orders:
        return f"{rule} There is no such sell, so the coupled price stands."
    order = min(orders, key=lambda sell: sources.index(sell.zone))
    return f"{rule} That is {name_order(evidence, order)}. {describe_offer(evidence, order)}"


def _single(evidence: Evidence, row: Row) -> str:
    rule = "the least valid price when all the period's accepted volume is put to one auction with no network."
    if orders := _accepted_at(evidence, row.price):
        price = evidence.price(marginal_price(orders[0], orders[0].accepted_mw))
        return f"{rule} That auction clears on {name_order(evidence, orders[0])}, at {price}."
    if min(abs(row.price - row.price_floor), abs(row.price - row.price_cap)) <= PRICE:
        return f"{rule} That is a price limit."
    return f"{rule} That auction clears part of the way along a linear order."


def _volumes(evidence: Evidence, row: Row) -> list[str]:
    net_mw = row.net_position_mw
    balance = f"a net {'export' if net_mw > 0 else 'import'} of {mw(abs(net_mw))}" if abs(net_mw) > MW else "in balance"
    paragraphs = [f"The zone sold {mw(row.sold_mw)} and bought {mw(row.bought_mw)}: {balance}."]
    if exchanges := evidence.rows("input_exchanges", "export_mw <> 0", zone=row.zone):
        way = "export to" if row.export_mw >= 0 else "import from"
        paragraphs.append(
            f"It has a fixed {way} the world outside of {mw(abs(row.export_mw))}{evidence.cite(exchanges)}."
        )
    if row.unserved_mw > MW:
        paragraphs.append(f"{mw(row.unserved_mw)} of price-taking demand was not served.")
    if held := evidence.rows("dam_orders", "withheld_mw > 0", zone=row.zone):
        units = {order.unit for order in held}
        source = evidence.cite(reserve for reserve in evidence.rows("input_reserves") if reserve.unit in units)
        paragraphs.append(
            f"Reserves kept {mw(sum(order.withheld_mw for order in held))} of its supply out of the auction{source}."
        )
    return paragraphs


def _other_prices(evidence: Evidence, row: Row) -> list[str]:
    alone = (
        "The zone could not clear with no borders."
        if row.price_isolated is None
        else f"With no borders its hourly orders would clear at {evidence.price(row.price_isolated)}."
    )
    decentralised = "none, as its power comes through a flow-based region"
    if row.price_decentralised is not None:
        decentralised = number(row.price_decentralised, 2, 4)
    paragraphs = [
        f"{alone} The decentralised price is {decentralised}, and the single price {evidence.price(row.price_single)}."
    ]
    for published in evidence.rows("input_published_prices", "price IS NOT NULL", zone=row.zone):
        paragraphs.append(
            f"The operator published {evidence.price(published.price)}{evidence.cite([published])}, which took no part "
            "in the clearing."
        )
    return paragraphs
