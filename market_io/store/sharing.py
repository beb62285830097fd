"""Writing to a store that a reader holds. DuckDB allows either one writer or any number of readers.

The reader is left the file that it opened, and an exact copy takes that file's name. The two are alike at the moment
of the rename, so a crash before or after it loses nothing, and a write-ahead log fits either.

DuckDB's locks are POSIX record locks. They do not part two connections of one process, and a process loses its lock
on a file when it closes any handle of that file. Windows has neither these nor the rename, and there a run waits.
"""

import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from market_io.heartbeat import heartbeat
from market_io.store.database import Connection, log_of, open_file, scratch, take_place

CAN_SHARE = sys.platform != "win32"
if CAN_SHARE:
    import fcntl

_COPY_BYTES = 1 << 24
_log = logging.getLogger("rynok")


def handles_here(path: Path) -> dict[int, bool]:
    """Give this process's open handles of a file, and whether each can write."""
    handles = {}
    with suppress(OSError):
        wanted = path.stat()
        for handle in map(int, os.listdir("/dev/fd") if CAN_SHARE else ()):  # noqa: PTH208 - numbers, not paths
            with suppress(OSError):
                if os.path.samestat(os.fstat(handle), wanted):
                    handles[handle] = fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
    return handles


def try_lock(file: BinaryIO | int, *, alone: bool = False) -> bool:
    """Take the lock that DuckDB's readers take, or with `alone` its writer's. On Windows an open file is enough."""
    try:
        if CAN_SHARE:
            fcntl.lockf(file, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def restore_locks(path: Path) -> None:
    """After closing a handle, give the other readers of this process their lock back."""
    for handle, can_write in handles_here(path).items():
        if not can_write:
            with suppress(OSError):
                try_lock(handle)


def is_current(file: BinaryIO, path: Path) -> bool:
    """Say whether an open file still has this name."""
    return os.path.samestat(os.fstat(file.fileno()), path.stat())


def copy_bytes(source: BinaryIO, target: BinaryIO) -> None:
    """Copy an open file, to the disk itself. Opening it again by name would cost its lock."""
    source.seek(0)
    with heartbeat("copying the store"):
        with suppress(AttributeError, OSError):  # where this works, some file systems share the blocks
            while os.copy_file_range(source.fileno(), target.fileno(), 1 << 30):
                pass
        shutil.copyfileobj(source, target, _COPY_BYTES)
        target.flush()
        os.fsync(target.fileno())


def leave_to_readers(path: Path, held: ExitStack) -> bool:
    """Put a copy in the file's place. False means that a writer has it. `held` keeps all others off both files."""
    old = held.enter_context(path.open("rb", buffering=0))
    if not try_lock(old) or not is_current(old, path):
        return False
    _log.info("%s is open for reading. That connection keeps the results as they were, and a copy goes on.", path)
    with scratch(path, "draft") as draft:
        new = held.enter_context(draft.open("w+b"))
        os.fchmod(new.fileno(), 0o600)
        copy_bytes(old, new)
        try_lock(new, alone=True)
        take_place(draft, path)
    return True


@contextmanager
def under_another_name(path: Path) -> Iterator[Connection]:
    """Write to a file whose name DuckDB keeps for a reader of this process, which has an earlier file of that name.

    Nobody would find the log of a second name. So the work counts from the checkpoint at its end.
    """
    with scratch(path, "link") as link:
        link.hardlink_to(path.resolve())
        if log_of(path).exists():
            log_of(link).hardlink_to(log_of(path))
        with open_file(link) as connection:
            connection.execute("CHECKPOINT")  # it notes in the log that the log is spent
            log_of(path).unlink(missing_ok=True)
            with connection.cursor() as own:
                yield own
            connection.execute("CHECKPOINT")
