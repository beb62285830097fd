"""Traces a coupled price to what set it: an order, here or in another zone, a gap, a ramp, the network or a limit."""

from collections import deque
from itertools import pairwise

from market_io.analysis.explain.borders import describe_border, describe_ramps
from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, mw, number
from market_io.analysis.explain.limits import describe_clipping, describe_net_position_limit, has_own_limits, name_limit
from market_io.analysis.explain.orders import (
    describe_block,
    describe_fate,
    describe_offer,
    marginal_price,
    name_order,
)
from market_io.analysis.explain.regions import Region
from market_io.audit import shared
from schemas.wording import counted, listed

_POINTS = {"midpoint": "midpoint", "low": "low end", "high": "high end"}
_NEAR = 10 * PRICE


def describe_setter(evidence: Evidence, zone: str) -> list[str]:
    """Say what set a zone's coupled price."""
    row = evidence.prices[zone]
    kind, _, name = row.price_setter.partition(":")
    paragraphs = []
    if row.priced_alone:
        paragraphs.append(
            "The pairwise method stopped short of the optimum in this period, so no prices fit all the borders, and "
            "each zone is priced from its own curve at its final net position."
        )
    if kind == "zone":
        route = _routes(evidence, zone).get(name, [zone, name])
        way = f" through {listed(route[1:-1])}" if len(route) > 2 else ""
        over = "the borders" if all(ends in evidence.flows for ends in pairwise(route)) else "the meshed grid"
        paragraphs = [f"The price was set in zone {name}, and reaches {zone}{way} over {over}."]
        paragraphs += [describe_border(evidence, *ends) for ends in pairwise(route) if ends in evidence.flows]
        return paragraphs + describe_setter(evidence, name)
    describe = {
        "order": _by_order,
        "block": _by_block,
        "gap": _by_gap,
        "ramp": _by_ramp,
        "network": _by_network,
        "limit": _by_limit,
    }[kind]
    return paragraphs + describe(evidence, row, name)


def _routes(evidence: Evidence, start: str) -> dict[str, list[str]]:
    """Give a way to each zone that shares this one's price, over borders that are not full where there is one."""
    price = evidence.prices[start].price_coupled
    routes: dict[str, list[str]] = {}
    waiting = deque([[start]])
    for over_full in (False, True):
        waiting.extend(routes.values())
        routes.setdefault(start, [start])
        while waiting:
            route = waiting.popleft()
            for here, there in evidence.flows:
                if here != route[-1] or there in routes or abs(evidence.prices[there].price_coupled - price) > _NEAR:
                    continue
                if over_full or _ties_prices(evidence, here, there):
                    routes[there] = [*route, there]
                    waiting.append(routes[there])
    return routes


def _by_order(evidence: Evidence, row: Row, order_id: str) -> list[str]:
    (order,) = evidence.rows("dam_orders", order_id=order_id)
    paragraphs = [
        f"The price was set by {name_order(evidence, order)}. {describe_offer(evidence, order)} "
        f"{describe_fate(evidence, order)}"
    ]
    tied = f"price_end IS NULL AND volume_mw > 0 AND block_id IS NULL AND abs(price - ({order.price!r})) < 1e-9"
    others = [twin for twin in evidence.rows("dam_orders", tied, zone=order.zone, side=order.side) if twin != order]
    if others and order.price_end is None:
        paragraphs.append(
            f"The zone has {counted(len(others), f'more {order.side} order')} at that price, "
            f"with {mw(sum(twin.accepted_mw for twin in others))} accepted "
            f"of {mw(sum(twin.volume_mw for twin in others))}."
        )
    if order.block_id:
        paragraphs.append(describe_block(evidence, order.block_id))
    return paragraphs + _range(evidence, row)


