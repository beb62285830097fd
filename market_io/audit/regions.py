"""Checks of flow-based regions, long-term rights and limits on net positions.

With `prices_fit_orders` and `prices_fit_borders` they prove the optimum: the volumes keep every constraint, the stored
shadow prices are a solution of the dual, and each is 0 unless its constraint is full.
"""

from market_io.audit.model import MW, PRICE, Check, Relation, money
from market_io.audit.screens import any_rows
from market_io.audit.shared import PERIODS, rounded

_IN_PERIODS = f"SEMI JOIN {PERIODS} USING (scenario, day, period)"
_LIMITS = f"""(
    SELECT scenario, day, period, element, coalesce(region, 'region') AS input_region,
        {rounded("ram_mw")} AS input_ram_mw
    FROM input_flow_limits {_IN_PERIODS}
)"""
_REGIONS = "(SELECT scenario, day, period, region, domain_share, price AS regional_price FROM dam_regions)"
_ANY_REGION = any_rows("input_flow_limits", "dam_elements", "dam_regions")


def _prices_at(end: str) -> str:
    return f"""
    LEFT JOIN (
        SELECT scenario, day, period, zone AS {end}_zone, network_price AS {end}_price, price_coupled AS {end}_coupled,
            region AS {end}_region
        FROM dam_net_positions JOIN dam_prices USING (scenario, day, period, zone)
    ) USING (scenario, day, period, {end}_zone)"""


_ELEMENTS = Relation(
    "Period {period}, element {element}",
    f"""
    SELECT scenario, day, period, element, region, flow_mw, ram_mw, limit_mw, shadow_price, congestion_rent,
        input_region, input_ram_mw, coalesce(loading_mw, 0) AS due_flow_mw, domain_share * ram_mw AS due_limit_mw,
        shadow_price * flow_mw * hours AS due_rent
    FROM dam_elements FULL JOIN {_LIMITS} USING (scenario, day, period, element)
    LEFT JOIN (
        SELECT scenario, day, period, element, sum(ptdf * flow_based_mw) AS loading_mw
        FROM input_ptdfs JOIN dam_net_positions USING (scenario, day, period, zone) GROUP BY ALL
    ) USING (scenario, day, period, element)
    LEFT JOIN {_REGIONS} USING (scenario, day, period, region)
    JOIN audit_days USING (scenario, day)
    """,
    _ANY_REGION,
)

_RIGHTS = Relation(
    "Period {period}, rights from {from_zone} to {to_zone}",
    f"""
    SELECT scenario, day, period, from_zone, to_zone, flow_mw, capacity_mw, limit_mw, shadow_price, congestion_rent,
        input_mw, region, from_region, to_region, (1 - domain_share) * capacity_mw AS due_limit_mw,
        to_price - from_price AS spread, flow_mw * (to_coupled - from_coupled) * hours AS due_rent
    FROM dam_rights
    FULL JOIN (
        SELECT scenario, day, period, from_zone, to_zone, {rounded("capacity_mw")} AS input_mw
        FROM input_long_term_capacities {_IN_PERIODS}
    ) USING (scenario, day, period, from_zone, to_zone)
    {_prices_at("from")} {_prices_at("to")}
    LEFT JOIN {_REGIONS} USING (scenario, day, period, region)
    JOIN audit_days USING (scenario, day)
    """,
    any_rows("input_long_term_capacities", "dam_rights"),
)

