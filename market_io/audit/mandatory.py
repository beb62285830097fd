"""Checks of the mandatory set, and of how far the balancing stages moved each order."""

from market_io.audit import screens
from market_io.audit.model import MW, Check, Rows
from market_io.audit.shared import MOVE_MW, PERIODS, POSITION_ID, SHUT_OUT, rounded, total

_MUST_RUN = Rows(
    "Period {period}, unit {unit}",
    f"""
    SELECT scenario, day, period, unit, coalesce(held_mw, 0) AS held_mw,
        CASE WHEN named THEN least(need_mw, coalesce(offered_mw, 0)) ELSE 0 END AS least_mw,
        CASE WHEN named THEN least(need_mw, coalesce(most_mw, 0)) ELSE 0 END AS greatest_mw
    FROM (
        SELECT scenario, day, period, unit, {rounded("volume_mw")} AS need_mw, true AS named
        FROM input_must_run SEMI JOIN {PERIODS} USING (scenario, day, period)
    )
    FULL JOIN (
        SELECT scenario, day, period, unit, sum(volume_mw) AS held_mw FROM mandatory_units WHERE reason = 'must_run'
        GROUP BY ALL
    ) USING (scenario, day, period, unit)
    LEFT JOIN audit_named_units USING (scenario, day, period, unit)
    """,
)

# A unit with no `min_mw` counts as running here on any mandatory volume.
_REQUIREMENTS = Rows(
    "Period {period}, group {group}",
    f"""
    SELECT scenario, day, period, "group", coalesce(sum(held_mw), 0) AS group_mw,
        least(coalesce(any_value(min_output_mw), 0), coalesce(sum(offered_mw), 0)) AS due_mw,
        {total("1", f"coalesce(coalesce(held_mw, 0) >= min_mw - {MW}, held_mw > 0)")} AS running,
        least(coalesce(any_value(min_units), 0), {total("1", f"offered_mw > {MW} + greatest(min_mw - 2 * {MW}, 0)")})
            AS due_units
    FROM (FROM input_requirements SEMI JOIN {PERIODS} USING (scenario, day, period))
    JOIN input_groups USING (scenario, day, "group")
    LEFT JOIN input_units USING (scenario, day, unit)
    LEFT JOIN audit_named_units USING (scenario, day, period, unit)
    LEFT JOIN (SELECT scenario, day, period, unit, sum(volume_mw) AS held_mw FROM mandatory_units GROUP BY ALL)
        USING (scenario, day, period, unit)
    GROUP BY scenario, day, period, "group"
    """,
    screens.any_rows("input_requirements"),
)

# Each order or position that is mandatory or was moved. The levels are its volume after each balancing stage.
_MOVED = Rows(
    "Period {period}, order {order_id}",
    f"""
    WITH parts AS (
        SELECT scenario, day, period, order_id, zone, unit, side, stage, direction,
            {MOVE_MW} AS move_mw, volume_mw
        FROM audit_activations
        UNION ALL BY NAME
        SELECT scenario, day, period, order_id, zone, unit, 'sell' AS side, 0 AS stage, volume_mw, accepted_in_dam_mw
        FROM mandatory_units
    ), moved AS (
        SELECT scenario, day, period, order_id, zone, unit, side, {total("volume_mw", "stage = 0")} AS mandatory_mw,
            {total("accepted_in_dam_mw", "stage = 0")} AS running_mw, {total("move_mw", "stage = 1")} AS first_move_mw,
            {total("move_mw", "stage = 2")} AS second_move_mw, min(volume_mw) AS least_volume_mw
        FROM parts GROUP BY ALL
    ), offers AS (
        SELECT scenario, day, period, order_id, zone, unit, side, volume_mw, accepted_mw, block_id, true AS priced
        FROM dam_orders
        UNION ALL
        SELECT scenario, day, period, {POSITION_ID}, zone, unit, side, {rounded("volume_mw")}, {rounded("volume_mw")},
            NULL, price IS NOT NULL
        FROM input_positions
    )
    SELECT moved.*, volume_mw, accepted_mw, accepted_mw + first_move_mw AS first_level_mw,
        first_level_mw + second_move_mw AS second_level_mw, least(mandatory_mw, accepted_mw) AS due_running_mw,
        CASE side WHEN 'sell' THEN greatest(mandatory_mw, running_mw + first_move_mw) ELSE 0 END AS kept_mw,
        priced AND coalesce(balancing, side = 'sell') AND shut_out IS NULL AS makes_offers
    FROM moved LEFT JOIN offers USING (scenario, day, period, order_id, zone, unit, side)
    LEFT JOIN input_units USING (scenario, day, unit)
    LEFT JOIN (
        SELECT scenario, day, block_id, true AS shut_out FROM dam_blocks
        WHERE {SHUT_OUT}
    ) USING (scenario, day, block_id)
    """,
    screens.any_rows("audit_activations", "mandatory_units"),
)

COVERS_NEEDS = Check(
    "mandatory_covers_needs",
    "mandatory_units",
    "The mandatory set holds what `must_run` and `requirements` ask for, as far as the offers reach.",
    (
        _MUST_RUN.holds(
            f"held_mw BETWEEN least_mw - {MW} AND greatest_mw + {MW}",
            "{held_mw} MW is held as must-run, but the input asks for {least_mw} MW",
        ),
        _REQUIREMENTS.at_most("due_mw", "group_mw", MW, "{group_mw} MW is mandatory, of {due_mw} MW required"),
        _REQUIREMENTS.at_most("due_units", "running", 0, "{running} units run, of {due_units} required"),
        _MOVED.at_most("mandatory_mw", "volume_mw", MW, "{mandatory_mw} MW is mandatory, of {volume_mw} MW on offer"),
        _MOVED.equal(
            "running_mw", "due_running_mw", MW, "accepted_in_dam_mw is {running_mw}, but should be {due_running_mw}"
        ),
    ),
)

RUNS = Check(
    "mandatory_runs",
    "bm_d",
    "Mandatory volume runs after BM(D-1), and neither it nor volume loaded for the network is unloaded in BM(D).",
    (
        _MOVED.at_most(
            "mandatory_mw",
            "first_level_mw",
            MW,
            "{first_level_mw} MW runs after BM(D-1), but {mandatory_mw} MW is mandatory",
            when="mandatory_mw > 0",
        ),
        _MOVED.at_most(
            "kept_mw",
            "second_level_mw",
            MW,
            "{second_level_mw} MW runs after BM(D), but {kept_mw} MW is mandatory",
            when="kept_mw > 0",
        ),
    ),
)

WITHIN_OFFERS = Check(
    "activations_within_offers",
    "bm_d",
    "Both balancing stages move only orders that make offers, and keep each between nothing and its volume.",
    (
        _MOVED.holds(
            f"least_volume_mw >= 0 AND first_level_mw BETWEEN -{MW} AND volume_mw + {MW}",
            "BM(D-1) leaves it at {first_level_mw} of {volume_mw} MW",
        ),
        _MOVED.holds(
            f"second_level_mw BETWEEN -{MW} AND volume_mw + {MW}",
            "BM(D) leaves it at {second_level_mw} of {volume_mw} MW",
        ),
        _MOVED.at_most(
            "abs(first_move_mw - (mandatory_mw - running_mw)) + abs(second_move_mw)",
            "0",
            MW,
            "it makes no balancing offers, but was moved by {first_move_mw} MW and then {second_move_mw} MW",
            when="NOT makes_offers",
        ),
    ),
)
