"""The kinds of array that the mathematics passes around, and the precision of volumes."""

import math
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from market_core.compiled import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = Floats | Ints | Flags

KW_PER_MW = 1000.0
# Shares of a tie are not rounded, so volumes closer than this count as equal.
TOLERANCE_MW = 1e-7
TOLERANCE_PRICE = 1e-7
GRAINS_PER_KW = 2.0**22
_POOLED_FROM = 10_000


def empty(shape: int | tuple[int, ...], dtype: type = np.float64) -> NDArray:
    """Make an array to fill. A long one comes from Arrow's pool: fresh pages from the system are slow."""
    size = math.prod(shape) if isinstance(shape, tuple) else shape
    if size < _POOLED_FROM:
        return np.empty(shape, dtype)
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(dtype).itemsize), dtype).reshape(shape)


def filled(size: int, values: ArrayLike, dtype: type = np.float64) -> NDArray:
    """Make an array that holds a value, or a copy of values."""
    array = empty(size, dtype)
    array[:] = values
    return array


def constant(size: int, value: float) -> NDArray:
    """Give a read-only array of one value, which takes no memory."""
    return np.broadcast_to(value, size)


@lru_cache(maxsize=2)
def counting(size: int) -> Ints:
    """Give the read-only array 0, 1, 2..."""
    numbers = np.arange(size)
    numbers.flags.writeable = False
    return numbers


def gather(values: NDArray, places: Ints) -> NDArray:
    """Give `values[places]`, for many places."""
    return np.take(values, places, out=empty(len(places), values.dtype.type), mode="wrap")


def owned(values: NDArray, dtype: type) -> NDArray:
    """Give a plain writable array. Numba would compile again for every other layout."""
    if values.dtype == dtype and values.flags.c_contiguous and values.flags.writeable:
        return values
    copy = empty(values.shape, dtype)
    copy[...] = values
    return copy


def round_mw(volume_mw: Floats) -> Floats:
    """Round input volumes to 0.001 MW."""
    rounded = np.multiply(volume_mw, KW_PER_MW, out=empty(volume_mw.shape))
    return np.divide(np.rint(rounded, out=rounded), KW_PER_MW, out=rounded)


def to_kw(volume_mw: Floats) -> Floats:
    """Convert to kilowatts on a fine binary grid. Input volumes become whole, and sums are exact in any order."""
    grains = np.multiply(volume_mw, KW_PER_MW * GRAINS_PER_KW, out=empty(volume_mw.shape))
    return np.multiply(np.rint(grains, out=grains), 1 / GRAINS_PER_KW, out=grains)


def tidy_mw(volume_mw: Floats, tolerance_mw: float = 1e-9) -> Floats:
    """Clear the rounding noise from volumes that are whole kilowatts, so that 0.1 + 0.2 reads 0.3."""
    tidied = empty(volume_mw.shape)
    _tidy(owned(volume_mw, np.float64).ravel(), tolerance_mw, tidied.ravel())
    return tidied


def sum_by(group: Ints, values: Numbers, count: int) -> Floats:
    """Sum by group in twice the working precision, so that the order of rows leaves no trace."""
    if len(group) != len(values):
        raise ValueError("every value needs a group")
    sums = filled(count, 0.0)
    if len(group) and not _sum_by(owned(group, np.int64), owned(values, np.float64), sums, filled(count, 0.0)):
        raise IndexError("a row belongs to no group")
    return sums


def total(values: Floats) -> float:
    """Sum as `sum_by` does."""
    return _total(owned(values, np.float64).ravel())


def max_by(group: Ints, values: Floats, count: int) -> Floats:
    """Give each group's greatest value, or minus infinity."""
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, group, values)
    return greatest


def any_along(flags: Flags, axis: int | tuple[int, ...]) -> Flags:
    """Say where any flag along an axis is set."""
    return np.asarray(flags.any(axis=axis))


def first_by(group: Ints, *keys: NDArray) -> Ints:
    """Give the place of each group's first member, ranking by the keys in turn."""
    order = np.lexsort((*reversed(keys), group))
    ordered, first = group[order], np.ones(len(order), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return order[first]


@compiled
def _tidy(volume_mw: Floats, tolerance_mw: float, tidied: Floats) -> None:
    for row in range(len(volume_mw)):
        whole = np.rint(volume_mw[row] * KW_PER_MW) / KW_PER_MW
        tidied[row] = (whole if abs(volume_mw[row] - whole) <= tolerance_mw else volume_mw[row]) + 0.0


@compiled
def _add(before: float, value: float) -> tuple[float, float]:
    """Give a sum and its rounding error (Knuth's two-sum)."""
    after = before + value
    added = after - before
    return after, (before - (after - added)) + (value - added)


@compiled
def _sum_by(group: Ints, values: Floats, sums: Floats, errors: Floats) -> bool:
    for row in range(len(values)):
        place = np.uint64(group[row])
        if place >= len(sums):
            return False
        sums[place], error = _add(sums[place], values[row])
        errors[place] += error
    for member in range(len(sums)):
        sums[member] += errors[member]
    return True


@compiled
def _total(values: Floats) -> float:
    result, errors = 0.0, 0.0
    for value in values:
        result, error = _add(result, value)
        errors += error
    return result + errors


def count_within(counts: Ints) -> Ints:
    """Number the entries of runs of these lengths, each run from 0."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
