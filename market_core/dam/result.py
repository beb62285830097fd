"""What the day-ahead auction returns."""

import math
from dataclasses import dataclass
from datetime import date

import pandas as pd


@dataclass(frozen=True)
class DayAheadResult:
    """A cleared day. The frames are the views `dam_prices`, `dam_flows`, `dam_orders`, `dam_blocks` and `dam_summary`.

    `prices` has every zone, and `flows` both directions of every border, for each period that has orders.
    """

    prices: pd.DataFrame
    flows: pd.DataFrame
    orders: pd.DataFrame
    blocks: pd.DataFrame
    summary: pd.DataFrame
    warnings: tuple[str, ...] = ()
    day: date | None = None  # if the orders named it

    @property
    def welfare(self) -> float:
        """Value of accepted buys, less the cost of accepted sells and fixed costs."""
        return float(self.summary["welfare"].iloc[0])

    @property
    def gap(self) -> float:
        """(Proven upper bound - welfare) / |welfare|: 0 at a proven optimum, infinite if welfare is 0 below it."""
        gap = float(self.summary["gap"].iloc[0])
        return math.inf if math.isnan(gap) else gap

    @property
    def period_hours(self) -> float:
        """Length of a period, in hours."""
        return float(self.summary["period_minutes"].iloc[0]) / 60
