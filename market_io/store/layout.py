"""Opening the store for writing: creating it, or bringing it up to this release's format, tables and views."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from market_io.store.connection import STORE_FILE, connect
from market_io.store.database import Connection, open_file, replacing
from market_io.store.definitions import is_laid_out, lay_out
from market_io.store.meta import FORMAT, stored_format
from market_io.store.migrations import migrate


@contextmanager
def write_store(folder: Path) -> Iterator[Connection]:
    """Open the store for writing, and create it if need be. The caller holds `writer_lock`."""
    path = folder / STORE_FILE
    if not path.exists():
        with replacing(path) as draft, open_file(draft) as connection:
            lay_out(connection)
    while True:
        with connect(folder, read_only=False) as connection:
            if (found := stored_format(connection) or FORMAT) < FORMAT:
                migrate(connection, path, found)
                continue
            if not is_laid_out(connection):
                lay_out(connection)
            yield connection
            return


def rebuild_views(folder: Path) -> None:
    """Write a store's views and comments afresh, which undoes any edit of them. The caller holds `writer_lock`."""
    with write_store(folder) as connection:
        lay_out(connection)
