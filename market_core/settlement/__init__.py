"""Final schedules and money (rules, section 9)."""
