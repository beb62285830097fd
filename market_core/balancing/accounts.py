"""The money of a balancing stage, by order and by regulation zone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, max_by, sum_by, tidy_mw
from market_core.balancing.offers import Offers
from market_core.book.order_book import SIDES
from market_core.network.zones import Grid, ZoneGroups
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode
from market_core.tables.rows import Rows


@dataclass(frozen=True)
class Regulation:
    """The regulation zones. An area is one of them in one period."""

    grid: Grid
    names: list[str]
    of_zone: Ints
    warnings: list[str]

    @staticmethod
    def of(grid: Grid, groups: ZoneGroups) -> "Regulation":
        """Make each zone a regulation zone, but for those that are merged."""
        return Regulation(grid, *grid.grouped(groups, "balancing.merge_zones"))

    @property
    def area_count(self) -> int:
        """The number of areas."""
        return len(self.grid.periods) * len(self.names)

    @cached_property
    def area(self) -> Ints:
        """Each cell's area."""
        return (np.arange(len(self.grid.periods))[:, None] * len(self.names) + self.of_zone).ravel()

    def total(self, by_cell: Floats) -> Floats:
        """Sum over each area's cells."""
        return sum_by(self.area, by_cell.ravel(), self.area_count)

    def any(self, by_cell: Flags) -> Flags:
        """Flag every cell of the areas that have a flagged one."""
        return (sum_by(self.area, by_cell.ravel(), self.area_count) > 0)[self.area]

    def name_of(self, area: Ints) -> pa.Array:
        """Name the regulation zone of each area."""
        return decode(self.names, area % max(len(self.names), 1))


@dataclass(frozen=True)
class Account:
    """The net change of every row that moved in a stage."""

    before_mw: Floats
    after: Offers
    regulation: Regulation
    units: Rows
    compensation: float
    marginal: bool = False  # pay all loading in an area the price of its dearest

    @cached_property
    def rows(self) -> Ints:
        """The rows that moved."""
        return np.flatnonzero(self.after.rise_mw(self.before_mw))

    @cached_property
    def is_up(self) -> Flags:
        """Whether each went up."""
        return (self.after.level_mw[self.rows] > self.before_mw[self.rows]) == self.after.day.is_sell[self.rows]

    @cached_property
    def volume_mw(self) -> Floats:
        """How far each moved."""
        return tidy_mw(np.abs(self.after.level_mw[self.rows] - self.before_mw[self.rows]))

    @cached_property
    def area(self) -> Ints:
        """The area of each."""
        return self.regulation.area[self.after.day.cell[self.rows]]

    def last_price(self, *, up: bool) -> Floats:
        """Give the price of each area's last offer taken in one direction; infinite where there is none."""
        sign, chosen = 1 if up else -1, self.is_up == up
        price = self.after.day.lines[self.rows].price_at(self.after.level_mw[self.rows])
        return sign * max_by(self.area[chosen], sign * price[chosen], self.regulation.area_count)

    @cached_property
    def money(self) -> tuple[Floats, Floats, Floats]:
        """Each move's own mean price, its payment and its refund."""
        day, rows, volume_mw, hours = self.after.day, self.rows, self.volume_mw, self.after.day.dam.period_hours
        lines = day.lines[rows]
        start_mw, end_mw = np.sort([self.before_mw[rows], self.after.level_mw[rows]], axis=0)
        price, positive = lines.price.copy(), np.maximum(lines.price, 0) * volume_mw
        if len(sloped := lines.sloped):
            price[sloped] = (lines.area(end_mw) - lines.area(start_mw))[sloped] / (end_mw - start_mw)[sloped]
            zero_mw = np.clip(lines.volume_at(0.0), start_mw, end_mw)
            above_zero = np.where(
                day.is_sell[rows], lines.area(end_mw) - lines.area(zero_mw), lines.area(zero_mw) - lines.area(start_mw)
            )
            positive[sloped] = np.maximum(above_zero, 0)[sloped]
        up_price = np.where(self.is_up & self.marginal, self.last_price(up=True)[self.area], price)
        payment = np.where(self.is_up, up_price * volume_mw, self.compensation * positive)
        # A seller pays back what it got for the volume. A load that takes more pays its own price for it.
        regulated = day.of_units(self.units, self.units.flags("regulated", default=False))[rows]
        own_price = (regulated & (day.numbers("price_taker")[rows] == 0)) | day.is_position[rows] | ~day.is_sell[rows]
        paid = np.where(own_price, price, day.by_cell(day.dam.prices, "price")[day.cell[rows]])
        return price, payment * hours + 0.0, paid * volume_mw * ~self.is_up * hours + 0.0

    def activations(self, reason: pa.Array) -> pd.DataFrame:
        """Make the table of activations."""
        day, rows = self.after.day, self.rows
        price, payment, refund = self.money
        return build_frame(
            period=day.period[rows],
            order_id=day.order_id.take(rows),
            direction=decode(("down", "up"), self.is_up.astype(np.int64)),
            zone=day.zone.take(rows),
            regulation_zone=self.regulation.name_of(self.area),
            unit=day.unit.take(rows),
            side=decode(SIDES, day.is_sell[rows].astype(np.int64)),
            volume_mw=self.volume_mw,
            price=price,
            payment=payment,
            refund=refund,
            reason=reason,
        )

    def results(self, unresolved_mw: Floats, **more: Floats) -> pd.DataFrame:
        """Make the table of regulation zones. `unresolved_mw` is by cell, and further columns are by area."""
        regulation, offers = self.regulation, self.after
        _, payment, refund = self.money

        def by_area(values: Floats) -> Floats:
            return sum_by(self.area, values, regulation.area_count)

        up_cost, compensation = by_area(payment * self.is_up), by_area(payment * ~self.is_up)
        return build_frame(
            period=regulation.grid.periods.repeat(len(regulation.names)),
            regulation_zone=regulation.name_of(np.arange(regulation.area_count)),
            up_mw=tidy_mw(by_area(self.volume_mw * self.is_up)),
            down_mw=tidy_mw(by_area(self.volume_mw * ~self.is_up)),
            unresolved_mw=tidy_mw(regulation.total(unresolved_mw)),
            up_cost=up_cost,
            compensation=compensation,
            cost=up_cost + compensation,
            refund=by_area(refund),
            headroom_up_mw=tidy_mw(regulation.total(offers.by_cell(offers.up_mw))),
            headroom_down_mw=tidy_mw(regulation.total(offers.by_cell(offers.down_mw))),
            **more,
        )
