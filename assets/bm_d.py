"""BM(D): the imbalances of the day (rules, section 8)."""

from __future__ import annotations

import market_core as core
from assets import ALL, Day, Stage, StageOutput
from assets.bm_d1 import BALANCING_FIGURES, BM_D1_TABLES, bm_d1_result
from assets.dam import DAM_TABLES, dam_result
from assets.mandatory_units import MANDATORY_TABLES, mandatory_result

BM_D_TABLES = {"bm_d_activations": "activations", "bm_d_results": "results"}


def bm_d_result(day: Day) -> core.ImbalanceResult:
    """Give BM(D) to a later stage, which declares `BM_D_TABLES`."""
    return core.ImbalanceResult(**day.frames(BM_D_TABLES))


def _resolve(day: Day) -> StageOutput:
    result = core.resolve_imbalances(
        dam_result(day),
        mandatory_result(day),
        bm_d1_result(day),
        **day.given("load", "units", "positions"),
        **day.keywords("balancing"),
    )
    return StageOutput.of(result, BM_D_TABLES)


STAGE = Stage(
    name="bm_d",
    description="BM(D): covering the imbalances of the day.",
    code_version=2,
    inputs={"load": ALL, "units": ("unit", "regulated", "balancing"), "positions": ALL},
    results=(*DAM_TABLES, *MANDATORY_TABLES, *BM_D1_TABLES),
    settings=(
        "balancing.compensation",
        "balancing.merge_zones",
        "balancing.pricing",
        "balancing.imbalance_coefficient",
    ),
    tables=tuple(BM_D_TABLES),
    figures={"bm_d_results": BALANCING_FIGURES},
    compute=_resolve,
)
