"""Checks of each zone's day-ahead volumes and prices."""

from market_io.audit.model import MW, PRICE, Check, Relation
from market_io.audit.shared import rounded

_ZONES = Relation(
    "Period {period}, zone {zone}",
    f"""
    WITH parts AS (
        SELECT scenario, day, period, from_zone AS zone, flow_mw AS out_mw, ramp_mw IS NOT NULL OR loss > 0 AS limited
        FROM dam_flows
        UNION ALL BY NAME
        SELECT scenario, day, period, to_zone AS zone, coalesce(loss_mw, 0) - flow_mw AS out_mw FROM dam_flows
        UNION ALL BY NAME
        SELECT scenario, day, period, zone, region_export_mw AS out_mw, true AS limited FROM dam_net_positions
        UNION ALL BY NAME SELECT scenario, day, period, zone, {rounded("export_mw")} AS fixed_mw FROM input_exchanges
    ), crossing AS (
        SELECT scenario, day, period, zone, sum(out_mw) AS out_mw, sum(fixed_mw) AS fixed_mw,
            bool_or(limited) AS limited
        FROM parts GROUP BY ALL
    )
    SELECT z.*, coalesce(out_mw, 0) AS flows_out_mw, coalesce(fixed_mw, 0) AS input_export_mw,
        sells_mw - buys_mw AS orders_net_mw, flows_out_mw + input_export_mw AS leaving_mw,
        coalesce(own.price_floor, l.price_floor, set_floor) AS given_floor,
        coalesce(own.price_cap, l.price_cap, set_cap) AS given_cap,
        min(z.price_floor) OVER period_rows AS widest_floor, max(z.price_cap) OVER period_rows AS widest_cap,
        least(greatest(price_unclipped, widest_floor), widest_cap) AS within_widest,
        (price_low = z.price_floor AND z.price_floor > widest_floor)
            OR (price_high = z.price_cap AND z.price_cap < widest_cap) AS range_is_clipped,
        least(greatest(price_unclipped, z.price_floor), z.price_cap) AS clipped,
        CASE dam_pricing WHEN 'coupled' THEN price_coupled WHEN 'single' THEN price_single
            ELSE price_decentralised END AS chosen_price,
        CASE indeterminacy WHEN 'low' THEN price_low WHEN 'high' THEN price_high
            ELSE (price_low + price_high) / 2 END AS chosen_point,
        bool_or(limited) OVER day_rows IS NOT TRUE AS plain_borders,
        bool_or(has_blocks) OVER day_rows IS TRUE AS with_blocks,
        bool_or(price_unclipped <> price_coupled) OVER day_rows AS was_clipped,
        count(*) OVER (PARTITION BY scenario, day, period, zone) AS copies,
        count(*) OVER period_rows AS zones_in_period,
        count(DISTINCT zone) OVER day_rows AS zones_in_day
    FROM audit_zones z LEFT JOIN crossing USING (scenario, day, period, zone)
    LEFT JOIN input_price_limits own USING (scenario, day, period, zone)
    LEFT JOIN (SELECT * EXCLUDE (zone) FROM input_price_limits WHERE zone IS NULL) l USING (scenario, day, period)
    LEFT JOIN (SELECT DISTINCT scenario, day, true AS has_blocks FROM dam_blocks) USING (scenario, day)
    WINDOW day_rows AS (PARTITION BY scenario, day), period_rows AS (PARTITION BY scenario, day, period)
    """,
)

BALANCE = Check(
    "zone_balance",
    "dam",
    "In every zone and period, sold - bought = what leaves - what arrives, and the totals are the orders'.",
    (
        _ZONES.holds("price IS NOT NULL AND copies = 1", "it should have one row in dam_prices"),
        _ZONES.holds("zones_in_period = zones_in_day", "{zones_in_period} of {zones_in_day} zones have a price"),
        _ZONES.equal(
            "orders_net_mw",
            "leaving_mw",
            MW,
            "sold - bought is {orders_net_mw} MW, but flows and the fixed export take {leaving_mw} MW",
        ),
        _ZONES.same("sold_mw", "sells_mw", MW, "its orders sum to"),
        _ZONES.same("bought_mw", "buys_mw", MW, "its orders sum to"),
        _ZONES.same("net_position_mw", "orders_net_mw", MW, "its orders sum to"),
        _ZONES.same("unserved_mw", "takers_left_mw", MW, "its price takers lack"),
        _ZONES.same("export_mw", "input_export_mw", MW, "its exchanges sum to"),
    ),
)

PRICE_LIMITS = Check(
    "price_limits",
    "dam",
    "Prices lie within the limits and their valid range, and are the ones that the settings choose.",
    (
        _ZONES.same("price_floor", "given_floor", PRICE, "the input gives", when="given_floor IS NOT NULL"),
        _ZONES.same("price_cap", "given_cap", PRICE, "the input gives", when="given_cap IS NOT NULL"),
        _ZONES.same("price_coupled", "clipped", PRICE, "the valid price within the limits is"),
        _ZONES.same("price_unclipped", "within_widest", PRICE, "on plain borders it should be", when="plain_borders"),
        _ZONES.same("price", "chosen_price", PRICE, "dam.pricing chooses"),
        _ZONES.holds(
            f"price_coupled BETWEEN price_low - {PRICE} AND price_high + {PRICE}",
            "the price {price_coupled} is outside its range, {price_low} to {price_high}",
            when="NOT was_clipped",
        ),
        _ZONES.same(
            "price_coupled",
            "chosen_point",
            PRICE,
            "dam.indeterminacy chooses",
            when="plain_borders AND NOT (with_blocks OR range_is_clipped)",
        ),
        _ZONES.holds("method = 'pairwise'", "only the pairwise method may price a zone alone", when="priced_alone"),
    ),
)
