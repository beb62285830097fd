"""A cleared day as the later stages see it: the DAM's orders and the bilateral positions, in one list."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.book.order_book import SIDES
from market_core.dam.result import DayAheadResult
from market_core.network.zones import ZoneMap, build_zone_map, lay_out_zones
from market_core.order_curves import OrderCurves
from market_core.tables.labels import TEXT, as_text, encode, equals, match_rows, places
from market_core.tables.rows import InputRows
from schemas.rules.changes import BUY_BACK, GROWTH


@dataclass(frozen=True)
class Cleared:
    """The DAM's orders come first, then the positions. A position counts as an order that is accepted in full."""

    dam: DayAheadResult
    positions: InputRows
    zone_map: ZoneMap  # with what contracts left of the borders; it may be wider than the DAM's
    price_cap: float | None = None  # balancing's own

    @staticmethod
    def of(dam: DayAheadResult, positions: pd.DataFrame | None, price_cap: float | None = None) -> "Cleared":
        """Join a DAM result and the day's positions. `price_cap` is the setting `balancing.price_cap`."""
        if isinstance(dam, _SharedDam):
            return dam.cleared
        held = InputRows("positions", positions).on(dam.day).unique("period", "unit", "side", "position_id")
        periods, zones = np.unique(dam.prices["period"].to_numpy()), as_text(dam.prices["zone"]).unique().to_pylist()
        flows = InputRows("dam_flows", dam.flows)
        zone_map = lay_out_zones(periods, zones, flows)
        zone_map.capacity_mw[:] = zone_map.by_direction(flows, flows.numbers("capacity_mw"))
        return Cleared(dam, held, zone_map, price_cap)

    def shared(self) -> DayAheadResult:
        """Give the DAM result in a form for which `Cleared.of` gives this very day, so that stages share its work."""
        return _SharedDam(**{field.name: getattr(self.dam, field.name) for field in fields(self.dam)}, cleared=self)

    def widened(
        self, tables: Sequence[InputRows], capacities: pd.DataFrame | None = None, contracts: pd.DataFrame | None = None
    ) -> "Cleared":
        """Add the zones and periods that tables name. In periods with no DAM, the borders come from `capacities`."""
        periods, zones = set(self.zone_map.periods.tolist()), set(self.zone_map.zones)
        for table in filter(len, tables):
            periods |= set(np.unique(table.periods()).tolist())
            zones |= set(table.labels("zone").names.to_pylist())
        if (len(periods), len(zones)) == self.zone_map.shape:
            return self
        flows, borders = InputRows("dam_flows", self.dam.flows), self.table("capacities", capacities)
        zone_map = build_zone_map(
            np.array(sorted(periods)), zones, borders, self.table("contracts", contracts), None, flows
        )
        zone_map.capacity_mw.ravel()[zone_map.directions(flows)] = flows.numbers("capacity_mw")
        return replace(self, zone_map=zone_map)

    def __len__(self) -> int:
        return len(self.dam.orders) + len(self.positions)

    def table(self, name: str, frame: pd.DataFrame | None) -> InputRows:
        """Take an input table's rows for this day."""
        return InputRows(name, frame).on(self.dam.day)

    def cells_of(self, table: InputRows) -> Ints:
        """Give the cell of each row of a table of periods and zones, or -1."""
        return self.zone_map.cells(table.periods(), table.labels("zone"))

    def arrange(self, table: InputRows, values: Floats) -> Floats:
        """Arrange values of a table with one row for a period and zone by cell; NaN where it has none."""
        cell, by_cell = self.cells_of(table), np.full(self.zone_map.cell_count, np.nan)
        by_cell[cell[cell >= 0]] = values[cell >= 0]
        return by_cell

    def by_cell(self, frame: pd.DataFrame, column: str) -> Floats:
        """Arrange a column of a result with one row for a period and zone by cell; 0 where it has none."""
        values = np.zeros(self.zone_map.cell_count)
        cell = self._dam_cells if frame is self.dam.prices else self.cells_of(InputRows(column, frame))
        values[cell] = frame[column].to_numpy()
        return values

    @cached_property
    def _dam_cells(self) -> Ints:
        return self.cells_of(InputRows("dam_prices", self.dam.prices))

    @cached_property
    def in_dam(self) -> Flags:
        """The cells that the DAM has."""
        return np.bincount(self._dam_cells, minlength=self.zone_map.cell_count) > 0

    def total_by_cell(self, by_row: Floats) -> Floats:
        """Total the rows' values in each cell."""
        return sum_by(self.cell + 1, by_row, self.zone_map.cell_count + 1)[1:]

    def total_of(self, rows: Flags, by_row: Floats | Flags) -> Floats:
        """Total the values of a few flagged rows in each cell."""
        if not rows.any():
            return np.zeros(self.zone_map.cell_count)
        return sum_by(self.cell[rows] + 1, by_row[rows], self.zone_map.cell_count + 1)[1:]

    @cached_property
    def zone_price(self) -> Floats:
        """The price that each cell's orders paid and received; NaN where there is no DAM."""
        return np.where(self.in_dam, self.by_cell(self.dam.prices, "price"), np.nan)

    @cached_property
    def ignored_borders(self) -> Flags:
        """The borders inside a merged bidding zone, whose limits the DAM did not keep."""
        ignored = self.dam.flows["ignored"].to_numpy(dtype=bool)
        flows = InputRows("dam_flows", self.dam.flows[ignored] if ignored.any() else None)
        return self.zone_map.by_direction(flows, np.ones(len(flows))).sum(axis=(0, 2)) > 0

    def net_flow_mw(self, flows: pd.DataFrame) -> Floats:
        """Arrange a table of flows in both directions as net flows by (period, border)."""
        directed_mw = np.zeros(self.zone_map.capacity_mw.shape)
        directed_mw.ravel()[self.zone_map.directions(InputRows("flows", flows))] = flows["flow_mw"].to_numpy()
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
    def is_buy_back(self) -> Flags:
        """Whether each row is the price-taking buy with which a unit on outage cancels its sold positions."""
        return self._takers_named(BUY_BACK) & ~self.is_sell

    @cached_property
    def is_resale(self) -> Flags:
        """Whether each row is the price-taking sell with which a buyer whose demand fell sheds its bought positions."""
        return self._takers_named(GROWTH) & self.is_sell

    def _takers_named(self, prefix: str) -> Flags:
        takers, flags = np.flatnonzero(self.numbers("price_taker")), np.zeros(len(self), dtype=bool)
        flags[takers] = np.asarray(pc.starts_with(self.order_id.take(takers), prefix))
        return flags

    @cached_property
    def cell(self) -> Ints:
        """Each row's cell; -1 for a position in a zone or period that the day does not have."""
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
        curves = OrderCurves(price, np.where(np.isnan(price_end), price, price_end), self.numbers("flat_mw"), volume_mw)
        return curves if self.price_cap is None else self._up_to_cap(curves, self.price_cap)

    def _up_to_cap(self, curves: OrderCurves, price_cap: float) -> OrderCurves:
        """Give back, as rejected volume, what the DAM's cap withdrew and balancing's own cap allows."""
        above = self.dam.above_cap
        if above is None or above.empty:
            return curves
        rise = (above["price_end"] - above["price"]).fillna(0.0)
        share = ((price_cap - above["price"]) / rise).clip(0, 1).where(rise > 0, (above["price"] <= price_cap) * 1.0)
        # A multi-period order comes back whole or not at all, as it was withdrawn.
        share = share.where(above["block_id"].isna(), share.groupby(above["block_id"]).transform("min"))
        rows = self.rows_of(above)
        price_end, flat_mw, volume_mw = curves.price_end.copy(), curves.flat_mw.copy(), curves.volume_mw.copy()
        sloped = np.isin(rows, curves.sloped)
        price_end[rows] = np.where(sloped, price_end[rows], curves.price[rows]) + (rise * share).to_numpy()
        flat_mw[rows] = np.where(sloped, flat_mw[rows], volume_mw[rows])
        volume_mw[rows] += (above["volume_mw"] * share).to_numpy()
        return OrderCurves(curves.price, price_end, flat_mw, volume_mw)

    @cached_property
    def available(self) -> Flags:
        """The rows that later stages can use.

        These are all in the DAM's cells, but for rejected flexible orders, rejected members of a group, and the
        buy-back and sold positions of a unit on outage.
        """
        blocks, available = self.dam.blocks, np.append(self.in_dam, False)[self.cell]
        if len(outages := np.flatnonzero(self.is_buy_back)):
            on_outage = match_rows(encode(self.unit.take(outages)), self.period[outages], self.unit, self.period) >= 0
            available &= ~(on_outage & (self.is_buy_back | (self.is_position & self.is_sell)))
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

    def of_units(self, units: InputRows, flags: Flags) -> Flags:
        """Flag the rows of the flagged units."""
        if not flags.any():
            return np.zeros(len(self), dtype=bool)
        return places(self.unit, units.text("unit").filter(flags)) >= 0

    def position_mw(self, side: str) -> Floats:
        """Total each cell's positions on one side."""
        return self.total_of(self.is_position & (self.is_sell == (side == "sell")), self.accepted_mw)

    def bought_mw(self) -> Floats:
        """Give what each cell bought for its load, in the DAM and by position."""
        not_for_load_mw = self.total_of(self.is_buy_back | self.is_resale, self.accepted_mw)
        return self.by_cell(self.dam.prices, "bought_mw") + self.position_mw("buy") - not_for_load_mw


@dataclass(frozen=True, kw_only=True)
class _SharedDam(DayAheadResult):
    cleared: Cleared
