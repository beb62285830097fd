"""A cleared day on its grid: where its units are, and what enters at each node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.dam.cleared import Cleared
from market_core.grid.choices import NO_NODE, Choices, GridOffers
from market_core.grid.frames import GridTables
from market_core.grid.model import Nodes, PowerGrid, find_names, name_some, read_grid
from market_core.input_checks import check_tables
from market_core.tables.labels import as_text, encode, equals, places
from market_core.tables.rows import InputRows, read_settings
from schemas.rules.grid import GridRules

_TABLES = ("nodes", "lines", "sections", "section_limits")


@dataclass(frozen=True)
class GridDay:
    """Figures by zone have the market's zones first, and then any that only `nodes` names."""

    day: Cleared
    grid: PowerGrid
    units: InputRows
    node_of_unit: Ints

    @staticmethod
    def of(day: Cleared, given: GridTables) -> "GridDay":
        """Check the grid's tables, and lay them out for the day."""
        every_trip = read_settings(GridRules, {"contingencies": given.contingencies}).contingencies == "all"
        nodes, *tables = (day.table(name, getattr(given, name)) for name in _TABLES)
        check_tables(nodes, *tables)
        periods, units = np.unique(day.dam.prices["period"].to_numpy()), day.table("units", given.units)
        grid = read_grid(periods, Nodes.of(nodes, day.zone_map.zones), *tables, every_trip=every_trip)
        return GridDay(day, grid, units, find_names(units, "node", grid.nodes.names, "nodes", required=False))

    def locate(self, unit: pa.Array, zone: Ints) -> Ints:
        """Give the node of each unit, or `NO_NODE`. Refuse a unit that trades in another zone than its node's."""
        nodes, entry = self.grid.nodes, places(unit, self.units.text("unit"))
        node = np.append(self.node_of_unit, NO_NODE)[entry]
        if len(astray := np.flatnonzero((node != NO_NODE) & (zone >= 0) & (nodes.zone[node] != zone))):
            at = astray[entry[astray].argmin()]
            cause = (
                f"unit {unit[at]} trades in zone {nodes.zones[zone[at]]}, but its node {nodes.names[node[at]]} "
                f"lies in zone {nodes.zones[nodes.zone[node[at]]]}"
            )
            wrong = np.arange(len(self.units)) == entry[at]
            self.units.refuse(wrong, "node", cause, "Give it a node of its own zone, or correct the node's zone.")
        return node

    @cached_property
    def zone(self) -> Ints:
        """The zone of each order and position, or -1."""
        return encode(self.day.zone).places(self.grid.nodes.zones)

    @cached_property
    def node(self) -> Ints:
        """The node of each order and position, or `NO_NODE`."""
        return self.locate(self.day.unit, self.zone)

    def by_zone(self, by_cell: Floats) -> Floats:
        """Arrange a figure of the market's cells by period and zone of the grid, with 0 where the market has none."""
        zone_map = self.day.zone_map
        values = by_cell.reshape(zone_map.shape)[zone_map.period_places(self.grid.periods)]
        return np.pad(values, ((0, 0), (0, len(self.grid.nodes.zones) - len(zone_map.zones))))

    @cached_property
    def coupled_price(self) -> Floats:
        """By period and zone; NaN for a zone that the DAM does not have."""
        prices, shape = self.day.dam.prices, (len(self.grid.periods), len(self.grid.nodes.zones))
        price, at = np.full(shape, np.nan), np.searchsorted(self.grid.periods, prices["period"].to_numpy())
        price[at, places(prices["zone"], self.grid.nodes.zones)] = prices["price_coupled"].to_numpy()
        return price

    @cached_property
    def crossed(self) -> Flags:
        """The market's borders that lines cross."""
        return self.grid.joined[*self.day.zone_map.ends.T]

    def injections(self, level_mw: Floats, export_mw: Floats) -> Floats:
        """Give what enters at each (period, node): units' schedules, and the rest that makes up each zone's export."""
        nodes, periods = self.grid.nodes, self.grid.periods
        rows = np.flatnonzero((self.node != NO_NODE) & np.isin(self.day.period, periods))
        at, node = np.searchsorted(periods, self.day.period[rows]), self.node[rows]
        output_mw = np.where(self.day.is_sell, level_mw, -level_mw)[rows]
        at_nodes_mw = sum_by(at * len(nodes) + node, output_mw, len(periods) * len(nodes)).reshape(len(periods), -1)
        in_zones_mw = sum_by(at * len(nodes.zones) + nodes.zone[node], output_mw, export_mw.size)
        rest_mw = export_mw - in_zones_mw.reshape(export_mw.shape)
        return at_nodes_mw + rest_mw[:, nodes.zone] * nodes.load_share

    def no_choices(self, regulation_zone: Ints) -> Choices:
        """Give a period with no offers and no need. A zone that only `nodes` names is a regulation zone of its own."""
        nodes = self.grid.nodes
        more = regulation_zone.max(initial=-1) + 1 + np.arange(len(nodes.zones) - len(regulation_zone))
        return Choices(nodes.spread, np.append(regulation_zone, more), np.zeros(len(nodes.zones)))

    def place_offers(self, offers: pd.DataFrame, zones: Flags, *, held_to_zone_price: bool) -> "PlacedOffers":
        """Put the offers of some zones on the grid, each priced from its zone's coupled price (aim 3).

        With `held_to_zone_price`, rows of multi-period orders and positions cannot gain by moving.
        """
        period, zone = offers["period"].to_numpy(), encode(offers["zone"]).places(self.grid.nodes.zones)
        node = self.locate(as_text(offers["unit"]), zone)
        at = np.searchsorted(self.grid.periods, period).clip(max=len(self.grid.periods) - 1)
        sign, volume_mw = np.where(equals(offers["direction"], "up"), 1.0, -1.0), offers["volume_mw"].to_numpy()
        cost = sign * (offers["price"].to_numpy() - np.nan_to_num(self.coupled_price[at, zone]))
        slope = np.abs(offers["price_end"].to_numpy() - offers["price"].to_numpy()) / volume_mw
        if held_to_zone_price:
            cost = np.where(places(offers["source"], ["multi_period", "position"]) >= 0, np.maximum(cost, 0), cost)
        # In one fixed order, so that the order of input rows cannot steer the solver.
        rows = np.lexsort((volume_mw, slope, cost, sign, node, zone, at))
        rows = rows[(zones[zone] & (self.grid.periods[at] == period))[rows]]
        starts = np.searchsorted(at[rows], np.arange(len(self.grid.periods) + 1))
        return PlacedOffers(GridOffers(node, zone, sign, volume_mw, cost, slope), np.split(rows, starts[1:-1]))

    def describe_unplaced(self, what: str, unit: pa.Array, zone: Ints, node: Ints) -> list[str]:
        """Warn of units that have no node although their zone has nodes."""
        nodes, warnings = self.grid.nodes, []
        unplaced = (node == NO_NODE) & np.append(nodes.in_grid, False)[zone]
        for number in np.unique(zone[unplaced]):
            names = unit.filter(unplaced & (zone == number)).unique().sort()
            warnings.append(
                f"Zone {nodes.zones[number]} has {what} with no node, from "
                f"{name_some(names, np.arange(len(names)), 'unit')}. The grid spreads that volume as it does the "
                "zone's load. Give each unit a `node` in `units`."
            )
        return warnings


@dataclass(frozen=True)
class PlacedOffers:
    """A day's offers as the grid sees them, and for each period the rows that take part."""

    of_day: GridOffers
    rows: list[Ints]
