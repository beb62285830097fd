"""What may move in one period, as the grid's programme takes it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from market_core.arrays import Floats, Ints

NO_NODE = -1


def _no_numbers() -> Ints:
    return np.zeros(0, dtype=np.int64)


def _no_values() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class GridOffers:
    """Divisible volume that can move one way. Its cost per MW rises from `cost` by `slope` with each MW taken."""

    node: Ints = field(default_factory=_no_numbers)  # `NO_NODE` moves as its zone's spread
    zone: Ints = field(default_factory=_no_numbers)
    sign: Floats = field(default_factory=_no_values)  # 1 up, -1 down
    volume_mw: Floats = field(default_factory=_no_values)
    cost: Floats = field(default_factory=_no_values)
    slope: Floats = field(default_factory=_no_values)

    def __getitem__(self, rows: Ints) -> "GridOffers":
        return GridOffers(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Transfers:
    """Borders that no line crosses, over which zones of one regulation zone may share their needs and offers."""

    start: Ints = field(default_factory=_no_numbers)
    end: Ints = field(default_factory=_no_numbers)
    least_mw: Floats = field(default_factory=_no_values)
    most_mw: Floats = field(default_factory=_no_values)


@dataclass(frozen=True)
class Choices:
    """The offers of a period, and the zones in which they lie."""

    spread: sparse.csc_array  # by node and zone: the share of the zone's load; none for a zone outside the grid
    regulation_zone: Ints  # by zone
    need_mw: Floats  # by zone
    offers: GridOffers = field(default_factory=GridOffers)
    transfers: Transfers = field(default_factory=Transfers)
