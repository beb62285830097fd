"""`rynok sql`: a user's query, which can change neither the store nor any other file."""

import csv
import shutil
import sys
from pathlib import Path
from tempfile import SpooledTemporaryFile

import duckdb

from market_io.store import read_store
from pipelines.cli import output
from schemas.errors import SettingsError

MOST_ROWS_ON_TERMINAL = 1000
CHUNK_ROWS = 50_000
SPOOL_BYTES = 64 << 20


def print_query(folder: Path, query: str) -> None:
    """Print a query's rows once the store is closed, so that a slow reader of them holds no lock."""
    with SpooledTemporaryFile(SPOOL_BYTES, "w+", encoding="utf-8", newline="") as spool:
        with read_store(folder) as store:
            try:
                result = _result(store, query)
                columns = result.columns
                if output.on_terminal():
                    rows = _as_text(result, keep_numbers=True).fetchmany(MOST_ROWS_ON_TERMINAL + 1)
                else:
                    writer, text = csv.writer(spool, lineterminator="\n"), _as_text(result, keep_numbers=False)
                    writer.writerow(columns)
                    while rows := text.fetchmany(CHUNK_ROWS):
                        writer.writerows(rows)
            except (duckdb.OperationalError, duckdb.InterruptException):
                raise
            except duckdb.PermissionException:
                raise SettingsError("`rynok sql` reads only the store, and no other file.") from None
            except duckdb.Error as error:
                raise SettingsError(str(error)) from None
        if not output.on_terminal():
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout)
            return
    output.print_table(columns, rows[:MOST_ROWS_ON_TERMINAL], decimals=None)
    if len(rows) > MOST_ROWS_ON_TERMINAL:
        output.note(f"Only the first {MOST_ROWS_ON_TERMINAL:,} rows are shown. Redirect to a file to get them all.")


def _result(store: duckdb.DuckDBPyConnection, query: str) -> duckdb.DuckDBPyRelation:
    store.execute("SET enable_external_access = false")
    allowed = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
    statements = store.extract_statements(query)
    # PIVOT becomes several statements, of which the last is the query.
    if not statements or statements[-1].type not in allowed:
        raise SettingsError("`rynok sql` is read-only: give it a query, such as SELECT * FROM daily_summary.")
    return store.sql(query)


def _as_text(result: duckdb.DuckDBPyRelation, *, keep_numbers: bool) -> duckdb.DuckDBPyRelation:
    """Let DuckDB spell the values, as any other client of the store would."""
    kept = ("double", "float", "integer", "bigint", "hugeint") if keep_numbers else ()
    return result.project(
        ", ".join(f"#{place}" + ("" if kind.id in kept else "::VARCHAR") for place, kind in enumerate(result.types, 1))
    )
