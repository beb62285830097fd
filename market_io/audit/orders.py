"""Checks of each day-ahead order: against its input row, and against its zone's price."""

from market_io.audit import screens
from market_io.audit.model import MW, PRICE, Check, Relation, money
from market_io.audit.shared import BOUGHT_AHEAD, PERIODS, SIGN, area, marginal_price, named_price, rounded
from schemas.rules.changes import BUY_BACK

_PLACE = "Period {period}, order {order_id}"


def _within_limits(price: str) -> str:
    return f"least(greatest({price}, price_floor), price_cap)"


# `room` is how far the first megawatt lies inside the limit that would withdraw it, and `rise` how far the last
# lies beyond the first. A flexible order meets its input rows at the periods that it named, and under their own ids.
_BOOKED = Relation(
    _PLACE,
    f"""
    WITH stored AS (
        SELECT o.* REPLACE (
            period - coalesce(shift_periods, 0) AS period,
            CASE WHEN shift_periods <> 0 AND suffix(order_id, '@' || block_id)
                THEN left(order_id, -1 - length(block_id)) ELSE order_id END AS order_id
        )
        FROM dam_orders o LEFT JOIN dam_blocks USING (scenario, day, block_id)
    ), paired AS (
        SELECT scenario, day, period, order_id, o.price, o.price_end, o.volume_mw, o.withheld_mw, o.flat_mw, o.block_id,
            o.price_taker, o.side, o.zone, i.volume_mw AS input_mw,
            o.zone IS NOT NULL AS is_stored, i.zone IS NOT NULL AS is_input,
            uses_forecast AND coalesce(o.side, i.side) = 'buy' AND NOT starts_with(order_id, '{BUY_BACK}') AS replaced,
            o.zone = i.zone AND o.side = i.side AND o.unit = coalesce(i.unit, order_id)
                AND o.block_id IS NOT DISTINCT FROM i.block_id AND o.price_taker = (i.price IS NULL) AS as_given,
            {named_price("price")} AS first_price, {named_price("price_end")} AS last_price
        FROM stored o FULL JOIN {screens.GIVEN_ORDERS} i USING (scenario, day, period, order_id)
        JOIN audit_days USING (scenario, day)
        LEFT JOIN input_exchange_rates USING (scenario, day, currency)
    )
    SELECT *, volume_mw + withheld_mw AS booked_mw, is_stored AND is_input AND NOT replaced AS paired,
        CASE side WHEN 'sell' THEN price_cap - first_price ELSE first_price - price_floor END AS room,
        coalesce(abs(last_price - first_price), 0) AS rise,
        input_mw * CASE WHEN price_taker OR room >= rise THEN 1 WHEN room <= 0 THEN 0 ELSE room / rise END AS due_mw,
        CASE WHEN NOT price_taker THEN {_within_limits("first_price")} WHEN side = 'sell' THEN price_floor
            ELSE price_cap END AS due_price,
        {_within_limits("first_price + (last_price - first_price) * volume_mw / input_mw")} AS due_price_end
    FROM paired
    LEFT JOIN (SELECT scenario, day, period, zone, price_floor, price_cap FROM audit_zones)
        USING (scenario, day, period, zone)
    LEFT JOIN (
        SELECT scenario, day, period, order_id, volume_mw AS above_mw, price AS above_price,
            coalesce(price_end, price) AS above_price_end
        FROM dam_above_cap
    ) USING (scenario, day, period, order_id)
    """,
    screens.ORDERS,
)

_COUNTS = Relation(
    "The day",
    f"""
    SELECT scenario, day, coalesce(stored, 0) AS stored_rows, coalesce(given, 0) AS input_rows
    FROM (SELECT scenario, day, sum(order_count) AS stored FROM audit_zones GROUP BY ALL)
    FULL JOIN (SELECT scenario, day, count(*) AS given FROM {screens.GIVEN_ORDERS} GROUP BY ALL) USING (scenario, day)
    JOIN audit_days USING (scenario, day) WHERE NOT uses_forecast
    """,
)

_RESERVES = Relation(
    "Period {period}, unit {unit}",
    f"""
    SELECT scenario, day, period, unit, coalesce(withheld_mw, 0) AS withheld_mw,
        CASE WHEN withhold_reserves THEN least(coalesce({rounded("reserve_mw")}, 0), coalesce(hourly_mw, 0))
            ELSE 0 END AS due_mw
    FROM (
        SELECT scenario, day, period, unit, sum(withheld_mw) AS withheld_mw FROM dam_orders WHERE withheld_mw <> 0
        GROUP BY ALL
    )
    FULL JOIN input_reserves USING (scenario, day, period, unit)
    LEFT JOIN (SELECT * EXCLUDE (withheld_mw) FROM audit_named_units) USING (scenario, day, period, unit)
    JOIN audit_days USING (scenario, day)
    """,
)

