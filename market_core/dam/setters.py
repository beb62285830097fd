"""What set each coupled price."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints, first_by, sum_by
from market_core.dam.pricing import Prices, Pricing, choose
from market_core.kernel.tally import rows_between
from market_core.tables.labels import as_text, decode, ranks

_SAME_PRICE = 1e-6
# The reasons for a price, strongest first.
_MARGINAL_ORDER, _TAKER_CUT, _BLOCK, _ORDER_AT_THE_EDGE, _LIMIT, _RAMP, _GAP = range(7)


def find_setters(pricing: Pricing, prices: Prices, area: Ints) -> pa.Array:
    """Name each cell's setter. A zone with no order of its own at the price points to the zone that has one."""
    book, network = pricing.problem.book, pricing.problem.borders
    coupled = pricing.clip(prices.unclipped)
    at_cap, at_floor = (coupled == book.cap[:, None]).ravel(), (coupled == book.floor[:, None]).ravel()
    pinned = (prices.low == prices.high) | (
        np.abs(coupled - choose(prices.low, prices.high, pricing.problem.indeterminacy)) > _SAME_PRICE
    )
    strength = np.where(
        at_cap | at_floor, _LIMIT, np.where((_near_ramp(pricing, prices) & pinned).ravel(), _RAMP, _GAP)
    )
    strength[(coupled != prices.unclipped).ravel()] = _TAKER_CUT
    name = np.full(coupled.size, None, dtype=object)
    for cell, found, labels in (_by_orders(pricing, coupled.ravel()), _by_blocks(pricing, prices, pinned.ravel())):
        better = found < strength[cell]
        strength[cell[better]], name[cell[better]] = found[better], labels.to_numpy(zero_copy_only=False)[better]
    by_limit = np.isin(strength, (_TAKER_CUT, _LIMIT))
    name[by_limit] = np.where(at_cap, "limit:cap", "limit:floor")[by_limit]
    name[strength == _RAMP], name[strength == _GAP] = "ramp", "gap"

    cells, zones = np.arange(coupled.size), network.zone_count
    same_price = np.abs(coupled[:, network.ends[:, 0]] - coupled[:, network.ends[:, 1]]) <= _SAME_PRICE
    setter = cells
    # A full border can still hand a price on, but only to an area that has no reason of its own.
    for labels, weakest in (
        (area, _TAKER_CUT),
        (network.areas(same_price & (network.least_mw < network.most_mw)), _RAMP),
    ):
        group = labels.ravel() + cells - cells % zones
        leaders = first_by(group, strength)
        leader = leaders[np.searchsorted(group[leaders], group)]
        follows = (strength[setter] >= weakest) & (strength[leader] < np.minimum(strength[setter], _LIMIT))
        follows &= np.abs(coupled.ravel()[leader] - coupled.ravel()) <= _SAME_PRICE
        setter = np.where(follows, setter[leader], setter)
    elsewhere = decode([f"zone:{zone}" for zone in book.zone_map.zones], setter % zones)
    return pc.if_else(setter != cells, elsewhere, as_text(name))


def _near_ramp(pricing: Pricing, prices: Prices) -> Flags:
    """Flag the zones that share a price with an end of a border whose ramps have a price."""
    network = pricing.problem.borders
    period, border = np.nonzero(np.diff(prices.ramp, axis=0, append=0) != 0)
    touched = np.zeros(network.shape)
    if not len(period):
        return touched > 0
    touched[period[:, None], network.ends[border]] = 1.0
    same = np.abs(prices.unclipped[:, network.ends[:, 0]] - prices.unclipped[:, network.ends[:, 1]]) <= _SAME_PRICE
    return network.spread(touched, same, same) > 0


def _by_orders(pricing: Pricing, price: Floats) -> tuple[Ints, Ints, pa.Array]:
    cleared, book = pricing.dispatch, pricing.problem.book
    near = price[:, None] - _SAME_PRICE, price[:, None] + _SAME_PRICE
    rows = rows_between(cleared.cell, book.is_sell, cleared.marginal_price, *near)
    running = pricing.problem.by_block(cleared.on & pricing.problem.is_complex) > 0
    rows = rows[
        np.append(running, True)[book.block[rows]] & (book.order_curves.volume_mw[rows] > book.min_volume_mw[rows])
    ]
    cut = cleared.accepted_mw[rows] < book.order_curves.volume_mw[rows]
    in_part = cut & (cleared.accepted_mw[rows] > book.min_volume_mw[rows])
    named = np.where(in_part, _MARGINAL_ORDER, _ORDER_AT_THE_EDGE)
    strength = np.where(book.is_taker[rows], np.where(cut, _TAKER_CUT, _LIMIT), named)
    ids = book.order_id.take(rows)
    best = first_by(cleared.cell[rows], strength, cleared.accepted_mw[rows] == 0, ranks(ids))
    return cleared.cell[rows[best]], strength[best], _prefixed("order:", ids.take(best))


def _by_blocks(pricing: Pricing, prices: Prices, pinned: Flags) -> tuple[Ints, Ints, pa.Array]:
    """An order at the money sets the prices of its periods if it is accepted in part, or if it moved them."""
    problem, cleared = pricing.problem, pricing.dispatch
    options, blocks = problem.options, problem.book.blocks
    entries = np.zeros(0, dtype=np.int64)
    if cleared.on.any():
        head, member = blocks.families
        at_the_money = np.abs(pricing.margins(prices.unclipped)) <= _SAME_PRICE
        bound = (sum_by(member, at_the_money[head], len(blocks)) > 0)[options.block] & cleared.on
        in_part = cleared.on & (cleared.ratio < 1)
        moved = (pinned & (prices.low < prices.high).ravel())[options.entry_cell]
        chosen = np.where(moved, (bound | in_part)[options.entry_option], (bound & in_part)[options.entry_option])
        entries = np.flatnonzero(chosen & (cleared.accepted_mw[options.entry_row] > 0))
        entries = entries[first_by(options.entry_cell[entries], options.entry_option[entries])]
    ids = decode(blocks.ids, options.block[options.entry_option[entries]])
    return options.entry_cell[entries], np.full(len(entries), _BLOCK), _prefixed("block:", ids)


def _prefixed(prefix: str, ids: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(ids, 0, 0, prefix)
