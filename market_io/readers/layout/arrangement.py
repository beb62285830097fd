"""Where a table's columns are in a file."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.header import Header
from market_io.readers.layout.headings import TIMES, Heading, Headings
from market_io.readers.layout.meanings import Match, Meanings, plain, split_unit
from market_io.readers.layout.sheet import Extent
from market_io.readers.parsing.units import HEAT_CONTENT
from market_io.readers.source import FOR_THIS_FILE, UnreadableError
from market_io.readers.vocabulary import HOUR_WORDS
from market_io.readers.wider_words import BORDER, MEASURE, MONTH, PERIOD_END, PLANT, PRICE_UNIT, QUARTER, VALUE, YEAR
from schemas.errors import spell
from schemas.table import TableSpec

TIME_COLUMNS = (*TIMES, PERIOD_END, YEAR, MONTH, QUARTER)
_HOUR_HEADERS = {
    plain(word) for word in (*HOUR_WORDS, "he", "hour beginning", "hour of day", "години доби", "година постачання")
}


@dataclass
class Group:
    """Columns that belong together, such as the price and volume of one side, or the cells of one hour."""

    keys: dict[str, str]
    columns: dict[str, Heading] = field(default_factory=dict)


@dataclass
class Layout:
    """Each row of the file gives a row of the table for each group: its own cells and keys, and the shared cells."""

    spec: TableSpec
    header: Header
    headings: list[Heading]
    shared: dict[str, Heading]
    groups: list[Group]
    # Columns that no cell gives: each value, by the row from which it holds.
    given: dict[str, dict[int, str]] = field(default_factory=dict)
    month: date | None = None  # of days that are written as 13, or the year of those written as 13.01
    kept_by: dict[int, tuple[str, ...]] = field(default_factory=dict)  # the values to keep, by their column's place
    taken: dict[str, str] = field(default_factory=dict)
    zone_hints: list[tuple[str, str]] = field(default_factory=list)
    names_lines_by_ends: bool = False

    @cached_property
    def read(self) -> list[Heading]:
        """The headings of the columns that are read, from the left."""
        found = [*self.shared.values(), *(heading for group in self.groups for heading in group.columns.values())]
        return sorted(found, key=lambda heading: heading.place)

    @property
    def names(self) -> set[str]:
        """Our columns that the rows will have."""
        names = {*self.shared, *self.given, *(name for group in self.groups for name in (*group.keys, *group.columns))}
        if MONTH in names and self.spec.has_validity and names.isdisjoint(("day", "timestamp")):
            names |= {"valid_from", "valid_to"}
        return names | ({"line"} if self.names_lines_by_ends else set())

    @property
    def holds_by_month(self) -> bool:
        """Whether each row holds for the month that it names."""
        return {MONTH, "valid_from"} <= self.names and self.names.isdisjoint(("day", "timestamp"))

    @property
    def across(self) -> set[str]:
        """Our columns that run across the file's."""
        return {name for group in self.groups for name in group.keys}

    @property
    def counted_minutes(self) -> int | None:
        """How long the periods last that the file's numbers count, if it shows that."""
        if QUARTER in self.shared:
            return 15
        if "period" in self.shared:
            heading = self.shared["period"]
            is_hours = heading.match != Match.MAPPED and plain(split_unit(heading.text)[0]) in _HOUR_HEADERS
            return 60 if is_hours or (heading.match == Match.BY_CONTENT and "day" in self.across) else None
        numbers = {int(group.keys["period"]) for group in self.groups if group.keys.get("period", "").isdigit()}
        return next((minutes for minutes in (60, 30, 15) if 23 <= len(numbers) * minutes / 60 <= 25), None)

    def is_numeric(self, heading: Heading) -> bool:
        """Tell a heading over amounts."""
        amounts = (column.name for column in self.spec.columns if column.sql_type == "DOUBLE")
        return heading.column in (*amounts, VALUE, HEAT_CONTENT)

    def is_typed(self, heading: Heading) -> bool:
        """Tell a heading over anything but names: times, numbers, sides or flags."""
        names = (c.name for c in self.spec.columns if c.sql_type == "VARCHAR" and not c.choices)
        return heading.column not in (*names, BORDER, MEASURE, PLANT, PRICE_UNIT)

    @cached_property
    def extent(self) -> Extent:
        """Which cells to take from the file."""
        places = [heading.place for heading in self.read]
        numeric = frozenset(heading.place for heading in self.read if self.is_numeric(heading))
        others = [heading for heading in self.headings if heading.place not in (*places, *self.kept_by)]
        watched = [heading.place for heading in others if not heading.texts or heading.kind in ("text", NUMBER, "")]
        essential = [c.name for c in self.spec.columns if not c.optional] + ["day", "timestamp"]
        needed = [heading.place for name, heading in self.shared.items() if name in essential] or places
        # An unknown column may be half of a header such as `Actual, MW`. A short day may leave out its last hours.
        if max(places) >= len(places) and not self.across & {"period", "day"}:
            needed = places
        return Extent(
            after_row=self.header.last_line,
            places=tuple(dict.fromkeys((*places, *self.kept_by))),
            watched=tuple(watched),
            numeric=numeric,
            delimiter=self.header.delimiter,
            width=self.header.width,
            named=max((heading.place + 1 for heading in self.headings if heading.texts), default=self.header.width),
            needed=max(needed) + 1 if "period" not in self.across else max(min(places) + 1, max(places) - 7),
        )


