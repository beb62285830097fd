"""The decentralised, single and isolated prices. None of them changes a volume."""

import numpy as np

from market_core.arrays import Flags, Floats, sum_by
from market_core.book.order_book import Book
from market_core.dam.dispatch import PROGRAMME_TOLERANCE_MW, Dispatch
from market_core.dam.pricing import choose
from market_core.kernel.clearing import Auction, Borders
from market_core.kernel.tally import SELL, rows_between


def decentralised_prices(cleared: Dispatch, flow_mw: Floats, coupled: Floats, in_region: Flags) -> Floats:
    """Give the dearest accepted sell in each zone or upstream of it. A merged bidding zone counts as one.

    Power takes no one path through a flow-based region, so the price is NaN in such a region and downstream of it.
    """
    network, book, tolerance_mw = cleared.problem.network, cleared.problem.book, cleared.clearing.tolerance_mw
    along, against = (flow_mw > tolerance_mw) | network.ignored, (flow_mw < -tolerance_mw) | network.ignored
    dearest = np.where(in_region, np.inf, cleared.tally.last_price[:, SELL].reshape(coupled.shape))
    upstream = network.borders.spread(dearest, along, against)
    price = np.where(book.has_own_limits, book.clip_to_zones(upstream), upstream)
    return np.select([upstream == np.inf, upstream == -np.inf], [np.nan, coupled], price)


def single_prices(cleared: Dispatch) -> Floats:
    """Give each period's least price in one auction of all accepted volume, within each zone's limits."""
    book, accepted_mw = cleared.problem.book, cleared.accepted_mw
    cheapest_buy, dearest_sell = cleared.tally.last_price.T.reshape(2, *book.zone_map.shape)
    price, cheapest = dearest_sell.max(axis=1, initial=-np.inf), cheapest_buy.min(axis=1, initial=np.inf)
    if (crossed := price > cheapest).any():
        # Only the volume priced between the cheapest buy and the dearest sell can be turned away.
        low, high = (np.repeat(prices, len(book.zone_map.zones))[:, None] for prices in (cheapest, price))
        rows = rows_between(cleared.cell, book.is_sell, cleared.marginal_price, low, high)
        rows = rows[accepted_mw[rows] > 0]
        pieces = book.order_curves[rows].pieces(to_mw=accepted_mw[rows])
        period, is_sell = cleared.cell[rows[pieces.row]] // len(book.zone_map.zones), book.is_sell[rows[pieces.row]]
        export_mw = sum_by(period, np.where(is_sell, pieces.volume_mw, -pieces.volume_mw), len(price))
        auction = Auction(pieces, period, is_sell, len(price))
        clearing = auction.clear(Borders.unconnected(len(price), 1), export_mw, PROGRAMME_TOLERANCE_MW)
        price = np.where(crossed, clearing.own_range[0].ravel(), price)
    return book.clip_to_zones(price[:, None])


def isolated_prices(book: Book, indeterminacy: str) -> Floats:
    """Give the price of each zone's hourly orders and fixed export alone; NaN where it has none or cannot cover it."""
    clearing = book.hourly.clear(Borders.unconnected(*book.zone_map.shape), book.export_mw)
    low, high = (book.clip_to_zones(prices) for prices in clearing.own_range)
    has_orders = np.diff(book.hourly.curves.start).reshape(book.zone_map.shape) > 0
    return np.where(has_orders & (clearing.shortfall_mw == 0), choose(low, high, indeterminacy), np.nan)
