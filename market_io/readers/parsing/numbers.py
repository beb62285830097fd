"""Numbers as people write them: with a decimal point or comma, and with thousands grouped or not."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Floats
from market_io.readers.rows import TEXT, Rows, flags_of

_GAP = "[ \u00a0\u202f\u2009'’]"
_WHOLE = rf"\d+|\d{{1,3}}(?:{_GAP}\d{{3}})+"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_AMBIGUOUS = r"^\s*[-+−–(]?[1-9]\d{0,2}[.,]\d{3}\)?\s*$"
_SETTLE = 'Set input.decimal = "," or "." in market.toml.'


def _pattern(mark: str, grouper: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouper}]\d{{3}})+"
    return rf"^[+-]?(?:(?:(?:{_WHOLE})(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}|{grouped}(?:[{mark}]\d*)?)$"


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")


@dataclass
class Numbers:
    """Reads the numbers of one file. Only `1,500` and `1.500` need to know its decimal mark."""

    delimiter: str
    setting: str | None
    all_cells: Callable[[], Iterable[pa.Array]]  # goes through the file's numbers again
    warnings: list[str]

    def put(self, rows: Rows, columns: dict[str, pa.Array]) -> None:
        """Add these columns to the rows as floats, rejecting what is no finite number."""
        quick = {name: quickly(cells) for name, cells in columns.items()}
        plain = self.delimiter == "," and all(values is not None for values in quick.values())
        for name, cells in columns.items():
            values = quick[name]
            if values is None or (cells.type == TEXT and not plain and _has(cells, _AMBIGUOUS) and self._mark != "."):
                values = self._read(rows, name, cells)
            if (odd := flags_of(pc.invert(pc.is_finite(values)))).any():
                rows.reject(odd, name, "'{}' is not a finite number", "Write a number, or leave the cell blank.", cells)
                values = pc.if_else(odd, None, values)
            rows.put(name, pc.add(values, 0.0))  # makes -0 into 0

    def _read(self, rows: Rows, name: str, cells: pa.Array) -> pa.Array:
        coded = cells.cast(TEXT).dictionary_encode()
        text = _tidy(coded.dictionary)
        point, comma = (flags_of(pc.match_substring_regex(text, form)) for form in (_WITH_POINT, _WITH_COMMA))
        unsure = flags_of(pc.match_substring_regex(text, _AMBIGUOUS))
        unread = ~point & ~comma & flags_of(pc.not_equal(text, ""))
        mark = self._mark if unsure.any() else "."
        as_point = point & ~(unsure & (mark != "."))
        as_comma = comma & ~as_point & ~(unsure & (mark != ","))
        digits = pc.if_else(
            as_point,
            pc.replace_substring(text, ",", ""),
            pc.replace_substring(pc.replace_substring(text, ".", ""), ",", "."),
        )
        digits = pc.if_else(as_point | as_comma, pc.replace_substring_regex(digits, rf"{_GAP}|^\+", ""), None)
        remedy = "Write a number with no unit, or list words that mean blank in input.blank_words."
        rows.reject(flags_of(pa.array(unread).take(coded.indices)), name, "'{}' is not a number", remedy, cells)
        if mark is None:
            cause = "'{}' is ambiguous: its mark may be a decimal mark or may group thousands"
            remedy = "The file's other numbers contradict input.decimal; see input.files." if self.setting else _SETTLE
            rows.reject(flags_of(pa.array(unsure).take(coded.indices)), name, cause, remedy, cells)
        return digits.cast(pa.float64()).take(coded.indices)

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, as the whole file shows it or else as the settings say."""
        shown, has_comma = set(), False
        for cells in self.all_cells():
            text = _tidy(pc.unique(cells).drop_null())
            text = text.filter(pc.invert(pc.match_substring(text, "e", ignore_case=True)))
            point, comma = (flags_of(pc.match_substring_regex(text, form)) for form in (_WITH_POINT, _WITH_COMMA))
            shown |= {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
            has_comma |= _has(text.filter(point | comma), ",")
        if not has_comma and "," not in shown and (shown or self.delimiter == ","):
            return "."
        if len(shown) == 1:
            return shown.pop() if self.setting in (None, *shown) else None
        if self.setting or shown or has_comma or self.delimiter == ";":
            return self.setting
        self.warnings.append('numbers such as 1.500 are read with a decimal point; if not, set input.decimal = ","')
        return "."


def roughly(cells: pa.Array) -> Floats:
    """Give numbers that are good enough to test a sum by, with NaN for the rest. A lone comma is a decimal mark."""
    if (values := quickly(cells)) is None:
        text = pc.replace_substring_regex(_tidy(cells.cast(TEXT)), rf"{_GAP}|^\+", "")
        with_comma = pc.match_substring_regex(text, r"^[^,]*,\d*$")
        commas = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
        text = pc.if_else(with_comma, commas, pc.replace_substring(text, ",", ""))
        values = pc.if_else(pc.match_substring_regex(text, r"^-?\d+\.?\d*(e-?\d+)?$"), text, None).cast(pa.float64())
    numbers = values.to_numpy(zero_copy_only=False)
    return np.where(np.abs(numbers) < 1e18, numbers, np.nan)


def quickly(cells: pa.Array) -> pa.Array | None:
    """Give cells as floats if Arrow can read them all as they are; else None."""
    if pa.types.is_float32(cells.type) or pa.types.is_decimal(cells.type):
        cells = cells.cast(TEXT)  # so that 0.1 stays 0.1
    if not (cells.type == TEXT or pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)):
        return None
    try:
        cells[:100].cast(pa.float64(), safe=False)  # a failing cast is slow, so fail early
        return cells.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None


def _tidy(text: pa.Array) -> pa.Array:
    text = pc.replace_substring_regex(pc.utf8_trim_whitespace(text), "^[−–]", "-")
    return pc.replace_substring_regex(text, r"^\(([\d.,].*)\)$", r"-\1")  # as accountants write a negative


def _has(cells: pa.Array, pattern: str) -> bool:
    return bool(np.any(flags_of(pc.match_substring_regex(cells, pattern))))
