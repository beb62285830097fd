"""Checks of the volumes and money of BM(D-1) and BM(D)."""

from market_io.audit import screens
from market_io.audit.model import MW, PRICE, Check, Condition, Rows, money
from market_io.audit.shared import BOUGHT_AHEAD, POSITION_ID, rounded, total

_UP, _DOWN = "direction = 'up'", "direction = 'down'"
_MOVED = f"{total('volume_mw', _UP)} AS loaded_mw, {total('volume_mw', _DOWN)} AS unloaded_mw"

_ZONES = Rows(
    "Period {period}, zone {zone}",
    f"""
    SELECT scenario, day, period, zone, up_mw, down_mw, regulation_zone, regulation_group,
        coalesce(loaded_mw, 0) AS loaded_mw, coalesce(unloaded_mw, 0) AS unloaded_mw,
        net_position_mw + up_mw - down_mw + unresolved_mw - export_mw AS spare_mw, coalesce(out_mw, 0) AS flows_out_mw
    FROM audit_zones FULL JOIN bm_d1_zones USING (scenario, day, period, zone)
    LEFT JOIN (SELECT scenario, day, period, zone, {_MOVED} FROM audit_activations WHERE stage = 1 GROUP BY ALL)
        USING (scenario, day, period, zone)
    LEFT JOIN (
        SELECT scenario, day, period, zone, sum(flow_mw) AS out_mw FROM (
            SELECT scenario, day, period, from_zone AS zone, flow_mw FROM bm_d1_flows
            UNION ALL SELECT scenario, day, period, to_zone, -flow_mw FROM bm_d1_flows
        ) GROUP BY ALL
    ) USING (scenario, day, period, zone)
    """,
)

# Both stages' results, each beside its activations and beside what the load and the DAM say that it had to cover.
_RESULTS = Rows(
    "Period {period}, regulation zone {regulation_zone}, {market}",
    f"""
    WITH stored AS (
        SELECT 1 AS stage, * FROM bm_d1_results UNION ALL BY NAME SELECT 2 AS stage, * FROM bm_d_results
    ), needs AS (
        SELECT scenario, day, period, regulation_group AS regulation_zone, avg(z.price) AS dam_price,
            any_value(imbalance_coefficient) AS coefficient, sum(unresolved_mw) AS carried_mw,
            coalesce(sum({rounded("actual_mw")}
                - coalesce({rounded("forecast_mw")}, buys_mw + coalesce(position_mw, 0))), 0) AS load_imbalance_mw,
            {total("unserved_mw", "forecast_mw IS NOT NULL")} AS lacking_mw
        FROM audit_zones z LEFT JOIN input_load USING (scenario, day, period, zone)
        LEFT JOIN bm_d1_zones USING (scenario, day, period, zone)
        LEFT JOIN {BOUGHT_AHEAD} USING (scenario, day, period, zone)
        GROUP BY ALL
    ), moved AS (
        SELECT scenario, day, period, regulation_zone, stage, {_MOVED}, {total("payment", _UP)} AS paid,
            {total("payment", _DOWN)} AS compensated, sum(refund) AS refunded
        FROM audit_activations GROUP BY ALL
    )
    SELECT * EXCLUDE (period_start, loaded_mw, unloaded_mw, paid, compensated, refunded),
        coalesce(COLUMNS('^(loaded_mw|unloaded_mw|paid|compensated|refunded)$'), 0),
        CASE stage WHEN 1 THEN 'BM(D-1)' ELSE 'BM(D)' END AS market, up_cost + compensation AS due_cost,
        up_mw - down_mw + unresolved_mw AS covered_mw, load_imbalance_mw + lacking_mw + carried_mw AS due_need_mw,
        sum(covered_mw) OVER (PARTITION BY scenario, day, period, stage) AS all_covered_mw,
        greatest(price, dam_price) + coefficient * abs(greatest(price, dam_price)) AS due_short,
        least(price, dam_price) - coefficient * abs(least(price, dam_price)) AS due_long
    FROM (FROM needs, (VALUES (1), (2)) stages(stage))
    FULL JOIN stored USING (scenario, day, period, regulation_zone, stage)
    FULL JOIN moved USING (scenario, day, period, regulation_zone, stage)
    """,
)

