"""Checks that the duals of BM(D-1) prove its redispatch the best, and that what it loaded is mandatory.

Each of the first three aims has its duals. A change is *no gain* if the first aim that it touches is made worse, or if
it touches none. The programme is convex, so if no offer, overload, net position or link can gain by a change, and the
nodes' duals fit the limits', no redispatch is better.
"""

from market_io.audit.balancing_tables import ORDERS, price_at
from market_io.audit.grid_places import LOAD_SHARES, ON_GRID, UNIT_NODES
from market_io.audit.model import MW, PRICE, Check, Relation
from market_io.audit.shared import SIGN, total

_P = "scenario, day, period"
_AIMS = (1, 2, 3)
_TOUCHED, _ROUNDING = 1e-10, 1e-5  # of aims 1 and 2, in MW per MW
_PRICE_SLACK = f"({PRICE} + 1e-8 * scale)"
# Rounding grows with the largest dual of a period.
_SCALES = f"(SELECT {_P}, max(abs(by_grid) + abs(by_zone)) AS scale FROM grid_duals GROUP BY ALL)"


def _no_gain(overload: str, exchange: str, value: str) -> str:
    later = f"{exchange} > {_TOUCHED} OR ({exchange} > -{_ROUNDING} AND {value} >= -{_PRICE_SLACK})"
    return f"({overload} > {_TOUCHED} OR ({overload} > -{_ROUNDING} AND ({later})))"


def _no_change(overload: str, exchange: str, value: str) -> str:
    return f"(abs({overload}) <= {_ROUNDING} AND abs({exchange}) <= {_ROUNDING} AND abs({value}) <= {_PRICE_SLACK})"


def _per_aim(value: str, name: str) -> str:
    return ", ".join(f"{total(value, f'aim = {aim}')} AS {name}_{aim}" for aim in _AIMS)


_ELEMENTS = f"""(
    SELECT {_P}, line, NULL AS section, bm_d1_flow_mw AS flow_mw, overload_mw, shadow_price, limit_mw AS max_mw,
        -limit_mw AS min_mw, emergency_limit_mw
    FROM bm_d1_lines
    UNION ALL SELECT {_P}, NULL, section, bm_d1_flow_mw, overload_mw, shadow_price, max_mw, min_mw, NULL
    FROM bm_d1_sections
)"""
_NAME = "coalesce('line ' || line, 'section ' || section) AS element"

_BINDING = Relation(
    "Period {period}, {element}",
    f"""
    SELECT limits.*, coalesce(scale, 0) AS scale, sign * (flow_mw + outage_factor * coalesce(lost_mw, 0)) AS carried_mw,
        CASE WHEN outage IS NOT NULL THEN emergency_limit_mw WHEN sign > 0 THEN max_mw ELSE -min_mw END + overload_mw
            AS allowed_mw
    FROM (SELECT *, {_NAME} FROM grid_limits) limits
    LEFT JOIN (SELECT *, {_NAME} FROM {_ELEMENTS}) USING ({_P}, element)
    LEFT JOIN (SELECT {_P}, line AS outage, bm_d1_flow_mw AS lost_mw FROM bm_d1_lines) USING ({_P}, outage)
    LEFT JOIN {_SCALES} USING ({_P})
    """,
    ON_GRID,
)

_OVERLOADS = Relation(
    "Period {period}, {element}",
    f"""
    SELECT {_P}, element, overload_mw, shadow_price, coalesce(scale, 0) AS scale,
        coalesce(COLUMNS('^saved_'), 0)
    FROM (SELECT *, {_NAME} FROM {_ELEMENTS}) LEFT JOIN (
        SELECT {_P}, {_NAME}, sum(overload_saved) AS saved_1, sum(exchange_saved) AS saved_2,
            sum(shadow_price) AS saved_3
        FROM grid_limits GROUP BY ALL
    ) USING ({_P}, element)
    LEFT JOIN {_SCALES} USING ({_P})
    """,
    ON_GRID,
)

# By aim and line: the dual at its start less that at its end, plus what the limits charge for a megawatt on it.
_GAPS = f"""(
    WITH limits AS (
        SELECT {_P}, line, section, outage, outage_factor, unnest([1, 2, 3]) AS aim,
            sign * unnest([overload_saved, exchange_saved, shadow_price]) AS charge
        FROM grid_limits
    ), charges AS (
        SELECT {_P}, aim, line, sum(charge) AS charge FROM (
            SELECT {_P}, aim, line, charge FROM limits
            UNION ALL SELECT {_P}, aim, outage, charge * outage_factor FROM limits
            UNION ALL SELECT {_P}, aim, members.line, charge * sign
            FROM limits JOIN input_sections members USING (scenario, day, section)
        ) GROUP BY ALL
    )
    SELECT {_P}, aim, line, from_node, to_node, reactance, scale, a.by_grid - b.by_grid + coalesce(charge, 0) AS gap
    FROM (FROM input_lines JOIN (SELECT DISTINCT {_P}, aim FROM grid_duals) USING ({_P}) WHERE in_service)
    LEFT JOIN (SELECT {_P}, aim, node AS from_node, by_grid FROM grid_duals) a USING ({_P}, aim, from_node)
    LEFT JOIN (SELECT {_P}, aim, node AS to_node, by_grid FROM grid_duals) b USING ({_P}, aim, to_node)
    LEFT JOIN charges USING ({_P}, aim, line) JOIN {_SCALES} USING ({_P})
)"""