# `domain_value` and `rights_value` are what all of each would earn at the shadow prices.
_SHARES = Relation(
    "Period {period}, region {region}",
    f"""
    WITH parts AS (
        SELECT scenario, day, period, region, flow_based_mw FROM dam_net_positions WHERE region IS NOT NULL
        UNION ALL BY NAME
        SELECT scenario, day, period, region, shadow_price * ram_mw AS domain_value, abs(ram_mw) AS size_mw
        FROM dam_elements
        UNION ALL BY NAME
        SELECT scenario, day, period, region, shadow_price * capacity_mw AS rights_value, capacity_mw AS size_mw
        FROM dam_rights
    )
    FROM (
        SELECT scenario, day, period, region, coalesce(sum(flow_based_mw), 0) AS sum_mw,
            coalesce(sum(domain_value), 0) AS domain_value, coalesce(sum(rights_value), 0) AS rights_value,
            count(parts.rights_value) > 0 AS has_rights, greatest(max(size_mw), 1) AS size_mw
        FROM parts GROUP BY ALL
    )
    LEFT JOIN {_REGIONS} USING (scenario, day, period, region)
    """,
    _ANY_REGION,
)

_ZONES = Relation(
    "Period {period}, zone {zone}",
    f"""
    WITH members AS (
        SELECT DISTINCT scenario, day, zone, input_region
        FROM input_ptdfs JOIN {_LIMITS} USING (scenario, day, period, element)
    ), limits AS (
        SELECT scenario, day, period, zone, {rounded("max_export_mw")} AS input_export_mw,
            {rounded("max_import_mw")} AS input_import_mw
        FROM input_net_position_limits
    ), parts AS (
        SELECT scenario, day, period, zone, ptdf * shadow_price AS congestion
        FROM input_ptdfs JOIN dam_elements USING (scenario, day, period, element) WHERE shadow_price <> 0
        UNION ALL BY NAME SELECT scenario, day, period, from_zone AS zone, flow_mw AS out_mw FROM dam_rights
        UNION ALL BY NAME SELECT scenario, day, period, to_zone AS zone, -flow_mw AS out_mw FROM dam_rights
    )
    SELECT scenario, day, period, zone, n.* EXCLUDE (scenario, day, period, zone), input_region, input_export_mw,
        input_import_mw, net_position_mw, coalesce(has_elements, false) AS has_elements,
        coalesce(out_mw, 0) AS due_rights_mw, flow_based_mw + rights_mw AS due_export_mw,
        price_unclipped + shadow_price AS own_price, regional_price - coalesce(congestion, 0) AS due_price,
        flow_based_mw * (network_price - price_coupled) * hours AS due_rent
    FROM audit_zones LEFT JOIN members USING (scenario, day, zone) LEFT JOIN limits USING (scenario, day, period, zone)
    FULL JOIN dam_net_positions n USING (scenario, day, period, zone)
    LEFT JOIN (
        SELECT scenario, day, period, zone, sum(congestion) AS congestion, sum(out_mw) AS out_mw FROM parts GROUP BY ALL
    ) USING (scenario, day, period, zone)
    LEFT JOIN {_REGIONS} USING (scenario, day, period, region)
    LEFT JOIN (SELECT DISTINCT scenario, day, period, region, true AS has_elements FROM dam_elements)
        USING (scenario, day, period, region)
    WHERE n.zone IS NOT NULL OR input_region IS NOT NULL OR coalesce(input_export_mw, input_import_mw) IS NOT NULL
    """,
    any_rows("input_flow_limits", "input_net_position_limits", "dam_net_positions"),
)


def _as_given(stored: str, given: str) -> str:
    return f"coalesce(abs({stored} - {given}) <= {MW}, {stored} IS NULL AND {given} IS NULL)"


MATCH_INPUT = Check(
    "regions_match_input",
    "dam",
    "Elements, long-term rights, the zones of each region and limits on net positions are those of the input.",
    (
        _ELEMENTS.same("ram_mw", "input_ram_mw", MW, "the input gives"),
        _ELEMENTS.holds("region = input_region", "its region is {region}, but the input's is {input_region}"),
        _RIGHTS.same("capacity_mw", "input_mw", MW, "the input gives"),
        _RIGHTS.holds("region = from_region AND region = to_region", "both zones should be in region {region}"),
        _ZONES.holds(
            "region IS NOT DISTINCT FROM input_region", "its region is {region}, but its PTDFs' is {input_region}"
        ),
        _ZONES.holds(
            f"{_as_given('max_export_mw', 'input_export_mw')} AND {_as_given('max_import_mw', 'input_import_mw')}",
            "its limits are not the input's, {input_export_mw} MW out and {input_import_mw} MW in",
        ),
    ),
)

