"""What the texts above one column say of it, taken together."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from market_io.readers.layout.across import NUMBER, is_day_and_month, is_number, kind_of, run_across
from market_io.readers.layout.header import Header
from market_io.readers.layout.meanings import Match, Meaning, Meanings, plain, split_unit
from market_io.readers.layout.sheet import TopRow
from market_io.readers.layout.total_words import is_total_word
from market_io.readers.parsing.units import has_unit, looks_like_unit
from market_io.readers.wider_words import BORDER, VALUE
from schemas.errors import spell

TIMES = ("day", "period", "timestamp")
_CELLS_SEEN = 60


@dataclass(eq=False)
class Heading:
    """A column of the file. `column` is ours for it, or blank."""

    place: int
    texts: list[str]
    sample: list[TopRow] = field(repr=False)
    column: str = ""
    match: Match = Match.BY_CONTENT
    rank: int = 0
    unit: str = ""
    is_heat_rate: bool = False
    keys: dict[str, str] = field(default_factory=dict)  # what all its cells are for: a side, a zone, a period
    labels: dict[int, str] = field(default_factory=dict)  # words not yet understood, by their row in the header
    is_by_wider_word: bool = False
    is_tentative: bool = False  # its own header has such words
    suggests: str = ""  # the column that it may be, if it is left out

    @property
    def text(self) -> str:
        """The header as the file has it."""
        return " ".join(" ".join(self.texts).split())

    @property
    def shown(self) -> str:
        """Its name in a message."""
        return f"'{spell(self.text)}'" if self.texts else f"column #{self.place + 1}"

    @property
    def is_free(self) -> bool:
        """Whether nothing has yet said what it is."""
        return not self.column and self.match != Match.MAPPED

    @cached_property
    def cells(self) -> list[str]:
        """Its first few cells that are neither blank, a dash nor a word for a total."""
        cells = (row[self.place] for row in self.sample[:_CELLS_SEEN])
        return [cell for cell in cells if cell.strip("-–—") and not (cell[0].isalpha() and is_total_word(cell))]

    @cached_property
    def kind(self) -> str:
        """What most of its cells are: as `across.kind_of` says, or `amount` for other numbers, or `text`."""
        counts: Counter[str] = Counter()
        for cell, count in Counter(self.cells).items():
            kind = "" if is_number(cell) and "." in cell and not is_day_and_month(cell) else kind_of(cell)
            counts[kind or ("amount" if is_number(cell) else "text")] += count
        if counts["timestamp"] * 4 > counts.total():
            return "timestamp"
        if counts["amount"] * 10 > counts.total():
            counts["amount"] += counts.pop(NUMBER, 0)
        return counts.most_common(1)[0][0] if counts else ""

    def answers_to(self, word: str) -> bool:
        """Tell whether a setting means this column: by its position, its header or our name for it."""
        if re.fullmatch(r"#\d+", word):
            return word == f"#{self.place + 1}"
        return plain(word) in filter(None, map(plain, (self.text, self.column, *self.texts)))

    def take(self, meaning: Meaning) -> None:
        """Be the column that a text means."""
        self.column, self.match, self.unit, self.rank = meaning.column, meaning.match, meaning.unit, meaning.rank
        self.is_heat_rate, self.is_by_wider_word = meaning.is_heat_rate, meaning.match == Match.WIDER

    def leave_to_another_table(self) -> None:
        """Leave the column out, with no remark."""
        self.column, self.match, self.keys = "", Match.MAPPED, {}

    def set_aside(self) -> None:
        """Leave the column out after all."""
        self.suggests, self.column, self.keys = self.column, "", {}


class Headings(list[Heading]):
    """All the columns of one table in a file, from the left."""

    def __init__(self, header: Header, meanings: Meanings) -> None:
        super().__init__()
        self.header, self.meanings, self.spec = header, meanings, meanings.spec

    def of(self, *columns: str) -> list[Heading]:
        """List the headings of these columns of ours."""
        return [heading for heading in self if heading.column in columns]

    def give(self, *columns: str) -> bool:
        """Tell whether the file gives any of these columns, in cells or in its header."""
        return any(h.column in columns or (h.column and not h.keys.keys().isdisjoint(columns)) for h in self)

    @property
    def values(self) -> list[Heading]:
        """The headings over numbers."""
        return self.of(*self.meanings.numeric, VALUE)

    def name_lacking(self) -> str:
        """Give the column of names that the table needs and the file has none for; the zone, if no other will do."""
        names = [c.name for c in self.spec.columns if c.sql_type == "VARCHAR" and not c.optional and not c.choices]
        if self.spec.name == "availability" and not self.give("technology"):
            names = ["unit"]
        lacking = [name for name in names if not self.give(name)]
        if {"from_zone", "to_zone"} <= {*lacking}:
            return "" if self.give(BORDER) else BORDER
        if "zone" in lacking and self.spec.name == "ptdfs":
            return "zone"
        # A zone can be told in other ways too.
        others = (name for name in lacking if name != "zone" and name not in self.meanings.source.options.fill)
        return next(others, "zone" if "zone" in lacking else next(iter(lacking), ""))


def read_headings(header: Header, meanings: Meanings) -> Headings:
    """Understand each column's header."""
    runs = [run_across(row, 2) for row in header.rows]
    stacks = _spread(header, meanings, runs)
    headings = Headings(header, meanings)
    for place, stack in enumerate(stacks):
        names = (text for text in stack if text and not text.startswith("Unnamed: "))  # as pandas saves a blank
        heading = Heading(place, list(dict.fromkeys(names)), header.sample)
        times = {level: run[place] for level, run in enumerate(runs) if place in run}
        heading.keys = dict(times.values())
        texts = {level: text for level, text in enumerate(stack) if text in heading.texts and level not in times}
        _understand(heading, {text: level for level, text in reversed(texts.items())}, stack, header.main, meanings)
        headings.append(heading)
    return headings


