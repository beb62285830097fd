"""Where the grid takes over from zones and borders, and where on it the units and the load are."""

from market_io.audit.screens import any_rows

# The zones that have nodes, in each period on the grid.
GRID_ZONES = "(SELECT DISTINCT scenario, day, period, zone FROM node_prices)"

# Both directions of each border that a line crosses on that day, in service or not.
CROSSED_BORDERS = """(
    WITH crossing AS (
        SELECT DISTINCT scenario, day, a.zone AS from_zone, b.zone AS to_zone
        FROM (SELECT DISTINCT scenario, day, from_node, to_node FROM input_lines)
        JOIN (SELECT scenario, day, node AS from_node, zone FROM input_nodes) a USING (scenario, day, from_node)
        JOIN (SELECT scenario, day, node AS to_node, zone FROM input_nodes) b USING (scenario, day, to_node)
        WHERE a.zone <> b.zone
    )
    FROM crossing UNION SELECT scenario, day, to_zone, from_zone FROM crossing
)"""

# Each zone that has nodes, with the first of the zones that lines join it to, directly or not.
ZONE_GROUPS = f"""(
    WITH RECURSIVE reached AS (
        SELECT DISTINCT scenario, day, zone, zone AS from_zone FROM input_nodes
        UNION SELECT scenario, day, zone, to_zone FROM reached JOIN {CROSSED_BORDERS} USING (scenario, day, from_zone)
    )
    SELECT scenario, day, zone, min(from_zone) AS first_zone FROM reached GROUP BY ALL
)"""

LOAD_SHARES = """(
    SELECT scenario, day, node, zone,
        coalesce(coalesce(given, 0) / nullif(sum(given) OVER in_zone, 0), 1 / count(*) OVER in_zone) AS load_share
    FROM (SELECT scenario, day, node, zone, load_share AS given FROM input_nodes)
    WINDOW in_zone AS (PARTITION BY scenario, day, zone)
)"""

UNIT_NODES = "(SELECT scenario, day, unit, node FROM input_units WHERE node IS NOT NULL)"

ON_GRID = any_rows("input_nodes")  # the screen of every check of the grid
