"""Rules that tie a day's cells, rows and tables together. Each stands beside its model, under `@rule`.

Input files and the library's DataFrames are held against the same rules.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from schemas.conditions import DottedSettings
from schemas.errors import spell
from schemas.errors import suggest as suggest  # public under this name too
from schemas.table import Table

Places = NDArray[np.intp]


class Columns(Protocol):
    """A day's rows of one table. Every column of its model is there, as an Arrow array, with defaults filled in."""

    def __len__(self) -> int: ...

    def __getitem__(self, column: str, /) -> pa.ChunkedArray: ...


Tables = Mapping[str, Columns]  # those that have rows


@dataclass(frozen=True)
class Breach:
    """Rows that break a rule. In `cause`, `{column}` is the row's cell and `{other}` where its counterpart is."""

    table: str
    rows: Places
    column: str | None
    cause: str
    remedy: str = ""
    others: Places | None = None
    is_warning: bool = False
    is_infeasible: bool = False  # the rows are sound, but allow no outcome; the library raises a `MarketError`
    # Rows that are faulty or unreadable are left out, and that alone must not raise a second fault. So a breach names
    # the table in which it missed something, then perhaps that table's column and its own that would have matched.
    misses: tuple[str, ...] = ()
    hint: Callable[[dict[str, Any]], str] | None = None  # a remedy that depends on the row

    def in_words(self, row: dict[str, Any], other: str) -> tuple[str, str]:
        """Give the cause and the remedy for one row, whose counterpart is at `other`."""
        words = {name: spell(value) for name, value in row.items()} | {"other": other}
        return self.cause.format_map(words), self.hint(row) if self.hint else self.remedy


Check = Callable[[Tables, DottedSettings], Iterator[Breach]]
_RULES: list[tuple[tuple[str, ...], Check]] = []


def rule(model: type[Table], *also_reads: str) -> Callable[[Check], Check]:
    """Declare a rule, which applies whenever the model's table has rows.

    Args:
        model: The table that the rule is about.
        also_reads: Other tables that it looks at, which may have no rows. A library function that does not take
            them all skips the rule.
    """

    def declare(check: Check) -> Check:
        _RULES.append(((model._facts["name"], *also_reads), check))
        return check

    return declare


def find_breaches(tables: Tables, settings: DottedSettings, known: Collection[str]) -> Iterator[Breach]:
    """Apply to one day the rules that read only `known` tables, whether these have rows or not."""
    for reads, check in _RULES:
        if reads[0] in tables and all(table in known for table in reads):
            yield from (breach for breach in check(tables, settings) if len(breach.rows))


def where(condition: Any) -> Places:
    """Give the places where a condition holds, be it of Arrow, pandas or NumPy. A blank does not."""
    flags = condition if isinstance(condition, pa.Array | pa.ChunkedArray) else pa.array(condition)
    return np.flatnonzero(np.asarray(flags.fill_null(False)))


def has_values(rows: Columns, column: str) -> bool:
    """Tell whether any cell of a column is filled."""
    return rows[column].null_count < len(rows)


def among(values: pa.ChunkedArray, names: Any) -> pa.ChunkedArray:
    """Flag the values that are among the names."""
    return pc.is_in(values, pa.array(names, values.type))
