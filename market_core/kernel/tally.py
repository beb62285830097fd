"""What the accepted volumes of all orders add up to, in single passes over them."""

from typing import NamedTuple

import numpy as np

from market_core.arrays import Flags, Floats, Ints, empty, owned
from market_core.compiled import compiled

BUY, SELL = 0, 1


class Tally(NamedTuple):
    """Figures by (cell, side)."""

    volume_mw: Floats
    value: Floats
    last_price: Floats  # of the dearest accepted sell, and of the cheapest accepted buy; infinite if there is none


def tally(cell: Ints, is_sell: Flags, accepted_mw: Floats, mean: Floats, marginal: Floats, cell_count: int) -> Tally:
    """Total the orders. `mean` and `marginal` are each one's price over, and at the end of, its accepted volume."""
    figures = np.zeros((2 * cell_count, 5))
    figures[:, 4] = -np.inf
    accepted_mw, mean, marginal = (owned(values, np.float64) for values in (accepted_mw, mean, marginal))
    _tally(owned(cell, np.int64), owned(is_sell, np.bool_), accepted_mw, mean, marginal, figures)
    volume_mw, volume_error, value, value_error, last = figures.T.reshape(5, cell_count, 2)
    return Tally(volume_mw + volume_error, value + value_error, last * np.array([-1.0, 1.0]))


def rows_between(cell: Ints, is_sell: Flags, price: Floats, low: Floats, high: Floats) -> Ints:
    """Find the orders whose price lies within bounds, which are by (cell, side)."""
    rows = empty(len(cell) + 1, np.int64)
    low, high = (np.broadcast_to(bound, (len(bound), 2)).flatten() for bound in (low, high))
    return rows[: _find(owned(cell, np.int64), owned(is_sell, np.bool_), owned(price, np.float64), low, high, rows)]


@compiled
def _tally(cell: Ints, is_sell: Flags, accepted_mw: Floats, mean: Floats, marginal: Floats, figures: Floats) -> None:
    for row in range(len(cell)):
        place = np.uint64(2 * cell[row] + is_sell[row])
        _add(figures, place, 0, accepted_mw[row])
        _add(figures, place, 2, accepted_mw[row] * mean[row])
        signed = marginal[row] * (2.0 * is_sell[row] - 1.0)
        figures[place, 4] = max(figures[place, 4], signed if accepted_mw[row] > 0 else -np.inf)


@compiled
def _add(figures: Floats, place: np.uint64, column: int, value: float) -> None:
    """Add, keeping the rounding error in the next column, so that the order of rows leaves no trace."""
    before = figures[place, column]
    after = before + value
    figures[place, column] = after
    figures[place, column + 1] += (before - (after - (after - before))) + (value - (after - before))


@compiled
def _find(cell: Ints, is_sell: Flags, price: Floats, low: Floats, high: Floats, rows: Ints) -> int:
    count = 0
    for row in range(len(cell)):
        place = np.uint64(2 * cell[row] + is_sell[row])
        rows[np.uint64(count)] = row
        count += (low[place] <= price[row]) & (price[row] <= high[place])
    return count
