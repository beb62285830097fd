"""A market's input as its index shows it. Only `load` touches rows."""

from __future__ import annotations

import hashlib
import shutil
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any, Self

from market_io.inputs.cache import CachedFiles
from market_io.inputs.day_inputs import DayInputs
from market_io.inputs.gaps import Gaps
from market_io.inputs.index import ALL_DAYS, READER_VERSION, Entry, Share
from market_io.inputs.selection import Notice, Selection
from market_io.inputs.zones import NO_BORDERS, doubtful_zones
from schemas.errors import Fault, InputError
from schemas.settings import BASE


@dataclass(frozen=True)
class MarketInput(CachedFiles):
    """The files of a market, indexed by day."""

    entries: list[Entry]
    selections: dict[str, list[tuple[date, Selection]]]  # by scenario, each from its first day on
    notices: list[Notice]  # of what belongs to no scenario
    temporary: bool = False
    _fingerprints: dict[tuple[Selection, date, Any], str] = field(default_factory=dict)
    _gaps: dict[Selection, Gaps] = field(default_factory=dict)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.temporary:
            shutil.rmtree(self.cache.folder, ignore_errors=True)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about whole files, on any day of any scenario."""
        selections = dict.fromkeys(selection for spans in self.selections.values() for _, selection in spans)
        return _grouped([*self.notices, *(notice for selection in selections for notice in selection.notices)])

    def file_warnings(self, days: Iterable[date], scenario: str = BASE) -> tuple[str, ...]:
        """Give the warnings about whole files that concern some days. Those of one day are among its own."""
        own = (notice for day in days for notice in self.selection(day, scenario).notices_on(day.isoformat()))
        return _grouped([*self.notices, *own])

    def warnings_on(self, day: date, scenario: str = BASE) -> list[str]:
        """Give the warnings of a day that the index shows: of its files, its gaps and its zones."""
        selection = self.selection(day, scenario)
        shares, replaced = selection.shares(day.isoformat())
        of_zones = list(doubtful_zones(selection, shares))
        explained = {"capacities"} if NO_BORDERS in of_zones else set()
        gaps = self._gaps.setdefault(selection, Gaps(selection, self.settings)).warnings(day, explained)
        of_rows = [f"{share.part.label}: {message}" for share in shares for message in share.slot.warnings]
        return [*self.file_warnings([day], scenario), *replaced, *of_rows, *gaps, *of_zones]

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
                if part.feeds == table or selection.terms.of(part).becomes == table:
                    yield {part.zone} if part.zone and column == "zone" else set()
                    for found in distinct_values(self, entry, part, column):
                        yield {spellings.get(value, value) for value in found}

    def fingerprint(self, day: date, scenario: str = BASE) -> str:
        """Give a hash that changes whenever the day's content or its warnings may.

        File names, row order and other days leave it as it is, unless a warning speaks of them.
        """
        selection, limits = self.selection(day, scenario), None
        if selection.has_table("price_limits"):  # its rows are held against the settings
            rules = self.settings.rules(day, scenario).dam
            limits = rules.price_floor, rules.price_cap
        if (selection, day, limits) not in self._fingerprints:  # the many members of a sweep share one
            self._fingerprints[selection, day, limits] = self._hash_day(day, scenario, limits)
        return self._fingerprints[selection, day, limits]

    def _hash_day(self, day: date, scenario: str, limits: Any) -> str:
        shares, names = self.shares(day, scenario)[0], self.selection(day, scenario).names
        sums: Counter[tuple[Any, ...]] = Counter()
        remarks: set[tuple[str, ...]] = {("warning", warning) for warning in self.warnings_on(day, scenario)}
        for share in shares:
            part, slot = share.part, share.slot
            # Where one file may replace another, it matters which has what.
            apart = (part.label, part.file_day_count) if part.overlap == "latest" else ("", 0)
            reading = (part.downloaded, part.overlap, part.has_points, share.when == ALL_DAYS, *apart)
            sums[part.table, share.dated, share.overlay, *reading] += slot.digest + (slot.rows << 128)
            remarks.update(("fault", str(fault)) for fault in slot.faults)
            # Other days matter only through the names that they make known.
            for kind, named in slot.names.items():
                remarks.update((kind, name) for name in names.unknown.get(kind, frozenset()).intersection(named))
            remarks.update(
                (zone, names.spellings[zone]) for zone in names.spellings.keys() & slot.names.get("zone", ())
            )
        settings = self.settings
        shaping: list[Any] = [READER_VERSION, day, settings.timezone, settings.currency, settings.minutes_on(day)]
        if any(share.part.table == "price_limits" for share in shares):
            shaping.append(limits)
        if self.excesses(shares):
            shaping.append("past a limit")
        content = sorted((group, total >> 128, total % 2**64) for group, total in sums.items())
        return hashlib.sha256(repr([shaping, content, sorted(remarks)]).encode()).hexdigest()

    def provenance(self, day: date, scenario: str = BASE) -> str:
        """Give a hash of all that a warning may cite beyond the day's content: its files, and the known names."""
        selection = self.selection(day, scenario)
        shares = selection.shares(day.isoformat())[0]
        files = sorted(
            {
                (share.part.label, share.slot.row_digest, *share.part.headers.values(), *share.part.columns)
                for share in shares
            }
        )
        return hashlib.sha256(repr([files, sorted(selection.names.known.get("zone", ()))]).encode()).hexdigest()

    def load(self, day: date, scenario: str = BASE) -> DayInputs:
        """Give a day's tables, or raise an `InputError` with all its faults and those that could hide its rows."""
        from market_io.inputs.changes import with_changes
        from market_io.inputs.day import load_day

        if excesses := self.excesses(self.shares(day, scenario)[0]):
            raise InputError(excesses)
        rules = self.settings.rules(day, scenario)
        inputs = load_day(self, self.selection(day, scenario), day, rules, self.warnings_on(day, scenario))
        return with_changes(inputs, rules, partial(self.values, scenario=scenario))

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


def _grouped(notices: Iterable[Notice]) -> tuple[str, ...]:
    """Give a message once, however many daily files earn it."""
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for label, message, _ in notices:
        labels[message][label] = None
    lines = []
    for message, found in labels.items():
        more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
        lines.append(f"{', '.join(list(found)[:5])}{more}: {message}" if any(found) else message)
    return tuple(lines)
