"""Blank cells that repeat the one above, as where a date stands only on its first row."""

import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.layout.arrangement import TIME_COLUMNS, Layout
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.meanings import Meanings
from market_io.readers.rows import with_column
from market_io.readers.wider_words import BORDER, MEASURE, PLANT


def columns_to_fill(cells: pa.Table, layout: Layout, meanings: Meanings) -> list[Heading]:
    """Take those that the settings name, or else the keys that the first chunk of rows writes only once."""
    source = meanings.source
    if source.options.fill_down is not None:
        present = [heading for heading in layout.headings if str(heading.place) in cells.column_names]
        named = [(word, h) for word in source.options.fill_down for h in present if h.answers_to(word)]
        source.used.update(f"fill_down.{word}" for word, _ in named)
        return [heading for _, heading in named]
    fewest = 1 if MEASURE in layout.shared else 2
    found = []
    for name, heading in layout.shared.items():
        found += [heading] * (name == PLANT)
        is_key = name in (*TIME_COLUMNS, *meanings.required, BORDER) and not layout.is_numeric(heading)
        if not is_key or not _is_written_once(cells[str(heading.place)], fewest):
            continue
        if name in TIME_COLUMNS and layout.spec.any_time:
            remedy = f'if it repeats the cell above, set input.fill_down = ["{name}"]'
            source.warn(f"a blank under {heading.shown} is read as every {name}; {remedy}")
        else:
            source.warn(f"blank cells under {heading.shown} are read as repeating the one above")
            found.append(heading)
    return found


def fill_down(cells: pa.Table, headings: list[Heading], before: pa.Table | None) -> pa.Table:
    """Fill the blanks under these headings. `before` holds the last rows of the chunks so far."""
    for name in (str(heading.place) for heading in headings):
        last = before[name].slice(len(before) - 1).chunks if before else []
        filled = pc.fill_null_forward(pa.chunked_array([*last, *cells[name].chunks], cells[name].type).combine_chunks())
        cells = with_column(cells, name, filled.slice(len(filled) - len(cells)))
    return cells


def _is_written_once(cells: pa.ChunkedArray, fewest: int) -> bool:
    """Tell a column that has a value first, many blanks, and never one value in two rows running."""
    if cells.null_count < fewest or cells.null_count * 5 < len(cells) * 2 or not cells[0].is_valid:
        return False
    return not pc.any(pc.equal(cells.slice(1), cells.slice(0, len(cells) - 1))).as_py()
