"""Tell which column of a file is which, where its header alone does not: by its neighbours, its cells or the title."""

import re
from dataclasses import dataclass

from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.header import Header
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.meanings import Match, Meanings, plain
from market_io.readers.layout.total_words import MAYBE, SUMMARY, strength
from market_io.readers.source import UnreadableError
from market_io.readers.vocabulary import ZONE_WORDS
from market_io.readers.wider_words import BORDER, MEASURE, MONTH, PERIOD_END, SPARING_TABLES, VALUE, YEAR
from market_io.readers.zone_clues import zones_in

_TIMES = ("day", "period", "timestamp")
_ZONE_WORDS = {plain(word): zone for word, zone in ZONE_WORDS.items()}


@dataclass
class ColumnFinder:
    """Completes the headings of one table. `clues` are its sheet's name, its title and its file's name."""

    headings: list[Heading]
    header: Header
    meanings: Meanings
    clues: list[str]

    def __post_init__(self) -> None:
        self.spec, self.source = self.meanings.spec, self.meanings.source
        self.required = [column.name for column in self.spec.columns if not column.optional and column.name != "period"]

    def run(self) -> None:
        """Give each heading its column and keys, or leave it free."""
        self._drop_needless_times()
        self._settle_what_runs_across()
        self._take_unknown_headers_for_values()
        self._take_labels_for_names()
        self._recognise_by_cells()
        self._drop_needless_wider_words()
        self._name_the_values()

    def having(self, *columns: str) -> list[Heading]:
        """List the headings of these columns."""
        return [heading for heading in self.headings if heading.column in columns]

    def gives(self, *columns: str) -> bool:
        """Tell whether the file gives any of these columns, in cells or in its header."""
        return any(h.column in columns or (h.column and h.keys.keys() & set(columns)) for h in self.headings)

    @property
    def values(self) -> list[Heading]:
        """The headings over numbers."""
        return self.having(*self.meanings.numeric, VALUE)

    def _drop_needless_times(self) -> None:
        """Wider words give a time only where the usual ones do not."""
        usual = {heading.column for heading in self.headings if heading.match < Match.WIDER}
        dated = "timestamp" in usual or any(h.kind == "timestamp" for h in self.having("day", "period"))
        needless = {*_TIMES, PERIOD_END} if {"day", "period"} <= usual or (dated and usual & {*_TIMES}) else set()
        needless |= {PERIOD_END} if self.gives("period", "timestamp") else set()
        needless |= {BORDER} if self.gives("from_zone", "to_zone") else set()
        needless |= set() if any(h.kind == NUMBER for h in self.having("day")) else {YEAR, MONTH}
        for heading in self.having(*needless):
            if heading.match >= Match.WIDER:
                heading.column = ""

    def _settle_what_runs_across(self) -> None:
        """Numbers across count periods, unless periods run down or they stop at a month's end: then they are days."""
        across = [h for h in self.headings if h.keys.keys() & {NUMBER, *_TIMES} and h.match != Match.MAPPED]
        numbers = [int(heading.keys[NUMBER]) for heading in self.headings if NUMBER in heading.keys]
        has_periods = "period" in self.spec.key
        days = not has_periods or self.gives("period") or 28 <= max(numbers, default=0) <= 31
        for heading in self.headings:
            if NUMBER in heading.keys:
                heading.keys["day" if days else "period"] = heading.keys.pop(NUMBER)
        kinds = {kind for heading in across for kind in heading.keys if kind in _TIMES}
        for corner in self.having(*kinds, *(("period",) if "day" in kinds else ())) if across else ():
            if corner.place < across[0].place and len(self.having(*_TIMES)) == 1 and not self.having("timestamp"):
                corner.column = "period" if "day" in kinds and has_periods else "day"  # it may name either axis
        impossible = self.having(*kinds) or not self.spec.has_day or (kinds - {"day"} and not has_periods)
        for heading in across:
            if impossible:
                heading.keys = {key: value for key, value in heading.keys.items() if key not in _TIMES}
            else:
                heading.column = heading.column or VALUE

    def _take_unknown_headers_for_values(self) -> None:
        """With no column of numbers, those under no known header may be the values of zones, units or fuels."""
        if self.values or not self.meanings.numeric:
            return
        found = [h for h in self.headings if h.is_free and h.kind in ("amount", NUMBER) and not self._counts_time(h)]
        found = [heading for heading in found if strength(heading.text) not in (SUMMARY, MAYBE) or not heading.text]
        several = len(found) > 1 and self._name_lacking() and all(heading.labels for heading in found)
        plain_one = len(found) == 1 and (not found[0].labels or self.source.options.values or self._is_name(found[0]))
        if (several or plain_one) and (self._values_lacking() or self.source.options.values):
            for heading in found:
                heading.column, heading.match = VALUE, Match.BY_CONTENT

    def _counts_time(self, heading: Heading) -> bool:
        return heading.place == 0 and heading.kind == NUMBER and heading.cells[0] in ("0", "1")

    def _is_name(self, heading: Heading) -> bool:
        lacking = self._name_lacking()
        return lacking in ("fuel", BORDER) or (lacking == "zone" and self._names_a_zone(heading.text))

    def _names_a_zone(self, text: str) -> bool:
        return len(zones_in(text, (), self.source.settings.zone_names)) == 1

    def _name_lacking(self) -> str:
        """Give the column of names that the table needs and the file has no column for."""
        names = [c.name for c in self.spec.columns if c.sql_type == "VARCHAR" and not c.optional and not c.choices]
        if self.spec.name == "availability" and not self.gives("technology"):
            names = ["unit"]
        lacking = [name for name in names if not self.gives(name)]
        if "to_zone" in lacking:
            return "" if self.gives(BORDER, "from_zone") else BORDER
        return "zone" if "zone" in lacking else next(iter(lacking), "")

    def _take_labels_for_names(self) -> None:
        """Where words in one row of the header tell like columns apart, they are zones, or what else is lacking."""
        lacking = self._name_lacking()
        for level in range(len(self.header.rows)) if lacking else ():
            labelled = [heading for heading in self.values if level in heading.labels]
            labels = {heading.labels[level] for heading in labelled}
            alike = {(heading.column, *heading.keys.items()) for heading in labelled}
            is_guess = self.spec.bids and any(heading.is_tentative for heading in labelled)
            apart = len(labels) > 1 and (
                all(map(self._names_a_zone, labels)) or (len(alike) < len(labelled) and not is_guess)
            )
            if apart or (labelled == self.values and lacking in ("fuel", BORDER) and level == self.header.main):
                for heading in labelled:
                    label, heading.is_tentative = heading.labels.pop(level), False
                    heading.keys[lacking] = _zone_in(label, self) if lacking == "zone" else label
                    if strength(label) > MAYBE:
                        heading.column, heading.keys = "", {}
                break
        for heading in self.headings:
            if heading.is_tentative and not any(map(self._names_a_zone, heading.labels.values())):
                heading.column, heading.suggests = (
                    (VALUE, "") if heading.keys.keys() & {*_TIMES} else ("", heading.column)
                )

    def _recognise_by_cells(self) -> None:
        """A column with no header is known by its cells: dates, hours, sides, or the names of measures."""
        choice = self.meanings.choice_column
        for heading in [heading for heading in self.headings if heading.is_free and heading.cells and self.values]:
            unnamed, kind = not heading.texts or plain(heading.text) == "index", heading.kind
            if kind == "text" and self.having(VALUE) and not self.gives(MEASURE) and self._names_measures(heading):
                heading.column = MEASURE
            elif (
                kind == "text"
                and choice
                and not self.gives(choice.name)
                and all(map(self.meanings.choice, heading.cells))
            ):
                heading.column = choice.name
            elif kind == "text" and unnamed and self._is_only_text(heading):
                heading.column = self._name_lacking()
            elif self.spec.has_day and not self.gives("timestamp"):
                heading.column = self._time_column(heading, unnamed)
            heading.match = Match.BY_CONTENT

    def _names_measures(self, heading: Heading) -> bool:
        found = [self.meanings.of(cell) for cell in heading.cells]
        return sum(bool(m and m.column in self.meanings.numeric and not m.rest) for m in found) * 3 >= len(found)

    def _is_only_text(self, heading: Heading) -> bool:
        others = [h for h in self.headings if h is not heading and h.is_free and not h.texts and h.kind == "text"]
        return not others and heading.place < self.values[0].place and len(heading.cells) > 1

    def _time_column(self, heading: Heading, unnamed: bool) -> str:
        kind, across = heading.kind, any(h.keys.keys() & {*_TIMES} for h in self.values)
        in_corner = across and heading.place < self.values[0].place
        has_day = self.gives("day") or any(h.kind == "timestamp" for h in self.having("period"))
        has_period = "period" not in self.spec.key or self.gives("period", PERIOD_END)
        has_period |= any(h.kind == "timestamp" for h in self.having("day"))
        if kind in ("day", "timestamp") and not has_day and (unnamed or in_corner):
            return kind
        if kind == "period" and not has_period and (unnamed or in_corner or not self.spec.any_time):
            return "period"
        if kind != NUMBER or not (unnamed or (in_corner and re.search(r"[/\\]", heading.text))):
            return ""
        if in_corner and not has_day and heading.cells[0] != "0" and not self.spec.any_time:
            return "day"
        # Row numbers look like hours. Bids have several rows an hour, so their hours repeat.
        repeats = len(set(heading.cells)) < len(heading.cells)
        is_hours = heading.cells[0] == "1" or (heading.cells[0] == "0" and (repeats or len(heading.cells) == 24))
        return "period" if is_hours and not has_period and (in_corner or repeats or self._is_series) else ""

    @property
    def _is_series(self) -> bool:
        return not self.spec.bids and not self.spec.any_time

    def _drop_needless_wider_words(self) -> None:
        """Keep to the usual words if the file can be read by them alone; see `SPARING_TABLES`."""
        usual = {heading.column for heading in self.headings if heading.match < Match.WIDER and not heading.keys}
        has_time = self.spec.any_time or not self.spec.has_day or usual & {*_TIMES}
        has_value = not self.spec.needs_one_of or usual & {*self.spec.needs_one_of}
        sparing = self.spec.name in SPARING_TABLES or (self.spec.name == "units" and not self.source.reads_plants)
        if sparing and has_time and has_value and usual >= {*self.required}:
            for heading in self.headings:
                is_time = heading.column in (*_TIMES, YEAR, MONTH, MEASURE) or heading.keys.keys() & {*_TIMES}
                if heading.column and heading.match >= Match.WIDER and not is_time:
                    heading.set_aside()

    def _values_lacking(self) -> list[str]:
        """List the columns that numbers under no name could be."""
        lacking = [name for name in self.meanings.numeric if not self.gives(name)]
        if needed := [name for name in lacking if name in self.required]:
            return needed
        wanted = self.spec.needs_one_of or (["share", "available_mw"] if self.spec.name == "availability" else [])
        if not wanted and len(self.meanings.numeric) == 1:
            return lacking
        remaining = [name for name in wanted if name in lacking]
        return remaining if len(remaining) in (1, len(wanted)) else []

    def _name_the_values(self) -> None:
        """Settle which of our columns the numbers under hours, days or zones are."""
        unnamed, setting = self.having(VALUE), self.source.options.values
        if not unnamed:
            for heading in self.having(MEASURE):
                heading.column = ""
            return
        if self.gives(MEASURE):
            return
        choices = self._values_lacking()
        if setting in self.meanings.numeric:
            self.source.used.add("values")
            choices = [setting]
        elif len(choices) > 1:
            choices = [self._named_by_clues(choices, unnamed[0])]
        for heading in unnamed:
            heading.column = choices[0] if choices else ""
        if choices and setting != choices[0] and unnamed[0].match != Match.WIDER:
            self.source.warn(f"the numbers under {_listed(unnamed)} are read as {choices[0]}; if not, set input.values")

    def _named_by_clues(self, choices: list[str], first: Heading) -> str:
        by_unit = [name for name in choices if first.unit and self.meanings.unit(first.unit, name)]
        mentioned = (self.meanings.measures_in(clue) & {*choices} for clue in (first.text, *self.clues))
        if named := next((found for found in ({*by_unit}, *mentioned) if len(found) == 1), None):
            return named.pop()
        if self.spec.name == "published_prices":
            return choices[0]
        cause = f"nothing says whether the numbers under {_listed(self.having(VALUE))} are {' or '.join(choices)}"
        remedy = f'Say which under [input.files."PATTERN"] in market.toml, as in values = "{choices[-1]}".'
        raise UnreadableError(cause, remedy, self.header.line, " or ".join(choices))


def _zone_in(label: str, finder: ColumnFinder) -> str:
    """Take `ОЕС України / IPS of Ukraine` for IPS, unless `[zone_names]` says otherwise, and `Zone North` for North."""
    if finder.source.zone(label) != label:
        return label
    known = (_ZONE_WORDS.get(plain(part)) for part in label.split("/") if " " in part.strip())
    return next(filter(None, known), re.sub(r"(?i)^(?:торгова )?(?:zone|зона)\W+", "", label))


def _listed(headings: list[Heading]) -> str:
    return headings[0].shown if len(headings) == 1 else f"{headings[0].shown} to {headings[-1].shown}"
