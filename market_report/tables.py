"""The report's long tables. Each holds its weightiest rows, and says how many there are in all."""

from typing import Any

from market_report.scope import Columns, Scope

MOST_ROWS = 2000
MOST_LONE_ORDERS = 500
_STAGES = [
    "inputs",
    "built_orders",
    "capacity_auction",
    "zonal_curves",
    "dam",
    "mandatory_units",
    "bm_d1",
    "bm_d",
    "settlement",
    "published",
]


def _first(scope: Scope, query: str, order: str) -> dict[str, Any]:
    rows = scope.columns(f"SELECT *, count(*) OVER () AS total FROM ({query}) ORDER BY {order} LIMIT {MOST_ROWS}")
    return {"total": max(rows.pop("total"), default=0), "rows": rows}


def mandatory_query(scope: Scope) -> str:
    """Total the mandatory energy of each unit and reason."""
    return f"""
        SELECT zone, unit, reason, round(sum(volume_mw * hours), 3) AS mandatory_mwh,
            round(sum(accepted_in_dam_mw * hours), 3) AS running_mwh,
            round(sum((volume_mw - accepted_in_dam_mw) * hours), 3) AS loaded_mwh
        FROM {scope.timed("mandatory_units")} GROUP BY ALL"""


def ledgers(scope: Scope) -> dict[str, Any]:
    """Give the mandatory units, the rejected blocks and the settlement."""
    blocks = f"""
        SELECT day::VARCHAR AS day, block_id, zone, side, kind, replace(status, '_', ' ') AS status,
            round(surplus, 2) AS surplus
        FROM {scope.view("dam_blocks")} WHERE status <> 'accepted'"""
    return {
        "mandatory": _first(scope, mandatory_query(scope), "loaded_mwh DESC, mandatory_mwh DESC, zone, unit, reason"),
        "blocks": _first(scope, blocks, "status, surplus DESC, day, block_id"),
        "settlement": _first(scope, settlement_query(scope), "abs(net) DESC, zone, unit"),
    }


def settlement_query(scope: Scope) -> str:
    """Total each unit's money. Where orders that are their own unit are too many to list, they are summed by zone."""
    money = ", ".join(
        f"round(sum({name}), 2) AS {name}" for name in ("dam_receipt", "up_payment", "compensation", "refund", "net")
    )
    rows = scope.view("settlement")
    if scope.value(f"SELECT approx_count_distinct(unit) FROM {rows}") > MOST_LONE_ORDERS:
        rows = f"""(
            SELECT s.* REPLACE (
                coalesce(n.unit, 'Orders with no unit, ' || if(dam_receipt < 0, 'paying', 'receiving')) AS unit)
            FROM {rows} s LEFT JOIN (
                SELECT unit FROM {scope.view("dam_orders")} WHERE unit <> order_id
                UNION SELECT unit FROM {scope.view("input_units")}
                UNION SELECT unit FROM {scope.view("input_positions")}
            ) n ON n.unit = s.unit)"""
    owners = "string_agg(DISTINCT participant, ', ' ORDER BY participant) AS participant"
    return f"SELECT zone, unit, {owners}, {money} FROM {rows} GROUP BY zone, unit"


def audit(scope: Scope) -> dict[str, Any]:
    """Give the checks, warnings, source files and settings of the range."""
    when = "count(DISTINCT day) AS days, min(day)::VARCHAR AS first, max(day)::VARCHAR AS last"
    checks = f"""
        SELECT "check", count(*) FILTER (passed) AS passed, count(*) FILTER (NOT passed) AS failed,
            coalesce(min(day || ': ' || detail) FILTER (NOT passed), arg_max(detail, day)) AS detail
        FROM {scope.view("checks")} GROUP BY ALL"""
    files = f"""
        SELECT file.path AS path, file.input_table AS input_table, file.sha256 AS sha256, {when}
        FROM (SELECT day, unnest(source_files) AS file FROM {scope.view("lineage")} WHERE stage = 'inputs')
        GROUP BY ALL"""
    settings = f"""
        SELECT key AS setting, value::VARCHAR AS value, {when}
        FROM (SELECT DISTINCT day, settings FROM {scope.view("lineage")}), json_each(settings::JSON) GROUP BY ALL"""
    warnings = f"SELECT stage, message, {when} FROM {scope.view('warnings')} GROUP BY ALL"
    return {
        "checks": _first(scope, checks, 'failed DESC, "check"'),
        "warnings": _first(scope, warnings, "days DESC, first, stage, message"),
        "files": _first(scope, files, "days DESC, path, first, input_table"),
        "settings": _first(scope, settings, "setting, first"),
    }


def day_lineage(scope: Scope) -> Columns:
    """Give the version of each stage of the scope's one day."""
    return scope.columns(
        f"""SELECT stage, version, code_version, release, run_id, strftime(computed_at, '%Y-%m-%d %H:%M') AS computed
        FROM {scope.view("lineage")} ORDER BY list_position({_STAGES}, stage), stage"""
    )
