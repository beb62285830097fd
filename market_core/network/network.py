"""The network of a day: its borders, and whatever other limits it has. The auction sees it only through `Network`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints, any_along, tidy_mw
from market_core.kernel.clearing import Borders
from market_core.network.flow_based import FlowBased
from market_core.network.limit import FLOW, Limit, NetworkInput
from market_core.network.losses import Losses
from market_core.network.model import NetworkModel
from market_core.network.net_positions import NetPositionLimits
from market_core.network.ramps import Ramps
from market_core.network.zones import ZoneMap
from market_core.solvers.programme import Programme

KINDS: tuple[type[Limit], ...] = (Ramps, Losses, FlowBased, NetPositionLimits)


@dataclass(frozen=True)
class Network:
    """Each border has a net `flow` within its capacities, which one zone exports and the other imports.

    Among equal optima, the flows are those with the least sum of squares.
    """

    zone_map: ZoneMap
    limits: tuple[Limit, ...]
    ignored: Flags  # the borders inside a merged bidding zone, which have no capacity to keep

    @staticmethod
    def read(given: NetworkInput) -> "Network":
        """Read every kind of limit that the day has."""
        limits = tuple(limit for kind in KINDS if (limit := kind.read(given)))
        return Network(given.zone_map, limits, np.zeros(len(given.zone_map.ends), dtype=bool))

    def merged(self, group: Ints, warnings: list[str]) -> "Network":
        """Make one bidding zone of the zones that have the same `group`."""
        limits = tuple(left for limit in self.limits if (left := limit.merged(group, warnings)))
        return Network(self.zone_map, limits, self.zone_map.inside(group))

    @cached_property
    def borders(self) -> Borders:
        """All that the kernel sees of the network."""
        return self.zone_map.borders.opened(self.ignored)

    @cached_property
    def model(self) -> NetworkModel:
        """The variables and constraints."""
        borders, model = self.borders, NetworkModel(self.zone_map.shape)
        period = np.arange(len(self.zone_map.periods))[:, None]
        flow = model.add_variables(FLOW, period, borders.least_mw, borders.most_mw)
        model.export(period[..., None], borders.ends, flow[..., None], [1.0, -1.0])
        model.prefer_least(flow, squared=True)
        for limit in self.limits:
            limit.define(model)
        return model

    def add_to(self, programme: Programme, balance: Ints) -> Ints:
        """Add the whole network to a programme, as a linear relaxation. See `NetworkModel.add_to`."""
        return self.model.add_to(programme, balance)

    @property
    def prices_fall_with_supply(self) -> bool:
        """Whether more supply anywhere in a period raises no price. That is sure only of plain borders."""
        return not self.limits

    @property
    def borders_give_ranges(self) -> bool:
        """Whether the borders alone give each period's price ranges. Else a programme must."""
        return all(limit.only_ties_periods for limit in self.limits)

    @cached_property
    def kernel_can_try(self) -> bool:
        """Whether all power crosses borders whole. The kernel's flows are then optimal, if the model allows them."""
        return not self.limits or len(self.model.variables) == self.borders.least_mw.size

    @cached_property
    def held(self) -> Flags:
        """The borders whose flows a programme decides when the kernel's will not do. The kernel can route the rest."""
        if not self.limits or not self.kernel_can_try:
            return np.full(len(self.ignored), bool(self.limits))
        return any_along(np.isin(self.model.variables.named[FLOW], self.model.terms.variable), 0)

    def flow_mw(self, values: Floats) -> Floats:
        """Pick the borders' flows out of the values of the model's variables."""
        return values[self.model.variables.named[FLOW]]

    def with_flows(self, values: Floats, flow_mw: Floats) -> Floats:
        """Give the values of the model's variables with other flows."""
        return np.append(flow_mw, values[flow_mw.size :])

    def other_export_mw(self, values: Floats) -> Floats:
        """Give what each (period, zone) sends into the network beside its net flows, such as losses."""
        return tidy_mw(self.model.export_mw(self.with_flows(values, np.zeros(self.borders.least_mw.shape))))
