"""The day-ahead auction (section 4 of the market rules)."""
