"""What every table model shares, and the plain description that SQL, readers and docs derive from a model."""

from dataclasses import dataclass
from importlib import import_module
from inspect import get_annotations
from pkgutil import iter_modules
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pyarrow as arrow

MONEY = "currency"
PRICE = "currency/MWh"
SIDES = ("buy", "sell")
ARROW_TYPES = {
    "VARCHAR": arrow.large_string(),
    "DOUBLE": arrow.float64(),
    "INTEGER": arrow.int64(),
    "BOOLEAN": arrow.bool_(),
}

_SQL_TYPES = {"str": "VARCHAR", "float": "DOUBLE", "int": "INTEGER", "bool": "BOOLEAN"}


def column(
    description: str, unit: str = "", *, blank: bool = False, optional: bool = False, default: Any = None, **checks: Any
) -> Any:
    """Declare a column. `blank` allows empty cells; `optional` also lets a file leave the column out."""
    metadata = {"unit": unit, "optional": optional, "default": default, "choices": tuple(checks.get("isin", ()))}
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

    @pa.dataframe_check(name="finite", error="numbers must be finite")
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


@dataclass(frozen=True)
class TableSpec:
    """A model in plain terms. The last three flags concern users' files."""

    model: type[Table]
    description: str
    columns: tuple[Column, ...]
    name: str
    key: tuple[str, ...]
    has_day: bool = True  # each row names its `day`
    any_time: bool = False  # `day` and `period` may be blank or absent, meaning all
    has_validity: bool = False  # `valid_from` and `valid_to` may limit a row to part of history

    @property
    def column_names(self) -> list[str]:
        """List the columns, in their declared order."""
        return [one.name for one in self.columns]


def describe(*models: type[Table]) -> dict[str, TableSpec]:
    """Describe models, by the name of their table."""
    specs = [TableSpec(model, model.__doc__ or "", _columns_of(model), **model._facts) for model in models]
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


def _columns_of(model: type[Table]) -> tuple[Column, ...]:
    columns = model.to_schema().columns
    declared = dict.fromkeys(name for base in reversed(model.__mro__) for name in get_annotations(base))
    return tuple(_plain(name, columns[name]) for name in declared if name in columns)


def _plain(name: str, one: pa.Column) -> Column:
    sql_type = next(sql for start, sql in _SQL_TYPES.items() if str(one.dtype).lower().startswith(start))
    return Column(name, sql_type, one.description or "", nullable=one.nullable, **(one.metadata or {}))
