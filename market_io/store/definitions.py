"""The tables, views and comments of this release, and how a store comes to have them."""

import logging
from functools import cache
from itertools import count

import duckdb

from market_io.store import plain_orders
from market_io.store.database import Connection, database_name, literal, quoted, transaction
from market_io.store.meta import FORMAT, declarations_hash, stored_layout
from market_io.store.records import hash_of
from market_io.store.tables import TABLES
from market_io.store.views import ALL_REVISIONS, PUBLISHED_DAYS, VIEWS, view_columns, view_queries
from schemas.errors import StoreError

RECORDS = {
    "meta": "format INTEGER, layout VARCHAR",
    "versions": """
        id INTEGER, day DATE, name VARCHAR, stage VARCHAR, version VARCHAR, code_version INTEGER, settings VARCHAR,
        upstream VARCHAR[], reads VARCHAR[], files STRUCT(input_table VARCHAR, path VARCHAR, sha256 VARCHAR)[],
        warnings VARCHAR[], tables VARCHAR[], row_counts BIGINT[], digests VARCHAR[],
        release VARCHAR, run_id VARCHAR, computed_at TIMESTAMPTZ""",
    "publications": """
        id INTEGER, scenario VARCHAR, day DATE, revision INTEGER, superseded BOOLEAN, tables VARCHAR[],
        version_ids INTEGER[], inputs_version VARCHAR, timezone VARCHAR, currency VARCHAR, period_minutes INTEGER,
        period_count INTEGER, start_epoch BIGINT, rules VARCHAR, warnings VARCHAR[], fingerprint VARCHAR,
        recipe VARCHAR, run_id VARCHAR, published_at TIMESTAMPTZ""",
    "failures": """
        scenario VARCHAR, day DATE, stage VARCHAR, message VARCHAR, fingerprint VARCHAR, recipe VARCHAR,
        run_id VARCHAR, failed_at TIMESTAMPTZ""",
}

_log = logging.getLogger("rynok")


def lay_out(connection: Connection) -> None:
    """Add the tables and columns that a store lacks, and write its views and their comments afresh."""
    present = columns_of(connection, database_name(connection), "rynok_store")
    statements = [f"CREATE SCHEMA IF NOT EXISTS {name}" for name in ("rynok_store", "rynok_history")]
    statements += [f"CREATE TABLE IF NOT EXISTS rynok_store.{name} ({columns})" for name, columns in RECORDS.items()]
    for table, columns in row_tables().items():
        added = [_definition(table, *column) for column in columns.items() if column[0] not in present.get(table, ())]
        if table in present:
            statements += [f"ALTER TABLE rynok_store.{table} ADD COLUMN {column}" for column in added]
        else:
            statements.append(f"CREATE TABLE rynok_store.{table} ({', '.join(added)})")
    with transaction(connection):
        _move_aside_users_own(connection)
        connection.execute(";\n".join((*statements, *view_statements(), "DELETE FROM rynok_store.meta")))
        connection.execute(f"INSERT INTO rynok_store.meta VALUES ({FORMAT}, '{_layout_hash()}')")


def is_laid_out(connection: Connection) -> bool:
    """Say whether a store has the tables and views of this release."""
    return stored_layout(connection) == _layout_hash()


def row_tables() -> dict[str, dict[str, str]]:
    """Give the SQL type of each column of the tables that hold rows."""
    return {
        table: {
            "version_id": "INTEGER",
            **{column.name: column.sql_type for column in spec.columns},
            **({plain_orders.PLACE: "INTEGER"} if table in plain_orders.SHOWN else {}),
        }
        for table, spec in TABLES.items()
    } | {plain_orders.TABLE: plain_orders.COLUMNS}


def columns_of(connection: Connection, database: str, schema: str) -> dict[str, list[str]]:
    """List the columns of each table and view of a schema."""
    found = connection.execute(
        "SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns() "
        f"WHERE database_name = {literal(database)} AND schema_name = '{schema}' GROUP BY ALL"
    )
    return dict(found.fetchall())


@cache
def view_statements() -> tuple[str, ...]:
    """Give the SQL that writes every view and comment."""
    statements = [
        f"CREATE OR REPLACE VIEW {schema}.{name} AS {query}"
        for schema, queries in (
            ("main", view_queries(PUBLISHED_DAYS)),
            ("rynok_history", view_queries(ALL_REVISIONS, with_revision=True)),
        )
        for name, query in queries.items()
    ]
    for name, spec in VIEWS.items():
        statements.append(f"COMMENT ON VIEW main.{name} IS {literal(spec.description)}")
        for column in view_columns(name):
            comment = f"{column.description} [{column.unit}]" if column.unit else column.description
            statements.append(f"COMMENT ON COLUMN main.{name}.{quoted(column.name)} IS {literal(comment)}")
    return tuple(statements)


def _move_aside_users_own(connection: Connection) -> None:
    """Rename a user's table or view that has the name of a new view. Ours are those that both schemas have."""
    found = connection.execute("""
        SELECT table_schema, lower(table_name), table_type = 'VIEW' FROM information_schema.tables
        WHERE table_catalog = current_database()""").fetchall()
    taken = {name for schema, name, _ in found if schema == "main"}
    ours = {name for schema, name, _ in found if schema == "rynok_history"}
    for schema, name, is_view in found:
        if schema == "main" and name in VIEWS and not (is_view and name in ours):
            kind = "view" if is_view else "table"
            new_name = next(new for number in count(1) if (new := "my_" * number + name) not in taken)
            try:
                connection.execute(f"ALTER {kind} main.{name} RENAME TO {new_name}")
            except (duckdb.DependencyException, duckdb.CatalogException) as error:
                raise StoreError(
                    f"Your {kind} {name} in the store has the name of a new view of Rynok's, and cannot be renamed. "
                    f"Give it another name, and run again. DuckDB says: {error}"
                ) from None
            _log.warning("Your %s %s in the store is now %s: a new view of Rynok's has its name.", kind, name, new_name)


def _definition(table: str, name: str, sql_type: str) -> str:
    # Looking for repeats among ids costs more time than any other column's whole storage, and finds few.
    is_distinct = (table, name) == (plain_orders.TABLE, "order_id")
    return f"{quoted(name)} {sql_type}{' USING COMPRESSION uncompressed' if is_distinct else ''}"


@cache
def _layout_hash() -> str:
    return f"{declarations_hash()} {hash_of(view_statements())}"
