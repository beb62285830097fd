"""Borders that lose a share of what they carry, as DC cables do."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from market_core.arrays import Floats, Ints
from market_core.network.limit import FLOW, Limit, NetworkInput, NetworkSolution, Report
from market_core.network.model import NetworkModel
from market_core.network.zones import ZoneMap, both_directions


@dataclass(frozen=True)
class Losses(Limit):
    """A lossy border's net flow is split into what is `sent` each way. The receiving zone makes up loss x sent.

        split:     sent along - sent back = flow
        one way:   sent along / its capacity + sent back / its capacity <= 1

    At negative prices it would pay to burn power by sending both ways, so one of the two must be 0. The constraint
    `one way` is as much of that rule as a linear programme can state.
    """

    name = "losses"

    zone_map: ZoneMap
    loss: Floats  # by (period, border, direction)

    @classmethod
    def read(cls, given: NetworkInput) -> Self | None:
        """Read `loss` of `capacities`."""
        capacities = given.tables["capacities"]
        if not given.has_values("capacities", "loss"):
            return None
        loss = given.zone_map.arrange(capacities, capacities.numbers("loss", 0.0), 0.0)
        return cls(given.zone_map, loss) if loss.any() else None

    def merged(self, group: Ints, warnings: list[str]) -> Self | None:
        """A merged bidding zone has one price, so the auction sees no loss inside it."""
        inside = self.zone_map.inside(group)
        warnings.extend(
            f"dam.merge_zones: border {self.zone_map.border_name(border)} lies inside a group, so its loss is left out."
            for border in np.flatnonzero(inside & self.loss.any(axis=(0, 2)))
        )
        loss = np.where(inside[:, None], 0.0, self.loss)
        return replace(self, loss=loss) if loss.any() else None

    def define(self, model: NetworkModel) -> None:
        """Add the variables `sent`, and the constraints `split` and `one way`."""
        period, border = np.nonzero(self.loss.any(axis=2))
        capacity_mw = np.maximum(self.zone_map.capacity_mw[period, border], 0.0)
        sent = model.add_variables("sent", period[:, None], 0.0, capacity_mw)
        model.export(period[:, None], self.zone_map.ends[border, ::-1], sent, self.loss[period, border])

        split = model.add_equations("split", period)
        model.put(split[:, None], sent, [1.0, -1.0])
        model.put(split, model.variables.named[FLOW][period, border], -1.0)

        two_way = np.flatnonzero((capacity_mw > 0).all(axis=1))
        lesser_mw = capacity_mw[two_way].min(axis=1)  # scales the constraint to megawatts
        one_way = model.add_limits(
            "one way",
            period[two_way],
            -np.inf,
            lesser_mw,
            lambda place: f"the capacity of border {self.zone_map.border_name(border[two_way[place]])}",
        )
        model.put(one_way[:, None], sent[two_way], lesser_mw[:, None] / capacity_mw[two_way])
        model.never_together(sent[two_way])

    def report(self, solution: NetworkSolution) -> Report:
        """Give `loss` and `loss_mw`."""
        return Report(by_border={"loss": self.loss, "loss_mw": self.loss * both_directions(solution.value(FLOW))})
