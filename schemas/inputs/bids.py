"""What is bid in the day-ahead market."""

from collections.abc import Iterator

import pyarrow.compute as pc

from schemas.conditions import DottedSettings
from schemas.errors import suggest
from schemas.input_rules import Breach, Tables, among, has_values, rule, where
from schemas.inputs.kinds import (
    Periodic,
    side_column,
)
from schemas.table import MONEY, PRICE, Table, column


class Orders(Periodic, name="orders", key=("period", "order_id"), bids=True, makes_day=True):
    """Day-ahead orders."""

    order_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    zone: str = column("Bidding zone.", defines="zone")
    side: str = side_column()
    price: float = column("Limit price of the first megawatt; blank for a price taker.", PRICE, blank=True)
    volume_mw: float = column("Volume.", "MW", ge=0)
    price_end: float = column("Price of the last megawatt of a linear order.", PRICE, optional=True)
    unit: str = column("The unit; if blank, the order is its own unit.", optional=True, defines="unit")
    block_id: str = column("Rows that share it form one multi-period order.", optional=True)
    min_volume_mw: float = column("Least volume of this row while its complex order runs.", "MW", optional=True, ge=0)
    currency: str = column("Currency of the prices, if not the market's.", optional=True)


class Curves(
    Periodic, name="curves", key=("period", "zone", "side", "price"), bids=True, makes_day=True, becomes="orders"
):
    """Aggregated step curves as exchanges publish them. Each step becomes an order."""

    zone: str = column("Bidding zone.", defines="zone")
    side: str = side_column()
    price: float = column("Price of the step; blank for price takers.", PRICE, blank=True)
    cumulative_mw: float = column("Sell volume at or below the price, or buy volume at or above it.", "MW", ge=0)


class Blocks(Table, name="blocks", key=("block_id",), gaps="ignored"):
    """Terms of multi-period orders. One with no row here has the defaults."""

    block_id: str = column("The multi-period order.")
    kind: str = column(
        "`block`, `flexible` or `complex`.", optional=True, default="block", isin=("block", "flexible", "complex")
    )
    min_ratio: float = column(
        "Least ratio at which a block may be accepted.",
        optional=True,
        default=1.0,
        ge=0,
        le=1,
        remedy="A ratio lies from 0 to 1.",
    )
    fixed_cost: float = column("Cost that a complex order incurs by running.", MONEY, optional=True, default=0.0, ge=0)
    parent_id: str = column("The order whose ratio this one's never exceeds.", optional=True)
    exclusive_group: str = column("Ratios within a group sum to at most 1.", optional=True)


