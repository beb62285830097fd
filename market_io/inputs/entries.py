"""Find each file's entry in the cache, hashing and reading no more than is needed."""

import hashlib
import json
import stat
import threading
import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from market_io.heartbeat import heartbeat
from market_io.inputs.cache import Cache
from market_io.inputs.folder import file_sha256
from market_io.inputs.index import READER_VERSION, Entry
from schemas.discovery import schemas_digest
from schemas.errors import Fault
from schemas.settings import Settings

_ATTEMPTS = 3
_THREADS = 2  # more would only wait for the interpreter's lock
_SMALL_BYTES = 8_000_000
_SLOW_BYTES = 500_000  # a smaller file is read before anyone wonders, even if it is packed
_IMPORTING = threading.Lock()
_SECOND_NS = 10**9


class _ChangedError(Exception):
    """The file changed while it was being read."""


class EntryFinder:
    """Finds entries. `known` holds the files' hashes as the last scan noted them, and `hashes` as this one does."""

    def __init__(self, folder: Path, settings: Settings, cache: Cache, known: dict[str, list[Any]]) -> None:
        self.folder, self.settings, self.cache, self.known = folder, settings, cache, known
        self.hashes: dict[str, list[Any]] = {}
        shaping = settings.model_dump(
            include={"timezone", "currency", "period_minutes", "input", "columns", "zone_names"}
        )
        self.reading = f"{READER_VERSION} {schemas_digest()} {shaping!r}"

    def entries(self, paths: list[str], unread: list[str]) -> Generator[Entry, None, None]:
        """Read small files two at a time. Large ones are read here, one by one, to bound memory and let Ctrl-C in."""
        pool = ThreadPoolExecutor(_THREADS)
        try:
            started = {path: pool.submit(self.entry, path, unread) for path in paths if _is_small(self.folder / path)}
            for path in paths:
                yield started[path].result() if path in started else self.entry(path, unread)
        finally:
            pool.shutdown(cancel_futures=True)

    def entry(self, path: str, unread: list[str]) -> Entry:
        """Give a file's entry, read with these columns treated as unknown."""
        if (shown := path.encode(errors="replace").decode()) != path:
            return self._refused(shown, "its name is not valid text", "Rename it.")
        cause, remedy = "it kept changing while it was read", "Run again once it is complete."
        for _ in range(_ATTEMPTS):
            try:
                return self._read(path, unread)
            except _ChangedError:
                continue
            except OSError as error:
                cause, remedy = f"it cannot be read: {error.strerror or error}", "Mend that, or move it away."
                break
        return self._refused(path, cause, remedy)

    def _read(self, path: str, unread: list[str]) -> Entry:
        status, limit = (self.folder / path).stat(), self.settings.input.max_file_mb
        if not stat.S_ISREG(status.st_mode):
            raise OSError("it is neither a plain file nor a folder that can be listed")
        if status.st_size > limit * 10**6:
            cause = f"its {status.st_size / 10**6:,.0f} MB are past the limit of {limit:,} MB"
            return self._refused(path, cause, "Split it, or raise input.max_file_mb in market.toml.")
        sha256 = self._sha256(path)
        key = hashlib.sha256(json.dumps([sha256, path, self.reading, unread]).encode()).hexdigest()[:32]
        if entry := self.cache.find(key):
            return entry
        with _IMPORTING:
            from market_io.inputs.ingest import ingest

        is_long = status.st_size >= _SLOW_BYTES
        with self.cache.writing_rows(key) as append, heartbeat(f"reading {path}") if is_long else nullcontext():
            entry = ingest(self.folder, Entry(path, sha256, key, unread), self.settings, append)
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

        return refused(path, Fault(cause, remedy, path), self.settings)


def _is_small(path: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_size < _SMALL_BYTES
    return False


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino]
