"""The explicit auction of border capacity (rules, section 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, any_along, max_by, round_mw, sum_by, tidy_mw
from market_core.input_checks import check_tables
from market_core.kernel.clearing import Auction, Borders, take_cheapest
from market_core.network.zones import DIRECTION, build_zone_map
from market_core.order_curves import Pieces
from market_core.tables.frames import build_frame
from market_core.tables.ids import read_ids
from market_core.tables.rows import InputRows, read_hours, read_settings
from schemas.rules.capacity_auction import CapacityAuctionRules


@dataclass(frozen=True)
class CapacityResult:
    """The frames are the views `capacity_awards` and `capacity_prices`."""

    awards: pd.DataFrame
    prices: pd.DataFrame
    warnings: tuple[str, ...] = ()


def auction_capacity(
    bids: pd.DataFrame,
    capacities: pd.DataFrame | None = None,
    *,
    capacity_offers: pd.DataFrame | None = None,
    contracts: pd.DataFrame | None = None,
    period_minutes: int = 60,
    **settings: Any,
) -> CapacityResult:
    """Auction one day's border capacity.

    Args:
        bids: The table `capacity_bids`.
        capacities: The table `capacities`.
        capacity_offers: The cost of transit. A direction with none offers its capacity at price 0.
        contracts: The table `contracts`, which use up the border first.
        period_minutes: The length of a period.
        **settings: `pricing`, `netting` and `reserve_price`, as under `[capacity_auction]`.

    Here 30 MW of counterflow lets 130 MW through a 100 MW border:

    >>> bids = pd.DataFrame(
    ...     [(1, "x", "A", "B", 9, 80), (1, "y", "A", "B", 7, 60), (1, "back", "B", "A", 2, 30)],
    ...     columns=["period", "bid_id", "from_zone", "to_zone", "price", "volume_mw"],
    ... )
    >>> capacities = pd.DataFrame({"from_zone": ["A"], "to_zone": ["B"], "capacity_mw": [100]})
    >>> auction_capacity(bids, capacities).awards[["bid_id", "awarded_mw", "payment"]]
      bid_id  awarded_mw  payment
    0      x        80.0    560.0
    1      y        50.0    350.0
    2   back        30.0     60.0
    """
    rules = read_settings(CapacityAuctionRules, settings, ("pricing", "netting", "reserve_price"))
    hours, rows = read_hours(period_minutes), InputRows("capacity_bids", bids)
    period, price, volume_mw = rows.periods(), rows.numbers("price"), rows.volumes("volume_mw")
    day, periods = rows.only_day(), np.unique(period)
    if not len(rows):
        capacities = capacity_offers = contracts = None
    offers = InputRows("capacity_offers", capacity_offers).on(day).standing(periods, *DIRECTION, "price")
    limits, contracted = InputRows("capacities", capacities).on(day), InputRows("contracts", contracts).on(day)
    check_tables(rows, offers, limits.standing(periods, *DIRECTION), contracted)
    zone_map = build_zone_map(periods, (), limits, contracted, None, rows, offers)
    direction, count = zone_map.directions(rows), zone_map.capacity_mw.size

    eligible_mw = volume_mw * (price >= rules.reserve_price)
    requested_mw = zone_map.by_direction(rows, eligible_mw)
    netted_mw = requested_mw.min(axis=2, keepdims=True).repeat(2, axis=2) * rules.netting
    transit = _transit_curve(offers, zone_map.directions(offers), np.maximum(zone_map.capacity_mw.ravel(), 0))
    # Netted volume is an import that the best bids take at any price; the rest meets the cost of transit.
    pieces = Pieces.joined(Pieces(direction, price, price, eligible_mw), transit)
    auction = Auction(pieces, pieces.row, np.arange(len(pieces.row)) >= len(rows), count)
    awarded_mw = auction.clear(Borders.unconnected(count, 1), -netted_mw).accepted_mw[: len(rows)]

    cheapest_won = -max_by(direction[awarded_mw > 0], -price[awarded_mw > 0], count).reshape(netted_mw.shape)
    won_mw = tidy_mw(sum_by(direction, awarded_mw, count)).reshape(netted_mw.shape)
    paid = _price(rules, cheapest_won, all_fit=won_mw >= requested_mw - TOLERANCE_MW)
    awards = build_frame(
        period=period.copy(),
        bid_id=read_ids(rows, "bid_id", period),
        from_zone=rows.text("from_zone"),
        to_zone=rows.text("to_zone"),
        participant=rows.text("participant", required=False),
        price=price.copy(),
        volume_mw=volume_mw,
        awarded_mw=awarded_mw,
        payment=np.nan_to_num(paid.ravel())[direction] * awarded_mw * hours + 0.0,
    )
    has_bids = any_along(np.bincount(direction, minlength=count).reshape(paid.shape) > 0, 2)[..., None]
    prices = zone_map.border_frame(
        has_bids,
        requested_mw=requested_mw,
        netted_mw=netted_mw,
        awarded_mw=won_mw,
        capacity_mw=zone_map.capacity_mw,
        price=paid,
    )
    return CapacityResult(awards, prices)


def _price(rules: CapacityAuctionRules, cheapest_won: Floats, all_fit: Flags) -> Floats:
    """Price each (period, border, direction). `cheapest_won` is infinite where nothing is sold, which has no price."""
    if rules.pricing == "single":
        price = cheapest_won.min(axis=2, keepdims=True)
    elif rules.pricing == "marginal":
        price = np.where(all_fit, rules.reserve_price, cheapest_won)
    else:
        price = cheapest_won
    return np.where(np.isfinite(cheapest_won), price, np.nan) + 0.0


def _transit_curve(offers: InputRows, direction: Ints, capacity_mw: Floats) -> Pieces:
    """Give each direction's cheapest offers up to its capacity or, with no offers, all its capacity at price 0."""
    cost = offers.numbers("price")
    offered = Pieces(direction, cost, cost, offers.volumes("volume_mw"))
    within = Pieces(direction, cost, cost, round_mw(take_cheapest(offered, direction, capacity_mw)))
    free = np.setdiff1d(np.arange(len(capacity_mw)), direction[offered.volume_mw > 0])
    return Pieces.joined(within, Pieces(free, np.zeros(len(free)), np.zeros(len(free)), capacity_mw[free]))
