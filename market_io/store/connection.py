"""Short connections to the store. They wait for a writer, and a reader never stops them."""

import logging
import math
import re
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from uuid import uuid4

import duckdb

from market_io.store import sharing
from market_io.store.database import DAMAGED, Connection, clear_scratch, explained, literal, open_file, quoted
from market_io.store.meta import FORMAT, has_todays_views, stored_format
from market_io.store.recovery import recover, writing
from schemas.errors import SettingsError, StoreError

STORE_FILE = "market.duckdb"
STATE_FOLDER = ".rynok"
POLL_SECONDS = 0.02
PATIENCE_SECONDS = 0.5  # a shorter wait is not worth a message, or a copy
COPY_BYTES_PER_SECOND = 500e6  # a reader is waited for about as long as a copy would take

_HELD = re.compile("Could not set lock|Conflicting lock|being used by another process")
_NAME_TAKEN = re.compile("different configuration|already attached")  # by a connection of this process
_HERE = "another connection of this process"
_OPENING = threading.Lock()  # closing a file here must not take the lock from a thread that is opening it
_log = logging.getLogger("rynok")


class _HeldError(Exception):
    """Another connection has the store. The message is `_HERE`, or DuckDB's words on who that is."""


@contextmanager
def read_store(folder: Path, *, private: bool = False) -> Iterator[Connection]:
    """Open a market's store for reading, in its time zone.

    Args:
        folder: The market's folder.
        private: Keep DuckDB's global settings apart from those of this process's other connections to the store.

    The connection shows the store as it was when opened, whatever a run publishes meanwhile. A store of an earlier
    release has today's views: those that it predates are empty, and such columns are NULL.
    """
    if not (folder / STORE_FILE).is_file():
        if not folder.is_dir():
            raise SettingsError(f"{folder} is not a market folder. `rynok init` makes one.")
        raise StoreError(f"{folder} has no results yet. `rynok run {folder}` computes them.")
    with connect(folder, read_only=True, private=private) as connection, ExitStack() as stack:
        latest = connection.execute("SELECT timezone FROM rynok_store.publications ORDER BY id DESC LIMIT 1").fetchone()
        if latest:
            connection.execute(f"SET TimeZone = {literal(latest[0])}")
        if not has_todays_views(connection):
            from market_io.store.older import todays_views  # it needs pandas, which takes a second

            stack.enter_context(todays_views(connection))
        yield connection


@contextmanager
def connect(folder: Path, *, read_only: bool, private: bool = False) -> Iterator[Connection]:
    """Open an existing store of a format that this release knows. `private` is as in `read_store`."""
    path = folder / STORE_FILE
    with explained(path):
        connection, closing = _wait_for(path, read_only, uuid4().hex if private else "shared")
        with closing:
            _require_known_format(connection, path)
            with nullcontext() if read_only else writing(path):
                yield connection
                closing.close()


def lock_wait_seconds(folder: Path) -> float:
    """Give the market's patience with other processes. Results stay readable while its settings are broken."""
    from schemas.operation_settings import StoreSettings
    from schemas.settings import load_settings

    with suppress(SettingsError):
        return load_settings(folder).store.lock_wait_seconds
    return StoreSettings.checked({}).lock_wait_seconds


def describe_process(pid: int) -> str:
    """Name a process as its user would know it."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        words = " ".join(Path(word).name if place < 2 else word for place, word in enumerate(process.cmdline()))
        # The command line of a run that Dagster launched says nothing to its user.
        launched = "multiprocessing.spawn" in words and (parent := process.parent()) and "dagster" in parent.cmdline()
        name = "a Dagster run" if launched else f"`{' '.join(words.split())[:100]}`"
        return f"{name} (PID {pid}, user {process.username()})"
    return f"another process (PID {pid})"


def _wait_for(path: Path, read_only: bool, label: str) -> tuple[Connection, ExitStack]:
    """Give a connection, and what closes it."""
    started, limit, told = time.monotonic(), math.inf, False
    copy_after, obstacle = PATIENCE_SECONDS + path.stat().st_size / COPY_BYTES_PER_SECOND, ""
    refusal = _HERE
    while True:
        waited = time.monotonic() - started
        may_copy = sharing.CAN_SHARE and not read_only and not obstacle and waited >= min(copy_after, limit)
        with _OPENING, ExitStack() as held:
            held.callback(sharing.restore_locks, path)
            try:
                return _open(path, read_only, label, may_copy, held), held.pop_all()
            except _HeldError as error:
                refusal = str(error)
            except OSError as error:
                if not may_copy:
                    raise
                obstacle = f" A run goes on beside a reader by copying the store, which failed: {error.strerror}."
        if waited >= limit:
            raise StoreError(
                f"{path} is locked by {_holder(refusal)}; gave up after {limit:g} s. Close the file there and try "
                f"again, or raise store.lock_wait_seconds. Nothing that was published is lost.{obstacle}"
            )
        limit = lock_wait_seconds(path.parent) if limit == math.inf else limit
        if waited > (PATIENCE_SECONDS if read_only else copy_after) and not told:
            _log.info("Waiting up to %g s for %s, which is held by %s.%s", limit, path, _holder(refusal), obstacle)
            told = True
        time.sleep(POLL_SECONDS)


def _open(path: Path, read_only: bool, label: str, may_copy: bool, held: ExitStack) -> Connection:
    """Try once. `held` takes all that must be closed."""
    handles = sharing.handles_here(path)
    if any(handles.values()):
        raise _HeldError(_HERE)
    recovered = recover(path)
    copied = may_copy and recovered and sharing.leave_to_readers(path, held)
    if handles and not read_only and not copied:
        raise _HeldError(_HERE)
    try:
        connection = _open_newest(path, read_only, label, held)
    except duckdb.Error as error:
        if _HELD.search(str(error)) or (not recovered and DAMAGED.search(str(error))):
            raise _HeldError(str(error)) from None
        raise
    if not recovered:
        raise _HeldError  # its writer has only just gone, perhaps by a crash
    return connection


def _open_newest(path: Path, read_only: bool, label: str, held: ExitStack) -> Connection:
    """DuckDB gives a process the file that it already has under this name, unless their settings differ."""
    agent = f"rynok {path.stat().st_ino} {label}"
    try:
        connection = held.enter_context(open_file(path, read_only=read_only, custom_user_agent=agent))
        if not read_only:
            clear_scratch(path)
        return connection
    except duckdb.Error as error:
        if not _NAME_TAKEN.search(str(error)):
            raise
    if not sharing.CAN_SHARE:
        raise _HeldError(_HERE)
    if not read_only:
        return held.enter_context(sharing.under_another_name(path))
    connection, name = held.enter_context(open_file(None)), quoted(path.stem)
    return connection.execute(f"ATTACH {literal(str(path.absolute()))} AS {name} (READ_ONLY); USE {name}")


def _holder(refusal: str) -> str:
    if pid := re.search(r"PID (\d+)", refusal):
        return describe_process(int(pid[1]))
    return _HERE if refusal == _HERE else "another process"


def _require_known_format(connection: Connection, path: Path) -> None:
    found = stored_format(connection)
    if found is None:
        raise StoreError(f"{path} is not a Rynok store. Move it away, and `rynok run` will start a new one.")
    if found > FORMAT:
        raise StoreError(
            f"{path} has store format {found}, from a newer Rynok; this one knows format {FORMAT}. Upgrade Rynok."
        )
