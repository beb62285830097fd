"""Text cells: names stay as they are written, less stray spaces; sides, kinds and flags become our words."""

import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from market_io.readers.rows import TEXT, Rows, flags_of
from market_io.readers.source import Source
from market_io.readers.vocabulary import CURRENCIES, VALUES, fold
from schemas.table import Column

_WORDS = {fold(word): ours for ours, words in VALUES.items() for word in (ours, *words)}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))
_LONGEST = 500


def put_label(rows: Rows, column: Column, cells: pa.Array, source: Source) -> None:
    """Add a column of text or flags to the rows."""
    text = _tidy(rows, column.name, as_text(cells))
    if column.choices or column.sql_type == "BOOLEAN":
        words = _WORDS | {fold(word): ours.casefold() for word, ours in source.options.words.items()}
        known = column.choices or ("true", "false")
        if not set(pc.unique(text).drop_null().to_pylist()) <= set(known) or source.options.words:
            given, text = text, translated(text, lambda word: words.get(fold(word), word))
            unknown = flags_of(pc.and_(text.is_valid(), pc.invert(pc.is_in(text, pa.array(known, TEXT)))))
            remedy = f"Write {' or '.join(known)}, or translate it under [input.words] in market.toml."
            rows.reject(unknown, column.name, f"'{{}}' is not one of: {', '.join(known)}", remedy, given)
        text = text if column.choices else pc.equal(text, "true")
    elif column.name.endswith("zone"):
        text = translated(text, source.zone)
    elif column.name == "currency":
        own = {source.settings.currency.casefold(): source.settings.currency}
        text = translated(text, lambda word: (CURRENCIES | own).get(word.casefold().rstrip("."), word.upper()))
        if column.name in rows:  # from a unit in the header
            text = pc.coalesce(text, rows.data[column.name].combine_chunks())
    rows.put(column.name, text)


def as_text(cells: pa.Array) -> pa.Array:
    """Spell typed cells as a CSV file would. pandas saves whole numbers with a gap as floats; 7.0 is still `7`."""
    if pa.types.is_floating(cells.type):
        whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 2.0**53))
        digits = pc.if_else(whole, cells, None).cast(pa.int64(), safe=False).cast(TEXT)
        return pc.if_else(pc.is_nan(cells), None, pc.coalesce(digits, cells.cast(TEXT)))
    return cells.cast(TEXT)


def bytes_of(text: pa.Array) -> NDArray[np.uint8]:
    """Give all the cells' bytes, end to end, without copying them."""
    _, offsets, letters = text.buffers()
    first, last = np.frombuffer(offsets, np.int64)[[text.offset, text.offset + len(text)]]
    return np.frombuffer(letters or b"", np.uint8)[first:last]


def _tidy(rows: Rows, name: str, text: pa.Array) -> pa.Array:
    if text.null_count == len(text):
        return text
    lengths = np.asarray(pc.binary_length(text).fill_null(0))
    # As signed bytes, all that is not printable ASCII lies at or below the space.
    if bytes_of(text).view(np.int8).min(initial=127) <= ord(" "):
        text = translated(text, lambda word: " ".join(unicodedata.normalize("NFC", word).translate(_INVISIBLE).split()))
        broken = flags_of(pc.match_substring_regex(text, r"[\x00-\x1f\x7f]"))
        rows.reject(broken, name, "'{}' holds a control character", "Type it again.", text)
    rows.reject(lengths > _LONGEST, name, f"'{{}}' is longer than the limit of {_LONGEST} bytes", "Shorten it.", text)
    return pc.if_else(pc.equal(text, ""), None, text) if (lengths == 0).sum() > text.null_count else text


def translated(text: pa.Array, translate: Callable[[str], str]) -> pa.Array:
    """Put each distinct word through a function."""
    given = pc.unique(text).drop_null()
    words = given.to_pylist()
    if (proper := [translate(word) or None for word in words]) == words:
        return text
    return pa.array(proper, TEXT).take(pc.index_in(text, given))
