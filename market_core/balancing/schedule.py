"""What each order and position runs at, and the offers that this leaves (rules, section 6)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw
from market_core.balancing.offers import DIRECTIONS, SOURCES, signed_mw
from market_core.book.order_book import SIDES
from market_core.dam.cleared import Cleared
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode
from market_core.tables.rows import InputRows


@dataclass(frozen=True)
class Schedule:
    """Each row of a cleared day runs at `level_mw`, and may be moved between `least_mw` and `most_mw`.

    Going up raises a seller's level and lowers a buyer's.
    """

    day: Cleared
    level_mw: Floats
    least_mw: Floats
    most_mw: Floats
    makes_offers: Flags
    paid_zone_price: Flags  # false for a row that trades at its own price

    @staticmethod
    def after_dam(day: Cleared, mandatory: pd.DataFrame, units: InputRows) -> "Schedule":
        """Give the DAM's schedule, in which the volume of the view `mandatory_units` may never go down."""
        mandatory_mw = tidy_mw(sum_by(day.rows_of(mandatory), mandatory["volume_mw"].to_numpy(), len(day)))
        opted_in = day.of_units(units, units.flags("balancing", default=False))
        opted_out = day.of_units(units, ~units.flags("balancing", default=True))
        regulated = day.of_units(units, units.flags("regulated", default=False)) & (day.numbers("price_taker") == 0)
        return Schedule(
            day,
            level_mw=day.accepted_mw,
            least_mw=mandatory_mw,
            most_mw=day.order_curves.volume_mw,
            makes_offers=np.where(day.is_sell, ~opted_out, opted_in) & day.available & day.is_priced & ~day.is_resale,
            paid_zone_price=day.is_sell & ~regulated & ~day.is_position,
        )

    def offers(self, *, up: Flags | bool = True, down: Flags | bool = True) -> pd.DataFrame:
        """Make the table of offers. `up` and `down` may limit each direction to some cells."""
        day, rows, end_mw = self.day, [], []
        for is_up, cells in ((True, up), (False, down)):
            room_mw = self._room_mw(up=is_up)
            offering = np.flatnonzero(room_mw > 0)
            offering = offering[np.broadcast_to(cells, day.zone_map.cell_count)[day.cell[offering]]]
            rows.append(offering)
            end_mw.append(np.where(day.is_sell[offering] == is_up, self.most_mw[offering], self.least_mw[offering]))
        return self._stretches(np.concatenate(rows), np.concatenate(end_mw))

    def moves_to(self, later: "Schedule") -> pd.DataFrame:
        """Give each row's net change up to a later schedule, as the offers that this takes."""
        rows = np.flatnonzero(later.rise_mw(self.level_mw))
        return self._stretches(rows, later.level_mw[rows])

    def with_mandatory_loaded(self) -> "Schedule":
        """Raise every row to its mandatory volume."""
        lacking = self.least_mw > self.level_mw + TOLERANCE_MW
        return replace(self, level_mw=np.where(lacking, self.least_mw, self.level_mw))

    def take(self, offers: pd.DataFrame, taken_mw: Floats) -> "Schedule":
        """Move the rows behind the offers taken. Submitted offers have none."""
        rows = offers["row"].to_numpy()
        moving = (rows >= 0) & (taken_mw != 0)
        return self._moved(rows[moving], signed_mw(offers, taken_mw)[moving])

    def after(self, activations: pd.DataFrame) -> "Schedule":
        """Repeat a stage's stored activations."""
        return self._moved(self.day.rows_of(activations), signed_mw(activations, activations["volume_mw"].to_numpy()))

    def relief_mw(self) -> Floats:
        """Give what was loaded to relieve the network: all that went up beyond the DAM and `least_mw`."""
        return np.maximum(self.rise_mw(np.maximum(self.day.accepted_mw, self.least_mw)), 0)

    def holding_relief(self) -> "Schedule":
        """Make that volume mandatory."""
        relief_mw, is_sell = self.relief_mw(), self.day.is_sell
        if not relief_mw.any():
            return self
        return replace(self, least_mw=self.least_mw + relief_mw * is_sell, most_mw=self.most_mw - relief_mw * ~is_sell)

    def rise_mw(self, before_mw: Floats) -> Floats:
        """Give how far each row has gone up since it ran at other levels."""
        rows, rise_mw = np.flatnonzero(self.level_mw != before_mw), np.zeros(len(before_mw))
        change_mw = self.level_mw[rows] - before_mw[rows]
        rise_mw[rows] = np.where(self.day.is_sell[rows], change_mw, -change_mw) * (np.abs(change_mw) > TOLERANCE_MW)
        return rise_mw

    def headroom_mw(self, *, up: bool) -> Floats:
        """Total each cell's offers in one direction."""
        return self.day.total_by_cell(self._room_mw(up=up))

    def _room_mw(self, *, up: bool) -> Floats:
        room_mw = np.where(self.day.is_sell == up, self.most_mw - self.level_mw, self.level_mw - self.least_mw)
        return room_mw * (self.makes_offers & (room_mw > TOLERANCE_MW))

    def _moved(self, rows: Ints, rise_mw: Floats) -> "Schedule":
        if not rise_mw.any():
            return self
        day, moved = self.day, rows[rise_mw != 0]
        change_mw = sum_by(rows, rise_mw, len(day))[moved] * np.where(day.is_sell[moved], 1, -1)
        level_mw = self.level_mw.copy()
        level_mw[moved] = np.clip(tidy_mw(level_mw[moved] + change_mw), 0, day.order_curves.volume_mw[moved])
        return replace(self, level_mw=level_mw)

    def _stretches(self, rows: Ints, end_mw: Floats) -> pd.DataFrame:
        """Describe, as offers, the volume between these rows' levels and `end_mw`."""
        day, start_mw = self.day, self.level_mw[rows]
        pieces = day.order_curves[rows].pieces(np.minimum(start_mw, end_mw), np.maximum(start_mw, end_mw)).rising()
        pieces = pieces[pieces.volume_mw > 0]
        is_up, rows = ((end_mw > start_mw) == day.is_sell[rows])[pieces.row], rows[pieces.row]
        source = np.select(
            [day.is_position[rows], day.is_multi_period[rows]],
            [SOURCES.index("position"), SOURCES.index("multi_period")],
            SOURCES.index("hourly"),
        )
        return build_frame(
            period=day.period[rows],
            zone=day.zone.take(rows),
            direction=decode(DIRECTIONS, is_up.astype(np.int64)),
            volume_mw=tidy_mw(pieces.volume_mw),
            price=np.where(is_up, pieces.price, pieces.price_end),
            price_end=np.where(is_up, pieces.price_end, pieces.price),
            order_id=day.order_id.take(rows),
            unit=day.unit.take(rows),
            side=decode(SIDES, day.is_sell[rows].astype(np.int64)),
            source=decode(SOURCES, source),
            dam_price=np.where(self.paid_zone_price[rows], day.zone_price[day.cell[rows]], np.nan),
            cell=day.cell[rows],
            row=rows,
        )
