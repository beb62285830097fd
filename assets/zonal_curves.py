"""The order book and its curves (rules, section 3)."""

from __future__ import annotations

import market_core as core
from assets import ALL, PERIODS, Day, Reads, Stage, StageOutput
from market_core.network import NETWORK_TABLES
from schemas.rules.dam import BOOK_SETTINGS
from schemas.rules.day import DayRules

# What a stage declares in order to call `order_book`.
BOOK_RESULTS = ("capacity_awards", "built_orders")
BOOK_RULES = (*PERIODS, "currency", "capacity_auction.nominate", *(f"dam.{key}" for key in BOOK_SETTINGS))
# It shapes only the book's warnings, which this stage alone stores.
CAP_OF_BALANCING = "balancing.price_cap"


def book_inputs(rules: DayRules) -> Reads:
    """Give the input that the book is built from. What the rules leave unread cannot make a day stale."""
    always = ("orders", "blocks", "capacities", "contracts", "exchanges", "exchange_rates", "price_limits")
    reads: dict[str, tuple[str, ...] | None] = dict.fromkeys((*always, *NETWORK_TABLES), ALL)
    if rules.dam.withhold_reserves:
        reads["reserves"] = ALL
    if rules.dam.demand == "load_forecast":
        reads["load"] = ("period", "zone", "forecast_mw")
        reads["positions"] = ("period", "unit", "zone", "side", "position_id", "volume_mw")
    return reads


def order_book(day: Day) -> core.Book:
    """Build the book. It is cheap to rebuild, and `dam_orders` keeps what it holds, so it is not stored."""
    from market_core.plants.orders import with_built_orders

    return core.build_book(
        with_built_orders(day.inputs["orders"], day.results["built_orders"]),
        day.inputs["capacities"],
        awards=day.results["capacity_awards"] if day.settings["capacity_auction.nominate"] else None,
        reserves=day.inputs.get("reserves"),
        positions=day.inputs.get("positions"),
        load=day.inputs.get("load"),
        currency=day.settings["currency"],
        period_minutes=day.settings["period_minutes"],
        period_count=day.settings["period_count"],
        **day.given("blocks", "contracts", "exchanges", "exchange_rates", "price_limits", *NETWORK_TABLES),
        balancing_price_cap=day.settings.get(CAP_OF_BALANCING),
        **day.keywords("dam", *BOOK_SETTINGS),
    )


def _curves(day: Day) -> StageOutput:
    book = day.once(order_book)
    return StageOutput({"zonal_curves": core.zonal_curves(book)}, book.warnings)


STAGE = Stage(
    name="zonal_curves",
    description="The order book after limits, reserves and contracts, as supply, demand and net export curves.",
    code_version=2,
    inputs=book_inputs,
    results=BOOK_RESULTS,
    settings=(*BOOK_RULES, CAP_OF_BALANCING),
    ignores=("capacity_auction.pricing",),
    tables=("zonal_curves",),
    figures={"zonal_curves": "max(supply_mw) AS most_supply_mw, max(demand_mw) AS most_demand_mw"},
    compute=_curves,
)
