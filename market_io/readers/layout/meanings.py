"""What one cell of a header means."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, cached_property, lru_cache

from market_io.readers import wider_words as wider
from market_io.readers.eic import ZONES
from market_io.readers.parsing.units import HEAT_CONTENT, StatedUnit, has_unit, looks_like_unit, read_unit
from market_io.readers.source import Source
from market_io.readers.vocabulary import COUNT_WORDS, HEADERS, VALUES, fold, phrases, stems
from schemas.table import TableSpec

_HARMLESS = frozenset(stem for word in wider.HARMLESS.split() for stem in stems(word))
_GROSS = frozenset(stems("gross брутто"))  # such a column yields to one that is net
_ZONES = frozenset(ZONES.values())


class Match(IntEnum):
    """How a header came to its column. Where two claim one column, the lower has it."""

    MAPPED = 0
    EXACT = 1
    ALIAS = 2
    DOUBTFUL = 3  # what follows the name is no known unit
    WIDER = 4
    BY_CONTENT = 5


@dataclass(frozen=True)
class Meaning:
    """A header's column, which is blank if the settings set it aside."""

    column: str
    match: Match
    unit: str = ""
    rank: int = 0  # among wider words for one column
    choice: str = ""  # a side or direction that it names too, as in `Sell price`
    rest: str = ""  # words that are not understood, which may name a zone
    is_heat_rate: bool = False


