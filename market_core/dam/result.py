"""What the day-ahead auction returns."""

import math
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from market_core.tables.frames import empty_frame


@dataclass(frozen=True)
class DayAheadResult:
    """A cleared day. Each frame is the view of its name: `prices` is `dam_prices`, and so on.

    `prices` has every zone, and `flows` both directions of every border, for each period that has orders. The frames
    from `above_cap` on have rows only on days that call for them.
    """

    prices: pd.DataFrame
    flows: pd.DataFrame
    orders: pd.DataFrame
    blocks: pd.DataFrame
    summary: pd.DataFrame
    warnings: tuple[str, ...] = ()
    day: date | None = None  # if the orders named it
    above_cap: pd.DataFrame = field(default_factory=lambda: empty_frame("dam_above_cap"))
    net_positions: pd.DataFrame = field(default_factory=lambda: empty_frame("dam_net_positions"))
    regions: pd.DataFrame = field(default_factory=lambda: empty_frame("dam_regions"))
    elements: pd.DataFrame = field(default_factory=lambda: empty_frame("dam_elements"))
    rights: pd.DataFrame = field(default_factory=lambda: empty_frame("dam_rights"))

    @property
    def welfare(self) -> float:
        """Value of accepted buys, less the cost of accepted sells and fixed costs."""
        return float(self.summary["welfare"].iloc[0])

    @property
    def congestion_rent(self) -> float:
        """What borders, elements, long-term rights and limits on net positions earn."""
        tables = (self.flows, self.elements, self.rights, self.net_positions)
        return math.fsum(rent for table in tables if len(table) for rent in table["congestion_rent"].tolist())

    @property
    def gap(self) -> float:
        """(Proven upper bound - welfare) / |welfare|: 0 at a proven optimum, infinite if welfare is 0 below it."""
        gap = float(self.summary["gap"].iloc[0])
        return math.inf if math.isnan(gap) else gap

    @property
    def period_hours(self) -> float:
        """Length of a period, in hours."""
        return float(self.summary["period_minutes"].iloc[0]) / 60
