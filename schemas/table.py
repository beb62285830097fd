"""What every table model shares, and the plain description that SQL, readers and docs derive from a model."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from inspect import get_annotations
from pkgutil import iter_modules
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pyarrow as arrow

from schemas.conditions import ALWAYS, NEVER, Condition, When, as_condition

MONEY = "currency"
PRICE = "currency/MWh"
NOT_FINITE = "numbers must be finite"
SIDES = ("buy", "sell")
ARROW_TYPES = {
    "VARCHAR": arrow.large_string(),
    "DOUBLE": arrow.float64(),
    "INTEGER": arrow.int64(),
    "BOOLEAN": arrow.bool_(),
}

_SQL_TYPES = {"str": "VARCHAR", "float": "DOUBLE", "int": "INTEGER", "bool": "BOOLEAN"}


def column(
    description: str,
    unit: str = "",
    *,
    blank: bool = False,
    optional: bool = False,
    default: Any = None,
    defines: str = "",
    refers: str = "",
    read_when: bool | When | Condition = True,
    makes_day: bool | When | Condition = False,
    remedy: str = "",
    **checks: Any,
) -> Any:
    """Declare a column.

    Args:
        description: Its meaning, for the data dictionary.
        unit: Its unit of measure.
        blank: Cells may be empty.
        optional: Cells may be empty, and a file may leave the column out.
        default: What an empty cell stands for.
        defines: The kind of name, such as `zone` or `node`, that exists once this column has it.
        refers: The kind of name that this column holds, and that some other column must define.
        read_when: Otherwise the column is blank, whatever a file holds.
        makes_day: A day with a value in this column is then a day of the market.
        remedy: What to do about a cell that fails a check.
        checks: pandera's checks, such as `ge=0`.
    """
    metadata = {
        "unit": unit,
        "optional": optional,
        "default": default,
        "choices": tuple(checks.get("isin", ())),
        "defines": defines,
        "refers": refers,
        "read_when": as_condition(read_when),
        "makes_day": as_condition(makes_day),
        "remedy": remedy,
    }
    nullable = blank or (optional and default is None)
    return pa.Field(description=description, nullable=nullable, metadata=metadata, **checks)


def period_column() -> Any:
    """Declare the column `period`."""
    return column("Period of the local day, from 1.", ge=1)


class Table(pa.DataFrameModel):
    """A table of one day. Its `scenario` and `day` belong to the store, so result models leave them out."""

    # pandera takes every public attribute for a column, so a table's own facts come as class arguments.
    _facts: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, **facts: Any) -> None:
        super().__init_subclass__()
        cls._facts = cls._facts | facts

    @pa.dataframe_check(error=NOT_FINITE)
    @classmethod
    def _finite(cls, frame: pd.DataFrame) -> bool:
        return not any(np.isinf(frame[name].to_numpy()).any() for name in frame if frame[name].dtype == np.float64)


@dataclass(frozen=True)
class Column:
    """One column of a model, in plain terms."""

    name: str
    sql_type: str
    description: str
    unit: str
    nullable: bool
    optional: bool
    default: Any
    choices: tuple[str, ...]
    defines: str = ""
    refers: str = ""
    read_when: Condition = ALWAYS
    makes_day: Condition = NEVER
    remedy: str = ""


@dataclass(frozen=True)
class TableSpec:
    """A model in plain terms. The facts from `name` on are its class arguments; most concern input tables."""

    model: type[Table]
    description: str
    columns: tuple[Column, ...]
    name: str
    key: tuple[str, ...]
    also_in: str = ""  # a result table whose view shows this table's rows too, column by name
    has_day: bool = True  # each row names its `day`
    any_time: bool = False  # `day` and `period` may be blank or absent, meaning all
    has_validity: bool = False  # `valid_from` and `valid_to` may limit a row to part of history
    bids: bool = False  # rows are offers for a period of their own: they add up, and are never averaged
    becomes: str = ""  # the table that its rows are turned into
    makes_day: Condition = NEVER  # a day that it has rows for is then a day of the market
    without_auction: bool = False  # on a day that only such tables make, the zones are those that they name
    read_when: Condition = ALWAYS  # otherwise its files are set aside, with a warning
    needed_when: Condition = ALWAYS  # otherwise its faulty rows are left out, with a warning, and the day runs
    needs_one_of: tuple[str, ...] = ()  # optional columns, of which a file must have one
    any_zone: bool = False  # a zone outside the market earns a warning, and its rows are kept
    least_wins: tuple[str, ...] = ()  # rows may share a key, however specific; each of these columns takes the least
    # By column, the cause and remedy to give when two rows of one key differ in it, in place of "duplicate".
    clashes: Mapping[str, tuple[str, str]] = field(default_factory=dict, compare=False)
    # What is usually there and is missing earns a warning. So does any period that a `complete` series lacks.
    gaps: Literal["usual", "complete", "ignored"] = "usual"
    # What is missed even where gaps are ignored: the table as a whole, or series that usually name every period.
    still_missed: Literal["", "table", "profiles"] = ""
    blank_is_zero: bool = False  # so a column's blanks are no gap

    @property
    def column_names(self) -> list[str]:
        """List the columns, in their declared order."""
        return [column.name for column in self.columns]

    @property
    def series(self) -> tuple[str, ...]:
        """The columns that tell apart the things that a table follows through time, such as borders."""
        if self.bids:
            return tuple(c.name for c in self.columns if c.choices or "zone" in (c.defines, c.refers))
        return tuple(name for name in self.key if self.has_day and name != "period" and not name.endswith("_id"))

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        """The model's pandera schema."""
        return self.model.to_schema()

    def without(self, unread: Collection[str]) -> "TableSpec":
        """Leave out columns, each given as `table.column`."""
        kept = tuple(column for column in self.columns if f"{self.name}.{column.name}" not in unread)
        return self if len(kept) == len(self.columns) else replace(self, columns=kept)


def describe(*models: type[Table]) -> dict[str, TableSpec]:
    """Describe models, by the name of their table."""
    specs = [TableSpec(model, model.__doc__ or "", _columns_of(model), **_facts_of(model)) for model in models]
    return {spec.name: spec for spec in specs}


def describe_package(package: str) -> dict[str, TableSpec]:
    """Describe every named model that a package's modules define."""
    modules = [import_module(f"{package}.{found.name}") for found in iter_modules(import_module(package).__path__)]
    defined = (
        model
        for module in modules
        for model in vars(module).values()
        if isinstance(model, type) and issubclass(model, Table) and model.__module__ == module.__name__
    )
    return describe(*(model for model in defined if "name" in model._facts))


def _facts_of(model: type[Table]) -> dict[str, Any]:
    conditions = ("makes_day", "read_when", "needed_when")
    return {fact: as_condition(value) if fact in conditions else value for fact, value in model._facts.items()}


def _columns_of(model: type[Table]) -> tuple[Column, ...]:
    columns = model.to_schema().columns
    declared = dict.fromkeys(name for base in reversed(model.__mro__) for name in get_annotations(base))
    return tuple(_plain(name, columns[name]) for name in declared if name in columns)


def _plain(name: str, declared: pa.Column) -> Column:
    sql_type = next(sql for start, sql in _SQL_TYPES.items() if str(declared.dtype).lower().startswith(start))
    return Column(name, sql_type, declared.description or "", nullable=declared.nullable, **(declared.metadata or {}))
