"""Tell the rows that total others: by a word such as Разом, or as a sum of the rows above that lacks their keys."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Floats, Ints
from market_io.readers.layout.total_words import MAYBE, TOTAL, strengths
from market_io.readers.parsing.numbers import roughly
from market_io.readers.rows import flags_of

_MOST_SEARCHES = 500
_FEWEST_STANDING_PARTS = 12


@dataclass(frozen=True)
class Roles:
    """What the columns of a file are to a total, each by its name in a chunk."""

    keys: list[str]  # say what a row is for: its day, period, zone and side
    names: list[str]  # say whose it is: a unit, an id, or text that is not read
    amounts: list[str]  # add up
    prices: list[str]  # do not
    zones: list[str]  # those of the keys that hold zones
    standing: list[str]  # those of the keys in which a blank means all


@dataclass
class Totals:
    """Examines one chunk of rows."""

    cells: pa.Table
    roles: Roles

    def find(self) -> tuple[Flags, Flags]:
        """Flag the totals, and the rows that are kept but might be totals."""
        word, in_zone = self._words()
        lacks_key = self._lacks([name for name in self.roles.keys if name not in self.roles.standing], anywhere=True)
        lacks_time, lacks_name, lacks_price = map(
            self._lacks, (self.roles.standing, self.roles.names, self.roles.prices)
        )
        suspects = (word > 0) | lacks_key | self._like_those_above(lacks_time | lacks_name | lacks_price)
        if not suspects.any():
            return suspects, suspects
        parts = self._parts_summed(suspects, search=(word > 0) | lacks_key)
        has_own_price = self._has_own_price(parts)
        by_word = (word > 0) & (parts >= np.where(has_own_price, 2, 1))
        is_bare = in_zone | self._lacks([*self.roles.keys, *self.roles.prices], anywhere=True) | lacks_name
        by_word |= (word == TOTAL) & is_bare & self._has_peers(word == TOTAL, word > 0)
        unnamed = (lacks_name & ~has_own_price) | lacks_key
        by_sum = (unnamed & (parts >= 2)) | (lacks_time & (parts >= _FEWEST_STANDING_PARTS))
        if by_sum.any():  # then the total of a single row is one too
            by_sum |= self._blanks_as(by_sum) & self._repeats_the_row_above()
        totals = by_word | by_sum
        return totals, ~totals & ((word == TOTAL) | (lacks_price & (parts >= 2)))

    def _words(self) -> tuple[Ints, Flags]:
        word, in_zone = np.zeros(len(self.cells), np.int64), np.zeros(len(self.cells), bool)
        for name in (*self.roles.names, *self.roles.zones):
            found = strengths(self.cells[name], of_names=True)
            if found is not None and not (found >= MAYBE).all():  # on every row, it is what the column is about
                word = np.maximum(word, found)
                in_zone |= (found == TOTAL) & (name in self.roles.zones)
                self.cells = self.cells.set_column(
                    self.cells.column_names.index(name),
                    name,
                    pc.if_else(found >= MAYBE, None, self.cells[name])
                    if name in self.roles.zones
                    else self.cells[name],
                )
        return word, in_zone

    def _blank(self, name: str) -> Flags:
        return flags_of(self.cells[name].is_null())

    def _lacks(self, names: list[str], anywhere: bool = False) -> Flags:
        """Flag the rows that are blank where the row above is not, or `anywhere` in these columns."""
        found = np.zeros(len(self.cells), dtype=bool)
        for name in names:
            if 0 < self.cells[name].null_count < len(self.cells):
                blank = self._blank(name)
                found |= blank if anywhere else blank & np.concatenate(([False], ~blank[:-1]))
        return found

    def _like_those_above(self, flags: Flags) -> Flags:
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
    def _codes(self) -> list[Ints]:
        """Each key's cells as numbers, with -1 for a blank."""
        coded = (self.cells[name].combine_chunks().dictionary_encode() for name in self.roles.keys)
        return [np.asarray(column.indices.fill_null(-1), dtype=np.int64) for column in coded]

    @cached_property
    def _amounts(self) -> Floats:
        columns = [roughly(self.cells[name].combine_chunks()) for name in self.roles.amounts]
        return np.stack(columns, axis=1) if columns else np.full((len(self.cells), 1), np.nan)

    def _parts_summed(self, suspects: Flags, search: Flags) -> Ints:
        """Count the rows that each suspect is the sum of, or give 0.

        They are the rows just above it that have its keys. For those to `search`, they may be any above that do.
        """
        places, everyone = np.flatnonzero(suspects), np.arange(len(suspects))
        first = np.concatenate(([0], places[:-1] + 1))
        for codes in self._codes:
            run_start = np.maximum.accumulate(np.where(np.diff(codes, prepend=-2) != 0, everyone, 0))
            start = np.where(codes[places] == codes[places - 1], run_start[places - 1], places)
            first = np.maximum(first, np.where(codes[places] < 0, 0, np.minimum(start, places)))
        running = np.vstack((np.zeros(self._amounts.shape[1]), np.nancumsum(self._amounts, axis=0)))
        parts = np.zeros(len(suspects), np.int64)
        parts[places] = (places - first) * _adds_up(
            self._amounts[places], running[places] - running[first], places - first
        )
        for place in np.flatnonzero(search & (parts == 0))[:_MOST_SEARCHES]:
            above = self._peers(place) & ~suspects & (everyone < place)
            total = np.nansum(self._amounts[above], axis=0, keepdims=True)
            parts[place] = above.sum() * _adds_up(self._amounts[[place]], total, above.sum(keepdims=True))[0]
        return parts

    def _peers(self, place: int) -> Flags:
        """Flag the rows that have this row's keys, where it has any."""
        alike = [codes == codes[place] for codes in self._codes if codes[place] >= 0]
        return np.all(alike, axis=0) if alike else np.ones(len(self.cells), dtype=bool)

    def _has_peers(self, asked: Flags, worded: Flags) -> Flags:
        """Tell whether there is anything to total: a market's whole demand may be one order called Total."""
        found = asked.copy()
        alone = asked & ~self._like_those_above(asked & ~np.roll(worded, 1) & (np.arange(len(asked)) > 0))
        searched = np.flatnonzero(alone)[:_MOST_SEARCHES]
        found[searched] = [(self._peers(place) & ~worded).any() for place in searched]
        found[np.flatnonzero(alone)[_MOST_SEARCHES:]] = found[searched].all()
        return found

    def _has_own_price(self, parts: Ints) -> Flags:
        """Flag the sums that have a price which is not the mean, or the sum, of their parts' prices."""
        own = np.zeros(len(parts), dtype=bool)
        for name in self.roles.prices[:1] if parts.any() else ():
            prices = roughly(self.cells[name].combine_chunks())
            for place in np.flatnonzero((parts > 0) & ~np.isnan(prices)):
                above, weights = prices[place - parts[place] : place], self._amounts[place - parts[place] : place, 0]
                means = np.array([above.mean(), above.sum(), above @ weights / (weights.sum() or 1)])
                own[place] = not (np.abs(means - prices[place]) <= 0.51).any()
        return own

    def _blanks_as(self, models: Flags) -> Flags:
        """Flag the rows that are blank in just the columns in which the first of the models is."""
        names, model = (*self.roles.keys, *self.roles.names, *self.roles.prices), np.argmax(models)
        return np.all([(blank := self._blank(name)) == blank[model] for name in names], axis=0)

    def _repeats_the_row_above(self) -> Flags:
        same = _adds_up(self._amounts, np.roll(self._amounts, 1, axis=0), np.ones(len(self.cells), np.int64))
        return self._like_those_above(same & (np.arange(len(same)) > 0))


def _adds_up(stated: Floats, sums: Floats, parts: Ints) -> Flags:
    """Flag the rows whose numbers all are these sums, to within the rounding of their parts, and not all nothing."""
    rounded = (stated != np.round(stated)) | (np.abs(sums - np.round(sums)) > 1e-6)
    slack = 1e-6 + rounded * np.minimum(0.05 * (parts[:, None] + 1), 1e-4 * np.abs(sums))
    agrees = np.isnan(stated) | (np.abs(stated - sums) <= slack)
    return np.asarray(agrees.all(axis=1) & (np.nan_to_num(stated) != 0).any(axis=1) & (parts > 0))
