"""Checks of the flows on the grid: injections, both of Kirchhoff's laws, and limits."""

from market_io.audit.grid_places import CROSSED_BORDERS, LOAD_SHARES, ON_GRID, UNIT_NODES, ZONE_GROUPS
from market_io.audit.model import MW, Check, Relation
from market_io.audit.shared import PERIODS, SIGN, rounded, total

_P = "scenario, day, period"
_STAGES = "(VALUES (0, 'after the DAM'), (1, 'after BM(D-1)'), (2, 'after BM(D)')) stages(stage, moment)"
_RISE_MW = "CASE direction WHEN 'up' THEN volume_mw ELSE -volume_mw END"


def _by_stage(*columns: str) -> str:
    return f"[{', '.join(columns)}][stage + 1]"


_NODES = f"""(
    SELECT {_P}, node, zone, load_share, stage, moment, {_by_stage("dam_unbalanced_mw", "0", "0")} AS unbalanced_mw,
        {_by_stage("dam_injection_mw", "first.injection_mw", "second.injection_mw")} AS injection_mw,
        {_by_stage("dam_angle", "first.angle", "second.angle")} AS angle
    FROM (FROM {LOAD_SHARES} JOIN {PERIODS} USING (scenario, day) SEMI JOIN input_lines USING (scenario, day))
    FULL JOIN bm_d1_nodes first USING ({_P}, node) FULL JOIN bm_d_nodes second USING ({_P}, node), {_STAGES}
)"""

_LINES = f"""(
    SELECT {_P}, line, stage, moment, given.from_node, given.to_node, reactance,
        (given.from_node, given.to_node) = (first.from_node, first.to_node) AS is_given,
        first.limit_mw, {rounded("given.limit_mw")} AS given_mw, first.emergency_limit_mw,
        {rounded("coalesce(given.emergency_limit_mw, given.limit_mw)")} AS given_emergency_mw,
        {_by_stage("dam_flow_mw", "bm_d1_flow_mw", "bm_d_flow_mw")} AS flow_mw,
        {_by_stage("dam_outage_flow_mw", "outage_flow_mw", "NULL")} AS after_trip_mw,
        {_by_stage("dam_overload_mw", "overload_mw", "bm_d_overload_mw")} AS stated_mw, overload_mw AS first_stated_mw,
        greatest(0, abs(flow_mw) - given_mw, abs(after_trip_mw) - given_emergency_mw) AS excess_mw
    FROM (FROM input_lines SEMI JOIN {PERIODS} USING ({_P}) SEMI JOIN input_nodes USING (scenario, day)
        WHERE in_service) given
    FULL JOIN bm_d1_lines first USING ({_P}, line) FULL JOIN bm_d_lines USING ({_P}, line), {_STAGES}
)"""

# What enters at a node beyond its units' schedules must be its share of what does so in the whole zone.
_INJECTIONS = Relation(
    "Period {period}, node {node}, {moment}",
    f"""
    WITH changes AS (
        SELECT {_P}, unit, 0 AS since, {SIGN} * accepted_mw AS output_mw FROM dam_orders
        UNION ALL SELECT {_P}, unit, 0, {SIGN} * {rounded("volume_mw")} FROM input_positions
        UNION ALL SELECT {_P}, unit, stage, {_RISE_MW} FROM audit_activations
    ), scheduled AS (
        SELECT {_P}, node, stage, sum(output_mw) AS units_mw
        FROM changes JOIN {UNIT_NODES} USING (scenario, day, unit), {_STAGES} WHERE since <= stage GROUP BY ALL
    ), carried AS (
        SELECT {_P}, stage, unnest([from_node, to_node]) AS node, unnest([flow_mw, -flow_mw]) AS flow_mw FROM {_LINES}
    )
    SELECT *, coalesce(carried_mw, 0) AS out_mw, injection_mw + unbalanced_mw - coalesce(units_mw, 0) AS rest_mw,
        load_share * sum(rest_mw) OVER (PARTITION BY {_P}, stage, zone) AS share_mw
    FROM {_NODES} LEFT JOIN scheduled USING ({_P}, node, stage)
    LEFT JOIN (SELECT {_P}, stage, node, sum(flow_mw) AS carried_mw FROM carried GROUP BY ALL) USING ({_P}, node, stage)
    """,
    ON_GRID,
)

