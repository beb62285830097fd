"""The days and months that stand in a title or a name, among other words."""

import calendar
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from market_io.readers.vocabulary import month_named

_YEAR = r"(?P<year>19[89]\d|20\d\d)"
_DAYS = r"(?:(?P<first>\d\d?) ?[-–] ?)?(?P<day>\d\d?)"  # as in 01-31.03.2025
_WORD = r"(?<![^\W\d_])(?P<word>[^\W\d_]{3,})"
# Each form is looked for in what the forms before it have left.
_FORMS = [
    re.compile(rf"(?<!\d){form}(?!\d)")
    for form in (
        rf"{_YEAR}(?P<mark>[-_./ ])(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\d{{4}}|\d{{6}})?",
        rf"{_DAYS}\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?P<day>\d\d?)(?P<either>[-_/ ])(?P<month>\d\d?)(?P=either){_YEAR}",
        rf"(?P<day>\d\d)(?P<month>\d\d){_YEAR}",
        rf"{_DAYS}\.(?P<month>\d\d)\.(?P<year>\d\d)",
        rf"{_DAYS}(?:st|nd|rd|th)?[-_. »\"]*{_WORD}[-_., ]*{_YEAR}",
        rf"{_WORD}[-_. ]*{_DAYS}(?:st|nd|rd|th)?[-_, ]+{_YEAR}",
        rf"{_YEAR}[-_./ ]?(?P<month>\d\d)",
        rf"(?P<month>\d\d?)[-_./]{_YEAR}",
        rf"{_WORD}[-_., ]*{_YEAR}",
        rf"{_YEAR}[-_./ ]*{_WORD}",
        r"(?P<day>\d\d)\.(?P<month>\d\d)",
        rf"(?P<day>\d\d?)[-_. ]*{_WORD}",
        _YEAR,
    )
] + [re.compile(_WORD)]


@dataclass
class Dates:
    """What a text names. A day or month with no year, and a year alone, may be completed by another text."""

    days: set[date] = field(default_factory=set)
    months: set[date] = field(default_factory=set)  # each as its first day
    yearless: set[tuple[int, int]] = field(default_factory=set)  # month and day, or month and 0
    years: set[int] = field(default_factory=set)

    @property
    def bounds(self) -> list[date]:
        """The days, or else the first and last day of each month."""
        ends = (month.replace(day=calendar.monthrange(month.year, month.month)[1]) for month in self.months)
        return sorted(self.days or {*self.months, *ends})

    @property
    def all_months(self) -> set[date]:
        """The months that it names or has a day in."""
        return self.months or {day.replace(day=1) for day in self.days}

    def in_year(self, year: int) -> "Dates":
        """Complete what has no year."""
        whole = Dates(set(self.days), set(self.months), years={year})
        for month, day in self.yearless:
            with suppress(ValueError):
                (whole.days if day else whole.months).add(date(year, month, day or 1))
        return whole


def dates_in(text: str, date_order: str | None = None) -> Dates:
    """Find the dates in a text. With no `date_order`, 01-02-2025 names both days that it may mean."""
    found, text = Dates(), text[:1000].casefold()
    for form in _FORMS:
        for match in list(form.finditer(text)):
            if readings := list(_readings(match.groupdict(), date_order)):
                text = text[: match.start()] + "|" * len(match[0]) + text[match.end() :]
            for year, month, day in readings:
                if year:
                    found.years.add(year)
                if year and month:
                    (found.days if day else found.months).add(date(year, month, day or 1))
                elif month:
                    found.yearless.add((month, day))
    return found


def is_month(text: str) -> bool:
    """Tell a cell that is a month and nothing else, such as 2025-01, Jan 2025 or січень."""
    words = re.findall(r"[^\W\d_]{3,}", text.casefold())
    if len(text) > 20 or not all(map(month_named, words)) or not (words or re.search(r"\d\D\d", text)):
        return False
    found = dates_in(text)
    return not found.days and len(found.months) + sum(not day for _, day in found.yearless) == 1


def _readings(parts: dict[str, str | None], date_order: str | None) -> Iterator[tuple[int, int, int]]:
    """Give each year, month and day that a match may mean, with 0 for what it leaves out."""
    year, month, day, first = (int(parts.get(name) or 0) for name in ("year", "month", "day", "first"))
    year += 2000 if parts.get("year") and year < 100 else 0
    if word := parts.get("word"):
        month = month_named(word) or 0
    if (not month and (word or parts.get("month"))) or (not day and parts.get("day")):
        return
    pairs = {(month, day), (month, first or day)}
    if parts.get("either"):
        pairs = {"dmy": pairs, "mdy": {(day, month)}}.get(date_order or "", {*pairs, (day, month)})
    for month, day in pairs:
        with suppress(ValueError):
            date(year or 2000, month or 1, day or 1)
            yield year, month, day
