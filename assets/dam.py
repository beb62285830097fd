"""The day-ahead market (rules, section 4)."""

from __future__ import annotations

import market_core as core
from assets import Day, Reads, Stage, StageOutput
from assets.zonal_curves import BOOK_RESULTS, BOOK_RULES, book_inputs, order_book
from schemas.rules.dam import AUCTION_SETTINGS
from schemas.rules.day import DayRules

# Each stored table, with its name in `DayAheadResult`.
DAM_TABLES = {
    "dam_prices": "prices",
    "dam_flows": "flows",
    "dam_orders": "orders",
    "dam_blocks": "blocks",
    "dam_summary": "summary",
    "dam_above_cap": "above_cap",
    "dam_net_positions": "net_positions",
    "dam_regions": "regions",
    "dam_elements": "elements",
    "dam_rights": "rights",
}


def dam_result(day: Day) -> core.DayAheadResult:
    """Give the cleared auction to a later stage, which declares `DAM_TABLES`."""
    return core.DayAheadResult(**day.frames(DAM_TABLES))


def _inputs(rules: DayRules) -> Reads:
    return {**book_inputs(rules), "units": ("unit", "regulated")}


def _clear(day: Day) -> StageOutput:
    dam = core.clear_book(day.once(order_book), **day.given("units"), **day.keywords("dam", *AUCTION_SETTINGS))
    return StageOutput.of(dam, DAM_TABLES)


STAGE = Stage(
    name="dam",
    description="The day-ahead auction: accepted volumes, flows and prices.",
    code_version=3,
    inputs=_inputs,
    results=(*BOOK_RESULTS, "zonal_curves"),
    settings=(*BOOK_RULES, *(f"dam.{key}" for key in AUCTION_SETTINGS)),
    ignores=("capacity_auction.pricing", "balancing.price_cap"),
    tables=tuple(DAM_TABLES),
    figures={
        "dam_summary": "sum(welfare) AS welfare, max(gap) AS gap",
        "dam_prices": "min(price) AS lowest_price, max(price) AS highest_price",
    },
    compute=_clear,
)
