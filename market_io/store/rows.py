"""Storing the rows of versions, and reading them back in the same order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from market_io.store import packing, plain_orders
from market_io.store.database import Connection
from market_io.store.implied import filled_in, without_implied
from market_io.store.records import Version
from market_io.store.tables import TABLES, arrow_schema

ROW_GROUP_ROWS = 122_880

DayRows = Mapping[str, tuple[int, pa.Table]]  # by table, the id of a version and its rows


def store_rows(connection: Connection, days: Iterable[DayRows]) -> None:
    """Append the rows of versions that are new."""
    pieces: dict[str, list[pa.Table]] = defaultdict(list)
    for day in days:
        filled = {table: own for table, own in day.items() if len(own[1])}
        parts = packing.pack(filled) if filled.keys() & plain_orders.SHOWN.keys() else {}
        for table, (version_id, rows) in filled.items():
            if table not in parts:
                parts[table] = rows.append_column("version_id", pa.array(np.full(len(rows), version_id, np.int32)))
        for table, rows in parts.items():
            pieces[table] += [without_implied(table, rows)] if len(rows) else []
    # Trying these takes a quarter of the time of a write, and seldom saves as much of the disk.
    connection.execute("SET disabled_compression_methods = 'fsst,alprd,zstd'")
    for table, own in pieces.items():
        if own:
            insert(connection, f"rynok_store.{table}", _in_row_groups(pa.concat_tables(own)))


def insert(connection: Connection, table: str, rows: pa.Table | list[dict[str, Any]]) -> None:
    """Append rows to a table, column by name."""
    if len(rows):
        connection.register("incoming", pa.Table.from_pylist(rows) if isinstance(rows, list) else rows)
        connection.execute(f"INSERT INTO {table} BY NAME FROM incoming")
        connection.unregister("incoming")


def load_rows(connection: Connection, table: str, version_id: int) -> pa.Table:
    """Read one version of a table, from a store of any format. Columns that it predates are blank."""
    implied = "".join(f"REPLACE ({cell} AS {name})" for name, cell in filled_in(table).items())
    whole = _fetch(connection, f"SELECT * {implied} FROM rynok_store.{table} t WHERE version_id = {version_id:d}")
    rows = _as_table(table, whole)
    if table in plain_orders.SHOWN and plain_orders.PLACE in whole.column_names:
        cells = ", ".join(f"{cell.sql} AS {name}" for name, cell in plain_orders.SHOWN[table].items())
        plain = _fetch(
            connection, f"SELECT {cells} FROM rynok_store.{plain_orders.TABLE} t WHERE {table} = {version_id}"
        )
        rows = packing.unpack(_as_table(table, plain), rows, whole[plain_orders.PLACE])
    return rows.combine_chunks()


def load_versions(connection: Connection, versions: Iterable[Version]) -> dict[str, pa.Table]:
    """Read every table of some stored versions."""
    return {
        table: load_rows(connection, table, version.id or 0)
        for version in versions
        for table in version.row_counts
        if table in TABLES
    }


def _fetch(connection: Connection, query: str) -> pa.Table:
    try:
        return connection.sql(query).to_arrow_table()
    except duckdb.CatalogException:  # the table was dropped, which its digest will show
        return pa.table({})


def _as_table(table: str, rows: pa.Table) -> pa.Table:
    schema, present = arrow_schema(table), set(rows.column_names)
    columns = [
        rows[field.name].cast(field.type) if field.name in present else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def _in_row_groups(rows: pa.Table) -> pa.Table:
    """DuckDB compresses whole row groups on all cores, but joins smaller pieces on one. Blank columns need no copy."""
    rows = rows.select([name for name in rows.column_names if rows[name].null_count < len(rows)])
    starts = range(0, len(rows), ROW_GROUP_ROWS)
    return pa.concat_tables(rows.slice(start, ROW_GROUP_ROWS).combine_chunks() for start in starts)
