"""Market splitting: the exact auction of divisible orders on a network, with no general solver.

Try one price for a set of zones and route their net exports as a maximum flow. If some is left over, the minimum cut
parts the zones that must be cheaper from those that must be dearer: fix its borders, and repeat on each side.

Ties need no second pass. At one price, net export first grows by accepting the sells there, pro rata, and only then by
rejecting the buys. That makes it a continuous function of (price, sell share, buy share), whose optimum trades the most
volume and evens out the shares as far as the borders allow.
"""

from typing import NamedTuple

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.compiled import compiled
from market_core.kernel.curves import Curves


class Split(NamedTuple):
    """The optimum, by cell and by (period, border). `price` decides volumes; it is one of possibly many valid ones."""

    price: Floats
    sell_share: Floats
    buy_share: Floats
    net_kw: Floats
    shortfall_kw: Floats  # of the cell's whole set of zones; negative for a surplus. Not 0 means no solution.
    flow_kw: Floats
    fixed: Flags  # borders that every optimum fills


def split_market(
    curves: Curves, export_kw: Floats, ends: Ints, least_kw: Floats, most_kw: Floats, tolerance_kw: float
) -> Split:
    """Clear every period. `export_kw` is by (period, zone); border b runs from `ends[b, 0]` to `ends[b, 1]`."""
    zones, by_cell = export_kw.shape[1], np.zeros((5, export_kw.size))
    flow_kw = np.minimum(np.maximum(least_kw, 0.0), most_kw)
    result = Split(by_cell[0], by_cell[1], by_cell[2], by_cell[3], by_cell[4], flow_kw, least_kw == most_kw)
    # Arc 2b runs along border b, and arc 2b + 1 against it. Zone z is left by arcs[first[z]:first[z + 1]].
    arcs = np.argsort(ends.ravel(), kind="stable")
    first = np.searchsorted(ends.ravel()[arcs], np.arange(zones + 1))
    scratch = np.zeros((4, zones), dtype=np.int64), np.zeros(zones), np.zeros(export_kw.size, dtype=bool)
    _split(curves, export_kw, ends, first, arcs, least_kw, most_kw, tolerance_kw, result, *scratch)
    return result


@compiled
def _split(
    curves: Curves,
    export_kw: Floats,
    ends: Ints,
    first: Ints,
    arcs: Ints,
    least_kw: Floats,
    most_kw: Floats,
    tolerance_kw: float,
    result: Split,
    work: Ints,
    surplus_kw: Floats,
    done: Flags,
) -> None:
    (periods, zones), members = export_kw.shape, work[3]
    for period in range(periods):
        flow, fixed, least, most = result.flow_kw[period], result.fixed[period], least_kw[period], most_kw[period]
        base, seed = period * zones, 0
        while seed < zones:
            if done[base + seed]:
                seed += 1
                continue
            group = members[: _gather(seed, first, arcs, ends, fixed, members, work[0])]
            need_kw = _set_needs(group, export_kw[period], first, arcs, flow, fixed, surplus_kw)
            price, sell_share, buy_share, shortfall_kw = _find_price(curves, base, group, need_kw, tolerance_kw, work)
            for zone in group:
                cell = base + zone
                level = _level_from(curves.price, curves.start[cell], curves.start[cell + 1], price)
                low_kw, sells_kw, buys_kw = _net_export(curves, cell, level, price)
                result.price[cell], result.sell_share[cell], result.buy_share[cell] = price, sell_share, buy_share
                result.net_kw[cell] = low_kw + sells_kw * sell_share + buys_kw * (1.0 - buy_share)
                result.shortfall_kw[cell] = shortfall_kw
                surplus_kw[zone] += result.net_kw[cell]
            if shortfall_kw != 0 or not _cut(
                group, surplus_kw, first, arcs, ends, flow, fixed, least, most, tolerance_kw, work
            ):
                for zone in group:
                    done[base + zone] = True


