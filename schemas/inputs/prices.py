"""What bounds and converts the prices of orders."""

from collections.abc import Iterator

import pyarrow.compute as pc

from schemas.conditions import DottedSettings
from schemas.input_rules import Breach, Tables, among, has_values, rule, where
from schemas.inputs.bids import Orders
from schemas.inputs.kinds import (
    Standing,
)
from schemas.table import PRICE, Table, column


class ExchangeRates(Table, name="exchange_rates", key=("currency",), any_time=True, has_validity=True):
    """Rates for orders that name another currency."""

    currency: str = column("The other currency.")
    rate: float = column("The market's currency per unit of this one.", gt=0)


class PriceLimits(Standing, name="price_limits", key=("period", "zone"), needs_one_of=("price_floor", "price_cap")):
    """Price limits that win over the settings."""

    price_floor: float = column("Lowest price.", PRICE, optional=True)
    price_cap: float = column("Highest price.", PRICE, optional=True)
    zone: str = column("The zone; if blank, all zones. A zone's own row wins.", optional=True, refers="zone")


@rule(ExchangeRates)
def _own_currency(tables: Tables, settings: DottedSettings) -> Iterator[Breach]:
    rates = tables["exchange_rates"]
    rows = where(pc.and_(among(rates["currency"], [settings.get("currency")]), pc.not_equal(rates["rate"], 1)))
    cause = "{currency} is the market's own currency, so its rate cannot be {rate}"
    yield Breach("exchange_rates", rows, "rate", cause, "Name the other currency, or change the setting `currency`.")


@rule(Orders, "exchange_rates")
def _currencies_have_rates(tables: Tables, settings: DottedSettings) -> Iterator[Breach]:
    if not has_values(orders := tables["orders"], "currency"):
        return
    rated = tables["exchange_rates"]["currency"].to_pylist() if "exchange_rates" in tables else []
    named = pc.and_(orders["currency"].is_valid(), orders["price"].is_valid())
    rows = where(pc.and_(named, pc.invert(among(orders["currency"], [settings.get("currency"), *rated]))))
    cause = "the price is in {currency}, which has no exchange rate on this day"
    remedy = "Add a row to exchange_rates, or make it the market's own with the setting `currency`."
    yield Breach("orders", rows, "currency", cause, remedy, misses=("exchange_rates", "currency", "currency"))


@rule(PriceLimits)
def _floor_below_cap(tables: Tables, settings: DottedSettings) -> Iterator[Breach]:
    limits = tables["price_limits"]
    floor, cap = limits["price_floor"], limits["price_cap"]
    cause = "price_floor {price_floor} is above price_cap {price_cap}"
    yield Breach("price_limits", where(pc.greater(floor, cap)), "price_floor", cause, "Swap them.", is_infeasible=True)
    # What a zone's row leaves blank may come from the row for all zones, and not from the settings.
    for_all = limits["zone"].is_null()
    if (set_cap := settings.get("dam.price_cap")) is not None:
        rows = where(pc.and_(pc.and_(for_all, cap.is_null()), pc.greater(floor, set_cap)))
        cause = f"price_floor {{price_floor}} is above the setting dam.price_cap, {set_cap:g}"
        yield Breach("price_limits", rows, "price_floor", cause, "Give the row a price_cap too.", is_infeasible=True)
    if (set_floor := settings.get("dam.price_floor")) is not None:
        rows = where(pc.and_(pc.and_(for_all, floor.is_null()), pc.less(cap, set_floor)))
        cause = f"price_cap {{price_cap}} is below the setting dam.price_floor, {set_floor:g}"
        yield Breach("price_limits", rows, "price_cap", cause, "Give the row a price_floor too.", is_infeasible=True)