class Meanings:
    """Reads the headers of one table in one file."""

    def __init__(self, source: Source, spec: TableSpec) -> None:
        self.source, self.spec = source, spec
        self.numeric = [c.name for c in spec.columns if c.sql_type in ("DOUBLE", "INTEGER") and c.name != "period"]
        self.names = ["day", *spec.column_names, "timestamp"] if spec.has_day else spec.column_names
        self.names += ["valid_from", "valid_to"] if spec.has_validity else []
        self.names += [wider.PRICE_UNIT, HEAT_CONTENT] if spec.name == "fuel_prices" else []
        self.helpers = [wider.YEAR, wider.MONTH] if spec.has_day else []
        self.helpers += [wider.PERIOD_END, wider.QUARTER] if "period" in spec.key else []
        self.helpers += [wider.BORDER] if "to_zone" in self.names else []
        self.helpers += [wider.VOLTAGE] if "reactance" in self.names else []
        self.helpers += [wider.VALUE, wider.MEASURE] if self.numeric else []
        self.required = [column.name for column in spec.columns if not column.optional and column.name != "period"]
        self.choice_column = next((c for c in spec.columns if c.choices and not c.optional), None)
        mapping = source.settings.columns | source.options.columns
        known = ("", *self.names, *self.helpers, *[wider.PLANT] * ("unit" in self.names))
        self._mapped = {_key(header): (header, column) for header, column in mapping.items() if column in known}
        self._read: dict[str, Meaning | None] = {}

    @property
    def has_positions(self) -> bool:
        """Whether the settings name any column by its position."""
        return any(key.startswith("#") for key in self._mapped)

    def of(self, text: str) -> Meaning | None:
        """Understand a header, by the settings, our names, the usual words, or else the wider ones."""
        if text not in self._read:
            self._read[text] = self._understand(text)
        return self._read[text]

    def _understand(self, text: str) -> Meaning | None:
        usual = self._mapped_as(text) or self._usual(text)
        if not any(map(str.isalpha, text)) or (
            usual and not (usual.match == Match.DOUBTFUL and has_unit(usual.column))
        ):
            return usual
        readings = [self._wider(text)]
        for parts in (re.split(r" / |\n", text), text.split("/")):  # as in Дата / Date, where each part is a header
            both = [self._wider(part) for part in parts] if len(parts) == 2 else []
            readings += both if all(meaning and not meaning.rest for meaning in both) else []
        if self.spec.bids and (numbered := re.fullmatch(r"(\D+[^\W\d])(\d\d?)", text)):  # as in Price1
            readings.append(self._wider(" ".join(numbered.groups())))
        if "/" in text and "price" in self.numeric and self.unit(text, "price"):  # a header that is only EUR/MWh
            readings.insert(0, Meaning("price", Match.WIDER, text))
        best = min(filter(None, readings), key=self._doubts, default=None)
        return usual if not best or (usual and any(self._doubts(best)[:2])) else best

    def mapped(self, texts: list[str], place: int | None = None) -> Meaning | None:
        """Give what the settings say of a column, by its `place` or by any of the texts above it."""
        by_position = {f"#{place + 1}": texts[-1] if texts else ""} if place is not None else {}
        for key, text in (by_position | {text: text for text in (" ".join(texts), *reversed(texts))}).items():
            if entry := self._entry(key):
                self.source.used.add(f"columns.{entry[0]}")
                return Meaning(entry[1], Match.MAPPED, split_unit(text)[1])
        return None

    def choice(self, text: str) -> str:
        """Give the side or direction that a text stands for, if it does."""
        words = [word for word in stems(split_unit(text)[0]) if word not in _HARMLESS or word in self.choices]
        return self.choices.get(words[0], "") if len(words) == 1 else ""

    @cached_property
    def choices(self) -> dict[str, str]:
        """The words for the table's sides or directions, by their stems."""
        known = self.choice_column.choices if self.choice_column else ()
        own = {
            stems(word)[0]: ours for word, ours in self.source.options.words.items() if ours in known and stems(word)
        }
        return _choice_stems(known) | own

    def unit(self, text: str, column: str) -> StatedUnit | None:
        """Understand a column's unit."""
        return read_unit(text, column, self.source.settings.currency, self.spec.name)

    def is_foreign(self, unit: StatedUnit | None) -> bool:
        """Tell a unit in another currency than the market's."""
        return bool(unit and unit.currency not in (None, self.source.settings.currency.upper()))

    def is_unit(self, text: str) -> bool:
        """Tell a cell that holds a unit and nothing else."""
        text = text.strip(" ()[]")
        return bool(text) and any(self.unit(text, column) for column in ("price", "volume_mw", *self.numeric))

    def measures_in(self, text: str) -> set[str]:
        """Give the columns of numbers that a title or name mentions."""
        words, found = list(stems(text)), set()
        for phrase, column, _ in self._phrases:
            if column in self.numeric and (start := _find(phrase, tuple(words))) is not None:
                found.add(column)
                words[start : start + len(phrase)] = [""] * len(phrase)
        return found

    def _entry(self, text: str) -> tuple[str, str] | None:
        if not self._mapped or not _key(text):
            return None
        return self._mapped.get(_key(text)) or self._mapped.get(_key(split_unit(text)[0]))

    def _mapped_as(self, text: str) -> Meaning | None:
        entry = None if text.startswith("#") and text[1:].isdigit() else self._entry(text)
        return Meaning(entry[1], Match.MAPPED, split_unit(text)[1]) if entry else None

    def _usual(self, text: str) -> Meaning | None:
        known = _usual_words(self.spec.name, tuple(self.names))
        name, unit = split_unit(text)
        if found := known.get(plain(text)):
            sign = re.search("[%€$£]", text) if found.column in self.numeric else None  # which `plain` drops
            if sign and not self.unit(sign[0], found.column):
                found = replace(found, match=Match.DOUBTFUL)
            return replace(found, unit=sign[0]) if sign else found
        if unit and (found := known.get(plain(name))):
            return replace(found, unit=unit, match=found.match if self.unit(unit, found.column) else Match.DOUBTFUL)
        for gap in re.finditer(r"[\s_]+", text[:200]):  # a unit with no comma or bracket, as in volume_kw
            if (found := known.get(plain(text[: gap.start()]))) and self.unit(text[gap.end() :], found.column):
                return Meaning(found.column, Match.ALIAS, text[gap.end() :])
        return None

    @property
    def _phrases(self) -> list[tuple[tuple[str, ...], str, int]]:
        return _wider_phrases(self.spec.name, (*self.names, *self.helpers))

    def _wider(self, text: str) -> Meaning | None:
        """Find a column's name among other words. A column of numbers may have any beside it, and others none."""
        name, *extras = [part.strip() for part in re.split(r"[,()\[\]]", text[:300])]
        for phrase, column, rank in self._phrases:
            if _find(phrase, stems(name)) is None:
                continue
            words, unit = self._without_unit(name, [extra for extra in extras if extra], phrase, column)
            if column == "co2_t_per_mwh" and unit and self.unit(unit, "co2_price"):
                continue
            start = _find(phrase, tuple(stem for stem, _ in words)) or 0
            others = words[:start] + words[start + len(phrase) :]
            if column in (*self.numeric, wider.VALUE, HEAT_CONTENT):
                choice = next((self.choices[stem] for stem, _ in others if len(stem) > 1 and stem in self.choices), "")
                telling = [
                    (stem, word) for stem, word in others if stem not in _HARMLESS or _is_zone(word, words[-1][1])
                ]
                rest = _as_written([word for stem, word in telling if self.choices.get(stem) != choice], text)
                is_gross = any(stem in _GROSS for stem, _ in others)
                return Meaning(column, Match.WIDER, unit, int(is_gross), choice, rest, rank < 0)
            if not others:
                return Meaning(column, Match.WIDER, unit or "UTC" * ("utc" in phrase), rank)
        return None

    def _without_unit(
        self, name: str, extras: list[str], phrase: tuple[str, ...], column: str
    ) -> tuple[list[tuple[str, str]], str]:
        """Give a header's words, each with its stem, and apart from them its unit."""
        understood = self.is_unit if column == wider.VALUE else lambda text: bool(self.unit(text, column))
        unit = next(filter(understood, extras), "") or next(filter(looks_like_unit, extras), "")
        for gap in () if unit else re.finditer(r"[\s_]+|(?=%)", name):
            if _find(phrase, stems(name[: gap.start()])) is not None and understood(name[gap.end() :]):
                name, unit = name[: gap.start()], name[gap.end() :]
                break
        if not has_unit(column) and column not in (*self.numeric, wider.VALUE):
            unit, extras = unit or ", ".join(extras), []
        words = re.findall(r"[^\W_]+(?:['’ʼ`][^\W_]+)?", " ".join([name, *(part for part in extras if part != unit)]))
        return [(stem, word) for word in words for stem in stems(word)], unit

    def _doubts(self, meaning: Meaning) -> tuple[bool, bool, bool]:
        """Tell whether a reading leaves words over, has a unit that is not known, or has none."""
        odd_unit = bool(meaning.unit) and not self.is_unit(meaning.unit) and has_unit(meaning.column)
        return bool(meaning.rest), odd_unit, not meaning.unit