# No shift of a node's angle, and none of a link's flow, may pay.
_FITS = Relation(
    "Period {period}, aim {aim}, {place}",
    f"""
    SELECT {_P}, aim, 'link ' || line AS place, gap, scale FROM {_GAPS} WHERE reactance IS NULL
    UNION ALL
    SELECT {_P}, aim, 'node ' || node, sum(coalesce(gap, 'nan') / reactance) / sum(1 / abs(reactance)), max(scale)
    FROM (
        SELECT {_P}, aim, reactance, scale, unnest([from_node, to_node]) AS node, unnest([gap, -gap]) AS gap
        FROM {_GAPS} WHERE reactance IS NOT NULL
    ) GROUP BY {_P}, aim, node
    """,
    ON_GRID,
)

_WORTH = f"""(
    SELECT {_P}, zone, node, load_share, {_per_aim("by_grid + by_zone", "worth")}, {_per_aim("by_zone", "zonal")}
    FROM grid_duals JOIN {LOAD_SHARES} USING (scenario, day, node) GROUP BY ALL
)"""

_POSITIONS = Relation(
    "Period {period}, regulation zone {regulation_zone}",
    f"""
    SELECT {_P}, regulation_zone, any_value(scale) AS scale, coalesce(any_value(export_mw), 0) AS export_mw,
        {", ".join(f"avg(zonal_{aim}) AS z{aim}, max(zonal_{aim}) - min(zonal_{aim}) AS range_{aim}" for aim in _AIMS)}
    FROM {_WORTH} JOIN bm_d1_zones USING ({_P}, zone) JOIN {_SCALES} USING ({_P}) LEFT JOIN (
        SELECT {_P}, regulation_zone, sum(rise_mw) AS export_mw FROM grid_moves JOIN bm_d1_zones USING ({_P}, zone)
        GROUP BY ALL
    ) USING ({_P}, regulation_zone)
    GROUP BY {_P}, regulation_zone
    """,
    ON_GRID,
)

# A row of a multi-period order, or a position, gains nothing by leaving the level that it had before the redispatch.
_OFFERS = Relation(
    "Period {period}, order {order_id}",
    f"""
    WITH places AS (
        SELECT {_P}, zone, node, COLUMNS('^worth_') FROM {_WORTH}
        UNION ALL SELECT {_P}, zone, '', sum(load_share * COLUMNS('^worth_')) FROM {_WORTH} GROUP BY ALL
    ), offers AS (
        SELECT {_P}, zone, order_id, side, price, slope, flat_mw, volume_mw, coalesce(node, '') AS node,
            coalesce(first_level_mw, accepted_mw) AS level_mw, coalesce(COLUMNS('^(mandatory|rise)_mw$'), 0),
            hourly IS NULL AS is_held
        FROM {ORDERS} SEMI JOIN grid_duals USING ({_P}) LEFT JOIN {UNIT_NODES} USING (scenario, day, unit)
        LEFT JOIN (SELECT {_P}, order_id, first_level_mw, mandatory_mw FROM audit_moved) USING ({_P}, order_id)
        LEFT JOIN (SELECT {_P}, order_id, rise_mw FROM grid_moves) USING ({_P}, order_id)
        LEFT JOIN (SELECT {_P}, order_id, true AS hourly FROM dam_orders WHERE block_id IS NULL) USING ({_P}, order_id)
        WHERE makes_offers
    )
    SELECT *, {price_at("level_mw")} AS own_price, own_price - price_coupled AS above, price_coupled + worth_3 AS worth,
        level_mw < volume_mw - {MW} AS can_rise, level_mw > mandatory_mw + {MW} AS can_fall,
        CASE WHEN NOT is_held THEN above WHEN rise_mw < -{MW} THEN least(above, 0) ELSE greatest(above, 0) END
            AS up_cost,
        CASE WHEN NOT is_held THEN above WHEN rise_mw > {MW} THEN greatest(above, 0) ELSE least(above, 0) END
            AS down_saving
    FROM offers JOIN places USING ({_P}, zone, node) JOIN {_SCALES} USING ({_P})
    JOIN (SELECT {_P}, zone, price_coupled FROM dam_prices) USING ({_P}, zone)
    """,
    ON_GRID,
)

