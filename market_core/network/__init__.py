"""The network between bidding zones, as the day-ahead auction sees it."""
