"""A market's input as its index shows it. Only `load` touches rows."""

from __future__ import annotations

import hashlib
import shutil
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from market_io.inputs.cache import Cache
from market_io.inputs.folder import scenario_of
from market_io.inputs.index import ALWAYS, DAY_TABLES, READER_VERSION, Entry, Part, Slot, covers
from market_io.inputs.names import Names
from schemas.errors import Fault
from schemas.settings import BASE, Settings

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


class Share(NamedTuple):
    """What one part gives to one day."""

    entry: Entry
    part: Part
    slot: Slot
    dated: bool
    overlay: bool  # it comes from the scenario's own folder


@dataclass
class MarketInput:
    """The files of a market, indexed by day."""

    folder: Path
    settings: Settings
    cache: Cache
    entries: list[Entry]
    warnings: tuple[str, ...]
    temporary: bool = False
    names: dict[str, Names] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._dated: dict[str, list[tuple[Entry, Part]]] = defaultdict(list)
        self._undated: list[tuple[Entry, Part]] = []
        for entry in self.entries:
            for part in entry.parts:
                for day in part.days:
                    self._dated[day].append((entry, part))
                if part.standing or part.lost:
                    self._undated.append((entry, part))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.temporary:
            shutil.rmtree(self.cache.folder, ignore_errors=True)

    def faults(self, scenario: str = BASE) -> tuple[Fault, ...]:
        """List the faults that belong to no particular day, such as an unreadable file or date."""
        parts = [part for _, part in self.parts(scenario)]
        slots = [slot for part in parts for slot in (*part.lost.values(), part.standing.get(ALWAYS)) if slot]
        return tuple(fault for slot in slots for fault in slot.faults)

    def days(self, scenario: str = BASE) -> list[date]:
        """List the days that have orders, curves or capacity bids, sound or not."""
        days = {day for _, part in self.parts(scenario) if part.feeds in DAY_TABLES for day in part.days}
        return [date.fromisoformat(day) for day in sorted(days)]

    def has_rows(self, table: str, day: date, scenario: str = BASE) -> bool:
        """Tell whether any file gives this table rows for the day."""
        return any(share.part.feeds == table and share.slot.rows for share in self.shares(day, scenario)[0])

    def fingerprint(self, day: date, scenario: str = BASE) -> str:
        """Give a hash that changes whenever the day's content may. File names, row order and other days leave it."""
        shares, names = self.shares(day, scenario)[0], self.names[scenario]
        sums: Counter[tuple[Any, ...]] = Counter()
        remarks: set[tuple[str, ...]] = set()
        for _, part, slot, dated, overlay in shares:
            sums[part.table, dated, overlay, part.downloaded] += slot.digest + (slot.rows << 128)
            remarks.update(("fault", fault.cause) for fault in slot.faults)
            # Other days matter only through the names that they make known.
            for kind, named in slot.names.items():
                remarks.update((kind, name) for name in names.unknown[kind].intersection(named))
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

    def parts(self, scenario: str) -> list[tuple[Entry, Part]]:
        """List the parts that a scenario sees."""
        self.settings.require_scenario(scenario)
        seen = [entry for entry in self.entries if scenario_of(entry.path) in (BASE, scenario)]
        return [(entry, part) for entry in seen for part in entry.parts]

    def shares(self, day: date, scenario: str) -> tuple[list[Share], list[str]]:
        """List what each part gives to a day, and warn of those that a later revision replaces."""
        self.settings.require_scenario(scenario)
        when = day.isoformat()
        slots = [(entry, part, part.days[when], True) for entry, part in self._dated.get(when, ())]
        for entry, part in self._undated:
            spans = (*part.standing.items(), *part.lost.items())
            slots += [(entry, part, slot, False) for span, slot in spans if covers(span, when)]
        shares = [
            Share(*one, overlay=owner != BASE)
            for one in slots
            if (owner := scenario_of(one[0].path)) in (BASE, scenario)
        ]
        return _latest(shares)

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


def _latest(shares: list[Share]) -> tuple[list[Share], list[str]]:
    ranked = sorted((one for one in shares if one.part.edition), key=lambda one: (one.overlay, one.part.revision))
    latest = {one.part.edition: one for one in ranked}
    kept, warnings = [], []
    for share in shares:
        best = latest.get(share.part.edition, share)
        if (share.overlay, share.part.revision) == (best.overlay, best.part.revision):
            kept.append(share)
        else:
            warnings.append(f"{share.part.label}: not used, because {best.part.label} replaces it")
    return kept, warnings
