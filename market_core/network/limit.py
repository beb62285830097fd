"""What a kind of network limit must say: how it is read, what it adds to the model, and what it reports."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Floats, Ints
from market_core.network.model import NetworkModel
from market_core.network.zones import ZoneMap
from market_core.tables.rows import InputRows

FLOW = "flow"  # the model's first variables: the net flow of each (period, border)


@dataclass(frozen=True)
class NetworkInput:
    """What a limit is read from. `tables` have their periods spelled out, and have passed their models' rules."""

    zone_map: ZoneMap
    tables: Mapping[str, InputRows]
    export_mw: Floats  # fixed, by (period, zone)
    warnings: list[str]

    def has_values(self, table: str, column: str) -> bool:
        """Say whether any cell of a column of numbers is filled."""
        return self.tables[table].has(column) and not np.isnan(self.tables[table].raw_numbers(column)).all()


@dataclass(frozen=True)
class NetworkSolution:
    """The network in a cleared day."""

    model: NetworkModel
    values: Floats
    shadow_prices: Floats  # by constraint: the welfare that one more unit of it would add; negative at a lower bound
    price: Floats  # coupled, by (period, zone)
    hours: float

    def value(self, name: str) -> Floats:
        """Give the values of a family of variables."""
        return self.values[self.model.variables.named[name]]

    def shadow_price(self, name: str) -> Floats:
        """Give the shadow prices of a family of constraints."""
        return self.shadow_prices[self.model.constraints.named[name]]


@dataclass(frozen=True)
class Report:
    """What a limit adds to the results."""

    by_border: Mapping[str, np.ndarray] = field(default_factory=dict)  # of `dam_flows`, by (period, border, direction)
    by_zone: Mapping[str, np.ndarray] = field(default_factory=dict)  # of `dam_net_positions`, by (period, zone)
    zones: Flags | bool = False  # which of those get a row
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # of its own, by their name in `DayAheadResult`


class Limit(ABC):
    """One kind of limit on exchanges, beside the capacities of borders.

    It states its variables and constraints once, in `define`. Its price conditions are their dual, and the kernel
    clears the day if it adds no variables and the kernel's flows keep its constraints.
    """

    name: ClassVar[str]  # in the plural, for messages
    # Whether all its constraints tie periods together. Then borders alone give a period's price ranges.
    only_ties_periods: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def read(cls, given: NetworkInput) -> Self | None:
        """Read the day's limits of this kind, or give None if there are none."""

    @abstractmethod
    def define(self, model: NetworkModel) -> None:
        """Add its variables and constraints."""

    @abstractmethod
    def report(self, solution: NetworkSolution) -> Report:
        """Give its results."""

    def merged(self, group: Ints, warnings: list[str]) -> Self | None:
        """Give what is left of it once the zones of each `group` are one bidding zone."""
        return self

    def free_exchanges(self, solution: NetworkSolution) -> tuple[Ints, Flags]:
        """List the pairs of zones that it lets trade with no border, and flag by period where nothing stops them."""
        return np.zeros((0, 2), dtype=np.int64), np.zeros((len(solution.price), 0), dtype=bool)
