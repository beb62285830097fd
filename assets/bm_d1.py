"""BM(D-1): system constraints, on the day before delivery (rules, section 7)."""

from __future__ import annotations

import market_core as core
from assets import ALL, Day, Stage, StageOutput
from assets.dam import DAM_TABLES, dam_result
from assets.grid_tables import BM_D1_GRID_TABLES, GRID_INPUTS, GRID_SETTINGS, grid_keywords, output_with_grid
from assets.mandatory_units import MANDATORY_TABLES, mandatory_result

BM_D1_TABLES = {
    "bm_d1_activations": "activations",
    "bm_d1_results": "results",
    "bm_d1_zones": "zones",
    "bm_d1_flows": "flows",
}
BALANCING_FIGURES = "sum(cost) AS cost, max(up_mw) AS most_up_mw, max(abs(unresolved_mw)) AS most_unresolved_mw"


def shared_dam(day: Day) -> core.DayAheadResult:
    """For `day.once`: the DAM, to a stage that declares `DAM_TABLES`, `positions` and `balancing.price_cap`."""
    from market_core.dam.cleared import Cleared

    return Cleared.of(dam_result(day), day.inputs["positions"], day.settings["balancing.price_cap"]).shared()


def bm_d1_result(day: Day) -> core.ConstraintResult:
    """Give BM(D-1) to a later stage, which declares `BM_D1_TABLES`."""
    return core.ConstraintResult(**day.frames(BM_D1_TABLES))


def _resolve(day: Day) -> StageOutput:
    result = core.resolve_constraints(
        day.once(shared_dam),
        mandatory_result(day),
        **day.given("units", "positions"),
        **grid_keywords(day),
        **day.keywords("balancing"),
    )
    return output_with_grid(result, BM_D1_TABLES, BM_D1_GRID_TABLES)


STAGE = Stage(
    name="bm_d1",
    description="BM(D-1): loading mandatory volume and relieving borders and the grid, the day before delivery.",
    code_version=3,
    inputs={"units": ("unit", "regulated", "balancing", "node"), "positions": ALL, **GRID_INPUTS},
    results=(*DAM_TABLES, *MANDATORY_TABLES),
    settings=("balancing.compensation", "balancing.merge_zones", "balancing.price_cap", *GRID_SETTINGS),
    tables=(*BM_D1_TABLES, *BM_D1_GRID_TABLES),
    figures={"bm_d1_results": BALANCING_FIGURES},
    compute=_resolve,
)