LIMITS = Check(
    "region_limits",
    "dam",
    "A region's exports sum to 0, and keep within its elements and its rights; net positions keep within their limits.",
    (
        _SHARES.equal("sum_mw", "0", MW, "its flow-based exports sum to {sum_mw} MW"),
        _SHARES.holds(
            "domain_share BETWEEN 0 AND 1 AND (has_rights OR domain_share = 1)",
            "its domain_share is {domain_share}, and may be below 1 only where there are rights",
        ),
        _ELEMENTS.same("flow_mw", "due_flow_mw", MW, "PTDFs x exports sum to"),
        _ELEMENTS.same("limit_mw", "due_limit_mw", MW, "the domain's share of its margin is"),
        _ELEMENTS.at_most("flow_mw", "limit_mw", MW, "it carries {flow_mw} MW, and its limit is {limit_mw} MW"),
        _RIGHTS.same("limit_mw", "due_limit_mw", MW, "the rights' share of their capacity is"),
        _RIGHTS.holds(f"flow_mw BETWEEN 0 AND limit_mw + {MW}", "they carry {flow_mw} MW, of at most {limit_mw} MW"),
        _ZONES.equal(
            "flow_based_mw", "0", MW, "it exports {flow_based_mw} MW with no element", when="NOT has_elements"
        ),
        _ZONES.same("rights_mw", "due_rights_mw", MW, "its exchanges sum to"),
        _ZONES.same("region_export_mw", "due_export_mw", MW, "its parts sum to"),
        _ZONES.at_most(
            "greatest(net_position_mw - max_export_mw, -net_position_mw - max_import_mw, 0)",
            "0",
            MW,
            "its net position of {net_position_mw} MW is beyond its limit",
        ),
    ),
)

PRICES_FIT = Check(
    "prices_fit_regions",
    "dam",
    "A zone's price is its region's less shadow prices x PTDFs, and only what is full has a shadow price.",
    (
        _ZONES.same("network_price", "own_price", PRICE, "its price and its limit's shadow price give"),
        _ZONES.same("network_price", "due_price", PRICE, "its region's elements give", when="has_elements"),
        _ZONES.holds(
            "CASE WHEN shadow_price > 0 THEN max_export_mw - net_position_mw "
            f"ELSE max_import_mw + net_position_mw END <= {MW}",
            "its net position has a shadow price of {shadow_price}, but is not at that limit",
            when="(shadow_price = 0) IS NOT TRUE",
        ),
        *(
            rows.holds(
                f"shadow_price > 0 AND flow_mw >= limit_mw - {MW}",
                "the shadow price is {shadow_price}, at {flow_mw} of {limit_mw} MW",
                when="(shadow_price = 0) IS NOT TRUE",
            )
            for rows in (_ELEMENTS, _RIGHTS)
        ),
        _RIGHTS.holds(
            f"spread <= shadow_price + {PRICE} AND (flow_mw <= {MW} OR spread >= shadow_price - {PRICE})",
            "the price rises by {spread} along them, but their shadow price is {shadow_price}",
        ),
        _SHARES.at_most(
            "greatest((domain_value - rights_value) * (domain_share < 1 - 1e-6)::INT, "
            "(rights_value - domain_value) * (domain_share > 1e-6)::INT)",
            "0",
            f"{PRICE} * size_mw",
            "the domain is worth {domain_value} and rights {rights_value}, so its share, {domain_share}, is not best",
            when="has_rights",
        ),
    ),
)

RENTS = Check(
    "region_rents",
    "dam",
    "Elements earn their shadow price, rights the difference of prices, and zones the gap to the network's price.",
    tuple(
        rows.same("congestion_rent", "due_rent", money("due_rent"), "prices x volume x hours is")
        for rows in (_ELEMENTS, _RIGHTS, _ZONES)
    ),
)
