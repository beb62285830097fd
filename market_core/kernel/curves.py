"""Supply and demand curves of many cells (a cell is one zone in one period), and the volume that a price accepts."""

from typing import NamedTuple

import numpy as np

from market_core.arrays import KW_PER_MW, Flags, Floats, Ints, empty, owned, to_kw
from market_core.compiled import compiled
from market_core.order_curves import Pieces

# An event is a price at which a curve changes: a step, or an end of a sloped piece. A buy's volume is negative.
_PRICE, _VOLUME, _OTHER_END = range(3)
_FEW_EVENTS = 24


class Curves(NamedTuple):
    """Cell c has the rising break prices `price[start[c]:start[c + 1]]`. Between them its curves are straight."""

    start: Ints
    price: Floats
    sell_below_kw: Floats
    sell_upto_kw: Floats
    buy_from_kw: Floats
    buy_above_kw: Floats

    def net_below_mw(self, level: Ints | slice) -> Floats:
        """Give the net export just below some break prices."""
        return (self.sell_below_kw[level] - self.buy_from_kw[level]) / KW_PER_MW

    def net_above_mw(self, level: Ints | slice) -> Floats:
        """Give the net export just above some break prices."""
        return (self.sell_upto_kw[level] - self.buy_above_kw[level]) / KW_PER_MW


def build_curves(pieces: Pieces, cell: Ints, is_sell: Flags, cell_count: int) -> Curves:
    """Add up pieces into curves. A sloped sell must rise and a sloped buy must fall."""
    price = owned(pieces.price, np.float64)
    price_end = price if pieces.price_end is pieces.price else owned(pieces.price_end, np.float64)
    columns = owned(cell, np.int64), owned(is_sell, np.bool_), price, price_end, to_kw(pieces.volume_mw)
    first_event = np.zeros(cell_count + 1, dtype=np.int64)
    longest = _count_events(*columns, first_event)
    events = empty((first_event[-1], 3))
    _file_events(*columns, first_event.copy(), events)
    curves = Curves(np.zeros(cell_count + 1, dtype=np.int64), *empty((5, len(events))))
    _add_up(first_event, events, curves, empty((longest, 3)), empty((3, 2 * longest + 2), np.int64))
    return Curves(curves.start, *(column[: curves.start[-1]] for column in curves[1:]))


def accept(pieces: Pieces, cell: Ints, is_sell: Flags, price: Floats, sell_share: Floats, buy_share: Floats) -> Floats:
    """Give each piece's accepted MW at its cell's price. Steps at that very price get the cell's share."""
    first, last, volume_mw = (
        owned(values, np.float64) for values in (pieces.price, pieces.price_end, pieces.volume_mw)
    )
    accepted_mw = empty(len(cell))
    _accept(
        owned(cell, np.int64),
        owned(is_sell, np.bool_),
        price,
        sell_share,
        buy_share,
        first,
        last,
        volume_mw,
        accepted_mw,
    )
    return accepted_mw


@compiled
def _count_events(cell: Ints, _: Flags, price: Floats, price_end: Floats, volume_kw: Floats, first: Ints) -> int:
    for piece in range(len(cell)):
        if volume_kw[piece] > 0:
            first[np.uint64(cell[piece] + 1)] += 1 + (price[piece] != price_end[piece])
    longest = 0
    for place in range(1, len(first)):
        longest = max(longest, first[place])
        first[place] += first[place - 1]
    return longest


@compiled
def _file_events(
    cell: Ints, is_sell: Flags, price: Floats, price_end: Floats, volume_kw: Floats, free: Ints, events: Floats
) -> None:
    for piece in range(len(cell)):
        if volume_kw[piece] > 0:
            own, signed_kw = np.uint64(cell[piece]), volume_kw[piece] * (2.0 * is_sell[piece] - 1.0)
            place = np.uint64(free[own])
            events[place, _PRICE], events[place, _VOLUME], events[place, _OTHER_END] = (
                price[piece],
                signed_kw,
                price_end[piece],
            )
            if price[piece] != price_end[piece]:
                place += np.uint64(1)
                events[place, _PRICE], events[place, _VOLUME], events[place, _OTHER_END] = (
                    price_end[piece],
                    signed_kw,
                    price[piece],
                )
            free[own] = place + np.uint64(1)


@compiled
def _move(source: Floats, row: int, target: Floats, place: int) -> None:
    for column in range(3):
        target[np.uint64(place), column] = source[np.uint64(row), column]