# A zone's export over lines starts from the DAM's exchanges. Each stage then adds the change in its net position, less
# what the borders that no line crosses take of that.
_EXPORTS = Relation(
    "Period {period}, zone {zone}, {moment}",
    f"""
    WITH flows AS (
        SELECT {_P}, from_zone, to_zone, crossed, 0 AS since, flow_mw + contracted_mw AS flow_mw
        FROM dam_flows JOIN (SELECT *, true AS crossed FROM {CROSSED_BORDERS}) USING (scenario, day, from_zone, to_zone)
        UNION ALL BY NAME
        FROM (
            SELECT {_P}, from_zone, to_zone, 1 AS since, dam.flow_mw - first.flow_mw AS flow_mw
            FROM dam_flows dam JOIN bm_d1_flows first USING ({_P}, from_zone, to_zone)
            UNION ALL SELECT {_P}, from_zone, to_zone, 2, first.flow_mw - second.flow_mw
            FROM bm_d1_flows first JOIN bm_d_flows second USING ({_P}, from_zone, to_zone)
        ) ANTI JOIN {CROSSED_BORDERS} USING (scenario, day, from_zone, to_zone)
    ), changes AS (
        SELECT {_P}, unnest([from_zone, to_zone]) AS zone, since, unnest([flow_mw, -flow_mw]) AS export_mw FROM flows
        UNION ALL
        SELECT {_P}, zone, 0, region_export_mw - avg(region_export_mw) OVER (PARTITION BY {_P}, first_zone)
        FROM dam_net_positions JOIN {ZONE_GROUPS} USING (scenario, day, zone) WHERE region IS NOT NULL
        UNION ALL SELECT {_P}, zone, stage, {_RISE_MW} FROM audit_activations
        UNION ALL SELECT {_P}, zone, 1, unresolved_mw FROM bm_d1_zones
        UNION ALL
        SELECT {_P}, zone, 2, need_down_mw - unresolved_down_mw - need_up_mw + unresolved_up_mw FROM bm_d_zones
    )
    SELECT *, coalesce(export_mw, 0) AS due_mw
    FROM (SELECT {_P}, zone, stage, moment, sum(injection_mw + unbalanced_mw) AS injected_mw FROM {_NODES} GROUP BY ALL)
    LEFT JOIN (SELECT {_P}, zone, stage, sum(export_mw) AS export_mw FROM changes, {_STAGES} WHERE since <= stage
        GROUP BY ALL) USING ({_P}, zone, stage)
    """,
    ON_GRID,
)

_FLOWS = Relation(
    "Period {period}, line {line}, {moment}",
    f"""
    WITH angles AS (SELECT {_P}, stage, node, angle FROM {_NODES})
    SELECT lines.*, (a.angle - b.angle) / reactance AS by_angles_mw,
        {MW} + 1e-13 * (abs(a.angle) + abs(b.angle)) / abs(reactance) AS slack_mw
    FROM {_LINES} lines
    LEFT JOIN (SELECT * RENAME (node AS from_node) FROM angles) a USING ({_P}, stage, from_node)
    LEFT JOIN (SELECT * RENAME (node AS to_node) FROM angles) b USING ({_P}, stage, to_node)
    """,
    ON_GRID,
)