@rule(Orders)
def _linear_orders(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    if not has_values(orders := tables["orders"], "price_end"):
        return
    price, end, side = orders["price"], orders["price_end"], orders["side"]
    rows = where(pc.and_(price.is_null(), end.is_valid()))
    yield Breach("orders", rows, "price_end", "a price taker cannot have a price_end", "Give a price too, or neither.")
    for word, wrong, verb in (("sell", pc.less, "rise"), ("buy", pc.greater, "fall")):
        rows = where(pc.and_(pc.equal(side, word), wrong(end, price)))
        cause = f"this linear {word} order slopes the wrong way, from {{price}} to {{price_end}}"
        yield Breach("orders", rows, "price_end", cause, f"A {word} order's price must {verb}.")
    rows = where(pc.and_(orders["block_id"].is_valid(), pc.not_equal(end, price)))
    yield Breach("orders", rows, "price_end", "block '{block_id}' has a linear row", "Leave price_end blank.")


@rule(Orders)
def _one_zone_and_side_per_block(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    if not has_values(orders := tables["orders"], "block_id"):
        return
    places = where(orders["block_id"].is_valid())
    ids = orders["block_id"].take(places)
    first = places[pc.index_in(ids, ids.combine_chunks()).to_numpy()]
    for name, words in (("zone", "in two zones"), ("side", "on two sides")):
        odd = where(pc.not_equal(orders[name].take(places), orders[name].take(first)))
        cause = f"block '{{block_id}}' is {words}: '{{{name}}}' here, and another in {{other}}"
        yield Breach("orders", places[odd], name, cause, f"Give each {name} its own block_id.", first[odd])


@rule(Orders, "blocks")
def _minimum_volumes(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    if not has_values(tables["orders"], "min_volume_mw"):
        return
    orders, blocks = tables["orders"], tables.get("blocks")
    complex_ids = [] if blocks is None else blocks["block_id"].filter(pc.equal(blocks["kind"], "complex")).to_pylist()
    least = orders["min_volume_mw"]
    rows = where(pc.and_(pc.greater(least, 0), pc.invert(among(orders["block_id"], complex_ids))))
    remedy = "Give the row a block_id whose kind in `blocks` is complex, or leave this blank."
    yield Breach(
        "orders",
        rows,
        "min_volume_mw",
        "only a complex order has a minimum volume",
        remedy,
        misses=("blocks", "block_id", "block_id"),
    )
    rows = where(pc.greater(pc.round(least, 3), pc.round(orders["volume_mw"], 3)))
    yield Breach("orders", rows, "min_volume_mw", "{min_volume_mw} is above volume_mw, {volume_mw}", "Lower it.")


@rule(Blocks)
def _block_terms(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    blocks = tables["blocks"]
    rows = where(pc.and_(pc.greater(blocks["fixed_cost"], 0), pc.not_equal(blocks["kind"], "complex")))
    cause = "only a complex order has a fixed cost, and '{block_id}' is of kind {kind}"
    yield Breach("blocks", rows, "fixed_cost", cause, "Set its kind to complex, or leave this blank.")
    rows = where(pc.and_(pc.less(blocks["min_ratio"], 1), pc.not_equal(blocks["kind"], "block")))
    cause = "'{block_id}' is of kind {kind}, so its min_ratio has no effect"
    yield Breach("blocks", rows, "min_ratio", cause, is_warning=True)


@rule(Blocks, "orders")
def _families(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    blocks = tables["blocks"]
    known = pc.unique(tables["orders"]["block_id"]).drop_null().to_pylist() if "orders" in tables else []
    has_orders = among(blocks["block_id"], known)
    cause = "no order of this day has block_id '{block_id}'"
    yield Breach("blocks", where(pc.invert(has_orders)), "block_id", cause, is_warning=True)
    if not has_values(blocks, "parent_id"):
        return
    orphans = pc.and_(blocks["parent_id"].is_valid(), pc.invert(among(blocks["parent_id"], known)))
    yield Breach(
        "blocks",
        where(pc.and_(has_orders, orphans)),
        "parent_id",
        "unknown parent '{parent_id}': no order of this day has that block_id",
        misses=("orders", "block_id", "parent_id"),
        hint=lambda row: suggest(
            row["parent_id"], [name for name in known if name != row["block_id"]], "Add its orders."
        ),
    )
    ids, parents = (blocks[name].filter(has_orders).to_pylist() for name in ("block_id", "parent_id"))
    for cycle in _cycles(dict(zip(ids, parents, strict=True))):
        path = " -> ".join([*cycle[:8], *(["..."] if len(cycle) > 8 else []), cycle[0]])
        cause = "the parents form a cycle: " + path.replace("{", "{{").replace("}", "}}")
        yield Breach("blocks", where(among(blocks["block_id"], cycle)), "parent_id", cause, "Leave one parent blank.")


def _cycles(parents: dict[str, str | None]) -> Iterator[list[str]]:
    done: set[str] = set()
    for start in parents:
        path: list[str] = []
        block = start
        while block in parents and block not in done:
            done.add(block)
            path.append(block)
            block = parents[block] or ""
        if block in path:
            yield path[path.index(block) :]
