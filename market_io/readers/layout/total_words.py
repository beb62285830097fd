"""The words that mark a row or a column as a total."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Ints
from market_io.readers.rows import TEXT, flags_of

NO_TOTAL, SUMMARY, MAYBE, TOTAL = range(4)
_UKRAINIAN = "разом|всього|усього|загалом|підсумок|сумарно|итого|всего|итог"
_PATTERNS = {
    # Nobody is called so.
    TOTAL: rf"(?:.*\W)?(?:{_UKRAINIAN}|sub-?totals?|grand total)(?:\W.*)?"
    r"|(?:totals?|sum|сума|σ|∑)\W*|totals? (?:for|of) .*",
    # A seller may be called Total Energies, and a buyer Total demand.
    MAYBE: r"(?:.*\W)?(?:totals?|sum|сума)(?:\W.*)?",
    # These tell only where a date or a number is due.
    SUMMARY: r"(?:\w+ )?(?:середн|мінім|максим|мін\b|макс\b|баз|пік|позапік|за добу|за день|за місяць|average|avg|mean"
    r"|min|max|base|peak|off-?peak).*",
}
_NAME_SCREEN = rf"(?i){_UKRAINIAN}|total|sum|сума|σ|∑"
_WORD_SCREEN = r"(?i)[a-z]{3}|[^\x00-\x7f]"


def strength(text: str) -> int:
    """Tell how surely a cell marks a total."""
    text = " ".join(text[:200].casefold().split())
    return next((level for level, pattern in _PATTERNS.items() if re.fullmatch(pattern, text)), NO_TOTAL)


def is_total_word(text: str) -> bool:
    """Tell a cell that surely marks a total."""
    return strength(text) == TOTAL


def strengths(cells: pa.ChunkedArray, of_names: bool) -> Ints | None:
    """Give each cell's strength, or None if no cell has one. Most columns are cleared by one pass over their bytes."""
    screen = _NAME_SCREEN if of_names else _WORD_SCREEN
    if cells.type != TEXT or not any(_has(chunk, screen) for chunk in cells.chunks):
        return None
    coded = cells.combine_chunks().dictionary_encode(null_encoding="encode")
    screened = flags_of(pc.match_substring_regex(coded.dictionary, screen))
    found = np.zeros(len(screened), dtype=np.int64)
    found[screened] = [strength(word or "") for word in coded.dictionary.filter(screened).to_pylist()]
    found[(found == SUMMARY) & of_names] = NO_TOTAL
    return found[coded.indices.to_numpy()] if found.any() else None


def _has(cells: pa.Array, pattern: str) -> bool:
    """Search all the cells as one text."""
    _, offsets, letters = cells.buffers()
    if cells.null_count == len(cells) or letters is None:
        return False
    bounds = np.frombuffer(offsets, np.int64)[[cells.offset, cells.offset + len(cells)]]
    if np.frombuffer(letters, np.uint8)[bounds[0] : bounds[1]].max(initial=0) < ord("A"):
        return False
    whole = pa.Array.from_buffers(TEXT, 1, [None, pa.py_buffer(bounds), letters])
    return bool(pc.match_substring_regex(whole, pattern)[0].as_py())
