"""A view's rows in a stable order, a few days at a time, so that any range fits in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from market_io.store.catalog import in_range
from market_io.store.database import Connection, quoted
from market_io.store.views import VIEWS

ROWS_PER_BATCH = 250_000


@dataclass(frozen=True)
class ExportedView:
    """The rows of one view that an export covers."""

    connection: Connection
    name: str
    types: dict[str, str]  # SQL types, by column
    row_counts: list[tuple[str, date, int]]  # by scenario and day

    @classmethod
    def of(cls, connection: Connection, name: str, scope: str) -> "ExportedView":
        """Count a view's rows that meet a condition."""
        types = {row[0]: row[1] for row in connection.execute(f"DESCRIBE {name}").fetchall()}
        counts = connection.execute(
            f"SELECT scenario, day, count(*) FROM {name} WHERE {scope} GROUP BY ALL ORDER BY ALL"
        )
        return cls(connection, name, types, counts.fetchall())

    @property
    def row_count(self) -> int:
        """All its rows."""
        return sum(count for *_, count in self.row_counts)

    def batches(self, columns: str = "*") -> Iterator[pa.Table]:
        """Select SQL columns from all the rows. An empty view gives one empty batch, which has the columns."""
        order = ", ".join(f"t.{quoted(name)}" for name in ("day", *VIEWS[self.name].key))
        for scope in list(self._scopes()) or ["false"]:
            query = f"SELECT {columns} FROM {self.name} t WHERE {scope} ORDER BY {order}"
            yield self.connection.sql(query).to_arrow_table()

    def _scopes(self) -> Iterator[str]:
        first, rows = None, 0
        for place, (scenario, day, count) in enumerate(self.row_counts, start=1):
            first, rows = first or day, rows + count
            if rows >= ROWS_PER_BATCH or place == len(self.row_counts) or self.row_counts[place][0] != scenario:
                yield in_range(scenario, first, day)
                first, rows = None, 0
