"""The check that no single exchange of volume between two units makes the mandatory set cheaper.

An exchange takes volume that a group holds from one unit, and gives volume to at most one other, so that every group
still has its output and its running units. Where rounding leaves a doubt, it counts against the exchange.
"""

from market_io.audit import screens
from market_io.audit.balancing_tables import ORDERS, price_at
from market_io.audit.model import MW, PRICE, Check, Relation
from market_io.audit.shared import POSITION_ID, SHUT_OUT, rounded, total

_PERIOD = "scenario, day, period"
_UNIT = f"{_PERIOD}, unit"
_EXACT_MW = 1e-6


def _merit(level_mw: str, is_new: str) -> str:
    """Rank the megawatt at a level of an order as the aims do: accepted volume first, and then by price."""
    return f"{{'new': {is_new}, 'price': coalesce({price_at(level_mw)}, '-inf'::DOUBLE)}}"


def _cheaper(merit: str, other: str) -> str:
    return f"({merit}.new, {merit}.price + {PRICE}) < ({other}.new, {other}.price)"


def _loading_cost(from_mw: str, to_mw: str) -> str:
    """Give the cost of an order's rejected volume between two levels. A negative price counts as 0."""
    start = f"greatest({from_mw}, accepted_mw, if(price < 0, coalesce(flat_mw - price / nullif(slope, 0), 'inf'), 0))"
    return f"if({to_mw} > {start}, {_area(to_mw)} - {_area(start)}, 0)"


def _area(level_mw: str) -> str:
    return f"(price * ({level_mw}) + slope * greatest({level_mw} - flat_mw, 0) ** 2 / 2)"


# The sell orders and positions that the named units can use, with the merit of the last MW held and of the next.
_OFFERS = f"""
WITH held AS (
    SELECT {_PERIOD}, order_id, sum(volume_mw) AS held_mw, {total("volume_mw", "reason <> 'must_run'")} AS grouped_mw
    FROM mandatory_units ANTI JOIN grid_mandatory_units USING ({_PERIOD}, order_id, reason) GROUP BY ALL
), named AS (
    SELECT scenario, day, unit FROM input_groups UNION SELECT scenario, day, unit FROM input_must_run
), usable AS (
    SELECT {_UNIT}, order_id, price, slope, flat_mw, accepted_mw, volume_mw, is_position IS NOT NULL AS is_position,
        coalesce(COLUMNS('^(held_mw|grouped_mw)$'), 0)
    FROM (FROM {ORDERS} SEMI JOIN named USING (scenario, day, unit) WHERE side = 'sell' AND volume_mw > 0)
    ANTI JOIN (
        SELECT {_PERIOD}, order_id FROM dam_orders
        JOIN (FROM dam_blocks WHERE {SHUT_OUT}) USING (scenario, day, block_id)
    ) USING ({_PERIOD}, order_id)
    LEFT JOIN (SELECT {_PERIOD}, {POSITION_ID} AS order_id, true AS is_position FROM input_positions)
        USING ({_PERIOD}, order_id)
    LEFT JOIN held USING ({_PERIOD}, order_id)
    LEFT JOIN (SELECT DISTINCT {_UNIT}, true AS on_outage FROM audit_buy_backs) USING ({_UNIT})
    WHERE NOT (is_position IS NOT NULL AND on_outage IS NOT NULL)
)
SELECT *,
    CASE WHEN held_mw > {MW} THEN {_merit(f"held_mw - {MW}", f"held_mw > accepted_mw + {MW}")} END AS last_merit,
    CASE WHEN held_mw < volume_mw - {MW} THEN {_merit(f"held_mw + {MW}", f"held_mw > accepted_mw - {MW}")} END
        AS next_merit,
    sum(grouped_mw) OVER (PARTITION BY {_UNIT} ORDER BY last_merit DESC NULLS LAST, order_id) - grouped_mw
        AS dearer_held_mw,
    sum(volume_mw - held_mw) OVER (PARTITION BY {_UNIT} ORDER BY next_merit NULLS LAST, order_id) - volume_mw + held_mw
        AS cheaper_free_mw
FROM usable
"""

