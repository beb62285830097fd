"""Checks of the volumes of BM(D-1) and BM(D), and of the imbalance prices."""

from market_io.audit import screens
from market_io.audit.balancing_tables import AUCTION, CELL, DOWN, UP
from market_io.audit.grid_places import CROSSED_BORDERS
from market_io.audit.model import MW, PRICE, Check, Condition, Relation
from market_io.audit.shared import total

_MOVED = f"{total('volume_mw', UP)} AS loaded_mw, {total('volume_mw', DOWN)} AS unloaded_mw"

_ZONES = Relation(
    "Period {period}, zone {zone}",
    f"""
    SELECT scenario, day, period, zone, up_mw, down_mw, regulation_zone, regulation_group,
        coalesce(loaded_mw, 0) AS loaded_mw, coalesce(unloaded_mw, 0) AS unloaded_mw,
        net_position_mw + up_mw - down_mw + unresolved_mw - export_mw - coalesce(grid_export_mw, 0) AS spare_mw,
        coalesce(out_mw, 0) AS flows_out_mw
    FROM audit_zones FULL JOIN bm_d1_zones USING (scenario, day, period, zone)
    LEFT JOIN (SELECT scenario, day, period, zone, {_MOVED} FROM audit_activations WHERE stage = 1 GROUP BY ALL)
        USING (scenario, day, period, zone)
    LEFT JOIN (
        SELECT scenario, day, period, zone, sum(flow_mw) AS out_mw FROM (
            SELECT scenario, day, period, from_zone AS zone, flow_mw FROM bm_d1_flows
            UNION ALL SELECT scenario, day, period, to_zone, -flow_mw FROM bm_d1_flows
            UNION ALL SELECT scenario, day, period, to_zone, loss_mw FROM dam_flows WHERE loss_mw > 0
            UNION ALL SELECT scenario, day, period, zone, region_export_mw FROM dam_net_positions
        ) GROUP BY ALL
    ) USING (scenario, day, period, zone)
    """,
)

# Both stages' results, each beside its activations and beside what the inputs and the DAM say that it had to cover.
RESULTS = Relation(
    "Period {period}, regulation zone {regulation_zone}, {market}",
    f"""
    WITH stored AS (
        SELECT 1 AS stage, * FROM bm_d1_results UNION ALL BY NAME SELECT 2 AS stage, * FROM bm_d_results
    ), needs AS (
        SELECT {AUCTION}, stage, sum(carried_mw) AS carried_mw, sum(due_imbalance_mw) AS due_imbalance_mw,
            sum(due_up_mw - due_down_mw) AS due_need_mw, avg(zone_price) AS due_dam_price,
            avg(given_imbalance_price) AS given_price, max(up_taken) AS up_taken, min(down_taken) AS down_taken,
            CASE WHEN count(beyond_supply_mw) > 0
                THEN sum(coalesce(beyond_supply_mw, due_imbalance_mw) + carried_mw) END AS short_of_load_mw
        FROM audit_needs JOIN audit_ladders USING ({CELL}, regulation_zone), (VALUES (1), (2)) stages(stage)
        WHERE in_dam OR stage = 2 GROUP BY {AUCTION}, stage
    ), moved AS (
        SELECT {AUCTION}, stage, {_MOVED}, {total("payment", UP)} AS paid, {total("payment", DOWN)} AS compensated,
            sum(refund) AS refunded, {total("-refund", "submitted AND refund < 0")} AS paid_down
        FROM audit_activations GROUP BY ALL
    )
    SELECT * EXCLUDE (period_start, loaded_mw, unloaded_mw, paid, compensated, refunded, paid_down),
        coalesce(COLUMNS('^(loaded_mw|unloaded_mw|paid|compensated|refunded|paid_down)$'), 0),
        CASE stage WHEN 1 THEN 'BM(D-1)' ELSE 'BM(D)' END AS market, stage = 2 AND has_zones AS has_details,
        up_cost + compensation + coalesce(down_cost, 0) AS due_cost, up_mw - down_mw + unresolved_mw AS covered_mw,
        sum(covered_mw) OVER (PARTITION BY scenario, day, period, stage) AS all_covered_mw,
        short_of_load_mw - up_mw + down_mw AS due_gap_mw,
        CASE WHEN takes_imbalance_price THEN given_price
            ELSE coalesce(CASE WHEN need_mw > 0 THEN up_taken WHEN need_mw < 0 THEN down_taken END, due_dam_price) END
            AS due_price,
        greatest(price, due_dam_price) + imbalance_coefficient * abs(greatest(price, due_dam_price)) AS due_short,
        least(price, due_dam_price) - imbalance_coefficient * abs(least(price, due_dam_price)) AS due_long
    FROM needs FULL JOIN stored USING ({AUCTION}, stage) FULL JOIN moved USING ({AUCTION}, stage)
    JOIN audit_balancing_days USING (scenario, day)
    """,
)

