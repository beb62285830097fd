"""Choosing among offers. This is where the balancing rules meet the kernel, which knows only prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.balancing.offers import as_pieces, goes_up
from market_core.kernel.clearing import Auction, Borders, Clearing, take_cheapest
from market_core.order_curves import Pieces


def take_in_merit_order(offers: pd.DataFrame, group: Ints, need_mw: Floats) -> Floats:
    """Take each group's need from its offers: the cheapest up or the dearest down first, and pro rata in a tie.

    Args:
        offers: The table of offers. Those of one group go the same way.
        group: Each offer's place in `need_mw`.
        need_mw: The volume that each group is to take, if it has that much.
    """
    return take_cheapest(as_pieces(offers).repriced(np.where(goes_up(offers), 1.0, -1.0)), group, need_mw)


@dataclass(frozen=True)
class MayStayUnresolved:
    """By cell: how far it may be left short, or in surplus, once the offers run out."""

    short_mw: Floats
    surplus_mw: Floats
    first: Flags | bool = True  # what is unresolved falls on these cells before the others


@dataclass(frozen=True)
class Cover:
    """How needs were covered."""

    taken_mw: Floats  # by offer
    unresolved_mw: Floats  # by cell: positive when short
    clearing: Clearing  # has the flows


def cover_with_least_volume(offers: pd.DataFrame, need_mw: Floats, borders: Borders, slack: MayStayUnresolved) -> Cover:
    """Cover each cell's need over borders, by these aims in order.

    1. The least unresolved volume, falling on the cells that `slack` puts first.
    2. The least volume of offers.
    3. Merit order.

    Args:
        offers: The table of offers.
        need_mw: By cell, the injection that is wanted; negative for a surplus.
        borders: The room on the borders.
        slack: What may stay unresolved.
    """
    # The kernel has one objective, so each aim becomes a charge per megawatt that outweighs all later aims.
    pieces, is_up = as_pieces(offers), goes_up(offers)
    volume_charge = 4 * max(np.abs(pieces.price).max(initial=1.0), np.abs(pieces.price_end).max(initial=1.0))
    unresolved_charge = np.broadcast_to(np.where(slack.first, 2, 4) * volume_charge, len(need_mw))
    short, surplus = np.flatnonzero(slack.short_mw), np.flatnonzero(slack.surplus_mw)
    ranked = Pieces.joined(
        pieces.repriced(shift=np.where(is_up, volume_charge, -volume_charge)),
        Pieces(short, unresolved_charge[short], unresolved_charge[short], slack.short_mw[short]),
        Pieces(surplus, -unresolved_charge[surplus], -unresolved_charge[surplus], slack.surplus_mw[surplus]),
    )
    cell, supplies = np.concatenate([offers["cell"].to_numpy(), short, surplus]), ranked.price > 0
    clearing = Auction(ranked, cell, supplies, len(need_mw)).clear(borders, need_mw)
    offered, unresolved = slice(len(offers)), slice(len(offers), None)
    unresolved_mw = np.where(supplies, clearing.accepted_mw, -clearing.accepted_mw)[unresolved]
    return Cover(clearing.accepted_mw[offered], sum_by(cell[unresolved], unresolved_mw, len(need_mw)) + 0.0, clearing)
