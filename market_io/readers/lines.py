"""What the readers of exchanges' files share: lines cut into fields, strict numbers, and another calendar."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints
from market_io.readers.decoding import read_text
from market_io.readers.parsing.clock import day_lengths, day_starts
from market_io.readers.parsing.series import fit_to_periods, is_series
from market_io.readers.rows import TEXT, Rows, as_days, as_number, day_numbers, flags_of
from market_io.readers.source import GET_AGAIN, Source

WHOLE = r"\d{1,15}"
WITH_POINT = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?"
WITH_COMMA = r"-?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?"


@dataclass(frozen=True)
class Lines:
    """The lines of a text file that are not blank, each with its number."""

    text: pa.Array
    numbers: Ints

    @classmethod
    def of(cls, source: Source, encoding: str) -> Self:
        """Read a file. `encoding` is its code page, unless it has been saved again as Unicode."""
        text = pc.split_pattern(pa.array([read_text(source, encoding)], TEXT), "\n").flatten()
        return cls(text, np.arange(1, len(text) + 1)).where(~flags_of(pc.match_substring_regex(text, r"^\s*$")))

    def __len__(self) -> int:
        return len(self.text)

    def where(self, flags: Flags) -> Self:
        """Keep the flagged lines."""
        return type(self)(self.text.filter(flags), self.numbers[flags])

    def matching(self, pattern: str) -> Flags:
        """Flag the lines in which a pattern is found."""
        return flags_of(pc.match_substring_regex(self.text, pattern))

    def fields(self, delimiter: str, count: int) -> list[pa.Array]:
        """Give the first fields of each line; those that a line lacks are empty."""
        padded = pc.binary_join_element_wise(self.text, pa.scalar(delimiter * count, TEXT), pa.scalar("", TEXT))
        split = pc.split_pattern(padded, delimiter, max_splits=count)
        return [pc.utf8_trim(pc.list_element(split, place), ' \t"') for place in range(count)]

    def widths(self, delimiter: str) -> Ints:
        """Count each line's fields."""
        return np.asarray(pc.count_substring(self.text, delimiter), dtype=np.int64) + 1

    def slice(self, start: int, stop: int) -> pa.Array:
        """Give a field of fixed width."""
        return pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(self.text, start, stop))

    def rows(self, table: str, day: date | None = None, **columns: str) -> Rows:
        """Start a table with a row for each line, all of one day, and with these constant columns."""
        data = {"source_row": self.numbers, "day": as_days(np.full(len(self), as_number(day) if day else -1))}
        constants = {name: pa.repeat(pa.scalar(value, TEXT), len(self)) for name, value in columns.items()}
        return Rows(table, pa.table(data | constants))


def read_number(rows: Rows, column: str, cells: pa.Array, pattern: str = WITH_POINT) -> pa.Array:
    """Read numbers of one form, and reject the rows that hold anything else."""
    sound = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    rows.reject(~flags_of(sound), column, "'{}' is not a number of this format", GET_AGAIN, cells)
    if pattern == WITH_COMMA:
        cells = pc.replace_substring(pc.replace_substring(cells, ".", ""), ",", ".")
    digits = pc.utf8_ltrim(pc.if_else(sound, cells, None), "+")
    return digits.cast(pa.int64()) if pattern == WHOLE else pc.add(digits.cast(pa.float64()), 0.0)


def scaled(values: pa.Array, factor: float) -> pa.Array:
    """Change a unit, leaving no trace of binary arithmetic: 5.369 x 10 is 53.69."""
    return pa.array(np.round(values.to_numpy(zero_copy_only=False) * factor, 6), from_pandas=True)


def place_periods(source: Source, rows: Rows, minutes: int, timezone: str) -> list[Rows]:
    """Move rows from the exchange's `day` and `period` to the market's. A series may be averaged or repeated."""
    rows.downloaded = is_series(rows.table)
    day, period = day_numbers(rows.data, "day"), rows.data["period"].fill_null(1).to_numpy()
    known = np.maximum(day, 0)
    beyond = (day >= 0) & ((period < 1) | (period > day_lengths(known, timezone) // minutes))
    rows.reject(beyond, "period", "period {} is not in the day", GET_AGAIN, rows.data["period"])
    if not (timed := (day >= 0) & ~beyond).any():
        return [rows]
    start = day_starts(known, timezone) + (period - 1) * minutes
    return fit_to_periods(rows, timed, start, np.full(len(rows), minutes), source.settings, "period")


def warn_of_currency(source: Source, rows: Rows, currency: str) -> None:
    """Say so if a file's prices are not in the market's currency."""
    if currency.upper() != source.settings.currency.upper():
        message = f"its prices are in {currency}, and are not converted to the market's {source.settings.currency}"
        rows.warn(np.ones(len(rows), dtype=bool), message)
