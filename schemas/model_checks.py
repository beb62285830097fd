"""Hold a DataFrame against a model's pandera checks, and say in plain words what fails.

`schema.validate` obeys `PANDERA_*` variables, which can switch checks off. So each check is called here by itself.
"""

import operator
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandas.api import types

from schemas.errors import spell
from schemas.input_rules import Breach, Places
from schemas.table import NOT_FINITE, Column, TableSpec

# pandera's checks that judge each cell alone, and the words for a cell that fails one.
_CELL_CHECKS = {
    "greater_than_or_equal_to": "is below {min_value}",
    "greater_than": "is not above {min_value}",
    "less_than_or_equal_to": "is above {max_value}",
    "less_than": "is not below {max_value}",
    "in_range": "is not in the range from {min_value} to {max_value}",
    "equal_to": "is not {value}",
    "not_equal_to": "is not allowed",
    "isin": "is not one of: {allowed_values}",
    "notin": "is not allowed",
}
_BOUNDS = {
    "greater_than_or_equal_to": (operator.ge, "min_value"),
    "greater_than": (operator.gt, "min_value"),
    "less_than_or_equal_to": (operator.le, "max_value"),
    "less_than": (operator.lt, "max_value"),
}
_HAS_TYPE = {
    "VARCHAR": lambda dtype: isinstance(dtype, pd.StringDtype) or types.is_object_dtype(dtype),
    "DOUBLE": types.is_float_dtype,
    "INTEGER": types.is_integer_dtype,
    "BOOLEAN": types.is_bool_dtype,
}


def first_breach(spec: TableSpec, frame: pd.DataFrame) -> str | None:
    """Say how one day's table breaks its model, or give None if it does not."""
    for column in spec.columns:
        if column.name not in frame:
            return f"column {column.name} is missing"
        if len(frame) and not _HAS_TYPE[column.sql_type](dtype := frame[column.name].dtype):
            return f"column {column.name} is of type {dtype}, not {column.sql_type}"
    breaches = [breach for column in spec.columns for breach in cell_breaches(spec, column, frame[column.name])]
    for breach in breaches or table_breaches(spec, frame, finite=True):
        cause, _ = breach.in_words(frame.iloc[breach.rows[0]].to_dict(), "")
        return f"column {breach.column}: {cause}" if breach.column else cause
    return None


def cell_breaches(spec: TableSpec, column: Column, cells: pd.Series) -> Iterator[Breach]:
    """Apply the checks that judge each cell of a column alone. The cells may be of many days."""
    if not column.nullable and cells.hasnans:
        yield Breach(spec.name, np.flatnonzero(cells.isna()), column.name, "it is blank", "Fill it in.")
    for check in spec.schema.columns[column.name].checks:
        if check.name in _CELL_CHECKS and len(rows := _failing(check, cells)):
            limits = {name: _spell_limit(limit) for name, limit in check.statistics.items()}
            cell = f"'{{{column.name}}}'" if column.sql_type == "VARCHAR" else f"{{{column.name}}}"
            cause = f"{cell} {_literal(_CELL_CHECKS[check.name].format(**limits))}"
            yield Breach(spec.name, rows, column.name, cause, column.remedy or "Correct the value.")


def is_within_bounds(spec: TableSpec, column: Column, lowest: float, highest: float) -> bool:
    """Tell from its extremes alone that a column passes `cell_breaches`' checks. False leaves it open."""
    for check in spec.schema.columns[column.name].checks:
        if check.name in _BOUNDS:
            compare, limit = _BOUNDS[check.name]
            if not (compare(lowest, check.statistics[limit]) and compare(highest, check.statistics[limit])):
                return False
        elif check.name in _CELL_CHECKS:
            return False
    return True


def has_table_checks(spec: TableSpec) -> bool:
    """Tell whether `table_breaches` has anything to do, so that a DataFrame is built only then."""
    return bool(_table_checks(spec, finite=False) or _unique_keys(spec))


def table_breaches(spec: TableSpec, frame: pd.DataFrame, *, finite: bool = False) -> Iterator[Breach]:
    """Apply the checks that may compare cells, and so need one day's whole table.

    Input numbers are found finite as they are read, so that check runs only with `finite`.
    """
    remedies = {column.name: column.remedy for column in spec.columns}
    for column, check in _table_checks(spec, finite):
        if len(rows := _failing(check, frame, column)):
            cause = _literal(check.error or f"it fails the check {check.name}")
            remedy = remedies.get(column or "") or check.description or "Correct it."
            yield Breach(spec.name, rows, column, cause, remedy)
    for key in _unique_keys(spec):
        if len(rows := np.flatnonzero(frame.duplicated(key) & frame[key].notna().any(axis="columns"))):
            cause = "another row has " + " and ".join(f"{name} {{{name}}}" for name in key)
            yield Breach(spec.name, rows, key[-1], cause, "Keep one of them.")


def _table_checks(spec: TableSpec, finite: bool) -> list[tuple[str | None, pandera.Check]]:
    columns = spec.schema.columns.items()
    checks = [(name, check) for name, column in columns for check in column.checks if check.name not in _CELL_CHECKS]
    return checks + [(None, check) for check in spec.schema.checks if finite or check.error != NOT_FINITE]


def _unique_keys(spec: TableSpec) -> list[list[str]]:
    joint = spec.schema.unique or []
    keys = [[name] for name, column in spec.schema.columns.items() if column.unique]
    return keys + ([list(joint)] if joint and isinstance(joint[0], str) else [list(key) for key in joint])


def _failing(check: pandera.Check, values: pd.Series | pd.DataFrame, column: str | None = None) -> Places:
    """Give the places that fail a check. One that judges the table as a whole blames its first row."""
    values = values.reset_index(drop=True)
    if not len(values) or (result := check(values, column)).check_passed:
        return np.zeros(0, dtype=np.intp)
    passed = result.check_output
    passed = passed.all(axis="columns") if isinstance(passed, pd.DataFrame) else passed
    if isinstance(passed, pd.Series) and passed.index.isin(values.index).all():
        return passed.index[~passed.to_numpy(dtype=bool)].to_numpy()
    return np.zeros(1, dtype=np.intp)


def _spell_limit(limit: object) -> str:
    return ", ".join(map(spell, limit)) if isinstance(limit, tuple | list | frozenset) else spell(limit)


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
