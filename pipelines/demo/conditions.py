"""A synthetic day's season, weather and load. Each depends on the date alone, never on the other days written."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from zlib import crc32
from zoneinfo import ZoneInfo

import numpy as np

from market_core.arrays import Floats, Ints
from schemas.calendar import day_start, period_count

SEED = 2021
TIMEZONE = "Europe/Kyiv"
FROST_DAY = date(2021, 1, 4)  # the coal stocks of IPS freeze

# Load in each hour of the clock, in per cent of the day's mean.
_WINTER_SHAPE = (91, 88, 87, 86, 86, 88, 94, 99, 104, 107, 107, 106,
                 105, 105, 105, 106, 109, 110, 109, 108, 106, 103, 99, 94)  # fmt: skip
_SUMMER_SHAPE = (92, 89, 87, 86, 86, 86, 90, 96, 102, 105, 106, 106,
                 106, 107, 106, 106, 105, 104, 104, 105, 108, 109, 104, 97)  # fmt: skip
# The year's mean load in MW, the share that midwinter adds to it, and how strongly it follows the daily shape.
_LOADS = {"IPS": (17_200, 0.16, 1.0), "BEI": (820, 0.15, 1.3), "HU": (5_100, 0.07, 1.3), "RO": (6_700, 0.09, 1.2)}
ZONES = tuple(_LOADS)


@dataclass(frozen=True)
class Conditions:
    """What the bidders see on one day. Arrays have one value for each period."""

    day: date

    @cached_property
    def hours(self) -> Ints:
        """The hour of the clock at which each period starts."""
        start, zone = day_start(self.day, TIMEZONE), ZoneInfo(TIMEZONE)
        count = period_count(self.day, TIMEZONE, 60)
        return np.array([(start + timedelta(hours=passed)).astimezone(zone).hour for passed in range(count)])

    @cached_property
    def periods(self) -> Ints:
        """The periods, from 1."""
        return np.arange(1, len(self.hours) + 1)

    @property
    def winter(self) -> float:
        """1 in mid-January and -1 in mid-July."""
        return self._season(peak_day=18)

    @property
    def flood(self) -> float:
        """1 at the height of the spring flood, and 0 for most of the year."""
        return max(self._season(peak_day=115), 0) ** 3

    def random(self, topic: str) -> np.random.Generator:
        """Give this day's own random numbers on a topic."""
        return _generator(topic, self.day.toordinal())

    def drift(self, topic: str, days: float) -> Floats:
        """Give noise between -1 and 1 that wanders over about so many days, with no jump at midnight."""
        moments = (self.day.toordinal() + (self.periods - 1) / len(self.periods)) / days
        knots = range(int(moments[0]), int(moments[-1]) + 2)
        return np.interp(moments, knots, [_generator(topic, knot).uniform(-1, 1) for knot in knots])

    def forecast_mw(self, zone: str) -> Floats:
        """Give a zone's load forecast."""
        mean_mw, winter_share, swing = _LOADS[zone]
        shape = np.average([_WINTER_SHAPE, _SUMMER_SHAPE], axis=0, weights=[1 + self.winter, 1 - self.winter]) / 100
        cooling = 0.06 * max(-self.winter, 0) ** 6
        season = 1 + winter_share * self.winter + cooling + 0.025 * self.drift("temperature", 4)
        weekend = 0.965 if self.day.weekday() >= 5 else 1.01
        return np.round(mean_mw * season * weekend * (1 + swing * (shape[self.hours] - 1)))

    def actual_mw(self, zone: str) -> Floats:
        """Give a zone's load as it turned out, within 2.5% of the forecast."""
        error = 0.02 * self.drift(f"error {zone}", 0.25) + 0.005 * self.drift(f"jitter {zone}", 0.05)
        return np.round(self.forecast_mw(zone) * (1 + error))

    def wind(self, zone: str) -> Floats:
        """Give the wind farms' output as a share of their capacity."""
        gusts = 0.24 * self.drift("wind", 1.5) + 0.12 * self.drift(f"wind {zone}", 0.4)
        return np.clip(0.32 + 0.07 * self.winter + gusts, 0.02, 0.9)

    def sun(self, zone: str) -> Floats:
        """Give the solar farms' output as a share of their capacity."""
        summer = self._season(peak_day=172)
        height = np.clip(1 - ((self.hours - 12 - 0.5 * summer) / (6 + 1.9 * summer)) ** 2, 0, 1) ** 1.5
        return height * (0.46 + 0.24 * summer) * (0.82 + 0.18 * self.drift(f"cloud {zone}", 1))

    @property
    def euro_rate(self) -> float:
        """Hryvnias for one euro."""
        return round(33 + float(self.drift("euro", 45)[0]), 4)

    def _season(self, peak_day: int) -> float:
        return float(np.cos(2 * np.pi * (self.day.timetuple().tm_yday - peak_day) / 365.25))


def _generator(topic: str, step: int) -> np.random.Generator:
    return np.random.default_rng([SEED, crc32(topic.encode()), step])
