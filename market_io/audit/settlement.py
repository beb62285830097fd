"""Checks of the final schedule, each unit's money and the day's summary."""

from market_io.audit import screens
from market_io.audit.balancing_tables import CELL, IS_BUY_BACK
from market_io.audit.model import MW, PRICE, Check, Condition, Relation, money
from market_io.audit.shared import MOVE_MW, SIGN, rounded

_UNIT_PERIOD = "scenario, day, period, zone, unit, side"

_SCHEDULE = Relation(
    "Period {period}, unit {unit}, {side} side",
    f"""
    WITH parts AS (
        SELECT {_UNIT_PERIOD}, 1 AS copies, position_mw, dam_mw, bm_d1_mw, bm_d_mw, final_mw FROM final_schedule
        UNION ALL BY NAME SELECT {_UNIT_PERIOD}, accepted_mw FROM dam_orders WHERE NOT {IS_BUY_BACK}
        UNION ALL BY NAME SELECT {CELL}, unit, 'sell' AS side, -accepted_mw AS accepted_mw FROM audit_buy_backs
        UNION ALL BY NAME
        SELECT {_UNIT_PERIOD}, {rounded("volume_mw")} AS contract_mw
        FROM input_positions
        UNION ALL BY NAME SELECT {_UNIT_PERIOD}, {MOVE_MW} AS first_move_mw FROM audit_activations WHERE stage = 1
        UNION ALL BY NAME SELECT {_UNIT_PERIOD}, {MOVE_MW} AS second_move_mw FROM audit_activations WHERE stage = 2
    )
    SELECT *, position_mw + dam_mw + bm_d1_mw + bm_d_mw AS sum_mw
    FROM (SELECT {_UNIT_PERIOD}, coalesce(sum(COLUMNS('_mw$|^copies$')), 0) FROM parts GROUP BY {_UNIT_PERIOD})
    """,
    screens.SCHEDULE,
)

_UNITS = Relation(
    "Zone {zone}, unit {unit}",
    f"""
    WITH parts AS (
        SELECT scenario, day, zone, unit, 1 AS copies, dam_receipt, up_payment, compensation, refund, net
        FROM settlement
        UNION ALL BY NAME SELECT scenario, day, zone, unit, {SIGN} * payment AS received FROM dam_orders
        UNION ALL BY NAME
        SELECT scenario, day, zone, unit, CASE direction WHEN 'up' THEN payment END AS paid,
            CASE direction WHEN 'down' THEN payment END AS compensated, refund AS refunded
        FROM audit_activations
    )
    SELECT *, dam_receipt + up_payment + compensation - refund AS due_net
    FROM (
        SELECT scenario, day, zone, unit, coalesce(sum(COLUMNS(* EXCLUDE (scenario, day, zone, unit))), 0)
        FROM parts GROUP BY scenario, day, zone, unit
    )
    """,
    screens.SETTLEMENT,
)

_DAYS = Relation(
    "The day",
    f"""
    WITH parts AS (
        SELECT scenario, day, hours * buys_value AS value, hours * sells_cost AS spent, hours * buys_mw AS bought,
            hours * buys_mw * price AS paid, hours * buys_mw * price_coupled AS paid_coupled,
            hours * sells_mw * price_coupled AS received, hours * export_mw * price_coupled AS exported
        FROM audit_zones
        UNION ALL BY NAME
        SELECT scenario, day, hours * accepted_mw * b.price AS buy_back_value,
            hours * accepted_mw * price_coupled AS buy_back_cost
        FROM audit_buy_backs b JOIN audit_zones USING ({CELL})
        UNION ALL BY NAME SELECT scenario, day, fixed_cost AS fixed FROM dam_blocks
        WHERE kind = 'complex' AND ratio > 0 AND side = 'sell'
        UNION ALL BY NAME SELECT scenario, day, -fixed_cost AS value FROM dam_blocks
        WHERE kind = 'complex' AND ratio > 0 AND side = 'buy'
        UNION ALL BY NAME SELECT scenario, day, congestion_rent AS rent FROM dam_flows
        UNION ALL BY NAME SELECT scenario, day, congestion_rent AS rent FROM dam_elements
        UNION ALL BY NAME SELECT scenario, day, congestion_rent AS rent FROM dam_rights
        UNION ALL BY NAME SELECT scenario, day, congestion_rent AS rent FROM dam_net_positions
        UNION ALL BY NAME SELECT * EXCLUDE (regulation_zone) FROM audit_costs
        UNION ALL BY NAME SELECT scenario, day FROM audit_days
    )
    SELECT *, value - spent - fixed AS due_dam_welfare, due_dam_welfare - buy_back_value AS due_welfare,
        value - buy_back_value - paid_coupled + buy_back_cost AS buyers_gain,
        received - spent - fixed - buy_back_cost AS sellers_gain, paid / bought AS due_mean_price,
        (first_cost + second_cost) / consumed AS due_tariff, abs(value) + abs(spent) + abs(received) AS size
    FROM (SELECT scenario, day, coalesce(sum(COLUMNS(* EXCLUDE (scenario, day))), 0) FROM parts GROUP BY scenario, day)
    LEFT JOIN daily_summary USING (scenario, day)
    LEFT JOIN (SELECT scenario, day, welfare AS dam_welfare FROM dam_summary) USING (scenario, day)
    JOIN (SELECT scenario, day, has_zones FROM audit_balancing_days) USING (scenario, day)
    """,
)

