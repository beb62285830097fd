"""The network as variables and named constraints. Programmes, price conditions and messages all derive from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints
from market_core.solvers.programme import Programme


class Terms(NamedTuple):
    """The terms of some sums: `coefficient x variable` is added to sum number `row`."""

    row: Ints
    variable: Ints
    coefficient: Floats

    @staticmethod
    def none() -> "Terms":
        """Give no terms."""
        return Terms(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))

    def plus(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike) -> "Terms":
        """Give these terms and some more. The arguments broadcast."""
        row, variable, coefficient = (array.ravel() for array in np.broadcast_arrays(rows, variables, coefficients))
        kept = coefficient != 0
        return Terms(*(np.append(old, new[kept]) for old, new in zip(self, (row, variable, coefficient), strict=True)))

    def where(self, kept: Flags) -> "Terms":
        """Keep some of the terms."""
        return Terms(self.row[kept], self.variable[kept], self.coefficient[kept])

    def totals(self, values: Floats, row_count: int) -> Floats:
        """Give each sum at these values of the variables."""
        return np.bincount(self.row, self.coefficient * values[self.variable], row_count).astype(np.float64)


class Families:
    """Variables, or constraints: the bounds and period of each, and their numbers by the name of their family."""

    def __init__(self) -> None:
        self.low, self.high, self.period = np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64)
        self.named: dict[str, Ints] = {}

    def __len__(self) -> int:
        return len(self.low)

    def add(self, name: str, period: ArrayLike, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add a family, and give its numbers in the shape that the arguments broadcast to."""
        period, low, high = np.broadcast_arrays(period, low, high)
        self.named[name] = np.arange(len(self), len(self) + period.size).reshape(period.shape)
        self.low, self.high = np.append(self.low, low), np.append(self.high, high)
        self.period = np.append(self.period, period)
        return self.named[name]


@dataclass(frozen=True)
class Preference:
    """Among equal optima, take the least sum of some variables, or of their squares."""

    variables: Ints
    squared: bool


class NetworkModel:
    """What the network adds to a programme. Its variables cost nothing, and meet the orders only as zones' exports.

    A `period` here is a place in the day's list of periods, and a cell is a zone in a period.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.variables, self.constraints = Families(), Families()
        self.terms = Terms.none()  # by constraint
        self.exports = Terms.none()  # by cell
        self.is_limit = np.zeros(0, dtype=bool)  # by constraint; the others are equations
        self.is_lazy = np.zeros(0, dtype=bool)
        self.exclusive = np.zeros((0, 2), dtype=np.int64)
        self.tied = np.zeros(0, dtype=np.int64)
        self.preferences: list[Preference] = []
        self._describers: dict[str, Callable[[int], str]] = {}

    def add_variables(self, name: str, period: ArrayLike, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add a family of variables, and give their numbers."""
        return self.variables.add(name, period, low, high)

    def add_equations(self, name: str, period: ArrayLike) -> Ints:
        """Add a family of constraints `sum of terms = 0`, and give their numbers. `put` adds the terms."""
        return self._add_constraints(name, period, 0.0, 0.0, is_limit=False, is_lazy=False)

    def add_limits(
        self,
        name: str,
        period: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        describe: Callable[[int], str],
        *,
        lazy: bool = False,
    ) -> Ints:
        """Add a family of constraints `low <= sum of terms <= high`, and give their numbers.

        Args:
            name: What they are, as the docstring of their `Limit` calls them.
            period: The period of each.
            low: Their lower bounds, or `-np.inf`.
            high: Their upper bounds, or `np.inf`.
            describe: Names a member for a message, given its place in the family.
            lazy: They are many and few bind, so a programme may leave each out until it is broken.
        """
        self._describers[name] = describe
        return self._add_constraints(name, period, low, high, is_limit=True, is_lazy=lazy)

    def put(self, constraints: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add the terms `coefficient x variable` to constraints."""
        self.terms = self.terms.plus(constraints, variables, coefficients)

    def export(self, period: ArrayLike, zone: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add `coefficient x variable` to what zones must sell beyond what they buy."""
        self.exports = self.exports.plus(np.add(np.multiply(period, self.shape[1]), zone), variables, coefficients)

    def never_together(self, pairs: Ints) -> None:
        """Allow at most one variable of each pair to be above 0. `add_to` leaves this out, so it is a relaxation."""
        self.exclusive = np.concatenate([self.exclusive, pairs])

    def tie_periods(self, variables: Ints) -> None:
        """Say that a limit ties these variables to other periods. They then play no part in a period's price ranges."""
        self.tied = np.union1d(self.tied, variables)

    def prefer_least(self, variables: Ints, *, squared: bool) -> None:
        """Settle ties that earlier preferences leave, by the least sum of these variables or of their squares."""
        self.preferences.append(Preference(variables.ravel(), squared))

    def add_to(self, programme: Programme, balance: Ints | None, included: Flags | None = None) -> Ints:
        """Add the network to a programme, and give the numbers that its variables have there.

        Args:
            programme: The programme.
            balance: Each cell's constraint `sold - bought = fixed export`, which gains the network's exports.
            included: The constraints to add; by default, all.
        """
        low, high = self.variables.low, self.variables.high
        families = self.variables.named.items()
        placed = np.concatenate([programme.add_variables(name, low[own], high[own]).ravel() for name, own in families])
        if balance is not None:
            programme.put(balance.ravel()[self.exports.row], placed[self.exports.variable], -self.exports.coefficient)
        self.add_constraints_to(programme, placed, np.ones_like(self.is_lazy) if included is None else included)
        return placed

    def add_constraints_to(self, programme: Programme, placed: Ints, chosen: Flags) -> Ints:
        """Add the chosen constraints to a programme that has the variables. Gives each one's number there, or -1."""
        rows = np.full(len(chosen), -1)
        for name, members in self.constraints.named.items():
            if len(own := members[chosen[members]]):
                rows[own] = programme.add_constraints(name, self.constraints.low[own], self.constraints.high[own])
        terms = self.terms.where(chosen[self.terms.row])
        programme.put(rows[terms.row], placed[terms.variable], terms.coefficient)
        return rows

    def levels(self, values: Floats) -> Floats:
        """Give the sum of each constraint's terms."""
        return self.terms.totals(values, len(self.constraints))

    def excess_mw(self, values: Floats) -> Floats:
        """Give how far each constraint is broken; negative where it has room."""
        levels = self.levels(values)
        return np.maximum(self.constraints.low - levels, levels - self.constraints.high)

    def allows(self, values: Floats) -> bool:
        """Say whether these values keep every constraint."""
        return bool(self.excess_mw(values).max(initial=0) <= TOLERANCE_MW)

    def export_mw(self, values: Floats) -> Floats:
        """Give what each (period, zone) sends into the network."""
        return self.exports.totals(values, self.shape[0] * self.shape[1]).reshape(self.shape)

    def describe(self, constraint: int) -> str:
        """Name a limit for a message."""
        name = next(name for name, members in self.constraints.named.items() if constraint in members)
        return self._describers[name](constraint - int(self.constraints.named[name].min()))

    def _add_constraints(
        self, name: str, period: ArrayLike, low: ArrayLike, high: ArrayLike, *, is_limit: bool, is_lazy: bool
    ) -> Ints:
        numbers = self.constraints.add(name, period, low, high)
        self.is_limit = np.append(self.is_limit, np.full(numbers.size, is_limit))
        self.is_lazy = np.append(self.is_lazy, np.full(numbers.size, is_lazy))
        return numbers
