"""The day's auction as the solvers see it: the book, its network, and the ways to accept its multi-period orders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import Flags, Floats, Ints, Numbers, sum_by
from market_core.book.blocks import COMPLEX
from market_core.book.order_book import Book
from market_core.dam.options import Links, Options, list_links, list_options
from market_core.kernel.clearing import Auction, Borders
from market_core.network.network import Network
from market_core.solvers.programme import Programme


@dataclass(frozen=True)
class Problem:
    """What every way of clearing the day shares. Money here is per hour."""

    book: Book
    network: Network  # the book's, with any zones merged
    indeterminacy: str

    @property
    def borders(self) -> Borders:
        """All that the kernel sees of the network."""
        return self.network.borders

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

    @cached_property
    def links(self) -> list[Links]:
        """The constraints of families, flexible starts and exclusive groups."""
        return list_links(self.book.blocks, self.options) if len(self.options) else []

    def keeps_links(self, ratio: Floats) -> bool:
        """Say whether these ratios keep all of `links`."""
        return all((links.room(ratio) >= 0).all() for links in self.links)

    def add_links(self, programme: Programme, ratio: Ints) -> None:
        """Add `links` to a programme, given its variable for each option's ratio."""
        for links in self.links:
            constraints = programme.add_constraints(links.name, -np.inf, np.full(links.count, links.limit))
            programme.put(constraints[links.constraint], ratio[links.option], links.coefficient)

    def add_options(self, programme: Programme, balance: Ints, on: Flags) -> Ints:
        """Add the variables `ratio`, with their links, and put the volumes of those that are on in the balance."""
        options, running = self.options, on[self.options.entry_option]
        ratio = programme.add_variables("ratio", self.least_ratio * on, on, self.option_cost)
        cells, volume_mw = options.entry_cell[running], options.entry_mw[running]
        programme.put(balance[cells], ratio[options.entry_option[running]], volume_mw)
        self.add_links(programme, ratio)
        return ratio
