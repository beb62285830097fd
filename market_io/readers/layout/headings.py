"""What the texts above one column say of it, taken together."""

from dataclasses import dataclass, field

from market_io.readers.layout.across import NUMBER, is_number, kind_of, run_across
from market_io.readers.layout.header import Header
from market_io.readers.layout.meanings import Match, Meaning, Meanings, split_unit
from market_io.readers.layout.total_words import is_total_word
from market_io.readers.parsing.units import has_unit, looks_like_unit
from market_io.readers.wider_words import VALUE
from schemas.errors import spell


@dataclass
class Heading:
    """A column of the file. `column` is ours for it, or blank."""

    place: int
    texts: list[str]
    cells: list[str]  # its first few that are not blank
    column: str = ""
    match: Match = Match.BY_CONTENT
    rank: int = 0
    unit: str = ""
    is_heat_rate: bool = False
    keys: dict[str, str] = field(default_factory=dict)  # what all its cells are for: a side, a zone, a period
    labels: dict[int, str] = field(default_factory=dict)  # words not yet understood, by their row in the header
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

    @property
    def kind(self) -> str:
        """What most of its cells are: as `across.kind_of` says, or `amount` for other numbers, or `text`."""
        kinds = ["amount" if is_number(cell) and "." in cell else kind_of(cell) for cell in self.cells]
        kinds = [
            kind or ("amount" if is_number(cell) else "text") for kind, cell in zip(kinds, self.cells, strict=True)
        ]
        if kinds.count("timestamp") * 4 > len(kinds):
            return "timestamp"
        if kinds.count("amount") * 10 > len(kinds):
            kinds = ["amount" if kind == NUMBER else kind for kind in kinds]
        return max(kinds, key=kinds.count, default="")

    def set_aside(self) -> None:
        """Leave the column out after all."""
        self.suggests, self.column, self.keys = self.column, "", {}


def read_headings(header: Header, meanings: Meanings) -> list[Heading]:
    """Understand each column's header."""
    runs = [run_across(row, 2) for row in header.rows]
    stacks = _spread(header, meanings, runs)
    headings = []
    for place, stack in enumerate(stacks):
        cells = [row[place] for row in header.sample[:60] if row[place]]
        heading = Heading(place, list(dict.fromkeys(filter(None, stack))), [*filter(_is_no_total, cells)])
        heading.texts = [text for text in heading.texts if not text.startswith("Unnamed: ")]  # as pandas saves a blank
        times = {level: run[place] for level, run in enumerate(runs) if place in run}
        heading.keys = dict(times.values())
        texts = {level: text for level, text in enumerate(stack) if text in heading.texts and level not in times}
        _understand(heading, {text: level for level, text in reversed(texts.items())}, stack, header.main, meanings)
        headings.append(heading)
    return headings


def _is_no_total(cell: str) -> bool:
    return not (cell[0].isalpha() and is_total_word(cell))


def _spread(header: Header, meanings: Meanings, runs: list[dict[int, tuple[str, str]]]) -> list[list[str]]:
    """Give each column's texts. In text files a merged header stands only over the first of its columns."""
    stacks = [[row[place] for row in header.rows] for place in range(header.width)]
    for level in range(len(header.rows) - 1):
        for place in range(1, header.width):
            text, below = stacks[place - 1][level], [cell for cell in stacks[place][level + 1 :] if cell]
            if stacks[place][level] or not text or all(map(meanings.is_unit, below)):
                continue
            if not any(_holds_keys(meanings.of(cell), meanings) for cell in (text, *below)):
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
    meaning = meanings.mapped(heading.place, heading.texts) or named.get(own)
    if meaning:
        is_usual = meaning.match == Match.MAPPED or own == stack[main]
        heading.column, heading.match = meaning.column, meaning.match if is_usual else max(meaning.match, Match.WIDER)
        heading.unit, heading.rank, heading.is_heat_rate = meaning.unit, meaning.rank, meaning.is_heat_rate
        if meaning.rest:
            heading.labels[texts[own]], heading.is_tentative = meaning.rest, True
        if meaning.match == Match.MAPPED and meaning.column not in (*meanings.numeric, VALUE):
            heading.keys = {}
    choice = meaning.choice if meaning else ""
    for text, level in texts.items():
        if text == own:
            continue
        below_numbers = level > main and has_unit(heading.column)
        if meanings.is_unit(text) or (below_numbers and looks_like_unit(text) and not split_unit(text)[1]):
            heading.unit = heading.unit or text.strip("()[] ")
            continue
        name, unit = split_unit(text)
        heading.unit = heading.unit or (unit if looks_like_unit(unit) or meanings.is_unit(unit) else "")
        if meanings.choice(text):
            choice = meanings.choice(text)
        elif not _holds_keys(meanings.of(text), meanings):
            heading.labels[level] = name.strip() if heading.unit == unit else text
    if choice and meanings.choice_column and not _holds_keys(meaning, meanings):
        heading.keys[meanings.choice_column.name] = choice
