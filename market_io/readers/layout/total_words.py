"""The words that mark a row or a column as a total."""

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Ints
from market_io.readers.parsing.labels import bytes_of
from market_io.readers.rows import TEXT, flags_of

NO_TOTAL, SUMMARY, MAYBE, PLAIN, SURE = range(5)
_NO_NAMES = (
    "разом|всього|усього|загалом|підсумок|сумарно|итого|всего|итог|gesamt|insgesamt|summe|zwischensumme|gesamtsumme|"
    "razem|ogółem|łącznie|celkem|spolu|összesen|toplam|totale|totaal|sous-total"
)
_COMPANY = r"(?:тов|ат|прат|пат|пп|дп|кп)\b"
_PATTERNS = {
    # Nobody is called so.
    SURE: rf"(?:{_NO_NAMES}|sub-?totals?|grand total)(?:[\s:,.(].*)?|(?!{_COMPANY}).* (?:{_NO_NAMES}|sub-?total):?"
    r"|(?:сумм?а|σ|∑)\W*|totals? (?:for|of) .*",
    # Hardly anybody is.
    PLAIN: r"(?:totals?|suma?|average|середнє)\W*",
    # A seller may be called Total Energies, and a buyer Total demand.
    MAYBE: rf"(?:.*\W)?(?:{_NO_NAMES}|(?:sub)?totals?|suma?|сумм?а|overall|all (?:units|plants))(?:\W.*)?",
    # These tell only where a time is due.
    SUMMARY: r"(?:\w+ )?(?:середн|мінім|максим|мін\b|макс\b|баз|пік|позапік|за добу|за день|за місяць|average|avg|mean"
    r"|min|max|base|peak|off-?peak).*|доба|день|місяць|daily",
}
_NAME_SCREEN = rf"(?i){_NO_NAMES}|total|sum|сум|σ|∑|overall|all |average|середнє"
_MANY_CELLS, _SAMPLE = 2000, 200
_WORD_SCREEN = r"(?i)[a-z]{3}|[^\x00-\x7f]"


@lru_cache(4096)
def strength(text: str) -> int:
    """Tell how surely a cell marks a total."""
    text = " ".join(text[:200].casefold().split())
    return next((level for level, pattern in _PATTERNS.items() if re.fullmatch(pattern, text)), NO_TOTAL)


def is_total_word(text: str) -> bool:
    """Tell a cell that surely marks a total."""
    return strength(text) >= PLAIN


def strengths(cells: pa.ChunkedArray, with_summaries: bool = False) -> Ints | None:
    """Give each cell's strength, or None if no cell has one. Most columns are cleared by one pass over their bytes."""
    screen = _WORD_SCREEN if with_summaries else _NAME_SCREEN
    if cells.type != TEXT or not any(_has(chunk, screen) for chunk in cells.chunks):
        return None
    coded = cells.combine_chunks().dictionary_encode(null_encoding="encode")
    screened = flags_of(pc.match_substring_regex(coded.dictionary, screen))
    found = np.zeros(len(screened), dtype=np.int64)
    found[screened] = [strength(word or "") for word in coded.dictionary.filter(screened).to_pylist()]
    found[(found == SUMMARY) & (not with_summaries)] = NO_TOTAL
    return found[coded.indices.to_numpy()] if found.any() else None


def _has(cells: pa.Array, pattern: str) -> bool:
    """Search all the cells as one text."""
    if cells.null_count == len(cells) or (letters := bytes_of(cells)).max(initial=0) < ord("A"):
        return False
    if len(cells) > _MANY_CELLS and len(pc.unique(cells[:_SAMPLE])) < _SAMPLE / 4:  # hashing is the faster then
        letters = bytes_of(pc.unique(cells))
    whole = pa.Array.from_buffers(TEXT, 1, [None, pa.py_buffer(np.array([0, len(letters)])), pa.py_buffer(letters)])
    return bool(pc.match_substring_regex(whole, pattern)[0].as_py())
