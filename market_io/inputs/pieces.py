"""Rows into the cache and out again, as compressed Arrow streams."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from market_io.inputs.cache import DamagedCacheError
from market_io.inputs.folder import file_sha256
from market_io.inputs.index import Entry, Part, Slot
from market_io.inputs.market import MarketInput
from schemas.errors import Fault, InputError

_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(rows: pa.Table) -> bytes:
    """Turn rows into a piece."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema, options=_WRITING) as writer:
        writer.write_table(rows)
    return bytes(sink.getvalue())


def read_slot(market: MarketInput, entry: Entry, slot: Slot) -> list[pa.Table]:
    """Give a slot's rows. If the cache has lost them, the file is read again."""
    if not slot.pieces:
        return []
    try:
        pieces = market.cache.read_pieces(entry.key, slot.pieces)
    except DamagedCacheError:
        pieces = _read_again(market, entry, slot)
    return [pa.ipc.open_stream(piece, options=_READING).read_all() for piece in pieces]


def find_units(market: MarketInput, entry: Entry, part: Part, sought: set[str]) -> set[str]:
    """Give those of the units that a part names. An order with no unit is its own."""
    missing = set(sought)
    for slot in part.slots():
        for rows in read_slot(market, entry, slot):
            if columns := [rows[name] for name in ("unit", "order_id") if name in rows.column_names]:
                names = pa.array(list(missing), pa.large_string())
                missing -= set(names.filter(pc.is_in(names, pc.unique(pc.coalesce(*columns)))).to_pylist())
            if not missing:
                return set(sought)
    return sought - missing


def _read_again(market: MarketInput, entry: Entry, slot: Slot) -> list[bytes]:
    from market_io.inputs.ingest import ingest

    with suppress(OSError, DamagedCacheError):
        if file_sha256(market.folder / entry.path) == entry.sha256:
            with market.cache.writing_rows(entry.key) as append:
                fresh = ingest(market.folder, Entry(entry.path, entry.sha256, entry.key), market.settings, append)
            market.cache.add(fresh)
            return market.cache.read_pieces(entry.key, slot.pieces)
    raise InputError([Fault("it changed after this run began", "Run again.", entry.path)])