def arrange(headings: Headings) -> Layout:
    """Sort the headings into groups by their keys. Of two that claim one column, the better match has it."""
    header, meanings = headings.header, headings.meanings
    for heading in headings:  # a side may have its own names and times, but a single such column serves all
        if heading.keys and heading not in headings.values and len(headings.of(heading.column)) == 1:
            alike = [h for h in headings if h.is_free and h.kind == "text" and h.keys and h.keys != heading.keys]
            if heading.kind == "text" and len(alike) == 1:  # as Buyer is under Demand what Plant is under Supply
                alike[0].column, alike[0].match, alike[0].is_by_wider_word = heading.column, Match.WIDER, True
            else:
                heading.keys = {}
    for heading in headings.of(PERIOD_END) if headings.give("period") else ():
        heading.column = ""
    claimed = {heading.column for heading in headings}
    for heading in headings:
        heading.keys = {key: value for key, value in heading.keys.items() if key not in claimed}
    _mark_repeated_hour(headings)
    groups: dict[tuple[tuple[str, str], ...], Group] = {(): Group({})}
    for heading in sorted((h for h in headings if h.column), key=lambda h: _precedence(h, meanings)):
        group = groups.setdefault(tuple(sorted(heading.keys.items())), Group(heading.keys))
        if (rival := group.columns.setdefault(heading.column, heading)) is not heading:
            _refuse_tie(rival, heading, header, meanings)
            heading.column = ""
    shared = groups.pop(()).columns
    for name in {name for group in groups.values() for name in group.columns} & shared.keys():
        shared.pop(name).column = ""  # such as a total beside the sides
    ordered = sorted(groups.values(), key=lambda group: min(heading.place for heading in group.columns.values()))
    for group in ordered:
        group.keys = {key: value.rstrip("*") if key == "period" else value for key, value in group.keys.items()}
    return Layout(meanings.spec, header, headings, shared, ordered)


def _precedence(heading: Heading, meanings: Meanings) -> tuple[Match, bool, int, bool]:
    unit = meanings.unit(heading.unit, heading.column) if heading.unit else None
    return heading.match, meanings.is_foreign(unit), max(heading.rank, 0), heading.is_heat_rate


def _refuse_tie(first: Heading, second: Heading, header: Header, meanings: Meanings) -> None:
    if _precedence(first, meanings) == _precedence(second, meanings):
        aside = f'columns = {{ "#{second.place + 1}" = "" }}'
        remedy = f"Remove one, or set it aside {FOR_THIS_FILE}, as in {aside}."
        if meanings.choice_column and first.labels and first.labels != second.labels:
            words = f'words = {{ "{spell(min(first.labels.values()))}" = "{meanings.choice_column.choices[-1]}" }}'
            remedy += f" If their words give the {meanings.choice_column.name}, translate both there, as in {words}."
        cause = f"two headers stand for this column: {first.shown} and {second.shown}"
        raise UnreadableError(cause, remedy, header.line, first.column)


def _mark_repeated_hour(headings: list[Heading]) -> None:
    """A form with a second column for autumn's hour, as in 3A and 3B, numbers the hours of the clock."""
    timed = [heading for heading in headings if heading.column and "period" in heading.keys]
    seen, again = set(), []
    for heading in timed:
        identity = (heading.column, *sorted(heading.keys.items()))
        again += [heading] * (identity in seen)
        seen.add(identity)
    if not again or len(again) * 12 > len(timed):
        return
    numbers = [int(heading.keys["period"]) for heading in timed if heading.keys["period"].isdigit()]
    if len(numbers) == len(timed) and max(numbers) <= 24:
        for heading, number in zip(timed, numbers, strict=True):
            start = number - min(*numbers, 1)
            heading.keys["period"] = f"{start:02}:00 - {start + 1:02}:00"
    for heading in again:
        heading.keys["period"] += "*"  # so that it is a group of its own
