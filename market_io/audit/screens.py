"""Cheap queries that list the days on which a costly check could fail. A false alarm costs only time.

Three checks pair every order with a row of another table. Sums weighted by a hash of each row's key stand in for
those joins: they agree when the tables do, and a wrong, moved, missing or doubled row parts them.
"""

from market_io.audit.shared import MOVE_MW, SIGN, named_price, rounded

# What the order book is made from: the orders that were submitted, and those built from plants.
GIVEN_ORDERS = """(
    FROM input_orders
    UNION ALL BY NAME SELECT scenario, day, period, order_id, zone, unit, side, price, volume_mw FROM built_orders
)"""

_SLOT = "hash(hash(period, zone, unit, side))"
_PARTY = "hash(hash(zone, unit))"
_FINE = 1e-5  # far inside the checks' own slack, since errors in two rows can offset each other


def any_rows(*relations: str) -> str:
    """List the days that have rows in any of these relations. Planning a large query costs more than this."""
    return " UNION ALL ".join(f"SELECT scenario, day FROM {relation}" for relation in relations)


def _weighted(key: str, value: str) -> str:
    return f"sum((1 + ({key} >> 44)::DOUBLE / 1048576) * coalesce({value}, 'nan'::DOUBLE))"


def _order_hash(unit: str, first_price: str, last_price: str, volume_mw: str) -> str:
    numbers = ", ".join(f"floor(({value}) * 1e4 + 0.51)" for value in (first_price, last_price, volume_mw))
    return f"sum(hash(hash(period, order_id, zone, side, {unit}, block_id, {numbers})))"


def _keys(key: str) -> str:
    """Sum the distinct keys of units that have a name. An order that is its own unit is counted where it is read."""
    return f"""
    SELECT scenario, day, -sum(DISTINCT {key}) AS keys FROM (
        SELECT scenario, day, period, zone, unit, side FROM dam_orders WHERE unit <> order_id
        UNION ALL
        SELECT scenario, day, period, zone, unit, side FROM input_positions
    ) GROUP BY ALL"""


def _off(*columns: str, slack: str = str(_FINE)) -> str:
    return " OR ".join(f"NOT abs(coalesce(sum({column}), 0)) <= {slack}" for column in columns)


_STORED = _order_hash("unit", "CASE WHEN NOT price_taker THEN price END", "price_end", "volume_mw + withheld_mw")
_GIVEN = _order_hash("coalesce(unit, order_id)", named_price("price"), named_price("price_end"), "volume_mw")

# The alarm also sounds for an order that a limit changed or that moved, and where the forecast replaces the buys.
ORDERS = f"""
SELECT scenario, day FROM (
    SELECT scenario, day, {_STORED} AS checksum FROM dam_orders GROUP BY ALL
    UNION ALL
    SELECT scenario, day, -{_GIVEN} FROM {GIVEN_ORDERS} i JOIN audit_days USING (scenario, day)
    LEFT JOIN input_exchange_rates USING (scenario, day, currency) GROUP BY ALL
) GROUP BY ALL HAVING sum(checksum) <> 0
UNION ALL SELECT scenario, day FROM dam_blocks WHERE shift_periods <> 0
UNION ALL SELECT scenario, day FROM dam_above_cap
"""

SCHEDULE = f"""
SELECT scenario, day FROM (
    SELECT scenario, day, sum(slot) AS keys, {_weighted("slot", "position_mw")} AS position,
        {_weighted("slot", "dam_mw")} AS dam, {_weighted("slot", "bm_d1_mw")} AS first_move,
        {_weighted("slot", "bm_d_mw")} AS second_move,
        max(coalesce(abs(position_mw + dam_mw + bm_d1_mw + bm_d_mw - final_mw), 1)) AS parts
    FROM (SELECT *, {_SLOT} AS slot FROM final_schedule) GROUP BY ALL
    UNION ALL BY NAME
    SELECT scenario, day, -sum(CASE WHEN unit = order_id THEN slot END) AS keys,
        -{_weighted("slot", "accepted_mw")} AS dam
    FROM (SELECT *, {_SLOT} AS slot FROM dam_orders) GROUP BY ALL
    UNION ALL BY NAME {_keys(_SLOT)}
    UNION ALL BY NAME
    SELECT scenario, day, -{_weighted(_SLOT, rounded("volume_mw"))} AS position
    FROM input_positions GROUP BY ALL
    UNION ALL BY NAME
    SELECT scenario, day, -{_weighted(_SLOT, f"{MOVE_MW} * (2 - stage)")} AS first_move,
        -{_weighted(_SLOT, f"{MOVE_MW} * (stage - 1)")} AS second_move
    FROM audit_activations GROUP BY ALL
) GROUP BY ALL HAVING sum(keys) <> 0 OR {_off("position", "dam", "first_move", "second_move", "parts")}
"""

SETTLEMENT = f"""
SELECT scenario, day FROM (
    SELECT scenario, day, sum(party) AS keys, {_weighted("party", "dam_receipt")} AS received,
        {_weighted("party", "up_payment")} AS paid, {_weighted("party", "compensation")} AS compensated,
        {_weighted("party", "refund")} AS refunded, sum(abs(dam_receipt)) AS size,
        max(coalesce(abs(dam_receipt + up_payment + compensation - refund - net), 1)) AS parts
    FROM (SELECT *, {_PARTY} AS party FROM settlement) GROUP BY ALL
    UNION ALL BY NAME
    SELECT scenario, day, -sum(CASE WHEN unit = order_id THEN party END) AS keys,
        -{_weighted("party", f"{SIGN} * payment")} AS received
    FROM (SELECT *, {_PARTY} AS party FROM dam_orders) GROUP BY ALL
    UNION ALL BY NAME {_keys(_PARTY)}
    UNION ALL BY NAME
    SELECT scenario, day, -{_weighted(_PARTY, "payment * (direction = 'up')::INT")} AS paid,
        -{_weighted(_PARTY, "payment * (direction = 'down')::INT")} AS compensated,
        -{_weighted(_PARTY, "refund")} AS refunded
    FROM audit_activations GROUP BY ALL
) GROUP BY ALL
HAVING sum(keys) <> 0
    OR {_off("received", "paid", "compensated", "refunded", "parts", slack=f"least({_FINE} + 1e-14 * sum(size), 9e-4)")}
"""
