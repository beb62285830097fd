"""The order book: what the rules make of the orders before the auction sees them (rules, section 3)."""
