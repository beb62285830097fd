"""A cleared day as the later stages see it: the DAM's orders and the bilateral positions, in one list."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.book.order_book import SIDES
from market_core.dam.result import DayAheadResult
from market_core.network.zones import ZoneMap, lay_out_zones
from market_core.order_curves import OrderCurves
from market_core.tables.labels import TEXT, as_text, encode, equals, match_rows, places
from market_core.tables.rows import Rows


@dataclass(frozen=True)
class Cleared:
    """The DAM's orders come first, then the positions. A position counts as an order that is accepted in full."""

    dam: DayAheadResult
    positions: Rows

    @staticmethod
    def of(dam: DayAheadResult, positions: pd.DataFrame | None) -> "Cleared":
        """Join a DAM result and the day's positions."""
        return Cleared(dam, Rows("positions", positions).on(dam.day).unique("period", "unit", "side", "position_id"))

    def __len__(self) -> int:
        return len(self.dam.orders) + len(self.positions)

    def table(self, name: str, frame: pd.DataFrame | None) -> Rows:
        """Take an input table's rows for this day."""
        return Rows(name, frame).on(self.dam.day)

    @cached_property
    def zone_map(self) -> ZoneMap:
        """The DAM's zones and periods, and what contracts left of the borders."""
        prices, flows = self.dam.prices, Rows("dam_flows", self.dam.flows)
        zone_map = lay_out_zones(
            np.unique(prices["period"].to_numpy()), as_text(prices["zone"]).unique().to_pylist(), flows
        )
        zone_map.capacity_mw[:] = zone_map.by_direction(flows, flows.numbers("capacity_mw"))
        return zone_map

    def by_cell(self, frame: pd.DataFrame, column: str) -> Floats:
        """Arrange a column of a table of periods and zones by cell."""
        values = np.zeros(self.zone_map.cell_count)
        values[self.zone_map.cells(frame["period"].to_numpy(), frame["zone"])] = frame[column].to_numpy()
        return values

    def total_by_cell(self, by_row: Floats) -> Floats:
        """Total the rows' values in each cell."""
        return sum_by(self.cell + 1, by_row, self.zone_map.cell_count + 1)[1:]

    @cached_property
    def zone_price(self) -> Floats:
        """The price that each cell's orders paid and received."""
        return self.by_cell(self.dam.prices, "price")

    @cached_property
    def ignored_borders(self) -> Flags:
        """The borders inside a merged bidding zone, whose limits the DAM did not keep."""
        flows = Rows("dam_flows", self.dam.flows)
        return self.zone_map.by_direction(flows, flows.flags("ignored", default=False) * 1.0).sum(axis=(0, 2)) > 0

    def net_flow_mw(self, flows: pd.DataFrame) -> Floats:
        """Arrange a table of flows in both directions as net flows by (period, border)."""
        directed_mw = np.zeros(self.zone_map.capacity_mw.shape)
        directed_mw.ravel()[self.zone_map.directions(Rows("flows", flows))] = flows["flow_mw"].to_numpy()
        return directed_mw[..., 0] - directed_mw[..., 1]

    def numbers(self, column: str, of_positions: Floats | float = 0.0) -> Floats:
        """Give a column of the DAM's orders, followed by the positions' values."""
        values = self.dam.orders[column].to_numpy()
        return np.append(values, np.broadcast_to(of_positions, len(self.positions))) if len(self.positions) else values

    def _text(self, column: str, of_positions: pa.Array) -> pa.Array:
        text = as_text(self.dam.orders[column])
        return pa.concat_arrays([text, of_positions]) if len(of_positions) else text

    @cached_property
    def period(self) -> Ints:
        """Each row's period."""
        return np.append(self.dam.orders["period"].to_numpy(), self.positions.periods())

    @cached_property
    def order_id(self) -> pa.Array:
        """Each row's id."""
        parts = [self.positions.text(column, required=False) for column in ("unit", "side", "position_id")]
        prefix, colon = pa.scalar("position", TEXT), pa.scalar(":", TEXT)
        return self._text("order_id", pc.binary_join_element_wise(prefix, *parts, colon, null_handling="skip"))

    @cached_property
    def zone(self) -> pa.Array:
        """Each row's zone."""
        return self._text("zone", self.positions.text("zone"))

    @cached_property
    def unit(self) -> pa.Array:
        """Each row's unit."""
        return self._text("unit", self.positions.text("unit"))

    @cached_property
    def side(self) -> pa.Array:
        """Each row's side."""
        return self._text("side", self.positions.text("side"))

    @cached_property
    def is_sell(self) -> Flags:
        """Whether each row sells."""
        return np.append(equals(self.dam.orders["side"], "sell"), self.positions.choice("side", SIDES) == 1)

    @cached_property
    def is_position(self) -> Flags:
        """Whether each row is a position."""
        return np.arange(len(self)) >= len(self.dam.orders)

    @cached_property
    def is_multi_period(self) -> Flags:
        """Whether each row belongs to a multi-period order."""
        return np.append(self.dam.orders["block_id"].notna().to_numpy(), np.zeros(len(self.positions), dtype=bool))

    @cached_property
    def cell(self) -> Ints:
        """Each row's cell; -1 for a position in a zone or period that the DAM does not have."""
        return self.zone_map.cells(self.period, self.zone)

    @cached_property
    def accepted_mw(self) -> Floats:
        """Each row's volume after the DAM."""
        return self.numbers("accepted_mw", self.positions.volumes("volume_mw"))

    @cached_property
    def is_priced(self) -> Flags:
        """False for a position with no price."""
        return ~np.isnan(self.numbers("price", self.positions.numbers("price", np.nan)))

    @cached_property
    def order_curves(self) -> OrderCurves:
        """Each row's prices. A position with no price ranks before all else."""
        price = self.numbers("price", self.positions.numbers("price", np.nan))
        if len(self.positions):
            price = np.where(self.is_priced, price, price[self.is_priced].min(initial=0) - 1)
        price_end = self.numbers("price_end", np.nan)
        volume_mw = self.numbers("volume_mw", self.positions.volumes("volume_mw"))
        return OrderCurves(price, np.where(np.isnan(price_end), price, price_end), self.numbers("flat_mw"), volume_mw)

    @cached_property
    def available(self) -> Flags:
        """The rows that later stages can use: all but rejected flexible orders and rejected members of a group."""
        blocks, available = self.dam.blocks, self.cell >= 0
        if len(blocks):
            barred = (blocks["ratio"] == 0) & ((blocks["kind"] == "flexible") | blocks["exclusive_group"].notna())
            available[: len(self.dam.orders)] &= places(self.dam.orders["block_id"], blocks["block_id"][barred]) < 0
        return available

    def rows_of(self, table: pd.DataFrame) -> Ints:
        """Find the row that each row of a result table names by period and `order_id`."""
        if not len(table):
            return np.zeros(0, dtype=np.int64)
        ids, period = encode(table["order_id"]), table["period"].to_numpy()
        named = np.flatnonzero(places(self.order_id, ids.names) >= 0)
        found = match_rows(encode(self.order_id.take(named)), self.period[named], as_text(table["order_id"]), period)
        if (found < 0).any():
            raise ValueError("these results name orders or positions that the DAM result and `positions` do not have")
        return named[found]

    def of_units(self, units: Rows, flags: Flags) -> Flags:
        """Flag the rows of the flagged units."""
        return places(self.unit, units.text("unit").filter(flags)) >= 0

    def bought_mw(self) -> Floats:
        """Give what each cell bought, in the DAM and by position."""
        held = np.arange(len(self.dam.orders), len(self))[self.positions.choice("side", SIDES) == 0]
        by_position_mw = sum_by(self.cell[held] + 1, self.accepted_mw[held], self.zone_map.cell_count + 1)[1:]
        return self.by_cell(self.dam.prices, "bought_mw") + by_position_mw

    def load_mw(self, load: Rows, column: str) -> Floats:
        """Arrange a column of `load` by cell; NaN where there is no value."""
        cell, values = (
            self.zone_map.cells(load.periods(), load.labels("zone")),
            np.full(self.zone_map.cell_count, np.nan),
        )
        values[cell[cell >= 0]] = load.volumes(column, np.nan)[cell >= 0]
        return values

    grid = property(lambda self: self.zone_map)
    lines = property(lambda self: self.order_curves)
