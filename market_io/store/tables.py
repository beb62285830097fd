"""The stored tables, derived from the pandera models, and their rows as Arrow, as DataFrames and as digests."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from hashlib import sha256

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_io.store.connection import Connection
from market_io.store.records import INPUT_PREFIX, Version, hash_of
from schemas.inputs import INPUT_TABLES
from schemas.results import RESULT_TABLES
from schemas.table import ARROW_TYPES
from schemas.views import SOURCE_COLUMNS

TABLES = {
    **{INPUT_PREFIX + name: replace(one, columns=one.columns + SOURCE_COLUMNS) for name, one in INPUT_TABLES.items()},
    **RESULT_TABLES,
}

# Text costs most to store, so a column that merely repeats another is stored blank. The views fill it in again.
_REPEATS = {("dam_orders", "unit"): "order_id"}


def quoted(name: str) -> str:
    """Quote a name for SQL. Some columns, such as `group`, are words of SQL, and a user's table may be named anyhow."""
    return '"' + name.replace('"', '""') + '"'


def shown_column(table: str, name: str) -> str:
    """Give the SQL that reads a column of the stored table `t`."""
    other = _REPEATS.get((table, name))
    return f"coalesce(t.{name}, t.{other}) AS {name}" if other else f"t.{quoted(name)}"


def as_stored(table: str, rows: pa.Table) -> pa.Table:
    """Blank what `shown_column` fills in."""
    for (name, column), other in _REPEATS.items():
        if name == table:
            kept = pc.if_else(pc.equal(rows[column], rows[other]), None, rows[column])
            rows = rows.set_column(rows.schema.get_field_index(column), column, kept)
    return rows


@cache
def arrow_schema(table: str) -> pa.Schema:
    """Give a table's columns in Arrow's types."""
    return pa.schema([(one.name, ARROW_TYPES[one.sql_type]) for one in TABLES[table].columns])


def to_arrow(table: str, frame: pd.DataFrame) -> pa.Table:
    """Take a frame's columns by name. NaN becomes NULL."""
    schema = arrow_schema(table)
    if odd := set(frame.columns) ^ set(schema.names):
        raise ValueError(f"{table} and its model differ in the columns {sorted(odd)}")
    if frame.empty:
        return _empty(table)
    columns = {name: _to_array(column) for name, column in frame.items()}
    return pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)


def to_frame(table: str, rows: pa.Table | None) -> pd.DataFrame:
    """Give rows in the dtypes of their model, as the stage or the reader that made them did."""
    rows = _empty(table) if rows is None else rows
    frame = rows.to_pandas(split_blocks=True)
    nullable = {"INTEGER": "Int64", "BOOLEAN": "boolean"}
    for one in TABLES[table].columns:
        if one.nullable and one.sql_type in nullable:
            frame[one.name] = frame[one.name].astype(nullable[one.sql_type])
    return frame


def load_rows(connection: Connection, table: str, version_id: int) -> pa.Table:
    """Read one version of a table, in the order in which it was stored. Columns that it predates are blank."""
    schema = arrow_schema(table)
    filled = ", ".join(shown_column(table, column) for name, column in _REPEATS if name == table)
    selection = f"* REPLACE ({filled})" if filled else "*"
    query = f"SELECT {selection} FROM rynok_store.{table} t WHERE version_id = {version_id:d}"
    rows = connection.sql(query).to_arrow_table()
    columns = [
        rows[one.name].cast(one.type) if one.name in rows.column_names else pa.nulls(len(rows), one.type)
        for one in schema
    ]
    return pa.table(columns, schema=schema).combine_chunks()


def load_versions(connection: Connection, versions: Iterable[Version]) -> dict[str, pa.Table]:
    """Read every table of some stored versions."""
    return {
        table: load_rows(connection, table, version.id or 0)
        for version in versions
        for table in version.row_counts
        if table in TABLES
    }


def column_digests(rows: pa.Table) -> dict[str, str]:
    """Digest each column. A blank one is left out, so that a release that adds a column changes no digest."""
    return {name: _digest(rows[name]) for name in rows.column_names if rows[name].null_count < len(rows)}


def table_digest(columns: Mapping[str, str]) -> str:
    """Join the digests of the columns."""
    return hash_of(columns)


def with_rows(version: Version, rows: dict[str, pa.Table]) -> Version:
    """Give a version its rows, and what the store records about them."""
    digests = {table: table_digest(column_digests(one)) for table, one in rows.items()}
    return replace(version, rows=rows, digests=digests, row_counts={table: len(one) for table, one in rows.items()})


def _to_array(column: pd.Series) -> pa.Array:
    return pa.array(column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array, from_pandas=True)


@cache
def _empty(table: str) -> pa.Table:
    return arrow_schema(table).empty_table()


def _digest(column: pa.ChunkedArray) -> str:
    values = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    digest = sha256(str(len(values)).encode())
    if values.null_count:
        digest.update(np.packbits(values.is_valid().to_numpy(zero_copy_only=False)).data)
        values = pc.drop_null(values)
    if pa.types.is_large_string(values.type):
        _, offsets, letters = values.buffers()
        ends = np.frombuffer(offsets, np.int64, len(values) + 1, values.offset * 8)
        digest.update(np.diff(ends).astype("<i4").data)
        digest.update(memoryview(letters or b"")[ends[0] : ends[-1]])
    else:
        # Adding 0 turns -0.0 into 0.0, which compression may do too.
        digest.update(np.add(values.to_numpy(zero_copy_only=False), 0.0, dtype="<f8").data)
    return digest.hexdigest()
