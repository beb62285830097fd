"""A scenario's changes to a day's tables, held against the same models and rules as its files."""

from dataclasses import replace

import numpy as np

from market_core.changes import apply_changes
from market_core.changes.known_values import Values
from market_core.input_checks import check_tables
from market_core.tables.rows import InputRows
from market_io.inputs.checks import size_limit
from market_io.inputs.day_inputs import DayInputs
from schemas.conditions import dotted
from schemas.errors import Fault, InputError, MarketError
from schemas.inputs import INPUT_TABLES
from schemas.rules.day import DayRules

_AFTER = "after the scenario's changes"
_REMEDY = "Correct the change, or narrow it with `where`."


def with_changes(inputs: DayInputs, rules: DayRules, elsewhere: Values | None = None) -> DayInputs:
    """Apply `rules.changes` to a day's tables, or raise an `InputError` if that leaves them faulty.

    Args:
        inputs: The day as its files give it.
        rules: Its rules in the scenario.
        elsewhere: The values of a column on the market's other days. Without it, the changes' names are not checked.
    """
    if not rules.changes:
        return inputs
    changed = apply_changes(inputs.tables, rules, elsewhere)
    tables = [InputRows(name, frame) for name, frame in changed.tables.items()]
    try:
        for rows in tables:
            if rows.frame is not inputs.tables[rows.name]:
                _check_sizes(rows)
        check_tables(*tables, settings=dotted(rules))
    except InputError as error:
        faults = [replace(fault, cause=f"{_AFTER}, {fault.cause}", remedy=_REMEDY) for fault in error.faults]
        raise InputError(faults, error.total) from None
    except MarketError as error:
        raise InputError([Fault(f"{_AFTER}, {error}".rstrip("."))]) from None
    return replace(inputs, tables=changed.tables, warnings=(*inputs.warnings, *changed.warnings))


def _check_sizes(rows: InputRows) -> None:
    for column in INPUT_TABLES[rows.name].columns:
        if column.sql_type == "DOUBLE" and len(rows):
            beyond = np.abs(rows.raw_numbers(column.name)) > size_limit(column)
            rows.refuse(beyond, column.name, f"it is past the limit of {size_limit(column):g}", _REMEDY)
