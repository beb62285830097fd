"""Writing a store afresh, with the user's own tables, views, macros and comments. It frees the space that is unused."""

from collections.abc import Mapping
from pathlib import Path

import duckdb

from market_io.heartbeat import heartbeat
from market_io.store.database import STORAGE_VERSION, Connection, database_name, literal, quoted


def copy_store(connection: Connection, draft: Path, queries: Mapping[str, str]) -> None:
    """Copy a store to a new file.

    Args:
        connection: To the store, for writing.
        draft: The new file.
        queries: By table of `rynok_store`, the query whose rows the copy has in place of all.
    """
    store = database_name(connection)
    # In the order of their creation, so that a foreign key finds its row.
    tables = connection.execute("""
        SELECT t.schema_name, t.table_name, list(column_name ORDER BY column_index) FILTER (NOT is_generated)
        FROM duckdb_tables() t JOIN duckdb_columns() USING (database_oid, table_oid)
        WHERE t.database_name = current_database() GROUP BY t.schema_name, t.table_name, table_oid ORDER BY table_oid
    """).fetchall()
    connection.execute(f"ATTACH {literal(str(draft))} AS rynok_draft (STORAGE_VERSION '{STORAGE_VERSION}')")
    with heartbeat("copying the store"):
        connection.execute(f"COPY FROM DATABASE {quoted(store)} TO rynok_draft (SCHEMA)")
        for schema, table, columns in tables:
            name = f"{quoted(schema)}.{quoted(table)}"
            every_row = f"SELECT {', '.join(map(quoted, columns))} FROM {quoted(store)}.{name}"
            query = queries.get(table, every_row) if schema == "rynok_store" else every_row
            try:
                connection.execute(f"INSERT INTO rynok_draft.{name} {query}")
            except duckdb.ConstraintException:  # its rows refer to one another, so each must find the earlier ones
                for (row,) in connection.execute(f"SELECT rowid FROM {name} ORDER BY rowid").fetchall():
                    connection.execute(f"INSERT INTO rynok_draft.{name} {query} WHERE rowid = {row}")
        connection.execute("CHECKPOINT rynok_draft; DETACH rynok_draft")
