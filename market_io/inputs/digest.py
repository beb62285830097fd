"""A hash of each row's content, the same whatever the order of columns and whether a blank column is there or not."""

import zlib

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from market_core.compiled import compiled

Hashes = NDArray[np.uint64]


def hash_rows(rows: pa.Table) -> Hashes:
    """Hash each row of a table of text, numbers and flags."""
    hashes = np.ones(len(rows), dtype=np.uint64)
    for name in sorted(rows.column_names):
        values, salt = rows[name].combine_chunks(), np.uint64(zlib.crc32(name.encode()))
        if values.null_count == len(values):
            continue
        if pa.types.is_large_string(values.type):
            _, offsets, letters = (values.fill_null("") if values.null_count else values).buffers()
            first = 0 if values.null_count else values.offset
            bounds = _frozen(np.frombuffer(offsets, np.int64)[first : first + len(values) + 1])
            _absorb_text(hashes, bounds, _frozen(np.frombuffer(letters, np.uint8)), salt)
        else:
            _absorb_numbers(hashes, _frozen(values.cast(pa.float64(), safe=False).to_numpy(False)), salt)
    return hashes


def _frozen(values: np.ndarray) -> np.ndarray:
    # Numba compiles once for writable arrays and again for read-only ones.
    values.flags.writeable = False
    return values


@compiled
def _mix(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    value = (value ^ (value >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return value ^ (value >> np.uint64(32))


@compiled
def _absorb_numbers(hashes: Hashes, values: NDArray[np.float64], salt: np.uint64) -> None:
    bits = values.view(np.uint64)
    for row in range(len(hashes)):
        if not np.isnan(values[row]):
            hashes[row] = _mix(_mix(hashes[row] + salt) + bits[row])


@compiled
def _absorb_text(hashes: Hashes, bounds: NDArray[np.int64], letters: NDArray[np.uint8], salt: np.uint64) -> None:
    for row in range(len(hashes)):
        if bounds[row + 1] > bounds[row]:
            value = _mix(hashes[row] + salt)
            for place in range(bounds[row], bounds[row + 1]):
                value = (value ^ np.uint64(letters[place])) * np.uint64(0x100000001B3)
            hashes[row] = _mix(value)
