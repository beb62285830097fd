"""Ids for orders and bids that have none, derived from their content and never from their place in a file."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from market_core.arrays import Ints, owned
from market_core.compiled import compiled
from market_core.frames import Rows, build_frame
from market_core.labels import Labels, as_text, encode

Hashes = NDArray[np.uint64]

CONTENT = {
    "order_id": ("period", "zone", "side", "price", "volume_mw", "price_end", "unit", "block_id", "min_volume_mw", "currency"),
    "bid_id": ("period", "from_zone", "to_zone", "price", "volume_mw", "participant"),
}  # fmt: skip
_TEXT = {"zone", "side", "unit", "block_id", "currency", "from_zone", "to_zone", "participant"}
_DIGITS = np.frombuffer(b"0123456789abcdefghjkmnpqrstvwxyz", dtype=np.uint8)
_LENGTH = 12  # the longest text that DuckDB keeps inline


def fill_ids(frame: pd.DataFrame, id_column: str, known: dict[str, Labels] | None = None) -> pa.Array:
    """Give one day's `order_id` or `bid_id` column with every blank filled. Identical rows get different ids.

    `known` holds text columns that the caller has already coded.
    """
    given = as_text(frame[id_column]) if id_column in frame else pa.nulls(len(frame), pa.large_string())
    if given.null_count == 0:
        return given
    if given.null_count == len(given):
        return _derive(frame, id_column, known or {})
    blank = given.is_null()
    derived = _derive(frame[blank.to_numpy(zero_copy_only=False)], id_column, {})
    return pc.replace_with_mask(given, blank, derived)


def read_ids(rows: Rows, id_column: str, period: Ints, known: dict[str, Labels] | None = None) -> pa.Array:
    """Give the ids with every blank filled, and refuse one that is used twice in a period."""
    ids = fill_ids(rows.frame, id_column, known)
    if rows.has(id_column):
        _, offsets, letters = ids.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset)
        hashes = np.sort(_hash_keys(bounds.copy(), np.frombuffer(letters, np.uint8).copy(), owned(period, np.int64)))
        if (hashes[1:] == hashes[:-1]).any():
            twice = build_frame(period=period, id=ids).duplicated(keep=False).to_numpy()
            rows.refuse(twice, id_column, "the id is used twice in one period", "Give each row its own.")
    return ids


def _derive(frame: pd.DataFrame, id_column: str, known: dict[str, Labels]) -> pa.Array:
    hashes = np.zeros(len(frame), dtype=np.uint64)
    for place, name in enumerate(CONTENT[id_column]):
        if name not in frame:
            continue
        if name in _TEXT:
            labels = known.get(name) or encode(frame[name])
            values = _text_hashes(labels.names.to_pylist())[labels.codes]
        else:
            values = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
        _absorb(hashes, owned(values, np.float64), place + 1)
    letters = _spell(hashes, ord(id_column[0]), _DIGITS.copy())
    offsets = np.arange(len(frame) + 1, dtype=np.int64) * _LENGTH
    return pa.LargeStringArray.from_buffers(len(frame), pa.py_buffer(offsets), pa.py_buffer(letters))


def _text_hashes(names: Sequence[str]) -> NDArray[np.float64]:
    # The last place serves code -1, a blank.
    return np.array([*(int.from_bytes(blake2b(name.encode(), digest_size=6).digest()) for name in names), np.nan])


@compiled
def _mix(value: np.uint64) -> np.uint64:
    """SplitMix64's finaliser. Ids are stored, so it must never change."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@compiled
def _absorb(hashes: Hashes, values: NDArray[np.float64], place: int) -> None:
    bits = values.view(np.uint64)
    salt = _mix(np.uint64(place))
    for row in range(len(hashes)):
        if not np.isnan(values[row]):  # a blank counts as an absent column does
            hashes[row] = _mix(hashes[row] + salt + (bits[row] if values[row] != 0 else np.uint64(0)))


@compiled
def _hash_keys(bounds: Ints, letters: NDArray[np.uint8], period: Ints) -> Hashes:
    hashes = np.zeros(len(period), dtype=np.uint64)
    for row in range(len(period)):
        value = _mix(np.uint64(period[row]))
        for place in range(bounds[row], bounds[row + 1]):
            value = (value ^ np.uint64(letters[place])) * np.uint64(0x100000001B3)
        hashes[row] = value
    return hashes


@compiled
def _spell(hashes: Hashes, prefix: int, digits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    size = 2
    while size < 2 * len(hashes):
        size *= 2
    first_row = np.full(size, -1, dtype=np.int32)
    repeats = np.zeros(len(hashes), dtype=np.int32)
    letters = np.empty(len(hashes) * _LENGTH, dtype=np.uint8)
    for row in range(len(hashes)):
        value = hashes[row]
        slot = np.int64(value & np.uint64(size - 1))
        while first_row[slot] >= 0 and hashes[first_row[slot]] != value:
            slot = (slot + 1) & (size - 1)
        if first_row[slot] < 0:
            first_row[slot] = row
        else:
            repeats[first_row[slot]] += 1
            value = _mix(value + np.uint64(repeats[first_row[slot]]))
        letters[row * _LENGTH] = prefix
        for place in range(1, _LENGTH):
            letters[row * _LENGTH + place] = digits[value & np.uint64(31)]
            value >>= np.uint64(5)
    return letters
