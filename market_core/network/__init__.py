"""The network between bidding zones, as the day-ahead auction sees it.

`zones` lays out the zones and borders. Each other kind of limit is a module with a `Limit`, listed in `network.KINDS`.
"""

# The input tables that only limits read. `build_book` takes them as keywords.
NETWORK_TABLES = ("net_position_limits", "flow_limits", "ptdfs", "long_term_capacities")
