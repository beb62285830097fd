"""The rows below a header, less those that are no data: blanks, repeats of the header, notes and totals."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_io.readers.layout.across import is_number, kind_of
from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.meanings import plain
from market_io.readers.layout.sheet import Sheet
from market_io.readers.layout.total_words import strengths
from market_io.readers.layout.totals import Roles, Totals
from market_io.readers.parsing.labels import as_text
from market_io.readers.parsing.units import is_money
from market_io.readers.rows import TEXT, flags_of, with_column
from market_io.readers.source import Source
from market_io.readers.wider_words import BORDER, MEASURE, MONTH, PERIOD_END, VALUE, YEAR
from schemas.errors import spell
from schemas.wording import counted

_TIMES = ("day", "period", "timestamp", PERIOD_END, YEAR, MONTH)
_ROWS_REMEMBERED = 5000  # of one chunk, for a total at the start of the next
_MOST_NAMED = 3


@dataclass
class Body:
    """Goes through one table's rows, as often as it is asked to, and remembers what it left out."""

    source: Source
    sheet: Sheet
    layout: Layout
    notes: dict[int, str] = field(default_factory=dict)  # each text by its row
    totals: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    not_kept: int = 0
    kept: int = 0
    unnamed_with_cells: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.extent = self.layout.extent
        self._filled_down: list[str] | None = None

    def chunks(self) -> Iterator[pa.Table]:
        """Give the rows of data."""
        before: pa.Table | None = None
        self.kept = self.not_kept = 0
        for cells in self._without_notes():
            cells = self._without(cells, self._worded_totals(cells), self.totals)
            if len(cells := self._fill_down(cells, before)):
                joined = pa.concat_tables([before, cells], promote_options="default") if before else cells
                before = joined.slice(max(len(joined) - _ROWS_REMEMBERED, 0))
                if len(cells := self._keep(self._without_sums(cells, joined))):
                    yield cells

    def titles(self) -> dict[int, str]:
        """Give the rows that hold one text only and have data below them, of which they may be the titles."""
        last = max((pc.max(cells["source_row"]).as_py() for cells in self._without_notes()), default=0)
        return {row: text for row, text in self.notes.items() if row < last}

    def report(self) -> None:
        """Say what was left out."""
        used = {row for values in self.layout.given.values() for row in values}
        if notes := {row: text for row, text in self.notes.items() if row not in used}:
            self.source.warn(f"left out, as holding no data: {_rows(notes)}")
        if self.totals:
            self.source.warn(f'left out as totals: {_rows(self.totals)}. To read them, set input.totals = "keep"')
        if self.doubts:
            self.source.warn(f"read as data, though it may be a total: {_rows(self.doubts)}. If it is one, delete it")
        if self.not_kept and not self.kept:
            self.source.warn(f"input.keep leaves out all its {counted(self.not_kept, 'row')}")

    def _without_notes(self) -> Iterator[pa.Table]:
        words = pa.array([word.strip().lower() for word in self.source.options.blank_words], TEXT)
        unnamed = [place for place in self.extent.watched if not self.layout.headings[place].texts]
        for cells in self.sheet.body(self.extent):
            for name in (str(heading.place) for heading in self.layout.read) if len(words) else ():
                if cells[name].type == TEXT:
                    blank = pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(cells[name])), words)
                    cells = with_column(cells, name, pc.if_else(blank, None, cells[name]))
            if len(cells := self._without(cells, self._filler(cells))):
                present = (place for place in unnamed if str(place) in cells.column_names)
                self.unnamed_with_cells.update(p for p in present if cells[str(p)].null_count < len(cells))
                yield cells

    def _filler(self, cells: pa.Table) -> Flags:
        """Flag the rows that are blank, repeat the header, or hold one note."""
        suspects, rest = np.arange(len(cells)), cells
        # A row of data has two cells that differ, and are not their headers. That clears nearly all rows at once.
        first = None
        for heading in self.layout.read if len(self.layout.read) > 1 else ():
            text = as_text(rest[str(heading.place)].combine_chunks())
            text = pc.if_else(pc.is_in(pc.utf8_trim_whitespace(text), pa.array(["", *heading.texts], TEXT)), None, text)
            differs = flags_of(pc.not_equal(first, text)) if first is not None else np.zeros(len(text), dtype=bool)
            first = (text if first is None else pc.coalesce(first, text)).filter(~differs)
            if not len(suspects := suspects[~differs]):
                break
            rest = cells.take(suspects) if differs.any() else rest
        flags = np.zeros(len(cells), dtype=bool)
        flags[suspects] = [self._is_filler(row) for row in cells.take(suspects).to_pylist()]
        return flags

    def _is_filler(self, row: dict[str, object]) -> bool:
        texts = {int(name): str(cell).strip() for name, cell in row.items() if name.isdigit() and cell is not None}
        texts = {place: text for place, text in texts.items() if text and text not in self.layout.headings[place].texts}
        read = [heading for heading in self.layout.read if heading.place in texts]
        if not (text := " ".join(dict.fromkeys(texts.values()))):
            return not row.get("misfit") or len(self.layout.read) > 1
        if read and not self._is_note(text, read):
            return False
        self.notes[int(str(row["source_row"]))] = text
        return True

    def _is_note(self, text: str, read: list[Heading]) -> bool:
        """One text is a note if it is no number, and is not all that a row of this table needs."""
        is_dated = "day" in self.layout.shared or "timestamp" in self.layout.shared
        if is_number(text) or (kind_of(text) and (is_dated or kind_of(text) != "day")):
            return False
        needed = [h for h in self.layout.read if h.column in self._required or self.layout.is_numeric(h)]
        stands_alone = len(read) == 1 and read[0].column in self._required and len(self._required) == 1
        is_first = read[0] is self.layout.read[0] or len(read) > 1
        is_wordy = any(map(str.isalpha, text)) or kind_of(text) == "day" or not any(map(str.isdigit, text))
        return len(needed) > 1 and is_first and is_wordy and not (stands_alone and not self.layout.spec.needs_one_of)

    @cached_property
    def _required(self) -> list[str]:
        spec = self.layout.spec
        times = [name for name in _TIMES if name in self.layout.shared and not spec.any_time]
        return [*times, *(column.name for column in spec.columns if not column.optional and column.name != "period")]

    def _without(self, cells: pa.Table, flags: Flags, record: dict[int, str] | None = None) -> pa.Table:
        if not flags.any():
            return cells
        if record is not None:
            record |= self._labels(cells.filter(flags))
        return cells.filter(~flags)

    def _labels(self, cells: pa.Table) -> dict[int, str]:
        """Give each row's word for a total, if it has one, by the row's number."""
        labels = np.full(len(cells), "", dtype=object)
        for name in filter(str.isdigit, cells.column_names):
            if (found := strengths(cells[name], of_names=name not in self._typed)) is not None:
                labels[found > 0] = cells[name].filter(found > 0).to_pylist()
        return dict(zip(cells["source_row"].to_pylist(), labels, strict=True))

    @cached_property
    def _typed(self) -> list[str]:
        """The columns that cannot hold a name."""
        choices = [column.name for column in self.layout.spec.columns if column.choices]
        typed = (*_TIMES, *choices, "valid_from", "valid_to")
        return [str(h.place) for h in self.layout.read if h.column in typed or self.layout.is_numeric(h)]

    def _worded_totals(self, cells: pa.Table) -> Flags:
        """Flag the rows that have a word such as Разом where a date, a side or a number is due."""
        flags = np.zeros(len(cells), dtype=bool)
        for name in self._typed if self.source.options.totals != "keep" else ():
            if (found := strengths(cells[name], of_names=False)) is not None:
                # Among numbers, `max` may be meant for a price.
                flags |= found > (1 if int(name) in self.extent.numeric else 0)
        return flags

    def _without_sums(self, cells: pa.Table, joined: pa.Table) -> pa.Table:
        """Leave out the totals among these rows, which are the last of `joined`."""
        if self.source.options.totals == "keep" or not self.extent.numeric:
            return cells
        totals, doubts = (flags[-len(cells) :] for flags in Totals(joined, self._roles(cells)).find())
        if doubts.any():
            self.doubts |= self._labels(cells.filter(doubts))
        return self._without(cells, totals, self.totals)

    def _roles(self, cells: pa.Table) -> Roles:
        spec, shared = self.layout.spec, self.layout.shared
        is_key = {c.name: not c.optional and bool(c.choices or c.name.endswith("zone")) for c in spec.columns}
        keys = [h for name, h in shared.items() if name in (*_TIMES, MEASURE, BORDER) or is_key.get(name)]
        keys += [
            self.layout.headings[place] for place in self.layout.kept_by if self.layout.headings[place] not in keys
        ]
        numbers = [heading for heading in self.layout.read if self.layout.is_numeric(heading)]
        others = [
            h for h in self.layout.read if h not in keys and h not in numbers and not h.column.startswith("valid")
        ]
        watched = [str(place) for place in self.extent.watched if str(place) in cells.column_names]
        return Roles(
            keys=_places(keys),
            names=_places(others) + watched,
            amounts=_places([h for h in numbers if h.column.endswith("_mw") or h.column == VALUE]),
            prices=_places([h for h in numbers if is_money(h.column) and h.column != "price_end"]),
            zones=_places([h for h in keys if h.column.endswith("zone") or h.column in (BORDER, MEASURE)]),
            standing=_places([h for h in keys if h.column in _TIMES and spec.any_time]),
        )

    def _fill_down(self, cells: pa.Table, before: pa.Table | None) -> pa.Table:
        """Repeat a cell in the blanks below it, in columns such as a date that stands only on its first row."""
        if self._filled_down is None and len(cells):
            self._filled_down = self._columns_to_fill(cells)
        for name in self._filled_down or ():
            last = before[name].slice(len(before) - 1).chunks if before else []
            filled = pc.fill_null_forward(
                pa.chunked_array([*last, *cells[name].chunks], cells[name].type).combine_chunks()
            )
            cells = with_column(cells, name, filled.slice(len(filled) - len(cells)))
        if not self._filled_down or not (
            others := [h for h in self.layout.read if str(h.place) not in self._filled_down]
        ):
            return cells
        only_filled = np.all([flags_of(cells[str(heading.place)].is_null()) for heading in others], axis=0)
        only_filled[-1:] = False  # it may head the next chunk
        return cells.filter(~only_filled)

    def _columns_to_fill(self, cells: pa.Table) -> list[str]:
        if (asked := self.source.options.fill_down) is not None:
            found = {
                word: h
                for word in asked
                for h in self.layout.headings
                if plain(word) in (plain(h.column), plain(h.text))
            }
            found = {word: heading for word, heading in found.items() if str(heading.place) in cells.column_names}
            self.source.used.update(f"fill_down.{word}" for word in found)
            return _places(list(found.values()))
        fewest = 1 if MEASURE in self.layout.shared else 2
        keys = [h for name, h in self.layout.shared.items() if name in (*_TIMES, *self._required, BORDER)]
        sparse = [h for h in keys if not self.layout.is_numeric(h) and _stands_once(cells[str(h.place)], fewest)]
        for heading in sparse:
            if heading.column in _TIMES and self.layout.spec.any_time:
                self.source.warn(
                    f"a blank under {heading.shown} is read as every {heading.column}; if it repeats the cell above, "
                    f'set input.fill_down = ["{heading.column}"]'
                )
            else:
                self.source.warn(f"blank cells under {heading.shown} are read as repeating the one above")
        return _places([h for h in sparse if not (h.column in _TIMES and self.layout.spec.any_time)])

    def _keep(self, cells: pa.Table) -> pa.Table:
        wanted = np.ones(len(cells), dtype=bool)
        for place, values in self.layout.kept_by.items():
            text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells[str(place)].combine_chunks()))).fill_null("")
            text = pc.replace_substring_regex(text, r"^(-?\d+)\.0+$|^(-?\d+\.\d+)e0$|^(\S+) 00:00:00$", r"\1\2\3")
            wanted &= flags_of(pc.is_in(text, pa.array([value.strip().lower() for value in values], TEXT)))
        if "misfit" in cells.column_names:  # its cells may have moved, so it is refused whatever they hold
            wanted |= flags_of(cells["misfit"].is_valid())
        self.kept, self.not_kept = self.kept + int(wanted.sum()), self.not_kept + int((~wanted).sum())
        return self._without(cells, ~wanted)


def _stands_once(cells: pa.ChunkedArray, fewest: int) -> bool:
    """Tell a column that is mostly blank, and never has one value in two rows running."""
    if cells.null_count < fewest or cells.null_count * 5 < len(cells) * 2 or not cells[0].is_valid:
        return False
    return not pc.any(pc.equal(cells.slice(1), cells.slice(0, len(cells) - 1))).as_py()


def _places(headings: list[Heading]) -> list[str]:
    return [str(heading.place) for heading in headings]


def _rows(texts: dict[int, str]) -> str:
    named = [
        f"row {row}" + (f" ('{spell(text)}')" if text else "") for row, text in sorted(texts.items())[:_MOST_NAMED]
    ]
    return ", ".join(named) + (f" and {len(texts) - _MOST_NAMED:,} more" if len(texts) > _MOST_NAMED else "")
