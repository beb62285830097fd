"""Every check that a module of this folder defines, in the order of the stages."""

from market_io.audit import shared
from market_io.audit.model import Check
from schemas.discovery import modules_of

_MODULES = modules_of("market_io.audit", but=("catalogue", "runner"))
_STAGE_ORDER = ("capacity_auction", "built_orders", "zonal_curves", "dam", "mandatory_units", "bm_d1", "bm_d")


def _place(check: Check) -> int:
    return _STAGE_ORDER.index(check.stage) if check.stage in _STAGE_ORDER else len(_STAGE_ORDER)


_BY_NAME = {found.name: found for module in _MODULES for found in vars(module).values() if isinstance(found, Check)}
CHECKS: tuple[Check, ...] = tuple(sorted(_BY_NAME.values(), key=_place))

# Small tables that several conditions read, by name. A module's own may read those of `shared`.
TEMPORARY_TABLES: dict[str, str] = {
    name: query for module in (shared, *_MODULES) for name, query in vars(module).get("TEMPORARY_TABLES", {}).items()
}