def _by_block(evidence: Evidence, row: Row, block_id: str) -> list[str]:
    block = evidence.blocks[block_id]
    if block.kind == "block" and block.min_ratio < block.ratio < 1:
        why = "It is accepted in part, so over its periods the prices must just pay for it."
    else:
        why = "It holds the price where it, with its parent and children, just avoids a loss."
    orders = evidence.rows("dam_orders", block_id=block_id)
    return [
        f"The price was set by multi-period order {block_id}. {why}",
        describe_block(evidence, block_id),
        *(f"Its row here is {name_order(evidence, own)}. {describe_offer(evidence, own)}" for own in orders),
        *_range(evidence, row),
    ]


def _by_gap(evidence: Evidence, row: Row, _: str) -> list[str]:
    return ["No order stands at this price: supply and demand meet in a gap between orders.", *_range(evidence, row)]


def _by_ramp(evidence: Evidence, row: Row, _: str) -> list[str]:
    zones = set(_routes(evidence, row.zone))
    paragraphs = ["The price was set by a ramp, which ties this period to its neighbours."]
    paragraphs += describe_ramps(evidence, zones)
    across = {
        end for start, end in evidence.flows if start in zones and end not in zones and _ramped(evidence, start, end)
    }
    for zone in sorted(across):
        other = evidence.prices[zone]
        paragraphs.append(f"Across the ramp, the price of {zone} is {evidence.price(other.price_unclipped)}.")
        if _origin(evidence, zone).price_setter != "ramp":
            paragraphs += [
                text.replace("The price was", "That price was", 1) for text in describe_setter(evidence, zone)
            ]
    return paragraphs + describe_clipping(evidence, row)


def _by_network(evidence: Evidence, row: Row, _: str) -> list[str]:
    """Say how the network ties the price to those of other zones, and which orders set those."""
    paragraphs = [
        "No order of the zone stands at this price: it follows from other zones' prices, through the network."
    ]
    zones = set(_routes(evidence, row.zone))
    others: set[str] = set()
    for zone in sorted(zones):
        if region := Region.of(evidence, zone):
            paragraphs.append(region.price_by_element(zone))
            others |= region.zones.keys()
        for start, end in evidence.flows:
            if start == zone and end not in zones and _ties_prices(evidence, start, end):
                paragraphs.append(describe_border(evidence, start, end))
                others.add(end)
    for zone in sorted(others - zones):
        kind, _, name = evidence.prices[zone].price_setter.partition(":")
        if kind == "order":
            order = name_order(evidence, evidence.rows("dam_orders", order_id=name)[0])
            paragraphs.append(
                f"The price of {zone}, {evidence.price(evidence.prices[zone].price_coupled)}, is that of {order}."
            )
        paragraphs += describe_net_position_limit(evidence, zone)
    return paragraphs + _range(evidence, row)


def _ties_prices(evidence: Evidence, start: str, end: str) -> bool:
    return not (evidence.is_full(start, end) or evidence.is_full(end, start))


def _ramped(evidence: Evidence, start: str, end: str) -> bool:
    return any({ramp.from_zone, ramp.to_zone} == {start, end} for ramp in evidence.binding_ramps)


def _origin(evidence: Evidence, zone: str) -> Row:
    kind, _, name = evidence.prices[zone].price_setter.partition(":")
    return evidence.prices[name if kind == "zone" else zone]


def _by_limit(evidence: Evidence, row: Row, which: str) -> list[str]:
    text = f"The price is at {name_limit(evidence, which, row.zone)}."
    side, wanting = ("buy", "demand found no supply") if which == "cap" else ("sell", "supply found no demand")
    zones = _routes(evidence, row.zone)
    where = f"volume_mw - accepted_mw > {MW} AND abs(price - ({row.price_coupled!r})) < {PRICE} AND block_id IS NULL"
    found = evidence.rows("dam_orders", where, "volume_mw - accepted_mw DESC, order_id", side=side)
    if left := [order for order in found if order.zone in zones]:
        left_mw = sum(order.volume_mw - order.accepted_mw for order in left)
        text += f" Even there, {mw(left_mw)} of {wanting}; the largest part is that of {name_order(evidence, left[0])}."
    clipping = describe_clipping(evidence, row)
    return [text, *(describe_ramps(evidence, set(zones)) if clipping else _range(evidence, row)), *clipping]


