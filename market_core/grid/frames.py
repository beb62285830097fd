"""The tables of the grid that the balancing stages take, and those that they give."""

from dataclasses import dataclass

import pandas as pd

from market_core.dam.cleared import Cleared


@dataclass(frozen=True)
class GridTables:
    """The input tables of these names, and the setting `grid.contingencies`."""

    units: pd.DataFrame | None
    nodes: pd.DataFrame | None
    lines: pd.DataFrame | None
    sections: pd.DataFrame | None
    section_limits: pd.DataFrame | None
    contingencies: str

    def hold_on(self, day: Cleared) -> bool:
        """Say whether a day has a grid: it needs nodes, lines and a day-ahead market."""
        return bool(len(day.table("nodes", self.nodes)) and len(day.table("lines", self.lines)) and len(day.dam.prices))


@dataclass(frozen=True)
class ConstraintGrid:
    """The grid up to BM(D-1). The frames are the views `bm_d1_lines`, `bm_d1_sections`, `bm_d1_nodes`, `node_prices`,
    `grid_limits`, `grid_duals`, `grid_moves` and `grid_mandatory_units`.
    """

    line_flows: pd.DataFrame
    section_flows: pd.DataFrame
    nodes: pd.DataFrame
    node_prices: pd.DataFrame
    limits: pd.DataFrame
    duals: pd.DataFrame
    moves: pd.DataFrame
    mandatory_units: pd.DataFrame


@dataclass(frozen=True)
class ImbalanceGrid:
    """The grid after BM(D). The frames are the views `line_flows`, `section_flows` and `bm_d_nodes`."""

    line_flows: pd.DataFrame
    section_flows: pd.DataFrame
    nodes: pd.DataFrame
