"""The disposable cache of files already read.

Each entry is a file of Arrow pieces and a JSON index, named by a hash of all that shaped them. Both are renamed into
place, so processes need no lock, and a checksum on each piece catches what a crash or a bad disk leaves behind.
"""

import json
import os
import time
import uuid
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from market_io.inputs.index import Entry
from schemas.errors import StoreError
from schemas.settings import Settings

CACHE_FOLDER = Path(".rynok", "cache")
GRACE_SECONDS = 600  # an entry used this lately may still serve a run that began before its file changed
_NOTES = "notes.json"

Append = Callable[[bytes], list[int]]


class DamagedCacheError(Exception):
    """An entry's rows are gone, or are not what was written."""


@dataclass(frozen=True)
class Cache:
    """A folder of entries."""

    folder: Path

    def find(self, key: str) -> Entry | None:
        """Give an entry, if it is there and whole."""
        with suppress(OSError, ValueError):
            checksum, _, text = (self.folder / f"{key}.json").read_text(encoding="ascii").partition("\n")
            if int(checksum) == zlib.crc32(text.encode()) and (self.folder / f"{key}.arrows").exists():
                return Entry.from_json(text)
        return None

    def add(self, entry: Entry) -> None:
        """Record an entry whose rows are written."""
        text = entry.to_json()
        with self._writing(f"{entry.key}.json") as append:
            append(f"{zlib.crc32(text.encode())}\n{text}".encode())

    @contextmanager
    def writing_rows(self, key: str) -> Iterator[Append]:
        """Give a function that appends a piece and says where it went. An error leaves nothing behind."""
        with self._writing(f"{key}.arrows") as append:
            yield append

    def read_pieces(self, key: str, pieces: list[list[int]]) -> list[bytes]:
        """Read pieces back, and mark the entry as in use."""
        path, found = self.folder / f"{key}.arrows", []
        try:
            with path.open("rb", buffering=0) as file:
                for offset, length, checksum in pieces:
                    file.seek(offset)
                    found.append(file.read(length))
                    if zlib.crc32(found[-1]) != checksum:
                        raise DamagedCacheError(key)
        except OSError:
            raise DamagedCacheError(key) from None
        with suppress(OSError):
            os.utime(path)
        return found

    def read_notes(self) -> dict[str, Any]:
        """Give what the last scan noted, or nothing."""
        with suppress(OSError, ValueError):
            if isinstance(notes := json.loads((self.folder / _NOTES).read_bytes()), dict):
                return notes
        return {}

    def write_notes(self, notes: dict[str, Any]) -> None:
        """Keep notes for the next scan. They only save time, so a failure is no error."""
        with suppress(StoreError), self._writing(_NOTES) as append:
            append(json.dumps(notes, separators=(",", ":")).encode())

    def drop_all_but(self, keys: Collection[str]) -> None:
        """Remove the entries of files that have gone or changed, and what killed processes left."""
        spare = [path for path in self.folder.glob("*.*") if path.stem not in keys and path.name != _NOTES]
        for path in spare:
            with suppress(OSError):
                rows = path.with_suffix(".arrows")
                if time.time() - (rows if rows.exists() else path).stat().st_mtime > GRACE_SECONDS:
                    path.unlink()

    @contextmanager
    def _writing(self, name: str) -> Iterator[Append]:
        draft = self.folder / f"{uuid.uuid4().hex}.draft"

        def append(piece: bytes) -> list[int]:
            with self._explained(), draft.open("ab") as file:
                offset = file.tell()
                file.write(piece)
            return [offset, len(piece), zlib.crc32(piece)]

        try:
            with self._explained():
                self.folder.mkdir(parents=True, exist_ok=True)
                draft.touch()
            yield append
            with self._explained():
                draft.replace(self.folder / name)
        finally:
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"Cannot write to {self.folder}: {error.strerror}. Free some disk space or allow writing there, "
                "then run again. Nothing stored was lost."
            ) from None


@dataclass(frozen=True)
class CachedFiles:
    """A cache, with all that it takes to read a file again if its rows are lost."""

    folder: Path
    settings: Settings
    cache: Cache
