"""Find the rows that make a table's header, among a file's first."""

from collections.abc import Iterable
from dataclasses import dataclass

from market_io.readers.layout.across import is_data, kind_of, run_across
from market_io.readers.layout.meanings import Match, Meanings
from market_io.readers.layout.sheet import HEADER_DEPTH, Top, TopRow
from market_io.readers.source import FOR_THIS_FILE, UnreadableError
from market_io.readers.wider_words import BORDER, VALUE

_MOST_ROWS, _FEWEST_HOURS = 5, 12
_ALL_REQUIRED = 2  # what a row gains by naming all the columns that the table needs
_PLAIN_ENOUGH = 4  # a row that names so many columns is the header


class NoHeaderError(UnreadableError):
    """No row looks like the table's header, so the sheet may hold something else."""


@dataclass(frozen=True)
class Header:
    """The rows of a header, from the top down, and what stands around them."""

    rows: list[TopRow]
    main: int  # the one of them that names the most columns
    titles: list[str]
    sample: list[TopRow]  # the first rows of the table
    delimiter: str
    last_line: int
    width: int

    @property
    def line(self) -> int | None:
        """Where an editor shows it."""
        return self.rows[self.main].number if self.rows else None


def find_header(tops: Iterable[Top], meanings: Meanings) -> Header:
    """Take the row that names the most columns, with the rows above and below it that say more about them."""
    best: tuple[float, Top, TopRow] | None = None
    seen = []
    for top in tops:
        seen.append(top)
        score, row = _best_row(top, meanings)
        if row and (best is None or score > best[0]):
            best = (score, top, row)
        if score >= _PLAIN_ENOUGH + _ALL_REQUIRED:
            break
    if meanings.has_positions and seen and (best is None or best[0] < 2):
        return _by_position(max(seen, key=lambda top: sum(len(row.cells) for row in top.rows)))
    if (best is None or best[0] == 0) and (indexed := next(filter(_starts_with_index, seen), None)):
        first, *sample = indexed.rows
        return Header([first], 0, [], sample, indexed.delimiter, first.last, len(first.cells))
    if best is None or best[0] == 0:
        remedy = (
            f"Start the table with a row of names such as {', '.join(meanings.names[:8])}. Or say what its columns "
            f'are {FOR_THIS_FILE}, as in columns = {{ "Datum" = "day", "#2" = "period" }}.'
        )
        raise NoHeaderError(f"no row is a header of {meanings.spec.name}", remedy, best[2].number if best else None)
    return _around(best[1], best[2], meanings)


def _starts_with_index(top: Top) -> bool:
    """Tell a frame that pandas saved with its times as the index, whatever its columns are called."""
    header, first = [*top.rows, TopRow(0, 0, []), TopRow(0, 0, [])][:2]
    return not header[0] and bool(header[1]) and kind_of(first[0]) in ("day", "timestamp")


def _best_row(top: Top, meanings: Meanings) -> tuple[float, TopRow | None]:
    best, best_score, has_names = None, 0.0, False
    for row in top.rows[: 1 if top.starts_with_names else HEADER_DEPTH]:
        filled = [cell.strip() for cell in row.cells if cell.strip()]
        if not filled or (len(filled) > 1 and len(set(filled)) == 1):  # blank, or a merged title
            continue
        if has_names and len(filled) < _FEWEST_HOURS and sum(cell[0].isdigit() for cell in filled) > 1:
            continue
        score, usual = _score(row, filled, meanings)
        # Numbers that count may be data too, as they are below a row that has a word for each.
        is_below_names = best and best_score and best.last + 1 == row.number and _width(best) >= _width(row)
        has_run = best_score < 3 and not is_below_names and bool(run_across(row, 2 if usual else 3))
        if best is None or score + 2 * has_run > best_score:
            best, best_score, has_names = row, score + 2 * has_run, len(usual) > 1
        is_settled = best_score >= _ALL_REQUIRED + 1 and row.number > best.last + _MOST_ROWS
        if len(usual) >= _PLAIN_ENOUGH or has_run or is_settled:
            break
    return best_score, best


def _score(row: TopRow, filled: list[str], meanings: Meanings) -> tuple[float, set[str]]:
    """Count the columns that a row names, and give those that it names in the usual words."""
    found = [meaning for cell in filled if (meaning := meanings.of(cell)) and meaning.column]
    usual = {meaning.column for meaning in found if meaning.match < Match.WIDER}
    wider = {meaning.column for meaning in found if len(filled) > 1 or not meaning.rest} - usual
    if not usual and not wider:
        return 0, usual
    if meanings.required and usual >= {*meanings.required} and meanings.required != ["zone"]:
        return len(usual) + _ALL_REQUIRED, usual
    # A title may have a word that we know, and so may a row of data. Of two such rows, the wider is the header.
    score = len(usual) + sum(0.9 if name in meanings.names else 0.3 for name in wider) + min(len(filled), 50) / 1000
    return score / 2 if len(usual) < 2 and is_data(row) else score, usual


def _width(row: TopRow) -> int:
    return len({cell.strip() for cell in row.cells} - {""})


