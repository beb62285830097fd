"""Rows that hold no data: blank ones, repeats of the header, and notes or titles."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints
from market_io.readers.layout.across import kind_of
from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.total_words import strength
from market_io.readers.parsing.numbers import quickly
from market_io.readers.rows import TEXT, flags_of

_SENTENCE = re.compile(r"^[*#]|:\s|:$|\S+\s+\S+\s+\S+\s+\S")


@dataclass
class Filler:
    """Finds such rows in one table. `notes` gathers the text of those that have any, by their row."""

    layout: Layout
    notes: dict[int, str] = field(default_factory=dict)

    def flags(self, cells: pa.Table) -> Flags:
        """Flag a chunk's rows that hold no data."""
        flags = np.zeros(len(cells), dtype=bool)
        if len(suspects := self._suspects(cells)):
            flags[suspects] = [self._is_filler(row) for row in cells.take(suspects).to_pylist()]
        return flags

    def _suspects(self, cells: pa.Table) -> Ints:
        """Clear the rows that have a plain number or date in some column, other than its header. That is nearly all."""
        places, rest = np.arange(len(cells)), cells
        numbers = [h for h in self.layout.read if h.column == "period" or self.layout.is_numeric(h)]
        days = [heading for name, heading in self.layout.shared.items() if name in ("day", "timestamp")]
        for heading in sorted(numbers, key=lambda heading: cells[str(heading.place)].null_count) + days:
            if not len(places := places[~_is_plain(rest[str(heading.place)], heading)]):
                break
            rest = cells.take(places) if len(places) < len(rest) else rest
        return places

    def _is_filler(self, row: dict[str, Any]) -> bool:
        stripped = ((int(name), str(cell).strip()) for name, cell in row.items() if name.isdigit() and cell is not None)
        texts = {place: text for place, text in stripped if text}
        read = {heading: texts[heading.place] for heading in self.layout.read if heading.place in texts}
        unlike_header = [text for place, text in texts.items() if text not in self.layout.headings[place].texts]
        if all(text in heading.texts for heading, text in read.items()) or self._heads_another_day(read):
            note = " ".join(dict.fromkeys(unlike_header))
            if not note and row.get("misfit") and len(self.layout.read) == 1:
                return False
        elif self._is_note(read):
            note = " ".join(dict.fromkeys(texts.values()))
        else:
            return False
        self.notes |= {row["source_row"]: note} if note else {}
        return True

    def _heads_another_day(self, read: dict[Heading, str]) -> bool:
        """Tell a repeat of a header that has its day in the corner, before the hours."""
        others = {heading: text for heading, text in read.items() if text not in heading.texts}
        return len(read) > 2 and all(
            kind_of(heading.text) == kind_of(text) == "day" for heading, text in others.items()
        )

    def _is_note(self, read: dict[Heading, str]) -> bool:
        """A note is words where a row has its time or its numbers, or a sentence that stands alone."""
        texts, spec = set(read.values()), self.layout.spec
        first = next(iter(read))
        if len(texts) > 1:
            # As in a signature. Words of the header in another order are no note: the rows below them may differ.
            header = {text for heading in self.layout.headings for text in heading.texts}
            is_wordy = not any(re.search(r"\d", text) or strength(text) for text in texts) and texts.isdisjoint(header)
            return is_wordy and not spec.any_time and first.column in ("day", "period", "timestamp")
        (text,) = texts
        is_day = kind_of(text) == "day"
        if is_day and self.layout.shared.keys() & {"day", "timestamp"}:
            return False
        if first is not self.layout.read[0] and len(read) == 1 and spec.any_time:
            return False
        is_due_a_name = not any(self.layout.is_typed(heading) for heading in read)
        needs_more = ("period" in spec.key and not spec.any_time) or (
            len(self.layout.read) > 1 and _SENTENCE.search(text)
        )
        is_words = is_day or not re.fullmatch(r"[\d\W]*\d[\d\W]*(e-?\d+)?", text)
        return is_words and (bool(needs_more) or not is_due_a_name)


def _is_plain(cells: pa.ChunkedArray, heading: Heading) -> Flags:
    if cells.type != TEXT:
        return flags_of(cells.is_valid())
    if heading.column in ("day", "timestamp"):
        return flags_of(pc.match_substring_regex(cells, r"^\d[\d\s.:/TZ+-]*$"))
    if not heading.keys and not cells.null_count and pc.all(pc.ascii_is_decimal(cells)).as_py():
        return np.ones(len(cells), dtype=bool)
    if not heading.keys and not cells.null_count and (values := quickly(cells.combine_chunks())) is not None:
        return flags_of(values.is_valid())
    is_number = pc.match_substring_regex(cells, r"^\s*-?[\d\s.,]*\d(e0)?\s*$|^\d\d?:\d\d")
    is_number = pc.and_(is_number, pc.invert(pc.match_substring_regex(cells, r"^\d\d?\.\d\d?\.\d")))  # a date
    return flags_of(pc.and_(is_number, pc.invert(pc.is_in(cells, pa.array(heading.texts, TEXT)))))
