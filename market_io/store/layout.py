"""Creating the store, and bringing an existing one up to this release's tables and views."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import duckdb

from market_io.store.connection import FORMAT, STORE_FILE, Connection, connect, explained, literal, open_file
from market_io.store.records import hash_of
from market_io.store.recovery import log_of
from market_io.store.tables import TABLES, quoted
from market_io.store.views import ALL_REVISIONS, PUBLISHED_DAYS, VIEWS, view_columns, view_queries
from schemas.table import Column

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
# Looking for repeats in these costs more time than any other column's whole storage, and finds few.
_MOSTLY_DISTINCT = {("input_orders", "order_id"), ("dam_orders", "order_id"), ("settlement", "unit")}


@contextmanager
def write_store(folder: Path) -> Iterator[Connection]:
    """Open the store for writing, and create it if need be. The caller holds `writer_lock`."""
    path = folder / STORE_FILE
    if not path.exists():
        with replacing(path) as draft, open_file(draft) as connection:
            _lay_out(connection)
    with connect(folder, read_only=False) as connection:
        # Trying these two takes a quarter of the time of a write, and seldom saves as much of the disk.
        connection.execute("SET disabled_compression_methods = 'fsst,alprd'")
        if connection.execute("SELECT layout FROM rynok_store.meta").fetchall() != [(_layout_hash(),)]:
            _lay_out(connection)
        yield connection


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Do all of something or none of it."""
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # the first error is the one to report
            connection.rollback()
        raise
    connection.commit()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft that takes the store's place once it is whole, so that nobody ever opens half a store."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.draft")
    leftovers = (draft, log_of(draft))
    try:
        for leftover in leftovers:
            leftover.unlink(missing_ok=True)
        with explained(path):
            yield draft
            with open_file(draft) as connection:
                connection.execute("CHECKPOINT")  # closing hides a failure to write, and this does not
        if not path.exists():
            log_of(path).unlink(missing_ok=True)  # it belongs to a store that was deleted
        draft.replace(path)
    finally:
        for leftover in leftovers:
            leftover.unlink(missing_ok=True)


def _lay_out(connection: Connection) -> None:
    present: dict[str, list[str]] = dict(
        connection.execute(
            "SELECT table_name, list(column_name) FROM duckdb_columns() "
            "WHERE schema_name = 'rynok_store' AND database_name = current_database() GROUP BY ALL"
        ).fetchall()
    )
    statements = [f"CREATE SCHEMA IF NOT EXISTS {name}" for name in ("rynok_store", "rynok_history")]
    statements += [f"CREATE TABLE IF NOT EXISTS rynok_store.{name} ({columns})" for name, columns in RECORDS.items()]
    for name, spec in TABLES.items():
        if name in present:
            added = [one for one in spec.columns if one.name not in present[name]]
            statements += [f"ALTER TABLE rynok_store.{name} ADD COLUMN {_definition(name, one)}" for one in added]
        else:
            columns = ", ".join(_definition(name, one) for one in spec.columns)
            statements.append(f"CREATE TABLE rynok_store.{name} (version_id INTEGER, {columns})")
    statements += _view_statements()
    statements += [
        "DELETE FROM rynok_store.meta",
        f"INSERT INTO rynok_store.meta VALUES ({FORMAT}, '{_layout_hash()}')",
    ]
    with transaction(connection):
        connection.execute(";\n".join(statements))


def _definition(table: str, column: Column) -> str:
    plain = " USING COMPRESSION uncompressed" if (table, column.name) in _MOSTLY_DISTINCT else ""
    return f"{quoted(column.name)} {column.sql_type}{plain}"


@cache
def _view_statements() -> list[str]:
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
        for one in view_columns(name):
            comment = f"{one.description} [{one.unit}]" if one.unit else one.description
            statements.append(f"COMMENT ON COLUMN main.{name}.{quoted(one.name)} IS {literal(comment)}")
    return statements


@cache
def _layout_hash() -> str:
    return hash_of(_view_statements())
