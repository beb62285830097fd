"""A node of the search over multi-period orders, and what follows from it with no programme solved."""

from dataclasses import dataclass, replace

import numpy as np

from market_core.arrays import Flags, Floats, max_by
from market_core.dam.precedence import Precedence
from market_core.dam.problem import Problem

# No bound rules out an order that loses less than this per MW. It is above the widest tolerance of the pricing.
LOSS_TOLERANCE = 3e-4
_MOST_ROUNDS = 3
_FAR_PRICE = 1e12


@dataclass(frozen=True)
class Node:
    """The selections that have `surely_on` on, no more than `maybe_on`, and each cell's price from `low` to `high`."""

    surely_on: Flags
    maybe_on: Flags
    low: Floats
    high: Floats
    bound: float = np.inf  # on their welfare
    branch: tuple[int, int, float] | None = None  # what led here: option, side (1 is on), and how far its ratio moved

    @staticmethod
    def root(problem: Problem) -> "Node":
        """Give the node of all selections."""
        anything, unbounded = np.ones(len(problem.options), dtype=bool), np.full(problem.book.export_mw.size, np.inf)
        return Node(~anything, anything, -unbounded, unbounded)

    @property
    def free(self) -> Flags:
        """The options that are not yet settled."""
        return self.maybe_on & ~self.surely_on

    def with_option(self, option: int, on: bool, distance: float = 0.0) -> "Node":
        """Give the child in which the option is on, or off."""
        surely_on, maybe_on = self.surely_on.copy(), self.maybe_on.copy()
        surely_on[option] = maybe_on[option] = on
        return replace(
            self, surely_on=surely_on, maybe_on=maybe_on, branch=(option, int(on), distance) if distance else None
        )


def propagate(problem: Problem, precedence: Precedence, node: Node, rounds: int = _MOST_ROUNDS) -> Node | None:
    """Narrow a node's options and prices by each other, or give None if it has no valid selection."""
    for _ in range(rounds):
        if (implied := precedence.imply(node.surely_on, node.maybe_on)) is None:
            return None
        node = _bound_prices(problem, replace(node, surely_on=implied[0], maybe_on=implied[1]))
        losing = node.maybe_on & _loses_at_any_price(problem, node)
        if (node.low > node.high + LOSS_TOLERANCE).any() or (losing & node.surely_on).any():
            return None
        node = replace(node, maybe_on=node.maybe_on & ~losing, low=np.minimum(node.low, node.high))
        if not losing.any():
            break
    return node


def gain_range(problem: Problem, node: Node) -> tuple[Floats, Floats]:
    """Give each option's least and greatest surplus at ratio 1, over the node's prices."""
    at_low, at_high = (problem.gain(price.clip(-_FAR_PRICE, _FAR_PRICE)) for price in (node.low, node.high))
    return np.minimum(at_low, at_high), np.maximum(at_low, at_high)


def _bound_prices(problem: Problem, node: Node) -> Node:
    """Clear with the most supply that the node allows, and then with the least.

    That bounds the prices only where more supply raises none. Under ramps, losses or PTDFs it can, so nothing is done.
    """
    if not problem.network.prices_fall_with_supply:
        return node
    borders, is_sell = problem.borders, problem.book.blocks.is_sell[problem.options.block]
    bounds = np.stack([node.low, node.high]).reshape(2, *borders.shape)
    for end, (at_most, tighter) in enumerate([(is_sell, np.maximum), (~is_sell, np.minimum)]):
        on = np.where(at_most, node.maybe_on, node.surely_on)
        cleared = problem.auction(on).clear(borders, problem.export_mw(on * np.where(at_most, 1, problem.least_ratio)))
        found = borders.narrow(*cleared.own_range, *borders.room(cleared.any_flow_mw))[end]
        is_met = ~cleared.shortfall_mw.any(axis=1)
        bounds[end, is_met] = tighter(bounds[end], found)[is_met]
    low, high = problem.book.clip(bounds)
    return replace(node, low=low.ravel(), high=high.ravel())


def _loses_at_any_price(problem: Problem, node: Node) -> Flags:
    """Flag the options that would lose even at their best prices, with all the help that descendants could give."""
    blocks, block = problem.book.blocks, problem.options.block
    best = gain_range(problem, node)[1] + LOSS_TOLERANCE * problem.size_mw
    help_given = np.maximum(max_by(block, best * node.maybe_on, len(blocks)), 0)
    from_descendants = (blocks.with_descendants(help_given) - help_given)[block]
    return np.where(from_descendants > 0, best * problem.least_ratio + from_descendants, best) < 0
