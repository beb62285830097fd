"""The money of a balancing stage: one function for each payment rule (rules, sections 7 and 8).

Each rule is given the offers taken, as `offers.taken_part` cuts them, and gives a rate per MWh for each.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, max_by, sum_by, tidy_mw
from market_core.balancing.offers import goes_up, is_submitted
from market_core.balancing.regulation import Regulation
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text


def own_price(taken: pd.DataFrame) -> Floats:
    """Give each offer's own price: for a linear order, the mean over the volume taken."""
    return (taken["price"].to_numpy() + taken["price_end"].to_numpy()) / 2


def compensation_rate(taken: pd.DataFrame, share: float) -> Floats:
    """Unloading earns K x max(price, 0), megawatt by megawatt."""
    first, last = taken["price"].to_numpy(), taken["price_end"].to_numpy()
    crosses_zero = (first > 0) & (last < 0)
    share_above_zero = np.divide(first, first - last, out=np.ones(len(taken)), where=crosses_zero)
    return share * share_above_zero * (np.maximum(first, 0) + np.maximum(last, 0)) / 2


def refund_rate(taken: pd.DataFrame) -> Floats:
    """Going down, a seller pays back what it got for the volume, and a load pays its own price for taking more."""
    dam_price = taken["dam_price"].to_numpy()
    return np.where(np.isnan(dam_price), own_price(taken), dam_price)


@dataclass(frozen=True)
class Account:
    """The offers that a stage took, and what is paid for them."""

    taken: pd.DataFrame
    regulation: Regulation
    hours: float
    compensation_share: float
    marginal: bool = False  # an auction pays the price of its last offer, and not each its own

    @cached_property
    def is_up(self) -> Flags:
        """Whether each offer went up."""
        return goes_up(self.taken)

    @cached_property
    def submitted(self) -> Flags:
        """Whether each offer was submitted."""
        return is_submitted(self.taken)

    @cached_property
    def auction(self) -> Ints:
        """Each offer's auction."""
        return self.regulation.auction[self.taken["cell"].to_numpy()]

    def last_price(self, *, up: bool) -> Floats:
        """Give each auction's dearest up offer taken, or its cheapest down offer; blank where it took none."""
        sign, chosen = 1 if up else -1, self.is_up == up
        price_end = self.taken["price_end"].to_numpy()[chosen]
        last = sign * max_by(self.auction[chosen], sign * price_end, self.regulation.auction_count)
        return np.where(np.isfinite(last), last, np.nan) + 0.0

    def accepted_price(self, *, up: bool) -> Floats:
        """Give the price at which each offer of one direction is accepted: its auction's last, or as bid."""
        return self.last_price(up=up)[self.auction] if self.marginal else own_price(self.taken)

    @cached_property
    def up_payment(self) -> Floats:
        """Loading is paid the accepted price."""
        return self._money(self.is_up, self.accepted_price(up=True))

    @cached_property
    def compensation(self) -> Floats:
        """Unloading is compensated, but for a submitted offer, whose price says all."""
        return self._money(~self.is_up & ~self.submitted, compensation_rate(self.taken, self.compensation_share))

    @cached_property
    def refund(self) -> Floats:
        """Unloading is refunded. The provider of a submitted down offer pays the accepted price."""
        return self._money(
            ~self.is_up, np.where(self.submitted, self.accepted_price(up=False), refund_rate(self.taken))
        )

    @cached_property
    def down_cost(self) -> Floats:
        """At a negative price the operator pays for a submitted down offer, and that is part of the gross cost."""
        return np.maximum(-self.refund, 0) * self.submitted + 0.0

    def activations(self, reason: pa.Array, **more: np.ndarray) -> pd.DataFrame:
        """Make the table of activations, given each offer's reason and any further columns."""
        taken = self.taken
        stretches = build_frame(
            period=taken["period"].to_numpy(),
            **{name: as_text(taken[name]) for name in ("order_id", "direction", "zone")},
            regulation_zone=self.regulation.name_of(self.auction),
            **{name: as_text(taken[name]) for name in ("unit", "side")},
            volume_mw=taken["volume_mw"].to_numpy(),
            price=own_price(taken),
            payment=self.up_payment + self.compensation,
            refund=self.refund,
            reason=reason,
            **more,
        )
        return _by_order(stretches, taken["row"].to_numpy(), self.is_up)

    def totals(self, unresolved_mw: Floats, headroom_up_mw: Floats, headroom_down_mw: Floats) -> dict[str, Floats]:
        """Give the columns that both stages' results have for each auction. The arguments are by cell."""
        regulation, volume_mw = self.regulation, self.taken["volume_mw"].to_numpy()
        up_cost, compensation = self.total(self.up_payment), self.total(self.compensation)
        return {
            "up_mw": tidy_mw(self.total(volume_mw * self.is_up)),
            "down_mw": tidy_mw(self.total(volume_mw * ~self.is_up)),
            "unresolved_mw": tidy_mw(regulation.total(unresolved_mw)),
            "up_cost": up_cost,
            "compensation": compensation,
            "cost": up_cost + compensation + self.total(self.down_cost),
            "refund": self.total(self.refund),
            "headroom_up_mw": tidy_mw(regulation.total(headroom_up_mw)),
            "headroom_down_mw": tidy_mw(regulation.total(headroom_down_mw)),
        }

    def added_to(self, earlier: "Account") -> tuple[Floats, Floats]:
        """Give by how much each auction's payments and its refunds exceed those of an earlier account."""
        cost = self.total(self.up_payment + self.compensation) - earlier.total(
            earlier.up_payment + earlier.compensation
        )
        return cost, self.total(self.refund) - earlier.total(earlier.refund)

    def total(self, by_offer: Floats) -> Floats:
        """Sum over the offers of each auction."""
        return sum_by(self.auction, by_offer, self.regulation.auction_count)

    def _money(self, applies: Flags, rate: Floats) -> Floats:
        return np.where(applies, rate, 0.0) * self.taken["volume_mw"].to_numpy() * self.hours + 0.0


def _by_order(stretches: pd.DataFrame, row: Ints, is_up: Flags) -> pd.DataFrame:
    """Sort activations as their orders are, and join the two stretches of a linear order that a price limit bent."""
    place = np.lexsort((is_up, row))
    if (np.diff(place) < 0).any():
        stretches = stretches.take(place).reset_index(drop=True)
    repeats = (np.diff(row[place]) == 0) & (row[place][1:] >= 0) & (is_up[place][1:] == is_up[place][:-1])
    if not repeats.any():
        return stretches
    order = np.append(0, np.cumsum(~repeats))
    value = stretches["price"] * stretches["volume_mw"]
    sums = stretches[["volume_mw", "payment", "refund"]].assign(value=value).groupby(order).sum()
    joined = stretches[np.append(True, ~repeats)].reset_index(drop=True)
    return joined.assign(
        volume_mw=tidy_mw(sums["volume_mw"].to_numpy()),
        price=joined["price"].where(np.bincount(order) == 1, sums["value"] / sums["volume_mw"]),
        payment=sums["payment"],
        refund=sums["refund"],
    )
