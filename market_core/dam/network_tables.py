"""The network's result tables: `dam_flows`, `dam_net_positions`, and those that its limits make themselves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Floats, tidy_mw
from market_core.dam.pricing import Prices, Pricing
from market_core.network.limit import NetworkSolution, Report
from market_core.network.zones import both_directions
from market_core.tables.labels import as_text

# What a column holds where no limit reports it.
_BY_BORDER = {"ramp_mw": np.nan, "ramp_price": 0.0, "loss": 0.0, "loss_mw": 0.0}
_BY_ZONE = {
    "region": None,
    "flow_based_mw": 0.0,
    "rights_mw": 0.0,
    "max_export_mw": np.nan,
    "max_import_mw": np.nan,
    "shadow_price": 0.0,
}


@dataclass(frozen=True)
class NetworkResults:
    """The network of a cleared day. `flow_mw` is by (period, border), and fits the borders that merged zones ignore."""

    pricing: Pricing
    prices: Prices
    flow_mw: Floats

    @cached_property
    def solution(self) -> NetworkSolution | None:
        """What the limits report from; None on plain borders."""
        network, book = self.pricing.problem.network, self.pricing.problem.book
        if not network.limits:
            return None
        values = self.pricing.dispatch.network_values
        return NetworkSolution(network.model, values, self.prices.shadow_prices, self._coupled, book.hours)

    def by_border(self, column: str) -> Floats:
        """Give a column that limits report, by (period, border, direction)."""
        reported = [report.by_border[column] for report in self._reports if column in report.by_border]
        return reported[0] if reported else np.full((*self.flow_mw.shape, 2), _BY_BORDER[column])

    @property
    def in_region(self) -> Flags:
        """Whether each (period, zone) is in a flow-based region."""
        return pd.notna(self._by_zone("region"))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Make the tables that have rows, by their names in `DayAheadResult`."""
        tables = {"flows": self._flow_table()}
        for report in self._reports:
            tables |= report.tables
        if any(report.by_zone for report in self._reports):
            tables["net_positions"] = self._net_position_table()
        return tables

    @cached_property
    def _coupled(self) -> Floats:
        return self.pricing.problem.book.clip_to_zones(self.prices.unclipped)

    @cached_property
    def _reports(self) -> list[Report]:
        return [limit.report(self.solution) for limit in self.pricing.problem.network.limits if self.solution]

    def _by_zone(self, column: str) -> np.ndarray:
        reported = [report.by_zone[column] for report in self._reports if column in report.by_zone]
        return reported[0] if reported else np.full(self._coupled.shape, _BY_ZONE[column])

    def _flow_table(self) -> pd.DataFrame:
        problem, zone_map = self.pricing.problem, self.pricing.problem.book.zone_map
        sent_mw, from_price = both_directions(self.flow_mw), self._coupled[:, zone_map.ends]
        to_price = from_price[..., ::-1]
        rent = sent_mw * (to_price - from_price) - self.by_border("loss_mw") * to_price
        return zone_map.border_frame(
            flow_mw=sent_mw,
            capacity_mw=zone_map.capacity_mw,
            congestion_rent=rent * problem.book.hours + 0.0,
            ramp_mw=self.by_border("ramp_mw"),
            ramp_price=self.by_border("ramp_price"),
            ignored=problem.network.ignored[:, None],
            loss=self.by_border("loss"),
            loss_mw=self.by_border("loss_mw"),
            contracted_mw=zone_map.contracted_mw,
        )

    def _net_position_table(self) -> pd.DataFrame:
        book, listed = self.pricing.problem.book, np.zeros(self._coupled.shape, dtype=bool)
        for report in self._reports:
            listed |= report.zones
        flow_based_mw, rights_mw = self._by_zone("flow_based_mw"), self._by_zone("rights_mw")
        network_price = self.prices.unclipped + self._by_zone("shadow_price")
        table = book.zone_map.zone_frame(
            region=as_text(self._by_zone("region").ravel()),
            flow_based_mw=flow_based_mw,
            rights_mw=rights_mw,
            region_export_mw=tidy_mw(flow_based_mw + rights_mw),
            max_export_mw=self._by_zone("max_export_mw"),
            max_import_mw=self._by_zone("max_import_mw"),
            shadow_price=self._by_zone("shadow_price"),
            network_price=network_price,
            congestion_rent=flow_based_mw * (network_price - self._coupled) * book.hours + 0.0,
        )
        return table[listed.ravel()].reset_index(drop=True)
