"""The balancing stages' way into the grid. A day with no grid imports no more of this package, and never SciPy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from market_core.arrays import Ints
from market_core.dam.cleared import Cleared
from market_core.grid.frames import ConstraintGrid, GridTables
from schemas.errors import SettingsError

if TYPE_CHECKING:
    from market_core.grid.cover import GridCover
    from market_core.grid.redispatch import Redispatch


def start_redispatch(day: Cleared, tables: GridTables, regulation_zone: Ints) -> Redispatch | None:
    """Give the grid's step of BM(D-1), or None if the day has no grid."""
    if not tables.hold_on(day):
        return None
    from market_core.grid.day import GridDay
    from market_core.grid.redispatch import Redispatch

    return Redispatch(GridDay.of(day, tables), regulation_zone)


def start_cover(
    day: Cleared, tables: GridTables, before: ConstraintGrid | None, regulation_zone: Ints
) -> GridCover | None:
    """Give the grid's part of BM(D), or None if the day has no grid."""
    if tables.hold_on(day) != (before is not None):
        raise SettingsError("Give resolve_constraints and resolve_imbalances the same `nodes` and `lines`.")
    if before is None:
        return None
    from market_core.grid.cover import GridCover
    from market_core.grid.day import GridDay

    return GridCover(GridDay.of(day, tables), before, regulation_zone)
