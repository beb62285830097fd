"""What a sheet's name, its title and its file's name say of the time that it is for."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import PurePosixPath

from market_io.readers.dates_in_text import Dates, dates_in
from market_io.readers.layout.sheet import Sheet
from market_io.readers.naming import steps_of
from market_io.readers.source import FOR_THIS_FILE, Source, UnreadableError
from schemas.wording import listed

SHEET, TITLE, FILE, FOLDER = "the sheet's name", "the title", "the file's name", "the folder's name"
SETTING = "input.fill"


@dataclass
class Clues:
    """The texts around one table. `titles` are those above its header, and `line` is where that is."""

    source: Source
    sheet: Sheet
    titles: list[str]
    line: int | None

    @cached_property
    def texts(self) -> dict[str, str]:
        """Each text by its place, the nearest first."""
        places = {
            SHEET: self.sheet.name.strip(),
            TITLE: " | ".join(self.titles),
            FILE: PurePosixPath(self.source.name).stem,
            FOLDER: "/".join(steps_of(self.source.label)[:-1]),
        }
        return {place: text for place, text in places.items() if text}

    @cached_property
    def dates(self) -> dict[str, Dates]:
        """The dates in each place. A year in one place completes a day or a month in another."""
        found = {place: dates_in(text, self.source.options.date_order) for place, text in self.texts.items()}
        if year := next((min(dates.years) for dates in found.values() if len(dates.years) == 1), None):
            found = {place: dates if dates.years else dates.in_year(year) for place, dates in found.items()}
        return found

    def day(self, only_in_title: bool = False) -> tuple[date, str] | None:
        """Give the day and the place that names it. A sheet called `13` is that day of the month."""
        days = {place: dates.days for place, dates in self.dates.items() if place == TITLE or not only_in_title}
        if SHEET in days and self.texts[SHEET].isdigit() and (month := self.month()):
            days[SHEET] = dates_in(f"{self.texts[SHEET]}.{month[0]:%m.%Y}").days
        found = self._single("day", days, "%Y-%m-%d")
        if not found and (place := next((place for place, named in days.items() if named), None)):
            cause = f"it has no column for the day, and {place} may mean {listed(map(str, sorted(days[place])[:4]))}"
            remedy = f'Give it {FOR_THIS_FILE}, as in fill = {{ day = "{min(days[place])}" }}, or set date_order there.'
            raise UnreadableError(cause, remedy, self.line, "day")
        return found

    def month(self) -> tuple[date, str] | None:
        """Give the month's first day, and the place that names it."""
        if given := dates_in(self.source.options.fill.get("month", "")).all_months:
            self.source.used.add("fill.month")
            return min(given), SETTING
        # A month counts for more than a day, which may be that of saving.
        as_month = self._single("month", {place: dates.months for place, dates in self.dates.items()}, "%Y-%m")
        by_day = {place: dates.all_months for place, dates in self.dates.items()}
        return as_month or self._single("month", by_day, "%Y-%m")

    def year(self) -> tuple[date, str] | None:
        """Give the year's first day, and the place that names it."""
        single = ((min(dates.years), place) for place, dates in self.dates.items() if len(dates.years) == 1)
        return next(((date(year, 1, 1), place) for year, place in single), None)

    def _single(self, what: str, named: dict[str, set[date]], form: str) -> tuple[date, str] | None:
        """Take the nearest place that names exactly one. Another place may not contradict it."""
        place = next((place for place, days in named.items() if len(days) == 1), None)
        if place is None:
            return None
        (day,) = named[place]
        # A workbook of several sheets, or a folder, may be named after its first day or the day it was saved.
        outer = (FOLDER, FILE) if self.sheet.label else (FOLDER,)
        for other, days in named.items():
            if days and day not in days and other not in outer:
                cause = f"it has no column for the {what}: {place} gives {day:{form}}, and {other} {min(days):{form}}"
                remedy = f'Correct one, or say which {FOR_THIS_FILE}, as in fill = {{ {what} = "{day:{form}}" }}.'
                raise UnreadableError(cause, remedy, self.line, "day")
        return day, place
