"""Zones and borders over the periods of a day, and what contracts leave of each border (rules, section 3)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, empty, gather, round_mw, sum_by
from market_core.kernel.clearing import Borders
from market_core.tables.frames import build_frame
from market_core.tables.labels import Labels, as_text, decode, encode
from market_core.tables.rows import InputRows
from schemas.errors import MarketError
from schemas.rules.section import describe_unknown

ZoneGroups = Mapping[str, Sequence[str]]
DIRECTION = ("from_zone", "to_zone")


@dataclass(frozen=True)
class ZoneMap:
    """Zones and borders in alphabetical order. Figures on borders are by (period, border, direction).

    Direction 0 runs from `ends[border, 0]` to `ends[border, 1]`, and direction 1 back.
    """

    periods: Ints
    zones: tuple[str, ...]
    ends: Ints
    capacity_mw: Floats
    contracted_mw: Floats  # by contracts and nominated awards; `capacity_mw` is what they leave

    @property
    def shape(self) -> tuple[int, int]:
        """Periods and zones."""
        return len(self.periods), len(self.zones)

    @property
    def cell_count(self) -> int:
        """The number of (period, zone) pairs."""
        return len(self.periods) * len(self.zones)

    @cached_property
    def zone_names(self) -> pa.Array:
        """The zones, as labels."""
        return as_text(self.zones)

    @property
    def borders(self) -> Borders:
        """The borders as limits on net flows."""
        return Borders(len(self.zones), self.ends, -self.capacity_mw[..., 1], self.capacity_mw[..., 0])

    def period_places(self, period: Ints) -> Ints:
        """Give each period's place in `periods`, or -1."""
        lookup = np.full(max(period.max(initial=0), self.periods.max(initial=0)) + 1, -1)
        lookup[self.periods] = np.arange(len(self.periods))
        return gather(lookup, period)

    def cells(self, period: Ints, zone: pa.Array | pd.Series | Labels) -> Ints:
        """Give each (period, zone)'s cell, or -1."""
        if not len(period):
            return period
        labels = zone if isinstance(zone, Labels) else encode(zone)
        period_place = self.period_places(np.arange(period.max() + 1))[:, None]
        zone_place = Labels(np.arange(len(labels.names)), labels.names).places(self.zones)
        lookup = np.where((period_place < 0) | (zone_place < 0), -1, period_place * len(self.zones) + zone_place)
        key = np.multiply(period, len(zone_place), out=empty(len(period), np.int64))
        return gather(lookup.ravel(), np.add(key, labels.codes, out=key))

    def known_cells(self, rows: InputRows, warnings: list[str]) -> Ints:
        """Give each row's cell. A row whose zone the day does not have gets -1, and a warning."""
        warnings.extend(
            f"{rows.name}: {describe_unknown(zone, list(self.zones), 'zone')} (its rows have no effect)"
            for zone in sorted(set(rows.labels("zone").names.to_pylist()) - set(self.zones))
        )
        return self.cells(rows.periods(), rows.labels("zone"))

    def directions(self, rows: InputRows) -> Ints:
        """Give each row's place in a flattened figure on borders."""
        if not len(rows):
            return np.zeros(0, dtype=np.int64)
        start, end = (rows.labels(column).places(self.zones) for column in DIRECTION)
        pairs = np.minimum(start, end) * len(self.zones) + np.maximum(start, end)
        border = np.searchsorted(self.ends[:, 0] * len(self.zones) + self.ends[:, 1], pairs)
        return (self.period_places(rows.periods()) * len(self.ends) + border) * 2 + (start > end)

    def by_direction(self, rows: InputRows, values: Floats) -> Floats:
        """Total the rows' values on each direction."""
        totals = sum_by(self.directions(rows), values, self.capacity_mw.size).reshape(self.capacity_mw.shape)
        return round_mw(totals)

    def arrange(self, rows: InputRows, values: Floats, missing: float = np.nan) -> Floats:
        """Arrange the values of rows that each have a direction of their own."""
        arranged = np.full(self.capacity_mw.shape, missing)
        arranged.ravel()[self.directions(rows)] = values
        return arranged

    def border_name(self, border: int | np.integer) -> str:
        """Name a border for a message."""
        return "-".join(self.zones[zone] for zone in self.ends[border])

    def grouped(self, groups: ZoneGroups, setting: str) -> tuple[list[str], Ints, list[str]]:
        """Merge zones. Gives the names that result, each zone's place among them, and warnings."""
        name_of = {zone: name for name, zones in groups.items() for zone in zones}
        for name in groups.keys() & set(self.zones) - name_of.keys():
            raise MarketError(f"{setting}: group '{name}' has the name of a zone outside it. Rename the group.")
        warnings = [
            f"{setting}: {describe_unknown(zone, list(self.zones), 'zone')} (it is left out of group '{name}')"
            for zone, name in name_of.items()
            if zone not in self.zones and self.cell_count
        ]
        names = sorted({name_of.get(zone, zone) for zone in self.zones})
        return names, np.array([names.index(name_of.get(zone, zone)) for zone in self.zones], dtype=np.int64), warnings

    def inside(self, group: Ints) -> Flags:
        """Flag the borders whose two zones are in one group."""
        return group[self.ends[:, 0]] == group[self.ends[:, 1]]

    def zone_frame(self, **columns: np.ndarray | pa.Array) -> pd.DataFrame:
        """Make a table with a row for each period and zone."""
        zone = decode(self.zone_names, np.tile(np.arange(len(self.zones)), len(self.periods)))
        flat = {name: values.ravel() if isinstance(values, np.ndarray) else values for name, values in columns.items()}
        return build_frame(period=np.repeat(self.periods, len(self.zones)), zone=zone, **flat)

    def border_frame(self, kept: Flags | bool = True, /, **columns: np.ndarray) -> pd.DataFrame:
        """Make a table with a row for each period and direction of a border that is `kept`."""
        start, end = self.ends.ravel(), self.ends[:, ::-1].ravel()
        order = np.lexsort((end, start))
        rows = (np.arange(len(self.periods))[:, None] * len(order) + order).ravel()
        rows = rows[np.broadcast_to(kept, self.capacity_mw.shape).ravel()[rows]]
        period, direction = np.divmod(rows, max(len(order), 1))
        return build_frame(
            period=self.periods[period],
            from_zone=decode(self.zone_names, start[direction]),
            to_zone=decode(self.zone_names, end[direction]),
            **{name: np.broadcast_to(values, self.capacity_mw.shape).ravel()[rows] for name, values in columns.items()},
        )


