"""Short connections to the store, which wait for DuckDB's lock and fail in words that a user can act on."""

import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import duckdb

from market_io.store.recovery import recover, writing
from schemas.errors import SettingsError, StoreError

STORE_FILE = "market.duckdb"
STATE_FOLDER = ".rynok"
FORMAT = 1
STORAGE_VERSION = "v1.0.0"  # of DuckDB's file; the oldest clients that can open the store
POLL_SECONDS = 0.02
PATIENCE_SECONDS = 0.5  # a shorter wait is not worth a message

Connection = duckdb.DuckDBPyConnection

_CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False, "storage_compatibility_version": STORAGE_VERSION}
_HELD = re.compile("Could not set lock|Conflicting lock|being used by another process|different configuration")
_DAMAGED = re.compile("not a valid DuckDB|[Cc]orrupt|checksum|Could not read (enough|all) bytes")
_OPENING = threading.Lock()  # `recover` must not close the file while another thread opens it
_log = logging.getLogger("rynok")


@contextmanager
def read_store(folder: Path) -> Iterator[Connection]:
    """Open a market's store for reading, in its time zone. Keep it short: no run can publish meanwhile."""
    if not (folder / STORE_FILE).is_file():
        if not folder.is_dir():
            raise SettingsError(f"{folder} is not a market folder. `rynok init` makes one.")
        raise StoreError(f"{folder} has no results yet. `rynok run {folder}` computes them.")
    with connect(folder, read_only=True) as connection:
        latest = connection.execute("SELECT timezone FROM rynok_store.publications ORDER BY id DESC LIMIT 1").fetchone()
        if latest:
            connection.execute(f"SET TimeZone = {literal(latest[0])}")
        yield connection


@contextmanager
def connect(folder: Path, *, read_only: bool) -> Iterator[Connection]:
    """Open an existing store of a format that this release knows."""
    path = folder / STORE_FILE
    with explained(path), _wait_for(path, read_only) as connection:
        connection.execute("SET enable_progress_bar = false")
        _require_known_format(connection, path)
        with nullcontext() if read_only else writing(path):
            yield connection
            connection.close()


def open_file(path: Path, *, read_only: bool = False) -> Connection:
    """Open a DuckDB file that will never download an extension."""
    return duckdb.connect(path.absolute(), read_only=read_only, config=_CONFIG)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn DuckDB's failures of disk and memory into a `StoreError`, and its interruption back into Ctrl-C."""
    try:
        yield
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise StoreError(_explain(path, str(error))) from error
    except (RuntimeError, duckdb.InterruptException) as error:
        if "interrupted" not in str(error).lower():
            raise
        raise (error.__cause__ or KeyboardInterrupt()) from None
    except duckdb.Error as error:
        if not str(error).startswith("Corrupt"):  # which has no class of its own
            raise
        raise StoreError(_explain(path, str(error))) from error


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
        launched = "multiprocessing.spawn" in words and any("dagster" in one.cmdline() for one in process.parents()[:1])
        name = "a Dagster run" if launched else f"`{' '.join(words.split())[:100]}`"
        return f"{name} (PID {pid}, user {process.username()})"
    return f"another process (PID {pid})"


def literal(text: str) -> str:
    """Quote text for the places where SQL takes no parameter, or where one would make DuckDB import pandas."""
    return "'" + text.replace("'", "''") + "'"


def _wait_for(path: Path, read_only: bool) -> Connection:
    started, limit, told = time.monotonic(), None, False
    while isinstance(answer := _try_to_open(path, read_only), str):
        limit = lock_wait_seconds(path.parent) if limit is None else limit
        waited = time.monotonic() - started
        if waited >= limit:
            raise StoreError(
                f"{path} is locked by {_holder(answer)}; gave up after {limit:g} s. Close the file there and try "
                "again, or raise store.lock_wait_seconds. Nothing that was published is lost."
            )
        if waited > PATIENCE_SECONDS and not told:
            _log.info("Waiting up to %g s for %s, which is held by %s.", limit, path, _holder(answer))
            told = True
        time.sleep(POLL_SECONDS)
    return answer


def _try_to_open(path: Path, read_only: bool) -> Connection | str:
    """Give a connection, or DuckDB's words on who holds the store."""
    with _OPENING:
        recovered = recover(path)
        try:
            connection = open_file(path, read_only=read_only)
        except duckdb.Error as error:
            if _HELD.search(str(error)) or (not recovered and _DAMAGED.search(str(error))):
                return str(error)
            raise
        if recovered:
            return connection
        connection.close()  # its writer has only just gone, perhaps by a crash
        return ""


def _holder(refusal: str) -> str:
    if pid := re.search(r"PID (\d+)", refusal):
        return describe_process(int(pid[1]))
    return "another connection of this process" if "different configuration" in refusal else "another process"


def _require_known_format(connection: Connection, path: Path) -> None:
    try:
        found = connection.execute("SELECT max(format) FROM rynok_store.meta").fetchall()[0][0]
    except (duckdb.CatalogException, duckdb.BinderException):
        found = None
    if found is None:
        raise StoreError(f"{path} is not a Rynok store. Move it away, and `rynok run` will start a new one.")
    if found > FORMAT:
        raise StoreError(
            f"{path} has store format {found}, from a newer Rynok; this one knows format {FORMAT}. Upgrade Rynok."
        )


def _explain(path: Path, cause: str) -> str:
    if re.search("No space left|File too large|quota exceeded|not enough space", cause):
        return f"The disk is full, so {path} cannot grow. Every published day is kept. Free some space and run again."
    if _DAMAGED.search(cause):
        return f"{path} is damaged. Restore it from a backup, or move it away and run again. DuckDB says: {cause}"
    if re.search("newer version of DuckDB|version number", cause):
        return f"{path} was written by a newer DuckDB. Upgrade Rynok. DuckDB says: {cause}"
    return f"{path} cannot be used: {cause}"
