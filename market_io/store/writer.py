"""Write, audit, publish: how a batch of computed days becomes what the views show."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import UTC, date, datetime
from functools import cache
from importlib import metadata
from typing import Any

import pyarrow as pa

from market_io.store import catalog, shadow
from market_io.store.database import Connection, literal, transaction
from market_io.store.records import INPUTS, ComputedDay, Failure, Publication, Version, hash_of
from market_io.store.rows import ROW_GROUP_ROWS as ROW_GROUP_ROWS
from market_io.store.rows import insert, store_rows
from schemas.calendar import day_start


def store_days(connection: Connection, days: Sequence[ComputedDay], run_id: str) -> list[ComputedDay]:
    """Store the versions that are new, and give the days back with ids in place of rows. No view shows them yet."""
    with transaction(connection):
        return _store(connection, days, run_id)


def shadow_views(connection: Connection, days: Sequence[ComputedDay]) -> None:
    """Make the names of the views show these stored days of one scenario, on this connection alone."""
    connection.execute("CREATE OR REPLACE TEMP TABLE shown AS FROM rynok_store.publications LIMIT 0")
    insert(connection, "shown", [_publication(day, place, 0, "") for place, day in enumerate(days)])
    shadow.create_views(connection)


def shadow_published(connection: Connection, publications: Iterable[Publication]) -> None:
    """Make the names of the views show these revisions of one scenario, on this connection alone."""
    chosen = catalog.among("id", (publication.id for publication in publications))
    connection.execute(f"CREATE OR REPLACE TEMP TABLE shown AS FROM rynok_store.publications WHERE {chosen}")
    shadow.create_views(connection)


def publish(connection: Connection, days: Sequence[ComputedDay], run_id: str) -> list[ComputedDay]:
    """Point days of one scenario at their versions, all in one transaction."""
    if not days:
        return []
    with transaction(connection):
        days = _store(connection, days, run_id)
        these = _these(days[0].scenario, (day.day for day in days))
        before = {shown.day: shown for shown in catalog.publications(connection, f"NOT superseded AND {these}")}
        first_id = catalog.next_id(connection, "publications")
        connection.execute(f"UPDATE rynok_store.publications SET superseded = true WHERE {these}")
        rows = [
            _publication(day, first_id + place, before[day.day].revision + 1 if day.day in before else 1, run_id)
            for place, day in enumerate(days)
        ]
        insert(connection, "rynok_store.publications", rows)
        connection.execute(f"DELETE FROM rynok_store.failures WHERE {these}")
    return list(days)


def confirm(connection: Connection, days: Sequence[ComputedDay]) -> None:
    """Note that the files of published days changed in form only, so that the next run need not read them."""
    if not days:
        return
    these = _these(days[0].scenario, (day.day for day in days))
    notes = pa.Table.from_pylist(
        [{"day": day.day, "fingerprint": day.fingerprint, "recipe": day.method_hash} for day in days]
    )
    connection.register("notes", notes)
    with transaction(connection):
        connection.execute(
            "UPDATE rynok_store.publications p SET fingerprint = notes.fingerprint, recipe = notes.recipe FROM notes "
            f"WHERE p.day = notes.day AND p.scenario = {literal(days[0].scenario)} AND NOT p.superseded"
        )
        connection.execute(f"DELETE FROM rynok_store.failures WHERE {these}")
    connection.unregister("notes")


def record_failures(connection: Connection, failures: Sequence[Failure], run_id: str) -> None:
    """Keep why days of one scenario failed, for `status`."""
    if not failures:
        return
    these = _these(failures[0].scenario, (failure.day for failure in failures))
    rows = [asdict(failure) | {"run_id": run_id, "failed_at": datetime.now(UTC)} for failure in failures]
    for row in rows:
        row["recipe"] = row.pop("method_hash")
    with transaction(connection):
        connection.execute(f"DELETE FROM rynok_store.failures WHERE {these}")
        insert(connection, "rynok_store.failures", rows)


def inputs_version(versions: Iterable[Version]) -> str:
    """Give one version for all of a day's input tables."""
    return hash_of(sorted(version.version for version in versions if version.stage == INPUTS))


def pointers(day: ComputedDay) -> dict[str, int | None]:
    """Give the version that each table of a day shows."""
    return {table: version.id for version in day.versions for table in version.row_counts}


def _store(connection: Connection, days: Sequence[ComputedDay], run_id: str) -> list[ComputedDay]:
    next_id = catalog.next_id(connection, "versions")
    stamp = {"release": _release(), "run_id": run_id, "computed_at": datetime.now(UTC)}
    records: list[dict[str, Any]] = []
    new_rows: list[dict[str, tuple[int, pa.Table]]] = []
    stored = []
    for day in days:
        versions = []
        new_rows.append({})
        for version in day.versions:
            if version.id is None:
                version_id = next_id + len(records)
                new_rows[-1] |= {table: (version_id, rows) for table, rows in version.rows.items()}
                version = replace(version, id=version_id, rows={})
                records.append(_record(version, day.day) | stamp)
            versions.append(version)
        stored.append(replace(day, versions=tuple(versions)))
    store_rows(connection, new_rows)
    insert(connection, "rynok_store.versions", records)
    return stored


def _record(version: Version, day: date) -> dict[str, Any]:
    record = {name: value for name, value in vars(version).items() if name != "rows"}
    tables = list(version.row_counts)
    return record | {
        "day": day,
        "tables": tables,
        "row_counts": [version.row_counts[table] for table in tables],
        "digests": [version.digests[table] for table in tables],
    }


def _publication(day: ComputedDay, publication_id: int, revision: int, run_id: str) -> dict[str, Any]:
    shown = pointers(day)
    return {
        "id": publication_id,
        "scenario": day.scenario,
        "day": day.day,
        "revision": revision,
        "superseded": False,
        "tables": list(shown),
        "version_ids": list(shown.values()),
        "inputs_version": inputs_version(day.versions),
        **day.rules.model_dump(include={"timezone", "currency", "period_minutes", "period_count"}),
        "start_epoch": int(day_start(day.day, day.rules.timezone).timestamp()),
        "rules": day.rules.model_dump_json(),
        "warnings": day.warnings,
        "fingerprint": day.fingerprint,
        "recipe": day.method_hash,
        "run_id": run_id,
        "published_at": datetime.now(UTC),
    }


def _these(scenario: str, days: Iterable[date]) -> str:
    return f"scenario = {literal(scenario)} AND {catalog.among('day', days)}"


@cache
def _release() -> str:
    return metadata.version("rynok")
