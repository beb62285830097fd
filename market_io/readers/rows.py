"""What a reader yields."""

from dataclasses import dataclass, field
from datetime import date
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints
from schemas.errors import Fault, spell

TEXT = pa.large_string()
NO_DAY = -1
_EPOCH = date(1970, 1, 1).toordinal()

Values: TypeAlias = pa.Array | pa.ChunkedArray


@dataclass(frozen=True)
class Flaw:
    """One thing wrong with some rows. In `cause`, `{}` stands for the row's entry of `values`."""

    flags: Flags
    column: str | None
    cause: str
    remedy: str
    values: Values | None


@dataclass
class Rows:
    """Rows of one table: `source_row`, `day` as a date, and the model's columns; optional ones may be absent."""

    table: str
    data: pa.Table
    sheet: str = ""
    downloaded: bool = False  # a series from an operator, which may overlap another or name zones outside the market
    headers: dict[str, str] = field(default_factory=dict)  # the file's own word for a column
    warnings: list[tuple[date, str]] = field(default_factory=list)
    read_as: str = ""  # the format or layout, unless it is a plain table
    by_alias: bool = False  # the table was told by a name other than its own, such as Споживання
    left_out: list[str] = field(default_factory=list)  # the headers of columns that are not read
    taken: dict[str, str] = field(default_factory=dict)  # for a column that the file lacks: its value, and from where
    zone_hints: list[tuple[str, str]] = field(default_factory=list)  # if the zone is lacking: places, and their text
    # For rows that were spread out or gathered: `heading`, over each row's cells, and the row of a column's own cell.
    origins: pa.Table | None = None
    # For rows that were averaged or repeated: how long the file's rows lasted, or NaN if they differed.
    minutes_given: Floats | None = None

    def __post_init__(self) -> None:
        self.flaws: list[Flaw] = []
        self.faulty, self.undated, self.dropped = np.zeros((3, len(self)), dtype=bool)

    def __len__(self) -> int:
        return len(self.data)

    def __contains__(self, column: str) -> bool:
        return column in self.data.column_names

    def put(self, column: str, values: Values) -> None:
        """Add or replace a column."""
        self.data = with_column(self.data, column, values)

    def reject(
        self,
        flags: Flags,
        column: str | None,
        cause: str,
        remedy: str,
        values: Values | None = None,
        *,
        undated: bool = False,
    ) -> None:
        """Fail the days of the flagged rows; `undated` says that their day is unknown. A cell keeps its first fault."""
        if not flags.any():
            return
        flags = flags & ~self.dropped
        if undated:
            self.undated |= flags
        if (flags := flags & ~self.faulty_in(column)).any():
            self.flaws.append(Flaw(flags, column, cause, remedy, values))
            self.faulty |= flags

    def faulty_in(self, column: str | None) -> Flags:
        """Flag the rows that have a fault in this column, or as a whole."""
        flags = np.zeros(len(self), dtype=bool)
        for flaw in self.flaws:
            if flaw.column in (column, None):
                flags |= flaw.flags
        return flags

    def warn(self, flags: Flags, message: str) -> None:
        """Warn on the days of the flagged rows."""
        days = np.unique(day_numbers(self.data, "day")[flags])
        self.warnings += [(as_date(day), message) for day in days]

    def fault(self, flaw: Flaw, place: int, file: str) -> Fault:
        """Spell out a flaw for one row."""
        cause = flaw.cause if flaw.values is None else flaw.cause.replace("{}", spell(flaw.values[place].as_py()), 1)
        origin = self.origins.slice(place, 1).to_pylist()[0] if self.origins else {}
        row = origin.get(flaw.column) or self.data["source_row"][place].as_py()
        under = f" (under '{spell(origin['heading'])}')" if origin.get("heading") else ""
        return Fault(cause + under, flaw.remedy, file, row, column_label(flaw.column, self.headers))


def column_label(column: str | None, headers: dict[str, str]) -> str | None:
    """Name a column as the file does, with our name beside it if they differ."""
    own = headers.get(column or "")
    return f"'{spell(own)}' ({column})" if own else column


def with_column(table: pa.Table, column: str, values: Values) -> pa.Table:
    """Add or replace a column."""
    place = table.schema.get_field_index(column)
    return table.append_column(column, values) if place < 0 else table.set_column(place, column, values)


def flags_of(condition: Values) -> Flags:
    """Give a condition as flags; a blank is false."""
    return np.asarray(condition.fill_null(False) if condition.null_count else condition)


def as_date(number: int) -> date:
    """Turn days since 1970 into a date."""
    return date.fromordinal(_EPOCH + int(number))


def as_number(day: date) -> int:
    """Turn a date into days since 1970."""
    return day.toordinal() - _EPOCH


def as_days(numbers: Ints) -> pa.Array:
    """Turn days since 1970 into a column of dates, blank where they are negative."""
    blank = numbers < 0
    return pa.array(numbers.astype(np.int32), mask=blank if blank.any() else None).cast(pa.date32())


def day_numbers(table: pa.Table, column: str) -> Ints:
    """Give a column of dates as days since 1970, with `NO_DAY` where it is blank or absent."""
    if column not in table.column_names:
        return np.broadcast_to(np.int64(NO_DAY), len(table))
    days = table[column].cast(pa.int32())
    return (days.fill_null(NO_DAY) if days.null_count else days).to_numpy().astype(np.int64)
