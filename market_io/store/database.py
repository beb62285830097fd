"""DuckDB files, whatever they hold: opening one, quoting for it, and replacing it whole."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, get_args

import duckdb

from schemas.errors import StoreError

STORAGE_VERSION = "v1.2.0"  # of DuckDB's file; the oldest clients that can open the store
DAMAGED = re.compile("not a valid DuckDB|[Cc]orrupt|checksum|Could not read (enough|all) bytes")
DISK_FULL = re.compile("No space left|File too large|quota exceeded|not enough space")

Connection = duckdb.DuckDBPyConnection
Purpose = Literal["draft", "link", "stamped"]  # of a file that stands beside the store for a while


def open_file(path: Path | None, *, read_only: bool = False, **settings: str) -> Connection:
    """Open a DuckDB file, or with None a database in memory. It will never download an extension."""
    config = {"autoinstall_known_extensions": "false", "storage_compatibility_version": STORAGE_VERSION, **settings}
    connection = duckdb.connect(path.absolute() if path else ":memory:", read_only=read_only, config={**config})
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(text: str) -> str:
    """Quote text for the places where SQL takes no parameter, or where one would make DuckDB import pandas."""
    return "'" + text.replace("'", "''") + "'"


def quoted(name: str) -> str:
    """Quote a name for SQL. Some columns, such as `group`, are words of SQL, and a user's table may be named anyhow."""
    return '"' + name.replace('"', '""') + '"'


def database_name(connection: Connection) -> str:
    """Give the name by which SQL knows the connection's database."""
    return connection.execute("SELECT current_database()").fetchall()[0][0]


def beside(path: Path, ending: str) -> Path:
    """Give the path of a file that belongs to a database, next to the real file if `path` is a link."""
    path = path.resolve()
    return path.with_name(f"{path.name}.{ending}")


def log_of(path: Path) -> Path:
    """Give the path of a database's write-ahead log."""
    return beside(path, "wal")


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Do all of something or none of it."""
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # the first error is the one to report
            connection.rollback()
        raise
    connection.commit()


@contextmanager
def scratch(path: Path, purpose: Purpose) -> Iterator[Path]:
    """Give a free name for a database beside this one. What it names afterwards is deleted."""
    spare = _free_scratch(path, purpose)
    try:
        yield spare
    finally:
        _free_scratch(path, purpose)


def clear_scratch(path: Path) -> None:
    """Delete what a crash has left under such names. The caller has the database for writing."""
    for purpose in get_args(Purpose):
        _free_scratch(path, purpose)


@contextmanager
def replacing(path: Path, holder: Connection | None = None) -> Iterator[Path]:
    """Give a draft that takes the database's place once it is whole, so that nobody ever opens half of one.

    `holder` has the database for writing, and so keeps other writers out until it is replaced.
    """
    with explained(path), scratch(path, "draft") as draft:
        if holder:
            holder.execute("CHECKPOINT")  # a log, even one left by a crash, must not be replayed on the draft
        yield draft
        with open_file(draft) as connection:
            connection.execute("CHECKPOINT")  # closing hides a failure to write, and this does not
        if not path.exists():
            log_of(path).unlink(missing_ok=True)  # it belongs to a store that was deleted
        if holder and sys.platform == "win32":
            holder.close()  # Windows replaces no file that is open
        take_place(draft, path)


def take_place(draft: Path, path: Path) -> None:
    """Rename a file over another, with that one's owner and rights, in a way that outlasts a power cut."""
    path = path.resolve()
    if path.exists():
        shutil.copymode(path, draft)
        for owner in (path.stat().st_uid, -1) if sys.platform != "win32" else ():
            with suppress(PermissionError):  # only root gives a file away, but any member may keep its group
                os.chown(draft, owner, path.stat().st_gid)
    draft.replace(path)
    with suppress(OSError):  # Windows opens no folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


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


def _free_scratch(path: Path, purpose: Purpose) -> Path:
    spare = path.resolve().with_name(f".{purpose}.{path.resolve().name}")
    for leftover in (spare, log_of(spare)):
        leftover.unlink(missing_ok=True)
    return spare


def _explain(path: Path, cause: str) -> str:
    if DISK_FULL.search(cause):
        return f"The disk is full, so {path} cannot grow. Every published day is kept. Free some space and run again."
    if DAMAGED.search(cause):
        return f"{path} is damaged. Restore it from a backup, or move it away and run again. DuckDB says: {cause}"
    if re.search("newer version of DuckDB|version number", cause):
        return f"{path} was written by a newer DuckDB. Upgrade Rynok. DuckDB says: {cause}"
    return f"{path} cannot be used: {cause}"
