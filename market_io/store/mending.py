"""Mending a store whose writer died in the middle of a checkpoint.

New checksums make the file readable again, but would hide any other damage in those blocks. So they go into a copy,
which is written afresh with new views, comments and statistics. That takes the store's place only if every digest
holds, and the file as the crash left it is kept.
"""

import logging
import shutil
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import duckdb

from market_io.heartbeat import heartbeat
from market_io.store.blocks import torn_blocks
from market_io.store.copying import copy_store
from market_io.store.database import DISK_FULL, beside, log_of, open_file, scratch, take_place
from market_io.store.definitions import lay_out
from market_io.store.integrity import store_faults
from market_io.store.meta import FORMAT, stored_format
from market_io.store.sharing import CAN_SHARE, copy_bytes, is_current, try_lock
from schemas.errors import StoreError

MOST_FAULTS_SHOWN = 3

_log = logging.getLogger("rynok")


def mend(path: Path) -> bool:
    """Replace a torn store by a whole one, or raise and leave it as it is. False means that it is in use."""
    try:
        with path.open("r+b", buffering=0) as torn:
            if not try_lock(torn, alone=True) or not is_current(torn, path):
                return False
            if checksums := torn_blocks(torn):
                with heartbeat("mending the store after a crash"):
                    _mend(path, torn, checksums)
    except (OSError, duckdb.Error) as error:
        if isinstance(error, duckdb.Error) and not DISK_FULL.search(str(error)):
            raise _refusal(path, f"DuckDB says: {error}") from None
        raise StoreError(
            f"A crash cut short a write to {path}, which cannot be mended now: {getattr(error, 'strerror', error)}. "
            "Nothing is lost. Try again with free space for two copies of it, as a user who may write to its folder."
        ) from None
    return True


def _mend(path: Path, torn: BinaryIO, checksums: dict[int, bytes]) -> None:
    # Named by the moment of the crash, so that a mend that is killed and starts again finds the log that it moved.
    kept = beside(path, f"torn-{datetime.fromtimestamp(path.stat().st_mtime, UTC):%Y%m%d-%H%M%S}")
    log = log_of(path) if log_of(path).exists() else log_of(kept)
    with scratch(path, "stamped") as stamped, scratch(path, "draft") as draft:
        with stamped.open("wb") as file:
            copy_bytes(torn, file)
            for start, checksum in checksums.items():
                file.seek(start)
                file.write(checksum)
        if log.exists():
            shutil.copyfile(log, log_of(stamped))
        if faults := _rebuild(stamped, draft):
            raise _refusal(path, "; ".join(faults) + ".")
        _keep(path, torn, kept)
        if log.exists():
            log.replace(log_of(kept))
        if not CAN_SHARE:
            torn.close()  # Windows replaces no file that is open
        take_place(draft, path)
    _log.warning(
        "A crash cut short a write to %s. It is mended: its views are rebuilt, and every stored row matches its "
        "digest. Tables of your own have none. %s is the file as the crash left it; delete it when you are satisfied.",
        path,
        kept.name,
    )


def _rebuild(stamped: Path, draft: Path) -> list[str]:
    """Write the store afresh, and list what is wrong with it."""
    with open_file(stamped) as source:
        found = stored_format(source)
        if found is None or not 1 <= found <= FORMAT:
            return ["its format is not one that this release knows"]
        source.execute("PRAGMA disable_checkpoint_on_shutdown")
        lay_out(source)
        source.execute(f"UPDATE rynok_store.meta SET format = {found}")  # any migration is still to come
        copy_store(source, draft, {})
    with open_file(draft, read_only=True) as target:
        return list(islice(store_faults(target), MOST_FAULTS_SHOWN))


def _keep(path: Path, torn: BinaryIO, kept: Path) -> None:
    kept.unlink(missing_ok=True)
    try:
        kept.hardlink_to(path.resolve())
    except OSError:  # the file system has no links
        with kept.open("wb") as file:
            copy_bytes(torn, file)


def _refusal(path: Path, cause: str) -> StoreError:
    return StoreError(
        f"{path} is damaged beyond what a crash explains, and is left as it is. "
        f"Restore it from a backup, or move it away and run again. {cause[0].upper()}{cause[1:]}"
    )
