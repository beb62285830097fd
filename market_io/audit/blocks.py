"""Checks of multi-period orders."""

from market_io.audit import screens
from market_io.audit.model import MW, PRICE, Check, Relation
from market_io.audit.shared import SIGN, area

RATIO = 1e-6

# `gain` is at the accepted volume, `full_gain` at the whole volume, and `family_gain` adds accepted descendants.
# The load forecast may have replaced an order's parent.
_BLOCKS = Relation(
    "Multi-period order {block_id}",
    f"""
    WITH RECURSIVE sums AS (
        SELECT scenario, day, block_id, min(period) AS first_period, max(period) AS last_period,
            bool_or(price_unclipped <> price_coupled) AS clipped, sum(volume_mw) AS offered_mw,
            sum(hours * {SIGN} * (price_unclipped * accepted_mw - {area("accepted_mw")})) AS rows_gain,
            sum(hours * {SIGN} * (price_unclipped * volume_mw - {area("volume_mw")})) AS full_gain,
            0.001 + sum(hours * volume_mw) * {PRICE} / 5 AS slack
        FROM (FROM dam_orders WHERE block_id IS NOT NULL)
        LEFT JOIN (SELECT scenario, day, period, zone, price_unclipped, price_coupled, hours FROM audit_zones)
            USING (scenario, day, period, zone)
        GROUP BY ALL
    ), orders AS (
        SELECT *, rows_gain - CASE WHEN ratio > 0 AND kind = 'complex' THEN fixed_cost ELSE 0 END AS gain
        FROM dam_blocks FULL JOIN sums USING (scenario, day, block_id)
    ), family AS (
        SELECT scenario, day, block_id, block_id AS member, parent_id, gain, slack FROM orders WHERE ratio > 0
        UNION
        SELECT o.scenario, o.day, o.block_id, f.member, o.parent_id, f.gain, f.slack
        FROM family f JOIN orders o ON o.scenario = f.scenario AND o.day = f.day AND o.block_id = f.parent_id
    )
    SELECT o.*, parent_ratio, child_ratio, family_gain, family_slack, period_count,
        CASE WHEN o.exclusive_group IS NOT NULL THEN sum(ratio) OVER (PARTITION BY scenario, day, o.exclusive_group) END
            AS group_ratio,
        o.kind = coalesce(i.kind, 'block')
            AND (o.parent_id IS NOT DISTINCT FROM i.parent_id OR (uses_forecast AND o.parent_id IS NULL))
            AND o.exclusive_group IS NOT DISTINCT FROM i.exclusive_group
            AND (o.kind <> 'block' OR o.min_ratio = coalesce(i.min_ratio, 1))
            AND (o.kind <> 'complex' OR o.fixed_cost = i.fixed_cost) AS as_given
    FROM orders o JOIN audit_days USING (scenario, day)
    LEFT JOIN (
        SELECT scenario, day, block_id, sum(gain) AS family_gain, sum(slack) AS family_slack FROM family GROUP BY ALL
    ) USING (scenario, day, block_id)
    LEFT JOIN (SELECT scenario, day, parent_id AS block_id, max(ratio) AS child_ratio FROM orders GROUP BY ALL)
        USING (scenario, day, block_id)
    LEFT JOIN (SELECT scenario, day, block_id AS parent_id, ratio AS parent_ratio FROM orders)
        USING (scenario, day, parent_id)
    LEFT JOIN input_blocks i USING (scenario, day, block_id)
    """,
    screens.any_rows("dam_blocks", "audit_zones WHERE block_rows > 0"),
)

_IN_PART = f"kind = 'block' AND ratio > min_ratio + {RATIO} AND ratio < 1 - {RATIO}"

TERMS = Check(
    "block_terms",
    "dam",
    "Each multi-period order keeps the terms of its kind, its minimum ratio, its parent and its exclusive group.",
    (
        _BLOCKS.holds("ratio IS NOT NULL AND offered_mw IS NOT NULL", "it should be in dam_blocks and in dam_orders"),
        _BLOCKS.holds("as_given", "its terms are not the input's"),
        _BLOCKS.holds(
            f"ratio = 0 OR ratio BETWEEN CASE kind WHEN 'block' THEN min_ratio ELSE 1 END - {RATIO} AND 1 + {RATIO}",
            "a ratio of {ratio} is not allowed for it",
        ),
        _BLOCKS.at_most(
            "ratio",
            "coalesce(parent_ratio, 0)",
            RATIO,
            "its ratio is {ratio}, and its parent's {parent_ratio}",
            when="parent_id IS NOT NULL",
        ),
        _BLOCKS.at_most(
            "group_ratio",
            "1",
            RATIO,
            "the ratios of group {exclusive_group} sum to {group_ratio}",
            when="exclusive_group IS NOT NULL",
        ),
        _BLOCKS.holds(
            "kind = 'flexible' AND ratio > 0 AND first_period >= 1 AND last_period <= period_count",
            "it moved by {shift_periods} periods, which only an accepted flexible order may do, within the day",
            when="shift_periods <> 0",
        ),
        _BLOCKS.holds(
            "(status = 'accepted') = (ratio > 0) AND (status <> 'paradoxically_rejected' OR surplus > 0)",
            "it is {status} with a ratio of {ratio} and a surplus of {surplus}",
        ),
    ),
)

NO_LOSS = Check(
    "blocks_lose_no_money",
    "dam",
    "No accepted multi-period order, with its accepted descendants, loses money; one accepted in part is at the money.",
    (
        _BLOCKS.at_most(
            "0",
            "family_gain",
            "family_slack",
            "with its accepted descendants, its surplus is {family_gain}",
            when="ratio > 0",
        ),
        _BLOCKS.same("surplus", "gain", "slack", "its rows give", when="ratio > 0 AND NOT clipped"),
        _BLOCKS.holds(
            f"""abs(full_gain) <= slack OR CASE WHEN full_gain < 0 THEN child_ratio >= ratio - {RATIO}
                ELSE parent_ratio <= ratio + {RATIO} OR group_ratio >= 1 - {RATIO} END""",
            "nothing holds it at a ratio of {ratio}, and whole it would gain {full_gain}",
            when=f"{_IN_PART} AND offered_mw > {MW}",
        ),
    ),
)
