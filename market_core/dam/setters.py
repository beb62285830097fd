"""What set each coupled price.

Every zone and period first gets the strongest reason that it has of its own. A zone with only a weak one then points to
a zone that shares its price and has a stronger.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints, first_by, sum_by
from market_core.dam.areas import Neighbours
from market_core.dam.pricing import SAME_PRICE, Prices, Pricing, choose
from market_core.kernel.tally import rows_between
from market_core.tables.labels import as_text, decode, ranks


class Reason(IntEnum):
    """The reasons for a price, strongest first."""

    MARGINAL_ORDER = 0  # an order at the price is accepted in part
    FORCED_TO_A_LIMIT = 1  # a price taker is cut, or the price was clipped
    BLOCK = 2  # a multi-period order is just at the money
    ORDER_AT_THE_EDGE = 3  # an order at the price is accepted or rejected whole
    AT_A_LIMIT = 4  # the range is open, and the chosen point is a limit
    RAMP = 5
    NETWORK = 6  # other zones' prices fix it, through losses or elements
    GAP = 7  # nothing does: it is the chosen point of its range


class _Found(NamedTuple):
    """Some cells, each with a reason and the order that gives it."""

    cell: Ints
    reason: Ints
    setter: pa.Array


def find_setters(pricing: Pricing, prices: Prices, neighbours: Neighbours, ramp_price: Floats) -> pa.Array:
    """Name each cell's setter. `ramp_price` is by (period, border, direction)."""
    book = pricing.problem.book
    coupled = book.clip_to_zones(prices.unclipped)
    chosen = choose(prices.low, prices.high, pricing.problem.indeterminacy)
    is_moved = (prices.low < prices.high) & (np.abs(book.clip(prices.unclipped) - chosen) > SAME_PRICE)
    is_forced = is_moved | (prices.low == prices.high)

    reason: Ints = np.full(coupled.shape, Reason.GAP)
    reason[is_forced & (not pricing.problem.network.borders_give_ranges)] = Reason.NETWORK
    reason[is_forced & _beside_priced_ramp(pricing, prices, ramp_price)] = Reason.RAMP
    reason[(coupled == book.limits.cap) | (coupled == book.limits.floor)] = Reason.AT_A_LIMIT
    reason[coupled != prices.unclipped] = Reason.FORCED_TO_A_LIMIT
    reason, setter = reason.ravel(), np.full(coupled.size, "gap", dtype=object)
    for found in (_orders_at(pricing, coupled.ravel()), _blocks_at_the_money(pricing, prices, is_moved.ravel())):
        stronger = found.reason < reason[found.cell]
        reason[found.cell[stronger]] = found.reason[stronger]
        setter[found.cell[stronger]] = found.setter.to_numpy(zero_copy_only=False)[stronger]
    by_limit = np.isin(reason, (Reason.FORCED_TO_A_LIMIT, Reason.AT_A_LIMIT))
    setter[by_limit] = np.where(coupled == book.limits.cap, "limit:cap", "limit:floor").ravel()[by_limit]
    setter[reason == Reason.RAMP], setter[reason == Reason.NETWORK] = "ramp", "network"

    # Within a price area, only a marginal order is reason enough not to follow. A full border can still hand a price
    # on, but only to zones that no order or limit speaks for.
    own = source = np.arange(coupled.size)
    source = _follow(source, reason, coupled, neighbours.price_area, Reason.FORCED_TO_A_LIMIT)
    source = _follow(source, reason, coupled, neighbours.sharing(coupled), Reason.RAMP)
    elsewhere = decode([f"zone:{zone}" for zone in book.zone_map.zones], source % max(coupled.shape[1], 1))
    return pc.if_else(source != own, elsewhere, as_text(setter))


