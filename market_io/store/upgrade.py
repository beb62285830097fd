"""Migrating a store ahead of a run. It needs no pandas unless there is something to do."""

from pathlib import Path

from market_io.store.connection import STORE_FILE, connect, lock_wait_seconds
from market_io.store.lock import writer_lock
from market_io.store.meta import FORMAT, stored_format


def upgrade_store(folder: Path) -> None:
    """Bring a market's store to this release's format, if it has one of an earlier format. Any write does so too."""
    if not (folder / STORE_FILE).exists():
        return
    with connect(folder, read_only=True) as connection:
        if stored_format(connection) == FORMAT:
            return
    from market_io.store.layout import write_store

    with writer_lock(folder, lock_wait_seconds(folder)), write_store(folder):
        pass
