"""Regulation zones: the zones, or groups of zones, that an operator balances (rules, section 6)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.network.zones import ZoneGroups, ZoneMap, lay_out_zones
from market_core.tables.labels import Labels, decode


@dataclass(frozen=True)
class Regulation:
    """A day's regulation zones. Each holds one *auction* in each period.

    Figures by auction run through the periods and, within a period, through `names`. Figures by *cell* run in the
    same way through periods and zones.
    """

    zone_map: ZoneMap
    names: list[str]
    of_zone: Ints  # each zone's place in `names`
    warnings: list[str]

    @staticmethod
    def of(zone_map: ZoneMap, merge_zones: ZoneGroups) -> "Regulation":
        """Make each zone a regulation zone, but for those that are merged."""
        return Regulation(zone_map, *zone_map.grouped(merge_zones, "balancing.merge_zones"))

    @property
    def auction_count(self) -> int:
        """The number of auctions."""
        return len(self.zone_map.periods) * len(self.names)

    @cached_property
    def auction(self) -> Ints:
        """Each cell's auction."""
        return (np.arange(len(self.zone_map.periods))[:, None] * len(self.names) + self.of_zone).ravel()

    @property
    def inner_borders(self) -> Flags:
        """The borders that lie inside a regulation zone."""
        return self.zone_map.inside(self.of_zone)

    def total(self, by_cell: Floats | Flags) -> Floats:
        """Sum over the cells of each auction."""
        return sum_by(self.auction, by_cell.ravel(), self.auction_count)

    def any(self, by_cell: Flags) -> Flags:
        """Flag every cell of the auctions that have a flagged one."""
        return (self.total(by_cell) > 0)[self.auction]

    def any_period(self, by_cell: Flags) -> Flags:
        """Flag every cell of the regulation zones that have a flagged one at some time of the day."""
        flagged = self.any(by_cell).reshape(self.zone_map.shape).any(axis=0)
        return np.tile(flagged, len(self.zone_map.periods))

    def auctions(self, period: Ints, regulation_zone: Labels) -> Ints:
        """Give the auction of each period and regulation zone, or -1."""
        return lay_out_zones(self.zone_map.periods, self.names).cells(period, regulation_zone)

    def name_of(self, auction: Ints) -> pa.Array:
        """Name the regulation zone of each auction."""
        return decode(self.names, auction % max(len(self.names), 1))

    def keys(self) -> dict[str, np.ndarray | pa.Array]:
        """Give the columns `period` and `regulation_zone` of a table with a row for each auction."""
        return {
            "period": self.zone_map.periods.repeat(len(self.names)),
            "regulation_zone": self.name_of(np.arange(self.auction_count)),
        }
