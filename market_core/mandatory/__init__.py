"""The sell volume that operational security needs (rules, section 5)."""
