"""Columns that a file lacks: they come from the settings, or from its sheet's name, its title or its own name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from pathlib import PurePosixPath

from market_io.readers.dates_in_text import Dates, dates_in
from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.meanings import Meanings
from market_io.readers.naming import steps_of
from market_io.readers.source import Source, UnreadableError
from market_io.readers.vocabulary import phrases, stems
from market_io.readers.wider_words import BORDER, MEASURE, MONTH, OUTAGE_WORDS, PERIOD_END, YEAR
from market_io.readers.zone_clues import zones_in
from schemas.wording import listed

SHEET, TITLE, FILE, FOLDER = "the sheet's name", "the title", "the file's name", "the folder's name"
FOR_THIS_FILE = 'under [input.files."PATTERN"] in market.toml'
_INNER_TITLES = "the titles inside the table"


def clues_of(source: Source, sheet: str, titles: list[str]) -> dict[str, str]:
    """Give the texts that may say what a table is for, by their place, the nearest first."""
    folders = steps_of(source.label)[:-1]
    places = {SHEET: sheet, TITLE: " | ".join(titles), FILE: PurePosixPath(source.name).stem, FOLDER: "/".join(folders)}
    return {place: text for place, text in places.items() if text}


@dataclass
class Completer:
    """Fills what one layout lacks, or refuses it with a remedy that works."""

    layout: Layout
    meanings: Meanings
    clues: dict[str, str]
    has_other_sheets: bool
    find_titles: Callable[[], dict[int, str]]  # goes through the table's rows

    def __post_init__(self) -> None:
        self.spec, self.source, self.options = self.layout.spec, self.meanings.source, self.meanings.source.options

    def run(self) -> None:
        """Add the columns that can be told, and refuse the file if it still lacks any."""
        self._fill_from_settings()
        self._take_outages()
        self._refuse_missing(self._missing(besides=("day", "zone", self._choice)))
        if self._lacks_day and (not self.spec.any_time or self.options.day_from_name):
            self._take_day()
        elif self._lacks_day or not self.spec.has_day:
            self._warn_of_unused_date()
        self._take_month()
        if self._choice in self._missing():
            self._take_choice(self._choice)
        if "zone" in self._missing():
            self._take_zone()
        self._refuse_missing(self._missing(besides=("zone",)))

    @property
    def _choice(self) -> str:
        return self.meanings.choice_column.name if self.meanings.choice_column else ""

    @property
    def _lacks_day(self) -> bool:
        periods = (self.layout.shared.get(name) for name in ("period", PERIOD_END))
        has_stamps = any(heading and heading.kind in ("timestamp", "day", "") for heading in periods)
        return self.spec.has_day and not self.layout.names & {"day", "timestamp"} and not has_stamps

    def _missing(self, besides: tuple[str, ...] = ()) -> list[str]:
        names = self.layout.names | ({"from_zone", "to_zone"} if BORDER in self.layout.names else set())
        names |= set(self.meanings.numeric) if MEASURE in names else set()
        missing = ["day"] * (self._lacks_day and not self.spec.any_time)
        has_time = names & {"period", "timestamp", PERIOD_END} or self._days_may_have_times
        missing += ["period"] * ("period" in self.spec.key and not self.spec.any_time and not has_time)
        required = [column.name for column in self.spec.columns if not column.optional and column.name != "period"]
        in_part = [
            name for name in self.layout.across | {n for g in self.layout.groups for n in g.columns} if name in required
        ]
        missing += [name for name in required if name not in names]
        missing += [name for name in in_part if not all(name in (*g.keys, *g.columns) for g in self.layout.groups)]
        if self.spec.needs_one_of and not names & set(self.spec.needs_one_of):
            missing.append(" or ".join(self.spec.needs_one_of))
        return [name for name in missing if name not in besides]

    @property
    def _days_may_have_times(self) -> bool:
        day = self.layout.shared.get("day")
        return bool(day and (day.kind == "" or any(re.search(r":|^\d{5}\.", cell) for cell in day.cells)))

    def _refuse_missing(self, missing: list[str]) -> None:
        if not missing:
            return
        spare = [heading for heading in self.layout.headings if heading.is_free and (heading.texts or heading.cells)]
        wanted = missing[0].split()[0]
        likely = [heading for heading in spare if heading.suggests == wanted or heading.kind == wanted]
        near = get_close_matches(wanted, [heading.text.lower() for heading in spare], n=1)
        likely += [heading for heading in spare if heading.text.lower() in near]
        remedies = []
        if spare:
            name = (likely or spare)[0].text or f"#{(likely or spare)[0].place + 1}"
            example = f'"{name}"' if likely and '"' not in name else '"My header"'
            remedies.append(
                f"Is it {likely[0].shown}?" if likely else f"Left over are {listed(h.shown for h in spare[:5])}."
            )
            remedies.append(f'Say what it is under [columns] in market.toml, as in {example} = "{wanted}".')
        if wanted not in self.meanings.numeric or not spare:
            value = {"day": '"2025-01-13"', "period": "1"}.get(
                wanted, "100" if wanted in self.meanings.numeric else '"..."'
            )
            start = "Or add the column" if spare else "Add the column"
            remedies.append(
                f"{start}, or give all rows one value {FOR_THIS_FILE}, as in fill = {{ {wanted} = {value} }}."
            )
        cause = (
            f"{self.spec.name} needs {'this column' if len(missing) == 1 else 'these columns'}, which the header lacks"
        )
        raise UnreadableError(cause, " ".join(remedies), self.layout.header.line, ", ".join(missing))

    def _give(self, column: str, values: dict[int, str], place: str) -> None:
        self.layout.given[column] = values
        shown = list(dict.fromkeys(values.values()))
        self.layout.taken[column] = f"{shown[0] if len(shown) == 1 else f'{shown[0]} to {shown[-1]}'}, from {place}"

    def _fill_from_settings(self) -> None:
        for column, value in self.options.fill.items():
            lacks = self._lacks_day if column == "day" else column not in self.layout.names
            if (
                lacks
                and column in (*self.meanings.names, BORDER)
                and not (column == "period" and "timestamp" in self.layout.names)
            ):
                self.source.used.add(f"fill.{column}")
                exact = column in self.meanings.numeric and re.fullmatch(r"-?\d+\.\d+", value)
                self.layout.given[column] = {0: f"{value}e0" if exact else value}  # so its point is a decimal point

    def _take_outages(self) -> None:
        """A list of outages, with no numbers at all, makes its units unavailable."""
        has_numbers = any(
            heading.kind == "amount" or (heading.kind == NUMBER and heading.place)
            for heading in self.layout.headings
            if heading.is_free
        )
        if self.spec.name == "availability" and not self.layout.names & set(self.meanings.numeric) and not has_numbers:
            words = {stem for phrase in phrases(OUTAGE_WORDS) for stem in stems(phrase)}
            if place := next((place for place, text in self.clues.items() if words & set(stems(text))), None):
                self._give("share", {0: "0"}, f"{place}, which says that these are outages")

    @cached_property
    def _titles(self) -> dict[int, str]:
        return self.find_titles()

    @cached_property
    def _dates(self) -> dict[str, Dates]:
        """The dates in each place. A year in one place completes a day or a month in another."""
        found = {place: dates_in(text, self.options.date_order) for place, text in self.clues.items()}
        if year := next((min(dates.years) for dates in found.values() if len(dates.years) == 1), None):
            found = {place: dates.in_year(year) if not dates.years else dates for place, dates in found.items()}
        return found

    def _one(self, what: str, found: dict[str, set[date]]) -> tuple[date, str] | None:
        """Take the nearest place that names exactly one day or month. Another place may not contradict it."""
        found = {place: days for place, days in found.items() if days}
        if not (place := next((place for place, days in found.items() if len(days) == 1), None)):
            return None
        (day,) = found[place]
        # A workbook of several sheets, or a folder, may be named after its first day or the day it was saved.
        outer = (FOLDER, FILE) if self.has_other_sheets else (FOLDER,)
        if other := next((other for other, days in found.items() if day not in days and other not in outer), None):
            form = "%Y-%m-%d" if what == "day" else "%Y-%m"
            cause = (
                f"it has no column for the {what}: {place} gives {day:{form}}, and {other} {min(found[other]):{form}}"
            )
            remedy = f'Correct one, or give the right one {FOR_THIS_FILE}, as in fill = {{ {what} = "{day:{form}}" }}.'
            raise UnreadableError(cause, remedy, self.layout.header.line, "day")
        return day, place

    def _month(self) -> tuple[date, str] | None:
        if given := dates_in(self.options.fill.get(MONTH, "")).all_months:
            self.source.used.add(f"fill.{MONTH}")
            return min(given), "input.fill"
        # A month by name counts for more than a day, which may be that of saving.
        by_name = self._one(MONTH, {place: dates.months for place, dates in self._dates.items()})
        return by_name or self._one(MONTH, {place: dates.all_months for place, dates in self._dates.items()})

    def _take_day(self) -> None:
        if any(heading.is_free and heading.kind in ("day", "timestamp") for heading in self.layout.headings):
            return  # that column may be the day, and the refusal asks
        if self.options.day_from_name:
            self.source.used.add("day_from_name")
        days = {place: dates.days for place, dates in self._dates.items()}
        if self.clues.get(SHEET, "").strip().isdigit() and (month := self._month()):
            days[SHEET] = dates_in(f"{self.clues[SHEET].strip()}.{month[0]:%m.%Y}").days
        inner = {row: dates_in(text, self.options.date_order).days for row, text in self._titles.items()}
        if inner := {row: found for row, found in inner.items() if found}:
            days = {TITLE: days.get(TITLE, set())}
        first = self._one("day", days)
        values = {0: str(first[0])} if first else {}
        values |= {row: str(min(found)) if len(found) == 1 else self._titles[row] for row, found in inner.items()}
        if values:
            self._give("day", values, _INNER_TITLES if inner or not first else first[1])
        elif place := next((place for place, found in days.items() if found), None):
            cause = f"it has no column for the day, and {place} may mean {listed(map(str, sorted(days[place])[:4]))}"
            remedy = f'Give it {FOR_THIS_FILE}, as in fill = {{ day = "{min(days[place])}" }}, or set date_order there.'
            raise UnreadableError(cause, remedy, self.layout.header.line, "day")

    def _warn_of_unused_date(self) -> None:
        named = [(place, dates.bounds) for place, dates in self._dates.items() if dates.bounds]
        if named and not self.layout.names & {"valid_from", "valid_to"}:
            place, (first, *_, last) = named[0][0], named[0][1] * 2
            span = f'fill = {{ valid_from = "{first}", valid_to = "{last}" }}'
            setting = "day_from_name = true" if first == last and self.spec.has_day else span
            when = first if first == last else f"{first} to {last}"
            self.source.warn(
                f"{place} names {when}, but with no column for the day its rows hold on every day. "
                f"If they are for that time only, set {setting} {FOR_THIS_FILE}"
            )

    def _take_month(self) -> None:
        """Days that are written as 13, or as 13.01, need their month or year."""
        down = self.layout.shared["day"].cells if "day" in self.layout.shared else []
        days = down or [group.keys["day"] for group in self.layout.groups if "day" in group.keys]
        short = [day for day in days if re.fullmatch(r"\d\d?(\.\d\d\.?)?", day)]
        if len(short) * 2 <= len(days) or {YEAR, MONTH} <= self.layout.names:
            return
        years = [(date(min(dates.years), 1, 1), place) for place, dates in self._dates.items() if len(dates.years) == 1]
        needs_year = "." in short[0] or MONTH in self.layout.names
        if not (found := self._month() or (years[0] if needs_year and years else None)):
            cause = f"its days are written as '{short[0]}', and no name or title gives their month and year"
            remedy = f'Write whole dates, or give the month {FOR_THIS_FILE}, as in fill = {{ month = "2025-03" }}.'
            raise UnreadableError(cause, remedy, self.layout.header.line, "day")
        self.layout.month = found[0]
        if found[1] != "input.fill":
            self.layout.taken[YEAR if needs_year else MONTH] = (
                f"{found[0]:{'%Y' if needs_year else '%Y-%m'}}, from {found[1]}"
            )

    def _take_choice(self, column: str) -> None:
        """Take a side or a direction from titles inside the table, or else from the nearest place that names one."""
        inner = {row: found for row, text in self._titles.items() if len(found := self._choices_in(text)) == 1}
        named = [(place, found) for place, text in self.clues.items() if (found := self._choices_in(text))]
        values = {0: named[0][1][0]} if named and len(named[0][1]) == 1 else {}
        if values := values | {row: found[0] for row, found in inner.items()}:
            self._give(column, values, _INNER_TITLES if inner else named[0][0])

    def _choices_in(self, text: str) -> list[str]:
        return list(
            {self.meanings.choices[word]: 0 for word in stems(text) if len(word) > 1 and word in self.meanings.choices}
        )

    def _take_zone(self) -> None:
        """Titles inside the table may give each part its zone. Else the market's other files must help to settle it."""
        titles = self._titles
        inner = {row: zone for row, text in titles.items() if (zone := self._zone_in_title(text))}
        above = next(filter(None, map(self._zone_in_title, reversed(self.layout.header.titles))), "")
        opens_the_table = bool(inner) and self.layout.header.sample[0].number in titles
        if inner and (above or opens_the_table):
            self._give("zone", ({} if opens_the_table else {0: above}) | inner, _INNER_TITLES)
            return
        clues = self.clues | {TITLE: " | ".join([self.clues.get(TITLE, ""), *titles.values()])}
        self.layout.zone_hints = [(place, text) for place, text in clues.items() if text]

    def _zone_in_title(self, text: str) -> str:
        if len(known := zones_in(text, (), self.source.settings.zone_names)) == 1:
            return known[0]
        if said := re.search(r"(?i)\b(?:zone|зон[аиі])\W+([\w-]+)", text):
            return said[1]
        return (
            text
            if re.fullmatch(r"[^\W\d][\w-]*", text) and not self._choices_in(text) and not dates_in(text).yearless
            else ""
        )