def lay_out_zones(periods: Ints, zones: Iterable[str], *border_tables: InputRows) -> ZoneMap:
    """Lay out the zones given, and every zone and border that the tables name, with no capacity yet."""
    named = [[rows.labels(column) for column in DIRECTION] for rows in border_tables if len(rows)]
    names = tuple(sorted({*zones, *(zone for pair in named for labels in pair for zone in labels.names.to_pylist())}))
    pairs = [np.zeros(0, dtype=np.int64)]
    for rows, (from_zone, to_zone) in zip(filter(len, border_tables), named, strict=True):
        start, end = from_zone.places(names), to_zone.places(names)
        rows.refuse(start == end, "to_zone", "a border needs two different zones", "Correct one of them.")
        pairs.append(np.minimum(start, end) * len(names) + np.maximum(start, end))
    ends = np.stack(np.divmod(np.unique(np.concatenate(pairs)), max(len(names), 1)), axis=1)
    shape = (len(periods), len(ends), 2)
    return ZoneMap(periods, names, ends, np.zeros(shape), np.zeros(shape))


def build_zone_map(
    periods: Ints,
    zones: Iterable[str],
    capacities: InputRows,
    contracts: InputRows,
    awards: InputRows | None = None,
    *also: InputRows,
) -> ZoneMap:
    """Give what contracts and nominated awards leave of each border. `also` names more borders."""
    awards = awards or InputRows("awards", None)
    tables = [
        capacities.standing(periods, *DIRECTION),
        contracts.standing(periods, *DIRECTION, "contract_id"),
        InputRows("awards", awards.frame[np.isin(awards.periods(), periods)] if len(awards) else None),
    ]
    zone_map = lay_out_zones(periods, zones, capacities, *tables[1:], *also)
    capacities, contracts, awards = tables
    zone_map.capacity_mw[:] = zone_map.arrange(capacities, capacities.volumes("capacity_mw", least=-np.inf), 0.0)
    if len(contracts) or len(awards):
        used_mw = zone_map.contracted_mw
        used_mw += zone_map.by_direction(contracts, contracts.volumes("volume_mw"))
        used_mw += zone_map.by_direction(awards, awards.numbers("awarded_mw"))
        zone_map.capacity_mw[:] = round_mw(zone_map.capacity_mw - used_mw + used_mw[..., ::-1]) + 0.0
    return zone_map


def both_directions(flow_mw: Floats) -> Floats:
    """Split net flows into two directions that are never negative."""
    return np.maximum(np.stack([flow_mw, -flow_mw], axis=-1), 0.0) + 0.0
