"""What the checks of balancing and settlement share: each zone's need and each order's moves, worked out afresh."""

from market_io.audit.grid_places import GRID_ZONES
from market_io.audit.model import MW
from market_io.audit.shared import MOVE_MW, POSITION_ID, SHUT_OUT, SIGN, SLOPE, rounded, total
from schemas.rules.changes import BUY_BACK, GROWTH

CELL = "scenario, day, period, zone"
AUCTION = "scenario, day, period, regulation_zone"
UP, DOWN = "direction = 'up'", "direction = 'down'"
IS_BUY_BACK = f"(side = 'buy' AND price_taker AND starts_with(order_id, '{BUY_BACK}'))"
_IS_RESALE = f"(side = 'sell' AND price_taker AND starts_with(order_id, '{GROWTH}'))"
PARTY_IMBALANCE_MW = f"({rounded('metered_mw')} - {rounded('contracted_mw')} - {rounded('balancing_mw')})"

# A day from a store of format 1 lacks the later settings, and with them the later columns and tables.
_DAYS = """
SELECT scenario, day, period_minutes / 60 AS hours, (rules ->> '$.balancing.imbalance') IS NOT NULL AS has_zones,
    coalesce((rules ->> '$.balancing.imbalance') = 'schedule', false) AS against_schedule,
    coalesce((rules ->> '$.balancing.given_dam_price')::BOOLEAN, false) AS takes_dam_price,
    coalesce((rules ->> '$.balancing.given_imbalance_price')::BOOLEAN, false) AS takes_imbalance_price,
    coalesce((rules ->> '$.capacity_auction.netting')::BOOLEAN, true) AS netting,
    balancing_pricing = 'marginal' AS at_margin, compensation_share, imbalance_coefficient, regulation_groups
FROM days JOIN audit_days USING (scenario, day)
"""

_BUY_BACKS = (
    f"SELECT {CELL}, unit, order_id, price, volume_mw, accepted_mw, payment FROM dam_orders WHERE {IS_BUY_BACK}"
)


def above_cap(withdrawn: str = "dam_above_cap") -> str:
    """Give what `balancing.price_cap` gives back of each order that the DAM's cap cut, with its slope."""
    return f"""
    SELECT scenario, day, period, order_id, unit, block_id, rise / nullif(volume_mw, 0) AS extra_slope,
        volume_mw * if(block_id IS NULL, share, min(share) OVER (PARTITION BY scenario, day, block_id)) AS extra_mw
    FROM (
        SELECT *, coalesce(price_end - price, 0) AS rise,
            if(rise > 0, least(greatest((cap - price) / rise, 0), 1), (price <= cap)::INT) AS share
        FROM {withdrawn}
        JOIN (SELECT scenario, day, (rules ->> '$.balancing.price_cap')::DOUBLE AS cap FROM days) USING (scenario, day)
        WHERE cap NOT NULL
    )"""


def _orders(dam_orders: str) -> str:
    """Give these orders, and every position, as the balancing stages see them."""
    return f"""(
    SELECT {CELL}, order_id, unit, side, price, accepted_mw, volume_mw + coalesce(extra_mw, 0) AS volume_mw,
        CASE WHEN {SLOPE} <> 0 THEN flat_mw ELSE volume_mw END AS flat_mw,
        coalesce(nullif({SLOPE}, 0), extra_slope, 0) AS slope,
        side = 'sell' AND (price_taker OR regulated IS NOT TRUE) AS paid_zone_price,
        coalesce(balancing, side = 'sell') AND shut_out IS NULL AND NOT ({IS_BUY_BACK} OR {_IS_RESALE})
            AS makes_offers
    FROM {dam_orders}
    LEFT JOIN (SELECT scenario, day, unit, regulated, balancing FROM input_units WHERE regulated OR balancing NOT NULL)
        USING (scenario, day, unit)
    LEFT JOIN (SELECT scenario, day, period, order_id, extra_mw, extra_slope FROM audit_above_cap)
        USING (scenario, day, period, order_id)
    LEFT JOIN (SELECT scenario, day, block_id, true AS shut_out FROM dam_blocks WHERE {SHUT_OUT})
        USING (scenario, day, block_id)
    UNION ALL
    SELECT {CELL}, {POSITION_ID}, unit, side, price, {rounded("volume_mw")}, {rounded("volume_mw")}, 0, 0, false,
        price IS NOT NULL AND coalesce(balancing, side = 'sell')
    FROM (FROM input_positions SEMI JOIN audit_zones USING ({CELL}))
    LEFT JOIN (SELECT scenario, day, unit, balancing FROM input_units) USING (scenario, day, unit)
)"""