def _around(top: Top, main: TopRow, meanings: Meanings) -> Header:
    starting, ending = {row.number: row for row in top.rows}, {row.last: row for row in reversed(top.rows)}
    rows, last = [main], main.last
    while not top.starts_with_names and len(rows) < _MOST_ROWS and (below := starting.get(last + 1)):
        if _continues(below, rows, meanings):
            rows.append(below)
        elif not _numbers_the_columns(below, rows, meanings):
            break
        last = below.last
    while len(rows) < _MOST_ROWS and (above := ending.get(rows[0].number - 1)) and _heads(above, rows, meanings):
        rows.insert(0, above)
    titles = [_text(row) for row in top.rows if row.last < rows[0].number]
    sample = [row for row in top.rows if row.number > last and any(row.cells)]
    width = max(len(row.cells) for row in rows)
    return Header(rows, rows.index(main), [*filter(None, titles)], sample, top.delimiter, last, width)


def _by_position(top: Top) -> Header:
    """Where no name is known, the table begins at the first wide row that has a number or a date."""
    wide = [row for row in top.rows if sum(bool(cell.strip()) for cell in row.cells) > 1] or top.rows
    first = next((row for row in wide[top.starts_with_names :] if is_data(row)), wide[0] if wide else TopRow(1, 1, []))
    rows = [row for row in wide if row.last == first.number - 1][:1]
    titles = [_text(row) for row in top.rows if row.last < first.number and row not in rows]
    sample = [row for row in top.rows if row.number >= first.number and _text(row)]
    width = max(len(row.cells) for row in (*rows, first))
    return Header(rows, 0, [*filter(None, titles)], sample, top.delimiter, first.number - 1, width)


def _keys(rows: list[TopRow], meanings: Meanings) -> dict[int, str]:
    """Give the columns that are known to hold times or names, by their place."""
    named = ((place, meanings.of(cell.strip())) for row in rows for place, cell in enumerate(row.cells))
    return {
        place: meaning.column
        for place, meaning in named
        if meaning and meaning.column in (*meanings.names, BORDER) and meaning.column not in meanings.numeric
    }


def _agrees(row: TopRow, rows: list[TopRow], meanings: Meanings, run: Iterable[int], is_above: bool = False) -> bool:
    """Tell whether a row has nothing of its own in the columns of times and names."""
    # A header may be repeated in another language, but one cell such as `Plant` is just a name.
    is_translation = sum(bool(meanings.of(cell.strip())) for cell in row.cells) > 1
    for place, column in _keys(rows, meanings).items():
        meaning = meanings.of(row[place]) if is_translation else None
        repeats = any(row[place] == other[place] for other in rows) or (meaning and meaning.column == column)
        if row[place] and not repeats and place not in run and not (is_above and meanings.choice(row[place])):
            return False
    return True


def _continues(row: TopRow, rows: list[TopRow], meanings: Meanings) -> bool:
    """Tell a further row of the header, such as one of units, from the first row of the table."""
    if not _text(row) or row.cells == rows[-1].cells:
        return bool(_text(row))
    run = run_across(row, 4)
    kinds_above = {kind for other in rows for kind, _ in run_across(other, 2).values()}
    if is_data(row) and (not run or next(iter(run.values()))[0] in kinds_above or min(run) == 0):
        return False
    filled = [place for place in range(len(row.cells)) if row[place]]
    if len(filled) > 2 and len({row[place] for place in filled}) == 1 and filled[0] == 0:  # a title inside the table
        return False
    known = [meanings.of(other[place]) for other in rows for place in filled if other[place]]
    says_more = any(meanings.of(row[place]) or meanings.is_unit(row[place]) for place in filled)
    under_numbers = any(meaning and meaning.column in (*meanings.numeric, VALUE) for meaning in known)
    # Where a row may hold on all days, one with nothing but a word under a number is a bad row, not a header.
    may_be_data = meanings.spec.any_time and len(filled) == 1
    return _agrees(row, rows, meanings, run) and bool(run or says_more or (under_numbers and not may_be_data))


def _heads(row: TopRow, rows: list[TopRow], meanings: Meanings) -> bool:
    """Tell a row that says something of the columns below it, such as their side, from a title."""
    filled = [place for place in range(len(row.cells)) if row[place]]
    first = min(place for other in rows for place in range(len(other.cells)) if other[place])
    is_title = not filled or (filled[0] <= first and len({row[place] for place in filled}) == 1)
    is_form_field = bool(filled) and row[filled[0]].endswith(":")
    return not is_title and not is_form_field and _agrees(row, rows, meanings, (), is_above=True)


def _numbers_the_columns(row: TopRow, rows: list[TopRow], meanings: Meanings) -> bool:
    """Official forms have a row 1, 2, 3 ... below the header. It cannot be data where a date or a side is due."""
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    counts = len(cells) > 3 and cells == [str(number) for number in range(1, len(cells) + 1)]
    places = [
        place for place, column in _keys(rows, meanings).items() if column in ("day", "timestamp", "side", "zone")
    ]
    return counts and any(row[place] for place in places) and not any(run_across(other, 2) for other in rows)


def _text(row: TopRow) -> str:
    return " ".join(dict.fromkeys(cell.strip() for cell in row.cells if cell.strip()))
