"""Reading a store that an earlier release laid out, as if it had today's tables and views. The file is not changed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count

import duckdb

from market_io.store.database import Connection, database_name, literal, quoted
from market_io.store.definitions import RECORDS, columns_of, row_tables, view_statements

_numbers = count()


@contextmanager
def todays_views(connection: Connection) -> Iterator[None]:
    """Put a database in memory before the file. Tables that the file lacks are empty there, and columns NULL."""
    file, front = database_name(connection), f"rynok_views_{next(_numbers)}"  # connections of a process share names
    present = columns_of(connection, file, "rynok_store")
    schemas = connection.execute(f"SELECT schema_name FROM duckdb_schemas() WHERE database_name = {literal(file)}")
    users = sorted({name for (name,) in schemas.fetchall()} - {"main", "rynok_store", "rynok_history"})
    search_path = ",".join([f"{front}.main", *(f"{quoted(file)}.{quoted(name)}" for name in ("main", *users))])
    statements = [f"ATTACH ':memory:' AS {front} (READ_WRITE)", f"USE {front}"]
    statements += [f"CREATE SCHEMA {name}" for name in ("rynok_store", "rynok_history")]
    statements += [f"CREATE VIEW rynok_store.{name} AS FROM {quoted(file)}.rynok_store.{name}" for name in RECORDS]
    for table, columns in row_tables().items():
        cells = ", ".join(
            quoted(name) if name in present.get(table, ()) else f"NULL::{sql_type} AS {quoted(name)}"
            for name, sql_type in columns.items()
        )
        source = f"FROM {quoted(file)}.rynok_store.{table}" if table in present else "WHERE false"
        statements.append(f"CREATE VIEW rynok_store.{table} AS SELECT {cells} {source}")
    connection.execute(";\n".join((*statements, *view_statements(), f"SET search_path = {literal(search_path)}")))
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # then it goes when the file is closed
            connection.execute(f"USE {quoted(file)}; DETACH {front}")


def file_name(connection: Connection) -> str:
    """Give the name by which SQL knows the store's file, even behind `todays_views`."""
    query = "SELECT database_name FROM duckdb_tables() WHERE schema_name = 'rynok_store' AND table_name = 'meta'"
    return connection.execute(query).fetchall()[0][0]
