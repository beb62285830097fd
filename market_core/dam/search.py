"""The search for the best valid selection of multi-period orders, within a limit of work.

Most days are settled by branch and bound on the plain relaxation. If a day is not, a second tree starts on the
relaxation with prices, and a local search improves the incumbent. That tree starts again, smaller, whenever the
incumbent halves its distance to the root's bound. The tree with the lower bound leads, and gets most of the work: the
second where losses keep the bound up, and the first, whose nodes are cheaper, where indivisible volume does.
"""

from itertools import chain, cycle

import numpy as np

from market_core.dam.branch_and_bound import Tree, fix_by_reduced_cost
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.local_search import LocalSearch
from market_core.dam.nodes import Node, propagate
from market_core.dam.precedence import Precedence
from market_core.dam.priced_relaxation import PricedRelaxation, narrow_prices
from market_core.dam.pricing import Pricing
from market_core.dam.problem import Problem
from market_core.dam.relaxation import Relaxation, relax
from market_core.dam.selections import Selections

# Work is spent in turns, so a higher limit only ever continues the same search.
_TURN = 200
_FIRST_TURNS = ("plain", "priced", "local", "priced")
_LATER_TURNS = ("leading", "leading", "local", "leading", "leading", "trailing")
_TIE_WORK = 1000
# Once the gap is this small, the search ends after a few turns: the last digits can cost more than all the rest.
_CLOSE_ENOUGH, _FEW_TURNS = 1e-7, 12


def search(problem: Problem, work_limit: int) -> tuple[Dispatch, float] | None:
    """Give the best valid dispatch found and the proven bound on welfare, or None if none was found."""
    selections = Selections(problem, Precedence.of(problem))
    root = propagate(problem, selections.precedence, Node.root(problem), rounds=1)
    if root is None or (relaxation := relax(problem, selections.precedence, root)) is None:
        return None
    if (relaxed := selections.relax(relaxation, root, -np.inf)) is None:
        return None
    selections.repair(relaxed.on & ~relaxed.split)
    tree = _take_turns(selections, relaxation, relaxed.node, work_limit)
    if selections.incumbent is None:
        return None
    if (bound := tree.bound) == selections.welfare:
        tree.settle_ties(selections.work + _TIE_WORK)
    # Equal optima have the same valid prices, but for rounding; so the result stays valid when its ties are broken.
    final = dispatch(problem, selections.incumbent_on)
    if final is None or (final.unproven and final.welfare < selections.cutoff) or not Pricing(final).exist():
        final = selections.incumbent
    return final, max(bound, selections.unproven_bound)


def _take_turns(selections: Selections, relaxation: Relaxation, root: Node, work_limit: int) -> Tree:
    """Search until a tree proves the incumbent or the work is spent, and give the tree with the lower bound."""
    plain, local = Tree(selections, relaxation, root), LocalSearch(selections, relaxation, root)
    priced, spare_at_restart, leading = plain, np.inf, plain
    for turn, whose in zip(range(-(-work_limit // _TURN)), chain(_FIRST_TURNS, cycle(_LATER_TURNS)), strict=False):
        until_work = min((turn + 1) * _TURN, work_limit)
        if whose == "local":
            local.run(until_work, leading.bound)
        elif whose in ("plain", "leading" if leading is plain else "trailing"):
            plain.grow(until_work)
        else:
            if (spare := root.bound - selections.cutoff) < spare_at_restart / 2:
                priced, spare_at_restart = _restart(selections, relaxation, root) or priced, spare
            priced.grow(until_work)
        leading = min(leading, priced, plain, key=lambda tree: tree.bound)
        gap = leading.bound - selections.welfare
        if not gap > 0 or (turn >= _FEW_TURNS and gap <= _CLOSE_ENOUGH * abs(leading.bound)):
            break
    return leading


def _restart(selections: Selections, relaxation: Relaxation, root: Node) -> Tree | None:
    """Start a tree on the relaxation with prices, over just the options and prices that could match the incumbent."""
    if (relaxed := selections.relax(relaxation, root, selections.cutoff)) is None:
        return None
    node = selections.propagate(narrow_prices(relaxation, fix_by_reduced_cost(selections, relaxed), selections.cutoff))
    if node is None:
        return None
    priced = PricedRelaxation.of(relaxation, selections.precedence, node)
    return Tree(selections, priced, node)
