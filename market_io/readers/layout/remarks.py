"""What a table's reader is told of its columns: those that were guessed, and those that are left out."""

from collections import defaultdict
from difflib import get_close_matches

from market_io.readers.layout.arrangement import TIME_COLUMNS, Layout
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.meanings import Match, Meanings
from market_io.readers.wider_words import VALUE
from schemas.conditions import in_words
from schemas.errors import spell
from schemas.inputs import INPUT_TABLES

_MOST_NAMED = 30


def report_columns(layout: Layout, meanings: Meanings, unnamed_with_cells: set[int]) -> None:
    """Warn of each guess, and of each column that is not read. One with neither header nor cells is no column."""
    source = meanings.source
    guessed = [heading for heading in layout.read if heading.match >= Match.WIDER and heading.column != VALUE]
    guessed = [h for h in guessed if h.is_by_wider_word or (h.match == Match.BY_CONTENT and not h.keys)]
    if firsts := {heading.column: heading for heading in reversed(guessed)}:
        pairs = (f"{heading.shown} as {heading.column}" for heading in reversed(firsts.values()))
        source.warn(f"read as: {', '.join(pairs)}")
    for key in sorted(layout.across - {*TIME_COLUMNS, "side", "direction"}):
        names = list(dict.fromkeys(f"'{spell(group.keys[key])}'" for group in layout.groups if key in group.keys))
        source.warn(f"each column's {key} is taken from its header: {_some(names)}")
    spare = [heading for heading in layout.headings if heading.is_free and heading.place not in layout.kept_by]
    spare = [heading for heading in spare if heading.texts or heading.place in unnamed_with_cells]
    if spare := _without_conditional(spare, layout, meanings):
        absent = [name for name in meanings.names if name not in layout.names]
        message = f"ignored, as no column of {layout.spec.name}: {_some([_with_hint(h, absent) for h in spare])}"
        if layout.spec.any_time and not layout.names & {"day", "timestamp", "valid_from", "valid_to"}:
            message += ". With no column for the day, its rows hold on every day"
        if layout.spec.name == "lines" and "reactance" in absent:
            message += ". With no column for the reactance, every line is a controllable link"
        source.warn(message)


def _without_conditional(spare: list[Heading], layout: Layout, meanings: Meanings) -> list[Heading]:
    """Name the headers of columns that only some markets read, with their condition, and give the other headers."""
    whole = INPUT_TABLES[layout.spec.name]
    conditions = {c.name: in_words(c.read_when) for c in whole.columns if c.name not in layout.spec.column_names}
    if not conditions or not spare:
        return spare
    everywhere, named = Meanings(meanings.source, whole), defaultdict(list)
    for heading in spare:
        meaning = everywhere.mapped(heading.texts, heading.place) or everywhere.of(heading.text)
        named[conditions.get(meaning.column, "") if meaning else ""].append(heading)
    for condition, headings in named.items():
        if condition and layout.header.sample:
            meanings.source.warn(f"ignored, as read only if {condition}: {_some([h.shown for h in headings])}")
    return named[""]


def _with_hint(heading: Heading, absent: list[str]) -> str:
    text = heading.text.lower()
    near = [heading.suggests] if heading.suggests in absent else get_close_matches(text, absent, 1, 0.7)
    return heading.shown + (f" (did you mean {near[0]}?)" if near and near[0] != text else "")


def _some(words: list[str]) -> str:
    return ", ".join(words[:_MOST_NAMED]) + ", ..." * (len(words) > _MOST_NAMED)
