"""The balancing market: system constraints the day before, and imbalances on the day (rules, sections 6 to 8)."""
