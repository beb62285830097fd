"""The result tables of the day-ahead auction."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Floats, Ints, filled, gather, max_by, sum_by, tidy_mw
from market_core.book.blocks import KINDS
from market_core.book.order_book import SIDES, Book
from market_core.dam.areas import Neighbours
from market_core.dam.dispatch import Dispatch
from market_core.dam.network_tables import NetworkResults
from market_core.dam.other_prices import decentralised_prices, isolated_prices, single_prices
from market_core.dam.setters import find_setters
from market_core.kernel.tally import BUY
from market_core.tables.frames import build_frame, empty_frame
from market_core.tables.labels import TEXT, blanks, decode, places
from market_core.tables.rows import InputRows

_STATUSES = ("rejected", "paradoxically_rejected", "accepted")


def price_table(network: NetworkResults, variant: str, bidding_zone: pa.Array) -> pd.DataFrame:
    """Make `dam_prices`. `variant` is the price that orders pay and receive."""
    pricing, prices, cleared = network.pricing, network.prices, network.pricing.dispatch
    problem, book, zone_map = pricing.problem, pricing.problem.book, pricing.problem.book.zone_map
    coupled = book.clip_to_zones(prices.unclipped)
    variants = {
        "coupled": coupled,
        "decentralised": decentralised_prices(cleared, network.flow_mw, coupled, network.in_region),
        "single": single_prices(cleared),
    }
    neighbours = Neighbours.of(pricing, prices, network.solution)
    traded_mw = tidy_mw(cleared.tally.volume_mw.ravel())
    return zone_map.zone_frame(
        price=variants[variant].copy(),
        price_coupled=coupled,
        price_low=book.clip_to_zones(prices.low),
        price_high=book.clip_to_zones(prices.high),
        price_decentralised=variants["decentralised"],
        price_single=variants["single"],
        price_isolated=isolated_prices(book, problem.indeterminacy),
        price_area=decode(zone_map.zone_names, neighbours.price_area.ravel()),
        price_setter=find_setters(pricing, prices, neighbours, network.by_border("ramp_price")),
        sold_mw=traded_mw[1::2],
        bought_mw=traded_mw[::2],
        net_position_mw=tidy_mw(traded_mw[1::2] - traded_mw[::2]),
        unserved_mw=cleared.takers_cut_mw[..., BUY].copy(),
        export_mw=book.export_mw.copy(),
        price_floor=book.limits.floor.copy(),
        price_cap=book.limits.cap.copy(),
        price_unclipped=prices.unclipped,
        priced_alone=prices.alone.repeat(len(zone_map.zones)),
        bidding_zone=bidding_zone.take(np.tile(np.arange(len(zone_map.zones)), len(zone_map.periods))),
    )


def order_table(cleared: Dispatch, price: Floats, units: InputRows) -> pd.DataFrame:
    """Make `dam_orders`. `price` is what each cell's orders pay and receive."""
    book, accepted_mw, cell = cleared.problem.book, cleared.accepted_mw, cleared.cell
    offers, zone_map = book.order_curves, book.zone_map
    payment = gather(price * book.hours, cell)
    payment *= accepted_mw
    payment += 0.0
    if len(units) and len(regulated := units.text("unit").filter(units.flags("regulated", default=False))):
        own_price = (places(book.unit, regulated) >= 0) & ~book.is_taker
        payment = np.where(own_price, offers.area(accepted_mw) * book.hours, payment)
    period = gather(zone_map.periods.repeat(len(zone_map.zones)), cell)
    price_end = filled(len(cell), np.nan)
    price_end[offers.sloped] = offers.price_end[offers.sloped]
    block_id = decode(book.blocks.ids, book.block) if len(book.blocks) else blanks(len(cell))
    return build_frame(
        period=period,
        order_id=book.order_id if cell is book.cell else _distinct(book.order_id, period, cell != book.cell, block_id),
        zone=book.zone,
        unit=book.unit,
        side=book.side,
        price=filled(len(cell), offers.price),
        price_end=price_end,
        volume_mw=filled(len(cell), offers.volume_mw),
        accepted_mw=accepted_mw,
        payment=payment,
        price_taker=book.is_taker.copy(),
        flat_mw=filled(len(cell), offers.flat_mw),
        withheld_mw=filled(len(cell), book.withheld_mw),
        withheld_price_end=filled(len(cell), book.withheld_price_end),
        min_volume_mw=filled(len(cell), book.min_volume_mw),
        block_id=block_id,
    )


def _distinct(order_id: pa.Array, period: Ints, moved: np.ndarray, block_id: pa.Array) -> pa.Array:
    """A flexible row that moves to a period where its id is taken becomes `ID@BLOCK`."""
    clashes = build_frame(period=period, order_id=order_id).duplicated(keep=False).to_numpy() & moved
    return pc.if_else(clashes, pc.binary_join_element_wise(order_id, block_id, pa.scalar("@", TEXT)), order_id)


def above_cap_table(book: Book) -> pd.DataFrame:
    """Make `dam_above_cap`."""
    above, rows = book.above_cap, book.above_cap.row
    if not len(rows):
        return empty_frame("dam_above_cap")
    return build_frame(
        period=book.zone_map.periods[book.cell[rows] // len(book.zone_map.zones)],
        order_id=book.order_id.take(rows),
        zone=book.zone.take(rows),
        unit=book.unit.take(rows),
        price=above.price.copy(),
        price_end=np.where(above.price_end > above.price, above.price_end, np.nan),
        volume_mw=tidy_mw(above.volume_mw),
        block_id=decode(book.blocks.ids, book.block[rows]),
    )


def block_table(cleared: Dispatch, coupled: Floats) -> pd.DataFrame:
    """Make `dam_blocks`."""
    problem, book, blocks = cleared.problem, cleared.problem.book, cleared.problem.book.blocks
    options, ratio = problem.options, problem.by_block(cleared.ratio)
    rows = book.block_rows
    sold_mw = np.where(book.is_sell[rows], 1, -1) * cleared.accepted_mw[rows]
    earned = sold_mw * (coupled.ravel()[cleared.cell[rows]] - book.order_curves.price[rows])
    surplus = sum_by(book.block[rows], earned, len(blocks)) * book.hours - blocks.fixed_cost * ratio
    missed = max_by(options.block, problem.gain(coupled), len(blocks)) * book.hours
    group_room = 1 - sum_by(blocks.group + 1, ratio, len(blocks.group_names) + 1)[blocks.group + 1] * (
        blocks.group >= 0
    )
    room = np.minimum(np.append(ratio, 1.0)[blocks.parent], group_room)
    shut_out = (room < blocks.min_ratio - 1e-9) | (room <= 1e-9)
    return build_frame(
        block_id=blocks.ids,
        zone=decode(book.zone_map.zone_names, blocks.zone),
        side=decode(SIDES, blocks.is_sell.astype(np.int64)),
        kind=decode(KINDS, blocks.kind),
        ratio=ratio.astype(np.float64),
        status=decode(_STATUSES, np.where(ratio > 0, 2, (missed > 1e-6) & ~shut_out)),
        surplus=np.where(ratio > 0, surplus, np.where(np.isfinite(missed), missed, 0.0)) + 0.0,
        shift_periods=problem.by_block(options.shift * cleared.on).astype(np.int64),
        min_ratio=blocks.min_ratio.copy(),
        fixed_cost=blocks.fixed_cost.copy(),
        parent_id=decode(blocks.ids, blocks.parent),
        exclusive_group=decode(blocks.group_names, blocks.group),
    )
