"""Replay zonal day-ahead and balancing electricity markets. `Market` runs and questions a market folder."""

from rynok.market import Market
from schemas.errors import InputError, MarketError, RynokError, SettingsError, StoreError

__all__ = ["InputError", "Market", "MarketError", "RynokError", "SettingsError", "StoreError"]