# What each zone has over after BM(D) must leave by the borders inside its regulation zone.
_NEEDS = Relation(
    "Period {period}, zone {zone}",
    f"""
    WITH parts AS (
        SELECT {CELL}, {_MOVED} FROM bm_d_activations GROUP BY ALL
        UNION ALL BY NAME
        SELECT scenario, day, period, from_zone AS zone, down_auction_mw AS sent_down_mw,
            f.flow_mw - coalesce(before.flow_mw, 0) AS sent_mw
        FROM bm_d_flows f LEFT JOIN bm_d1_flows before USING (scenario, day, period, from_zone, to_zone)
        UNION ALL BY NAME
        SELECT scenario, day, period, to_zone AS zone, coalesce(before.flow_mw, 0) - f.flow_mw AS sent_mw
        FROM bm_d_flows f LEFT JOIN bm_d1_flows before USING (scenario, day, period, from_zone, to_zone)
    )
    SELECT *, coalesce(loaded_mw, 0) + unresolved_up_mw - need_up_mw AS spare_up_mw,
        need_down_mw - coalesce(unloaded_mw, 0) - unresolved_down_mw AS spare_down_mw,
        spare_up_mw + spare_down_mw AS spare_mw, coalesce(sent_mw, 0) AS flows_out_mw,
        coalesce(sent_down_mw, 0) AS down_flows_out_mw,
        sum(unresolved_up_mw - unresolved_down_mw) OVER auction AS zones_left_mw,
        bool_or(on_grid) OVER auction AS any_grid
    FROM (SELECT * RENAME (regulation_zone AS due_group) FROM audit_needs WHERE has_zones)
    FULL JOIN bm_d_zones USING ({CELL})
    LEFT JOIN (SELECT {CELL}, sum(COLUMNS('_mw$')) FROM parts GROUP BY {CELL}) USING ({CELL})
    LEFT JOIN (SELECT {AUCTION}, unresolved_mw FROM bm_d_results) USING ({AUCTION})
    WINDOW auction AS (PARTITION BY scenario, day, period, due_group)
    """,
)

_IS_INNER = "list_bool_or([list_has_all(zones, [from_zone, to_zone]) FOR zones IN map_values(regulation_groups)])"
_INNER_BORDERS = Relation(
    "Period {period}, {from_zone} to {to_zone}",
    f"""
    WITH inner_borders AS (
        SELECT scenario, day, period, from_zone, to_zone, capacity_mw FROM bm_d1_flows
        JOIN audit_balancing_days USING (scenario, day) WHERE has_zones AND {_IS_INNER}
    )
    SELECT scenario, day, period, from_zone, to_zone, f.capacity_mw, f.flow_mw,
        coalesce(inner_borders.capacity_mw, left_mw, 0) AS left_mw, greatest(f.capacity_mw, 0) AS limit_mw,
        {_IS_INNER} AS is_inner, crossed NOT NULL AS on_grid
    FROM bm_d_flows f FULL JOIN inner_borders USING (scenario, day, period, from_zone, to_zone)
    LEFT JOIN (SELECT *, true AS crossed FROM {CROSSED_BORDERS}) USING (scenario, day, from_zone, to_zone)
    LEFT JOIN audit_borders USING (scenario, day, period, from_zone, to_zone)
    JOIN audit_balancing_days USING (scenario, day)
    """,
    screens.any_rows("bm_d_flows", "audit_days WHERE cardinality(regulation_groups) > 0"),
)


def _blank_or_same(column: str, expected: str, slack: float, source: str, when: str = "stage = 2") -> Condition:
    return RESULTS.same(column, expected, slack, source, when=f"{when} AND coalesce({column}, {expected}) NOT NULL")


def _totals(stage: int) -> tuple[Condition, ...]:
    when = f"stage = {stage}"
    return (
        RESULTS.same("up_mw", "loaded_mw", MW, "its activations sum to", when),
        RESULTS.same("down_mw", "unloaded_mw", MW, "its activations sum to", when),
    )


