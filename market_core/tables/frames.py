"""Result DataFrames, made from arrays."""

from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.internals import create_dataframe_from_blocks

from market_core.arrays import owned

_STRING = pd.StringDtype("pyarrow", na_value=np.nan)


def build_frame(**columns: np.ndarray | pa.Array) -> pd.DataFrame:
    """Make a result table that takes over NumPy arrays and Arrow labels, at a tenth of the constructor's cost."""
    (length,) = {len(values) for values in columns.values()}
    blocks = [
        (
            pd.arrays.ArrowStringArray(values, dtype=_STRING)
            if isinstance(values, pa.Array)
            else owned(values, values.dtype.type)[None],
            np.array([place]),
        )
        for place, values in enumerate(columns.values())
    ]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(length), _column_index(tuple(columns)).view())


@cache
def _column_index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)
