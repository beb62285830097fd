"""One writer at a time. DuckDB's own lock is free between batches; this one is held for a whole run."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from market_io.store.connection import STATE_FOLDER, describe_process
from schemas.errors import StoreError

HEARTBEAT_SECONDS = 0.5
SILENCE_SECONDS = 4 * HEARTBEAT_SECONDS

_log = logging.getLogger("rynok")


@contextmanager
def writer_lock(folder: Path, wait_seconds: float) -> Iterator[None]:
    """Wait for another writer as long as it shows signs of life, and `wait_seconds` beyond. A crash frees the lock."""
    lock, card = _lock_and_card(folder)
    _acquire(lock, card, wait_seconds)
    done = threading.Event()
    heart = threading.Thread(target=_beat, args=(card, done), daemon=True)
    try:
        with suppress(OSError):  # a full disk must not stop `prune`
            card.write_text(str(os.getpid()))
        heart.start()
        yield
    finally:
        done.set()
        with suppress(OSError):
            card.unlink()
        lock.release()


def _lock_and_card(folder: Path) -> tuple[FileLock, Path]:
    state = folder / STATE_FOLDER
    state.mkdir(exist_ok=True)
    return FileLock(state / "writer.lock", thread_local=False), state / "writer.pid"


def _acquire(lock: FileLock, card: Path, wait_seconds: float) -> None:
    last_beat, heard_at, told = None, time.monotonic(), False
    while True:
        with suppress(Timeout):
            lock.acquire(timeout=0.2)
            return
        beat, pid = None, None
        with suppress(OSError, ValueError):
            beat, pid = card.stat().st_mtime_ns, int(card.read_text())
        if beat != last_beat:
            last_beat, heard_at = beat, time.monotonic()
        if wait_seconds == 0 or time.monotonic() - heard_at > max(wait_seconds, SILENCE_SECONDS):
            raise StoreError(
                f"The market is locked by {_holder(pid)}; gave up after {wait_seconds:g} s. "
                "Let that run finish, or stop it, and try again."
            )
        if not told:
            _log.info("Waiting for %s, which is writing to this market.", _holder(pid))
            told = True


def _holder(pid: int | None) -> str:
    return "another process" if pid is None else describe_process(pid)


def _beat(card: Path, done: threading.Event) -> None:
    while not done.wait(HEARTBEAT_SECONDS):
        with suppress(OSError):
            os.utime(card)
