"""Bring the cache up to date with a market folder. Only new and changed files are read."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from market_io.inputs.cache import CACHE_FOLDER, Cache, CachedFiles
from market_io.inputs.entries import EntryFinder
from market_io.inputs.folder import is_settings, list_files, scenario_of
from market_io.inputs.index import Entry, Part
from market_io.inputs.market import MarketInput
from market_io.inputs.names import find_names
from market_io.inputs.roles import Roles, ask_models
from market_io.inputs.selection import Notice, ReadingTerms, Selection
from market_io.inputs.zones import settle_zones
from market_io.readers.idle_settings import describe_idle
from schemas.conditions import dotted
from schemas.discovery import schemas_digest
from schemas.settings import BASE, RULE_SECTIONS, Settings

Progress = Callable[[int, int], None]
_LONG_AGO, _FAR_AHEAD = date(1900, 1, 1), date(9000, 1, 1)  # the calendar's very ends overflow time zones


def scan_inputs(
    folder: Path, settings: Settings, *, keep: bool = True, progress: Progress | None = None
) -> MarketInput:
    """Index a market's files. A bad file raises nothing here: its faults come from `faults` and `load`.

    With `keep=False` nothing is written to the folder; use the result as a context manager, to remove its cache.
    `progress` is told how many files are done, and of how many.
    """
    folder = folder.absolute()
    cache = Cache(folder / CACHE_FOLDER if keep else Path(tempfile.mkdtemp(prefix="rynok-")))
    try:
        return _Scan(CachedFiles(folder, settings, cache)).run(progress, temporary=not keep)
    except BaseException:
        if not keep:
            shutil.rmtree(cache.folder, ignore_errors=True)
        raise


class _Scan:
    """One pass over a folder. `noted` is what the last one learnt, and `notes` what this one does."""

    def __init__(self, files: CachedFiles) -> None:
        self.files, self.noted = files, files.cache.read_notes()
        self.finder = EntryFinder(files.folder, files.settings, files.cache, self.noted.get("hashes", {}))
        roles = self.noted["roles"] if self.noted.get("models") == schemas_digest() else ask_models()
        self.roles = {table: Roles.from_json(facts) for table, facts in roles.items()}
        self.notes: dict[str, Any] = {"models": schemas_digest(), "roles": roles, "hashes": self.finder.hashes}
        self.notes |= {"units": {}, "spans": {}}
        self.entries: list[Entry] = []
        self.selections: dict[str, Selection] = {}

    def run(self, progress: Progress | None, temporary: bool) -> MarketInput:
        folder, settings, cache = self.files.folder, self.files.settings, self.files.cache
        paths = [path for path in list_files(folder) if not is_settings(path)]
        wanted = [path for path in paths if scenario_of(path) in settings.scenario_folders]
        strays = sorted({*paths} - {*wanted})
        notices = [Notice(path, "not read, because it is in no scenario's folder") for path in strays]
        # Files are first read without the columns that only some markets use, so that those cannot fail the others.
        unread = sorted(f"{table}.{column}" for table, roles in self.roles.items() for column in roles.column_read_when)
        with closing(self.finder.entries(wanted, unread)) as found:
            for entry in found:
                self.entries.append(self._tracked(entry))
                if progress:
                    progress(len(self.entries), len(wanted))
        selections = {scenario: list(self._selections(scenario)) for scenario in settings.scenario_names}
        if self.notes != self.noted and (paths or self.noted):
            cache.write_notes(self.notes)
        used = [*self.entries, *(entry for selection in self.selections.values() for entry in selection.entries)]
        cache.drop_all_but({entry.key for entry in used})
        notices += [Notice("", message) for message in _idle_settings(settings, used)]
        return MarketInput(folder, settings, cache, self.entries, selections, notices, temporary)

    def _selections(self, scenario: str) -> Iterator[tuple[date, Selection]]:
        settings = self.files.settings
        entries = [entry for entry in self.entries if scenario_of(entry.path) in (BASE, settings.folder_of(scenario))]
        owners = sorted({str(scenario_of(entry.path)) for entry in entries})
        tables = {part.feeds for entry in entries for part in entry.parts if part.days or part.standing or part.lost}
        conditions = [when for roles in self.roles.values() for terms in roles.conditions() for when in terms]
        deciding = sorted({name for when in conditions for name in when.settings})
        rules = [
            *(getattr(settings, name) for name in RULE_SECTIONS),
            settings.scenarios.get(settings.folder_of(scenario)),
        ]
        firsts = sorted({date.min, *_days_named(rules)})
        for first in firsts:
            values = dotted(settings.rules(min(max(first, _LONG_AGO), _FAR_AHEAD), scenario))
            terms = ReadingTerms(self.roles, {name: values.get(name) for name in deciding}, frozenset(tables))
            if (name := repr([owners, terms.settings])) not in self.selections:
                self.selections[name] = self._select(name, terms, entries)
            yield first, self.selections[name]

    def _select(self, name: str, terms: ReadingTerms, entries: list[Entry]) -> Selection:
        unread = terms.unread_columns()

        def reread(entry: Entry) -> Entry:
            gains = {column.partition(".")[0] for column in entry.unread if column not in unread}
            is_bare = entry.warnings and not entry.parts  # such as a template, whose header has those columns
            if not gains or not (is_bare or gains.intersection(part.feeds for part in entry.parts)):
                return entry
            return self._tracked(self.finder.entry(entry.path, unread))

        selection = Selection(terms, settle_zones(list(map(reread, entries)), terms, self.files.settings.zone_names))
        search = self.notes["units"][name] = dict(self.noted.get("units", {}).get(name, {}))
        selection.names = find_names(selection.parts, self.roles, search, self._find_units)
        return selection

    def _find_units(self, entry: Entry, part: Part, sought: set[str]) -> set[str]:
        from market_io.inputs.pieces import find_units

        return find_units(self.files, entry, part, sought)

    def _tracked(self, entry: Entry) -> Entry:
        self.notes["spans"][entry.path] = _track_span(entry, self.noted.get("spans", {}).get(entry.path))
        return entry


def _days_named(settings: Any) -> Iterator[date]:
    """Find every day on which dated settings may change: each that nested tables name, and the day after."""
    if isinstance(settings, dict | list):
        for inner in [*settings, *settings.values()] if isinstance(settings, dict) else settings:
            yield from _days_named(inner)
    elif isinstance(settings, date | str):
        with suppress(ValueError, OverflowError):
            yield (day := date.fromisoformat(str(settings)))
            yield day + timedelta(days=1)


def _idle_settings(settings: Settings, entries: list[Entry]) -> list[str]:
    """Warn of the settings that acted on no file. A file that cannot be read might have used any."""
    used: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        if any(part.lost for part in entry.parts):
            return []
        for label, keys in (entry.used or {entry.path: []}).items():
            used[label].update(keys)
    return describe_idle(settings, used)


def _track_span(entry: Entry, known: list[str] | None) -> list[str]:
    """Give the first and last day that a file held while it was whole. Once it is damaged, those days fail too."""
    damaged = [part for part in entry.parts if part.lost]
    if not damaged:
        days = [day for part in entry.parts for when in (*part.days, *part.standing) for day in when.split("/")]
        return [min(days), max(days)] if days else []
    for part in damaged:
        bounds = {span: [*span.split("/"), *(known or ())] for span in part.lost}
        part.lost = {f"{min(days)}/{max(days)}": part.lost[span] for span, days in bounds.items()}
    return known or []
