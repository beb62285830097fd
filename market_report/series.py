"""Prices and flows over time, and their totals by zone and border."""

from typing import Any

from market_report.scope import SMALLEST_MW, Columns, Scope

# Past either limit, lines by period would be a blur, so they show daily means and the heat map shows the hours.
MOST_DAYS_BY_PERIOD = 31
MOST_POINTS_BY_PERIOD = 120_000
LEAST_HEAT_DAYS = 7
MOST_HEAT_CELLS = 800_000


def _cents(price: str) -> str:
    """Round half a cent up, as decimals do. The midpoint of two prices often ends in one."""
    return f"round(({price}) * (1 + 1e-12), 2)"


def borders(scope: Scope) -> str:
    """Give the SQL of each border in each period, from its alphabetically first zone `a` to `b`.

    It is full when the flow is at a limit. A limit of 0 counts only if the price beyond it is higher, and a border that
    is closed both ways or ignored by the DAM is never full.
    """
    return f"""(
        SELECT f.*, NOT ignored AND NOT closed AND (
            (flow >= forward - {SMALLEST_MW} AND (forward <> 0 OR q.price_coupled > p.price_coupled + 1e-6)) OR
            (-flow >= backward - {SMALLEST_MW} AND (backward <> 0 OR p.price_coupled > q.price_coupled + 1e-6))
        ) AS is_full, ignored AND greatest(flow - forward, -flow - backward) > {SMALLEST_MW} AS is_over
        FROM (
            SELECT day, period, hours, least(from_zone, to_zone) AS a, greatest(from_zone, to_zone) AS b,
                sum(if(from_zone < to_zone, flow_mw, -flow_mw)) AS flow,
                sum(if(from_zone < to_zone, capacity_mw, 0)) AS forward,
                sum(if(from_zone > to_zone, capacity_mw, 0)) AS backward,
                sum(loss_mw) AS lost, sum(congestion_rent) AS rent,
                bool_or(ignored) AS ignored, bool_and(capacity_mw = 0) AS closed
            FROM {scope.timed("dam_flows")} GROUP BY ALL
        ) f
        JOIN {scope.view("dam_prices")} p ON (p.day, p.period, p.zone) = (f.day, f.period, a)
        JOIN {scope.view("dam_prices")} q ON (q.day, q.period, q.zone) = (f.day, f.period, b))"""


def over_time(scope: Scope) -> dict[str, Any]:
    """Give prices and flows by period, or by day if the range is long. A day's row has period 0."""
    points = scope.value(
        f"SELECT (SELECT count(*) FROM {scope.view('dam_prices')}) "
        f"+ (SELECT count(*) / 2 FROM {scope.view('dam_flows')})"
    )
    by_period = len(scope.days) == 1 or (len(scope.days) <= MOST_DAYS_BY_PERIOD and points <= MOST_POINTS_BY_PERIOD)
    moment = f"day::VARCHAR AS day, {'period' if by_period else '0'} AS period"
    prices = scope.columns(
        f"""SELECT {moment}, zone, {_cents("avg(price)")} AS price, {_cents("avg(published)")} AS published,
            {_cents("avg(price_low)")} AS low, {_cents("avg(price_high)")} AS high
        FROM {scope.view("dam_prices")}
        LEFT JOIN (SELECT day, period, zone, published_price AS published FROM {scope.view("backtest")})
            USING (day, period, zone)
        GROUP BY 1, 2, 3 ORDER BY 3, 1, 2"""
    )
    flows = scope.columns(
        f"""SELECT {moment}, a, b, round(avg(flow), 3) AS flow, round(avg(forward), 3) AS forward,
            round(avg(backward), 3) AS backward, round(avg(is_full::INT), 3) AS "full", bool_or(ignored) AS ignored,
            round(avg(if(ignored, relieved, NULL)), 3) AS relieved, round(avg(lost), 3) AS lost
        FROM {borders(scope)} LEFT JOIN (
            SELECT day, period, least(from_zone, to_zone) AS a, greatest(from_zone, to_zone) AS b,
                sum(if(from_zone < to_zone, flow_mw, -flow_mw)) AS relieved
            FROM {scope.view("bm_d1_flows")} GROUP BY ALL
        ) USING (day, period, a, b)
        GROUP BY 1, 2, 3, 4 ORDER BY 3, 4, 1, 2"""
    )
    return {"by_period": by_period, "prices": prices, "flows": flows}


