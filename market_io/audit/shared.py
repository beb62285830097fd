"""Formulas and small temporary tables that several checks use."""

SIGN = "(CASE side WHEN 'sell' THEN 1 ELSE -1 END)"
SLOPE = "coalesce((price_end - price) / nullif(volume_mw - flat_mw, 0), 0)"
MOVE_MW = f"(CASE direction WHEN 'up' THEN volume_mw ELSE -volume_mw END * {SIGN})"  # in a unit's own schedule


def named_price(column: str) -> str:
    """Give a price of the `input_orders` row `i` after conversion and markup."""
    converted = f"(i.{column} * CASE WHEN i.currency <> market_currency THEN rate ELSE 1 END)"
    return f"{converted} + CASE i.side WHEN 'sell' THEN sell_markup * abs({converted}) ELSE 0 END"


def marginal_price(volume: str) -> str:
    """Give the price of a `dam_orders` row at a volume."""
    return f"(price + {SLOPE} * greatest({volume} - flat_mw, 0))"


def area(volume: str) -> str:
    """Give the area under a `dam_orders` row, up to a volume."""
    sloping = f"greatest({volume} - flat_mw, 0)"
    return f"(price * ({volume}) + {SLOPE} * {sloping} * {sloping} / 2)"


def rounded(volume: str) -> str:
    """Round an input volume to 0.001 MW, halves to even."""
    return f"(roundbankers(({volume}) * 1000, 0) / 1000)"


def total(value: str, where: str) -> str:
    """Sum a value over the rows that meet a condition; 0 if none does."""
    return f"sum(CASE WHEN {where} THEN {value} ELSE 0 END)"


POSITION_ID = "concat_ws(':', 'position', unit, side, position_id)"
# A row of `dam_blocks` that makes no balancing offers.
SHUT_OUT = "ratio = 0 AND (kind = 'flexible' OR exclusive_group IS NOT NULL)"
BOUGHT_AHEAD = f"""(
    SELECT scenario, day, period, zone, sum({rounded("volume_mw")}) AS position_mw FROM input_positions
    WHERE side = 'buy' GROUP BY ALL
)"""

_DAYS = """
SELECT scenario, day, currency AS market_currency, period_minutes / 60 AS hours, period_count,
    rules ->> '$.capacity_auction.pricing' AS capacity_pricing,
    (rules ->> '$.capacity_auction.nominate')::BOOLEAN AS nominate,
    (rules ->> '$.capacity_auction.reserve_price')::DOUBLE AS reserve_price,
    rules ->> '$.dam.method' AS method,
    rules ->> '$.dam.pricing' AS dam_pricing,
    rules ->> '$.dam.indeterminacy' AS indeterminacy,
    (rules ->> '$.dam.demand') = 'load_forecast' AS uses_forecast,
    (rules ->> '$.dam.sell_markup')::DOUBLE AS sell_markup,
    (rules ->> '$.dam.withhold_reserves')::BOOLEAN AS withhold_reserves,
    (rules ->> '$.dam.price_floor')::DOUBLE AS set_floor,
    (rules ->> '$.dam.price_cap')::DOUBLE AS set_cap,
    json_extract(rules, '$.dam.merge_zones')::MAP(VARCHAR, VARCHAR[]) AS bidding_groups,
    rules ->> '$.balancing.pricing' AS balancing_pricing,
    (rules ->> '$.balancing.compensation')::DOUBLE AS compensation_share,
    (rules ->> '$.balancing.imbalance_coefficient')::DOUBLE AS imbalance_coefficient,
    json_extract(rules, '$.balancing.merge_zones')::MAP(VARCHAR, VARCHAR[]) AS regulation_groups
FROM days
"""


def _group_of_zone(groups: str) -> str:
    return f"coalesce(list_filter(map_entries({groups}), lambda g: list_contains(g.value, zone))[1].key, zone)"


