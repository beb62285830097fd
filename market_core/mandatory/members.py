"""The units that belong to groups with requirements, and the volume that they have to give."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, first_by, sum_by
from market_core.dam.cleared import Cleared
from market_core.kernel.clearing import take_cheapest
from market_core.order_curves import OrderCurves, Pieces
from market_core.tables.labels import Labels, match_rows, places, ranks
from market_core.tables.rows import InputRows


@dataclass(frozen=True)
class Members:
    """A need is a row of `requirements` in one period. Each pair (`need`, `unit`) says that the unit can serve it.

    A unit is counted anew in each period. `period` and `name` are by unit, sorted in that order.
    """

    need: Ints
    unit: Ints
    period: Ints
    name: Labels

    @staticmethod
    def of(needs: InputRows, groups: InputRows) -> "Members":
        """Pair each need with the units of its group."""
        names = groups.unique("group", "unit").text("unit").unique().sort()
        group_names = needs.text("group").unique()
        need, listed = np.nonzero(
            places(needs.text("group"), group_names)[:, None] == places(groups.text("group"), group_names)
        )
        period, name = needs.periods()[need], places(groups.text("unit"), names)[listed]
        shape = (period.max(initial=0) + 1, len(names) + 1)
        keys, unit = np.unique(np.ravel_multi_index((period, name), shape), return_inverse=True)
        period, name = np.unravel_index(keys, shape)
        return Members(need, unit, period, Labels(name, names))


@dataclass(frozen=True)
class Fleet:
    """The members' sell orders and positions. `row` is each one's place in the day, and `unit` says whose it is."""

    day: Cleared
    members: Members
    row: Ints
    unit: Ints
    must_run_mw: Floats
    given_min_mw: Floats  # by unit; NaN where `units` gives none

    @staticmethod
    def of(day: Cleared, members: Members, must_run_mw: Floats, units: InputRows) -> "Fleet":
        """Collect the members' volume. `must_run_mw` is by row of the day."""
        unit = match_rows(members.name, members.period, day.unit, day.period)
        row = np.flatnonzero((unit >= 0) & day.is_sell & day.available & (day.order_curves.volume_mw > 0))
        min_mw = np.append(units.unique("unit").volumes("min_mw", np.nan), np.nan)  # the last is for unlisted units
        given_min_mw = min_mw[places(members.name.names, units.text("unit"))][members.name.codes]
        return Fleet(day, members, row, unit[row], must_run_mw[row], given_min_mw)

    @cached_property
    def curves(self) -> OrderCurves:
        """Each order's prices and volume."""
        return self.day.order_curves[self.row]

    @cached_property
    def offered_mw(self) -> Floats:
        """Each unit's whole volume."""
        return sum_by(self.unit, self.curves.volume_mw, len(self.given_min_mw))

    @cached_property
    def held_mw(self) -> Floats:
        """Each unit's must-run volume."""
        return sum_by(self.unit, self.must_run_mw, len(self.given_min_mw))

    @cached_property
    def min_mw(self) -> Floats:
        """The volume at which each unit counts as running: as given, or else that of its cheapest order."""
        day, default_mw = self.day, np.full(len(self.given_min_mw), np.nan)
        cheapest = first_by(self.unit, day.is_position[self.row], self.curves.price, ranks(day.order_id.take(self.row)))
        default_mw[self.unit[cheapest]] = self.curves.volume_mw[cheapest]
        return np.where(np.isnan(self.given_min_mw), default_mw, self.given_min_mw)

    @cached_property
    def can_run(self) -> Flags:
        """Whether each unit offers enough to run."""
        return (self.offered_mw > 0) & (self.offered_mw >= self.min_mw - TOLERANCE_MW)

    @cached_property
    def runs(self) -> Flags:
        """Whether each unit runs on its must-run volume alone."""
        return self.can_run & (self.held_mw >= self.min_mw - TOLERANCE_MW)

    def cut(self, may_start: Flags) -> tuple[Pieces, Flags, Flags]:
        """Cut the volume beyond must-run where acceptance ends, where a unit would run, and where a price passes 0.

        Gives the pieces, and flags those that the DAM rejected and those that start one of the units `may_start`.
        """
        curves = self.curves
        accepted_mw = np.maximum(self.day.accepted_mw[self.row], self.must_run_mw)
        started_mw = self._volume_once_started(may_start, accepted_mw)
        marks = np.stack([self.must_run_mw, accepted_mw, started_mw, curves.volume_at(0.0), curves.volume_mw])
        marks = np.sort(np.clip(marks, self.must_run_mw, curves.volume_mw), axis=0)
        parts, middles_mw = [], []
        for from_mw, to_mw in pairwise(marks):
            parts.append(curves.pieces(from_mw, to_mw))
            middles_mw.append((from_mw + to_mw)[parts[-1].row] / 2)
        pieces = Pieces.joined(*parts)
        has_volume = pieces.volume_mw > TOLERANCE_MW / 100
        pieces, middle_mw = pieces[has_volume], np.concatenate(middles_mw)[has_volume]
        return pieces, middle_mw > accepted_mw[pieces.row], middle_mw < started_mw[pieces.row]

    def _volume_once_started(self, may_start: Flags, accepted_mw: Floats) -> Floats:
        """Bring units up to `min_mw` with accepted volume, cheapest first, and then with rejected volume."""
        volume_mw = self.must_run_mw
        left_mw = np.where(may_start & self.can_run & ~self.runs, self.min_mw - self.held_mw, 0.0)
        for pieces in (self.curves.pieces(self.must_run_mw, accepted_mw), self.curves.pieces(accepted_mw)):
            taken_mw = take_cheapest(pieces, self.unit[pieces.row], left_mw)
            volume_mw = volume_mw + sum_by(pieces.row, taken_mw, len(self.row))
            left_mw = left_mw - sum_by(self.unit[pieces.row], taken_mw, len(left_mw))
        return volume_mw