def heat(scope: Scope, zone_count: int) -> dict[str, Any] | None:
    """Give each zone's mean price in each hour of the local clock, by day, or by month if days would be too many."""
    if len(scope.days) < LEAST_HEAT_DAYS or not zone_count:
        return None
    by_day = 24 * len(scope.days) * zone_count <= MOST_HEAT_CELLS
    hours = ", ".join(
        _cents(f"sum(price * hours) FILTER (hour = {h}) / sum(hours) FILTER (hour = {h})") for h in range(24)
    )
    cells = scope.columns(
        f"""SELECT zone, strftime(day, '{"%Y-%m-%d" if by_day else "%Y-%m"}') AS day, [{hours}] AS prices
        FROM (SELECT zone, day, price, hours, hour(period_start) AS hour FROM {scope.timed("dam_prices")})
        GROUP BY 1, 2 ORDER BY 1, 2"""
    )
    return {"by_day": by_day, "cells": cells}


def zone_totals(scope: Scope) -> Columns:
    """Give each zone's prices and energy over the range, and its score against published prices."""
    return scope.columns(
        f"""FROM (
            SELECT zone, sum(price * hours) / sum(hours) AS mean_price,
                sum(price * bought_mw * hours) / nullif(sum(bought_mw * hours), 0) AS weighted_price,
                min(price) AS lowest, max(price) AS highest, sum(bought_mw * hours) AS bought_mwh,
                sum(net_position_mw * hours) AS net_export_mwh, nullif(sum(unserved_mw * hours), 0) AS unserved_mwh
            FROM {scope.timed("dam_prices")} GROUP BY zone
        ) LEFT JOIN (
            SELECT zone, 100 * avg(in_range::INT) AS in_range_pct, avg(abs(error)) AS mean_abs_error
            FROM {scope.view("backtest")} GROUP BY zone
        ) USING (zone) ORDER BY zone"""
    )


def border_totals(scope: Scope) -> Columns:
    """Give each border's use over the range, the one with most rent first."""
    return scope.columns(
        f"""SELECT a, b, 100 * sum(is_full::INT * hours) / sum(hours) AS full_pct,
            nullif(100 * sum(is_over::INT * hours) / sum(hours), 0) AS over_pct,
            sum(greatest(flow, 0) * hours) AS forward_mwh, sum(greatest(-flow, 0) * hours) AS backward_mwh,
            nullif(sum(lost * hours), 0) AS lost_mwh, sum(rent) AS rent
        FROM {borders(scope)} GROUP BY a, b ORDER BY round(sum(rent), 2) DESC, full_pct DESC, a, b"""
    )


def auction_totals(scope: Scope) -> Columns:
    """Give the capacity auction of each direction over the range."""
    return scope.columns(
        f"""SELECT from_zone, to_zone, sum(requested_mw * hours) AS requested_mwh, sum(netted_mw * hours) AS netted_mwh,
            sum(awarded_mw * hours) AS awarded_mwh, sum((requested_mw - awarded_mw) * hours) AS unmet_mwh,
            coalesce(sum(price * awarded_mw * hours), 0) AS revenue
        FROM {scope.timed("capacity_prices")} GROUP BY from_zone, to_zone
        ORDER BY least(from_zone, to_zone), greatest(from_zone, to_zone), 1"""
    )


def balancing_costs(scope: Scope) -> Columns:
    """Give the cost of both balancing stages on each day."""
    return scope.columns(
        f"""SELECT day::VARCHAR AS day, round(constraint_cost, 2) AS constraints, round(imbalance_cost, 2) AS imbalances
        FROM {scope.view("daily_summary")} ORDER BY day"""
    )
