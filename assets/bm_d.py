"""BM(D): the imbalances of the day (rules, section 8)."""

from __future__ import annotations

from dataclasses import replace

import market_core as core
from assets import ALL, Day, Reads, Stage, StageOutput
from assets.bm_d1 import BALANCING_FIGURES, BM_D1_TABLES, bm_d1_result, shared_dam
from assets.dam import DAM_TABLES
from assets.grid_tables import (
    BM_D1_GRID_TABLES,
    BM_D_GRID_TABLES,
    GRID_INPUTS,
    GRID_SETTINGS,
    grid_after_bm_d1,
    output_with_grid,
)
from assets.mandatory_units import MANDATORY_TABLES, mandatory_result
from schemas.rules.balancing import BalancingRules
from schemas.rules.day import DayRules

BM_D_TABLES = {
    "bm_d_activations": "activations",
    "bm_d_results": "results",
    "bm_d_zones": "zones",
    "bm_d_flows": "flows",
}
_READ_WHOLE = ("load", "positions", "contracts", "balancing_offers", "balancing_needs", "party_volumes")


def bm_d_result(day: Day) -> core.ImbalanceResult:
    """Give BM(D) to a later stage, which declares `BM_D_TABLES`."""
    return core.ImbalanceResult(**day.frames(BM_D_TABLES))


def _inputs(rules: DayRules) -> Reads:
    reads = {**dict.fromkeys(_READ_WHOLE, ALL), **GRID_INPUTS, "units": ("unit", "regulated", "balancing", "node")}
    if rules.balancing.merge_zones:
        reads["capacities"] = ALL
    if given := rules.balancing.given_columns:
        reads["published_prices"] = ("period", "zone", *given.values())
    return reads


def _resolve(day: Day) -> StageOutput:
    result = core.resolve_imbalances(
        day.once(shared_dam),
        mandatory_result(day),
        replace(bm_d1_result(day), grid=grid_after_bm_d1(day)),
        **day.inputs,
        **day.keywords("balancing"),
        **day.keywords("grid"),
    )
    return output_with_grid(result, BM_D_TABLES, BM_D_GRID_TABLES)


STAGE = Stage(
    name="bm_d",
    description="BM(D): covering the imbalances of the day.",
    code_version=3,
    inputs=_inputs,
    results=(*DAM_TABLES, *MANDATORY_TABLES, *BM_D1_TABLES, *BM_D1_GRID_TABLES),
    settings=(*(f"balancing.{key}" for key in BalancingRules.model_fields), *GRID_SETTINGS),
    tables=(*BM_D_TABLES, *BM_D_GRID_TABLES),
    figures={"bm_d_results": BALANCING_FIGURES},
    compute=_resolve,
)