def _range(evidence: Evidence, row: Row) -> list[str]:
    """Say what bounds a range of valid prices, and which point of it was taken."""
    if row.price_high - row.price_low <= PRICE:
        return []
    choice = evidence.rules["dam"]["indeterminacy"]
    point = {"low": row.price_low, "high": row.price_high}.get(choice, (row.price_low + row.price_high) / 2)
    text = (
        f"Every price from {number(row.price_low, 2, 4)} to {evidence.price(row.price_high)} fits the hourly orders. "
        f"The setting dam.indeterminacy takes the {_POINTS[choice]}"
    )
    is_clipped = row.price_low == row.price_floor or row.price_high == row.price_cap
    if abs(point - row.price_coupled) > _NEAR and is_clipped and has_own_limits(evidence, row):
        text += " of the range as it is before the zone's own limits clip it"
    elif abs(point - row.price_coupled) > _NEAR:
        is_meshed = evidence.rows("dam_net_positions") or any(border.loss for border in evidence.flows.values())
        text += (
            f", {evidence.price(point)}, and the price is the nearest to that at which "
            f"{'all prices fit the network' if is_meshed else 'ramps hold'} and no accepted "
            "multi-period order loses money"
        )
    return [f"{text}.", _bound(evidence, row, "low"), _bound(evidence, row, "high")]


def _bound(evidence: Evidence, row: Row, end: str) -> str:
    """Name the order that would be treated wrongly at any price beyond one end of the range."""
    bound = getattr(row, f"price_{end}")
    opening = f"It can be no {'lower' if end == 'low' else 'higher'} because of"
    # Below the range an accepted sell would lose, or a rejected buy gain; above it, the reverse.
    taken, left = ("sell", "buy") if end == "low" else ("buy", "sell")
    where = (
        f"abs({shared.marginal_price('accepted_mw')} - ({bound!r})) < {_NEAR} AND "
        f"((side = '{taken}' AND accepted_mw > min_volume_mw + {MW}) "
        f"OR (side = '{left}' AND accepted_mw < volume_mw - {MW}))"
    )
    zones = _bounding_zones(evidence, row.zone, end)
    orders = [
        order for order in evidence.rows("dam_orders", where) if order.zone in zones and _divisible(evidence, order)
    ]
    if not orders:
        limit = "floor" if end == "low" else "cap"
        at_limit = abs(bound - getattr(row, f"price_{limit}")) <= _NEAR
        return f"{opening} {name_limit(evidence, limit, row.zone) if at_limit else 'the orders beyond its borders'}."
    order = min(orders, key=lambda found: zones.index(found.zone))
    fate = "accepted" if order.side == taken else "rejected"
    price = evidence.price(marginal_price(order, order.accepted_mw))
    ends = (row.zone, order.zone) if end == "low" else (order.zone, row.zone)
    way = (
        ""
        if order.zone == row.zone
        else " More could flow from {} to {}, so the first cannot be cheaper.".format(*ends)
    )
    return f"{opening} {name_order(evidence, order)}, which has volume {fate} at {price}.{way}"


def _divisible(evidence: Evidence, order: Row) -> bool:
    block = evidence.blocks.get(order.block_id)
    return block is None or (block.kind == "complex" and block.ratio > 0)


def _bounding_zones(evidence: Evidence, zone: str, end: str) -> list[str]:
    """List, nearest first, the zones that this one cannot be cheaper than (`low`) or dearer than (`high`)."""
    zones = [zone]
    for here in zones:
        for start, there in evidence.flows:
            ends = (here, there) if end == "low" else (there, here)
            if start == here and there not in zones and not evidence.is_full(*ends):
                zones.append(there)
    return zones
