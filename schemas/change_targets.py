"""Whether the tables and columns that a change names exist, and suit what it does to them."""

from schemas.inputs import INPUT_TABLES
from schemas.rules.changes import Cell, Change, show_value
from schemas.rules.section import describe_unknown
from schemas.table import Column

_NUMERIC = ("DOUBLE", "INTEGER")
_DATING = ("day", "valid_from", "valid_to")


def selectable_columns(change: Change) -> dict[str, Column]:
    """Give the columns that a change's `where` may name: those of its table, and of `units` if its rows name one."""
    own = {column.name: column for column in INPUT_TABLES[change.table or "positions"].columns}
    if change.demand is not None:
        own = {name: own[name] for name in ("zone", "unit")}
    return ({column.name: column for column in INPUT_TABLES["units"].columns} if "unit" in own else {}) | own


def check_targets(change: Change) -> None:
    """Raise a `ValueError` that says which name or value does not fit the input tables."""
    if change.table is not None and change.table not in INPUT_TABLES:
        raise ValueError(describe_unknown(change.table, sorted(INPUT_TABLES), "table"))
    selectable = selectable_columns(change)
    for name, values in change.where.items():
        for value in values:
            _require_fit(_column(name, selectable), value)
    if change.table is None:
        return
    columns = {column.name: column for column in INPUT_TABLES[change.table].columns}
    if change.periods and "period" not in columns:
        raise ValueError(f"{change.table} holds for whole days, so a change to it takes no `periods`")
    for name in (*change.scale, *change.add):
        if _column(name, columns).sql_type not in _NUMERIC:
            raise ValueError(f"{change.table}.{name} is not a number; use `set`")
    for name, value in change.set.items():
        if value != "" or not _column(name, columns).nullable:
            _require_fit(_column(name, columns), value)
    if "period" in change.scale | change.add | change.set:
        raise ValueError("a change cannot move rows to another period; `periods` chooses the rows that change")
    if change.table == "curves" and "cumulative_mw" in (*change.where, *change.add, *change.set):
        raise ValueError("curves.cumulative_mw can only be scaled; each step is an order, so change orders.volume_mw")


def _column(name: str, columns: dict[str, Column]) -> Column:
    if name in _DATING:
        raise ValueError(f"a change cannot name `{name}`; `from` and `to` choose its days")
    if name not in columns:
        raise ValueError(describe_unknown(name, list(columns), "column"))
    return columns[name]


def _require_fit(column: Column, value: Cell) -> None:
    if column.choices and value not in column.choices:
        raise ValueError(describe_unknown(show_value(value), [str(word) for word in column.choices], column.name))
    if column.sql_type == "BOOLEAN":
        fits, wanted = isinstance(value, bool), "true or false"
    elif column.sql_type in _NUMERIC:
        fits, wanted = isinstance(value, float), "a number"
    else:  # a name may be a number, as those of nodes and steps often are
        fits, wanted = value != "" and not isinstance(value, bool), "a name"
    if not fits:
        raise ValueError(f"{column.name} should be {wanted}, not {show_value(value)}")
