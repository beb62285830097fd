"""Lines and sections, ranked by the cost of the redispatch that they cause."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date
from typing import TYPE_CHECKING

from market_io.store.catalog import among
from market_io.store.connection import Connection, literal

if TYPE_CHECKING:
    import pandas as pd

_ELEMENT = "CASE WHEN line IS NULL THEN 'section' ELSE 'line' END AS kind, coalesce(line, section) AS name"


def line_costs_query(scenario: str, days: Collection[date]) -> str:
    """Give the SQL of `rank_lines`."""

    def view(name: str) -> str:
        return f"(FROM {name} WHERE scenario = {literal(scenario)} AND {among('day', days)})"

    return f"""
    WITH loaded AS (
        SELECT day, period, sum(greatest(rise_mw, 0)) AS loaded_mw FROM {view("grid_moves")} GROUP BY ALL
    ), shares AS (
        SELECT day, period, {_ELEMENT}, sum(cost_share) AS share, sum(cost) AS gross, sum(net_cost) AS net
        FROM {view("grid_limits")} GROUP BY ALL
    ), overloads AS (
        SELECT day, period, {_ELEMENT}, dam_overload_mw, overload_mw
        FROM (FROM {view("bm_d1_lines")} UNION ALL BY NAME FROM {view("bm_d1_sections")})
        WHERE dam_overload_mw > 0 OR overload_mw > 0
    )
    SELECT kind, name, coalesce(sum(gross), 0) AS cost, coalesce(sum(net), 0) AS net_cost,
        coalesce(sum(share * loaded_mw * hours), 0) AS loaded_mwh,
        coalesce(sum(hours) FILTER (share IS NOT NULL), 0) AS binding_hours,
        coalesce(sum(hours) FILTER (dam_overload_mw > 0), 0) AS dam_overload_hours,
        coalesce(sum(overload_mw * hours), 0) AS overload_left_mwh
    FROM shares FULL JOIN overloads USING (day, period, kind, name) LEFT JOIN loaded USING (day, period)
    JOIN (SELECT day, period_minutes / 60 AS hours FROM {view("days")}) USING (day)
    GROUP BY kind, name ORDER BY cost DESC, overload_left_mwh DESC, dam_overload_hours DESC, kind, name
    """


def rank_lines(connection: Connection, scenario: str, days: Collection[date]) -> pd.DataFrame:
    """Rank the lines and sections that were overloaded or bound a redispatch, the dearest first.

    A period's cost is shared by `grid_limits.cost_share`. With no grid there are no rows.

    Args:
        connection: A store, from `read_store`.
        scenario: The scenario.
        days: The days to sum over.

    Returns:
        A row for each, with `kind` (`line` or `section`) and `name`; its share of the redispatch's `cost`, `net_cost`
        and `loaded_mwh`; its `binding_hours` and `dam_overload_hours`; and `overload_left_mwh`.
    """
    return connection.execute(line_costs_query(scenario, days)).df()
