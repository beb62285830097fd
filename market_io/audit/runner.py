"""Runs the checks: one scan of each relation for all its conditions, and a second only to describe a breach."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Any

from market_io.audit.catalogue import CHECKS, TEMPORARY_TABLES
from market_io.audit.model import Check, CheckResult, Condition, Relation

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
    by_rows: dict[Relation, list[Condition]] = defaultdict(list)
    for check in CHECKS:
        for condition in check.conditions:
            by_rows[condition.rows].append(condition)
    queries = _Queries(connection)
    breaches = {
        (day, condition): text
        for rows, conditions in by_rows.items()
        for condition in _broken(queries, rows, conditions)
        for day, text in _describe(queries, condition)
    }
    queries.drop_tables()
    return breaches


class _Queries:
    """Runs the queries of one audit. It builds a temporary table when one first names it, and asks a screen once."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self._built: list[str] = []
        self._alarms: dict[str, bool] = {}

    def fetch(self, query: str) -> list[Any]:
        self._build_tables_of(query)
        return self._connection.execute(query).fetchall()

    def sounds(self, screen: str) -> bool:
        if screen not in self._alarms:
            self._alarms[screen] = bool(self.fetch(f"FROM ({screen}) LIMIT 1"))
        return self._alarms[screen]

    def drop_tables(self) -> None:
        self._connection.execute("".join(f"DROP TABLE temp.{name};" for name in self._built))

    def _build_tables_of(self, query: str) -> None:
        for name in re.findall(r"\w+", query):
            if name in TEMPORARY_TABLES and name not in self._built:
                self._built.append(name)
                self.fetch(f"CREATE OR REPLACE TEMP TABLE {name} AS {TEMPORARY_TABLES[name]}")


def _broken(queries: _Queries, rows: Relation, conditions: list[Condition]) -> list[Condition]:
    if rows.screen and not queries.sounds(rows.screen):
        return []
    flags = ", ".join(f"bool_or({condition.breach})" for condition in conditions)
    (found,) = queries.fetch(f"SELECT {flags} FROM ({rows.sql})")
    return [condition for condition, broken in zip(conditions, found, strict=True) if broken]


def _describe(queries: _Queries, condition: Condition) -> Iterator[tuple[DayKey, str]]:
    worst = queries.fetch(
        f"""SELECT scenario, day, count(*), first(found ORDER BY {condition.excess} DESC NULLS FIRST, found)
        FROM ({condition.rows.sql}) found WHERE {condition.breach} GROUP BY scenario, day"""
    )
    for scenario, day, count, row in worst:
        cells = {name: _show(value) for name, value in row.items()}
        more = f" (and {count - 1:,} more like it)" if count > 1 else ""
        yield (scenario, day), f"{condition.rows.place}: {condition.message}{more}.".format_map(cells)


def _show(value: Any) -> str:
    if value is None:
        return "missing"
    return f"{round(value, 6) + 0:.15g}" if isinstance(value, float) else str(value)


def _result(check: Check, day: DayKey, breaches: Breaches) -> CheckResult:
    found = [breaches[day, part] for part in check.conditions if (day, part) in breaches] if breaches else []
    detail = " ".join(found[:MOST_BREACHES_SHOWN]) or check.description
    return CheckResult(*day, check.name, not found, check.severity, detail)
