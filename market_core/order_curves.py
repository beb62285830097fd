"""The price along an order, megawatt by megawatt, for steps and linear orders alike."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from market_core.arrays import Flags, Floats, Ints, constant, counting, filled

# A line flatter than this is a step: floats could not place a price along it.
_FLATTEST = 1e-7


@dataclass(frozen=True)
class Pieces:
    """Divisible volume whose price runs straight from `price` to `price_end`. `row` says whose it is."""

    row: Ints
    price: Floats
    price_end: Floats
    volume_mw: Floats

    def __getitem__(self, chosen: Ints | Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def repriced(self, scale: Floats | float = 1.0, shift: Floats | float = 0.0) -> "Pieces":
        """Scale and shift both prices."""
        return Pieces(self.row, self.price * scale + shift, self.price_end * scale + shift, self.volume_mw)

    def shifted(self, places: Ints, shift: Floats) -> "Pieces":
        """Shift both prices of a few pieces."""
        price, price_end = filled(len(self.row), self.price), filled(len(self.row), self.price_end)
        price[places] += shift
        price_end[places] += shift
        return Pieces(self.row, price, price_end, self.volume_mw)

    def rising(self) -> "Pieces":
        """Turn every line so that it starts at its lower price."""
        low, high = np.minimum(self.price, self.price_end), np.maximum(self.price, self.price_end)
        return Pieces(self.row, low, high, self.volume_mw)

    def falling(self) -> "Pieces":
        """Turn every line so that it starts at its higher price."""
        return self.repriced(-1.0).rising().repriced(-1.0)

    def first(self, volume_mw: Floats) -> "Pieces":
        """Keep each piece's first megawatts."""
        share = np.divide(volume_mw, self.volume_mw, out=np.zeros(len(volume_mw)), where=self.volume_mw > 0)
        rise = (self.price_end - self.price) * share
        return Pieces(self.row, self.price, self.price + rise * (np.abs(rise) >= _FLATTEST), volume_mw)

    @staticmethod
    def joined(*parts: "Pieces") -> "Pieces":
        """Put pieces end to end."""
        return Pieces(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Pieces)))


@dataclass(frozen=True)
class OrderCurves:
    """Orders priced at `price` up to `flat_mw`, and from there straight to `price_end` at `volume_mw`.

    A step has `price_end` equal to `price`.
    """

    price: Floats
    price_end: Floats
    flat_mw: Floats
    volume_mw: Floats

    def __getitem__(self, chosen: Ints | Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @cached_property
    def sloped(self) -> Ints:
        """The rows that are not steps."""
        rows = np.flatnonzero(self.price != self.price_end if self.price is not self.price_end else [])
        return rows[self.volume_mw[rows] > self.flat_mw[rows]]

    def price_at(self, volume_mw: Floats) -> Floats:
        """Give the price of the megawatt at this point of each order."""
        if not len(rows := self.sloped):
            return self.price
        share = np.clip((volume_mw[rows] - self.flat_mw[rows]) / (self.volume_mw[rows] - self.flat_mw[rows]), 0, 1)
        price = filled(len(self.price), self.price)
        price[rows] = np.where(share == 1, self.price_end[rows], price[rows] + (self.price_end - price)[rows] * share)
        return price

    def volume_at(self, price: float) -> Floats:
        """Give the point at which each sloped order passes a price, or the end nearest to it; 0 for a step."""
        rows, volume_mw = self.sloped, np.zeros(len(self.price))
        share = (price - self.price[rows]) / (self.price_end - self.price)[rows]
        along_mw = self.flat_mw[rows] + np.minimum(share, 1) * (self.volume_mw - self.flat_mw)[rows]
        volume_mw[rows] = np.where(share > 0, along_mw, 0.0)
        return volume_mw

    def mean_price(self, volume_mw: Floats) -> Floats:
        """Give the mean price of each order's first megawatts."""
        if not len(rows := self.sloped):
            return self.price
        along_mw = np.maximum(volume_mw[rows] - self.flat_mw[rows], 0)
        slope = (self.price_end[rows] - self.price[rows]) / (self.volume_mw[rows] - self.flat_mw[rows])
        price = filled(len(self.price), self.price)
        price[rows] += slope * along_mw**2 / 2 / np.maximum(volume_mw[rows], 1e-12)
        return price

    def area(self, volume_mw: Floats) -> Floats:
        """Give the value of each order's first megawatts, per hour."""
        return self.mean_price(volume_mw) * volume_mw

    def pieces(self, from_mw: Floats | None = None, to_mw: Floats | None = None) -> Pieces:
        """Cut a stretch out of each order. Piece i is order i's; the flat starts of sloped orders follow."""
        start_mw = constant(len(self.price), 0.0) if from_mw is None else from_mw
        end_mw = self.volume_mw if to_mw is None else to_mw
        volume_mw = end_mw if from_mw is None else np.maximum(end_mw - start_mw, 0)
        rows = counting(len(self.price))
        if not len(self.sloped):
            return Pieces(rows, self.price, self.price, volume_mw)
        price = self.price if from_mw is None else self.price_at(start_mw)
        price_end = self.price_end if to_mw is None else self.price_at(end_mw)
        price_end = np.where(np.abs(price_end - price) < _FLATTEST, price, price_end)
        bent = self.sloped[start_mw[self.sloped] < self.flat_mw[self.sloped]]
        if not len(bent):
            return Pieces(rows, price, price_end, volume_mw)
        flat_mw = np.minimum(self.flat_mw[bent] - start_mw[bent], volume_mw[bent])
        volume_mw = volume_mw.copy()
        volume_mw[bent] -= flat_mw
        return Pieces.joined(Pieces(rows, price, price_end, volume_mw), Pieces(bent, price[bent], price[bent], flat_mw))
