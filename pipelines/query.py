"""A user's own query, which can change neither the store nor any other file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from market_io.store import read_store
from market_io.store.connection import Connection
from schemas.errors import SettingsError

_QUERIES = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)  # PIVOT is MULTI


@contextmanager
def answered(folder: Path, query: str) -> Iterator[Connection]:
    """Run a query, and give the connection from which to fetch its rows. Wrong SQL raises a `SettingsError`."""
    with read_store(folder, private=True) as store:
        try:
            store.execute("SET enable_external_access = false; SET lock_configuration = true")
            statements = store.extract_statements(query)
            if not statements or statements[-1].type not in _QUERIES:
                raise SettingsError("`rynok sql` is read-only: give it a query, such as SELECT * FROM daily_summary.")
            yield store.execute(query)
        except (duckdb.IOException, duckdb.InterruptException):
            raise
        except duckdb.PermissionException:
            raise SettingsError("`rynok sql` reads only the store, and no other file.") from None
        except duckdb.Error as error:
            raise SettingsError(str(error)) from None
