"""Bringing a store of an earlier format to this one.

A new table or column needs no migration: `definitions.lay_out` adds it. A change to how rows are kept does. It raises
`meta.FORMAT`, and adds a step to `MIGRATIONS`, which fills a draft from the old store. The draft takes the store's
place only when it is whole, so a crash or a full disk leaves the old store as it was.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from market_io.store import plain_orders
from market_io.store.copying import copy_store
from market_io.store.database import DISK_FULL, Connection, open_file, replacing, transaction
from market_io.store.definitions import lay_out
from market_io.store.meta import FORMAT
from market_io.store.rows import ROW_GROUP_ROWS, DayRows, load_rows, store_rows
from schemas.errors import StoreError

Progress = Callable[[int, int], None]  # hears what is done, of how much

_log = logging.getLogger("rynok")


@dataclass(frozen=True)
class Migration:
    """One step from a format to the next."""

    tables: tuple[str, ...]  # those whose rows it writes anew; the draft has the rows of all others
    fill: Callable[[Connection, Connection, Progress], None]  # from the old store, and the draft


def migrate(connection: Connection, path: Path, old_format: int) -> None:
    """Replace a store by one of the next format. `connection` holds it for writing, and is of no use afterwards."""
    migration, label = MIGRATIONS[old_format], f"Upgrading the store to format {old_format + 1}"
    size = path.stat().st_size
    _log.info("%s, once. Earlier releases of Rynok will no longer open it.", label)

    def progress(done: int, total: int) -> None:
        _log.info("%s: %d of %d.", label, done, total, extra={"progress": (label, done, total)})

    try:
        with replacing(path, connection) as draft:
            copy_store(connection, draft, {table: f"FROM rynok_store.{table} LIMIT 0" for table in migration.tables})
            with open_file(draft) as target:
                lay_out(target)
                migration.fill(connection, target, progress)
                if old_format + 1 < FORMAT:
                    target.execute(f"UPDATE rynok_store.meta SET format = {old_format + 1}, layout = ''")
    except StoreError as error:
        if not DISK_FULL.search(str(error.__cause__)):
            raise
        raise StoreError(
            f"The disk is full. Upgrading {path} needs up to {size / 1e6:,.0f} MB beside it. "
            "The store is unchanged, and can be read. Free some space and run again."
        ) from error
    _log.info("The store went from %.1f to %.1f MB.", size / 1e6, path.stat().st_size / 1e6)


def _share_plain_orders(old: Connection, new: Connection, progress: Progress) -> None:
    """Format 1 kept every row of the four tables whole."""
    groups, done = _stored_together(old), 0
    progress(done, len(groups))
    for batch in _batches(old, groups):
        with transaction(new):
            store_rows(new, batch)
        for table, (version_id, rows) in (own for day in batch for own in day.items()):
            if not load_rows(new, table, version_id).equals(rows):
                raise StoreError(f"A fault in Rynok: the upgrade would change rows of {table}. The store is unchanged.")
        progress(done := done + len(batch), len(groups))


def _stored_together(connection: Connection) -> list[dict[str, int]]:
    """Give the versions of the four tables that each run stored for each day, by table."""
    groups: dict[tuple[object, ...], dict[str, int]] = defaultdict(dict)
    for day, moment, version_id, tables in connection.execute(
        "SELECT day, epoch_us(computed_at), id, tables FROM rynok_store.versions ORDER BY id"
    ).fetchall():
        for table in plain_orders.SHOWN.keys() & tables:
            is_taken = table in groups[day, moment]  # only if the records were edited
            groups[(version_id,) if is_taken else (day, moment)][table] = version_id
    return list(groups.values())


def _batches(connection: Connection, groups: list[dict[str, int]]) -> Iterator[list[DayRows]]:
    batch: list[DayRows] = []
    count = 0
    for number, group in enumerate(groups, 1):
        batch.append({table: (own, load_rows(connection, table, own)) for table, own in group.items()})
        count += max(len(rows) for _, rows in batch[-1].values())
        if count >= 4 * ROW_GROUP_ROWS or len(batch) >= 64 or number == len(groups):
            yield batch
            batch, count = [], 0


MIGRATIONS = {
    1: Migration((*plain_orders.SHOWN, plain_orders.TABLE), _share_plain_orders)
}  # by the format that each starts from
