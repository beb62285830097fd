"""The versioned DuckDB store. Read it through `read_store`."""

from market_io.store.connection import STORE_FILE, read_store

__all__ = ["STORE_FILE", "read_store"]
