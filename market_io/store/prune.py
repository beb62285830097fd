"""Dropping superseded revisions. DuckDB reuses freed blocks but seldom shrinks a file, so the store is copied."""

import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from market_io.store.connection import STORAGE_VERSION, STORE_FILE, Connection, connect, literal
from market_io.store.layout import RECORDS, replacing
from market_io.store.tables import quoted


@dataclass(frozen=True)
class Pruning:
    """What `prune` drops, and the store's size before and after."""

    revisions: int
    versions: int
    bytes_before: int
    bytes_after: int
    attempts: int = 0  # notes of days that were missing, or that failed in a dropped scenario


def prune_store(
    folder: Path,
    *,
    before: date | None = None,
    drop_scenario: str | None = None,
    forget_missing: bool = False,
    dry_run: bool = False,
) -> Pruning:
    """Keep published revisions, and all those of days from `before` on. The caller holds `writer_lock`."""
    path = folder / STORE_FILE
    before, dropped = before or date.max, drop_scenario or ""
    with connect(folder, read_only=dry_run) as connection:
        attempts = _forget(connection, before if forget_missing else date.min, dropped, dry_run)
        if not dry_run:
            connection.execute("CHECKPOINT")  # a log, even one left by a crash, must not be replayed on the copy
        size = path.stat().st_size
        revisions, versions = _choose(connection, before, dropped)
        if dry_run or not (revisions or versions):
            return Pruning(revisions, versions, size, size, attempts)
        with replacing(path) as draft:
            _copy(connection, draft)
            shutil.copymode(path, draft)
            connection.close()  # Windows replaces no file that is open
    return Pruning(revisions, versions, size, path.stat().st_size, attempts)


def _forget(connection: Connection, missing_before: date, dropped: str, dry_run: bool) -> int:
    chosen = f"scenario = {literal(dropped)} OR (fingerprint = '' AND day < '{missing_before}')"
    verb = "SELECT count(*)" if dry_run else "DELETE"
    return connection.execute(f"{verb} FROM rynok_store.failures WHERE {chosen}").fetchall()[0][0]


def _choose(connection: Connection, before: date, dropped: str) -> tuple[int, int]:
    connection.execute(f"""
        CREATE TEMP TABLE kept_publications AS
            SELECT id, version_ids FROM rynok_store.publications
            WHERE (NOT superseded OR day >= '{before}') AND scenario <> {literal(dropped)};
        CREATE TEMP TABLE kept_versions AS SELECT DISTINCT unnest(version_ids) AS id FROM kept_publications""")
    revisions, versions = connection.execute("""
        SELECT (SELECT count(*) FROM rynok_store.publications ANTI JOIN kept_publications USING (id)),
               (SELECT count(*) FROM rynok_store.versions ANTI JOIN kept_versions USING (id))""").fetchall()[0]
    return revisions, versions


def _copy(connection: Connection, draft: Path) -> None:
    """Copy every table and view, a user's own too, but only the rows of ours that are kept."""
    (store,) = connection.execute("SELECT current_database()").fetchall()[0]
    # A bit for each id, since a join would not keep the rows in their order, on which digests rest.
    for name in ("publications", "versions"):
        connection.execute(f"""
            SET VARIABLE kept_{name} = (
                SELECT string_agg((range IN (SELECT id FROM kept_{name}))::INTEGER, '' ORDER BY range)::BIT
                FROM range((SELECT coalesce(max(id), 0) + 1 FROM rynok_store.{name})))""")
    tables = connection.execute(
        "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = current_database()"
    ).fetchall()
    connection.execute(f"ATTACH {literal(str(draft))} AS rynok_draft (STORAGE_VERSION '{STORAGE_VERSION}')")
    connection.execute(f"COPY FROM DATABASE {quoted(store)} TO rynok_draft (SCHEMA)")
    for schema, table in tables:
        condition = "true"
        if schema == "rynok_store" and table in ("publications", "versions"):
            condition = f"get_bit(getvariable('kept_{table}'), id) = 1"
        elif schema == "rynok_store" and table not in RECORDS:
            condition = "try(get_bit(getvariable('kept_versions'), version_id)) = 1"
        name = f"{quoted(schema)}.{quoted(table)}"
        connection.execute(f"INSERT INTO rynok_draft.{name} FROM {quoted(store)}.{name} WHERE {condition}")
    connection.execute("CHECKPOINT rynok_draft; DETACH rynok_draft")
