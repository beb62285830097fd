"""Runs the checks: one scan of each relation for all its conditions, and a second only to describe a breach."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Any

from market_io.audit.catalogue import CHECKS, TEMPORARY_TABLES
from market_io.audit.model import Check, CheckResult, Condition, Rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

DayKey = tuple[str, date]
Breaches = dict[tuple[DayKey, Condition], str]

MOST_BREACHES_SHOWN = 3


def run_checks(connection: DuckDBPyConnection) -> list[CheckResult]:
    """Run every check on every scenario and day of the relation `days`."""
    days = connection.execute("SELECT scenario, day FROM days ORDER BY ALL").fetchall()
    breaches = find_breaches(connection) if days else {}
    return [_result(check, day, breaches) for day in days for check in CHECKS]


def find_breaches(connection: DuckDBPyConnection) -> Breaches:
    """Describe the worst breach of each broken condition, by day."""
    by_rows: dict[Rows, list[Condition]] = defaultdict(list)
    for check in CHECKS:
        for condition in check.conditions:
            by_rows[condition.rows].append(condition)
    for name, query in TEMPORARY_TABLES.items():
        connection.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {query}")
    breaches = {
        (day, condition): text
        for rows, conditions in by_rows.items()
        for condition in _broken(connection, rows, conditions)
        for day, text in _describe(connection, condition)
    }
    connection.execute("".join(f"DROP TABLE temp.{name};" for name in TEMPORARY_TABLES))
    return breaches


def _broken(connection: DuckDBPyConnection, rows: Rows, conditions: list[Condition]) -> list[Condition]:
    if rows.screen and not connection.execute(f"FROM ({rows.screen}) LIMIT 1").fetchall():
        return []
    flags = ", ".join(f"bool_or({condition.breach})" for condition in conditions)
    (found,) = connection.execute(f"SELECT {flags} FROM ({rows.sql})").fetchall()
    return [condition for condition, broken in zip(conditions, found, strict=True) if broken]


def _describe(connection: DuckDBPyConnection, condition: Condition) -> Iterator[tuple[DayKey, str]]:
    worst = connection.execute(
        f"""SELECT scenario, day, count(*), first(found ORDER BY {condition.excess} DESC NULLS FIRST, found)
        FROM ({condition.rows.sql}) found WHERE {condition.breach} GROUP BY scenario, day"""
    ).fetchall()
    for scenario, day, count, row in worst:
        cells = {name: _show(value) for name, value in row.items()}
        more = f" (and {count - 1:,} more like it)" if count > 1 else ""
        yield (scenario, day), f"{condition.rows.place}: {condition.message}{more}.".format_map(cells)


def _show(value: Any) -> str:
    if value is None:
        return "missing"
    return f"{round(value, 6) + 0:.15g}" if isinstance(value, float) else str(value)


def _result(check: Check, day: DayKey, breaches: Breaches) -> CheckResult:
    found = [breaches[day, one] for one in check.conditions if (day, one) in breaches] if breaches else []
    detail = " ".join(found[:MOST_BREACHES_SHOWN]) or check.description
    return CheckResult(*day, check.name, not found, check.severity, detail)
