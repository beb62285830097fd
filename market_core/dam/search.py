"""The search for the best valid selection of multi-period orders, within a limit of work."""

import numpy as np

from market_core.dam.branch_and_bound import Node, Tree
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.local_search import Walk
from market_core.dam.pricing import Pricing
from market_core.dam.problem import Problem
from market_core.dam.relaxation import price_bounds, relax
from market_core.dam.selections import Selections

# Work is spent in turns, so a higher limit only ever continues the same search.
_TURN = 500
_TIE_WORK = 1000
# Once the gap is this small, the search ends after a few turns: the last digits can cost more than all the rest.
_CLOSE_ENOUGH, _FEW_TURNS = 1e-7, 4


def search(problem: Problem, work_limit: int) -> tuple[Dispatch, float] | None:
    """Give the best valid dispatch found and the proven bound on welfare, or None if none was found."""
    low, high = price_bounds(problem)
    relaxation = relax(problem, low, high)
    if relaxation is None:
        return None
    block = problem.options.block
    maybe_on = np.ones(len(block), dtype=bool)
    if not problem.ramped.any():
        can_gain = np.maximum(problem.gain(low), problem.gain(high)) >= -1e-6
        maybe_on = can_gain | np.isin(block, problem.book.blocks.parent)
    selections = Selections(problem, relaxation)
    tree, walk = Tree(selections, Node(np.zeros_like(maybe_on), maybe_on, relaxation.bound)), Walk(selections, maybe_on)
    if root := selections.relax(np.zeros_like(maybe_on), maybe_on, -np.inf):
        selections.repair(root.on & ~root.split)

    for turn in range(-(-work_limit // _TURN)):
        until_work = min((turn + 1) * _TURN, work_limit)
        if turn % 3 == 1:
            walk.go(until_work, tree.bound)
        else:
            tree.grow(until_work)
        gap = tree.bound - selections.welfare
        if not gap > 0 or (turn >= _FEW_TURNS and gap <= _CLOSE_ENOUGH * abs(tree.bound)):
            break
    if selections.best is None:
        return None
    bound = tree.bound
    if bound == selections.welfare:
        tree.settle_ties(selections.work + _TIE_WORK)
    # Equal optima have the same valid prices, but for rounding; so the result stays valid when its ties are broken.
    final = dispatch(problem, selections.best_on)
    return final if final is not None and Pricing(final).exist() else selections.best, bound
