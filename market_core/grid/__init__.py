"""The physical grid: DC power flow, security against trips, and redispatch (docs/grid.md)."""
