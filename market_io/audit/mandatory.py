"""Checks of the mandatory set, and of how far the balancing stages moved each order."""

from market_io.audit import screens
from market_io.audit.balancing_tables import CELL
from market_io.audit.model import MW, Check, Relation
from market_io.audit.shared import PERIODS, SHUT_OUT, rounded, total

# What each named unit offers, with what balancing's own cap gives back, and less the positions that an outage cancels.
UNIT_OFFERS = f"""(
    SELECT scenario, day, period, unit, sum(most_mw) AS most_mw, sum(offered_mw) AS offered_mw FROM (
        SELECT scenario, day, period, unit, most_mw, offered_mw FROM audit_named_units
        UNION ALL
        SELECT scenario, day, period, unit, extra_mw, CASE WHEN {SHUT_OUT} THEN 0 ELSE extra_mw END
        FROM audit_above_cap LEFT JOIN dam_blocks USING (scenario, day, block_id)
        UNION ALL SELECT scenario, day, period, unit, -volume_mw, -volume_mw FROM audit_buy_backs
    ) GROUP BY ALL
)"""

_MUST_RUN = Relation(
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
    LEFT JOIN {UNIT_OFFERS} USING (scenario, day, period, unit)
    """,
)

# A unit with no `min_mw` counts as running here on any mandatory volume.
_REQUIREMENTS = Relation(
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
    LEFT JOIN {UNIT_OFFERS} USING (scenario, day, period, unit)
    LEFT JOIN (SELECT scenario, day, period, unit, sum(volume_mw) AS held_mw FROM mandatory_units GROUP BY ALL)
        USING (scenario, day, period, unit)
    GROUP BY scenario, day, period, "group"
    """,
    screens.any_rows("input_requirements"),
)

# The levels are each row's volume after BM(D-1), and after each direction of BM(D).
_MOVED = Relation(
    "Period {period}, order {order_id}",
    f"""
    SELECT *, least(mandatory_mw, accepted_mw) AS due_running_mw, up_move_mw + down_move_mw AS second_move_mw,
        least(up_level_mw, down_level_mw) AS lowest_mw, greatest(up_level_mw, down_level_mw) AS highest_mw,
        CASE WHEN lowest_mw < 0 THEN lowest_mw ELSE highest_mw END AS second_level_mw,
        CASE side WHEN 'sell' THEN mandatory_mw + relief_mw ELSE 0 END AS kept_mw
    FROM audit_moved LEFT JOIN (SELECT {CELL}, uses_submitted FROM audit_needs) USING ({CELL})
    """,
    screens.any_rows("audit_moved"),
)

_SUBMITTED = Relation(
    "Period {period}, offer {order_id}",
    f"""
    SELECT * FROM (FROM bm_d_activations WHERE submitted) LEFT JOIN (
        SELECT {CELL}, offer_id AS order_id, direction, coalesce(unit, offer_id) AS unit, 'sell' AS side,
            {rounded("volume_mw")} AS offered_mw
        FROM input_balancing_offers
    ) USING ({CELL}, order_id, direction, unit, side)
    """,
    screens.any_rows("bm_d_activations WHERE submitted"),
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
            "lowest_mw",
            MW,
            "{lowest_mw} MW runs after BM(D), but {kept_mw} MW is mandatory",
            when="kept_mw > 0",
        ),
    ),
)

WITHIN_OFFERS = Check(
    "activations_within_offers",
    "bm_d",
    "Both balancing stages take only what is on offer, and keep each order between nothing and its volume.",
    (
        _MOVED.holds(
            f"least_volume_mw >= 0 AND first_level_mw BETWEEN -{MW} AND volume_mw + {MW}",
            "BM(D-1) leaves it at {first_level_mw} of {volume_mw} MW",
        ),
        _MOVED.holds(
            f"lowest_mw >= -{MW} AND highest_mw <= volume_mw + {MW}",
            "BM(D) leaves it at {second_level_mw} of {volume_mw} MW",
        ),
        _MOVED.at_most(
            "abs(first_move_mw - (mandatory_mw - running_mw)) + abs(up_move_mw) + abs(down_move_mw)",
            "0",
            MW,
            "it makes no balancing offers, but was moved by {first_move_mw} MW and then {second_move_mw} MW",
            when="NOT makes_offers",
        ),
        _MOVED.holds(
            "up_move_mw = 0 AND down_move_mw = 0",
            "BM(D) moved it, though its regulation zone uses only submitted offers",
            when="uses_submitted",
        ),
        _SUBMITTED.holds(f"volume_mw BETWEEN 0 AND offered_mw + {MW}", "{volume_mw} MW is taken of {offered_mw} MW"),
    ),
)
