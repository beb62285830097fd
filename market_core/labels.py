"""Text labels as integer codes, with no Python loop over rows."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints

TEXT = pa.large_string()


@dataclass(frozen=True)
class Labels:
    """A text column as places in `names`. A blank has code -1."""

    codes: Ints
    names: pa.Array


def as_text(values: pd.Series | pa.Array | Iterable[str | None]) -> pa.Array:
    """Give labels as one Arrow array, in which a blank is null."""
    if isinstance(values, pd.Series):
        array = pa.array(values if isinstance(values.dtype, pd.StringDtype) else _spell(values))
    else:
        array = values if isinstance(values, pa.Array) else pa.array(list(values), TEXT)
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    array = array.cast(TEXT)
    if array.null_count < len(array) and pc.min(pc.binary_length(array)).as_py() == 0:
        array = pc.if_else(pc.equal(array, ""), None, array)
    return array


def _spell(values: pd.Series) -> pd.Series:
    # pandas reads a column of whole numbers with a gap as floats; the label is still "7", not "7.0".
    if values.dtype == np.float64 and (values.dropna() % 1 == 0).all():
        values = values.astype("Int64")
    return values.astype("str")


def encode(values: pd.Series | pa.Array) -> Labels:
    """Code labels in the order of their first appearance."""
    text = as_text(values)
    if text.null_count == len(text):
        return Labels(np.full(len(text), -1), pa.array([], TEXT))
    coded = text.dictionary_encode()
    return Labels(_integers(coded.indices), coded.dictionary)


def places(values: pd.Series | pa.Array | Iterable[str | None], names: pa.Array | Iterable[str]) -> Ints:
    """Give each label's place in `names`, or -1."""
    text, known = as_text(values), as_text(names)
    if len(known) == 0 or len(text) == 0:
        return np.full(len(text), -1)
    return _integers(pc.index_in(text, value_set=known, skip_nulls=True))


def ranks(values: pa.Array) -> Ints:
    """Give each label's place in alphabetical order; equal labels share one."""
    return _integers(pc.rank(values, tiebreaker="dense")) - 1


def equals(values: pd.Series | pa.Array, word: str) -> Flags:
    """Flag the labels that are `word`."""
    return np.asarray(pc.equal(as_text(values), word).fill_null(False))


def is_blank(values: pa.Array) -> Flags:
    """Flag the blank labels."""
    return np.asarray(values.is_null())


def decode(names: pa.Array | Iterable[str], codes: Ints) -> pa.Array:
    """Turn codes back into labels; -1 gives a blank."""
    return as_text(names).take(pa.array(codes, mask=codes < 0))


def _integers(indices: pa.Array) -> Ints:
    return (indices.fill_null(-1) if indices.null_count else indices).to_numpy().astype(np.int64)


def match_rows(names: Labels, table_period: Ints, name: pa.Array, period: Ints) -> Ints:
    """Find the row of a table that has each order's period and name, or -1."""
    lookup = np.full((max(period.max(initial=0), table_period.max(initial=0)) + 1, len(names.names) + 1), -1)
    lookup[table_period, names.codes] = np.arange(len(table_period))
    return lookup[period, places(name, names.names)]
