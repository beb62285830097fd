"""A market's input as its index shows it. Only `load` touches rows."""

from __future__ import annotations

import hashlib
import shutil
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Self

from market_io.inputs.cache import CachedFiles
from market_io.inputs.index import ALL_DAYS, READER_VERSION, Entry, Share
from market_io.inputs.selection import Selection
from schemas.errors import Fault
from schemas.settings import BASE

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SourceFile:
    """A file that gave rows. `path` is relative to the market folder, with forward slashes."""

    path: str
    sha256: str


@dataclass(frozen=True)
class DayInputs:
    """Every input table of one day and scenario: resolved, validated and sorted by key.

    `source_file` is a file's path, followed by `#` and the member or sheet for an archive or a workbook of several.
    """

    day: date
    tables: dict[str, pd.DataFrame]
    sources: dict[str, tuple[SourceFile, ...]]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class MarketInput(CachedFiles):
    """The files of a market, indexed by day."""

    entries: list[Entry]
    selections: dict[str, list[tuple[date, Selection]]]  # by scenario, each from its first day on
    notices: list[tuple[str, str]]  # label and message, of what is in no scenario's files
    temporary: bool = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.temporary:
            shutil.rmtree(self.cache.folder, ignore_errors=True)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about whole files, in any scenario."""
        selections = {id(selection): selection for spans in self.selections.values() for _, selection in spans}
        found = [(label, message) for selection in selections.values() for _, label, message in selection.warnings]
        return _grouped([*self.notices, *found])

    def selection(self, day: date, scenario: str = BASE) -> Selection:
        """Give the parts of files that count under a day's settings."""
        self.settings.require_scenario(scenario)
        spans = self.selections[scenario]
        return spans[bisect_right(spans, day, key=lambda span: span[0]) - 1][1]

    def faults(self, scenario: str = BASE, first: date | None = None, last: date | None = None) -> tuple[Fault, ...]:
        """List the faults of no particular day, such as an unreadable file or date, that may touch a range of days."""
        faults: list[Fault] = []
        for start, end, selection in self._spans(scenario):
            start, end = max(start, (first or date.min).isoformat()), min(end, (last or date.max).isoformat())
            spared = selection.terms.spared_tables()
            for part in (part for _, part in selection.parts if part.feeds not in spared):
                for span, slot in (*part.lost.items(), (ALL_DAYS, part.standing.get(ALL_DAYS))):
                    if slot and max(start, span.partition("/")[0]) <= min(end, span.partition("/")[2]):
                        faults += slot.faults
        return tuple(dict.fromkeys(faults))

    def days(self, scenario: str = BASE) -> list[date]:
        """List the days of the market: those that have orders or another table that makes a day, sound or not."""
        spans = self._spans(scenario)
        days = {day for first, last, selection in spans for day in selection.days if first <= day <= last}
        return [date.fromisoformat(day) for day in sorted(days)]

    def has_rows(self, table: str, day: date, scenario: str = BASE) -> bool:
        """Tell whether any file gives this table rows for the day."""
        return any(share.part.feeds == table and share.slot.rows for share in self.shares(day, scenario)[0])

    def values(self, table: str, column: str, scenario: str = BASE) -> Iterator[set[Any]]:
        """Go through a column's distinct values on all days, a piece at a time. `orders` includes curves."""
        from market_io.inputs.pieces import distinct_values

        for _, _, selection in self._spans(scenario):
            spellings = selection.names.spellings if column.endswith("zone") else {}
            for entry, part in selection.parts:
                if part.feeds == table or (part.feeds, table) == ("curves", "orders"):
                    for found in distinct_values(self, entry, part, column):
                        yield {spellings.get(value, value) for value in found}

    def fingerprint(self, day: date, scenario: str = BASE) -> str:
        """Give a hash that changes whenever the day's content or its warnings may.

        File names, row order and other days leave it as it is, unless a warning speaks of them.
        """
        selection = self.selection(day, scenario)
        (shares, replaced), names = selection.shares(day.isoformat()), selection.names
        sums: Counter[tuple[Any, ...]] = Counter()
        remarks: set[tuple[str, ...]] = {("warning", warning) for warning in replaced}
        for share in shares:
            part, slot = share.part, share.slot
            sums[part.table, share.dated, share.overlay, part.downloaded] += slot.digest + (slot.rows << 128)
            remarks.update(("fault", fault.cause) for fault in slot.faults)
            remarks.update((part.label, warning) for warning in slot.warnings)
            # Other days matter only through the names that they make known.
            for kind, named in slot.names.items():
                remarks.update((kind, name) for name in names.unknown.get(kind, frozenset()).intersection(named))
            remarks.update(
                (zone, names.spellings[zone]) for zone in names.spellings.keys() & slot.names.get("zone", ())
            )
        settings = self.settings
        shaping: list[Any] = [READER_VERSION, day, settings.timezone, settings.currency, settings.minutes_on(day)]
        if any(share.part.table == "price_limits" for share in shares):
            rules = settings.rules(day, scenario).dam
            shaping += [rules.price_floor, rules.price_cap]
        if self.excesses(shares):
            shaping.append("past a limit")
        content = sorted((group, total >> 128, total % 2**64) for group, total in sums.items())
        return hashlib.sha256(repr([shaping, content, sorted(remarks)]).encode()).hexdigest()

    def load(self, day: date, scenario: str = BASE) -> DayInputs:
        """Give a day's tables, or raise an `InputError` with all its faults and those that could hide its rows."""
        from market_io.inputs.day import load_day

        return load_day(self, day, scenario)

    def shares(self, day: date, scenario: str) -> tuple[list[Share], list[str]]:
        """List what each part gives to a day, and warn of those that a later revision replaces."""
        return self.selection(day, scenario).shares(day.isoformat())

    def excesses(self, shares: list[Share]) -> list[Fault]:
        """Hold a day against the limits, before any of its rows is loaded."""
        limits, faults = self.settings.input, []
        rows: Counter[str] = Counter()
        zones: set[str] = set()
        for _, part, slot, _, _ in shares:
            rows[part.table] += slot.rows
            zones.update(slot.names.get("zone", ()))
            if rows[part.table] > limits.max_orders_per_day:
                cause = f"the day has more rows of {part.feeds} than the limit of {limits.max_orders_per_day:,}"
                faults.append(Fault(cause, "If that is right, raise input.max_orders_per_day.", part.label))
            if len(zones) > limits.max_zones:
                cause = f"the day has more zones than the limit of {limits.max_zones:,}"
                faults.append(Fault(cause, "If that is right, raise input.max_zones.", part.label))
            if faults:
                break
        return faults

    def _spans(self, scenario: str) -> Iterator[tuple[str, str, Selection]]:
        """Go through a scenario's selections, each with its first and last day."""
        self.settings.require_scenario(scenario)
        spans = self.selections[scenario]
        ends = [*(first - timedelta(days=1) for first, _ in spans[1:]), date.max]
        for (first, selection), last in zip(spans, ends, strict=True):
            yield first.isoformat(), last.isoformat(), selection


def _grouped(warnings: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """Give a message once, however many daily files earn it."""
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for label, message in warnings:
        labels[message][label] = None
    lines = []
    for message, found in labels.items():
        more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
        lines.append(f"{', '.join(list(found)[:5])}{more}: {message}")
    return tuple(lines)
