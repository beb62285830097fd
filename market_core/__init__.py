"""The mathematics of the market: pure functions on DataFrames, one day at a time.

Names load on first use, so importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from market_core.balancing.alone import BalancingResult, clear_balancing
    from market_core.balancing.bm_d import ImbalanceResult, resolve_imbalances
    from market_core.balancing.bm_d1 import ConstraintResult, resolve_constraints
    from market_core.book.build import build_book
    from market_core.book.order_book import Book, zonal_curves
    from market_core.capacity_auction import CapacityResult, auction_capacity
    from market_core.dam.clear import clear_book, clear_day_ahead
    from market_core.dam.result import DayAheadResult
    from market_core.grid.frames import ConstraintGrid, ImbalanceGrid
    from market_core.mandatory.mandatory_set import MandatoryResult, find_mandatory_units
    from market_core.plants.orders import BuiltOrders, build_orders, with_built_orders
    from market_core.settlement.parties import PartyResult, settle_parties
    from market_core.settlement.schedules import SettlementResult, settle
    from schemas.errors import InputError, MarketError, SettingsError

__all__ = [
    "BalancingResult",
    "Book",
    "BuiltOrders",
    "CapacityResult",
    "ConstraintGrid",
    "ConstraintResult",
    "DayAheadResult",
    "ImbalanceGrid",
    "ImbalanceResult",
    "InputError",
    "MandatoryResult",
    "MarketError",
    "PartyResult",
    "SettingsError",
    "SettlementResult",
    "auction_capacity",
    "build_book",
    "build_orders",
    "clear_balancing",
    "clear_book",
    "clear_day_ahead",
    "find_mandatory_units",
    "resolve_constraints",
    "resolve_imbalances",
    "settle",
    "settle_parties",
    "with_built_orders",
    "zonal_curves",
]

_HOMES = {
    "market_core.balancing.bm_d1": ("ConstraintResult", "resolve_constraints"),
    "market_core.balancing.bm_d": ("ImbalanceResult", "resolve_imbalances"),
    "market_core.book.order_book": ("Book", "zonal_curves"),
    "market_core.book.build": ("build_book",),
    "market_core.capacity_auction": ("CapacityResult", "auction_capacity"),
    "market_core.dam.clear": ("clear_book", "clear_day_ahead"),
    "market_core.dam.result": ("DayAheadResult",),
    "market_core.mandatory.mandatory_set": ("MandatoryResult", "find_mandatory_units"),
    "market_core.settlement.schedules": ("SettlementResult", "settle"),
    "market_core.plants.orders": ("BuiltOrders", "build_orders", "with_built_orders"),
    "market_core.balancing.alone": ("BalancingResult", "clear_balancing"),
    "market_core.settlement.parties": ("PartyResult", "settle_parties"),
    "market_core.grid.frames": ("ConstraintGrid", "ImbalanceGrid"),
    "schemas.errors": ("InputError", "MarketError", "SettingsError"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'market_core' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