# An activation's `price` is a mean where its order is linear, so it is held between the order's two ends.
_ACTIVATIONS = Rows(
    "Period {period}, order {order_id}, {direction}",
    f"""
    WITH offers AS (
        SELECT scenario, day, period, order_id, price_taker, false AS by_contract,
            least(price, price_end) AS lowest, greatest(price, price_end) AS highest
        FROM dam_orders
        UNION ALL SELECT scenario, day, period, {POSITION_ID}, false, true, price, price FROM input_positions
    )
    SELECT scenario, day, period, order_id, direction, side, a.price, payment, refund, lowest, highest, regulation_zone,
        regulation_group, volume_mw * hours AS energy_mwh,
        stage = 2 AND balancing_pricing = 'marginal' AS at_margin,
        payment / nullif(energy_mwh, 0) AS paid_price,
        max(CASE WHEN {_UP} THEN a.price END) OVER auction AS dearest,
        max(CASE WHEN {_UP} THEN highest END) OVER auction AS dearest_end,
        CASE WHEN {_UP} THEN a.price ELSE compensation_share * greatest(a.price, 0) END * energy_mwh AS due,
        CASE WHEN {_UP} THEN 0 WHEN by_contract OR side = 'buy' OR (regulated AND NOT price_taker) THEN a.price
            ELSE z.price END * energy_mwh AS due_refund
    FROM audit_activations a LEFT JOIN offers USING (scenario, day, period, order_id)
    LEFT JOIN audit_zones z USING (scenario, day, period, zone)
    LEFT JOIN input_units USING (scenario, day, unit)
    WINDOW auction AS (PARTITION BY scenario, day, period, regulation_zone, stage)
    """,
    screens.any_rows("audit_activations"),
)


def _totals(stage: int) -> tuple[Condition, ...]:
    when = f"stage = {stage}"
    return (
        _RESULTS.same("up_mw", "loaded_mw", MW, "its activations sum to", when),
        _RESULTS.same("down_mw", "unloaded_mw", MW, "its activations sum to", when),
    )


CONSTRAINT_BALANCE = Check(
    "bm_d1_balance",
    "bm_d1",
    "In BM(D-1), up - down + unresolved sums to 0 over all zones, and each zone's flows carry its new position.",
    (
        *_totals(1),
        _RESULTS.equal(
            "all_covered_mw", "0", MW, "up - down + unresolved is {all_covered_mw} MW over all zones", "stage = 1"
        ),
        _RESULTS.same("unresolved_mw", "carried_mw", MW, "its zones sum to", when="stage = 1"),
        _ZONES.same("up_mw", "loaded_mw", MW, "its activations sum to"),
        _ZONES.same("down_mw", "unloaded_mw", MW, "its activations sum to"),
        _ZONES.holds("regulation_zone = regulation_group", "its regulation zone should be {regulation_group}"),
        _ZONES.equal("spare_mw", "flows_out_mw", MW, "it has {spare_mw} MW to send, but flows take {flows_out_mw} MW"),
    ),
)

IMBALANCE_BALANCE = Check(
    "bm_d_balance",
    "bm_d",
    "In BM(D), up - down + unresolved equals each regulation zone's need, recomputed from the load.",
    (
        *_totals(2),
        _RESULTS.equal(
            "covered_mw",
            "due_need_mw",
            MW,
            "up - down + unresolved is {covered_mw} MW, but the need is {due_need_mw} MW",
            when="stage = 2",
        ),
        _RESULTS.same("imbalance_mw", "load_imbalance_mw", MW, "the load gives", when="stage = 2"),
        _RESULTS.same("need_mw", "due_need_mw", MW, "the load, the DAM and BM(D-1) give", when="stage = 2"),
    ),
)

PAYMENTS = Check(
    "balancing_payments",
    "bm_d",
    "Loading is paid as bid or at the margin, unloading is compensated and refunded, and the costs are their sums.",
    (
        _ACTIVATIONS.holds("regulation_zone = regulation_group", "its regulation zone should be {regulation_group}"),
        _ACTIVATIONS.holds(
            f"price BETWEEN lowest - {PRICE} AND highest + {PRICE}",
            "its price is {price}, but the order's runs from {lowest} to {highest}",
        ),
        _ACTIVATIONS.same(
            "payment",
            "due",
            money("due"),
            "its price and volume give",
            when=f"CASE WHEN {_UP} THEN NOT at_margin ELSE lowest >= 0 OR highest <= 0 END",
        ),
        _ACTIVATIONS.holds(
            f"payment + {money('payment')} >= dearest * energy_mwh "
            f"AND payment - {money('payment')} <= dearest_end * energy_mwh",
            "it is paid {paid_price} per MWh, but the dearest offer taken is at {dearest}",
            when=f"at_margin AND {_UP}",
        ),
        _ACTIVATIONS.same("refund", "due_refund", money("due_refund"), "what it was paid for that volume is"),
        _RESULTS.same("up_cost", "paid", money("paid"), "its activations sum to"),
        _RESULTS.same("compensation", "compensated", money("compensated"), "its activations sum to"),
        _RESULTS.same("refund", "refunded", money("refunded"), "its activations sum to"),
        _RESULTS.same("cost", "due_cost", money("due_cost"), "payments and compensation come to"),
        _RESULTS.same("price_short", "due_short", PRICE, "the DAM and imbalance prices give", when="stage = 2"),
        _RESULTS.same("price_long", "due_long", PRICE, "the DAM and imbalance prices give", when="stage = 2"),
    ),
)
