"""What a store says of its own form. It needs no pandas, so that a query starts quickly."""

from functools import cache
from pathlib import Path

import duckdb

from market_io.store.database import Connection
from market_io.store.records import hash_of
from schemas.discovery import schemas_digest

FORMAT = 2


def stored_format(connection: Connection) -> int | None:
    """Give a store's format, or None if the database is no store."""
    try:
        return connection.execute("SELECT max(format) FROM rynok_store.meta").fetchall()[0][0]
    except (duckdb.CatalogException, duckdb.BinderException):
        return None


def stored_layout(connection: Connection) -> str:
    """Give the hashes that were noted when the store was laid out. The first is `declarations_hash`."""
    return connection.execute("SELECT coalesce(max(layout), '') FROM rynok_store.meta").fetchall()[0][0]


def has_todays_views(connection: Connection) -> bool:
    """Say whether the store was laid out from the very models and SQL of this release."""
    return stored_layout(connection).startswith(declarations_hash())


@cache
def declarations_hash() -> str:
    """Hash the source from which tables and views follow. Importing it would cost a second."""
    modules = ("definitions", "implied", "plain_orders", "tables", "views")
    sources = (Path(__file__).with_name(f"{module}.py") for module in modules)
    return hash_of([schemas_digest(), *(source.read_text(encoding="utf-8") for source in sources)])
