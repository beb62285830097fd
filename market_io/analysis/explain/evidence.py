"""The stored rows of one day and period, and the wording of numbers and sources."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from functools import cached_property
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from market_io.analysis.scope import published_days
from market_io.store.catalog import in_range
from market_io.store.connection import Connection, literal
from schemas.errors import RynokError, SettingsError
from schemas.rules.changes import CHANGE_SOURCE
from schemas.wording import listed

Row = SimpleNamespace

# Differences below these are the solver's, and no reader's concern.
MW = 0.0005
PRICE = 0.00005
MOST_ROWS_CITED = 8


@dataclass(frozen=True)
class Section:
    """A heading, and the paragraphs under it."""

    title: str
    paragraphs: list[str]


class Evidence:
    """Reads one published day, and remembers the files that an explanation cites."""

    def __init__(self, connection: Connection, scenario: str, day: date, period: int) -> None:
        published_days(connection, scenario, day, day)
        self.connection, self.scenario, self.day, self.period = connection, scenario, day, period
        self.cited: set[str] = set()
        (self.facts,) = self.of_day("days")
        self.rules = json.loads(self.facts.rules)
        self.hours = self.facts.period_minutes / 60
        if period not in range(1, self.facts.period_count + 1):
            raise SettingsError(f"{day} has periods 1 to {self.facts.period_count}, and no period {period!r}.")
        if not self.prices and not self.rows("bm_d_zones"):
            raise RynokError(f"Period {period} of {day} has no orders, and so no day-ahead or balancing results.")

    def of_day(self, view: str, where: str = "true", order: str = "ALL", **equal: str | int) -> list[Row]:
        """Give a view's rows of the day. `where` and `order` are our own SQL; users' names go in `equal`."""
        tests = [f'"{name}" = {literal(value) if isinstance(value, str) else value}' for name, value in equal.items()]
        scope = " AND ".join([in_range(self.scenario, self.day, self.day), f"({where})", *tests])
        cursor = self.connection.execute(f"SELECT * FROM {view} WHERE {scope} ORDER BY {order}")
        names = [column[0] for column in cursor.description]
        return [Row(**dict(zip(names, values, strict=True))) for values in cursor.fetchall()]

    def rows(self, view: str, where: str = "true", order: str = "ALL", **equal: str | int) -> list[Row]:
        """Give a view's rows of the period."""
        return self.of_day(view, where, order, period=self.period, **equal)

    @cached_property
    def prices(self) -> dict[str, Row]:
        """The period's rows of `dam_prices`, by zone."""
        return {row.zone: row for row in self.rows("dam_prices")}

    @cached_property
    def flows(self) -> dict[tuple[str, str], Row]:
        """The period's rows of `dam_flows`, by their two zones."""
        return {(row.from_zone, row.to_zone): row for row in self.rows("dam_flows")}

    @cached_property
    def blocks(self) -> dict[str, Row]:
        """The day's rows of `dam_blocks`, by id."""
        return {row.block_id: row for row in self.of_day("dam_blocks")}

    @cached_property
    def binding_ramps(self) -> list[Row]:
        """The rows of `dam_flows` whose ramp has a price into or out of the period."""
        return self.of_day("dam_flows", f"ramp_price > {PRICE} AND period IN ({self.period}, {self.period + 1})")

    def net_flow_mw(self, start: str, end: str) -> float:
        """Give the net flow over a border."""
        return float(self.flows[start, end].flow_mw - self.flows[end, start].flow_mw)

    def is_full(self, start: str, end: str) -> bool:
        """Say whether a border can carry no more in this direction."""
        border = self.flows[start, end]
        return not border.ignored and self.net_flow_mw(start, end) >= border.capacity_mw - MW

    def cite(self, rows: Iterable[Row]) -> str:
        """Name the file and row of input rows, in brackets after a space; nothing if there are none."""
        by_file: dict[str, set[int]] = {}
        for row in rows:
            by_file.setdefault(row.source_file, set()).add(row.source_row)
        self.cited.update(by_file)
        places = [
            "added by the scenario" if path == CHANGE_SOURCE else f"{path}, {_name_rows(sorted(numbers))}"
            for path, numbers in sorted(by_file.items())
        ]
        return f" ({'; '.join(places)})" if places else ""

    def when(self) -> str:
        """Name the period, with its local time."""
        start = self.facts.day_start.astimezone(UTC) + timedelta(hours=(self.period - 1) * self.hours)
        clock = start.astimezone(ZoneInfo(self.facts.timezone))
        offset = clock.isoformat()[19:]
        length = f"{self.facts.period_minutes} minutes from {clock:%H:%M}, UTC{offset}"
        return f"{self.day}, period {self.period} ({length}), scenario {self.scenario}"

    def price(self, value: float, currency: str | None = None) -> str:
        """Write a price."""
        return f"{number(value, 2, 4)} {currency or self.facts.currency}/MWh"

    def money(self, value: float) -> str:
        """Write an amount."""
        return f"{number(value, 2, 2)} {self.facts.currency}"


def number(value: float, least: int = 0, most: int = 3) -> str:
    """Write a number with between `least` and `most` decimals."""
    whole, decimals = f"{value:z,.{most}f}".split(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least, '0')}".rstrip(".")


def mw(value: float) -> str:
    """Write a volume."""
    return f"{number(value)} MW"


def _name_rows(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"rows {numbers[0]} to {numbers[-1]}"
    rest = len(numbers) - MOST_ROWS_CITED
    return "rows " + listed([*map(str, numbers[:MOST_ROWS_CITED]), *([f"{rest} more"] if rest > 0 else [])])
