"""Rows out of the cache, which keeps them as compressed Arrow streams."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from market_io.inputs.cache import CachedFiles, DamagedCacheError
from market_io.inputs.folder import file_sha256
from market_io.inputs.index import Entry, Part, Slot
from market_io.inputs.ingest import ingest
from schemas.errors import Fault, InputError

_READING = pa.ipc.IpcReadOptions(use_threads=False)


def read_slot(files: CachedFiles, entry: Entry, slot: Slot) -> list[pa.Table]:
    """Give a slot's rows. If the cache has lost them, the file is read again."""
    if not slot.pieces:
        return []
    try:
        pieces = files.cache.read_pieces(entry.key, slot.pieces)
    except DamagedCacheError:
        pieces = _read_again(files, entry, slot)
    return [pa.ipc.open_stream(piece, options=_READING).read_all() for piece in pieces]


def find_units(files: CachedFiles, entry: Entry, part: Part, sought: set[str]) -> set[str]:
    """Give those of the units that a part names. An order with no unit is its own."""
    missing = set(sought)
    for slot in part.slots():
        for rows in read_slot(files, entry, slot):
            if columns := [rows[name] for name in ("unit", "order_id") if name in rows.column_names]:
                names = pa.array(list(missing), pa.large_string())
                missing -= set(names.filter(pc.is_in(names, pc.unique(pc.coalesce(*columns)))).to_pylist())
            if not missing:
                return set(sought)
    return sought - missing


def distinct_values(files: CachedFiles, entry: Entry, part: Part, column: str) -> Iterator[set[Any]]:
    """Go through the distinct values of a part's column, a piece at a time."""
    for slot in part.slots():
        for rows in read_slot(files, entry, slot):
            if column in rows.column_names:
                yield set(pc.unique(rows[column]).drop_null().to_pylist())


def _read_again(files: CachedFiles, entry: Entry, slot: Slot) -> list[bytes]:
    with suppress(OSError, DamagedCacheError):
        if file_sha256(files.folder / entry.path) == entry.sha256:
            with files.cache.writing_rows(entry.key) as append:
                fresh = ingest(
                    files.folder, Entry(entry.path, entry.sha256, entry.key, entry.unread), files.settings, append
                )
            files.cache.add(fresh)
            return files.cache.read_pieces(entry.key, slot.pieces)
    raise InputError([Fault("it changed after this run began", "Run again.", entry.path)])
