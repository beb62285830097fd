"""The order book that the auction sees, and its zonal curves (rules, section 3)."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import KW_PER_MW, Flags, Floats, Ints
from market_core.book.blocks import Blocks
from market_core.book.price_limits import PriceLimits
from market_core.kernel.clearing import Auction
from market_core.network.network import Network
from market_core.network.zones import ZoneMap
from market_core.order_curves import OrderCurves, Pieces
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode

SIDES = ("buy", "sell")


@dataclass(frozen=True)
class Book:
    """A day's orders after conversion, markup, limits and reserves, with the network that they clear on."""

    day: date | None  # if the orders name it
    network: Network
    period_minutes: int
    limits: PriceLimits
    export_mw: Floats  # by (period, zone)
    blocks: Blocks
    withdrawn: Flags  # by multi-period order
    above_cap: Pieces  # the sell volume that the cap withdrew
    warnings: tuple[str, ...]
    # The rest is by order.
    order_id: pa.Array
    zone: pa.Array
    unit: pa.Array
    side: pa.Array
    cell: Ints
    is_sell: Flags
    is_taker: Flags
    order_curves: OrderCurves
    block: Ints
    min_volume_mw: Floats
    withheld_mw: Floats
    withheld_price_end: Floats

    @property
    def zone_map(self) -> ZoneMap:
        """The day's periods, zones and borders."""
        return self.network.zone_map

    @property
    def hours(self) -> float:
        """Length of a period."""
        return self.period_minutes / 60

    @cached_property
    def floor(self) -> Floats:
        """Each period's lowest floor. Prices are found within the widest limits."""
        return self.limits.floor.min(axis=1, initial=np.inf)

    @cached_property
    def cap(self) -> Floats:
        """Each period's highest cap."""
        return self.limits.cap.max(axis=1, initial=-np.inf)

    def clip(self, prices: Floats) -> Floats:
        """Bring prices by (period, zone) within their period's widest limits."""
        return np.clip(prices, self.floor[:, None], self.cap[:, None])

    def clip_to_zones(self, prices: Floats) -> Floats:
        """Bring prices by (period, zone) within their own zone's limits."""
        return np.clip(prices, self.limits.floor, self.limits.cap)

    @cached_property
    def has_own_limits(self) -> Flags:
        """Whether each (period, zone) has tighter limits than the widest."""
        return (self.limits.floor > self.floor[:, None]) | (self.limits.cap < self.cap[:, None])

    @cached_property
    def sign(self) -> Floats:
        """1 for a sell and -1 for a buy."""
        return self.is_sell * 2.0 - 1.0

    @cached_property
    def block_rows(self) -> Ints:
        """The rows of multi-period orders."""
        return np.flatnonzero(self.block >= 0 if len(self.blocks) else [])

    @cached_property
    def hourly_mw(self) -> Floats:
        """The volume of hourly orders, and 0 for rows of multi-period orders."""
        return (
            np.where(self.block < 0, self.order_curves.volume_mw, 0.0)
            if len(self.blocks)
            else self.order_curves.volume_mw
        )

    @cached_property
    def hourly(self) -> Auction:
        """The auction of the hourly orders."""
        return self.auction_of(self.hourly_mw)

    def auction_of(self, volume_mw: Floats, *, takers_first: bool = True) -> Auction:
        """Put each order's first megawatts up for auction.

        Only the order of prices decides volumes, so price takers go first by standing just beyond their limit.
        """
        pieces = self.order_curves.pieces(to_mw=None if volume_mw is self.order_curves.volume_mw else volume_mw)
        rows = slice(None) if len(pieces.row) == len(self.cell) else pieces.row
        if takers_first and self.is_taker.any():
            takers = np.flatnonzero(self.is_taker)
            # Another zone's orders may name any price beyond a zone's own limit, so there the step is minute.
            least_step = 4 * np.spacing(np.maximum(np.abs(pieces.price[takers]), 1.0))
            step = np.where(self.has_own_limits.ravel()[self.cell[takers]], least_step, 1.0)
            pieces = pieces.shifted(takers, np.where(self.is_sell[takers], -step, step))
        return Auction(pieces, self.cell[rows], self.is_sell[rows], self.zone_map.cell_count)


def zonal_curves(book: Book) -> pd.DataFrame:
    """Give each zone's hourly supply, demand and net export at every break price.

    Args:
        book: The result of `build_book`.
    """
    curves = (book.auction_of(book.hourly_mw, takers_first=False) if book.is_taker.any() else book.hourly).curves
    period, zone = np.divmod(
        np.repeat(np.arange(book.zone_map.cell_count), np.diff(curves.start)), len(book.zone_map.zones) or 1
    )
    return build_frame(
        period=book.zone_map.periods[period],
        zone=decode(book.zone_map.zone_names, zone),
        price=curves.price.copy(),
        supply_mw=curves.sell_upto_kw / KW_PER_MW,
        demand_mw=curves.buy_from_kw / KW_PER_MW,
        net_export_mw=(curves.sell_upto_kw - curves.buy_from_kw) / KW_PER_MW,
    )
