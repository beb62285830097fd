"""Dropping superseded revisions. DuckDB reuses freed blocks but seldom shrinks a file, so the store is copied."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from market_io.store import plain_orders
from market_io.store.connection import STORE_FILE, connect
from market_io.store.copying import copy_store
from market_io.store.database import Connection, database_name, literal, quoted, replacing
from market_io.store.definitions import columns_of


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
    drop_scenario: str | Sequence[str] | None = None,
    forget_missing: bool = False,
    dry_run: bool = False,
) -> Pruning:
    """Keep published revisions, and all those of days from `before` on. The caller holds `writer_lock`."""
    path = folder / STORE_FILE
    names = [drop_scenario] if isinstance(drop_scenario, str) else drop_scenario or [""]
    before, dropped = before or date.max, f"scenario IN ({', '.join(map(literal, names))})"
    with connect(folder, read_only=dry_run) as connection:
        attempts = _forget(connection, before if forget_missing else date.min, dropped, dry_run)
        size = path.stat().st_size
        revisions, versions = _choose(connection, before, dropped)
        if dry_run or not (revisions or versions):
            return Pruning(revisions, versions, size, size, attempts)
        with replacing(path, connection) as draft:
            copy_store(connection, draft, _kept_rows(connection))
    return Pruning(revisions, versions, size, path.stat().st_size, attempts)


def _forget(connection: Connection, missing_before: date, dropped: str, dry_run: bool) -> int:
    chosen = f"{dropped} OR (fingerprint = '' AND day < '{missing_before}')"
    verb = "SELECT count(*)" if dry_run else "DELETE"
    return connection.execute(f"{verb} FROM rynok_store.failures WHERE {chosen}").fetchall()[0][0]


def _choose(connection: Connection, before: date, dropped: str) -> tuple[int, int]:
    connection.execute(f"""
        CREATE TEMP TABLE kept_publications AS
            SELECT id, version_ids FROM rynok_store.publications
            WHERE (NOT superseded OR day >= '{before}') AND NOT {dropped};
        CREATE TEMP TABLE kept_versions AS SELECT DISTINCT unnest(version_ids) AS id FROM kept_publications""")
    revisions, versions = connection.execute("""
        SELECT (SELECT count(*) FROM rynok_store.publications ANTI JOIN kept_publications USING (id)),
               (SELECT count(*) FROM rynok_store.versions ANTI JOIN kept_versions USING (id))""").fetchall()[0]
    return revisions, versions


def _kept_rows(connection: Connection) -> dict[str, str]:
    """Give, by table, the query of the rows that are kept."""
    # A bit for each id, since a join would not keep the rows in their order, on which digests rest.
    for name in ("publications", "versions"):
        connection.execute(f"""
            SET VARIABLE kept_{name} = (
                SELECT string_agg((range IN (SELECT id FROM kept_{name}))::INTEGER, '' ORDER BY range)::BIT
                FROM range((SELECT coalesce(max(id), 0) + 1 FROM rynok_store.{name})))""")
    tables = columns_of(connection, database_name(connection), "rynok_store")
    conditions = {table: _is_kept("versions", "version_id") for table in tables if "version_id" in tables[table]}
    conditions |= {table: _is_kept(table, "id") for table in ("publications", "versions")}
    queries = {table: f"FROM rynok_store.{quoted(table)} WHERE {condition}" for table, condition in conditions.items()}
    # The id of a dropped version may be given out again, so no shared row may go on naming it.
    kept = {table: _is_kept("versions", table) for table in plain_orders.SHOWN}
    pointers = ", ".join(f"CASE WHEN {condition} THEN {table} END AS {table}" for table, condition in kept.items())
    shared = f"SELECT * REPLACE ({pointers}) FROM rynok_store.{plain_orders.TABLE} WHERE {' OR '.join(kept.values())}"
    return queries | {plain_orders.TABLE: shared}


def _is_kept(records: str, column: str) -> str:
    return f"try(get_bit(getvariable('kept_{records}'), {column})) = 1"
