"""Bring the cache up to date with a market folder. Only new and changed files are read."""

import hashlib
import json
import shutil
import stat
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from market_io.inputs.cache import CACHE_FOLDER, Cache
from market_io.inputs.folder import file_sha256, list_files, scenario_of
from market_io.inputs.index import READER_VERSION, Entry, Part
from market_io.inputs.market import MarketInput
from market_io.inputs.names import find_names
from schemas.errors import Fault
from schemas.settings import BASE, Settings

_ATTEMPTS = 3
_THREADS = 2  # more would only wait for the interpreter's lock
_SMALL_BYTES = 8_000_000
_IMPORTING = threading.Lock()
_SECOND_NS = 10**9


class _ChangedError(Exception):
    """The file changed while it was being read."""


def scan_inputs(
    folder: Path, settings: Settings, *, keep: bool = True, progress: Callable[[int, int], None] | None = None
) -> MarketInput:
    """Index a market's files. A bad file raises nothing here: its faults come from `faults` and `load`.

    With `keep=False` nothing is written to the folder; use the result as a context manager, to remove its cache.
    `progress` is told how many files are done, and of how many.
    """
    folder = folder.absolute()
    cache = Cache(folder / CACHE_FOLDER if keep else Path(tempfile.mkdtemp(prefix="rynok-")))
    try:
        return _scan(folder, settings, cache, keep, progress)
    except BaseException:
        if not keep:
            shutil.rmtree(cache.folder, ignore_errors=True)
        raise


def _scan(
    folder: Path, settings: Settings, cache: Cache, keep: bool, progress: Callable[[int, int], None] | None
) -> MarketInput:
    notes = cache.read_notes()
    files = _Files(folder, settings, cache, notes.get("hashes", {}))
    paths, entries, warnings = list_files(folder), [], []
    wanted = [path for path in paths if scenario_of(path) in settings.scenario_names]
    warnings += [[path, "not read, because it is in no scenario's folder"] for path in sorted({*paths} - {*wanted})]
    with closing(files.entries(wanted)) as found:
        for entry in found:
            entries.append(entry)
            if progress:
                progress(len(entries), len(wanted))
    spans = {entry.path: _track_span(entry, notes.get("spans", {}).get(entry.path)) for entry in entries}
    warnings += [warning for entry in entries for warning in entry.warnings] + _drop_copies(entries)
    market = MarketInput(folder, settings, cache, entries, _grouped(warnings), temporary=not keep)
    searches = {name: dict(notes.get("units", {}).get(name, {})) for name in settings.scenario_names}
    for scenario, search in searches.items():
        same_files = scenario != BASE and not any(scenario_of(entry.path) == scenario for entry in entries)
        market.names[scenario] = market.names[BASE] if same_files else find_names(market, scenario, search)
    if (fresh := {"hashes": files.hashes, "units": searches, "spans": spans}) != notes and (paths or notes):
        cache.write_notes(fresh)
    cache.drop_all_but({entry.key for entry in entries})
    return market


class _Files:
    """Finds each file's entry, hashing and reading no more than it must."""

    def __init__(self, folder: Path, settings: Settings, cache: Cache, known: dict[str, list[Any]]) -> None:
        self.folder, self.settings, self.cache, self.known = folder, settings, cache, known
        self.hashes: dict[str, list[Any]] = {}
        shaping = settings.model_dump(
            include={"timezone", "currency", "period_minutes", "input", "columns", "zone_names"}
        )
        self.recipe = f"{READER_VERSION} {shaping!r}"

    def entries(self, paths: list[str]) -> Generator[Entry, None, None]:
        """Read small files two at a time. Large ones are read here, one by one, to bound memory and let Ctrl-C in."""
        pool = ThreadPoolExecutor(_THREADS)
        try:
            started = {path: pool.submit(self.entry, path) for path in paths if _is_small(self.folder / path)}
            for path in paths:
                yield started[path].result() if path in started else self.entry(path)
        finally:
            pool.shutdown(cancel_futures=True)

    def entry(self, path: str) -> Entry:
        if (shown := path.encode(errors="replace").decode()) != path:
            return self._refused(shown, "its name is not valid text", "Rename it.")
        cause, remedy = "it kept changing while it was read", "Run again once it is complete."
        for _ in range(_ATTEMPTS):
            try:
                return self._read(path)
            except _ChangedError:
                continue
            except OSError as error:
                cause, remedy = f"it cannot be read: {error.strerror or error}", "Mend that, or move it away."
                break
        return self._refused(path, cause, remedy)

    def _read(self, path: str) -> Entry:
        status, limit = (self.folder / path).stat(), self.settings.input.max_file_mb
        if not stat.S_ISREG(status.st_mode):
            raise OSError("it is neither a plain file nor a folder that can be listed")
        if status.st_size > limit * 10**6:
            cause = f"its {status.st_size / 10**6:,.0f} MB are past the limit of {limit:,} MB"
            return self._refused(path, cause, "Split it, or raise input.max_file_mb in market.toml.")
        sha256 = self._sha256(path)
        key = hashlib.sha256(json.dumps([sha256, path, self.recipe]).encode()).hexdigest()[:32]
        if entry := self.cache.find(key):
            return entry
        with _IMPORTING:
            from market_io.inputs.ingest import ingest

        with self.cache.writing_rows(key) as append:
            entry = ingest(self.folder, Entry(path, sha256, key), self.settings, append)
            if self._sha256(path) != sha256:
                raise _ChangedError
        self.cache.add(entry)
        return entry

    def _sha256(self, path: str) -> str:
        stamp = _stamp(self.folder / path)
        noted = self.hashes.get(path) or self.known.get(path)
        if noted and noted[:-1] == stamp:
            self.hashes[path] = noted
            return str(noted[-1])
        began = time.time_ns()
        sha256 = file_sha256(self.folder / path)
        if _stamp(self.folder / path) != stamp:
            raise _ChangedError
        # An edit within the clock's tick would leave the stamp as it is, so only an older stamp vouches for a hash.
        changed = max(stamp[:2])
        if began - changed > (2 * _SECOND_NS if changed % (_SECOND_NS // 100) == 0 else _SECOND_NS // 20):
            self.hashes[path] = [*stamp, sha256]
        return sha256

    def _refused(self, path: str, cause: str, remedy: str) -> Entry:
        with _IMPORTING:
            from market_io.inputs.ingest import refused

        return refused(path, Fault(cause, remedy, path))


def _is_small(path: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_size < _SMALL_BYTES
    return False


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino]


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


def _drop_copies(entries: list[Entry]) -> list[list[str]]:
    """Drop the parts whose bytes and meaning another has. Names matter too: they give the table, and OMIE's day."""
    first: dict[tuple[Any, ...], Part] = {}
    warnings = []
    for entry in sorted(entries, key=lambda entry: (len(entry.path), entry.path)):
        for part in [part for part in entry.parts if part.content and (part.days or part.standing)]:
            identity = (scenario_of(entry.path), part.content, part.table, part.revision, *part.days)
            if (original := first.setdefault(identity, part)) is not part:
                entry.parts = [other for other in entry.parts if other is not part]
                warnings.append([part.label, f"identical to {original.label}, so it is read only once"])
    return warnings


def _grouped(warnings: list[list[str]]) -> tuple[str, ...]:
    """Give a message once, however many daily files earn it."""
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for label, message in warnings:
        labels[message][label] = None
    lines = []
    for message, found in labels.items():
        more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
        lines.append(f"{', '.join(list(found)[:5])}{more}: {message}")
    return tuple(lines)
