"""The rows below a header, less those that are no data and those that the settings do not keep."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.fill_down import columns_to_fill, fill_down
from market_io.readers.layout.filler import Filler
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.meanings import Meanings
from market_io.readers.layout.sheet import Sheet
from market_io.readers.layout.total_rows import TotalRows
from market_io.readers.parsing.labels import as_text
from market_io.readers.rows import TEXT, flags_of, with_column
from schemas.errors import spell
from schemas.wording import counted

_ROWS_REMEMBERED = 5000  # of the chunks so far, for a total at the start of the next
_MOST_NAMED = 3


class Body:
    """Goes through one table's rows, as often as it is asked to, and remembers what it left out."""

    def __init__(self, sheet: Sheet, layout: Layout, meanings: Meanings) -> None:
        self.sheet, self.layout, self.meanings, self.source = sheet, layout, meanings, meanings.source
        self.filler, self.totals = Filler(layout), TotalRows(layout, self.source.options.totals == "keep")
        self.unnamed_with_cells: set[int] = set()  # the places of columns that have no header and are not read
        self._filled_down: list[Heading] | None = None
        self._kept = self._not_kept = 0

    def chunks(self) -> Iterator[pa.Table]:
        """Give the rows of data."""
        before: pa.Table | None = None
        self._kept = self._not_kept = 0
        for cells in self._without_filler():
            if not len(cells := self.totals.without_worded(cells)):
                continue
            if self._filled_down is None:
                self._filled_down = columns_to_fill(cells, self.layout, self.meanings)
            cells = fill_down(cells, self._filled_down, before)
            joined = pa.concat_tables([before, cells], promote_options="default") if before else cells
            before = joined.slice(max(len(joined) - _ROWS_REMEMBERED, 0))
            cells = self.totals.without_sums(joined, len(cells))
            if len(cells := self._keep(_without(cells, self._only_keys_to_fill(cells)))):
                yield cells

    def titles(self) -> dict[int, str]:
        """Give the notes that have data below them, of which they may be the titles, by their rows."""
        last = max((pc.max(cells["source_row"]).as_py() for cells in self._without_filler()), default=0)
        return {row: text for row, text in self.filler.notes.items() if row < last}

    def report(self) -> None:
        """Say what was left out."""
        titles = {row for values in self.layout.given.values() for row in values}
        if notes := {row: text for row, text in self.filler.notes.items() if row not in titles}:
            self.source.warn(f"left out, as holding no data: {_rows(notes)}")
        if totals := self.totals.left_out:
            self.source.warn(f'left out as totals: {_rows(totals)}. To read them, set input.totals = "keep"')
        if doubts := self.totals.doubtful:
            self.source.warn(f"read as data, though it may be a total: {_rows(doubts)}. If it is one, delete it")
        if self._not_kept and not self._kept:
            self.source.warn(f"input.keep leaves out all its {counted(self._not_kept, 'row')}")

    @cached_property
    def _blank_words(self) -> pa.Array:
        return pa.array([word.strip().lower() for word in self.source.options.blank_words], TEXT)

    def _without_filler(self) -> Iterator[pa.Table]:
        extent = self.layout.extent
        unnamed = [str(place) for place in extent.watched if not self.layout.headings[place].texts]
        for cells in self.sheet.body(extent):
            for name in (str(heading.place) for heading in self.layout.read) if len(self._blank_words) else ():
                if cells[name].type == TEXT:
                    blank = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells[name])), self._blank_words)
                    cells = with_column(cells, name, pc.if_else(blank, None, cells[name]))
            if len(cells := _without(cells, self.filler.flags(cells))):
                present = (name for name in unnamed if name in cells.column_names)
                self.unnamed_with_cells.update(int(name) for name in present if cells[name].null_count < len(cells))
                yield cells

    def _only_keys_to_fill(self, cells: pa.Table) -> Flags:
        """Flag the rows that only give a date, or the like, to those below them."""
        others = [heading for heading in self.layout.read if heading not in (self._filled_down or ())]
        if not self._filled_down or not any(h.column in ("period", *self.meanings.required) for h in others):
            return np.zeros(len(cells), dtype=bool)
        return np.asarray(np.all([flags_of(cells[str(heading.place)].is_null()) for heading in others], axis=0))

    def _keep(self, cells: pa.Table) -> pa.Table:
        wanted = np.ones(len(cells), dtype=bool)
        for place, values in self.layout.kept_by.items():
            text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells[str(place)].combine_chunks()))).fill_null("")
            # A workbook's numbers and dates are spelled as TOML's are.
            text = pc.replace_substring_regex(text, r"^(-?\d+)\.0+$|^(-?\d+\.\d+)e0$|^(\S+) 00:00:00$", r"\1\2\3")
            wanted &= flags_of(pc.is_in(text, pa.array([value.strip().lower() for value in values], TEXT)))
        if "misfit" in cells.column_names:  # its cells may have moved, so it is refused whatever they hold
            wanted |= flags_of(cells["misfit"].is_valid())
        self._kept, self._not_kept = self._kept + int(wanted.sum()), self._not_kept + int((~wanted).sum())
        return _without(cells, ~wanted)


def _without(cells: pa.Table, flags: Flags) -> pa.Table:
    return cells.filter(~flags) if flags.any() else cells


def _rows(texts: dict[int, str]) -> str:
    first = sorted(texts.items())[:_MOST_NAMED]
    named = ", ".join(f"row {row}" + (f" ('{spell(text)}')" if text else "") for row, text in first)
    return named + (f" and {len(texts) - _MOST_NAMED:,} more" if len(texts) > _MOST_NAMED else "")