# Each zone and period that has a price or an order, with the totals of its orders.
_ZONES = f"""
WITH totals AS (
    SELECT scenario, day, period, zone, count(*) AS order_count, count(block_id) AS block_rows,
        {total("accepted_mw", "side = 'sell'")} AS sells_mw,
        {total("accepted_mw", "side = 'buy'")} AS buys_mw,
        {total("volume_mw", "side = 'buy'")} AS bid_mw,
        {total("volume_mw - accepted_mw", "side = 'buy' AND price_taker AND block_id IS NULL")} AS takers_left_mw,
        {total(area("accepted_mw"), "side = 'sell'")} AS sells_cost,
        {total(area("accepted_mw"), "side = 'buy'")} AS buys_value
    FROM dam_orders GROUP BY ALL
)
SELECT scenario, day, period, zone, p.* EXCLUDE (scenario, day, period, zone, period_start), block_rows,
    coalesce(COLUMNS('^(order_count|sells_mw|buys_mw|bid_mw|takers_left_mw|sells_cost|buys_value)$'), 0),
    d.* EXCLUDE (scenario, day, bidding_groups, regulation_groups),
    {_group_of_zone("bidding_groups")} AS bidding_group, {_group_of_zone("regulation_groups")} AS regulation_group
FROM dam_prices p FULL JOIN totals USING (scenario, day, period, zone) JOIN audit_days d USING (scenario, day)
"""

# Both directions of each border that the inputs name, with what contracts and nominated awards leave of it.
_BORDERS = f"""
WITH given AS (
    SELECT scenario, day, period, from_zone, to_zone, {rounded("capacity_mw")} AS capacity_mw,
        {rounded("ramp_mw")} AS ramp_mw
    FROM input_capacities
    UNION ALL BY NAME
    SELECT scenario, day, period, from_zone, to_zone, {rounded("volume_mw")} AS contract_mw FROM input_contracts
    UNION ALL BY NAME
    SELECT scenario, day, period, from_zone, to_zone, awarded_mw
    FROM capacity_awards JOIN audit_days USING (scenario, day) WHERE nominate
), directed AS (
    FROM given UNION ALL BY NAME
    SELECT scenario, day, period, to_zone AS from_zone, from_zone AS to_zone,
        -contract_mw AS contract_mw, -awarded_mw AS awarded_mw
    FROM given
)
SELECT scenario, day, period, from_zone, to_zone, max(ramp_mw) AS input_ramp_mw, count(capacity_mw) > 0 AS named,
    coalesce(sum(capacity_mw), 0) - coalesce(sum(contract_mw), 0) AS left_mw,
    coalesce(sum(awarded_mw), 0) AS nominated_mw
FROM directed GROUP BY ALL
"""

_ACTIVATIONS = """
SELECT 1 AS stage, * EXCLUDE (period_start) FROM bm_d1_activations
UNION ALL BY NAME SELECT 2 AS stage, * EXCLUDE (period_start) FROM bm_d_activations
"""

# What the units that security names have on offer. Rejected flexible and exclusive orders need not count.
_NAMED_UNITS = f"""
WITH named AS (
    SELECT scenario, day, unit FROM input_reserves UNION SELECT scenario, day, unit FROM input_must_run
    UNION SELECT scenario, day, unit FROM input_groups
), offers AS (
    SELECT scenario, day, period, unit, volume_mw, withheld_mw, block_id IS NULL AS hourly,
        coalesce({SHUT_OUT}, false) AS shut_out
    FROM (FROM dam_orders SEMI JOIN named USING (scenario, day, unit) WHERE side = 'sell')
    LEFT JOIN dam_blocks USING (scenario, day, block_id)
    UNION ALL
    SELECT scenario, day, period, unit, {rounded("volume_mw")}, 0, false, false FROM input_positions WHERE side = 'sell'
)
SELECT scenario, day, period, unit, sum(volume_mw) AS most_mw, {total("volume_mw", "NOT shut_out")} AS offered_mw,
    {total("volume_mw + withheld_mw", "hourly")} AS hourly_mw, sum(withheld_mw) AS withheld_mw
FROM offers GROUP BY ALL
"""

TEMPORARY_TABLES = {
    "audit_days": _DAYS,
    "audit_zones": _ZONES,
    "audit_borders": _BORDERS,
    "audit_activations": _ACTIVATIONS,
    "audit_named_units": _NAMED_UNITS,
}

PERIODS = "(SELECT DISTINCT scenario, day, period FROM audit_zones)"
