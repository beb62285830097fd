"""Rules that tie a day's cells, rows and tables together. The models in `inputs` judge one cell at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.rules.day import DayRules

Tables = Mapping[str, pa.Table]  # those that have rows, each with all its model's columns
Places = NDArray[np.intp]

_BORDER_TABLES = ("capacities", "contracts", "capacity_bids", "capacity_offers")


@dataclass(frozen=True)
class Breach:
    """Rows that break a rule. In `cause`, `{column}` is the row's cell and `{other}` where its counterpart is."""

    table: str
    rows: Places
    column: str | None
    cause: str
    remedy: str = ""
    others: Places | None = None
    is_warning: bool = False
    # Rows that are faulty or unreadable are left out, and that alone must not raise a second fault. So a breach names
    # the table in which it missed something, then perhaps that table's column and its own that would have matched.
    misses: tuple[str, ...] = ()
    hint: Callable[[dict[str, Any]], str] | None = None  # a remedy that depends on the row


def find_breaches(tables: Tables, rules: DayRules) -> list[Breach]:
    """Apply every rule to one day."""
    checks = (_linear_orders, _multi_period_orders, _block_terms, _families, _currencies, _borders, _price_limits)
    return [breach for check in checks for breach in check(tables, rules) if len(breach.rows)]


def where(condition: pa.Array | pa.ChunkedArray) -> Places:
    """Give the places where a condition holds; a blank does not."""
    return np.flatnonzero(np.asarray(condition.fill_null(False)))


def suggest(name: str, known: list[str] | tuple[str, ...], otherwise: str) -> str:
    """Offer the nearest known name, whatever its letter case."""
    folded = {one.casefold(): one for one in known}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f"Did you mean '{folded[nearest[0]]}'? {otherwise}" if nearest else otherwise


def _used(tables: Tables, table: str, column: str) -> bool:
    return table in tables and tables[table][column].null_count < len(tables[table])


def _among(values: pa.ChunkedArray, names: Any) -> pa.ChunkedArray:
    return pc.is_in(values, pa.array(names, values.type))


def _linear_orders(tables: Tables, _: DayRules) -> Iterator[Breach]:
    if not _used(tables, "orders", "price_end"):
        return
    price, end, side = (tables["orders"][name] for name in ("price", "price_end", "side"))
    rows = where(pc.and_(price.is_null(), end.is_valid()))
    yield Breach("orders", rows, "price_end", "a price taker cannot have a price_end", "Give a price too, or neither.")
    for word, wrong, verb in (("sell", pc.less, "rise"), ("buy", pc.greater, "fall")):
        rows = where(pc.and_(pc.equal(side, word), wrong(end, price)))
        cause = f"this linear {word} order slopes the wrong way, from {{price}} to {{price_end}}"
        yield Breach("orders", rows, "price_end", cause, f"A {word} order's price must {verb}.")


def _multi_period_orders(tables: Tables, _: DayRules) -> Iterator[Breach]:
    if _used(tables, "orders", "min_volume_mw"):
        yield from _minimum_volumes(tables)
    if not _used(tables, "orders", "block_id"):
        return
    places = where(tables["orders"]["block_id"].is_valid())
    orders = tables["orders"].select(["block_id", "zone", "side", "price_end"]).take(places)
    cause = "block '{block_id}' has a linear row"
    yield Breach("orders", places[where(orders["price_end"].is_valid())], "price_end", cause, "Leave price_end blank.")
    first = pc.index_in(orders["block_id"], orders["block_id"].combine_chunks()).to_numpy()
    for column, words in (("zone", "in two zones"), ("side", "on two sides")):
        odd = where(pc.not_equal(orders[column], orders[column].take(first)))
        cause = f"block '{{block_id}}' is {words}: '{{{column}}}' here, and another in {{other}}"
        yield Breach("orders", places[odd], column, cause, f"Give each {column} its own block_id.", places[first[odd]])


def _minimum_volumes(tables: Tables) -> Iterator[Breach]:
    orders, blocks = tables["orders"], tables.get("blocks")
    complex_ids = [] if blocks is None else blocks["block_id"].filter(pc.equal(blocks["kind"], "complex")).to_pylist()
    least = orders["min_volume_mw"]
    rows = where(pc.and_(pc.greater(least, 0), pc.invert(_among(orders["block_id"], complex_ids))))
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


def _block_terms(tables: Tables, _: DayRules) -> Iterator[Breach]:
    if (blocks := tables.get("blocks")) is None:
        return
    rows = where(pc.and_(pc.greater(blocks["fixed_cost"], 0), pc.not_equal(blocks["kind"], "complex")))
    cause = "only a complex order has a fixed cost, and '{block_id}' is of kind {kind}"
    yield Breach("blocks", rows, "fixed_cost", cause, "Set its kind to complex, or leave this blank.")
    rows = where(pc.and_(pc.less(blocks["min_ratio"], 1), pc.not_equal(blocks["kind"], "block")))
    cause = "'{block_id}' is of kind {kind}, so its min_ratio has no effect"
    yield Breach("blocks", rows, "min_ratio", cause, is_warning=True)


