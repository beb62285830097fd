"""DuckDB's private file format, as far as a crash needs it read.

DuckDB keeps its metadata in blocks of 64 slots. A checkpoint fills the free slots of a block that is in use, and writes
the whole block again in place. A kill or a power cut can end that write halfway, and DuckDB then refuses the file. Yet
the slots in use are the same in the old block and the new, so nothing is wrong but the block's checksum.
"""

import os
import struct
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

# DuckDB's file: a header, two more of which the newer counts, and then blocks. Each begins with its checksum.
_HEADER_BYTES = 4096
_FIRST_BLOCK = 3 * _HEADER_BYTES
_BLOCK_BYTES = 262_144  # unless the header gives another size
_NO_SLOT = 2**64 - 1


def torn_blocks(file: BinaryIO) -> dict[int, bytes]:
    """Give the right checksum, by its place in the file, of each block that a checkpoint may have left half written."""
    return {block.start: right for block in rewritten_blocks(file) if (right := _right_checksum(file, block))}


def rewritten_blocks(file: BinaryIO) -> list[range]:
    """Give the bytes of each block of metadata that has a free slot, or none if the file is damaged otherwise."""
    try:
        headers = [range(start, start + _HEADER_BYTES) for start in (_HEADER_BYTES, 2 * _HEADER_BYTES)]
        if any(_right_checksum(file, header) for header in headers):
            return []
        *_, first_slot, count, size = max(struct.unpack("<5Q", _read(file, header[8:48])) for header in headers)
        size = size or _BLOCK_BYTES
        # Three counted lists: the free blocks, the shared ones, and those of metadata with a bit for each free slot.
        data, end = b"".join(islice(_chain(file, first_slot, size), count)), 0
        for item_bytes in (8, 12, 16):
            start = end + 8
            end = start + item_bytes * struct.unpack_from("<Q", data, end)[0]
        blocks = [_block(number, size) for number, free in struct.iter_unpack("<2Q", data[start:end]) if free]
    except (EOFError, OverflowError, struct.error):
        return []
    return blocks if all(block.stop <= os.fstat(file.fileno()).st_size for block in blocks) else []


def _chain(file: BinaryIO, slot: int, block_bytes: int) -> Iterator[bytes]:
    """A slot holds the place of the next one, and then data."""
    slot_bytes = (block_bytes - 8) // 64 // 8 * 8
    while slot != _NO_SLOT:
        place, number = divmod(slot, 2**56)
        data = _read(file, _block(number, block_bytes)[8 + place * slot_bytes :][:slot_bytes])
        yield data[8:]
        slot = int.from_bytes(data[:8], "little")


def _block(number: int, size: int) -> range:
    return range(_FIRST_BLOCK + number * size, _FIRST_BLOCK + (number + 1) * size)


def _read(file: BinaryIO, span: range) -> bytes:
    if span.stop > file.seek(0, os.SEEK_END):
        raise EOFError
    file.seek(span.start)
    return file.read(len(span))


def _right_checksum(file: BinaryIO, block: range) -> bytes | None:
    """Give a block's checksum if it has a wrong one."""
    import numpy as np

    words = np.frombuffer(_read(file, block), "<u8")
    right = 5381 ^ int(np.bitwise_xor.reduce(words[1:] * np.uint64(0xBF58476D1CE4E5B9)))
    return None if right == words[0] else right.to_bytes(8, "little")
