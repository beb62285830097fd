"""Each unit's final schedule and money (rules, section 9)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, sum_by, tidy_mw
from market_core.balancing.offers import goes_up
from market_core.book.order_book import SIDES
from market_core.dam.cleared import Cleared
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, decode, encode, places
from market_core.tables.rows import InputRows


@dataclass(frozen=True)
class _Moves:
    """A balancing stage's activations, each with its entry in the ledger."""

    activations: pd.DataFrame
    entry: Ints

    @cached_property
    def is_up(self) -> Flags:
        return goes_up(self.activations)

    def __getitem__(self, column: str) -> Floats:
        return np.asarray(self.activations[column].to_numpy())


@dataclass(frozen=True)
class Ledger:
    """An entry for every order and position, and then for every submitted offer that was taken."""

    day: Cleared
    period: Ints
    zone: pa.Array
    unit: pa.Array
    is_sell: Flags  # true for a buy-back too, which cancels a sold position
    bm_d1: _Moves
    bm_d: _Moves

    @staticmethod
    def of(day: Cleared, bm_d1: pd.DataFrame, bm_d: pd.DataFrame) -> "Ledger":
        """Book both stages' activations."""
        period, zone, unit, is_sell = day.period, day.zone, day.unit, day.is_sell | day.is_buy_back
        submitted = InputRows("bm_d_activations", bm_d).flags("submitted", default=False)
        if submitted.any():
            offers, entry = bm_d[submitted], len(day) + np.cumsum(submitted) - 1
            entry[~submitted] = day.rows_of(bm_d[~submitted])
            period, is_sell = np.append(period, offers["period"]), np.append(is_sell, np.ones(len(offers), dtype=bool))
            zone, unit = (
                pa.concat_arrays([own, as_text(offers[name])]) for own, name in ((zone, "zone"), (unit, "unit"))
            )
        else:
            entry = day.rows_of(bm_d)
        return Ledger(day, period, zone, unit, is_sell, _Moves(bm_d1, day.rows_of(bm_d1)), _Moves(bm_d, entry))

    @cached_property
    def _accounts(self) -> tuple[Ints, Ints]:
        """Number the units of each zone."""
        zones, units = encode(self.zone), encode(self.unit)
        return _number(units.codes * len(zones.names) + zones.codes)

    def final_schedule(self) -> pd.DataFrame:
        """Total the volumes by period, zone, unit and side."""
        day, account = self.day, self._accounts[0]
        row, first = _number((account * (self.period.max(initial=0) + 1) + self.period) * 2 + self.is_sell)

        def total_mw(entries: Ints | slice, volume_mw: Floats) -> Floats:
            return tidy_mw(sum_by(row[entries], volume_mw, len(first))) if len(volume_mw) else np.zeros(len(first))

        def change_mw(moves: _Moves) -> Floats:
            return total_mw(moves.entry, moves["volume_mw"] * np.where(moves.is_up == self.is_sell[moves.entry], 1, -1))

        orders, positions = slice(len(day.dam.orders)), slice(len(day.dam.orders), len(day))
        position_mw = total_mw(positions, day.accepted_mw[positions])
        dam_mw = total_mw(orders, np.where(day.is_buy_back, -day.accepted_mw, day.accepted_mw)[orders])
        bm_d1_mw, bm_d_mw = change_mw(self.bm_d1), change_mw(self.bm_d)
        return build_frame(
            period=self.period[first],
            zone=_picked(self.zone, first),
            unit=_picked(self.unit, first),
            side=decode(SIDES, self.is_sell[first].astype(np.int64)),
            position_mw=position_mw,
            dam_mw=dam_mw,
            bm_d1_mw=bm_d1_mw,
            bm_d_mw=bm_d_mw,
            final_mw=tidy_mw(position_mw + dam_mw + bm_d1_mw + bm_d_mw, TOLERANCE_MW),
        )

    def accounts(self, units: InputRows) -> pd.DataFrame:
        """Total the money by zone and unit."""
        day, (account, first), stages = self.day, self._accounts, (self.bm_d1, self.bm_d)
        moved = account[np.concatenate([moves.entry for moves in stages])]
        is_up = np.concatenate([moves.is_up for moves in stages])
        payment, refund = (np.concatenate([moves[column] for moves in stages]) for column in ("payment", "refund"))
        dam_receipt = sum_by(account[: len(day)], day.numbers("payment") * (day.is_sell * 2.0 - 1.0), len(first))
        up_payment, compensation, refund = (
            sum_by(moved, money, len(first)) for money in (payment * is_up, payment * ~is_up, refund)
        )
        unit = _picked(self.unit, first)
        return build_frame(
            zone=_picked(self.zone, first),
            unit=unit,
            participant=decode(units.text("participant", required=False), places(unit, units.text("unit"))),
            dam_receipt=dam_receipt,
            up_payment=up_payment,
            compensation=compensation,
            refund=refund,
            net=dam_receipt + up_payment + compensation - refund,
        )


def _number(keys: Ints) -> tuple[Ints, Ints]:
    """Number distinct keys as they appear. Gives each row's number, and each number's first row."""
    if (keys[1:] > keys[:-1]).all() or len(keys) == 0:
        return np.arange(len(keys)), np.arange(len(keys))
    number = pd.factorize(keys)[0].astype(np.int64)
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def _picked(labels: pa.Array, first_rows: Ints) -> pa.Array:
    return labels if len(first_rows) == len(labels) else labels.take(first_rows)
