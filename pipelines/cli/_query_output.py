"""How `rynok sql` prints its rows."""

import csv
import json
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

from market_io.store.connection import Connection
from pipelines.cli import output
from pipelines.query import answered

MOST_ROWS_ON_TERMINAL = 1000
CHUNK_ROWS = 50_000
SPOOL_BYTES = 64 << 20

_SPELLINGS: dict[str, Callable[[Any], str]] = {
    "boolean": lambda flag: str(flag).lower(),
    **dict.fromkeys(("list", "array", "struct", "map"), lambda cell: json.dumps(cell, default=str, ensure_ascii=False)),
}


def print_query(folder: Path, query: str) -> None:
    """Print a query's rows once the store is closed, so that a slow reader of them holds no lock."""
    with SpooledTemporaryFile(SPOOL_BYTES, "w+", encoding="utf-8", newline="") as spool:
        with answered(folder, query) as store:
            columns = [column[0] for column in store.description]
            if output.on_terminal():
                rows = _fetch(store, MOST_ROWS_ON_TERMINAL + 1)
            else:
                writer = csv.writer(spool, lineterminator="\n")
                writer.writerow(columns)
                while rows := _fetch(store, CHUNK_ROWS):
                    writer.writerows(rows)
        if not output.on_terminal():
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout)
            return
    output.print_table(columns, rows[:MOST_ROWS_ON_TERMINAL], decimals=None)
    if len(rows) > MOST_ROWS_ON_TERMINAL:
        output.note(f"Only the first {MOST_ROWS_ON_TERMINAL:,} rows are shown. Redirect to a file to get them all.")


def _fetch(store: Connection, count: int) -> Sequence[Sequence[Any]]:
    spellings = [_SPELLINGS.get(column[1].id) for column in store.description]
    rows = store.fetchmany(count)
    if not any(spellings):
        return rows
    return [
        [spell(cell) if spell and cell is not None else cell for spell, cell in zip(spellings, row, strict=True)]
        for row in rows
    ]
