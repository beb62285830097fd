"""The decentralised, single and isolated prices. None of them changes a volume."""

import numpy as np

from market_core.arrays import Floats, max_by, sum_by
from market_core.auction import Auction, Network
from market_core.book import Book
from market_core.dam.dispatch import PROGRAMME_TOLERANCE_MW, Dispatch
from market_core.dam.pricing import choose


def last_accepted(cleared: Dispatch) -> tuple[Floats, Floats]:
    """Give each (period, zone)'s dearest accepted sell and cheapest accepted buy; infinite where there is none."""
    book = cleared.problem.book
    signed = np.where(cleared.accepted_mw > 0, book.lines.price_at(cleared.accepted_mw) * book.sign, -np.inf)
    last = max_by(2 * cleared.cell + book.is_sell, signed, 2 * book.grid.cell_count).reshape(*book.grid.shape, 2)
    return last[..., 1], -last[..., 0]


def decentralised_prices(cleared: Dispatch, dearest_sell: Floats, flow_mw: Floats, coupled: Floats) -> Floats:
    """Give the dearest accepted sell in each zone or upstream of it. A merged bidding zone counts as one."""
    problem, tolerance_mw = cleared.problem, cleared.outcome.tolerance_mw
    along, against = (flow_mw > tolerance_mw) | problem.ignored, (flow_mw < -tolerance_mw) | problem.ignored
    upstream = problem.network.spread(dearest_sell, along, against)
    return np.where(np.isfinite(upstream), upstream, coupled)


def single_prices(cleared: Dispatch, dearest_sell: Floats, cheapest_buy: Floats) -> Floats:
    """Give each period's least price in one auction of all accepted volume."""
    book, accepted_mw = cleared.problem.book, cleared.accepted_mw
    price, cheapest = dearest_sell.max(axis=1, initial=-np.inf), cheapest_buy.min(axis=1, initial=np.inf)
    if (crossed := price > cheapest).any():
        # Only the volume priced between the cheapest buy and the dearest sell can be turned away.
        edges = np.stack([-price, cheapest], axis=1).repeat(len(book.grid.zones), axis=0).ravel()
        rows = np.flatnonzero(book.lines.price_at(accepted_mw) * book.sign > edges[2 * cleared.cell + book.is_sell])
        pieces = book.lines[rows].pieces(to_mw=accepted_mw[rows])
        period, is_sell = cleared.cell[rows[pieces.row]] // len(book.grid.zones), book.is_sell[rows[pieces.row]]
        export_mw = sum_by(period, np.where(is_sell, pieces.volume_mw, -pieces.volume_mw), len(price))
        auction = Auction(pieces, period, is_sell, len(price))
        outcome = auction.clear(Network.unconnected(len(price), 1), export_mw, PROGRAMME_TOLERANCE_MW)
        price = np.where(crossed, outcome.own_range[0].ravel(), price)
    return np.clip(price, book.floor, book.cap)


def isolated_prices(book: Book, indeterminacy: str) -> Floats:
    """Give the price of each zone's hourly orders and fixed export alone; NaN where it has none or cannot cover it."""
    outcome = book.hourly.clear(Network.unconnected(*book.grid.shape), book.export_mw)
    low, high = (np.clip(prices, book.floor[:, None], book.cap[:, None]) for prices in outcome.own_range)
    has_orders = np.diff(book.hourly.curves.start).reshape(book.grid.shape) > 0
    return np.where(has_orders & (outcome.shortfall_mw == 0), choose(low, high, indeterminacy), np.nan)
