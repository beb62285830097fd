"""Flow-based regions: exports over a meshed grid, within the limits of its elements, widened by long-term rights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Floats, Ints, tidy_mw
from market_core.network.domains import Elements, Regions, Rights, has_domain, read_domains, read_rights
from market_core.network.limit import Limit, NetworkInput, NetworkSolution, Report
from market_core.network.model import NetworkModel
from market_core.network.zones import ZoneGroups, ZoneMap
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode
from schemas.errors import MarketError


@dataclass(frozen=True)
class FlowBased(Limit):
    """Each zone of a region has a flow-based export x, beside its border flows. In each period:

        region:   the x of its zones sum to 0
        element:  sum(ptdf x x) <= (1 - s) x ram_mw
        right:    an exchange between two of its zones <= s x their long-term capacity

    The region's `rights share` s lies from 0 to 1, and is 0 where it has no rights. So its net positions may lie
    anywhere between the flow-based domain and that of the rights. Among equal optima, s is the least.
    """

    name = "flow-based regions"

    zone_map: ZoneMap
    regions: Regions
    elements: Elements
    rights: Rights

    @classmethod
    def read(cls, given: NetworkInput) -> Self | None:
        """Read `flow_limits`, `ptdfs` and `long_term_capacities`."""
        if not len(given.tables["flow_limits"]):
            return None
        return cls(given.zone_map, *read_domains(given), read_rights(given))

    def merged(self, group: Ints, warnings: list[str]) -> Self:
        """Refuse to merge two zones of one region, since each has its own PTDFs."""
        zones, members = self.zone_map.zones, self.regions.members
        region_of = {zones[zone]: self.regions.names[self.regions.of_zone[zone]] for zone in members}
        for number in np.unique(group):
            _require_apart(region_of, [zones[zone] for zone in np.flatnonzero(group == number)], "dam.merge_zones")
        return self

    @cached_property
    def _region_of_right(self) -> Ints:
        return self.regions.of_zone[self.rights.ends[:, 0]]

    def define(self, model: NetworkModel) -> None:
        """Add the variables `x`, `rights share` and `exchange`, and the constraints above."""
        regions, elements, rights, zones = self.regions, self.elements, self.rights, self.zone_map.zones
        period, members = np.arange(model.shape[0])[:, None], regions.members
        stated = has_domain(elements, model.shape[0], regions)
        most_mw = np.where(stated[:, regions.of_zone[members]], np.inf, 0.0)
        x = model.add_variables("x", period, -most_mw, most_mw)
        model.export(period, members, x)
        model.put(model.add_equations("region", np.broadcast_to(period, stated.shape))[:, regions.of_zone[members]], x)

        has_rights = np.zeros(stated.shape)
        has_rights[rights.period, self._region_of_right] = 1.0
        share = model.add_variables("rights share", period, has_rights * ~stated, has_rights)
        element = model.add_limits(
            "element",
            elements.period,
            -np.inf,
            elements.ram_mw,
            lambda place: f"element {elements.name[place].as_py()}",
            lazy=True,
        )
        model.put(element[:, None], x[elements.period], elements.ptdf[:, members])
        of_element = elements.period, elements.region
        model.put(element, share[of_element], elements.ram_mw * has_rights[of_element])

        exchange = model.add_variables("exchange", rights.period, 0.0, np.inf)
        model.export(rights.period[:, None], rights.ends, exchange[:, None], [1.0, -1.0])
        right = model.add_limits(
            "right",
            rights.period,
            -np.inf,
            0.0,
            lambda place: "the long-term rights from {} to {}".format(*(zones[end] for end in rights.ends[place])),
        )
        model.put(right, exchange)
        model.put(right, share[rights.period, self._region_of_right], -rights.capacity_mw)
        model.prefer_least(share, squared=False)
        model.prefer_least(exchange, squared=True)

    def free_exchanges(self, solution: NetworkSolution) -> tuple[Ints, Flags]:
        """A region's zones trade freely while none of its elements has a shadow price."""
        regions, elements = self.regions, self.elements
        free = has_domain(elements, len(solution.price), regions)
        binding = solution.shadow_price("element") > 0
        free[elements.period[binding], elements.region[binding]] = False
        pairs = np.array(list(combinations(regions.members, 2)), dtype=np.int64).reshape(-1, 2)
        start, end = regions.of_zone[pairs].T
        return pairs[start == end], free[:, start[start == end]]

    def report(self, solution: NetworkSolution) -> Report:
        """Give each zone's export over the meshed grid, and the tables of regions, elements and rights."""
        regions, rights, shape = self.regions, self.rights, self.zone_map.shape
        x_mw, rights_mw = np.zeros(shape), np.zeros(shape)
        x_mw[:, regions.members] = tidy_mw(solution.value("x"))
        exchange_mw = tidy_mw(solution.value("exchange"))
        np.add.at(rights_mw, (rights.period[:, None], rights.ends), exchange_mw[:, None] * [1.0, -1.0])
        return Report(
            by_zone={
                "region": np.tile(np.array([*regions.names, None])[regions.of_zone], (shape[0], 1)),
                "flow_based_mw": x_mw,
                "rights_mw": tidy_mw(rights_mw),
            },
            zones=regions.of_zone >= 0,
            tables={
                "regions": self._region_table(solution),
                "elements": self._element_table(solution, x_mw),
                "rights": self._rights_table(solution, exchange_mw),
            },
        )

    def _region_table(self, solution: NetworkSolution) -> pd.DataFrame:
        stated = has_domain(self.elements, len(solution.price), self.regions)
        period, region = np.indices(stated.shape).reshape(2, -1)
        has_price = stated & np.isin(np.arange(stated.shape[1]), self.regions.of_zone)
        return build_frame(
            period=self.zone_map.periods[period],
            region=decode(self.regions.names, region),
            price=np.where(has_price, 0.0 - solution.shadow_price("region"), np.nan).ravel(),
            domain_share=self._domain_share(solution).ravel(),
        )

    def _element_table(self, solution: NetworkSolution, x_mw: Floats) -> pd.DataFrame:
        elements, shadow_price = self.elements, solution.shadow_price("element")
        flow_mw = tidy_mw((elements.ptdf * x_mw[elements.period]).sum(axis=1))
        return build_frame(
            period=self.zone_map.periods[elements.period],
            element=elements.name,
            region=decode(self.regions.names, elements.region),
            flow_mw=flow_mw,
            ram_mw=elements.ram_mw.copy(),
            limit_mw=tidy_mw(elements.ram_mw * self._domain_share(solution)[elements.period, elements.region]),
            shadow_price=shadow_price,
            congestion_rent=shadow_price * flow_mw * solution.hours + 0.0,
        )

    def _rights_table(self, solution: NetworkSolution, exchange_mw: Floats) -> pd.DataFrame:
        rights = self.rights
        from_price, to_price = solution.price[rights.period[:, None], rights.ends].T
        share = 1 - self._domain_share(solution)[rights.period, self._region_of_right]
        return build_frame(
            period=self.zone_map.periods[rights.period],
            from_zone=decode(self.zone_map.zone_names, rights.ends[:, 0]),
            to_zone=decode(self.zone_map.zone_names, rights.ends[:, 1]),
            region=decode(self.regions.names, self._region_of_right),
            flow_mw=exchange_mw,
            capacity_mw=rights.capacity_mw.copy(),
            limit_mw=tidy_mw(share * rights.capacity_mw),
            shadow_price=solution.shadow_price("right"),
            congestion_rent=exchange_mw * (to_price - from_price) * solution.hours + 0.0,
        )

    @staticmethod
    def _domain_share(solution: NetworkSolution) -> Floats:
        share = 1 - solution.value("rights share")
        return np.where(np.abs(share - np.rint(share)) < 1e-12, np.rint(share), share) + 0.0


def require_apart(net_positions: pd.DataFrame, groups: ZoneGroups, setting: str) -> None:
    """Refuse groups that would merge two zones of one flow-based region.

    Args:
        net_positions: The table `dam_net_positions` of a cleared day.
        groups: The zones of each group.
        setting: The setting that gave the groups, for the message.
    """
    if len(net_positions) and groups:
        members = net_positions.dropna(subset="region")
        for zones in groups.values():
            _require_apart(dict(zip(members["zone"], members["region"], strict=True)), list(zones), setting)


def _require_apart(region_of: Mapping[str, str], zones: list[str], setting: str) -> None:
    for first, second in combinations(sorted(zones), 2):
        if first in region_of and region_of[first] == region_of.get(second):
            raise MarketError(
                f"{setting}: {first} and {second} cannot be merged, since both are zones of the flow-based region "
                f"'{region_of[first]}', where each has its own PTDFs. Take one of them out of the group."
            )
