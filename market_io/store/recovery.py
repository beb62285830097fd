"""Finding out whether a writer that ended badly has torn the store. `mending` does the rest."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from market_io.store.blocks import torn_blocks
from market_io.store.database import beside, log_of
from market_io.store.sharing import try_lock


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Keep a mark beside the store, which stays unless the writing ends well. Close the store inside this."""
    mark = beside(path, "writing")
    with suppress(OSError), mark.open("wb") as file:  # a full disk is for the write itself to report
        os.fsync(file.fileno())
    yield
    if not log_of(path).exists():  # closing hides a checkpoint that failed, but leaves the log
        mark.unlink(missing_ok=True)


def recover(path: Path) -> bool:
    """Mend what a writer that ended badly has left, and take its mark away. False means that the store is in use.

    It closes the file, so no connection of this process may have it for writing.
    """
    mark = beside(path, "writing")
    if not mark.exists():
        return True
    try:
        file = path.open("rb")
    except OSError:  # DuckDB will say why; on Windows, it is a writer
        return False
    with file:
        if not try_lock(file):
            return False
        if not torn_blocks(file):
            with suppress(OSError):  # a user who may only read leaves it to the next
                mark.unlink()
            return True
    from market_io.store.mending import mend  # it needs pandas, which takes a second

    return mend(path) and recover(path)
