"""The day's auction as the solvers see it: the book, its network, and the ways to accept its multi-period orders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints, Numbers, any_along, sum_by
from market_core.book.blocks import COMPLEX, FLEXIBLE
from market_core.book.order_book import Book
from market_core.kernel.clearing import Auction, Borders
from market_core.solvers.programme import Programme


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


def list_options(book: Book) -> Options:
    """List the ways to accept the multi-period orders. A flexible order may start wherever its periods have orders."""
    blocks, zone_map = book.blocks, book.zone_map
    rows = book.block_rows
    if not len(rows):
        return Options(rows, rows, rows, rows, rows, np.zeros(0))
    period = zone_map.periods[book.cell[rows] // max(len(zone_map.zones), 1)]
    order = np.lexsort((book.order_curves.volume_mw[rows], book.order_curves.price[rows], period))
    rows, period = rows[order], period[order]
    offered = sum_by(book.block[rows], book.order_curves.volume_mw[rows], len(blocks)) > 0
    alive = ~book.withdrawn & (offered | np.isin(np.arange(len(blocks)), blocks.parent))
    span = int(zone_map.periods.max(initial=0)) if (blocks.kind == FLEXIBLE).any() else 0
    shifts = np.arange(-span, span + 1)
    allowed = alive[:, None] & ((shifts == 0) | (blocks.kind == FLEXIBLE)[:, None])
    np.logical_and.at(allowed, book.block[rows], np.isin(period[:, None] + shifts, zone_map.periods))
    block, shift = np.nonzero(allowed)
    option_of = np.cumsum(allowed).reshape(allowed.shape) - 1
    place, moved = np.nonzero(allowed[book.block[rows]])
    row = rows[place]
    is_complex = blocks.kind[book.block[row]] == COMPLEX
    return Options(
        block=block,
        shift=shifts[shift],
        entry_option=option_of[book.block[row], moved],
        entry_row=row,
        entry_cell=zone_map.period_places(period[place] + shifts[moved]) * len(zone_map.zones)
        + blocks.zone[book.block[row]],
        entry_mw=np.where(is_complex, book.min_volume_mw[row], book.order_curves.volume_mw[row]) * book.sign[row],
    )


@dataclass(frozen=True)
class Problem:
    """What every way of clearing the day shares. Money here is per hour."""

    book: Book
    ignored: Flags  # borders inside a merged bidding zone
    indeterminacy: str

    @cached_property
    def borders(self) -> Borders:
        """The borders that the auction respects."""
        return self.book.zone_map.borders.opened(self.ignored)

    network = property(lambda self: self.borders)

    @cached_property
    def ramp_mw(self) -> Floats:
        """The ramp limits that it respects, by (period, border, direction)."""
        return np.where(self.ignored[:, None], np.inf, self.book.zone_map.ramp_mw)

    @cached_property
    def ramped(self) -> Flags:
        """The borders that have a ramp limit at any time of the day."""
        return any_along(np.isfinite(self.ramp_mw), (0, 2))

    @cached_property
    def options(self) -> Options:
        """The ways to accept the multi-period orders."""
        return list_options(self.book)

    @cached_property
    def least_ratio(self) -> Floats:
        """Each option's least ratio when it is on."""
        return self.book.blocks.min_ratio[self.options.block]

    @cached_property
    def is_complex(self) -> Flags:
        """Whether each option is a complex order."""
        return self.book.blocks.kind[self.options.block] == COMPLEX

    @cached_property
    def fixed_cost(self) -> Floats:
        """Each option's fixed cost."""
        return self.book.blocks.fixed_cost[self.options.block] / self.book.hours

    @cached_property
    def free_mw(self) -> Floats:
        """For each entry, the volume above a complex order's minimum, which clears as a step while the order runs."""
        return self.book.order_curves.volume_mw[self.options.entry_row] - np.abs(self.options.entry_mw)

    @cached_property
    def size_mw(self) -> Floats:
        """Each option's volume, summed over its periods."""
        return self.options.total(self.book.order_curves.volume_mw[self.options.entry_row])

    @cached_property
    def entry_price(self) -> Floats:
        """Each entry's price."""
        return self.book.order_curves.price[self.options.entry_row]

    @cached_property
    def option_cost(self) -> Floats:
        """What each option's entries take from welfare at ratio 1, with its fixed cost."""
        return self.options.total(self.options.entry_mw * self.entry_price) + self.fixed_cost

    def by_block(self, option_values: Numbers) -> Floats:
        """Sum over each multi-period order's options."""
        return sum_by(self.options.block, option_values, len(self.book.blocks))

    def export_mw(self, ratio: Floats) -> Floats:
        """Give what the divisible orders of each (period, zone) must export, net of the options at these ratios."""
        options, export_mw = self.options, self.book.export_mw
        injected_mw = sum_by(options.entry_cell, options.entry_mw * ratio[options.entry_option], export_mw.size)
        return export_mw - injected_mw.reshape(export_mw.shape)

    def auction(self, on: Flags) -> Auction:
        """Give the auction of the hourly orders and the complex orders that are on."""
        if not (on & self.is_complex).any():
            return self.book.hourly
        running = on[self.options.entry_option]
        volume_mw = self.book.hourly_mw.copy()
        volume_mw[self.options.entry_row[running]] = self.free_mw[running]
        return self.book.auction_of(volume_mw)

    def gain(self, price: Floats) -> Floats:
        """Give each option's surplus at ratio 1 and these prices. A complex order runs its steps in the money."""
        options = self.options
        margin = price.ravel()[options.entry_cell] - self.entry_price
        steps = np.maximum(margin * np.where(self.book.is_sell[options.entry_row], 1, -1), 0) * self.free_mw
        return options.total(margin * options.entry_mw + steps) - self.fixed_cost

    def ramp_room_mw(self, flow_mw: Floats) -> Floats:
        """Give how much further each flow could have risen (direction 0) or fallen (1) into each period."""
        rise_mw = np.diff(flow_mw, axis=0, prepend=flow_mw[:1])
        return self.ramp_mw - np.stack([rise_mw, -rise_mw], axis=-1)

    def add_flows(self, programme: Programme, balance: Ints) -> Ints:
        """Add flows, with their limits and ramps, to the balance rows of each (period, zone)."""
        network = self.borders
        flow = programme.add_columns(network.least_mw, network.most_mw)
        programme.put(balance[:, network.ends[:, 0]], flow, -1.0)
        programme.put(balance[:, network.ends[:, 1]], flow, 1.0)
        period, border = np.nonzero(np.isfinite(self.ramp_mw).any(axis=2))
        ramps = programme.add_rows(-self.ramp_mw[period, border, 1], self.ramp_mw[period, border, 0])
        programme.put(ramps, flow[period, border], 1.0)
        programme.put(ramps, flow[period - 1, border], -1.0)
        return flow

    @cached_property
    def links(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Families, groups and flexible starts as rows on the ratios: row, option, coefficient; and limits."""
        blocks, block = self.book.blocks, self.options.block
        options, count = np.arange(len(block)), len(blocks)
        children = np.flatnonzero(blocks.parent >= 0)
        child, of_parent = np.nonzero(blocks.parent[children][:, None] == block)
        parts: list[tuple[Ints, Ints, float, Flags | slice]] = [
            (block, options, 1.0, blocks.parent[block] >= 0),
            (children[child], of_parent, -1.0, slice(None)),
            (count + block, options, 1.0, blocks.kind[block] == FLEXIBLE),
            (2 * count + blocks.group[block], options, 1.0, blocks.group[block] >= 0),
        ]
        names, row = np.unique(np.concatenate([row[used] for row, _, _, used in parts]), return_inverse=True)
        option = np.concatenate([option[used] for _, option, _, used in parts])
        value = np.concatenate([np.full(len(option[used]), value) for _, option, value, used in parts])
        return row, option, value, (names >= count).astype(np.float64)

    def link_room(self, ratio: Floats) -> Floats:
        """Give the slack of each row of `links`."""
        row, option, value, limit = self.links
        return limit - sum_by(row, value * ratio[option], len(limit))

    def add_links(self, programme: Programme, ratio: Ints) -> None:
        """Add the rows of `links`."""
        row, option, value, limit = self.links
        programme.put(programme.add_rows(-np.inf, limit)[row], ratio[option], value)