_SECTIONS = Relation(
    "Period {period}, section {section}, {moment}",
    f"""
    WITH sums AS (
        SELECT {_P}, section, stage, {total("sign * flow_mw", "flow_mw IS NOT NULL")} AS sum_mw
        FROM (FROM input_sections JOIN (SELECT DISTINCT {_P} FROM bm_d1_nodes) USING (scenario, day), {_STAGES})
        LEFT JOIN (SELECT {_P}, stage, line, flow_mw FROM {_LINES}) USING ({_P}, stage, line) GROUP BY ALL
    ), stored AS (
        SELECT {_P}, section, stage, max_mw, min_mw, overload_mw AS first_stated_mw,
            {_by_stage("dam_flow_mw", "bm_d1_flow_mw", "bm_d_flow_mw")} AS flow_mw,
            {_by_stage("dam_overload_mw", "overload_mw", "bm_d_overload_mw")} AS stated_mw
        FROM bm_d1_sections FULL JOIN bm_d_sections USING ({_P}, section), {_STAGES}
    )
    SELECT *, greatest(0, flow_mw - given_max_mw, given_min_mw - flow_mw) AS excess_mw
    FROM sums FULL JOIN stored USING ({_P}, section, stage) JOIN {_STAGES} USING (stage) LEFT JOIN (
        SELECT {_P}, section, {rounded("max_mw")} AS given_max_mw, {rounded("min_mw")} AS given_min_mw
        FROM input_section_limits
    ) USING ({_P}, section)
    """,
    ON_GRID,
)


def _agree(stored: str, given: str) -> str:
    return f"coalesce(abs({stored} - {given}) <= {MW}, {stored} IS NULL AND {given} IS NULL)"


INJECTIONS = Check(
    "grid_injections",
    "bm_d",
    "After each stage, every unit's schedule enters at its node, and the rest is spread to make up each zone's export.",
    (
        _INJECTIONS.equal(
            "rest_mw", "share_mw", MW, "{rest_mw} MW enters beside its units, but its share is {share_mw}"
        ),
        _EXPORTS.equal("injected_mw", "due_mw", MW, "its nodes inject {injected_mw} MW, but it exports {due_mw} MW"),
    ),
)

CURRENT_LAW = Check(
    "kirchhoff_current_law",
    "bm_d",
    "After each stage, the lines carry away what enters at every node, and each section's flow is its lines' sum.",
    (
        _INJECTIONS.equal("injection_mw", "out_mw", MW, "{injection_mw} MW enters, but the lines take {out_mw} MW"),
        _SECTIONS.equal("flow_mw", "sum_mw", MW, "its flow is {flow_mw} MW, but its lines carry {sum_mw} MW"),
    ),
)

VOLTAGE_LAW = Check(
    "kirchhoff_voltage_law",
    "bm_d",
    "After each stage, a flow is a difference of angles over a reactance, so flow x reactance sums to 0 on any loop.",
    (
        _FLOWS.holds("is_given", "the results and the lines in service differ"),
        _FLOWS.equal(
            "flow_mw",
            "by_angles_mw",
            "slack_mw",
            "it carries {flow_mw} MW, but the angles give {by_angles_mw} MW",
            when="reactance IS NOT NULL",
        ),
    ),
)

_EXCESS = "it is {excess_mw} MW beyond its limits, but its overload is given as {stated_mw} MW"
_RISEN = "its overload has risen from {first_stated_mw} to {stated_mw} MW"

LIMITS = Check(
    "grid_limits_kept",
    "bm_d",
    "Lines and sections pass the input's limits by just the overload that is stated, and BM(D) adds to none.",
    (
        _FLOWS.holds(
            f"{_agree('limit_mw', 'given_mw')} AND {_agree('emergency_limit_mw', 'given_emergency_mw')}",
            "its limits are {limit_mw} and {emergency_limit_mw} MW, but the input has {given_mw} and "
            "{given_emergency_mw} MW",
        ),
        _FLOWS.holds(f"excess_mw <= stated_mw + {MW} AND (stage = 2 OR excess_mw >= stated_mw - {MW})", _EXCESS),
        _FLOWS.at_most("stated_mw", "first_stated_mw", MW, _RISEN, when="stage = 2"),
        _SECTIONS.holds(
            f"{_agree('max_mw', 'given_max_mw')} AND {_agree('min_mw', 'given_min_mw')}",
            "its limits are {min_mw} and {max_mw} MW, but the input has {given_min_mw} and {given_max_mw} MW",
        ),
        _SECTIONS.equal("excess_mw", "stated_mw", MW, _EXCESS),
        _SECTIONS.at_most("stated_mw", "first_stated_mw", MW, _RISEN, when="stage = 2"),
    ),
)
