"""The elements, long-term rights and limits on net positions that bound, and what they cost."""

from typing import Any

from market_report.scope import SMALLEST_MW, Scope
from market_report.sections import ReportSection
from schemas.inputs.coupling import UNNAMED_REGION

MOST_LIMITS = 500
_BINDS = "abs(shadow_price) > 1e-6"


def _limits(scope: Scope) -> str:
    """Give the three kinds of limit as one table, with a row for each period in which one binds.

    `share` is the part of a further megawatt that the auction would use, where a domain and rights share a period.
    """
    shares = f"JOIN {scope.view('dam_regions')} USING (day, period, region)"
    return f"""(
        SELECT day, period, hours, 'element' AS kind, element AS name, region, flow_mw, shadow_price,
            domain_share AS share
        FROM {scope.timed("dam_elements")} {shares} WHERE {_BINDS}
        UNION ALL
        SELECT day, period, hours, 'long-term rights', from_zone || ' to ' || to_zone, region, flow_mw, shadow_price,
            1 - domain_share
        FROM {scope.timed("dam_rights")} {shares} WHERE {_BINDS} AND flow_mw > {SMALLEST_MW}
        UNION ALL
        SELECT day, period, hours, 'net position', if(shadow_price > 0, 'exports of ', 'imports of ') || zone, region,
            if(shadow_price > 0, max_export_mw, max_import_mw), abs(shadow_price), 1
        FROM {scope.timed("dam_net_positions")} WHERE {_BINDS}
    )"""


def region_members(scope: Scope) -> list[tuple[str, str]]:
    """Give each zone of a flow-based region, with that region."""
    found = scope.columns(f"SELECT DISTINCT zone, region FROM {scope.view('dam_net_positions')} WHERE region NOT NULL")
    return list(zip(found["zone"], found["region"], strict=True))


def binding_limits_query(scope: Scope) -> str:
    """Total each limit that bound, the one whose last megawatt cost most first."""
    return f"""SELECT kind, name, nullif(region, '{UNNAMED_REGION}') AS region, sum(hours) AS hours,
            round(sum(shadow_price * hours) / sum(hours), 2) AS mean_price, round(max(shadow_price), 2) AS top_price,
            round(sum(shadow_price * share * hours), 2) AS value_per_mw,
            round(sum(shadow_price * flow_mw * hours), 2) AS rent
        FROM {_limits(scope)} GROUP BY kind, name, region ORDER BY value_per_mw DESC, kind, name"""


def _overview(scope: Scope) -> dict[str, Any]:
    limits = scope.columns(
        f"SELECT *, count(*) OVER () AS total FROM ({binding_limits_query(scope)}) LIMIT {MOST_LIMITS}"
    )
    return {"count": max(limits.pop("total"), default=0), "limits": limits}


def _detail(scope: Scope) -> dict[str, Any]:
    return {
        "limits": scope.columns(
            f"""SELECT period, kind, name, round(flow_mw, 1) AS flow_mw, round(shadow_price, 2) AS shadow_price
            FROM {_limits(scope)} ORDER BY period, shadow_price DESC, name"""
        ),
        "exports": scope.columns(
            f"""SELECT period, zone, region, round(COLUMNS('^(flow_based|rights)_mw$'), 1),
                round(price_coupled, 2) AS price
            FROM {scope.view("dam_net_positions")} JOIN {scope.view("dam_prices")} USING (period, zone)
            WHERE region IS NOT NULL ORDER BY period, price, zone"""
        ),
    }


SECTION = ReportSection(
    name="regions",
    link="Elements",
    heading="Flow-based regions and limits on net positions",
    after="borders",
    charts={"region-exports": True, "period-limits": True, "binding-limits": True},
    is_present=lambda scope: scope.has("dam_net_positions"),
    overview=_overview,
    detail=_detail,
)
