"""Each operator's costs and tariff, its imbalance prices and submitted ladders, and the parties that pay most."""

from typing import Any

from market_report.scope import SMALLEST_MW, Columns, Scope
from market_report.sections import ReportSection

MOST_PARTIES = 500
LADDER_STEPS_PER_DAY = 40_000  # a day's ladders share these; beyond that, neighbouring offers are joined


def _is_present(scope: Scope) -> bool:
    return (
        scope.has("zone_summary", "constraint_cost <> 0 OR imbalance_cost <> 0")
        or scope.has("bm_d_results", "price_given OR dam_price_given OR need_mw <> 0")
        or scope.has("input_balancing_offers")
        or scope.has("party_settlement")
    )


def zone_costs_query(scope: Scope) -> str:
    """Total each regulation zone's costs, and give its tariff over all the days."""
    return f"""SELECT regulation_zone, sum(COLUMNS('_cost$')), sum(consumed_mwh) AS consumed_mwh,
            sum(constraint_cost + imbalance_cost) / nullif(sum(consumed_mwh), 0) AS tariff_per_mwh,
            nullif(sum(imbalance_receipts), 0) AS imbalance_receipts
        FROM {scope.view("zone_summary")} GROUP BY regulation_zone
        ORDER BY sum(constraint_cost + imbalance_cost) DESC, regulation_zone"""


def parties_query(scope: Scope) -> str:
    """Total each party's bills. `cost` is what it lost against trading its imbalance at the DAM price."""
    return f"""SELECT party, zone, sum(greatest(-b.imbalance_mw, 0) * hours) AS short_mwh,
            sum(greatest(b.imbalance_mw, 0) * hours) AS long_mwh, -sum(payment) AS paid,
            sum(b.imbalance_mw * hours * dam_price - payment) AS cost
        FROM {scope.timed("party_settlement")} b
        JOIN (SELECT day, period, zone, regulation_zone FROM {scope.view("bm_d_zones")}) USING (day, period, zone)
        JOIN (SELECT day, period, regulation_zone, dam_price FROM {scope.view("bm_d_results")})
            USING (day, period, regulation_zone)
        GROUP BY party, zone ORDER BY round(coalesce(cost, paid), 2) DESC NULLS LAST, party, zone"""


def _overview(scope: Scope) -> dict[str, Any]:
    parties = scope.columns(f"SELECT *, count(*) OVER () AS total FROM ({parties_query(scope)}) LIMIT {MOST_PARTIES}")
    return {
        "costs": scope.columns(zone_costs_query(scope)),
        "days": scope.columns(
            f"""SELECT day::VARCHAR AS day, regulation_zone,
                round(avg(COLUMNS('^(price(_short|_long)?|dam_price)$')), 2),
                bool_or(price_given) AS price_given, bool_or(dam_price_given) AS dam_price_given
            FROM {scope.view("bm_d_results")} GROUP BY day, regulation_zone ORDER BY regulation_zone, day"""
        ),
        "party_count": max(parties.pop("total"), default=0),
        "parties": parties,
    }


def _detail(scope: Scope) -> dict[str, Any]:
    zones = f"SELECT DISTINCT zone, regulation_zone FROM {scope.view('bm_d_zones')} ORDER BY zone"
    return {"zones": scope.columns(zones), "prices": _prices(scope), "ladders": _ladders(scope)}


def _prices(scope: Scope) -> Columns:
    return scope.columns(
        f"""SELECT period, regulation_zone, round(COLUMNS('^(price(_short|_long|_up|_down)?|dam_price|published)$'), 2),
            price_given, dam_price_given, round(COLUMNS('^(need_up_mw|need_down_mw|up_mw|down_mw)$'), 3)
        FROM {scope.view("bm_d_results")}
        LEFT JOIN (
            SELECT period, regulation_zone, sum(COLUMNS('^need_(up|down)_mw$')) FROM {scope.view("bm_d_zones")}
            GROUP BY period, regulation_zone
        ) USING (period, regulation_zone)
        LEFT JOIN (
            SELECT period, regulation_zone, published FROM {scope.view("balancing_backtest")}
            WHERE measure = 'imbalance_price'
        ) USING (period, regulation_zone)
        ORDER BY regulation_zone, period"""
    )


def _ladders(scope: Scope) -> Columns:
    """Give the submitted offers in merit order, each cut into what was taken and what was left."""
    return scope.columns(
        f"""WITH parts AS (
            SELECT period, regulation_zone, direction, offer_id, coalesce(unit, offer_id) AS unit, price,
                unnest([true, false]) AS taken,
                unnest([coalesce(taken_mw, 0), volume_mw - coalesce(taken_mw, 0)]) AS mw,
                if(direction = 'up', price, -price) AS merit
            FROM {scope.view("input_balancing_offers")}
            JOIN (SELECT period, zone, regulation_zone FROM {scope.view("bm_d_zones")}) USING (period, zone)
            LEFT JOIN (
                SELECT period, order_id AS offer_id, volume_mw AS taken_mw FROM {scope.view("bm_d_activations")}
                WHERE submitted
            ) USING (period, offer_id)
        ), ranked AS (
            SELECT *, row_number() OVER ladder // ceil(count(*) OVER () / {LADDER_STEPS_PER_DAY})::INT AS step
            FROM parts WHERE mw > {SMALLEST_MW}
            WINDOW ladder AS (PARTITION BY period, regulation_zone, direction ORDER BY merit, NOT taken, offer_id)
        )
        SELECT period, regulation_zone, direction, taken, if(min(unit) = max(unit), min(unit), NULL) AS unit,
            count(*) AS offers, round(sum(mw), 3) AS mw, round(sum(price * mw) / sum(mw), 2) AS price
        FROM ranked GROUP BY period, regulation_zone, direction, step, taken
        ORDER BY regulation_zone, period, direction, step, NOT taken"""
    )


SECTION = ReportSection(
    name="imbalances",
    link="Imbalances",
    heading="Imbalance prices, tariffs and parties",
    after="balancing",
    charts={
        "ladder-up": False,
        "ladder-down": False,
        "imbalance-prices": True,
        "imbalance-days": True,
        "zone-costs": True,
        "parties": True,
    },
    is_present=_is_present,
    overview=_overview,
    detail=_detail,
)