_ZONES = Relation(
    "Regulation zone {regulation_zone}",
    """
    SELECT *, (first_cost + second_cost) / consumed AS due_tariff
    FROM audit_costs FULL JOIN zone_summary USING (scenario, day, regulation_zone)
    JOIN (SELECT scenario, day, has_zones FROM audit_balancing_days WHERE has_zones) USING (scenario, day)
    """,
)

TEMPORARY_TABLES = {
    "audit_costs": f"""
    WITH parts AS (
        SELECT scenario, day, regulation_zone, hours * consumed_mw AS consumed, billed
        FROM audit_needs JOIN audit_days USING (scenario, day)
        LEFT JOIN (SELECT {CELL}, -sum(payment) AS billed FROM party_settlement GROUP BY ALL) USING ({CELL})
        UNION ALL BY NAME
        SELECT scenario, day, regulation_zone, payment AS first_cost, payment - refund AS first_net
        FROM audit_activations WHERE stage = 1
        UNION ALL BY NAME
        SELECT scenario, day, regulation_zone, payment - refund AS second_net,
            payment + CASE WHEN submitted THEN greatest(-refund, 0) ELSE 0 END AS second_cost
        FROM audit_activations WHERE stage = 2
    )
    SELECT scenario, day, regulation_zone, coalesce(sum(COLUMNS(* EXCLUDE (scenario, day, regulation_zone))), 0)
    FROM parts GROUP BY scenario, day, regulation_zone
    """
}


def _costs(rows: Relation) -> tuple[Condition, ...]:
    return (
        rows.same("consumed_mwh", "consumed", MW, "the load sums to"),
        rows.same("constraint_cost", "first_cost", money("first_cost"), "the activations sum to"),
        rows.same("imbalance_cost", "second_cost", money("second_cost"), "the activations sum to"),
        rows.same("net_constraint_cost", "first_net", money("first_cost"), "the activations sum to"),
        rows.same("net_imbalance_cost", "second_net", money("second_cost"), "the activations sum to"),
        rows.same("tariff_per_mwh", "due_tariff", PRICE, "costs over energy are", when=f"consumed > {MW}"),
        rows.same("imbalance_receipts", "billed", money("billed"), "the bills sum to", when="has_zones"),
    )


SCHEDULE = Check(
    "schedule_adds_up",
    "settlement",
    "Each unit's final schedule is its position + DAM + BM(D-1) + BM(D).",
    (
        _SCHEDULE.holds("copies = 1", "it should have one row in final_schedule"),
        _SCHEDULE.same("position_mw", "contract_mw", MW, "its positions sum to"),
        _SCHEDULE.same("dam_mw", "accepted_mw", MW, "its orders sum to"),
        _SCHEDULE.same("bm_d1_mw", "first_move_mw", MW, "its activations sum to"),
        _SCHEDULE.same("bm_d_mw", "second_move_mw", MW, "its activations sum to"),
        _SCHEDULE.same("final_mw", "sum_mw", MW, "its parts sum to"),
    ),
)

MONEY = Check(
    "settlement_adds_up",
    "settlement",
    "Each unit's settlement totals the money of its orders and activations.",
    (
        _UNITS.holds("copies = 1", "it should have one row in settlement"),
        _UNITS.same("dam_receipt", "received", money("received"), "its orders sum to"),
        _UNITS.same("up_payment", "paid", money("paid"), "its activations sum to"),
        _UNITS.same("compensation", "compensated", money("compensated"), "its activations sum to"),
        _UNITS.same("refund", "refunded", money("refunded"), "its activations sum to"),
        _UNITS.same("net", "due_net", money("due_net"), "its parts come to"),
    ),
)

SUMMARY = Check(
    "summary_adds_up",
    "settlement",
    "Welfare, its split, the energy, the costs and the tariff in the summaries are those of the day's rows.",
    (
        _DAYS.same("welfare", "due_welfare", money("size"), "the accepted orders give"),
        _DAYS.same("dam_welfare", "due_dam_welfare", money("size"), "the accepted orders give"),
        _DAYS.same("buyer_surplus", "buyers_gain", money("size"), "the accepted orders give"),
        _DAYS.same("seller_surplus", "sellers_gain", money("size"), "the accepted orders give"),
        _DAYS.same("congestion_rent", "rent", money("size"), "the borders and other limits sum to"),
        _DAYS.same("export_value", "exported", money("size"), "the exchanges give"),
        _DAYS.same("traded_mwh", "bought", MW, "the accepted buys sum to"),
        _DAYS.same("mean_price", "due_mean_price", PRICE, "the zones give", when=f"bought > {MW}"),
        *_costs(_DAYS),
        *_costs(_ZONES),
    ),
)
