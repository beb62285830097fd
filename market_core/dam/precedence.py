"""Which multi-period orders must be on before others: by the rules, and because one is plainly the better."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Flags, Floats, Ints, sum_by
from market_core.dam.options import Links
from market_core.dam.problem import Problem
from market_core.solvers.programme import Programme, join


@dataclass(frozen=True)
class Precedence:
    """Constraints on the options' ratios: in each `row`, the sum of `coefficient` x ratio is at most its `limit`."""

    families: list[Links]
    row: Ints
    option: Ints
    coefficient: Floats
    limit: Floats
    least_ratio: Floats

    @staticmethod
    def of(problem: Problem) -> "Precedence":
        """Add to the families, groups and flexible starts that an order is on only if its better twin is."""
        families = [*problem.links, _link_twins(problem)]
        first_row = np.cumsum([0] + [links.count for links in families])
        return Precedence(
            families,
            np.concatenate([first + links.constraint for first, links in zip(first_row, families, strict=False)]),
            np.concatenate([links.option for links in families]),
            np.concatenate([np.broadcast_to(links.coefficient, len(links.option)) for links in families]),
            np.concatenate([np.full(links.count, links.limit) for links in families]),
            problem.least_ratio,
        )

    def add_to(self, programme: Programme, ratio: Ints) -> None:
        """Add the constraints, each family by its name."""
        rows = [
            programme.add_constraints(links.name, -np.inf, np.full(links.count, links.limit)) for links in self.families
        ]
        programme.put(np.concatenate(rows)[self.row], ratio[self.option], self.coefficient)

    def imply(self, surely_on: Flags, maybe_on: Flags) -> tuple[Flags, Flags] | None:
        """Settle the options that these constraints leave no choice, or give None if they cannot be met."""
        option, is_positive = self.option, self.coefficient > 0
        if_on, if_off = self.coefficient * self.least_ratio[option], -self.coefficient
        while True:
            least = np.where(is_positive, if_on * surely_on[option], self.coefficient * maybe_on[option])
            room = (self.limit - sum_by(self.row, least, len(self.limit)))[self.row] + 1e-9
            if (room < 0).any() or (surely_on & ~maybe_on).any():
                return None
            forced = (maybe_on & ~surely_on)[option] & (np.where(is_positive, if_on, if_off) > room)
            if not forced.any():
                return surely_on, maybe_on
            surely_on, maybe_on = surely_on.copy(), maybe_on.copy()
            maybe_on[option[forced & is_positive]], surely_on[option[forced & ~is_positive]] = False, True


def _link_twins(problem: Problem) -> Links:
    """Link each all-or-nothing order to the next better one that has the same volumes, parent and group.

    Swapping such twins moves no price. So the one that adds more to welfare goes first, and of equals the first id.
    """
    blocks, options, book = problem.book.blocks, problem.options, problem.book
    step_price = problem.entry_price * (problem.free_mw > 0)  # these do move prices
    terms = np.stack(
        [options.entry_cell, options.entry_mw, problem.free_mw, step_price, book.is_taker[options.entry_row]], axis=1
    )[np.argsort(options.entry_option, kind="stable")]
    first_option = np.searchsorted(options.block, np.arange(len(blocks) + 1))
    first_term = np.searchsorted(np.sort(options.entry_option), first_option)
    childless = np.setdiff1d(options.block[problem.least_ratio == 1], blocks.parent)
    by_merit = childless[np.argsort(np.round(problem.option_cost[first_option[childless]], 7), kind="stable")]
    better: dict[tuple[object, ...], int] = {}
    pairs = []
    for block in by_merit:
        facts = (values[block] for values in (blocks.is_sell, blocks.kind, blocks.parent, blocks.group))
        key = (terms[first_term[block] : first_term[block + 1]].tobytes(), *facts)
        if key in better:
            pairs.append((better[key], block))
        better[key] = block
    twin, option = join(np.array(pairs, dtype=np.int64).ravel(), options.block)
    pair, is_worse = np.divmod(twin, 2)
    return Links(
        name="twins", count=len(pairs), constraint=pair, option=option, coefficient=2.0 * is_worse - 1, limit=0.0
    )