@compiled
def _gather(seed: int, first: Ints, arcs: Ints, ends: Ints, fixed: Flags, members: Ints, seen: Ints) -> int:
    """Collect the zones that unfixed borders join to the seed, and count them."""
    for zone in range(len(seen)):
        seen[zone] = 0
    members[0], seen[seed], count, head = seed, 1, 1, 0
    while head < count:
        for arc in arcs[first[members[head]] : first[members[head] + 1]]:
            other = ends[arc >> 1, 1 - (arc & 1)]
            if not fixed[arc >> 1] and not seen[other]:
                members[count], seen[other] = other, 1
                count += 1
        head += 1
    return count


@compiled
def _set_needs(
    group: Ints, export_kw: Floats, first: Ints, arcs: Ints, flow: Floats, fixed: Flags, surplus_kw: Floats
) -> float:
    """Charge each zone with all that leaves it, and total what leaves the group. That total is exact."""
    need_kw = 0.0
    for zone in group:
        need_kw += export_kw[zone]
        surplus_kw[zone] = -export_kw[zone]
        for arc in arcs[first[zone] : first[zone + 1]]:
            out_kw = -flow[arc >> 1] if arc & 1 else flow[arc >> 1]
            surplus_kw[zone] -= out_kw
            if fixed[arc >> 1]:
                need_kw += out_kw
    return need_kw


