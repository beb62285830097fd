"""Where the grid takes over from zones and borders. Checks of the market's own rules leave these places out."""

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
