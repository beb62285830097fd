"""The synthetic generating units. Sizes and costs are of the right order; none stands for a real plant."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Floats
from pipelines.demo.conditions import FROST_DAY, Conditions

EURO_ZONES = ("HU", "RO")

# A technology's price steps: the share of the available volume, and the price as a multiple of the unit's cost.
STEPS = {
    "nuclear": ((0.85, 0.6), (0.15, 1.0)),
    "coal": ((0.55, 0.85), (0.25, 1.0), (0.2, 1.14)),
    "chp": ((0.8, 0.5), (0.2, 1.0)),
    "gas": ((0.45, 0.92), (0.35, 1.0), (0.2, 1.15)),
    "hydro": ((0.22, 0.15), (0.33, 1.0), (0.45, 1.3)),
    "wind": ((0.9, 0.5), (0.1, 1.0)),
    "solar": ((0.9, 0.5), (0.1, 1.0)),
}


@dataclass(frozen=True)
class Unit:
    """A generating unit. Its cost per MWh is in its zone's currency, and `number` counts within zone and technology."""

    zone: str
    technology: str
    number: int
    capacity_mw: float
    cost: float

    @property
    def name(self) -> str:
        """Its name in every table."""
        return f"{self.zone}-{self.technology}-{self.number:02}"

    @property
    def participant(self) -> str:
        """Its owner."""
        share = "ABC"[self.number % 3] if self.technology == "coal" and self.zone == "IPS" else ""
        return f"{self.zone} {self.technology} company {share}".strip()

    def available_mw(self, today: Conditions) -> Floats:
        """Give what it can produce in each period."""
        if self.technology == "wind":
            return self.capacity_mw * today.wind(self.zone)
        if self.technology == "solar":
            return self.capacity_mw * today.sun(self.zone)
        share = {"chp": 0.58 + 0.36 * today.winter, "hydro": 0.62 + 0.3 * today.flood}.get(self.technology, 0.95)
        if (today.day, self.zone, self.technology) == (FROST_DAY, "IPS", "coal"):
            share = 0.65
        return np.full(len(today.periods), 0 if self._under_repair(today) else self.capacity_mw * share)

    def cost_on(self, today: Conditions) -> float:
        """Give its cost, which follows its fuel's price or the value of water."""
        fuel = 0.07 * today.drift(f"fuel {self.technology} {self.zone in EURO_ZONES}", 12)[0]
        season = {"coal": 0.05, "gas": 0.08, "hydro": 0.08}.get(self.technology, 0) * today.winter
        return float(self.cost * (1 + fuel + season - (0.2 * today.flood if self.technology == "hydro" else 0)))

    def _under_repair(self, today: Conditions) -> bool:
        # Repairs take turns and are longest in summer. The first units of each kind hold reserves, and never stop.
        if self.zone == "IPS" and self.technology == "nuclear":
            return self.number > 4 and (self.number + today.day.toordinal() // 40) % 11 < 4.1 - 0.9 * today.winter
        if self.technology == "coal":
            return self.number > 6 and (self.number + today.day.toordinal() // 20) % 8 < 2.5 - today.winter
        return False


def _units(zone: str, technology: str, sizes_mw: list[int], cheapest: float, dearest: float) -> list[Unit]:
    # Costs are dealt out of order, so that a unit's number says nothing of its place in the merit order.
    ranks = np.argsort(np.argsort(np.arange(1, len(sizes_mw) + 1) * 0.618 % 1))
    costs = np.linspace(cheapest, dearest, len(sizes_mw))[ranks]
    return [Unit(zone, technology, n, *facts) for n, facts in enumerate(zip(sizes_mw, costs, strict=True), start=1)]


FLEET = (
    *_units("IPS", "nuclear", [1000] * 13 + [420, 415], 560, 700),
    *_units("IPS", "coal", [300] * 22 + [200] * 18 + [800] * 2, 1050, 1750),
    *_units("IPS", "chp", [500, 450, 400, 200, 180, 160, 120, 100], 1500, 2100),
    *_units("IPS", "gas", [300, 300, 800, 800], 2200, 2900),
    *_units("IPS", "hydro", [1500, 700, 680, 500, 440, 380, 340], 1350, 1750),
    *_units("IPS", "wind", [500, 400, 300, 200, 150], 40, 80),
    *_units("IPS", "solar", [1200, 1000, 900, 800, 700, 600], 30, 60),
    *_units("BEI", "coal", [195] * 12, 1400, 1950),
    *_units("BEI", "chp", [120], 1900, 1900),
    *_units("BEI", "gas", [120], 2900, 2900),
    *_units("BEI", "hydro", [30], 1400, 1400),
    *_units("BEI", "solar", [250], 40, 40),
    *_units("HU", "nuclear", [500] * 4, 12, 14),
    *_units("HU", "coal", [220] * 3, 34, 42),
    *_units("HU", "chp", [600], 48, 48),
    *_units("HU", "gas", [430, 410, 400, 380, 300, 250, 240, 200], 42, 92),
    *_units("HU", "solar", [1000, 800], 1.5, 2),
    *_units("RO", "nuclear", [700] * 2, 11, 12),
    *_units("RO", "coal", [330] * 6, 33, 52),
    *_units("RO", "chp", [900], 45, 45),
    *_units("RO", "gas", [860, 500, 400, 400], 48, 85),
    *_units("RO", "hydro", [1600, 1400, 1200, 900], 32, 54),
    *_units("RO", "wind", [1600, 1200], 1.5, 2.5),
    *_units("RO", "solar", [1100], 1.5, 1.5),
)
NEW_NUCLEAR = Unit("BEI", "nuclear", 1, 1000, 620)


def names(zone: str, technology: str, numbers: range) -> list[str]:
    """List some units of one zone and technology."""
    return [u.name for u in FLEET if (u.zone, u.technology) == (zone, technology) and u.number in numbers]
