"""Result DataFrames, made from arrays."""

from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import owned
from schemas.results import RESULT_TABLES
from schemas.table import ARROW_TYPES

_STRING = pd.StringDtype("pyarrow", na_value=np.nan)


def build_frame(**columns: np.ndarray | pa.Array) -> pd.DataFrame:
    """Make a result table that takes over NumPy arrays and Arrow labels, with no copy."""
    arrays = {
        name: pd.arrays.ArrowStringArray(values, dtype=_STRING)
        if isinstance(values, pa.Array)
        else owned(values, values.dtype.type)
        for name, values in columns.items()
    }
    return pd.DataFrame(arrays, copy=False)


def empty_frame(table: str) -> pd.DataFrame:
    """Make a result table, given its name, with no rows."""
    return _empty_frame(table).copy(deep=False)


@cache
def _empty_frame(table: str) -> pd.DataFrame:
    fields = [(column.name, ARROW_TYPES[column.sql_type]) for column in RESULT_TABLES[table].columns]
    return pa.schema(fields).empty_table().to_pandas()
