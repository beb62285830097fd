"""Weighted sums of line flows. A period needs dozens, so they are plain arrays: SciPy's matrices are slow to make."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Floats, Ints, sum_by


@dataclass(frozen=True)
class Weights:
    """There are `count` sums. Sum `row[i]` has the term `value[i]` x the flow of `line[i]`."""

    count: int
    row: Ints
    line: Ints
    value: Floats

    def __matmul__(self, flow_mw: Floats) -> Floats:
        return sum_by(self.row, self.value * flow_mw[self.line], self.count)

    def combined(self, factors: Floats) -> "Weights":
        """Give one sum: that of all these, each times a factor."""
        return Weights(1, np.zeros(len(self.row), dtype=np.int64), self.line, self.value * factors[self.row])

    def of_lines(self, lines: Ints) -> Floats:
        """Give the weights of a few lines, in rising order, by line and sum."""
        weights, among = np.zeros((len(lines), self.count)), np.isin(self.line, lines)
        np.add.at(weights, (np.searchsorted(lines, self.line[among]), self.row[among]), self.value[among])
        return weights
