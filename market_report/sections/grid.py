"""The grid: its lines before and after redispatch, the units that moved, node prices, and what each line cost."""

from typing import Any

import numpy as np

from market_io.analysis.line_costs import line_costs_query
from market_report.scope import SMALLEST_MW, Columns, Scope
from market_report.sections import ReportSection

MOST_LINES_RANKED = 200


def _overview(scope: Scope) -> dict[str, Any] | None:
    if not scope.has("bm_d1_nodes"):
        return None
    from market_report.node_places import place_nodes  # late: a report with no grid needs no SciPy

    nodes = scope.columns(
        f"""SELECT node, arg_max(zone, day) AS zone, arg_max(longitude, day) AS x, arg_max(latitude, day) AS y
        FROM {scope.view("input_nodes")} GROUP BY node ORDER BY node"""
    )
    joined = scope.columns(f"SELECT DISTINCT from_node, to_node FROM {scope.view('bm_d1_lines')} ORDER BY ALL")
    place = {node: number for number, node in enumerate(nodes["node"])}
    ends = np.array([[place[node] for node in column] for column in joined.values()], dtype=int).T
    points, is_geographic = place_nodes(np.array([nodes["x"], nodes["y"]], dtype=float).T, ends)
    nodes["x"], nodes["y"] = ((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)).round(4).T.tolist()
    costs = f"FROM ({line_costs_query(scope.scenario, scope.days)}) LIMIT {MOST_LINES_RANKED}"
    return {"nodes": nodes, "is_geographic": is_geographic, "costs": scope.columns(costs)}


def _percent(flow: str, after_trip: str) -> str:
    """Give a line's loading: of its limit, or of its emergency limit after its worst trip, whichever is higher."""
    shares = [
        f"abs({mw}) / CASE {limit} WHEN 0 THEN {SMALLEST_MW} ELSE {limit} END"
        for mw, limit in ((flow, "limit_mw"), (after_trip, "emergency_limit_mw"))
    ]
    return f"round(least(100 * greatest({', '.join(shares)}), CASE WHEN emergency_limit_mw NOT NULL THEN 9999 END), 1)"


def _trip(flow: str, after_trip: str, outage: str) -> str:
    return f"CASE WHEN abs({after_trip}) * coalesce(limit_mw, 1e9) > abs({flow}) * emergency_limit_mw THEN {outage} END"


def _lines(scope: Scope) -> Columns:
    return scope.columns(
        f"""SELECT period, line, from_node, to_node, limit_mw AS limit, emergency_limit_mw AS emergency,
            reactance IS NULL AS is_link, round(dam_flow_mw, 1) AS before_mw, round(bm_d1_flow_mw, 1) AS after_mw,
            {_percent("dam_flow_mw", "dam_outage_flow_mw")} AS before_pct,
            {_percent("bm_d1_flow_mw", "outage_flow_mw")} AS after_pct,
            {_trip("dam_flow_mw", "dam_outage_flow_mw", "dam_worst_outage")} AS before_trip,
            {_trip("bm_d1_flow_mw", "outage_flow_mw", "worst_outage")} AS after_trip,
            round(dam_overload_mw, 3) AS before_over, round(overload_mw, 3) AS after_over
        FROM {scope.view("bm_d1_lines")}
        JOIN (SELECT period, line, reactance FROM {scope.view("input_lines")}) USING (period, line)
        ORDER BY line, period"""
    )


def _detail(scope: Scope) -> dict[str, Columns] | None:
    if not scope.has("bm_d1_nodes"):
        return None
    return {
        "lines": _lines(scope),
        "members": scope.columns(f"SELECT section, line FROM {scope.view('input_sections')} ORDER BY ALL"),
        "sections": scope.columns(
            f"""SELECT period, section, max_mw, min_mw, round(dam_flow_mw, 1) AS before_mw,
                round(bm_d1_flow_mw, 1) AS after_mw, round(bm_d_flow_mw, 1) AS final_mw,
                round(dam_overload_mw, 3) AS before_over, round(overload_mw, 3) AS after_over,
                round(shadow_price, 2) AS shadow_price
            FROM {scope.view("section_flows")} ORDER BY section, period"""
        ),
        "prices": scope.columns(
            f"SELECT period, node, round(price, 2) AS price FROM {scope.view('node_prices')} ORDER BY period, node"
        ),
        "moves": scope.columns(
            f"""SELECT period, unit, node, round(sum(rise_mw), 3) AS mw,
                first(coalesce('line ' || line, 'section ' || section) ORDER BY abs(rise_mw) DESC, order_id)
                    AS relieves,
                first(outage ORDER BY abs(rise_mw) DESC, order_id) AS outage
            FROM {scope.view("grid_moves")} GROUP BY ALL HAVING mw <> 0 ORDER BY period, abs(mw) DESC, unit"""
        ),
    }


SECTION = ReportSection(
    name="grid",
    link="Grid",
    heading="The grid and its redispatch",
    after="borders",
    charts={
        "grid-before": False,
        "grid-after": False,
        "grid-prices": False,
        "grid-day": False,
        "grid-sections": True,
        "grid-moves": True,
        "grid-costs": True,
    },
    is_present=lambda scope: scope.has("bm_d1_nodes"),
    overview=_overview,
    detail=_detail,
)