def _follow(source: Ints, reason: Ints, price: Floats, area: Ints, from_reason: Reason) -> Ints:
    """Point the cells whose source has `from_reason`, or a weaker one, to the strongest of their area."""
    group = (area + np.arange(len(area))[:, None] * area.shape[1]).ravel()
    leaders = first_by(group, reason)
    leader = leaders[np.searchsorted(group[leaders], group)]
    leads = reason[leader] < np.minimum(reason[source], Reason.AT_A_LIMIT)
    same_price = np.abs(price.ravel()[leader] - price.ravel()) <= SAME_PRICE
    return np.where((reason[source] >= from_reason) & leads & same_price, source[leader], source)


def _beside_priced_ramp(pricing: Pricing, prices: Prices, ramp_price: Floats) -> Flags:
    """Flag the zones that share a price with an end of a border on which r(t) - r(t + 1) is not 0."""
    borders, price = pricing.problem.borders, prices.unclipped
    period, border = np.nonzero(np.diff(ramp_price[..., 0] - ramp_price[..., 1], axis=0, append=0) != 0)
    touched = np.zeros(borders.shape)
    if not len(period):
        return touched > 0
    touched[period[:, None], borders.ends[border]] = 1.0
    same = np.abs(price[:, borders.ends[:, 0]] - price[:, borders.ends[:, 1]]) <= SAME_PRICE
    return borders.spread(touched, same, same) > 0


def _orders_at(pricing: Pricing, price: Floats) -> _Found:
    """Find each cell's best divisible order at its price: the strongest reason, then accepted, then the first id."""
    cleared, problem, book = pricing.dispatch, pricing.problem, pricing.problem.book
    near = price[:, None] - SAME_PRICE, price[:, None] + SAME_PRICE
    rows = rows_between(cleared.cell, book.is_sell, cleared.marginal_price, *near)
    is_running = problem.by_block(cleared.on & problem.is_complex) > 0
    is_divisible = np.append(is_running, True)[book.block[rows]]  # the last is for an hourly order's -1
    rows = rows[is_divisible & (book.order_curves.volume_mw[rows] > book.min_volume_mw[rows])]

    accepted_mw, is_taker = cleared.accepted_mw[rows], book.is_taker[rows]
    is_cut = accepted_mw < book.order_curves.volume_mw[rows]
    reason = np.select(
        [is_taker & is_cut, is_taker, is_cut & (accepted_mw > book.min_volume_mw[rows])],
        [Reason.FORCED_TO_A_LIMIT, Reason.AT_A_LIMIT, Reason.MARGINAL_ORDER],
        Reason.ORDER_AT_THE_EDGE,
    )
    ids = book.order_id.take(rows)
    best = first_by(cleared.cell[rows], reason, accepted_mw == 0, ranks(ids))
    return _Found(cleared.cell[rows[best]], reason[best], _prefixed("order:", ids.take(best)))


def _blocks_at_the_money(pricing: Pricing, prices: Prices, is_moved: Flags) -> _Found:
    """Find each cell's first multi-period order that sets its price.

    One does if it is both accepted in part and at the money; or either, where the price left the chosen point.
    """
    problem, cleared = pricing.problem, pricing.dispatch
    options, blocks = problem.options, problem.book.blocks
    entries = np.zeros(0, dtype=np.int64)
    if cleared.on.any():
        head, member = blocks.families
        breaks_even = np.abs(pricing.margins(prices.unclipped)) <= SAME_PRICE
        in_such_family = sum_by(member, breaks_even[head], len(blocks)) > 0
        at_the_money = (cleared.on & in_such_family[options.block])[options.entry_option]
        in_part = (cleared.on & (cleared.ratio < 1))[options.entry_option]
        sets = np.where(is_moved[options.entry_cell], at_the_money | in_part, at_the_money & in_part)
        entries = np.flatnonzero(sets & (cleared.accepted_mw[options.entry_row] > 0))
        entries = entries[first_by(options.entry_cell[entries], options.entry_option[entries])]
    ids = decode(blocks.ids, options.block[options.entry_option[entries]])
    return _Found(options.entry_cell[entries], np.full(len(entries), Reason.BLOCK), _prefixed("block:", ids))


def _prefixed(prefix: str, ids: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(ids, 0, 0, prefix)
