"""Mending a store whose writer died in the middle of a checkpoint.

DuckDB keeps its metadata in blocks of 64 slots. A checkpoint fills the free slots of a block that is in use, and writes
the whole block again in place. A kill or a power cut can end that write halfway, and DuckDB then refuses the file. Yet
the slots in use are the same in the old block and the new, so nothing is wrong but the block's checksum.

A new checksum would hide other damage too. So only such blocks get one, and only after a writer ended badly.
"""

import logging
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from schemas.errors import StoreError

# DuckDB's file: a header, two more of which the newer counts, and then blocks. Each begins with its checksum.
_HEADER_BYTES = 4096
_BLOCK_BYTES = 262_144
_SLOT_BYTES = 4088  # the place of the next slot, and then data
_NO_SLOT = 2**64 - 1

_log = logging.getLogger("rynok")


def log_of(path: Path) -> Path:
    """Give the path of a database's write-ahead log."""
    return _beside(path, "wal")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Keep a mark beside the store, which stays unless the writing ends well. Close the store inside this."""
    mark = _beside(path, "writing")
    with suppress(OSError), mark.open("wb") as file:  # a full disk is for the write itself to report
        os.fsync(file.fileno())
    yield
    if not log_of(path).exists():  # closing hides a checkpoint that failed, but leaves the log
        mark.unlink(missing_ok=True)


def recover(path: Path) -> bool:
    """Mend what a writer that ended badly has left. False means that a writer has the store now."""
    if not _beside(path, "writing").exists() or _is_open_here(path):
        return True
    try:
        file = path.open("rb")
    except OSError:  # DuckDB will say why; on Windows, it is a writer
        return False
    with file:
        if not _keep_writers_out(file):
            return False
        if torn := {start: right for start in _rewritten_blocks(file) if (right := _right_checksum(file, start))}:
            _stamp(path, torn)
    return True


def _beside(path: Path, ending: str) -> Path:
    path = path.resolve()
    return path.with_name(f"{path.name}.{ending}")


def _is_open_here(path: Path) -> bool:
    """Then it was mended before; and closing the file here would take the lock from that connection."""
    import psutil

    return str(path.resolve()) in (one.path for one in psutil.Process().open_files())


def _keep_writers_out(file: BinaryIO) -> bool:
    """Take the lock that DuckDB's readers take. On Windows an open file is enough."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _rewritten_blocks(file: BinaryIO) -> list[int]:
    """Give the start of each block of metadata that has a free slot, or none if the file is damaged otherwise."""
    try:
        headers = (_HEADER_BYTES, 2 * _HEADER_BYTES)
        if any(_right_checksum(file, start, _HEADER_BYTES) for start in headers):
            return []
        _, _, first_slot, block_count = max(struct.unpack("<4Q", _read(file, start + 8, 32)) for start in headers)
        # Three counted lists: the free blocks, the shared ones, and those of metadata with a bit for each free slot.
        data, end = b"".join(islice(_chain(file, first_slot), block_count)), 0
        for item_bytes in (8, 12, 16):
            start = end + 8
            end = start + item_bytes * struct.unpack_from("<Q", data, end)[0]
        blocks = [_block_start(block) for block, free in struct.iter_unpack("<2Q", data[start:end]) if free]
    except (EOFError, OverflowError, struct.error):
        return []
    return blocks if max(blocks, default=0) + _BLOCK_BYTES <= os.fstat(file.fileno()).st_size else []


def _chain(file: BinaryIO, slot: int) -> Iterator[bytes]:
    while slot != _NO_SLOT:
        place, block = divmod(slot, 2**56)
        data = _read(file, _block_start(block) + 8 + place * _SLOT_BYTES, _SLOT_BYTES)
        yield data[8:]
        slot = int.from_bytes(data[:8], "little")


def _block_start(block: int) -> int:
    return 3 * _HEADER_BYTES + block * _BLOCK_BYTES


def _read(file: BinaryIO, start: int, size: int) -> bytes:
    if start + size > file.seek(0, os.SEEK_END):
        raise EOFError
    file.seek(start)
    return file.read(size)


def _right_checksum(file: BinaryIO, start: int, size: int = _BLOCK_BYTES) -> bytes | None:
    """Give a block's checksum if it has a wrong one."""
    import numpy as np

    words = np.frombuffer(_read(file, start, size), "<u8")
    right = 5381 ^ int(np.bitwise_xor.reduce(words[1:] * np.uint64(0xBF58476D1CE4E5B9)))
    return None if right == words[0] else right.to_bytes(8, "little")


def _stamp(path: Path, checksums: dict[int, bytes]) -> None:
    try:
        with path.open("r+b", buffering=0) as file:
            for start, checksum in checksums.items():
                file.seek(start)
                file.write(checksum)
            os.fsync(file.fileno())
    except OSError as error:
        raise StoreError(
            f"A crash cut short a write to {path}, which cannot be mended: {error.strerror}. "
            "Nothing is lost. Try again with free space on the disk, as a user who may write to the file."
        ) from None
    _log.warning("A crash cut short a write to %s. It is mended, and `rynok verify` can confirm its results.", path)
