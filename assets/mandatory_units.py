"""The mandatory set (rules, section 5)."""

from __future__ import annotations

import market_core as core
from assets import ALL, Day, Stage, StageOutput
from assets.dam import DAM_TABLES, dam_result

MANDATORY_TABLES = {"mandatory_units": "units"}


def mandatory_result(day: Day) -> core.MandatoryResult:
    """Give the mandatory set to a later stage, which declares `MANDATORY_TABLES`."""
    return core.MandatoryResult(**day.frames(MANDATORY_TABLES))


def _find(day: Day) -> StageOutput:
    tables = day.given("must_run", "requirements", "groups", "units", "positions")
    result = core.find_mandatory_units(
        dam_result(day), **tables, **day.keywords("mandatory"), **day.keywords("balancing")
    )
    # The view shows the grid's rows too, which BM(D-1) adds. Only they name a limit.
    blank = result.units["reason"].where(result.units["reason"].isna())
    units = result.units.assign(line=blank, section=blank, outage=blank)
    return StageOutput({"mandatory_units": units, "mandatory_gaps": result.gaps}, result.warnings)


STAGE = Stage(
    name="mandatory_units",
    description="The sell volume that operational security needs.",
    code_version=2,
    inputs={"must_run": ALL, "requirements": ALL, "groups": ALL, "positions": ALL, "units": ("unit", "min_mw")},
    results=tuple(DAM_TABLES),
    settings=("mandatory.work_limit", "balancing.price_cap"),
    tables=(*MANDATORY_TABLES, "mandatory_gaps"),
    figures={"mandatory_units": "count(DISTINCT unit) AS units"},
    compute=_find,
)
