"""Supply and demand curves of many cells (a cell is one zone in one period), and the volume that a price accepts."""

from typing import NamedTuple

import numpy as np

from market_core.arrays import Flags, Floats, Ints, owned, to_kw
from market_core.compiled import compiled
from market_core.lines import Pieces


class Curves(NamedTuple):
    """Cell c has the rising break prices `price[start[c]:start[c + 1]]`. Between them its curves are straight."""

    start: Ints
    price: Floats
    sell_below_kw: Floats
    sell_upto_kw: Floats
    buy_from_kw: Floats
    buy_above_kw: Floats


def build_curves(pieces: Pieces, cell: Ints, is_sell: Flags, cell_count: int) -> Curves:
    """Add up pieces into curves. A sloped sell must rise and a sloped buy must fall."""
    price, price_end = owned(pieces.price, np.float64), owned(pieces.price_end, np.float64)
    sloped = np.flatnonzero(price != price_end)
    order = np.argsort(np.concatenate([price, price_end[sloped]]) if len(sloped) else price)
    cell, is_sell, volume_kw = owned(cell, np.int64), owned(is_sell, np.bool_), to_kw(pieces.volume_mw)
    start, events = _group_events(order, sloped, cell, volume_kw, cell_count)
    return Curves(*_add_up(start, events, sloped, price, price_end, volume_kw, is_sell))


def accept(pieces: Pieces, cell: Ints, is_sell: Flags, price: Floats, sell_share: Floats, buy_share: Floats) -> Floats:
    """Give each piece's accepted MW at its cell's price. Steps at that very price get the cell's share."""
    lines = (owned(values, np.float64) for values in (pieces.price, pieces.price_end, pieces.volume_mw))
    return _accept(owned(cell, np.int64), owned(is_sell, np.bool_), price, sell_share, buy_share, *lines)


@compiled
def _group_events(order: Ints, sloped: Ints, cell: Ints, volume_kw: Floats, cell_count: int) -> tuple[Ints, Ints]:
    """Bucket the price-sorted events by cell. An event past the last piece is the far end of a sloped one."""
    count = len(cell)
    start = np.zeros(cell_count + 1, dtype=np.int64)
    for event in range(len(order)):
        piece = event if event < count else sloped[event - count]
        if volume_kw[piece] > 0:
            start[cell[piece] + 1] += 1
    for place in range(cell_count):
        start[place + 1] += start[place]
    filled = start.copy()
    events = np.zeros(start[cell_count], dtype=np.int64)
    for event in order:
        piece = event if event < count else sloped[event - count]
        if volume_kw[piece] > 0:
            events[filled[cell[piece]]] = event
            filled[cell[piece]] += 1
    return start, events


@compiled
def _add_up(
    start: Ints, events: Ints, sloped: Ints, price: Floats, price_end: Floats, volume_kw: Floats, is_sell: Flags
) -> tuple[Ints, Floats, Floats, Floats, Floats, Floats]:
    """Sweep each cell upward, totalling the sell (side 1) and buy (side 0) volume priced below and up to each level."""
    size, count = len(events), len(price)
    first_level = np.zeros(len(start), dtype=np.int64)
    level_price, below, upto = np.zeros(size), np.zeros((2, size)), np.zeros((2, size))
    state = np.zeros((2, 5))
    whole, part, slope, slope_error, open_lines = 0, 1, 2, 3, 4
    level = 0
    for cell in range(len(start) - 1):
        for side in range(2):
            state[side, whole] = 0.0
        for place in range(start[cell], start[cell + 1]):
            event = events[place]
            piece = event if event < count else sloped[event - count]
            here = price[piece] if event < count else price_end[piece]
            if level == first_level[cell] or here != level_price[level - 1]:
                rise = here - level_price[level - 1] if level > first_level[cell] else 0.0
                for side in range(2):
                    state[side, part] += (state[side, slope] + state[side, slope_error]) * rise
                    below[side, level] = upto[side, level] = state[side, whole] + state[side, part]
                level_price[level] = here + 0.0
                level += 1
            side = 1 if is_sell[piece] else 0
            if price[piece] == price_end[piece]:
                state[side, whole] += volume_kw[piece]
                upto[side, level - 1] += volume_kw[piece]
                continue
            ends = here == max(price[piece], price_end[piece])
            change = volume_kw[piece] / abs(price_end[piece] - price[piece]) * (-1.0 if ends else 1.0)
            # Steep and gentle lines overlap, so the sum of slopes carries its own rounding error.
            before = state[side, slope]
            state[side, slope] = before + change
            added = state[side, slope] - before
            state[side, slope_error] += (before - (state[side, slope] - added)) + (change - added)
            state[side, open_lines] += -1 if ends else 1
            if ends:
                state[side, whole] += volume_kw[piece]
                state[side, part] -= volume_kw[piece]
            if state[side, open_lines] == 0:  # the total is exact again
                below[side, level - 1] = state[side, whole] - (upto[side, level - 1] - below[side, level - 1])
                upto[side, level - 1] = state[side, whole]
                state[side, part] = state[side, slope] = state[side, slope_error] = 0.0
        for place in range(first_level[cell], level):
            below[0, place] = max(state[0, whole] - below[0, place], 0.0)
            upto[0, place] = max(state[0, whole] - upto[0, place], 0.0)
        first_level[cell + 1] = level
    return first_level, level_price[:level], below[1, :level], upto[1, :level], below[0, :level], upto[0, :level]


@compiled
def _accept(
    cell: Ints,
    is_sell: Flags,
    cell_price: Floats,
    sell_share: Floats,
    buy_share: Floats,
    price: Floats,
    price_end: Floats,
    volume_mw: Floats,
) -> Floats:
    accepted_mw = np.zeros(len(cell))
    for piece in range(len(cell)):
        margin = cell_price[cell[piece]] - price[piece]
        if price[piece] != price_end[piece]:
            share = min(max(margin / (price_end[piece] - price[piece]), 0.0), 1.0)
        elif margin == 0:
            share = sell_share[cell[piece]] if is_sell[piece] else buy_share[cell[piece]]
        else:
            share = 1.0 if (margin > 0) == is_sell[piece] else 0.0
        volume = volume_mw[piece] * share
        whole = np.rint(volume * 1000.0) / 1000.0
        accepted_mw[piece] = whole + 0.0 if 0 < share < 1 and abs(volume - whole) < 1e-11 else volume + 0.0
    return accepted_mw