@compiled
def _level_from(prices: Floats, low: int, high: int, price: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if prices[middle] < price:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def _net_export(curves: Curves, cell: int, level: int, price: float) -> tuple[float, float, float]:
    """Give a cell's net export just below a price, and its sell and buy steps at it. `level` is the first not below."""
    first, end = curves.start[cell], curves.start[cell + 1]
    if first == end:
        return 0.0, 0.0, 0.0
    if level == end:
        return curves.sell_upto_kw[end - 1], 0.0, 0.0
    low_kw = curves.sell_below_kw[level] - curves.buy_from_kw[level]
    if curves.price[level] == price:
        sells_kw = curves.sell_upto_kw[level] - curves.sell_below_kw[level]
        return low_kw, sells_kw, curves.buy_from_kw[level] - curves.buy_above_kw[level]
    if level > first:
        before_kw = curves.sell_upto_kw[level - 1] - curves.buy_above_kw[level - 1]
        share = (price - curves.price[level - 1]) / (curves.price[level] - curves.price[level - 1])
        low_kw = before_kw + (low_kw - before_kw) * share
    return low_kw, 0.0, 0.0


@compiled
def _find_price(
    curves: Curves, base: int, group: Ints, need_kw: float, tolerance_kw: float, work: Ints
) -> tuple[float, float, float, float]:
    """Find where the group's net export meets its need: price, sell share, buy share, and any shortfall."""
    low, high, found = work[0], work[1], work[2]
    for zone in group:
        low[zone], high[zone] = curves.start[base + zone], curves.start[base + zone + 1]
    under_price, under_kw = -np.inf, 0.0
    price, low_kw, sells_kw, buys_kw = np.inf, 0.0, 0.0, 0.0
    while True:  # halve the longest stretch of levels that is still open
        widest = group[0]
        for zone in group:
            if high[zone] - low[zone] > high[widest] - low[widest]:
                widest = zone
        if high[widest] == low[widest]:
            break
        trial = curves.price[(low[widest] + high[widest]) >> 1]
        sum_low_kw, sum_sells_kw, sum_buys_kw = 0.0, 0.0, 0.0
        for zone in group:
            found[zone] = _level_from(curves.price, low[zone], high[zone], trial)
            own = _net_export(curves, base + zone, found[zone], trial)
            sum_low_kw, sum_sells_kw, sum_buys_kw = sum_low_kw + own[0], sum_sells_kw + own[1], sum_buys_kw + own[2]
        if sum_low_kw + sum_sells_kw + sum_buys_kw >= need_kw - tolerance_kw:
            price, low_kw, sells_kw, buys_kw = trial, sum_low_kw, sum_sells_kw, sum_buys_kw
            for zone in group:
                high[zone] = found[zone]
        else:
            under_price, under_kw = trial, sum_low_kw + sum_sells_kw + sum_buys_kw
            for zone in group:
                at_trial = found[zone] < high[zone] and curves.price[found[zone]] == trial
                low[zone] = found[zone] + 1 if at_trial else found[zone]
    if price == np.inf:
        return price, 1.0, 0.0, need_kw - under_kw if abs(need_kw - under_kw) > tolerance_kw else 0.0
    if low_kw > need_kw + tolerance_kw:
        if under_price == -np.inf:
            return under_price, 0.0, 1.0, need_kw - low_kw
        between = under_price + (price - under_price) * (need_kw - under_kw) / (low_kw - under_kw)
        return (between, 0.0, 1.0, 0.0) if between > under_price else (under_price, 1.0, 0.0, 0.0)
    rest_kw = need_kw - low_kw
    sell_share = _share(rest_kw, sells_kw, tolerance_kw)
    return price, sell_share, _share(sells_kw + buys_kw - rest_kw, buys_kw, tolerance_kw), 0.0


@compiled
def _share(part_kw: float, whole_kw: float, tolerance_kw: float) -> float:
    if part_kw >= whole_kw - tolerance_kw:
        return 1.0
    return part_kw / whole_kw if part_kw > tolerance_kw else 0.0


@compiled
def _cut(
    group: Ints,
    surplus_kw: Floats,
    first: Ints,
    arcs: Ints,
    ends: Ints,
    flow: Floats,
    fixed: Flags,
    least: Floats,
    most: Floats,
    tolerance_kw: float,
    work: Ints,
) -> bool:
    """Route surpluses to deficits by shortest paths. If some are stuck, fix the borders that hold them and say so."""
    queue, came_by = work[0], work[1]
    unreached, source = -2, -1
    while True:
        count, head, deficits, sink = 0, 0, 0, -1
        for zone in group:
            came_by[zone] = unreached
            deficits += surplus_kw[zone] < -tolerance_kw
            if surplus_kw[zone] > tolerance_kw:
                queue[count], came_by[zone] = zone, source
                count += 1
        if count == 0 or deficits == 0:
            return False
        while head < count and sink < 0:
            for arc in arcs[first[queue[head]] : first[queue[head] + 1]]:
                other = ends[arc >> 1, 1 - (arc & 1)]
                if not fixed[arc >> 1] and came_by[other] == unreached and _room(arc, flow, least, most) > 0:
                    queue[count], came_by[other] = other, arc
                    count += 1
                    if surplus_kw[other] < -tolerance_kw:
                        sink = other
            head += 1
        if sink < 0:
            break
        _push(sink, came_by, surplus_kw, ends, flow, least, most)
    for zone in queue[:count]:
        for arc in arcs[first[zone] : first[zone + 1]]:
            if not fixed[arc >> 1] and came_by[ends[arc >> 1, 1 - (arc & 1)]] == unreached:
                fixed[arc >> 1] = True
    return True


@compiled
def _room(arc: int, flow: Floats, least: Floats, most: Floats) -> float:
    return flow[arc >> 1] - least[arc >> 1] if arc & 1 else most[arc >> 1] - flow[arc >> 1]


@compiled
def _push(sink: int, came_by: Ints, surplus_kw: Floats, ends: Ints, flow: Floats, least: Floats, most: Floats) -> None:
    amount_kw, zone = -surplus_kw[sink], sink
    while came_by[zone] >= 0:
        amount_kw = min(amount_kw, _room(came_by[zone], flow, least, most))
        zone = ends[came_by[zone] >> 1, came_by[zone] & 1]
    amount_kw = min(amount_kw, surplus_kw[zone])
    surplus_kw[zone] -= amount_kw
    surplus_kw[sink] += amount_kw
    zone = sink
    while came_by[zone] >= 0:
        arc = came_by[zone]
        if amount_kw == _room(arc, flow, least, most):  # land on the limit exactly
            flow[arc >> 1] = least[arc >> 1] if arc & 1 else most[arc >> 1]
        else:
            flow[arc >> 1] += -amount_kw if arc & 1 else amount_kw
        zone = ends[arc >> 1, arc & 1]
