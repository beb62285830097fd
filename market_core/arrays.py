"""Names for the kinds of array that the mathematics passes around, and the precision of volumes."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

KW_PER_MW = 1000.0
# Shares of a tie are not rounded, so volumes closer than this count as equal.
TOLERANCE_MW = 1e-7


def round_mw(volume_mw: Floats) -> Floats:
    """Round input volumes to 0.001 MW."""
    return np.rint(volume_mw * KW_PER_MW) / KW_PER_MW
