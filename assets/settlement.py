"""Final schedules and money (rules, section 9)."""

import market_core as core
from assets import ALL, Day, Stage, StageOutput
from assets.bm_d import BM_D_TABLES, bm_d_result
from assets.bm_d1 import BM_D1_TABLES, bm_d1_result, shared_dam
from assets.dam import DAM_TABLES

SETTLEMENT_TABLES = {
    "final_schedule": "schedule",
    "settlement": "units",
    "daily_summary": "summary",
    "party_settlement": "parties",
    "zone_summary": "zones",
}


def _settle(day: Day) -> StageOutput:
    tables = day.given("load", "units", "positions", "party_volumes")
    result = core.settle(day.once(shared_dam), bm_d1_result(day), bm_d_result(day), **tables)
    return StageOutput.of(result, SETTLEMENT_TABLES)


STAGE = Stage(
    name="settlement",
    description="Each unit's final schedule and money, each party's bill, and the day's summaries.",
    code_version=3,
    inputs={"load": ALL, "units": ("unit", "participant"), "positions": ALL, "party_volumes": ALL},
    results=(*DAM_TABLES, *BM_D1_TABLES, *BM_D_TABLES),
    settings=("balancing.price_cap",),
    tables=tuple(SETTLEMENT_TABLES),
    figures={"daily_summary": "max(COLUMNS('^(traded_mwh|mean_price|tariff_per_mwh)$'))"},
    compute=_settle,
)
