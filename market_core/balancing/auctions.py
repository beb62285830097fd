"""The auctions of BM(D): which offers cover the needs (rules, section 8)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from market_core.arrays import Floats, tidy_mw
from market_core.balancing.merit_order import MayStayUnresolved, cover_with_least_volume
from market_core.balancing.needs import Needs
from market_core.balancing.offers import goes_up
from market_core.balancing.regulation import Regulation

if TYPE_CHECKING:
    from market_core.grid.cover import GridCover


@dataclass(frozen=True)
class Awards:
    """What one round of auctions gives."""

    taken_mw: Floats  # by offer
    unresolved_mw: Floats  # by cell: positive when short
    flow_mw: Floats  # the net flows after it, by (period, border)


def hold_auctions(
    offers: pd.DataFrame, needs: Needs, regulation: Regulation, flow_mw: Floats, grid: GridCover | None
) -> tuple[Awards, Awards]:
    """Cover the needs in two rounds, starting from the flows of BM(D-1).

    A regulation zone nets its zones' needs, and covers them in the first round. But where `balancing_needs` gives
    any, each direction is an auction of its own: up in the first round, and down in the second.
    """
    both_ways = regulation.any(needs.is_given)
    first = _cover(offers, needs.up_mw - needs.down_mw * ~both_ways, regulation, flow_mw, grid)
    return first, _cover(offers, 0.0 - needs.down_mw * both_ways, regulation, first.flow_mw, grid)


def _cover(
    offers: pd.DataFrame, need_mw: Floats, regulation: Regulation, flow_mw: Floats, grid: GridCover | None
) -> Awards:
    """Cover the most need with the least volume, in merit order. None of it leaves its regulation zone."""
    taken_mw = np.zeros(len(offers))
    if not need_mw.any():
        return Awards(taken_mw, np.zeros(len(need_mw)), flow_mw)
    cell, limits, inside = offers["cell"].to_numpy(), regulation.zone_map.borders, regulation.inner_borders
    wanted = np.where(goes_up(offers), regulation.any(need_mw > 0)[cell], regulation.any(need_mw < 0)[cell])
    room = limits.within(
        np.minimum(limits.least_mw - flow_mw, 0) * inside, np.maximum(limits.most_mw - flow_mw, 0) * inside
    )
    slack = MayStayUnresolved(short_mw=np.maximum(need_mw, 0), surplus_mw=np.maximum(-need_mw, 0))
    eligible = offers if wanted.all() else offers[wanted].reset_index(drop=True)
    cover = cover_with_least_volume(eligible, need_mw, room, slack)
    by_merit = (
        cover.taken_mw,
        cover.unresolved_mw,
        tidy_mw(flow_mw + cover.clearing.flow_mw) if inside.any() else flow_mw,
    )
    taken_mw[wanted], unresolved_mw, flow_mw = grid.cover(eligible, need_mw, flow_mw, by_merit) if grid else by_merit
    return Awards(taken_mw, unresolved_mw, flow_mw)
