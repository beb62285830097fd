"""Which limits made a period's redispatch, what each move relieves, and who is to bear the cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Floats, Ints
from market_core.grid.aims import NET_POSITIONS, ORDER_VALUE, OVERLOAD, PeriodMoves
from market_core.grid.choices import NO_NODE
from market_core.grid.model import Nodes
from market_core.grid.security import SECURE_MW, Limits, Security

NO_LIMIT = -1


@dataclass(frozen=True)
class Causes:
    """The limits that bind a redispatch, with a figure for each."""

    security: Security
    before: PeriodMoves
    after: PeriodMoves

    @cached_property
    def limits(self) -> Limits:
        """The limits, in the order of their names."""
        binding = self.after.binding
        return binding[np.lexsort((binding.direction, binding.tripped, binding.element))]

    @cached_property
    def figures(self) -> dict[str, Floats]:
        """The figures of the table `grid_limits`."""
        limits, weights = self.limits, self.security.weights(self.limits)
        before_mw, after_mw = weights @ self.before.loading.line_mw, weights @ self.after.loading.line_mw
        saved = {aim: np.zeros(len(limits)) for aim in (OVERLOAD, NET_POSITIONS, ORDER_VALUE)}
        for aim, duals in self.after.duals.items():
            saved[aim][limits.places(duals.limits)] = duals.shadow
        return {
            "outage_factor": self.security.trips.factor(limits.element, limits.tripped),
            "limit_mw": self.security.limit_mw(limits),
            "before_mw": before_mw,
            "after_mw": after_mw,
            "overload_saved": saved[OVERLOAD],
            "exchange_saved": saved[NET_POSITIONS],
            "shadow_price": saved[ORDER_VALUE],
            "cost_share": _share_cost(np.maximum(before_mw - after_mw, 0), saved[ORDER_VALUE], saved[OVERLOAD]),
        }

    def relieved(self, nodes: Nodes, node: Ints, zone: Ints, rise_mw: Floats) -> tuple[Ints, Floats]:
        """Give the limit that each move relieves most, or `NO_LIMIT`, and the relief.

        A move trades with all moves the other way, in proportion. Limits that were broken before come first.
        """
        if not len(self.limits):
            return np.full(len(node), NO_LIMIT), np.full(len(node), np.nan)
        by_node = self.security.topology.sensitivities(self.security.weights(self.limits))
        effect, spread = by_node[node], node == NO_NODE
        if spread.any():
            effect[spread] = (nodes.spread.T @ by_node)[zone[spread]]
        up_mw, down_mw = np.maximum(rise_mw, 0), np.maximum(-rise_mw, 0)
        of_up, of_down = (volume_mw @ effect / max(volume_mw.sum(), SECURE_MW) for volume_mw in (up_mw, down_mw))
        relief_mw = rise_mw[:, None] * (np.where((rise_mw > 0)[:, None], of_down, of_up) - effect)
        helps = relief_mw > 1e-9 * np.abs(rise_mw)[:, None]
        was_broken = self.figures["before_mw"] > self.figures["limit_mw"] + SECURE_MW
        helps &= was_broken | ~(helps & was_broken).any(axis=1, keepdims=True)
        limit = np.where(helps, relief_mw.round(9), -1.0).argmax(axis=1)
        found = helps.any(axis=1)
        return np.where(found, limit, NO_LIMIT), np.where(found, relief_mw[np.arange(len(node)), limit], np.nan)


def _share_cost(relief_mw: Floats, shadow_price: Floats, overload_saved: Floats) -> Floats:
    """Share by shadow price x relief. Where overload is left, or relief costs nothing, share by relief alone."""
    relief_mw = relief_mw * (relief_mw > SECURE_MW)
    weight = relief_mw * np.maximum(shadow_price, 0)
    weight = relief_mw if overload_saved.any() or not weight.any() else weight
    return weight / weight.sum() if weight.any() else weight
