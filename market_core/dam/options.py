"""The ways to accept the multi-period orders, and the constraints that link them."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Floats, Ints, sum_by
from market_core.book.blocks import COMPLEX, FLEXIBLE, Blocks
from market_core.book.order_book import Book


@dataclass(frozen=True)
class Options:
    """One option for each block or complex order, and one for each start of a flexible order, by id and then start.

    An entry is one row of the book in one option. Its volume moves with the option's ratio: all of a block's row,
    or the minimum of a complex order's.
    """

    block: Ints
    shift: Ints
    entry_option: Ints
    entry_row: Ints
    entry_cell: Ints
    entry_mw: Floats  # positive for a sell

    def __len__(self) -> int:
        return len(self.block)

    def total(self, entry_values: Floats) -> Floats:
        """Sum over each option's entries."""
        return sum_by(self.entry_option, entry_values, len(self))


@dataclass(frozen=True)
class Links:
    """A family of constraints on the options' ratios: each sum of `coefficient x ratio` is at most `limit`."""

    name: str
    limit: float
    count: int
    # The terms of the sums.
    constraint: Ints
    option: Ints
    coefficient: Floats

    @staticmethod
    def of(name: str, limit: float, owner: Ints, option: Ints, coefficient: Floats | float = 1.0) -> "Links":
        """Make one constraint for each order or group that is the `owner` of a term."""
        owners, constraint = np.unique(owner, return_inverse=True)
        return Links(name, limit, len(owners), constraint, option, np.broadcast_to(coefficient, option.shape))

    def room(self, ratio: Floats) -> Floats:
        """Give the slack of each constraint."""
        return self.limit - sum_by(self.constraint, self.coefficient * ratio[self.option], self.count)


def list_options(book: Book) -> Options:
    """List the ways to accept the multi-period orders. A flexible order may start wherever its periods have orders."""
    blocks, zone_map, offers, rows = book.blocks, book.zone_map, book.order_curves, book.block_rows
    if not len(rows):
        return Options(rows, rows, rows, rows, rows, np.zeros(0))
    period = zone_map.periods[book.cell[rows] // len(zone_map.zones)]
    order = np.lexsort((offers.volume_mw[rows], offers.price[rows], period))
    rows, period = rows[order], period[order]

    # `allowed` is by (order, shift). An order with no volume counts only if it is a parent.
    has_volume = sum_by(book.block[rows], offers.volume_mw[rows], len(blocks)) > 0
    takes_part = ~book.withdrawn & (has_volume | np.isin(np.arange(len(blocks)), blocks.parent))
    is_flexible = blocks.kind == FLEXIBLE
    span = int(zone_map.periods.max()) if is_flexible.any() else 0
    shifts = np.arange(-span, span + 1)
    allowed = takes_part[:, None] & ((shifts == 0) | is_flexible[:, None])
    np.logical_and.at(allowed, book.block[rows], np.isin(period[:, None] + shifts, zone_map.periods))

    block, shift = np.nonzero(allowed)
    option_of = np.cumsum(allowed).reshape(allowed.shape) - 1
    place, entry_shift = np.nonzero(allowed[book.block[rows]])
    row, entry_block = rows[place], book.block[rows[place]]
    entry_period = zone_map.period_places(period[place] + shifts[entry_shift])
    moving_mw = np.where(blocks.kind[entry_block] == COMPLEX, book.min_volume_mw[row], offers.volume_mw[row])
    return Options(
        block=block,
        shift=shifts[shift],
        entry_option=option_of[entry_block, entry_shift],
        entry_row=row,
        entry_cell=entry_period * len(zone_map.zones) + blocks.zone[entry_block],
        entry_mw=moving_mw * book.sign[row],
    )


def list_links(blocks: Blocks, options: Options) -> list[Links]:
    """State the constraints that the day has. An order's ratio is the sum of its options'.

    family:           a child's ratio - its parent's <= 0
    one start:        a flexible order's ratio <= 1
    exclusive group:  the sum of its members' ratios <= 1
    """
    block, children = options.block, np.flatnonzero(blocks.parent >= 0)
    of_child = np.flatnonzero(blocks.parent[block] >= 0)
    child, of_parent = np.nonzero(blocks.parent[children][:, None] == block)
    signs = np.repeat([1.0, -1.0], [len(of_child), len(of_parent)])
    flexible, grouped = np.flatnonzero(blocks.kind[block] == FLEXIBLE), np.flatnonzero(blocks.group[block] >= 0)
    families = (
        Links.of("family", 0.0, np.append(block[of_child], children[child]), np.append(of_child, of_parent), signs),
        Links.of("one start", 1.0, block[flexible], flexible),
        Links.of("exclusive group", 1.0, blocks.group[block[grouped]], grouped),
    )
    return [links for links in families if links.count]