_UNITS = f"""
SELECT {_UNIT}, sum(held_mw) AS held_mw, sum(grouped_mw) AS grouped_mw, sum(volume_mw - held_mw) AS free_mw,
    sum({_loading_cost("0", "held_mw")}) AS cost, max(last_merit) AS last_merit, min(next_merit) AS next_merit,
    max(last_merit) FILTER (grouped_mw > {MW}) AS last_grouped_merit,
    coalesce({rounded("any_value(min_mw)")}, first(volume_mw ORDER BY is_position, price NULLS FIRST, order_id))
        AS running_mw,
    sum(held_mw) >= running_mw - {_EXACT_MW} AS runs
FROM audit_mandatory_offers LEFT JOIN (SELECT scenario, day, unit, min_mw FROM input_units) USING (scenario, day, unit)
GROUP BY {_UNIT}
"""

# Each unit in each group that has a requirement, with what the group has to spare. Where the search was cut short, or
# the day is from a store of format 1, which does not say, no unit that a group counts on may stop.
_MEMBERS = f"""
SELECT {_UNIT}, "group", sum(held_mw) OVER need - {rounded("coalesce(min_output_mw, 0)")} AS spare_mw,
    coalesce(min_units, 0) > 0 AND (NOT proven OR sum(runs::INT) OVER need <= min_units) AS needs_every_unit, proven
FROM input_requirements JOIN input_groups USING (scenario, day, "group") JOIN audit_mandatory_units USING ({_UNIT})
JOIN (
    SELECT {_PERIOD}, (rules ->> '$.mandatory') IS NOT NULL AND cut_short IS NULL AS proven
    FROM (SELECT DISTINCT {_PERIOD} FROM input_requirements) JOIN days USING (scenario, day)
    LEFT JOIN (SELECT DISTINCT {_PERIOD}, true AS cut_short FROM mandatory_gaps) USING ({_PERIOD})
) USING ({_PERIOD})
WINDOW need AS (PARTITION BY {_PERIOD}, "group")
"""

TEMPORARY_TABLES = {
    "audit_mandatory_offers": _OFFERS,
    "audit_mandatory_units": _UNITS,
    "audit_mandatory_members": _MEMBERS,
}

_HAS_GROUPS = screens.any_rows("input_requirements")

_OWN_ORDERS = Relation(
    "Period {period}, unit {unit}",
    "FROM audit_mandatory_units",
    screens.any_rows("input_requirements", "input_must_run"),
)

# Each unit that could give up its last megawatt and leave no group short of a running unit. `rival` has a cheaper
# megawatt, and is in all the groups that have no output to spare. Negative prices of new volume count as 0.
_MARGINS = Relation(
    "Period {period}, unit {unit}",
    f"""
    WITH givers AS (
        SELECT {_UNIT}, last_grouped_merit, count(*) FILTER (spare_mw <= {MW}) AS tight_groups
        FROM audit_mandatory_units JOIN audit_mandatory_members USING ({_UNIT}) WHERE last_grouped_merit NOT NULL
        GROUP BY {_UNIT}, last_grouped_merit, runs, held_mw, running_mw
        HAVING NOT (runs AND held_mw <= running_mw + {MW} AND bool_or(needs_every_unit))
    ), rivals AS (
        SELECT {_UNIT}, rival
        FROM givers JOIN (FROM audit_mandatory_members WHERE spare_mw <= {MW}) USING ({_UNIT})
        JOIN (
            SELECT {_PERIOD}, "group", unit AS rival,
                {{'new': next_merit.new, 'price': greatest(next_merit.price, if(next_merit.new, 0, '-inf'::DOUBLE))}}
                    AS rival_merit
            FROM audit_mandatory_members JOIN audit_mandatory_units USING ({_UNIT}) WHERE next_merit NOT NULL
        ) USING ({_PERIOD}, "group")
        WHERE {_cheaper("rival_merit", "last_grouped_merit")}
        GROUP BY {_UNIT}, rival, tight_groups HAVING count(*) = tight_groups
    )
    SELECT {_UNIT}, tight_groups, min(rival) AS rival FROM givers LEFT JOIN rivals USING ({_UNIT}) GROUP BY ALL
    """,
    _HAS_GROUPS,
)