def _spread(header: Header, meanings: Meanings, runs: list[dict[int, tuple[str, str]]]) -> list[list[str]]:
    """Give each column's texts. In text files a merged header stands only over the first of its columns."""
    stacks = [[row[place] for row in header.rows] for place in range(header.width)]
    for level in range(len(header.rows) - 1):
        for place in range(1, header.width):
            text, below = stacks[place - 1][level], [cell for cell in stacks[place][level + 1 :] if cell]
            has_own_unit = meanings.of(text) and all(map(meanings.is_unit, below))
            if stacks[place][level] or not text or not below or has_own_unit:
                continue
            if meanings.choice(text) or not any(_holds_keys(meanings.of(cell), meanings) for cell in (text, *below)):
                stacks[place][level] = text
                if place - 1 in runs[level]:
                    runs[level][place] = runs[level][place - 1]
    return stacks


def _holds_keys(meaning: Meaning | None, meanings: Meanings) -> bool:
    return bool(meaning and meaning.column and meaning.column not in (*meanings.numeric, VALUE))


def _understand(heading: Heading, texts: dict[str, int], stack: list[str], main: int, meanings: Meanings) -> None:
    """Take the column from the main row or else the lowest that names one; the other rows add a unit or keys."""
    named = {text: meaning for text in texts if (meaning := meanings.of(text))}
    if len(named) > 1 or heading.keys:  # MW may be a column's name, or only its unit
        named = {text: meaning for text, meaning in named.items() if text == stack[main] or not meanings.is_unit(text)}
    if heading.keys:  # a caption such as Година, over the hours
        named = {text: meaning for text, meaning in named.items() if not _holds_keys(meaning, meanings)}
    own = min(
        named,
        key=lambda text: (bool(named[text].rest), named[text].column == VALUE, text != stack[main], -texts[text]),
        default="",
    )
    meaning = meanings.mapped(heading.texts, heading.place) or named.get(own)
    if meaning:
        heading.take(meaning)
        if meaning.match != Match.MAPPED and own != stack[main]:  # it may be a title, so it yields to the main row
            heading.match = max(meaning.match, Match.WIDER)
        if meaning.rest:
            heading.labels[texts[own]], heading.is_tentative = meaning.rest, True
        if meaning.match == Match.MAPPED and meaning.column not in (*meanings.numeric, VALUE):
            heading.keys = {}
    choice = meaning.choice if meaning else ""
    for text, level in texts.items():
        if text == own:
            continue
        below_numbers = level > main and has_unit(heading.column)
        if level == main and not meaning and meanings.spec.name == "exchange_rates":
            heading.labels[level] = text  # here EUR is no unit, but a currency
            continue
        if meanings.is_unit(text) or (below_numbers and looks_like_unit(text) and not split_unit(text)[1]):
            heading.unit = heading.unit or text.strip("()[] ")
            continue
        name, unit = split_unit(text)
        heading.unit = heading.unit or (unit if looks_like_unit(unit) or meanings.is_unit(unit) else "")
        if meanings.choice(text):
            choice = meanings.choice(text)
        elif not _holds_keys(meanings.of(text), meanings):
            heading.labels[level] = name.strip() if heading.unit == unit else text
    if choice and meanings.choice_column:
        heading.keys[meanings.choice_column.name] = choice
