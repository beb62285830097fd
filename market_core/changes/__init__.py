"""What a scenario's changes make of a day's input tables."""

from market_core.changes.day import ChangedTables, apply_changes

__all__ = ["ChangedTables", "apply_changes"]