# Each running unit that costs money, with each idle one that could run in its place. The idle one takes either just
# enough to run, or enough to free the other altogether; the other then gives up all that its groups can spare.
_SWAPS = Relation(
    "Period {period}, unit {unit}",
    f"""
    WITH givers AS (
        FROM audit_mandatory_units JOIN audit_mandatory_members USING ({_UNIT})
        WHERE proven AND runs AND cost > 0 AND grouped_mw > {MW}
    ), idle AS (
        SELECT {_PERIOD}, "group", unit AS rival, running_mw - held_mw AS start_mw, free_mw AS room_mw
        FROM audit_mandatory_units JOIN audit_mandatory_members USING ({_UNIT})
        WHERE NOT runs AND held_mw + free_mw >= running_mw - {_EXACT_MW}
    ), pairs AS (
        SELECT DISTINCT {_UNIT}, rival, start_mw, room_mw FROM givers JOIN idle USING ({_PERIOD}, "group")
        WHERE needs_every_unit
    ), limits AS (
        SELECT {_UNIT}, rival, start_mw, room_mw, grouped_mw, min(spare_mw) FILTER (shared) AS shared_spare_mw,
            least(grouped_mw, min(spare_mw) FILTER (shared IS NULL)) AS most_mw
        FROM pairs JOIN givers USING ({_UNIT})
        LEFT JOIN (SELECT {_PERIOD}, "group", rival, true AS shared FROM idle) USING ({_PERIOD}, "group", rival)
        GROUP BY {_UNIT}, rival, start_mw, room_mw, grouped_mw HAVING NOT bool_or(needs_every_unit AND shared IS NULL)
    ), swaps AS (
        SELECT DISTINCT {_UNIT}, rival, added_mw, least(most_mw, shared_spare_mw + added_mw) AS dropped_mw FROM (
            SELECT *, unnest([start_mw, greatest(start_mw, least(room_mw, most_mw - shared_spare_mw))]) AS added_mw
            FROM limits
        )
    ), savings AS (
        SELECT {_UNIT}, rival, added_mw, dropped_mw,
            sum({_loading_cost("held_mw - least(greatest(dropped_mw - dearer_held_mw, 0), grouped_mw)", "held_mw")})
                AS saved
        FROM swaps JOIN audit_mandatory_offers USING ({_UNIT}) GROUP BY ALL
    )
    SELECT {_UNIT}, rival, added_mw, dropped_mw, saved, period_cost,
        sum({_loading_cost("held_mw", "least(held_mw + added_mw - cheaper_free_mw, volume_mw)")}) AS spent
    FROM savings JOIN (SELECT * RENAME (unit AS rival) FROM audit_mandatory_offers) USING ({_PERIOD}, rival)
    JOIN (SELECT {_PERIOD}, sum(cost) AS period_cost FROM audit_mandatory_units GROUP BY ALL) USING ({_PERIOD})
    GROUP BY ALL
    """,
    _HAS_GROUPS,
)

LEAST_COST = Check(
    "mandatory_least_cost",
    "mandatory_units",
    "No single exchange of volume, or of a running unit for an idle one, makes the mandatory set cheaper. "
    "Running units are not exchanged in the periods of `mandatory_gaps`.",
    (
        _OWN_ORDERS.holds(
            f"NOT {_cheaper('next_merit', 'last_merit')}",
            "its mandatory volume passes over cheaper or accepted volume of its own",
            when="next_merit NOT NULL AND last_merit NOT NULL",
        ),
        _MARGINS.holds("tight_groups > 0", "it holds mandatory volume that none of its groups needs"),
        _MARGINS.holds("rival IS NULL", "unit {rival} could give some of its mandatory volume more cheaply"),
        _SWAPS.at_most(
            "saved",
            "spent",
            "0.01 + 2e-6 * period_cost",
            "{dropped_mw} MW of it cost {saved} an hour, and {added_mw} MW of unit {rival} would serve for {spent}",
        ),
    ),
)
