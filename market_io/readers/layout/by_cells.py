"""Know a column that has no header by what it holds: dates, hours, sides, names, or the names of measures."""

from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.headings import TIMES, Heading, Headings
from market_io.readers.layout.meanings import Match, Meanings, plain
from market_io.readers.wider_words import MEASURE, PERIOD_END, VALUE


def recognise_by_cells(headings: Headings) -> None:
    """Give the free headings the columns that their cells show, where the table lacks those."""
    if not headings.values or not any(heading.is_free for heading in headings):
        return
    runs_across = any(heading.keys.keys() & {*TIMES} for heading in headings.values)
    for heading in (heading for heading in headings if heading.is_free and heading.cells):
        in_corner = runs_across and heading.place < headings.values[0].place
        # A corner may name an axis, as in `Day \ Hour`, and not its column.
        names_an_axis = in_corner and (heading.suggests in TIMES or any(mark in heading.text for mark in "/\\"))
        is_unnamed = not heading.texts or plain(heading.text) == "index" or names_an_axis
        if heading.kind == "text":
            heading.column = _of_words(heading, headings, is_unnamed, in_corner)
        elif headings.spec.has_day and not headings.give("timestamp"):
            heading.column = _of_times(heading, headings, is_unnamed, in_corner)
        heading.match = Match.BY_CONTENT


def _of_words(heading: Heading, headings: Headings, is_unnamed: bool, in_corner: bool) -> str:
    meanings, choice = headings.meanings, headings.meanings.choice_column
    if headings.of(VALUE) and not headings.give(MEASURE) and _names_measures(heading, meanings):
        return MEASURE
    if choice and not headings.give(choice.name) and all(map(meanings.choice, heading.cells)):
        return choice.name
    rivals = [h for h in headings if h is not heading and h.is_free and not h.texts and h.kind == "text"]
    is_only_one = not rivals and heading.place < headings.values[0].place and (in_corner or len(heading.cells) > 1)
    return headings.name_lacking() if is_unnamed and is_only_one else ""


def _names_measures(heading: Heading, meanings: Meanings) -> bool:
    """A third is enough, since rows of deviations and the like may stand among them."""
    found = [meaning for cell in heading.cells if (meaning := meanings.of(cell)) and not meaning.rest]
    return sum(meaning.column in meanings.numeric for meaning in found) * 3 >= len(heading.cells)


def _of_times(heading: Heading, headings: Headings, is_unnamed: bool, in_corner: bool) -> str:
    spec, kind, first = headings.spec, heading.kind, heading.cells[0]
    has_stamps = any(other.kind == "timestamp" for other in headings.of("day", "period"))
    lacks_day = not has_stamps and not headings.give("day")
    lacks_period = not has_stamps and "period" in spec.key and not headings.give("period", PERIOD_END)
    if kind in ("day", "timestamp"):
        return kind if lacks_day and (is_unnamed or in_corner) else ""
    if kind == "period":
        return kind if lacks_period and (is_unnamed or in_corner or not spec.any_time) else ""
    if kind != NUMBER or not is_unnamed:
        return ""
    if in_corner and lacks_day and first != "0" and not spec.any_time:
        return "day"
    # Row numbers look like hours. They do not repeat, as the hours of bids do, and pandas counts them from 0.
    repeats = len(set(heading.cells)) < len(heading.cells)
    may_be_hours = first == "1" or (first == "0" and (repeats or len(heading.cells) == 24))
    is_series = not spec.bids and not spec.any_time
    return "period" if lacks_period and may_be_hours and (in_corner or repeats or is_series) else ""
