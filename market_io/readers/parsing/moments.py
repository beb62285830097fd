"""Read the columns that say when: each distinct cell once, then spread over the rows."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints
from market_io.readers.parsing.dates import (
    DAY_MINUTES,
    NONE,
    CellError,
    OrderNeededError,
    Stamp,
    read_period,
    read_stamp,
    shown_order,
)
from market_io.readers.parsing.labels import as_text
from market_io.readers.rows import NO_DAY, Rows

TIME_COLUMNS = ("day", "period", "timestamp", "valid_from", "valid_to")
_DOTTED = re.compile(r"\s*\d\d?\.\d\d?\.\d\d")
_TIGHT_DASH = re.compile(r"\s(\d\d?):(\d\d)-(\d\d?):(\d\d)\s*$", re.ASCII)


@dataclass
class Moments:
    """One column, read. `stamps` has a row for each distinct cell, in the fields of `Stamp`."""

    stamps: Ints
    codes: Ints
    errors: dict[int, tuple[str, str]] = field(default_factory=dict)
    cells: pa.Array | None = None

    def __getitem__(self, name: str) -> Ints:
        values = self.distinct(name)
        return np.full(len(self.codes), values[0]) if (values == values[0]).all() else values[self.codes]

    def distinct(self, name: str) -> Ints:
        """Give a field of each distinct cell."""
        return np.ascontiguousarray(self.stamps[:, Stamp._fields.index(name)])

    def reject_errors(self, rows: Rows, column: str, undated: bool) -> None:
        """Reject the rows whose cell could not be read."""
        for error in dict.fromkeys(self.errors.values()):
            codes = [code for code, own in self.errors.items() if own == error]
            rows.reject(np.isin(self.codes, codes), column, *error, self.cells, undated=undated)


@dataclass
class Times:
    """What the rows of a chunk say of their time. The fields are those of `Stamp`, with an entry for each row."""

    dates: Moments  # the column that gives dates
    clocks: Moments  # the column that gives times or periods, which may be the same
    day: Ints
    minute: Ints
    span: Ints
    offset: Ints

    @property
    def cells(self) -> pa.Array | None:
        """The times as they are written."""
        return self.clocks.cells

    @cached_property
    def timed(self) -> Flags:
        """Flags the rows that have a day and a time of day."""
        return (self.day != NO_DAY) & (self.minute != NONE)

    @cached_property
    def is_timestamp(self) -> Flags:
        """Flags the rows that give one time, in one cell with its date."""
        return (self.minute != NONE) & (self.span == 0) & (self.clocks["day"] != NO_DAY)

    @cached_property
    def is_time_of_day(self) -> Flags:
        """Flags the rows that give one time, such as 01:00, in a cell with no date."""
        return (self.minute != NONE) & (self.span == 0) & (self.clocks["day"] == NO_DAY)


@dataclass
class MomentReader:
    """Reads the dates and times of one file."""

    date_order: str | None
    all_cells: Callable[[], Iterable[pa.Table]]  # goes through the file again
    notes: set[str] = field(default_factory=set)
    ignore_offsets: bool = False
    saw_offsets: bool = False

    def read(self, cells: pa.Table, column: str) -> Moments:
        """Read a column; one that is absent is blank."""
        if column not in cells.column_names:
            return Moments(np.array([Stamp()]), np.zeros(len(cells), dtype=np.int64))
        text = _spelled(cells[column].combine_chunks())
        coded = text.dictionary_encode(null_encoding="encode")
        stamps, errors = [], {}
        for code, word in enumerate(coded.dictionary.to_pylist()):
            try:
                stamps.append(self._read(word or "", column))
            except CellError as error:
                stamps.append(Stamp())
                errors[code] = error.args
        self.saw_offsets |= any(stamp.offset != NONE for stamp in stamps)
        if self.ignore_offsets:
            stamps = [stamp._replace(offset=NONE) for stamp in stamps]
        return Moments(np.array(stamps or [Stamp()]), coded.indices.to_numpy().astype(np.int64), errors, text)

    def survey(self, column: str) -> list[Stamp]:
        """Read a column's distinct cells over the whole file, in the order in which they first appear."""
        distinct = pa.table({column: pa.array(self._words.get(column, []), pa.large_string())})
        return [Stamp(*stamp) for stamp in self.read(distinct, column).stamps.tolist()]

    def _read(self, word: str, column: str) -> Stamp:
        if _TIGHT_DASH.search(word) and self._dash_is_span:
            word = _TIGHT_DASH.sub(r" \1:\2 - \3:\4", word)
        if self.date_order == "mdy" and _DOTTED.match(word):
            self.notes.add("a date with dots has its day first, so input.date_order has no effect on it")
        read = read_period if column == "period" else read_stamp
        try:
            return read(word, self.date_order, self.notes)
        except OrderNeededError:
            shown = {shown_order(cell) for words in self._words.values() for cell in words} - {None}
            self.date_order = shown.pop() if len(shown) == 1 else ""
            return read(word, self.date_order, self.notes)

    @cached_property
    def _dash_is_span(self) -> bool:
        """Tell `2025-01-13 04:00-05:00` as a span from the same as an offset, of which a file has two at most."""
        found = [dash for words in self._words.values() for word in words if (dash := _TIGHT_DASH.search(word))]
        times = [(int(dash[1]) * 60 + int(dash[2]), int(dash[3]) * 60 + int(dash[4])) for dash in found]
        return len({end for _, end in times}) > 2 or all((end - start) % DAY_MINUTES <= 60 for start, end in times)

    @cached_property
    def _words(self) -> dict[str, list[str]]:
        found: dict[str, dict[str, None]] = {}
        for cells in self.all_cells():
            for column in set(TIME_COLUMNS) & set(cells.column_names):
                words = pc.unique(_spelled(cells[column].combine_chunks())).drop_null().to_pylist()
                found.setdefault(column, {}).update(dict.fromkeys(words))
        return {column: list(words) for column, words in found.items()}


def _spelled(cells: pa.Array) -> pa.Array:
    if pa.types.is_large_string(cells.type):
        return cells
    coded = cells.dictionary_encode()
    return as_text(coded.dictionary).take(coded.indices)