_FORECASTS = Relation(
    "Period {period}, zone {zone}",
    f"""
    SELECT scenario, day, period, zone, coalesce(bid_mw, 0) - coalesce(buy_back_mw, 0) AS bid_mw,
        greatest(coalesce({rounded("forecast_mw")}, 0) - coalesce(position_mw, 0), 0) AS due_mw
    FROM (SELECT scenario, day, period, zone, bid_mw FROM audit_zones)
    FULL JOIN (FROM input_load SEMI JOIN {PERIODS} USING (scenario, day, period)) USING (scenario, day, period, zone)
    LEFT JOIN {BOUGHT_AHEAD} USING (scenario, day, period, zone)
    LEFT JOIN (
        SELECT scenario, day, period, zone, sum(volume_mw) AS buy_back_mw FROM dam_orders
        WHERE side = 'buy' AND starts_with(order_id, '{BUY_BACK}') GROUP BY ALL
    ) USING (scenario, day, period, zone)
    JOIN audit_days USING (scenario, day) WHERE uses_forecast
    """,
    "SELECT scenario, day FROM audit_days WHERE uses_forecast",
)

# The gains are per MWh, on the last megawatt accepted and on the first one rejected.
_CLEARED = Relation(
    _PLACE,
    f"""
    SELECT scenario, day, period, order_id, volume_mw, accepted_mw, payment, zone_price, block_id, kind, ratio,
        price, price_floor, price_cap, coalesce(shift_periods, 0) <> 0 AS moved,
        CASE WHEN price_taker THEN price = CASE side WHEN 'sell' THEN price_floor ELSE price_cap END
            ELSE least(price, price_end) >= price_floor - {PRICE} AND greatest(price, price_end) <= price_cap + {PRICE}
            END AS within_limits,
        block_id IS NULL OR (kind = 'complex' AND ratio > 0) AS divisible,
        CASE WHEN kind = 'complex' AND ratio > 0 THEN least(min_volume_mw, volume_mw) ELSE 0 END AS least_mw,
        {SIGN} * (zone_price - {marginal_price(f"accepted_mw - {MW}")}) AS last_gain,
        {SIGN} * (zone_price - {marginal_price(f"accepted_mw + {MW}")}) AS next_gain,
        hours * CASE WHEN regulated AND NOT price_taker THEN {area("accepted_mw")}
            ELSE paid_price * accepted_mw END AS due
    FROM dam_orders
    LEFT JOIN (
        SELECT scenario, day, period, zone, price AS paid_price, price_unclipped AS zone_price, price_floor, price_cap,
            hours
        FROM audit_zones
    ) USING (scenario, day, period, zone)
    LEFT JOIN (SELECT scenario, day, block_id, kind, ratio, shift_periods FROM dam_blocks)
        USING (scenario, day, block_id)
    LEFT JOIN (SELECT scenario, day, unit, regulated FROM input_units WHERE regulated) USING (scenario, day, unit)
    """,
)

_AT_THE_MONEY = Relation(
    "Period {period}, zone {zone}, {side} orders at {price}",
    f"""
    WITH steps AS (
        SELECT scenario, day, period, zone, side, price, price_taker, sum(volume_mw) AS offered_mw,
            sum(accepted_mw) AS taken_mw, max((accepted_mw - {MW}) / volume_mw) AS most_share,
            min((accepted_mw + {MW}) / volume_mw) AS least_share
        FROM dam_orders
        SEMI JOIN (SELECT scenario, day, period, zone, price_unclipped AS price FROM audit_zones)
            USING (scenario, day, period, zone, price)
        WHERE block_id IS NULL AND price_end IS NULL AND volume_mw > 0 GROUP BY ALL
    )
    SELECT *, sum(CASE WHEN price_taker THEN offered_mw - taken_mw ELSE 0 END)
        OVER (PARTITION BY scenario, day, period, zone, side) AS takers_left_mw
    FROM steps
    """,
)

