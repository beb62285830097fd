"""Tell the rows that total others.

A row's *parts* are the rows above it that have its keys, where it has any; with a word, they may be those below. It is
a total if:

- it has a word such as Разом or Total, and is the sum of its parts; or
- it has a word that is nobody's name, or is called Total and lacks a key or a price, unless it may be a price taker; or
- it is the sum of two parts or more, and lacks a key, or else lacks the name or number that they have and has no price
  of its own. Most rows that lack those must be sums too, since among round volumes some add up by chance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints
from market_io.readers.layout.total_words import MAYBE, PLAIN, SURE, strengths
from market_io.readers.parsing.numbers import roughly
from market_io.readers.rows import flags_of, with_column

_MOST_SEARCHES = 500  # each goes through the whole chunk
_FEWEST_STANDING_PARTS = 12  # a row for all periods may well follow two exceptions that add up to it


@dataclass(frozen=True)
class ColumnRoles:
    """What the columns of a file are to a total, each by its name in a chunk."""

    keys: list[str]  # say what a row is for: its day, period, zone and side
    names: list[str]  # say whose it is: a unit or an id
    traits: list[str]  # say more of it, and are often blank: a fuel, a block, a comment
    unread: list[str]  # may name it too
    counters: list[str]  # those of the unread that number the rows
    amounts: list[str]  # add up
    prices: list[str]  # do not
    zones: list[str]  # those of the keys that hold zones
    standing: list[str]  # those of the keys in which a blank means all


@dataclass
class Totals:
    """Examines one chunk of rows."""

    cells: pa.Table
    roles: ColumnRoles

    def find(self) -> tuple[Flags, Flags]:
        """Flag the totals, and the rows that are kept but might be totals."""
        roles = self.roles
        word = self._take_words()
        lacks_key = self._any_blank([name for name in roles.keys if name not in roles.standing])
        lacks_name = self._newly_blank([*roles.names, *roles.unread]) & ~self._has_own_name
        lacks_name |= self._newly_blank(roles.counters)
        lacks_time, lacks_price = self._newly_blank(roles.standing), self._newly_blank(roles.prices)
        marked = (word > 0) | lacks_key
        suspects = marked | self._like_the_row_above(lacks_time | lacks_name | lacks_price)
        parts = self._parts_summed(suspects, marked) if suspects.any() else word
        if not parts.any() and not word.any():
            return parts > 0, parts > 0
        has_own_price = self._has_own_price(parts)
        totals = (word > 0) & (parts >= 1) & (~has_own_price | ((word >= PLAIN) & (parts >= 2)))
        totals |= self._heads_its_parts(np.where(totals, 0, word), word > 0)
        is_bare = lacks_key | self._any_blank([*roles.standing, *roles.prices])
        totals |= self._has_something_to_total(
            ((word == SURE) | ((word == PLAIN) & is_bare)) & ~totals, word, lacks_key
        )
        nameless = _if_mostly_sums(suspects & lacks_name & ~marked, parts) & (parts >= 2)
        unworded = ((parts >= 2) & lacks_key) | (nameless & ~has_own_price)
        unworded |= (parts >= _FEWEST_STANDING_PARTS) & lacks_time
        if unworded.any():  # then the total of a single row is one too
            totals |= unworded | (self._blank_as_in(int(np.argmax(unworded))) & (parts == 1))
        doubts = (word >= PLAIN) | nameless | ((parts >= 2) & (word > 0))
        doubts |= (parts >= 2) & _if_mostly_sums(suspects & lacks_price, parts)
        doubts |= self._is_largest((word == MAYBE) & self._any_blank(roles.prices) & ~totals, word)
        return totals, doubts & ~totals

    def _take_words(self) -> Ints:
        """Give each row's strongest word for a total, and blank those cells: a zone called Total is no zone."""
        word = np.zeros(len(self.cells), np.int64)
        for name in (*self.roles.names, *self.roles.zones, *self.roles.traits, *self.roles.unread):
            found = strengths(self.cells[name])
            if found is not None and not found.all():  # on every row, it is what the column is about
                if name not in (*self.roles.names, *self.roles.zones):  # a comment may begin with "разом з"
                    found = np.where(self._has_own_name, np.minimum(found, MAYBE), found)
                word = np.maximum(word, found)
                self.cells = with_column(self.cells, name, pc.if_else(found >= PLAIN, None, self.cells[name]))
        return word

    @property
    def _has_own_name(self) -> Flags:
        return np.asarray(~np.all([np.ones(len(self.cells), bool), *map(self._blank, self.roles.names)], axis=0))

    def _heads_its_parts(self, word: Ints, worded: Flags) -> Flags:
        """Flag the rows with a word that are the sum of two or more rows below them."""
        if not word.any():
            return word > 0
        upturned = Totals(self.cells.take(np.arange(len(word))[::-1]), self.roles)
        parts = upturned._parts_summed(worded[::-1], (word > 0)[::-1])
        return (word > 0) & (parts[::-1] >= 2) & ((word >= PLAIN) | ~upturned._has_own_price(parts)[::-1])

    def _blank(self, name: str) -> Flags:
        cells = self.cells[name]
        return flags_of(cells.is_null()) if cells.null_count else np.zeros(len(cells), dtype=bool)

    def _any_blank(self, names: list[str]) -> Flags:
        """Flag the rows with a blank in one of these columns, unless the whole column is blank."""
        found = np.zeros(len(self.cells), dtype=bool)
        for name in names:
            if 0 < self.cells[name].null_count < len(self.cells):
                found |= self._blank(name)
        return found

    def _newly_blank(self, names: list[str]) -> Flags:
        """Flag the rows that are blank in one of these columns, where the row above is not."""
        found = np.zeros(len(self.cells), dtype=bool)
        for blank in map(self._blank, names):
            found[1:] |= blank[1:] & ~blank[:-1]
        return found

    def _like_the_row_above(self, flags: Flags) -> Flags:
        """Keep the flags of rows whose keys, where they have any, are those of the row above."""
        places = np.flatnonzero(flags)
        for name in reversed(self.roles.keys):
            if len(places):
                same = pc.equal(self.cells[name].take(places), self.cells[name].take(places - 1))
                places = places[np.asarray(same.fill_null(True))]
        kept = np.zeros(len(flags), dtype=bool)
        kept[places] = True
        return kept

    @cached_property
    def _amounts(self) -> Floats:
        columns = [roughly(self.cells[name].combine_chunks()) for name in self.roles.amounts]
        return np.stack(columns, axis=1) if columns else np.full((len(self.cells), 1), np.nan)

    def _parts_summed(self, suspects: Flags, marked: Flags) -> Ints:
        """Count the rows that each suspect is the sum of, or give 0.

        They are the rows just above it, back to the suspect before. For a `marked` row, they may be all its parts.
        """
        places = np.flatnonzero(suspects)
        first = np.concatenate(([0], places[:-1] + 1))
        for name in self.roles.keys:
            cells = self.cells[name]
            differs = pc.not_equal(cells.slice(1), cells.slice(0, len(cells) - 1)).fill_null(True)
            run_starts = np.concatenate(([0], np.flatnonzero(np.asarray(differs)) + 1))
            own_run = run_starts[np.searchsorted(run_starts, places, side="right") - 1]
            first = np.maximum(first, np.where(self._blank(name)[places], 0, own_run))
        running = np.vstack((np.zeros(self._amounts.shape[1]), np.nancumsum(self._amounts, axis=0)))
        parts, count = np.zeros(len(suspects), np.int64), places - first
        parts[places] = count * _adds_up(self._amounts[places], running[places] - running[first], count)
        for place in np.flatnonzero(marked & (parts == 0))[:_MOST_SEARCHES]:
            above = (self._peers(place) & ~suspects)[:place]
            total = np.nansum(self._amounts[:place][above], axis=0, keepdims=True)
            parts[place] = above.sum() * _adds_up(self._amounts[[place]], total, above.sum(keepdims=True))[0]
        return parts

    @cached_property
    def _key_codes(self) -> list[Ints]:
        """Each key's cells as numbers, with -1 for a blank."""
        coded = (self.cells[name].combine_chunks().dictionary_encode() for name in self.roles.keys)
        return [np.asarray(column.indices.fill_null(-1), dtype=np.int64) for column in coded]

    def _peers(self, place: int) -> Flags:
        """Flag the rows that have this row's keys, where it has any."""
        peers = np.ones(len(self.cells), dtype=bool)
        for codes in self._key_codes:
            peers &= codes[place] < 0 or codes == codes[place]
        return peers

    def _has_something_to_total(self, asked: Flags, word: Ints, lacks_key: Flags) -> Flags:
        """A market's whole demand may be one order called Total, and a company of that name may be a price taker."""
        found, places = asked.copy(), np.flatnonzero(asked & ~lacks_key)
        may_be_total = self._is_largest(asked & ~lacks_key & (word != SURE) & ~self._has_own_name, word)
        for place in places[:_MOST_SEARCHES]:
            found[place] = may_be_total[place] or (word[place] == SURE and (self._peers(place) & (word == 0)).any())
        found[places[_MOST_SEARCHES:]] = found[places[:_MOST_SEARCHES]].all()
        return found

    def _is_largest(self, asked: Flags, word: Ints) -> Flags:
        """Keep the flags of rows that have peers with no word, and no less volume than any of those."""
        found = np.zeros(len(asked), dtype=bool)
        for place in np.flatnonzero(asked)[:_MOST_SEARCHES]:
            peers = self._peers(place) & (word == 0)
            found[place] = peers.any() and not (self._amounts[peers] > self._amounts[place]).any()
        return found

    def _has_own_price(self, parts: Ints) -> Flags:
        """Flag the sums that have a price which is not the mean, or the sum, of their parts' prices."""
        own = np.zeros(len(parts), dtype=bool)
        for name in self.roles.prices[:1] if parts.any() else ():
            prices = roughly(self.cells[name].combine_chunks())
            for place in np.flatnonzero((parts > 0) & ~np.isnan(prices)):
                above = slice(place - parts[place], place)
                weights = self._amounts[above, 0]
                means = [prices[above].mean(), prices[above].sum(), prices[above] @ weights / (weights.sum() or 1)]
                own[place] = not (np.abs(np.array(means) - prices[place]) <= 0.51).any()
        return own

    def _blank_as_in(self, place: int) -> Flags:
        """Flag the rows that are blank in just the columns in which this one is."""
        blanks = map(self._blank, (*self.roles.keys, *self.roles.names, *self.roles.unread, *self.roles.prices))
        return np.asarray(np.all([blank == blank[place] for blank in blanks], axis=0))


def _if_mostly_sums(flags: Flags, parts: Ints) -> Flags:
    return flags & ((parts[flags] > 0).sum() * 2 >= flags.sum())


def _adds_up(stated: Floats, sums: Floats, parts: Ints) -> Flags:
    """Flag the rows whose numbers all are these sums, to within the rounding of their parts, and not all nothing."""
    is_rounded = (stated != np.round(stated)) | (np.abs(sums - np.round(sums)) > 1e-6)
    slack = 1e-6 + is_rounded * np.minimum(0.05 * (parts[:, None] + 1), 1e-4 * np.abs(sums))
    agrees = np.isnan(stated) | (np.abs(stated - sums) <= slack)
    return np.asarray(agrees.all(axis=1) & (np.nan_to_num(stated) != 0).any(axis=1) & (parts > 0))
