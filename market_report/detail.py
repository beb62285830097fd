"""All that the page shows of one day."""

from typing import Any

from market_report.curves import zone_curves
from market_report.merit import merit_order
from market_report.scope import Columns, Scope
from market_report.series import over_time
from market_report.tables import day_lineage, ledgers

# A day's curves share this many points, so that a large market's day still takes only a few megabytes.
POINTS_PER_DAY = 120_000
POINTS_PER_CURVE = range(24, 321)
MOST_BIDS = 200


def day_detail(scope: Scope, *, balancing: bool) -> dict[str, Any]:
    """Gather the scope's one day. Without `balancing`, its merit orders are left out."""
    cells = scope.value(f"SELECT count(*) FROM {scope.view('dam_prices')}")
    points = min(max(POINTS_PER_DAY // max(cells, 1), POINTS_PER_CURVE[0]), POINTS_PER_CURVE[-1])
    detail = {
        "time": over_time(scope),
        "cleared": _cleared(scope),
        "curves": zone_curves(scope, points),
        "generation": _generation(scope),
        "cover": _cover(scope),
        "auction": _auction(scope),
        "bids": _bids(scope),
        "ledgers": ledgers(scope),
        "lineage": day_lineage(scope),
    }
    return detail | ({"merit": merit_order(scope, points), "balancing": _balancing(scope)} if balancing else {})


def _cleared(scope: Scope) -> Columns:
    return scope.columns(
        f"""SELECT period, zone, round(price, 4) AS price, round(price_coupled, 4) AS coupled,
            round(price_isolated, 2) AS isolated, price_setter AS setter, unit AS setter_unit,
            round(sold_mw, 3) AS sold, round(bought_mw, 3) AS bought, round(unserved_mw, 3) AS unserved, regulation_zone
        FROM {scope.view("dam_prices")}
        LEFT JOIN (SELECT period, zone, regulation_zone FROM {scope.view("bm_d1_zones")}) USING (period, zone)
        LEFT JOIN (
            SELECT period, 'order:' || order_id AS price_setter, nullif(unit, order_id) AS unit
            FROM {scope.view("dam_orders")}
        ) USING (period, price_setter) ORDER BY zone, period"""
    )


def _generation(scope: Scope) -> Columns:
    return scope.columns(
        f"""SELECT period, zone, technology, round(sum(final_mw), 3) AS mw
        FROM {scope.view("final_schedule")}
        LEFT JOIN (SELECT unit, technology FROM {scope.view("input_units")}) USING (unit)
        WHERE side = 'sell' AND final_mw > 0 GROUP BY ALL ORDER BY zone, technology, period"""
    )


def _cover(scope: Scope) -> Columns:
    # What BM(D-1) left unresolved crossed no border, so it is no import.
    return scope.columns(
        f"""SELECT period, zone, round(-(net_position_mw + z.up_mw - z.down_mw + z.unresolved_mw), 3) AS import,
            round(coalesce(bilateral, 0), 3) AS bilateral, round(coalesce(bought, 0), 3) AS bought, actual_mw AS actual
        FROM {scope.view("dam_prices")} JOIN {scope.view("bm_d1_zones")} z USING (period, zone)
        LEFT JOIN (
            SELECT period, zone, sum(if(side = 'buy', position_mw, -position_mw)) AS bilateral,
                sum(if(side = 'buy', final_mw, 0)) AS bought
            FROM {scope.view("final_schedule")} GROUP BY ALL
        ) USING (period, zone)
        LEFT JOIN {scope.view("input_load")} USING (period, zone) ORDER BY zone, period"""
    )


def _balancing(scope: Scope) -> Columns:
    shared = ", ".join(
        f"round({name}, 3) AS {name}"
        for name in ("up_mw", "down_mw", "unresolved_mw", "cost", "headroom_up_mw", "headroom_down_mw")
    )
    return scope.columns(
        f"""SELECT period, regulation_zone, 1 AS stage, {shared}, NULL AS price FROM {scope.view("bm_d1_results")}
        UNION ALL SELECT period, regulation_zone, 2, {shared}, round(price, 2) FROM {scope.view("bm_d_results")}
        ORDER BY 2, 3, 1"""
    )


def _auction(scope: Scope) -> Columns:
    return scope.columns(
        f"""SELECT period, from_zone, to_zone, round(requested_mw, 3) AS requested, round(netted_mw, 3) AS netted,
            round(awarded_mw, 3) AS awarded, round(capacity_mw, 3) AS capacity, round(price, 2) AS price
        FROM {scope.view("capacity_prices")} ORDER BY from_zone, to_zone, period"""
    )


def _bids(scope: Scope) -> Columns:
    """Give the bids, dearest first. Past `MOST_BIDS` in one direction and period, neighbours are joined."""
    return scope.columns(
        f"""SELECT period, from_zone, to_zone, count(*) AS bids,
            if(count(*) = 1, min(coalesce(participant, bid_id)), NULL) AS bidder,
            round(sum(price * volume_mw) / sum(volume_mw), 2) AS price, round(sum(volume_mw), 3) AS mw,
            round(sum(awarded_mw), 3) AS awarded
        FROM (
            SELECT *,
                ntile({MOST_BIDS}) OVER (PARTITION BY period, from_zone, to_zone ORDER BY price DESC, bid_id) AS place
            FROM {scope.view("capacity_awards")} WHERE volume_mw > 0
        ) GROUP BY from_zone, to_zone, period, place ORDER BY from_zone, to_zone, period, place"""
    )