CONSTRAINT_BALANCE = Check(
    "bm_d1_balance",
    "bm_d1",
    "In BM(D-1), up - down + unresolved sums to 0 over all zones, and each zone's flows carry its new position.",
    (
        *_totals(1),
        RESULTS.equal(
            "all_covered_mw", "0", MW, "up - down + unresolved is {all_covered_mw} MW over all zones", "stage = 1"
        ),
        RESULTS.same("unresolved_mw", "carried_mw", MW, "its zones sum to", when="stage = 1"),
        _ZONES.same("up_mw", "loaded_mw", MW, "its activations sum to"),
        _ZONES.same("down_mw", "unloaded_mw", MW, "its activations sum to"),
        _ZONES.holds("regulation_zone = regulation_group", "its regulation zone should be {regulation_group}"),
        _ZONES.equal("spare_mw", "flows_out_mw", MW, "it has {spare_mw} MW to send, but flows take {flows_out_mw} MW"),
    ),
)

IMBALANCE_BALANCE = Check(
    "bm_d_balance",
    "bm_d",
    "In BM(D), up - down + unresolved equals each need, recomputed from the inputs, and inner borders carry the rest.",
    (
        *_totals(2),
        RESULTS.equal(
            "covered_mw",
            "due_need_mw",
            MW,
            "up - down + unresolved is {covered_mw} MW, but the need is {due_need_mw} MW",
            when="stage = 2",
        ),
        RESULTS.same("imbalance_mw", "due_imbalance_mw", MW, "the inputs give", when="stage = 2"),
        RESULTS.same("need_mw", "due_need_mw", MW, "the inputs, the DAM and BM(D-1) give", when="stage = 2"),
        _blank_or_same("schedule_gap_mw", "due_gap_mw", MW, "load less supply and net balancing is", "has_details"),
        _NEEDS.holds(
            "regulation_zone = due_group AND need_source = due_source",
            "it should be in regulation zone {due_group}, with its need from {due_source}",
        ),
        _NEEDS.same("imbalance_mw", "due_imbalance_mw", MW, "the inputs give"),
        _NEEDS.same("need_up_mw", "due_up_mw", MW, "the inputs, the DAM and BM(D-1) give"),
        _NEEDS.same("need_down_mw", "due_down_mw", MW, "the inputs, the DAM and BM(D-1) give"),
        _NEEDS.holds(
            f"unresolved_up_mw BETWEEN 0 AND need_up_mw + {MW} "
            f"AND unresolved_down_mw BETWEEN 0 AND need_down_mw + {MW}",
            "more is unresolved than was needed",
        ),
        _NEEDS.same("unresolved_mw", "zones_left_mw", MW, "the zones of its regulation zone sum to"),
        _NEEDS.equal(
            "spare_mw",
            "flows_out_mw",
            MW,
            "it has {spare_mw} MW over, but flows take {flows_out_mw} MW",
            "NOT any_grid",
        ),
        _NEEDS.equal(
            "CASE WHEN both_ways THEN spare_down_mw ELSE 0 END",
            "down_flows_out_mw",
            MW,
            "the down auction leaves it {spare_down_mw} MW over, but its flows take {down_flows_out_mw} MW",
            when="NOT any_grid",
        ),
        _INNER_BORDERS.holds(
            "is_inner AND flow_mw >= 0", "bm_d_flows should have just the borders inside a regulation zone"
        ),
        _INNER_BORDERS.same("capacity_mw", "left_mw", MW, "contracts leave"),
        _INNER_BORDERS.at_most(
            "flow_mw", "limit_mw", MW, "after BM(D) it carries {flow_mw} MW, of {limit_mw} MW", "NOT on_grid"
        ),
    ),
)

IMBALANCE_PRICES = Check(
    "imbalance_prices",
    "bm_d",
    "The imbalance price is the last offer taken for the larger need, or as given; short and long prices follow.",
    (
        _blank_or_same("price_up", "up_taken", PRICE, "the dearest up offer taken is at", "has_details"),
        _blank_or_same("price_down", "down_taken", PRICE, "the cheapest down offer taken is at", "has_details"),
        _blank_or_same("dam_price", "due_dam_price", PRICE, "the zones' prices give", "has_details"),
        _blank_or_same("price", "due_price", PRICE, "the need and the offers taken, or the given price, make it"),
        _blank_or_same("price_short", "due_short", PRICE, "the DAM and imbalance prices give"),
        _blank_or_same("price_long", "due_long", PRICE, "the DAM and imbalance prices give"),
        RESULTS.holds(
            "dam_price_given = takes_dam_price AND price_given = takes_imbalance_price",
            "what is marked as given does not match the settings",
            when="has_details",
        ),
    ),
)
