"""What can still go up or down, and what moving it costs (rules, section 6)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw
from market_core.dam.cleared import Cleared
from market_core.kernel.clearing import Auction, Network
from market_core.order_curves import Pieces
from market_core.tables.rows import Rows


@dataclass(frozen=True)
class Offers:
    """Each row of a cleared day runs at `level_mw`, and may be moved between `least_mw` and `most_mw`.

    Going up raises a seller's level and lowers a buyer's.
    """

    day: Cleared
    level_mw: Floats
    least_mw: Floats
    most_mw: Floats
    willing: Flags

    @staticmethod
    def after_mandatory(day: Cleared, mandatory: pd.DataFrame, units: Rows) -> "Offers":
        """Give the offers once all mandatory volume is loaded."""
        least_mw = tidy_mw(sum_by(day.rows_of(mandatory), mandatory["volume_mw"].to_numpy(), len(day)))
        level_mw = np.where(least_mw > day.accepted_mw + TOLERANCE_MW, least_mw, day.accepted_mw)
        opted_in = day.of_units(units, units.flags("balancing", default=False))
        opted_out = day.of_units(units, ~units.flags("balancing", default=True))
        willing = np.where(day.is_sell, ~opted_out, opted_in) & day.available & day.is_priced
        return Offers(day, level_mw, least_mw, day.lines.volume_mw, willing)

    @cached_property
    def up_mw(self) -> Floats:
        """How far each row can go up."""
        return self._room_mw(self.day.is_sell)

    @cached_property
    def down_mw(self) -> Floats:
        """How far each row can go down."""
        return self._room_mw(~self.day.is_sell)

    def _room_mw(self, rising: Flags) -> Floats:
        room_mw = np.where(rising, self.most_mw - self.level_mw, self.level_mw - self.least_mw)
        return room_mw * (self.willing & (room_mw > TOLERANCE_MW))

    def pieces(self, cells: Flags, *, up: bool) -> Pieces:
        """Give the offers of one direction in the flagged cells, each line rising."""
        room_mw = self.up_mw if up else self.down_mw
        rows = np.flatnonzero((room_mw > 0) & np.append(cells, False)[self.day.cell])
        start_mw = self.level_mw[rows] - room_mw[rows] * (self.day.is_sell[rows] != up)
        pieces = self.day.lines[rows].pieces(start_mw, start_mw + room_mw[rows]).rising()
        return replace(pieces, row=rows[pieces.row])

    def moved(self, rows: Ints, up_mw: Floats) -> "Offers":
        """Move rows up, or down by a negative amount."""
        if not up_mw.any():
            return self
        moved, place = np.unique(rows[up_mw != 0], return_inverse=True)
        change_mw = sum_by(place, up_mw[up_mw != 0], len(moved)) * np.where(self.day.is_sell[moved], 1, -1)
        level_mw = self.level_mw.copy()
        level_mw[moved] = np.clip(tidy_mw(level_mw[moved] + change_mw), 0, self.day.lines.volume_mw[moved])
        return replace(self, level_mw=level_mw)

    def rise_mw(self, before_mw: Floats) -> Floats:
        """Give how far each row has gone up since it ran at other levels."""
        rows, rise_mw = np.flatnonzero(self.level_mw != before_mw), np.zeros(len(before_mw))
        change_mw = self.level_mw[rows] - before_mw[rows]
        rise_mw[rows] = change_mw * np.where(self.day.is_sell[rows], 1, -1) * (np.abs(change_mw) > TOLERANCE_MW)
        return rise_mw

    def holding(self, rise_mw: Floats) -> "Offers":
        """Make volume that went up mandatory."""
        is_sell = self.day.is_sell
        return replace(self, least_mw=self.least_mw + rise_mw * is_sell, most_mw=self.most_mw - rise_mw * ~is_sell)

    def by_cell(self, values: Floats) -> Floats:
        """Total the rows' values in each cell."""
        return sum_by(self.day.cell + 1, values, self.day.grid.cell_count + 1)[1:]


def trade_least_volume(
    day: Cleared, up: Pieces, down: Pieces, last_resort: Pieces, network: Network, export_mw: Floats
) -> tuple[Floats, Floats, Floats]:
    """Meet exports with the least of the last resort, then the least volume, then in merit order.

    A last resort's `row` is its cell. With a `price` of 1 or 2 it supplies, in that order; with -1 or -2 it absorbs.
    Gives the volume taken of each of the three.
    """
    # A premium on every megawatt that outweighs any difference in price puts least volume before merit order.
    premium = 4 * max(np.abs(ends).max(initial=1.0) for part in (up, down) for ends in (part.price, part.price_end))
    pieces = Pieces.joined(
        up.repriced(shift=premium), down.falling().repriced(shift=-premium), last_resort.repriced(2 * premium)
    )
    cell = np.concatenate([day.cell[up.row], day.cell[down.row], last_resort.row])
    auction = Auction(pieces, cell, pieces.price > 0, day.grid.cell_count)
    up_mw, down_mw, rest_mw = np.split(
        auction.clear(network, export_mw).accepted_mw, np.cumsum([len(up.row), len(down.row)])
    )
    return up_mw, down_mw, rest_mw
