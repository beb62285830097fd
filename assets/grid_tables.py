"""What both balancing stages read of the grid, and what they store of it (docs/grid.md)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from assets import ALL, Day, Reads, StageOutput

if TYPE_CHECKING:
    import pandas as pd

    from market_core.grid.frames import ConstraintGrid

GRID_INPUTS: Reads = {"nodes": ("node", "zone", "load_share"), "lines": ALL, "sections": ALL, "section_limits": ALL}
GRID_SETTINGS = ("grid.contingencies",)
# Each table, with its name in a result's `grid`.
BM_D1_GRID_TABLES = {
    "bm_d1_lines": "line_flows",
    "bm_d1_sections": "section_flows",
    "bm_d1_nodes": "nodes",
    "node_prices": "node_prices",
    "grid_limits": "limits",
    "grid_duals": "duals",
    "grid_moves": "moves",
    "grid_mandatory_units": "mandatory_units",
}
BM_D_GRID_TABLES = {"bm_d_lines": "line_flows", "bm_d_sections": "section_flows", "bm_d_nodes": "nodes"}


def grid_keywords(day: Day) -> dict[str, Any]:
    """Give the grid's tables and settings, as both balancing functions take them."""
    return day.given(*GRID_INPUTS) | day.keywords("grid")


def grid_after_bm_d1(day: Day) -> ConstraintGrid | None:
    """Give the grid after BM(D-1) to a later stage, which declares `BM_D1_GRID_TABLES`."""
    from market_core.grid.frames import ConstraintGrid

    return ConstraintGrid(**day.frames(BM_D1_GRID_TABLES)) if len(day.results["bm_d1_nodes"]) else None


def output_with_grid(result: Any, names: Mapping[str, str], grid_names: Mapping[str, str]) -> StageOutput:
    """Take the frames of a result and of its `grid`. With no grid, those tables have no rows."""
    of_grid = {
        table: _no_rows(table) if result.grid is None else getattr(result.grid, name)[_no_rows(table).columns]
        for table, name in grid_names.items()
    }
    return StageOutput({**StageOutput.of(result, names).tables, **of_grid}, result.warnings)


@cache
def _no_rows(table: str) -> pd.DataFrame:
    from market_io.store.tables import to_frame

    return to_frame(table, None)
