"""Sentences on one order: what its input row said, what the rules made of it, and how the auction treated it."""

from market_io.analysis.explain.changes import describe_added_order
from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, mw, number
from market_io.analysis.explain.limits import name_limit
from market_io.analysis.explain.plants import describe_cost, describe_free_volume, plant_rows
from schemas.rules.changes import BUY_BACK
from schemas.wording import counted, listed

_KINDS = {"block": "block", "flexible": "flexible order", "complex": "complex order"}


def marginal_price(order: Row, volume_mw: float) -> float:
    """Give an order's price at a volume."""
    if order.price_end is None or volume_mw <= order.flat_mw:
        return float(order.price)
    share = (volume_mw - order.flat_mw) / (order.volume_mw - order.flat_mw)
    return float(order.price + (order.price_end - order.price) * share)


def input_rows(evidence: Evidence, order: Row) -> list[Row]:
    """Find the input rows behind a row of `dam_orders`."""
    if built := _built_row(evidence, order):
        return plant_rows(evidence, built)
    if is_forecast(evidence, order):
        return evidence.rows("input_load", zone=order.zone)
    shift = evidence.blocks[order.block_id].shift_periods if order.block_id else 0
    # A row that moved to a period where its id was taken is stored as ID@BLOCK.
    order_id = order.order_id.removesuffix(f"@{order.block_id}") if shift else order.order_id
    return evidence.of_day("input_orders", period=order.period - shift, order_id=order_id)


def is_forecast(evidence: Evidence, order: Row) -> bool:
    """Say whether the load forecast stands behind an order."""
    replaced = evidence.rules["dam"]["demand"] == "load_forecast" and order.side == "buy"
    return bool(replaced and not order.order_id.startswith(BUY_BACK))


def _built_row(evidence: Evidence, order: Row) -> Row | None:
    if evidence.rules["dam"].get("supply") != "units":
        return None
    return next(iter(evidence.of_day("built_orders", period=order.period, order_id=order.order_id)), None)


def name_order(evidence: Evidence, order: Row) -> str:
    """Name an order, with its unit, zone and source."""
    unit = f" of unit {order.unit}" if order.unit != order.order_id else ""
    return f"{order.side} order {order.order_id}{unit} in zone {order.zone}{evidence.cite(input_rows(evidence, order))}"


def describe_offer(evidence: Evidence, order: Row) -> str:
    """Say what the input offered, and each step from there to what the auction saw."""
    if built := _built_row(evidence, order):
        given = Row(**vars(built), price_end=None, currency=None)
        origin = [describe_cost(evidence, built), describe_free_volume(evidence, built)]
        if (built.price, built.volume_mw) != (built.cost, built.free_mw):
            origin.append("The scenario then changes the order.")
    else:
        (given,) = input_rows(evidence, order)
        origin = describe_added_order(evidence, given)
    if is_forecast(evidence, order):
        positions = evidence.rows("input_positions", zone=order.zone, side="buy")
        ahead = f", less {mw(sum(row.volume_mw for row in positions))} bought by contract{evidence.cite(positions)}"
        return (
            f"It stands for the zone's load forecast of {mw(given.forecast_mw)}{ahead if positions else ''}, and takes "
            f"any price up to the cap, {evidence.price(order.price)}."
        )
    verb = "offers" if order.side == "sell" else "bids for"
    if given.price is None:
        limit = "floor" if order.side == "sell" else "cap"
        opening = f"at any price, so it is valued at the {limit}, {evidence.price(order.price)}"
    else:
        opening = _span(evidence, given.price, given.price_end, given.currency)
    steps = [] if given.price is None else _price_steps(evidence, order, given)
    if order.withheld_mw > MW:
        reserve = evidence.cite(evidence.of_day("input_reserves", period=order.period, unit=order.unit))
        steps.append(f"The unit's reserve{reserve} withholds {mw(order.withheld_mw)} of it.")
    if steps and order.volume_mw > 0:
        steps.append(f"So the auction saw {mw(order.volume_mw)} {_span(evidence, order.price, order.price_end)}.")
    return " ".join([f"It {verb} {mw(given.volume_mw)} {opening}.", *origin, *steps])


def _span(evidence: Evidence, first: float, last: float | None, currency: str | None = None) -> str:
    if last is None or last == first:
        return f"at {evidence.price(first, currency)}"
    return f"on a line from {number(first, 2, 4)} to {evidence.price(last, currency)}"


def _price_steps(evidence: Evidence, order: Row, given: Row) -> list[str]:
    steps, price = [], given.price
    if given.currency not in (None, evidence.facts.currency):
        (rate,) = evidence.of_day("input_exchange_rates", currency=given.currency)
        price *= rate.rate
        steps.append(
            f"One {given.currency} is {number(rate.rate, 0, 6)} {evidence.facts.currency}{evidence.cite([rate])}."
        )
    if order.side == "sell" and (markup := evidence.rules["dam"]["sell_markup"]):
        price += markup * abs(price)
        steps.append(f"The setting dam.sell_markup adds {number(100 * markup)}%.")
    near, far = ("floor", "cap") if order.side == "sell" else ("cap", "floor")
    if (lost_mw := given.volume_mw - order.volume_mw - order.withheld_mw) > 2 * MW:
        limit = name_limit(evidence, far, order.zone, order.block_id)
        cause = "a row of its multi-period order lies" if order.block_id else "it lies"
        steps.append(f"{mw(lost_mw)} is withdrawn, because {cause} beyond {limit}.")
    if order.volume_mw > 0 and abs(price - order.price) > PRICE:
        moved = "raised" if near == "floor" else "lowered"
        steps.append(f"Its price is {moved} to {name_limit(evidence, near, order.zone)}.")
    return steps


