"""Arrow tables as DataFrames in the dtypes of the models."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from schemas.inputs import INPUT_TABLES
from schemas.table import ARROW_TYPES, Column
from schemas.views import SOURCE_COLUMNS

_TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
_NULLABLE = {"INTEGER": pd.Int64Dtype(), "BOOLEAN": pd.BooleanDtype()}


def to_frame(rows: pa.Table, columns: Iterable[Column]) -> pd.DataFrame:
    """Give these columns as a DataFrame. One that the rows lack is blank."""
    present = set(rows.column_names)
    return pd.DataFrame(
        {
            column.name: _values(rows[column.name] if column.name in present else _blanks(column, len(rows)), column)
            for column in columns
        },
        copy=False,
    )


def to_series(values: pa.ChunkedArray, column: Column) -> pd.Series:
    """Give column column as a Series. It may have blanks that its model forbids."""
    return pd.Series(_values(values, replace(column, nullable=column.nullable or values.null_count > 0)), copy=False)


def day_frame(table: str, rows: pa.Table) -> pd.DataFrame:
    """Give a day's table with all its model's columns, and each row's file and row."""
    return to_frame(rows, (*INPUT_TABLES[table].columns, *SOURCE_COLUMNS))


@cache
def empty_frame(table: str) -> pd.DataFrame:
    """Give a table with no rows. All days share it."""
    return day_frame(table, pa.table({}))


def _blanks(column: Column, count: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.nulls(count, ARROW_TYPES[column.sql_type])])


def _values(values: pa.ChunkedArray, column: Column) -> Any:
    if column.sql_type == "VARCHAR":
        return pd.arrays.ArrowStringArray(values, dtype=_TEXT)
    if column.nullable and column.sql_type in _NULLABLE:
        return _NULLABLE[column.sql_type].__from_arrow__(values)
    return np.require(values.to_numpy(), requirements="W")