ORDERS = _orders("dam_orders")
# Narrowing the orders first spares most of the work.
_MOVED_ORDERS = _orders("(FROM dam_orders SEMI JOIN moved USING (scenario, day, period, order_id))")
_OFFERING_ORDERS = _orders("(FROM dam_orders WHERE side = 'sell' OR (SELECT bool_or(balancing) FROM input_units))")


def price_at(level_mw: str) -> str:
    """Give the price of a row of `ORDERS` at a volume."""
    return f"(price + slope * greatest({level_mw} - flat_mw, 0))"


# Each order or position that is mandatory or was moved. `relief_mw` went up in BM(D-1) beyond what is mandatory.
_MOVED = f"""
WITH parts AS (
    SELECT {CELL}, order_id, unit, side, stage, direction, reason, {MOVE_MW} AS move_mw, volume_mw
    FROM audit_activations WHERE submitted IS NOT TRUE
    UNION ALL BY NAME
    SELECT {CELL}, order_id, unit, 'sell' AS side, 0 AS stage, volume_mw, accepted_in_dam_mw
    FROM mandatory_units ANTI JOIN grid_mandatory_units USING (scenario, day, period, order_id, reason)
), moved AS (
    SELECT {CELL}, order_id, unit, side, {total("volume_mw", "stage = 0")} AS mandatory_mw,
        {total("accepted_in_dam_mw", "stage = 0")} AS running_mw, {total("move_mw", "stage = 1")} AS first_move_mw,
        {total("move_mw", f"stage = 2 AND {UP}")} AS up_move_mw,
        {total("move_mw", f"stage = 2 AND {DOWN}")} AS down_move_mw,
        any_value(CASE stage WHEN 1 THEN reason END) AS first_reason, min(volume_mw) AS least_volume_mw
    FROM parts GROUP BY ALL
)
SELECT *, accepted_mw + first_move_mw AS first_level_mw,
    first_level_mw + up_move_mw AS up_level_mw, first_level_mw + down_move_mw AS down_level_mw,
    greatest({SIGN} * (first_level_mw - greatest(accepted_mw, mandatory_mw)), 0) AS relief_mw
FROM moved LEFT JOIN {_MOVED_ORDERS} USING ({CELL}, order_id, unit, side)
"""

_GIVEN_PRICES = """
SELECT scenario, day, period, member AS zone,
    CASE WHEN takes_dam_price THEN price END AS given_dam_price, member = p.zone AS own_row,
    CASE WHEN takes_imbalance_price THEN imbalance_price END AS given_imbalance_price
FROM input_published_prices p JOIN audit_balancing_days USING (scenario, day),
    unnest(coalesce(regulation_groups[p.zone], [p.zone])) members(member)
WHERE coalesce(given_dam_price, given_imbalance_price) IS NOT NULL
"""


def _own_row_first(column: str) -> str:
    return f"coalesce(max({column}) FILTER (own_row), max({column})) AS {column}"


