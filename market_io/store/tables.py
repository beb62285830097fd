"""The stored tables, derived from the pandera models, and their rows as Arrow, as DataFrames and as digests."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from hashlib import sha256

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_io.store.records import INPUT_PREFIX, Version, hash_of
from schemas.inputs import INPUT_TABLES
from schemas.results import RESULT_TABLES
from schemas.table import ARROW_TYPES
from schemas.views import SOURCE_COLUMNS

TABLES = {
    **{
        INPUT_PREFIX + name: replace(spec, columns=spec.columns + SOURCE_COLUMNS) for name, spec in INPUT_TABLES.items()
    },
    **RESULT_TABLES,
}


@cache
def arrow_schema(table: str) -> pa.Schema:
    """Give a table's columns in Arrow's types."""
    return pa.schema([(column.name, ARROW_TYPES[column.sql_type]) for column in TABLES[table].columns])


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
    for column in TABLES[table].columns:
        if column.nullable and column.sql_type in nullable:
            frame[column.name] = frame[column.name].astype(nullable[column.sql_type])
    return frame


def column_digests(rows: pa.Table, known: list[tuple[pa.ChunkedArray, str]] | None = None) -> dict[str, str]:
    """Digest each column. A blank one is left out, so that a release that adds a column changes no digest.

    `known` collects the columns that are digested. Many repeat another, and comparing is far quicker than digesting.
    """
    known = [] if known is None else known
    digests = {}
    for name, values in zip(rows.column_names, rows.columns, strict=True):
        if values.null_count < len(rows):
            digest = next((digest for other, digest in known if other.equals(values)), None)
            if digest is None:
                known.append((values, digest := _digest(values)))
            digests[name] = digest
    return digests


def table_digest(columns: Mapping[str, str]) -> str:
    """Join the digests of the columns."""
    return hash_of(columns)


def with_rows(version: Version, rows: dict[str, pa.Table]) -> Version:
    """Give a version its rows, and what the store records about them."""
    known: list[tuple[pa.ChunkedArray, str]] = []
    digests = {table: table_digest(column_digests(own, known)) for table, own in rows.items()}
    return replace(version, rows=rows, digests=digests, row_counts={table: len(own) for table, own in rows.items()})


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
