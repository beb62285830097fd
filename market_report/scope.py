"""The days of one scenario that a part of the report covers, and the queries over them."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

from market_io.store.catalog import among
from market_io.store.connection import Connection, literal

Columns = dict[str, list[Any]]  # a table as the page gets it: by column, which packs far better than by row

SMALLEST_MW = 0.0005  # half the unit to which input volumes are rounded


@dataclass(frozen=True)
class Scope:
    """Published days of one scenario, in order."""

    connection: Connection
    scenario: str
    days: tuple[date, ...]

    def on(self, day: date) -> Self:
        """Narrow to one day."""
        return replace(self, days=(day,))

    def view(self, name: str) -> str:
        """Give the SQL of a public view on these days."""
        return f"(FROM {name} WHERE {self._condition})"

    def timed(self, name: str) -> str:
        """Give the same with `hours`, the length of the day's periods."""
        hours = f"SELECT day, period_minutes / 60 AS hours FROM days WHERE {self._condition}"
        return f"(FROM {self.view(name)} JOIN ({hours}) USING (day))"

    def columns(self, query: str) -> Columns:
        """Run a query for the page."""
        result = self.connection.execute(query)
        names = [column[0] for column in result.description]
        rows = result.fetchall()
        return {name: [row[place] for row in rows] for place, name in enumerate(names)}

    def records(self, query: str) -> list[dict[str, Any]]:
        """Run a query of a few rows."""
        columns = self.columns(query)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def value(self, query: str) -> Any:
        """Run a query of one value."""
        return self.connection.execute(query).fetchall()[0][0]

    def has(self, name: str, condition: str = "true") -> bool:
        """Say whether a view has such a row on these days."""
        return bool(self.value(f"SELECT EXISTS (FROM {self.view(name)} WHERE {condition})"))

    @property
    def _condition(self) -> str:
        first, last = self.days[0], self.days[-1]
        unbroken = (last - first).days + 1 == len(self.days)
        days = f"day BETWEEN '{first}' AND '{last}'" if unbroken else among("day", self.days)
        return f"scenario = {literal(self.scenario)} AND {days}"
