"""Reading the store's records. It needs no pandas, so that a run with nothing to do starts quickly."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

from market_io.store.database import Connection, literal
from market_io.store.records import Failure, Publication, Version


def in_range(scenario: str, first: date | None, last: date | None) -> str:
    """Give the SQL condition for a scenario's days; None leaves that end open."""
    return f"scenario = {literal(scenario)} AND day BETWEEN '{first or date.min}' AND '{last or date.max}'"


def among(column: str, values: Iterable[int | date]) -> str:
    """Give the SQL condition that a column holds one of these ids or days."""
    listed = ", ".join(f"DATE '{value}'" if isinstance(value, date) else str(int(value)) for value in values)
    return f"{column} IN ({listed})" if listed else "false"


def publications(connection: Connection, condition: str) -> list[Publication]:
    """List the revisions that meet a condition, by day and then oldest first."""
    rows = _records(
        connection,
        "id, scenario, day, revision, rules, fingerprint, recipe AS method_hash, tables, version_ids, warnings "
        f"FROM rynok_store.publications WHERE {condition} ORDER BY day, id",
    )
    for row in rows:
        row["version_ids"] = dict(zip(row.pop("tables"), row["version_ids"], strict=False))
    return [Publication(**row) for row in rows]


def published(connection: Connection, scenario: str, first: date | None, last: date | None) -> dict[date, Publication]:
    """Give the revision that the views show, by day."""
    return {
        shown.day: shown for shown in publications(connection, f"NOT superseded AND {in_range(scenario, first, last)}")
    }


def scenarios(connection: Connection) -> list[str]:
    """List the scenarios that have results, `base` first."""
    query = "SELECT DISTINCT scenario FROM rynok_store.publications ORDER BY scenario <> 'base', scenario"
    return [name for (name,) in connection.execute(query).fetchall()]


def failures(connection: Connection, scenario: str, first: date | None, last: date | None) -> dict[date, Failure]:
    """Give the days whose last attempt failed."""
    rows = connection.execute(
        "SELECT scenario, day, stage, message, fingerprint, recipe "
        f"FROM rynok_store.failures WHERE {in_range(scenario, first, last)}"
    ).fetchall()
    return {row[1]: Failure(*row) for row in rows}


def versions_of_days(
    connection: Connection, days: Collection[date], first_id: int = 0
) -> dict[date, dict[str, Version]]:
    """Give what is stored for each day, by hash. Where `--force` stored a second copy, the newer one counts."""
    found: dict[date, dict[str, Version]] = {day: {} for day in days}
    for day, version in versions(connection, f"id >= {first_id} AND {among('day', days)}"):
        found[day][version.version] = version
    return found


def versions_in(connection: Connection, publication: Publication) -> dict[str, Version]:
    """Give a revision's versions, by name."""
    found = versions(connection, among("id", set(publication.version_ids.values())))
    return {version.name: version for _, version in found}


def next_id(connection: Connection, table: str) -> int:
    """Give the first free id of `versions` or `publications`."""
    return int(connection.execute(f"SELECT coalesce(max(id), 0) + 1 FROM rynok_store.{table}").fetchall()[0][0])


def versions(connection: Connection, condition: str) -> list[tuple[date, Version]]:
    """List the stored versions that meet a condition, oldest first, each with its day."""
    rows = _records(
        connection,
        "day, id, name, stage, version, code_version, settings, upstream, reads, files, warnings, "
        f"tables, row_counts, digests FROM rynok_store.versions WHERE {condition} ORDER BY id",
    )
    found = []
    for row in rows:
        day, tables = row.pop("day"), row.pop("tables")
        row |= {name: dict(zip(tables, row[name], strict=False)) for name in ("row_counts", "digests")}
        found.append((day, Version(**row)))
    return found


def _records(connection: Connection, selection: str) -> list[dict[str, Any]]:
    found = connection.execute(f"SELECT {selection}")
    names = [column[0] for column in found.description]
    return [
        {name: tuple(cell) if isinstance(cell, list) else cell for name, cell in zip(names, row, strict=True)}
        for row in found.fetchall()
    ]
