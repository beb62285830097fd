"""Columns that a file lacks: they come from the settings, or from its sheet's name, its title or its own name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from market_io.readers.dates_in_text import dates_in
from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.clues import SETTING, SHEET, TITLE, Clues
from market_io.readers.layout.meanings import Meanings
from market_io.readers.layout.missing import lacks_day, missing_columns, refusal, says_outages, unclear_outages
from market_io.readers.parsing.dates import glance
from market_io.readers.rows import NO_DAY, as_date
from market_io.readers.source import FOR_THIS_FILE, UnreadableError
from market_io.readers.vocabulary import stems
from market_io.readers.wider_words import BORDER, MONTH, PERIOD_END, YEAR
from market_io.readers.zone_clues import zones_in
from schemas.errors import spell

_INNER_TITLES = "the titles inside the table"
_NO_VOLUME = re.compile(r"^\W*(?:id|no|year|рік)?\W*$|duration|days|hours|тривалість|діб|днів|годин", re.IGNORECASE)
# Optional columns without which a file's rows would mean something else.
_VITAL = {"lines": ("reactance", "limit_mw"), "units": ("capacity_mw",)}


@dataclass
class Completer:
    """Fills what one layout lacks. `find_titles` goes through the table for titles inside it, by their rows."""

    layout: Layout
    meanings: Meanings
    clues: Clues
    find_titles: Callable[[], dict[int, str]]

    def __post_init__(self) -> None:
        self.spec, self.source, self.options = self.layout.spec, self.meanings.source, self.meanings.source.options

    def run(self) -> None:
        """Add the columns that can be told, and refuse the file if it still lacks any but the zone."""
        choice = self.meanings.choice_column.name if self.meanings.choice_column else ""
        self._fill_from_settings()
        self._take_outages()
        self._name_lines()
        missing = self._require(besides=("day", "zone", choice))
        self._require_vital()
        if self.layout.holds_by_month:
            self._take_year()
        elif lacks_day(self.layout) and (not self.spec.any_time or self.options.day_from_name):
            self._take_day()
        elif lacks_day(self.layout) or not self.spec.has_day:
            self._warn_of_unused_date()
        else:
            self._take_month()
            self._warn_of_another_day()
            self._warn_of_months_as_days()
        if choice in missing:
            self._take_choice(choice)
        if "zone" in missing:
            self._take_zone()
        if missing:
            self._require(besides=() if "zone" in self.layout.across else ("zone",))

    def _require(self, besides: tuple[str, ...]) -> list[str]:
        missing = missing_columns(self.layout, self.meanings)
        if needed := [name for name in missing if name not in besides]:
            raise refusal(self.layout, self.meanings, needed)
        return missing

    def _require_vital(self) -> None:
        """Refuse a header that is nearly that of a vital column, rather than do without the column."""
        absent = set(_VITAL.get(self.spec.name, ())) - self.layout.names
        for heading in self.layout.headings:
            if heading.is_free and heading.suggests in absent:
                remedy = (
                    f'If it is, as its numbers stand, write "{heading.text}" = "{heading.suggests}" under [columns] in '
                    'market.toml. If not, convert it, or set it aside there with "".'
                )
                cause = f"{heading.shown} may be this column, but its words or its unit are not understood"
                raise UnreadableError(cause, remedy, self.layout.header.line, heading.suggests)

    def _name_lines(self) -> None:
        has_words = any(heading.is_free and heading.kind == "text" for heading in self.layout.headings)
        if self.spec.name == "lines" and missing_columns(self.layout, self.meanings) == ["line"] and not has_words:
            self.layout.names_lines_by_ends, self.layout.taken["line"] = True, "its two nodes, as in A-B and A-B #2"

    @cached_property
    def _titles(self) -> dict[int, str]:
        return self.find_titles()

    def _give(self, column: str, values: dict[int, str], place: str) -> None:
        if column not in self.layout.across:
            self.layout.given[column] = values
            shown = list(dict.fromkeys(values.values()))
            self.layout.taken[column] = f"{', '.join(shown[:3])}{', ...' * bool(shown[3:])}, from {place}"

    def _fill_from_settings(self) -> None:
        for column, value in self.options.fill.items():
            names = self.layout.names | ({"period"} if self.layout.names & {"timestamp", PERIOD_END} else set())
            lacks = lacks_day(self.layout) if column == "day" else column not in names
            if lacks and column in (*self.meanings.names, BORDER):
                self.source.used.add(f"fill.{column}")
                has_point = column in self.meanings.numeric and re.fullmatch(r"-?\d+\.\d+", value)
                self.layout.given[column] = {0: f"{value}e0" if has_point else value}  # never a mark of thousands

    def _take_outages(self) -> None:
        """A list of outages makes its units unavailable. One with numbers may be of partial outages, and does not."""
        if self.spec.name != "availability" or self.layout.names & set(self.meanings.numeric):
            return
        spare = [heading for heading in self.layout.headings[1:] if heading.is_free]
        amounts = [h for h in spare if h.kind in ("amount", NUMBER) and not _NO_VOLUME.search(h.text)]
        if place := next((place for place, text in self.clues.texts.items() if says_outages(text)), None):
            if amounts:
                raise unclear_outages(amounts[0].shown, self.layout.header.line)
            self._give("share", {0: "0"}, f"{place}, which says that these are outages")

    def _take_day(self) -> None:
        if any(heading.is_free and heading.kind in ("day", "timestamp") for heading in self.layout.headings):
            return  # that column may be the day, and the refusal asks
        named = {row: dates_in(text, self.options.date_order).days for row, text in self._titles.items()}
        # A title that may mean several days is handed on as it is, and its rows are refused.
        inner = {row: str(min(days)) if len(days) == 1 else self._titles[row] for row, days in named.items() if days}
        first = self.clues.day(only_in_title=bool(inner))
        if first or inner:
            self.source.used.update(["day_from_name"] * self.spec.any_time)
            values = ({0: str(first[0])} if first else {}) | inner
            self._give("day", values, first[1] if first and not inner else _INNER_TITLES)

    def _warn_of_unused_date(self) -> None:
        named = [(place, dates.bounds) for place, dates in self.clues.dates.items() if dates.bounds]
        if not named or self.layout.names & {"valid_from", "valid_to"}:
            return
        place, first, last = named[0][0], named[0][1][0], named[0][1][-1]
        span = f'fill = {{ valid_from = "{first}", valid_to = "{last}" }}'
        setting = "day_from_name = true" if first == last and self.spec.has_day else span
        self.source.warn(
            f"{place} gives {first if first == last else f'{first} to {last}'}, but with no column for the day its "
            f"rows hold on every day. If they are for that time only, set {setting} {FOR_THIS_FILE}"
        )

    def _warn_of_another_day(self) -> None:
        """A sheet that was copied for the next day may have a new name or title, and still its old dates."""
        named = {place: dates.days for place, dates in self.clues.dates.items() if place in (SHEET, TITLE)}
        if "day" not in self.layout.shared or not any(named.values()):
            return
        written = {glance(cell).day for cell in self.layout.shared["day"].cells if "/" not in cell} - {NO_DAY}
        for place, days in named.items():
            if len(days) == len(written) == 1 and min(days) != (day := as_date(min(written))):
                self.source.warn(f"{place} gives {min(days)}, but its first rows are dated {day}, and are read so")

    def _warn_of_months_as_days(self) -> None:
        """A spreadsheet's cell that shows a month holds its first day."""
        if not self.spec.has_validity or not (heading := self.layout.shared.get("day")):
            return
        days = {glance(cell).day for cell in set(heading.cells)} - {NO_DAY}
        if len(days) > 1 and all(as_date(day).day == 1 for day in days):
            self.source.warn(
                f"each row holds only on its day, the first of a month. If it is for the whole month, set "
                f'columns = {{ "#{heading.place + 1}" = "month" }} {FOR_THIS_FILE}'
            )

    def _take_year(self) -> None:
        """Months that are written as 1 or January need their year."""
        down = self.layout.shared[MONTH].cells if MONTH in self.layout.shared else []
        months = down or [group.keys[MONTH] for group in self.layout.groups if MONTH in group.keys]
        if not months or YEAR in self.layout.names or dates_in(months[0]).years:
            return
        if not (found := self.clues.year()):
            cause = f"its months are written as '{spell(months[0])}', and no name or title gives their year"
            remedy = "Write them as 2025-01, add a column year, or put the year in the file's name."
            raise UnreadableError(cause, remedy, self.layout.header.line, MONTH)
        self.layout.month, self.layout.taken[YEAR] = found[0], f"{found[0].year}, from {found[1]}"

    def _take_month(self) -> None:
        """Days that are written as 13 need their month, and those written as 13.01 their year."""
        down = self.layout.shared["day"].cells if "day" in self.layout.shared else []
        days = down or [group.keys["day"] for group in self.layout.groups if "day" in group.keys]
        short = [day for day in days if re.fullmatch(r"\d\d?(\.\d\d\.?)?", day)]
        if len(short) * 2 <= sum(day[0].isdigit() for day in days) or {YEAR, MONTH} <= self.layout.names:
            return
        has_month = "." in short[0] or MONTH in self.layout.names
        if not (found := (self.clues.year() if has_month else None) or self.clues.month()):
            cause = f"its days are written as '{short[0]}', and no name or title gives their month and year"
            remedy = f'Write whole dates, or give the month {FOR_THIS_FILE}, as in fill = {{ month = "2025-03" }}.'
            raise UnreadableError(cause, remedy, self.layout.header.line, "day")
        self.layout.month, place = found
        if place != SETTING:
            column, form = (YEAR, "%Y") if has_month else (MONTH, "%Y-%m")
            self.layout.taken[column] = f"{self.layout.month:{form}}, from {place}"

    def _take_choice(self, column: str) -> None:
        """Take a side or a direction from titles inside the table, and from the nearest place that names any."""
        inner = {row: min(found) for row, text in self._titles.items() if len(found := self._choices_in(text)) == 1}
        named = ((place, found) for place, text in self.clues.texts.items() if (found := self._choices_in(text)))
        place, found = next(named, ("", set()))
        if values := ({0: min(found)} if len(found) == 1 else {}) | inner:
            self._give(column, values, _INNER_TITLES if inner else place)

    def _choices_in(self, text: str) -> set[str]:
        return {self.meanings.choices[word] for word in stems(text) if len(word) > 1 and word in self.meanings.choices}

    def _take_zone(self) -> None:
        """Titles inside the table may give each part its zone. Else the market's other files must help to settle it."""
        inner = {row: zone for row, text in self._titles.items() if (zone := self._zone_in_title(text))}
        above = next(filter(None, map(self._zone_in_title, reversed(self.layout.header.titles))), "")
        opens_with_title = any(row.number in inner for row in self.layout.header.sample[:2])
        if inner and (above or opens_with_title):
            self._give("zone", ({} if opens_with_title else {0: above}) | inner, _INNER_TITLES)
        else:
            texts = self.clues.texts | {TITLE: " | ".join([*self.clues.titles, *self._titles.values()])}
            self.layout.zone_hints = [(place, text) for place, text in texts.items() if text]

    def _zone_in_title(self, text: str) -> str:
        """Find a zone that is known everywhere, a name after the word zone, or a title of one word."""
        if len(known := zones_in(text, (), self.source.settings.zone_names)) == 1:
            return known[0]
        if said := re.search(r"(?i)\b(?:zone|зон[аиі])\W+([\w-]+)", text):
            return said[1]
        means_more = self._choices_in(text) or dates_in(text).yearless or self.meanings.of(text)
        return text if re.fullmatch(r"[^\W\d][\w-]*", text) and not means_more else ""