def split_unit(text: str) -> tuple[str, str]:
    """Split a header such as `Ціна, грн` into its name and its unit."""
    name, *unit = re.split(r"[,(\[]", text, maxsplit=1)
    return name, unit[0].strip().strip("()[]").strip() if unit else ""


@lru_cache(4096)
def plain(text: str) -> str:
    """Give one spelling to headers that differ only in case, spaces and punctuation."""
    return re.sub(r"[\W_ʼ]", "", fold(text[:200]))


def _is_zone(word: str, last_word: str) -> bool:
    """Tell Austria, in `AT load` or `price_at`, from the preposition."""
    return (word.upper() if word == last_word else word) in _ZONES


def _key(header: str) -> str:
    return header if re.fullmatch(r"#\d+", header) else plain(header) or header.strip()


def _find(phrase: tuple[str, ...], words: tuple[str, ...]) -> int | None:
    if phrase[0] not in words:
        return None
    return next((start for start in range(len(words)) if words[start : start + len(phrase)] == phrase), None)


def _as_written(words: list[str], text: str) -> str:
    """Join words by what joins them in the text, as in DE-LU."""
    found = re.search(r"[\W_]*".join(map(re.escape, words)), text)
    return found[0] if found else " ".join(words)


def _aliases(table: str, column: str) -> list[str]:
    return [word for word in HEADERS.get(column, ()) if table != "units" or word not in COUNT_WORDS]


@cache
def _choice_stems(choices: tuple[str, ...]) -> dict[str, str]:
    return {stems(word)[-1]: ours for ours in choices for word in (ours, *VALUES.get(ours, ())) if " " not in word}


@cache
def _usual_words(table: str, names: tuple[str, ...]) -> dict[str, Meaning]:
    aliases = {plain(word): Meaning(name, Match.ALIAS) for name in names for word in _aliases(table, name)}
    return aliases | {plain(name): Meaning(name, Match.EXACT) for name in names}


@cache
def _wider_phrases(table: str, names: tuple[str, ...]) -> list[tuple[tuple[str, ...], str, int]]:
    """List phrases with their column and rank: the longest first, and those for a value of no known kind last."""
    found = []
    for name in names:
        own = [] if name in (wider.VALUE, wider.PERIOD_END) else [name.removesuffix("_mw"), *_aliases(table, name)]
        listed = [wider.HEADERS[key] for key in (name, f"{table}.{name}") if key in wider.HEADERS]
        words = [*own, *(phrase for text in listed for phrase in phrases(text))]
        for rank, word in enumerate(words):
            found.append((stems(word), name, rank, word in phrases(wider.HEADERS.get(f"{table}.{name}", ""))))
    if "efficiency" in names:
        found += [(stems(word), "efficiency", -1, False) for word in phrases(wider.HEAT_RATES)]
    found.sort(key=lambda entry: (entry[1] == wider.VALUE, -len(entry[0]), not entry[3]))
    return [entry[:3] for entry in found]
