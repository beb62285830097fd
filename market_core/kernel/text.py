"""Coding, hashing and spelling short labels, straight on Arrow's buffers."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from market_core.arrays import Floats, Ints, empty, filled, owned
from market_core.compiled import compiled

Hashes = NDArray[np.uint64]
Letters = NDArray[np.uint8]

_WORD_BYTES = 8
_SLOTS = 4096
_ID_LENGTH = 12  # the longest text that DuckDB keeps inline


def _buffers(text: pa.Array) -> tuple[Ints, Letters]:
    _, offsets, letters = text.buffers()
    bounds, data = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset), np.frombuffer(letters, np.uint8)
    bounds.flags.writeable = data.flags.writeable = False  # one layout, one compilation
    return bounds, data


def code_short(text: pa.Array) -> tuple[Ints, Ints] | None:
    """Code a few labels of under 8 bytes, with no blank. Gives the codes and each label's first row, or else None."""
    codes, first_rows = empty(len(text), np.int64), np.empty(_SLOTS // 4, dtype=np.int64)
    bounds, letters = _buffers(text)
    if len(letters) < _WORD_BYTES:
        return None
    words = np.ndarray(len(letters) - _WORD_BYTES + 1, "<u8", letters, strides=(1,))  # one starts at every byte
    count = _code_short(bounds, words, np.zeros((_SLOTS, 2), dtype=np.uint64), codes, first_rows)
    return None if count < 0 else (codes, first_rows[:count])


def may_repeat(text: pa.Array, period: Ints) -> bool:
    """Say whether two rows seem to share a label and a period. False is certain."""
    hashes = empty(len(text), np.uint64)
    _hash_labels(*_buffers(text), owned(period, np.int64), hashes)
    return _number_repeats(hashes) > 0


def absorb(hashes: Hashes, values: Floats, place: int) -> None:
    """Mix one column of numbers into each row's hash. A blank counts as an absent column does."""
    values = owned(values, np.float64)
    _absorb(hashes, values, values.view(np.uint64), place)


def spell(hashes: Hashes, prefix: str) -> pa.Array:
    """Write hashes as ids. Rows with one hash are numbered, and so get different ids."""
    _number_repeats(hashes)
    letters, bounds = empty(3 * len(hashes), np.uint32), empty(len(hashes) + 1, np.int64)
    _spell(hashes, ord(prefix), letters, bounds)
    return pa.LargeStringArray.from_buffers(len(hashes), pa.py_buffer(bounds), pa.py_buffer(letters))


def _number_repeats(hashes: Hashes) -> int:
    """Change each hash that an earlier row has too, and count those. Sorting is slow on some processors."""
    slots = 2 << len(hashes).bit_length()
    return _number_in_table(hashes, filled(slots, -1, np.int32), filled(len(hashes), 0, np.uint32))


@compiled
def _mix(value: np.uint64) -> np.uint64:
    """SplitMix64's finaliser. Ids are stored, so it must never change."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@compiled
def _code_short(bounds: Ints, words: Hashes, slots: Hashes, codes: Ints, first_rows: Ints) -> int:
    count = 0
    for row in range(len(codes)):
        start, length = bounds[row], bounds[row + 1] - bounds[row]
        if not 0 < length < _WORD_BYTES:
            return -1
        within = min(start, len(words) - 1)
        word = words[np.uint64(within)] >> np.uint64(8 * (start - within))
        key = (word << np.uint64(64 - 8 * length)) | np.uint64(length)
        slot = ((key ^ (key >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(52)
        while slots[slot, 0] != key:
            if slots[slot, 0] != 0:
                slot = (slot + np.uint64(1)) & np.uint64(_SLOTS - 1)
            elif count == len(first_rows):
                return -1
            else:
                slots[slot, 0], slots[slot, 1], first_rows[count] = key, count, row
                count += 1
        codes[row] = slots[slot, 1]
    return count


@compiled
def _hash_labels(bounds: Ints, letters: Letters, period: Ints, hashes: Hashes) -> None:
    for row in range(len(period)):
        value = _mix(np.uint64(period[row]))
        for place in range(bounds[row], bounds[row + 1]):
            value = (value ^ np.uint64(letters[np.uint64(place)])) * np.uint64(0x100000001B3)
        hashes[row] = value


@compiled
def _absorb(hashes: Hashes, values: Floats, bits: Hashes, place: int) -> None:
    salt = _mix(np.uint64(place))
    for row in range(len(hashes)):
        mixed = _mix(hashes[row] + salt + (bits[row] if values[row] != 0 else np.uint64(0)))
        hashes[row] = hashes[row] if np.isnan(values[row]) else mixed


@compiled
def _number_in_table(hashes: Hashes, first_row: NDArray[np.int32], copies: NDArray[np.uint32]) -> int:
    """`first_row` is a hash table with linear probing, in which -1 is a free slot. `copies` is by first row."""
    repeats, last_slot = 0, np.uint64(len(first_row) - 1)
    for row in range(len(hashes)):
        slot = _mix(hashes[row]) & last_slot
        while first_row[slot] >= 0 and hashes[first_row[slot]] != hashes[row]:
            slot = (slot + np.uint64(1)) & last_slot
        if first_row[slot] < 0:
            first_row[slot] = row
        else:
            copies[first_row[slot]] += 1
            hashes[row] = _mix(hashes[row] + np.uint64(copies[first_row[slot]]))
            repeats += 1
    return repeats


@compiled
def _spell(hashes: Hashes, prefix: int, letters: NDArray[np.uint32], bounds: Ints) -> None:
    """Write the prefix and eleven digits of base 32 (0-9, a-v), four letters at a time."""
    bounds[0] = 0
    for row in range(len(hashes)):
        for word in range(3):
            bits = np.uint32(hashes[row] >> np.uint64(20 * word))
            digits = (bits & 0x1F) | ((bits & 0x3E0) << 3) | ((bits & 0x7C00) << 6) | ((bits & 0xF8000) << 9)
            spelled = digits + 0x30303030 + (((digits + 0x76767676) >> 7) & 0x01010101) * 39
            letters[3 * row + word] = spelled if word else (spelled & 0xFFFFFF00) | prefix
        bounds[row + 1] = _ID_LENGTH * (row + 1)