def describe_fate(evidence: Evidence, order: Row) -> str:
    """Say how much of an order the auction accepted, and why."""
    if order.volume_mw == 0:
        return "Nothing of it reached the auction."
    whole, none = order.accepted_mw >= order.volume_mw - MW / 10, order.accepted_mw <= MW / 10
    outcome = (
        "It was accepted whole" if whole else "It was rejected" if none else f"{mw(order.accepted_mw)} was accepted"
    )
    block = evidence.blocks.get(order.block_id)
    if block and (block.kind != "complex" or block.ratio == 0):
        return f"{outcome}, as a row of {_KINDS[block.kind]} {block.block_id}."
    zone_price = evidence.prices[order.zone].price_unclipped
    there = f"the zone's coupled price of {evidence.price(zone_price)}"
    if zone_price != evidence.prices[order.zone].price_coupled:
        there += " before clipping"
    own = marginal_price(order, order.accepted_mw)
    if abs(own - zone_price) <= 10 * PRICE:
        if order.price_end is not None and order.accepted_mw > order.flat_mw:
            return f"{outcome}: at that volume its line meets {there}."
        rule = "price takers are served first" if order.price_taker else "orders at that price share what is needed"
        return f"{outcome}: it stands at {there}, where {rule}{'' if order.price_taker else ' pro rata'}."
    place = "below" if own < zone_price else "above"
    if block and not whole and not none:
        return f"{outcome}: its price is {place} {there}, but that is its least volume while {block.block_id} runs."
    if block and whole and (place == "above") == (order.side == "sell"):
        return f"{outcome}: its price is {place} {there}, but it cannot run lower while {block.block_id} runs."
    return f"{outcome}, because its price is {place} {there}."


def describe_block(evidence: Evidence, block_id: str) -> str:
    """Say what a multi-period order asked for, and why it was accepted or rejected."""
    block = evidence.blocks[block_id]
    rows = evidence.of_day("input_orders", block_id=block_id)
    periods = sorted({row.period for row in rows})
    span = f"period {periods[0]}" if len(periods) == 1 else f"{len(periods)} periods from {periods[0]} to {periods[-1]}"
    terms = [
        text
        for applies, text in (
            (block.kind == "block" and block.min_ratio == 1, "all or nothing"),
            (block.kind == "block" and block.min_ratio < 1, f"a least ratio of {number(block.min_ratio)}"),
            (block.kind == "flexible", "all or nothing at any start"),
            (block.kind == "complex", f"a fixed cost of {evidence.money(block.fixed_cost)}"),
            (block.parent_id, f"parent {block.parent_id}"),
            (block.exclusive_group, f"exclusive group {block.exclusive_group}"),
        )
        if applies
    ]
    return (
        f"{_KINDS[block.kind].capitalize()} {block_id} {block.side}s in zone {block.zone} in {span}"
        f"{evidence.cite(rows)}. Its terms: {listed(terms)}"
        f"{evidence.cite(evidence.of_day('input_blocks', block_id=block_id))}. "
        + (_describe_accepted(evidence, block) if block.ratio > 0 else _describe_rejected(evidence, block))
    )


def _describe_accepted(evidence: Evidence, block: Row) -> str:
    how = f" at a ratio of {number(block.ratio, 0, 6)}" if block.ratio < 1 else ""
    if shift := block.shift_periods:
        how += f" and moved {counted(abs(shift), 'period')} {'later' if shift > 0 else 'earlier'}"
    text = f"It was accepted{how}, with a surplus of {evidence.money(block.surplus)} over the day at coupled prices."
    children = [row.block_id for row in evidence.blocks.values() if row.parent_id == block.block_id and row.ratio > 0]
    if block.surplus < -0.005 and children:
        text += f" Its accepted descendants, through {listed(children)}, cover that loss."
    return text


def _describe_rejected(evidence: Evidence, block: Row) -> str:
    gain = evidence.money(abs(block.surplus))
    if block.status == "paradoxically_rejected":
        (summary,) = evidence.of_day("dam_summary")
        doubt = f" The search stopped within a gap of {summary.gap:.2g} of the best selection." if summary.gap else ""
        return (
            f"It was paradoxically rejected: at the final prices it would have gained {gain}, but taking it would move "
            f"those prices, so that an accepted order lost money or welfare fell. The rules allow this.{doubt}"
        )
    rivals = [
        row.block_id
        for row in evidence.blocks.values()
        if block.exclusive_group and row.exclusive_group == block.exclusive_group and row.ratio > 0
    ]
    if not evidence.of_day("dam_orders", "volume_mw > 0", block_id=block.block_id):
        return "It was rejected: none of its volume reached the auction."
    if block.surplus < -0.005:
        return f"It was rejected: at the final prices it would have lost {gain}."
    if rivals:
        return f"It was rejected, because its group was taken by {listed(rivals)}; alone it would have gained {gain}."
    if block.parent_id and evidence.blocks[block.parent_id].ratio == 0:
        return f"It was rejected, because its parent was; alone it would have gained {gain}."
    return "It was rejected: at the final prices it would have gained nothing."