# Each zone and period that takes part in BM(D), with its need and supply from the inputs, the DAM and BM(D-1).
_NEEDS = f"""
WITH parts AS (
    SELECT {CELL}, true AS in_dam, price AS computed_dam_price, buys_mw AS dam_mw, unserved_mw FROM audit_zones
    UNION ALL BY NAME SELECT {CELL}, unresolved_mw AS carried_mw FROM bm_d1_zones
    UNION ALL BY NAME SELECT DISTINCT {CELL}, true AS has_offers FROM input_balancing_offers
    UNION ALL BY NAME
    SELECT {CELL}, true AS has_needs_row, {rounded("up_mw")} AS given_up_mw, {rounded("down_mw")} AS given_down_mw
    FROM input_balancing_needs
    UNION ALL BY NAME
    SELECT {CELL}, -sum({PARTY_IMBALANCE_MW}) AS by_parties_mw FROM input_party_volumes GROUP BY ALL
    UNION ALL BY NAME
    SELECT {CELL}, {rounded("forecast_mw")} AS forecast_mw, {rounded("actual_mw")} AS actual_mw FROM input_load
    UNION ALL BY NAME
    SELECT {CELL}, {total(rounded("volume_mw"), "side = 'sell'")} AS sold_ahead_mw,
        {total(rounded("volume_mw"), "side = 'buy'")} AS bought_ahead_mw
    FROM input_positions GROUP BY ALL
    UNION ALL BY NAME SELECT {CELL}, accepted_mw AS bought_back_mw, volume_mw AS on_outage_mw FROM audit_buy_backs
    UNION ALL BY NAME SELECT {CELL}, accepted_mw AS resold_mw FROM dam_orders WHERE {_IS_RESALE}
    UNION ALL BY NAME
    SELECT scenario, day, period, unnest([from_zone, to_zone]) AS zone,
        unnest([1, -1]) * {rounded("volume_mw")} AS contract_export_mw
    FROM input_contracts
    UNION ALL BY NAME {_GIVEN_PRICES}
), cells AS (
    SELECT {CELL}, sum(COLUMNS('_mw$')), coalesce(bool_or(COLUMNS('^(in_dam|has_offers|has_needs_row)$')), false),
        max(computed_dam_price) AS computed_dam_price,
        {_own_row_first("given_dam_price")}, {_own_row_first("given_imbalance_price")}
    FROM parts GROUP BY {CELL}
), measured AS (
    SELECT *, coalesce(list_filter(map_entries(regulation_groups), lambda g: list_contains(g.value, zone))[1].key, zone)
            AS regulation_zone,
        CASE WHEN in_dam OR sold_ahead_mw IS NOT NULL THEN coalesce(dam_mw, 0) - coalesce(resold_mw, 0) END
            AS known_dam_mw,
        known_dam_mw - coalesce(bought_back_mw, 0) + coalesce(bought_ahead_mw, 0) AS bought_mw,
        known_dam_mw + coalesce(sold_ahead_mw - coalesce(contract_export_mw, 0), 0) - coalesce(on_outage_mw, 0)
            AS supply_mw,
        actual_mw - CASE WHEN against_schedule THEN supply_mw ELSE coalesce(forecast_mw, bought_mw) END AS by_load_mw,
        coalesce(given_up_mw, given_down_mw) IS NOT NULL AS is_given,
        CASE WHEN is_given THEN coalesce(given_up_mw, 0) - coalesce(given_down_mw, 0)
            ELSE coalesce(by_load_mw, by_parties_mw, 0) END AS due_imbalance_mw,
        due_imbalance_mw + coalesce(carried_mw, 0)
            + CASE WHEN forecast_mw IS NULL OR against_schedule THEN 0 ELSE coalesce(unserved_mw, 0) END AS net_mw
    FROM cells JOIN audit_balancing_days USING (scenario, day)
    QUALIFY in_dam OR has_offers OR has_needs_row OR by_parties_mw IS NOT NULL
        OR (coalesce(given_dam_price, given_imbalance_price) IS NOT NULL
            AND NOT bool_or(in_dam) OVER (PARTITION BY scenario, day))
)
SELECT {CELL}, regulation_zone, in_dam, has_zones, due_imbalance_mw, given_imbalance_price, computed_dam_price,
    CASE WHEN is_given THEN 'balancing_needs' WHEN by_load_mw IS NOT NULL THEN 'load'
        WHEN by_parties_mw IS NOT NULL THEN 'party_volumes' ELSE 'none' END AS due_source,
    CASE WHEN is_given THEN coalesce(given_up_mw, 0) ELSE greatest(net_mw, 0) END AS due_up_mw,
    CASE WHEN is_given THEN coalesce(given_down_mw, 0) ELSE greatest(-net_mw, 0) END AS due_down_mw,
    CASE WHEN takes_dam_price THEN given_dam_price ELSE computed_dam_price END AS zone_price,
    coalesce(carried_mw, 0) AS carried_mw, actual_mw - supply_mw AS beyond_supply_mw,
    coalesce(actual_mw, bought_mw, 0) AS consumed_mw,
    bool_or(is_given) OVER (PARTITION BY {AUCTION}) AS both_ways,
    bool_or(has_offers) OVER (PARTITION BY scenario, day, regulation_zone) AS uses_submitted,
    has_nodes NOT NULL AS on_grid
FROM measured LEFT JOIN (SELECT *, true AS has_nodes FROM {GRID_ZONES}) USING ({CELL})
"""


