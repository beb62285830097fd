"""The explicit auction of border capacity (rules, section 2)."""

import market_core as core
from assets import ALL, PERIODS, Day, Stage, StageOutput


def _auction(day: Day) -> StageOutput:
    result = core.auction_capacity(
        day.inputs["capacity_bids"],
        day.inputs["capacities"],
        period_minutes=day.settings["period_minutes"],
        **day.given("capacity_offers", "contracts"),
        **day.keywords("capacity_auction"),
    )
    return StageOutput({"capacity_awards": result.awards, "capacity_prices": result.prices}, result.warnings)


STAGE = Stage(
    name="capacity_auction",
    description="The explicit auction of border capacity.",
    code_version=2,
    inputs={"capacity_bids": ALL, "capacity_offers": ALL, "capacities": ALL, "contracts": ALL},
    settings=(*PERIODS, "capacity_auction.pricing", "capacity_auction.netting", "capacity_auction.reserve_price"),
    tables=("capacity_awards", "capacity_prices"),
    figures={"capacity_awards": "sum(payment) AS revenue, max(awarded_mw) AS largest_award_mw"},
    compute=_auction,
)
