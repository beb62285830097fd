"""Checks of the orders that are built from plants: each is worked out again from the plant data."""

from market_io.audit.model import PRICE, Check, Relation
from market_io.audit.shared import rounded
from schemas.rules.changes import GROWTH

_DAY = "scenario, day"
_BUILDS = "(rules ->> '$.dam.supply') = 'units'"
# An order lies between two bounds, and a half kilowatt in either may round the other way here.
_MW = 0.0021

# `edited` days have a change to `orders`. It may move or drop any built order, but not what that order was built as.
_BUILT = Relation(
    "Period {period}, order {order_id}",
    f"""
    WITH building AS (
        SELECT {_DAY}, currency AS market_currency, (rules ->> '$.dam.demand') = 'load_forecast' AS uses_forecast,
            coalesce(list_contains(json_extract_string(rules, '$.changes[*].table'), 'orders'), false) AS edited
        FROM days WHERE {_BUILDS}
    ), submitted AS MATERIALIZED (
        SELECT {_DAY}, period, zone, side, coalesce(unit, order_id) AS unit,
            side = 'sell' AND NOT starts_with(order_id, '{GROWTH}') AS is_own_sell
        FROM input_orders SEMI JOIN building USING ({_DAY})
    ), forecasts AS (
        SELECT {_DAY}, period, zone, forecast_mw FROM input_load JOIN building USING ({_DAY}) WHERE uses_forecast
    ), periods AS (
        SELECT {_DAY}, period FROM submitted JOIN building USING ({_DAY}) WHERE side = 'buy' AND NOT uses_forecast
        UNION SELECT {_DAY}, period FROM forecasts WHERE forecast_mw IS NOT NULL
    ), only_zones AS (
        SELECT {_DAY}, min(zone) AS only_zone FROM (
            SELECT {_DAY}, zone FROM submitted UNION SELECT {_DAY}, zone FROM forecasts
            UNION SELECT {_DAY}, zone FROM input_units
        ) GROUP BY ALL HAVING count(zone) = 1
    ), plants AS (
        SELECT {_DAY}, unit, technology, coalesce(zone, only_zone) AS zone, {rounded("capacity_mw")} AS capacity_mw,
            fuel, efficiency, variable_cost
        FROM input_units SEMI JOIN building USING ({_DAY}) LEFT JOIN only_zones USING ({_DAY})
        WHERE capacity_mw IS NOT NULL
    ), heat AS (
        SELECT {_DAY}, fuel, (price + coalesce(co2_t_per_mwh * co2_price, 0))
            * CASE WHEN currency <> market_currency THEN rate ELSE 1 END AS heat_price
        FROM input_fuel_prices JOIN building USING ({_DAY}) LEFT JOIN input_exchange_rates USING ({_DAY}, currency)
    ), costed AS (
        SELECT {_DAY}, unit, zone, capacity_mw, coalesce(step, '1') AS step, coalesce(share, 1) AS share,
            CASE WHEN fuel IS NULL THEN coalesce(s.variable_cost, u.variable_cost)
                ELSE coalesce(s.variable_cost, u.variable_cost, 0) + heat_price / coalesce(s.efficiency, u.efficiency)
            END AS due_cost
        FROM plants u ANTI JOIN (FROM submitted WHERE is_own_sell) USING ({_DAY}, unit)
        LEFT JOIN input_unit_steps s USING ({_DAY}, unit) LEFT JOIN heat USING ({_DAY}, fuel)
    ), steps AS (
        SELECT *, unit || '/' || step AS order_id, capacity_mw / sum(share) OVER plant AS whole_mw,
            whole_mw * sum(share) OVER (plant ORDER BY round(due_cost, 9), step) AS end_mw
        FROM costed WINDOW plant AS (PARTITION BY {_DAY}, unit)
    ), limits AS (
        SELECT {_DAY}, period, unit, min(allowed_mw) AS allowed_mw FROM (
            SELECT {_DAY}, period, unit, least(share * capacity_mw, {rounded("available_mw")}) AS allowed_mw
            FROM input_availability JOIN plants USING ({_DAY}, unit)
            UNION ALL
            SELECT {_DAY}, period, u.unit, least(share * capacity_mw, {rounded("available_mw")} * capacity_mw
                / nullif(sum(capacity_mw) OVER (PARTITION BY {_DAY}, period, technology, a.zone), 0))
            FROM input_availability a JOIN plants u USING ({_DAY}, technology)
            WHERE a.unit IS NULL AND (a.zone IS NULL OR a.zone = u.zone)
        ) GROUP BY ALL
    ), sold AS (
        SELECT {_DAY}, period, unit, sum({rounded("volume_mw")}) AS sold_mw FROM input_positions WHERE side = 'sell'
        GROUP BY ALL
    ), due AS (
        SELECT {_DAY}, period, order_id, unit, zone, due_cost,
            greatest(least(end_mw, allowed_mw) - greatest(end_mw - share * whole_mw, sold_mw), 0) AS due_mw
        FROM steps JOIN periods USING ({_DAY})
        LEFT JOIN limits USING ({_DAY}, period, unit) LEFT JOIN sold USING ({_DAY}, period, unit)
    )
    SELECT {_DAY}, period, order_id, price, volume_mw, cost, free_mw, due_cost, due_mw, edited,
        b.unit IS NOT NULL AS is_stored, b.unit = d.unit AND b.zone = d.zone AND side = 'sell' AS is_due
    FROM built_orders b FULL JOIN due d USING ({_DAY}, period, order_id) LEFT JOIN building USING ({_DAY})
    """,
    f"SELECT {_DAY} FROM days WHERE {_BUILDS} UNION ALL SELECT {_DAY} FROM built_orders",
)

BUILT_ORDERS = Check(
    "built_orders",
    "built_orders",
    "Each plant offers what it has available and has not sold, step by step, at its cost.",
    (
        _BUILT.holds("is_due", "no plant of the day has such a step", when="is_stored"),
        _BUILT.at_most("due_mw", "0", _MW, "it is missing, but {due_mw} MW is free", "NOT is_stored AND NOT edited"),
        _BUILT.same("cost", "due_cost", PRICE, "the plant data gives", when="is_due"),
        _BUILT.same("free_mw", "due_mw", _MW, "the plant data leaves", when="is_due"),
        _BUILT.holds(
            "price = cost AND volume_mw = free_mw",
            "it offers {volume_mw} MW at {price}, but was built as {free_mw} MW at {cost}",
            when="is_due AND NOT edited",
        ),
    ),
)