def _left(level_mw: str, least_mw: str, most_mw: str, *, up: bool) -> str:
    """Give the price of the next megawatt that a row offers in one direction, if it offers any."""
    can_rise, can_fall = f"{level_mw} < {most_mw} - {MW}", f"{level_mw} > {least_mw} + {MW}"
    as_seller, as_buyer = (can_rise, can_fall) if up else (can_fall, can_rise)
    has_room = f"CASE side WHEN 'sell' THEN {as_seller} ELSE {as_buyer} END"
    return f"CASE WHEN makes_offers AND {has_room} THEN {price_at(level_mw)} END"


_LEAST_MW = "(mandatory_mw + CASE side WHEN 'sell' THEN relief_mw ELSE 0 END)"
_MOST_MW = "(volume_mw - CASE side WHEN 'buy' THEN relief_mw ELSE 0 END)"
_FIRST_PRICE = price_at("first_level_mw")

# Where each zone's ladders were cut: the last prices taken and the next ones left, in BM(D-1) (`first_`) and BM(D).
_LADDERS = f"""
WITH leftovers AS (
    SELECT {CELL}, min({_left("accepted_mw", "0", "volume_mw", up=True)}) AS first_up_left,
        max({_left("accepted_mw", "0", "volume_mw", up=False)}) AS first_down_left,
        first_up_left AS up_left, first_down_left AS down_left
    FROM {_OFFERING_ORDERS} ANTI JOIN audit_moved USING (scenario, day, period, order_id)
    WHERE makes_offers GROUP BY {CELL}
    UNION ALL BY NAME
    SELECT {CELL}, {_left("first_level_mw", "mandatory_mw", "volume_mw", up=True)} AS first_up_left,
        CASE WHEN relief_mw <= {MW} / 1000 THEN {_left("first_level_mw", "mandatory_mw", "volume_mw", up=False)} END
            AS first_down_left,
        CASE WHEN relief_mw > {MW} THEN {_FIRST_PRICE} END AS relief_up_taken,
        CASE WHEN {SIGN} * first_move_mw < 0 THEN {_FIRST_PRICE} END AS first_down_taken,
        CASE WHEN first_reason = 'network' THEN first_down_taken END AS relief_down_taken,
        first_reason IN ('network', 'grid') AS relieved,
        {_left("up_level_mw", _LEAST_MW, _MOST_MW, up=True)} AS up_left,
        {_left("down_level_mw", _LEAST_MW, _MOST_MW, up=False)} AS down_left,
        CASE WHEN up_move_mw <> 0 THEN {price_at("up_level_mw")} END AS up_taken,
        CASE WHEN down_move_mw <> 0 THEN {price_at("down_level_mw")} END AS down_taken
    FROM audit_moved
), offers AS (
    SELECT *, false AS submitted FROM leftovers
    UNION ALL BY NAME
    SELECT {CELL}, true AS submitted, {rounded("volume_mw")} - coalesce(taken_mw, 0) > {MW} AS has_left,
        CASE WHEN {UP} AND has_left THEN price END AS up_left,
        CASE WHEN {DOWN} AND has_left THEN price END AS down_left,
        CASE WHEN {UP} AND taken_mw > 0 THEN price END AS up_taken,
        CASE WHEN {DOWN} AND taken_mw > 0 THEN price END AS down_taken
    FROM input_balancing_offers LEFT JOIN (
        SELECT scenario, day, period, order_id AS offer_id, volume_mw AS taken_mw FROM audit_activations WHERE submitted
    ) USING (scenario, day, period, offer_id)
)
SELECT {CELL}, regulation_zone, both_ways, on_grid, has_zones,
    min(first_up_left) AS first_up_left, max(first_down_left) AS first_down_left,
    max(relief_up_taken) AS relief_up_taken, min(relief_down_taken) AS relief_down_taken,
    min(first_down_taken) AS first_down_taken, coalesce(bool_or(relieved), false) AS relieved,
    min(up_left) FILTER (submitted = uses_submitted) AS up_left,
    max(down_left) FILTER (submitted = uses_submitted) AS down_left,
    max(up_taken) AS up_taken, min(down_taken) AS down_taken
FROM audit_needs LEFT JOIN offers USING ({CELL}) GROUP BY ALL
"""

TEMPORARY_TABLES = {
    "audit_balancing_days": _DAYS,
    "audit_buy_backs": _BUY_BACKS,
    "audit_above_cap": above_cap(),
    "audit_moved": _MOVED,
    "audit_needs": _NEEDS,
    "audit_ladders": _LADDERS,
}
