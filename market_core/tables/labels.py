"""Text labels as integer codes, with no Python loop over rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints, constant, gather, owned
from market_core.kernel.text import code_short

TEXT = pa.large_string()
Words: TypeAlias = pd.Series | pa.Array | Iterable[str | None]


@dataclass(frozen=True)
class Labels:
    """A text column as places in `names`. A blank has code -1."""

    codes: Ints
    names: pa.Array

    def places(self, known: Iterable[str], blank: int = -1) -> Ints:
        """Give each label's place among a few known ones, or -1."""
        place = {name: number for number, name in enumerate(known)}
        return gather(np.array([*(place.get(name, -1) for name in self.names.to_pylist()), blank]), self.codes)


def as_text(values: Words) -> pa.Array:
    """Give labels as one Arrow array, in which a blank is null."""
    if isinstance(values, pa.Array):
        return values
    if not isinstance(values, pd.Series):
        return pa.array(list(values), TEXT)
    array = (values if isinstance(values.dtype, pd.StringDtype) else _spell(values)).array.__arrow_array__()
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    array = array if array.type == TEXT else array.cast(TEXT)
    if array.null_count < len(array):
        bounds = np.frombuffer(array.buffers()[1], np.int64, len(array) + 1, 8 * array.offset)
        if array.null_count or (bounds[1:] == bounds[:-1]).any():
            empty = pc.equal(array, "")
            array = pc.if_else(empty, None, array) if empty.true_count else array
    return array


@lru_cache(maxsize=4)
def blanks(count: int) -> pa.Array:
    """Give blank labels."""
    return pa.nulls(count, TEXT)


def _spell(values: pd.Series) -> pd.Series:
    # pandas reads a column of whole numbers with a gap as floats; the label is still "7", not "7.0".
    if values.dtype == np.float64 and (values.dropna() % 1 == 0).all():
        values = values.astype("Int64")
    return values.astype(pd.StringDtype("pyarrow"))


def encode(values: Words) -> Labels:
    """Code labels in the order of their first appearance."""
    text = as_text(values)
    if text.null_count == len(text):
        return Labels(constant(len(text), -1), text[:0])
    if text.null_count == 0 and (short := code_short(text)):  # Arrow would take a sixth of a large day's clearing
        codes, first_rows = short
        return Labels(codes, text.take(first_rows))
    coded = text.dictionary_encode()
    return Labels(_integers(coded.indices), coded.dictionary)


def places(values: Words, names: Words) -> Ints:
    """Give each label's place in `names`, or -1."""
    text, known = as_text(values), as_text(names)
    if len(known) == 0 or text.null_count == len(text):
        return constant(len(text), -1)
    return _integers(pc.index_in(text, value_set=known, skip_nulls=True))


def ranks(values: pa.Array) -> Ints:
    """Give each label's place in alphabetical order; equal labels share one."""
    return _integers(pc.rank(values, tiebreaker="dense")) - 1


def equals(values: Words, word: str) -> Flags:
    """Flag the labels that are `word`."""
    return np.asarray(pc.equal(as_text(values), pa.scalar(word, TEXT)).fill_null(False))


def is_blank(values: pa.Array) -> Flags:
    """Flag the blank labels."""
    return np.asarray(values.is_null())


def decode(names: Words, codes: Ints) -> pa.Array:
    """Turn codes back into labels; -1 gives a blank."""
    if not len(codes):
        return blanks(0)
    return as_text(names).take(pa.array(codes, mask=codes < 0) if codes.min() < 0 else codes)


def match_rows(names: Labels, table_period: Ints, name: pa.Array, period: Ints) -> Ints:
    """Find the row of a table that has each order's period and name, or -1."""
    lookup = np.full((max(period.max(initial=0), table_period.max(initial=0)) + 1, len(names.names) + 1), -1)
    lookup[table_period, names.codes] = np.arange(len(table_period))
    return lookup[period, places(name, names.names)]


def _integers(indices: pa.Array) -> Ints:
    return owned((indices.fill_null(-1) if indices.null_count else indices).to_numpy(), np.int64)