_PRICES = Relation(
    "Period {period}, node {node}",
    f"""
    SELECT {_P}, node, price, coalesce(scale, 0) AS scale,
        price_coupled + CASE WHEN moved THEN worth_3 ELSE 0 END AS due
    FROM (FROM bm_d1_nodes JOIN input_nodes USING (scenario, day, node))
    JOIN (SELECT {_P}, zone, price_coupled FROM dam_prices) USING ({_P}, zone)
    LEFT JOIN (SELECT {_P}, node, price FROM node_prices) USING ({_P}, node)
    LEFT JOIN (SELECT DISTINCT {_P}, true AS moved FROM grid_moves) USING ({_P})
    LEFT JOIN {_WORTH} USING ({_P}, zone, node) LEFT JOIN {_SCALES} USING ({_P})
    """,
    ON_GRID,
)

_MOVES = Relation(
    "Period {period}, order {order_id}",
    f"""
    SELECT {_P}, order_id, coalesce(COLUMNS('^(rise|held|net_rise)_mw$'), 0), reason,
        greatest(least(coalesce(rise_mw, 0), coalesce(relief_mw, 0)), 0) AS due_mw
    FROM (SELECT {_P}, order_id, rise_mw FROM grid_moves)
    FULL JOIN (SELECT {_P}, order_id, volume_mw AS held_mw FROM grid_mandatory_units) USING ({_P}, order_id)
    FULL JOIN (
        SELECT {_P}, order_id, relief_mw, first_reason AS reason, {SIGN} * first_move_mw AS net_rise_mw FROM audit_moved
    ) USING ({_P}, order_id)
    """,
    ON_GRID,
)

_OF_OVERLOAD = ("(1 - saved_1)", "-saved_2", "-saved_3")
_OF_EXPORT, _OF_IMPORT = ("z1", "(1 + z2)", "z3"), ("-z1", "(1 - z2)", "-z3")

LEAST_COST = Check(
    "redispatch_least_cost",
    "bm_d1",
    "The shadow prices prove the redispatch the least in overload, then in change of net positions, then in cost.",
    (
        _BINDING.holds(
            _no_gain("overload_saved", "exchange_saved", "shadow_price"),
            "its shadow price of {shadow_price} has the wrong sign",
        ),
        _BINDING.holds(
            f"abs(carried_mw - allowed_mw) <= {MW} AND abs(after_mw - carried_mw) <= {MW}",
            "it is said to bind at {after_mw} MW, but carries {carried_mw} MW of the {allowed_mw} MW allowed",
        ),
        _OVERLOADS.holds(
            f"CASE WHEN overload_mw > {MW} THEN {_no_change(*_OF_OVERLOAD)} ELSE {_no_gain(*_OF_OVERLOAD)} END",
            "the duals do not prove its overload of {overload_mw} MW the least",
        ),
        _OVERLOADS.same("shadow_price", "saved_3", _PRICE_SLACK, "its limits sum to"),
        _FITS.equal(
            "gap",
            "0",
            f"CASE aim WHEN 3 THEN {_PRICE_SLACK} ELSE {_ROUNDING} END",
            "the nodes' duals miss the shadow prices by {gap}",
        ),
        _POSITIONS.holds(
            f"{_no_change('range_1', 'range_2', 'range_3')} "
            f"AND CASE WHEN export_mw > {MW} THEN {_no_change(*_OF_EXPORT)} ELSE {_no_gain(*_OF_EXPORT)} END "
            f"AND CASE WHEN export_mw < -{MW} THEN {_no_change(*_OF_IMPORT)} ELSE {_no_gain(*_OF_IMPORT)} END",
            "the duals do not prove that its net position had to change by {export_mw} MW",
        ),
        _OFFERS.holds(
            _no_gain("-worth_1", "-worth_2", "(up_cost - worth_3)"),
            "it could go up at {own_price}, where power is worth {worth}",
            when="CASE side WHEN 'sell' THEN can_rise ELSE can_fall END",
        ),
        _OFFERS.holds(
            _no_gain("worth_1", "worth_2", "(worth_3 - down_saving)"),
            "it could go down at {own_price}, where power is worth {worth}",
            when="CASE side WHEN 'sell' THEN can_fall ELSE can_rise END",
        ),
        _PRICES.same("price", "due", _PRICE_SLACK, "the duals give"),
    ),
)

MANDATORY = Check(
    "grid_mandatory_set",
    "bm_d1",
    "An activation's reason is `grid` if the redispatch moved it that way, and net volume loaded there is mandatory.",
    (
        _MOVES.holds(
            "(reason IS NOT DISTINCT FROM 'grid') = (rise_mw * net_rise_mw > 0)",
            "its reason is {reason}, and the redispatch moved it by {rise_mw} MW",
            when=f"reason = 'grid' OR least(abs(rise_mw), abs(net_rise_mw)) > {MW}",
        ),
        _MOVES.equal("held_mw", "due_mw", MW, "{held_mw} MW is mandatory for the grid, but {due_mw} MW was loaded"),
    ),
)