@compiled
def _sort(events: Floats, spare: Floats, work: Ints) -> None:
    """Sort by price: deal the events into buckets of equal width, deal crowded buckets again, and finish by insertion.

    A cell fits the processor's cache, so this takes a third of the time of one general sort of all orders.
    """
    bucket, edge, pending = work[0], work[1], work[2]
    pending[0], pending[1], waiting = 0, len(events), 2 * (len(events) > _FEW_EVENTS)
    while waiting:
        waiting -= 2
        part = events[pending[waiting] : pending[waiting + 1]]
        first, count, low, high = pending[waiting], len(part), part[0, _PRICE], part[0, _PRICE]
        for row in range(count):
            low, high = min(low, part[row, _PRICE]), max(high, part[row, _PRICE])
        scale = (2 * count - 1) / (high - low)
        if not 0 < scale < np.inf:
            continue
        for place in range(2 * count + 1):
            edge[place] = 0
        for row in range(count):
            bucket[row] = np.int64((part[row, _PRICE] - low) * scale)
            edge[np.uint64(bucket[row] + 1)] += 1
            _move(part, row, spare, row)
        for place in range(2 * count):
            if edge[place + 1] > _FEW_EVENTS:
                pending[waiting], pending[waiting + 1] = first + edge[place], first + edge[place] + edge[place + 1]
                waiting += 2
            edge[place + 1] += edge[place]
        for row in range(count):
            _move(spare, row, part, edge[np.uint64(bucket[row])])
            edge[np.uint64(bucket[row])] += 1
    for row in range(1, len(events)):
        if events[row, _PRICE] < events[np.uint64(row - 1), _PRICE]:
            _move(events, row, spare, 0)
            place = row
            while place > 0 and spare[0, _PRICE] < events[np.uint64(place - 1), _PRICE]:
                _move(events, place - 1, events, place)
                place -= 1
            _move(spare, 0, events, place)


@compiled
def _add_up(first_event: Ints, all_events: Floats, curves: Curves, spare: Floats, work: Ints) -> None:
    """Sweep each cell upward, totalling the volume priced below and up to each level; then turn the buys round."""
    for cell in range(len(first_event) - 1):
        events, first = all_events[first_event[cell] : first_event[cell + 1]], curves.start[cell]
        _sort(events, spare, work)
        level, last_price, sold_kw, bought_kw, sloped = first - 1, np.nan, 0.0, 0.0, False
        sold_below_kw, bought_below_kw = 0.0, 0.0
        for row in range(len(events)):
            price, volume_kw = events[row, _PRICE], events[row, _VOLUME]
            fresh, is_step = price != last_price, price == events[row, _OTHER_END]
            level, last_price, sloped = level + fresh, price, sloped or not is_step
            sold_below_kw, bought_below_kw = (
                sold_kw if fresh else sold_below_kw,
                bought_kw if fresh else bought_below_kw,
            )
            sold_kw, bought_kw = sold_kw + max(volume_kw, 0.0) * is_step, bought_kw - min(volume_kw, 0.0) * is_step
            place = np.uint64(level)
            curves.price[place], curves.sell_below_kw[place], curves.sell_upto_kw[place] = (
                price + 0.0,
                sold_below_kw,
                sold_kw,
            )
            curves.buy_from_kw[place], curves.buy_above_kw[place] = bought_below_kw, bought_kw
        end = curves.start[cell + 1] = level + 1
        if sloped:
            _add_slopes(
                events, 1.0, curves.price[first:end], curves.sell_below_kw[first:end], curves.sell_upto_kw[first:end]
            )
            bought_kw += _add_slopes(
                events, -1.0, curves.price[first:end], curves.buy_from_kw[first:end], curves.buy_above_kw[first:end]
            )
        for column in (curves.buy_from_kw[first:end], curves.buy_above_kw[first:end]):
            for row in range(len(column)):
                column[row] = max(bought_kw - column[row], 0.0)


@compiled
def _add_slopes(events: Floats, side: float, price: Floats, below_kw: Floats, upto_kw: Floats) -> float:
    """Add one side's sloped pieces to its totals, and give their volume."""
    whole_kw, part_kw, slope, slope_error, open_lines, row = 0.0, 0.0, 0.0, 0.0, 0, 0
    for level in range(len(price)):
        part_kw += (slope + slope_error) * (price[level] - price[max(level - 1, 0)])
        ended_kw = 0.0
        while row < len(events) and events[row, _PRICE] == price[level]:
            volume_kw, width = events[row, _VOLUME] * side, events[row, _OTHER_END] - price[level]
            row += 1
            if volume_kw > 0 and width != 0:
                # Steep and gentle lines overlap, so the sum of slopes carries its own rounding error.
                before, change = slope, volume_kw / width
                slope = before + change
                slope_error += (before - (slope - (slope - before))) + (change - (slope - before))
                open_lines += 1 if width > 0 else -1
                ended_kw += volume_kw if width < 0 else 0.0
        whole_kw, part_kw = whole_kw + ended_kw, part_kw - ended_kw
        if open_lines == 0:  # the total is exact again
            part_kw = slope = slope_error = 0.0
        below_kw[level] += whole_kw + part_kw
        upto_kw[level] += whole_kw + part_kw
    return whole_kw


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
    accepted_mw: Floats,
) -> None:
    for piece in range(len(cell)):
        own = np.uint64(cell[piece])
        margin = cell_price[own] - price[piece]
        accepted_mw[piece] = volume_mw[piece] * ((margin > 0) == is_sell[piece])
        if price[piece] != price_end[piece]:
            share = min(max(margin / (price_end[piece] - price[piece]), 0.0), 1.0)
        elif margin == 0:
            share = sell_share[own] if is_sell[piece] else buy_share[own]
        else:
            continue
        volume = volume_mw[piece] * share
        whole = np.rint(volume * 1000.0) / 1000.0
        accepted_mw[piece] = (whole if share < 1 and abs(volume - whole) < 1e-11 else volume) + 0.0
