"""The check of the money of BM(D-1) and BM(D)."""

from market_io.audit import screens
from market_io.audit.balancing import RESULTS
from market_io.audit.balancing_tables import AUCTION, CELL, UP
from market_io.audit.model import MW, PRICE, Check, Relation, money

# Each activation beside the stretch of its offer that it took. That starts at `from_mw`, is flat at `from_price`, and
# then runs for `sloping_mw` to `to_price`.
_ACTIVATIONS = Relation(
    "Period {period}, order {order_id}, {direction}",
    f"""
    WITH stretches AS (
        SELECT {CELL}, order_id, false AS is_submitted, price AS start_price, slope, flat_mw, paid_zone_price,
            accepted_mw, first_level_mw
        FROM audit_moved
        UNION ALL BY NAME
        SELECT {CELL}, offer_id AS order_id, true AS is_submitted, price AS start_price, 0 AS slope, 0 AS flat_mw
        FROM input_balancing_offers
    ), last_prices AS (
        SELECT {AUCTION}, max(up_taken) AS up_taken, min(down_taken) AS down_taken FROM audit_ladders GROUP BY ALL
    ), taken AS (
        SELECT a.*, stretches.* EXCLUDE ({CELL}, order_id, is_submitted), compensation_share,
            volume_mw * hours AS energy_mwh, stage = 2 AND at_margin AS pays_last,
            coalesce(CASE stage WHEN 1 THEN accepted_mw ELSE first_level_mw END, 0)
                - volume_mw * (({UP}) <> (side = 'sell'))::INT AS from_mw,
            greatest(from_mw - flat_mw, 0) AS sloping_from_mw,
            greatest(from_mw + volume_mw - flat_mw, 0) AS sloping_to_mw,
            volume_mw - least(greatest(flat_mw - from_mw, 0), volume_mw) AS sloping_mw,
            start_price + slope * sloping_from_mw AS from_price, start_price + slope * sloping_to_mw AS to_price
        FROM (SELECT *, coalesce(submitted, false) AS is_submitted FROM audit_activations) a
        LEFT JOIN stretches USING ({CELL}, order_id, is_submitted) JOIN audit_balancing_days USING (scenario, day)
    )
    SELECT {CELL}, order_id, direction, price, volume_mw, energy_mwh, payment, refund, regulation_zone, due_group,
        from_price + (to_price - from_price) / 2 * sloping_mw / volume_mw AS own_price,
        CASE WHEN from_price * to_price >= 0 THEN greatest(price, 0) ELSE (
            greatest(from_price, 0) * (volume_mw - sloping_mw)
            + sloping_mw * greatest(from_price, to_price) ** 2 / 2 / abs(to_price - from_price)
        ) / volume_mw END AS positive_price,
        CASE WHEN NOT pays_last THEN price WHEN {UP} THEN up_taken ELSE down_taken END AS accepted_price,
        CASE WHEN {UP} THEN accepted_price WHEN submitted THEN 0 ELSE compensation_share * positive_price END
            * energy_mwh AS due,
        CASE WHEN {UP} THEN 0 WHEN submitted THEN accepted_price WHEN paid_zone_price THEN computed_dam_price
            ELSE price END * energy_mwh AS due_refund,
        {UP} AND pays_last AS at_margin, payment / energy_mwh AS paid_price, up_taken
    FROM taken LEFT JOIN last_prices USING ({AUCTION})
    LEFT JOIN (SELECT {CELL}, regulation_zone AS due_group, computed_dam_price FROM audit_needs) USING ({CELL})
    """,
    screens.any_rows("audit_activations"),
)

PAYMENTS = Check(
    "balancing_payments",
    "bm_d",
    "Loading is paid as bid or at the margin, unloading is compensated and refunded, and the costs are their sums.",
    (
        _ACTIVATIONS.holds("regulation_zone = due_group", "its regulation zone should be {due_group}"),
        _ACTIVATIONS.equal(
            "price", "own_price", PRICE, "its price is {price}, but the offer's is {own_price}", f"volume_mw > {MW}"
        ),
        _ACTIVATIONS.same("payment", "due", money("due"), "its price and volume give", when="NOT at_margin"),
        _ACTIVATIONS.equal(
            "payment",
            "due",
            f"{money('due')} + 1e-6 * energy_mwh",  # on a steep line, the last price magnifies the error of a volume
            "it is paid {paid_price} per MWh, but the dearest offer taken is at {up_taken}",
            when="at_margin",
        ),
        _ACTIVATIONS.same("refund", "due_refund", money("due_refund"), "what is due for that volume is"),
        RESULTS.same("up_cost", "paid", money("paid"), "its activations sum to"),
        RESULTS.same("compensation", "compensated", money("compensated"), "its activations sum to"),
        RESULTS.same("refund", "refunded", money("refunded"), "its activations sum to"),
        RESULTS.same("down_cost", "paid_down", money("paid_down"), "its activations sum to", when="has_details"),
        RESULTS.same("cost", "due_cost", money("due_cost"), "what the operator pays comes to"),
    ),
)