MATCH_INPUT = Check(
    "orders_match_input",
    "dam",
    "The auction saw every input order and no other, changed only by currency, markup, limits and reserves.",
    (
        _BOOKED.holds("is_stored", "this input order is not in dam_orders", when="NOT replaced"),
        _BOOKED.holds("is_input", "this order is not in the input", when="NOT replaced"),
        _COUNTS.equal("stored_rows", "input_rows", 0, "{stored_rows} orders are stored for {input_rows} in the input"),
        _BOOKED.holds("as_given", "its zone, side, unit, block or kind of price is not the input's", when="paired"),
        _BOOKED.at_most("booked_mw", "input_mw", MW, "{booked_mw} MW is on offer, of {input_mw} MW", when="paired"),
        _BOOKED.equal(
            "booked_mw",
            "due_mw",
            MW,
            "{booked_mw} MW is on offer or withheld, but the input has {due_mw} MW within the price limits",
            when="paired AND (block_id IS NULL OR booked_mw > 0) AND (price_taker OR abs(room) > 1e-6)",
        ),
        _BOOKED.same("price", "due_price", PRICE, "the input gives", when="paired AND volume_mw > 0"),
        _BOOKED.equal(
            "coalesce(price_end, price)",
            "CASE WHEN last_price IS NULL THEN price ELSE due_price_end END",
            f"{PRICE} + rise * {MW} / input_mw",
            "price_end is {price_end}, which is not on the input's line",
            when="paired AND volume_mw > 0",
        ),
        _BOOKED.holds(
            f"""side = 'sell' AND abs(booked_mw + above_mw - input_mw) <= {MW}
                AND abs(above_price - CASE WHEN booked_mw > 0 THEN price_cap
                    ELSE greatest(first_price, price_floor) END) <= {PRICE}
                AND abs(above_price_end - greatest(last_price, above_price)) <= {PRICE}""",
            "{above_mw} MW from {above_price} to {above_price_end} is not what the price cap withdrew",
            when="above_mw IS NOT NULL",
        ),
        _CLEARED.holds(
            "within_limits",
            "its price of {price} does not fit the limits, {price_floor} to {price_cap}",
            when="volume_mw > 0 AND NOT moved",  # it met the limits of the period that it named
        ),
        _RESERVES.same("withheld_mw", "due_mw", MW, "its reserve takes"),
        _FORECASTS.equal("bid_mw", "due_mw", MW, "{bid_mw} MW is bid, but the forecast less positions is {due_mw} MW"),
    ),
)

ACCEPTED_VOLUMES = Check(
    "accepted_volumes",
    "dam",
    "Accepted volumes lie within the orders, and the rows of a multi-period order follow its ratio.",
    (
        _CLEARED.at_most("accepted_mw", "volume_mw", MW, "{accepted_mw} MW is accepted of {volume_mw} MW"),
        _CLEARED.at_most("least_mw", "accepted_mw", MW, "{accepted_mw} MW is accepted, below its least, {least_mw} MW"),
        _CLEARED.equal(
            "accepted_mw",
            "ratio * volume_mw",
            MW,
            "{accepted_mw} of {volume_mw} MW is accepted, but the ratio of {block_id} is {ratio}",
            when="divisible IS NOT TRUE",
        ),
    ),
)

PRICES_FIT = Check(
    "prices_fit_orders",
    "dam",
    "Every hourly order, and every row of a running complex order, is accepted in the money and rejected out of it.",
    (
        _CLEARED.at_most(
            "next_gain",
            "0",
            PRICE,
            "it is in the money at {zone_price}, but only {accepted_mw} of {volume_mw} MW is accepted",
            when=f"divisible AND accepted_mw < volume_mw - {MW}",
        ),
        _CLEARED.at_most(
            "0",
            "last_gain",
            PRICE,
            "it is out of the money at {zone_price}, but {accepted_mw} MW is accepted",
            when=f"divisible AND accepted_mw > least_mw + {MW}",
        ),
    ),
)

TIES = Check(
    "ties_shared",
    "dam",
    "In each zone, price takers are served first, and steps at the price share pro rata.",
    (
        _AT_THE_MONEY.at_most("most_share", "least_share", 0, "they do not share {taken_mw} MW pro rata"),
        _AT_THE_MONEY.at_most(
            "taken_mw",
            "0",
            MW,
            "they get {taken_mw} MW while price takers lack {takers_left_mw} MW",
            when=f"NOT price_taker AND takers_left_mw > {MW}",
        ),
    ),
    severity="warning",
)

PAYMENTS = Check(
    "order_payments",
    "dam",
    "Each order pays or receives its zone's price x volume x hours; a regulated unit, its own price.",
    (_CLEARED.same("payment", "due", money("due"), "price x volume x hours is"),),
)
