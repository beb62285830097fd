"""The kinds of array that the mathematics passes around, and the precision of volumes."""

import numpy as np
from numpy.typing import NDArray

from market_core.compiled import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = Floats | Ints | Flags

KW_PER_MW = 1000.0
# Shares of a tie are not rounded, so volumes closer than this count as equal.
TOLERANCE_MW = 1e-7
TOLERANCE_PRICE = 1e-7
_GRAINS_PER_KW = 2.0**22


def round_mw(volume_mw: Floats) -> Floats:
    """Round input volumes to 0.001 MW."""
    return np.rint(volume_mw * KW_PER_MW) / KW_PER_MW


def to_kw(volume_mw: Floats) -> Floats:
    """Convert to kilowatts on a fine binary grid. Input volumes become whole numbers, and sums are exact in any order."""
    return np.rint(volume_mw * (KW_PER_MW * _GRAINS_PER_KW)) / _GRAINS_PER_KW


def tidy_mw(volume_mw: Floats, tolerance_mw: float = 1e-9) -> Floats:
    """Clear the rounding noise from volumes that are whole kilowatts, so that 0.1 + 0.2 reads 0.3."""
    whole = round_mw(volume_mw)
    return np.where(np.abs(volume_mw - whole) <= tolerance_mw, whole, volume_mw) + 0.0


def sum_by(group: Ints, values: Numbers, count: int) -> Floats:
    """Sum by group in twice the working precision, so that the order of rows leaves no trace."""
    return _sum_by(owned(group, np.int64), owned(values, np.float64), count)


def total(values: Floats) -> float:
    """Sum as `sum_by` does."""
    return float(sum_by(np.zeros(values.size, dtype=np.int64), values.ravel(), 1)[0])


def max_by(group: Ints, values: Floats, count: int) -> Floats:
    """Give each group's greatest value, or minus infinity."""
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, group, values)
    return greatest


def first_by(group: Ints, *keys: NDArray) -> Ints:
    """Give the place of each group's first member, ranking by the keys in turn."""
    order = np.lexsort((*reversed(keys), group))
    return order[np.diff(group[order], prepend=group[order[:1]] - 1) != 0]


def owned(values: NDArray, dtype: type) -> NDArray:
    """Give a plain writable array. Numba would compile again for every other layout."""
    return np.require(values, dtype, "CW")


@compiled
def _sum_by(group: Ints, values: Floats, count: int) -> Floats:
    sums, errors = np.zeros(count), np.zeros(count)
    for row in range(len(values)):
        if not 0 <= group[row] < count:
            raise IndexError("a row belongs to no group")
        before, value = sums[group[row]], values[row]
        after = before + value
        added = after - before
        errors[group[row]] += (before - (after - added)) + (value - added)
        sums[group[row]] = after
    for place in range(count):
        sums[place] += errors[place]
    return sums