def _families(tables: Tables, _: DayRules) -> Iterator[Breach]:
    if (blocks := tables.get("blocks")) is None:
        return
    known = pc.unique(tables["orders"]["block_id"]).drop_null().to_pylist() if "orders" in tables else []
    has_orders = _among(blocks["block_id"], known)
    cause = "no order of this day has block_id '{block_id}'"
    yield Breach("blocks", where(pc.invert(has_orders)), "block_id", cause, is_warning=True)
    if not _used(tables, "blocks", "parent_id"):
        return
    orphans = pc.and_(blocks["parent_id"].is_valid(), pc.invert(_among(blocks["parent_id"], known)))
    yield Breach(
        "blocks",
        where(orphans),
        "parent_id",
        "unknown parent '{parent_id}': no order of this day has that block_id",
        misses=("orders", "block_id", "parent_id"),
        hint=lambda row: suggest(row["parent_id"], [one for one in known if one != row["block_id"]], "Add its orders."),
    )
    ids = blocks["block_id"].to_pylist()
    for cycle in _cycles(dict(zip(ids, blocks["parent_id"].to_pylist(), strict=True))):
        path = " -> ".join([*cycle[:8], *(["..."] if len(cycle) > 8 else []), cycle[0]])
        cause = "the parents form a cycle: " + path.replace("{", "{{").replace("}", "}}")
        yield Breach("blocks", where(_among(blocks["block_id"], cycle)), "parent_id", cause, "Leave one parent blank.")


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


def _currencies(tables: Tables, rules: DayRules) -> Iterator[Breach]:
    known = [rules.currency]
    if (rates := tables.get("exchange_rates")) is not None:
        known += rates["currency"].to_pylist()
        rows = where(pc.and_(pc.equal(rates["currency"], rules.currency), pc.not_equal(rates["rate"], 1)))
        cause = "{currency} is the market's own currency, so its rate cannot be {rate}"
        yield Breach("exchange_rates", rows, "rate", cause, "Name the other currency, or set currency in market.toml.")
    if _used(tables, "orders", "currency"):
        orders = tables["orders"]
        named = pc.and_(orders["currency"].is_valid(), orders["price"].is_valid())
        rows = where(pc.and_(named, pc.invert(_among(orders["currency"], known))))
        cause = "the price is in {currency}, which has no exchange rate on this day"
        remedy = f"Add a row to exchange_rates, or change the market's currency from {rules.currency}."
        yield Breach("orders", rows, "currency", cause, remedy, misses=("exchange_rates", "currency", "currency"))


def _borders(tables: Tables, _: DayRules) -> Iterator[Breach]:
    for name in _BORDER_TABLES:
        if name in tables:
            rows = where(pc.equal(tables[name]["from_zone"], tables[name]["to_zone"]))
            yield Breach(name, rows, "to_zone", "'{to_zone}' is at both ends of the border", "Name two zones.")
    if "capacities" in tables and len(forced := where(pc.less(tables["capacities"]["capacity_mw"], 0))):
        yield _impossible_borders(tables["capacities"], forced)


def _impossible_borders(capacities: pa.Table, forced: Places) -> Breach:
    period, start, end, mw = (
        capacities[name].to_pylist() for name in ("period", "from_zone", "to_zone", "capacity_mw")
    )
    given = dict(zip(zip(period, start, end, strict=True), mw, strict=True))
    short = [round(mw[row] + given.get((period[row], end[row], start[row]), 0.0), 3) < 0 for row in forced]
    cause = "{capacity_mw} MW forces more flow from {to_zone} to {from_zone} in period {period} than that way can carry"
    remedy = "Raise the capacity of either direction."
    return Breach(
        "capacities", forced[short], "capacity_mw", cause, remedy, misses=("capacities", "from_zone", "to_zone")
    )


def _price_limits(tables: Tables, rules: DayRules) -> Iterator[Breach]:
    if (limits := tables.get("price_limits")) is None:
        return
    floor, cap = limits["price_floor"], limits["price_cap"]
    cause = "price_floor {price_floor} is above price_cap {price_cap}"
    yield Breach("price_limits", where(pc.greater(floor, cap)), "price_floor", cause, "Swap them.")
    if rules.dam.price_cap is not None:
        rows = where(pc.and_(cap.is_null(), pc.greater(floor, rules.dam.price_cap)))
        cause = f"price_floor {{price_floor}} is above dam.price_cap in market.toml, {rules.dam.price_cap:g}"
        yield Breach("price_limits", rows, "price_floor", cause, "Give the row a price_cap too.")
    if rules.dam.price_floor is not None:
        rows = where(pc.and_(floor.is_null(), pc.less(cap, rules.dam.price_floor)))
        cause = f"price_cap {{price_cap}} is below dam.price_floor in market.toml, {rules.dam.price_floor:g}"
        yield Breach("price_limits", rows, "price_cap", cause, "Give the row a price_floor too.")
