"""The views that the store derives, and the columns that it adds to every table.

Every named model in this folder is such a view, and its module's `QUERIES` has its SQL. In that, `{dam_prices}` and the
like stand for the views of tables, and `{day}` for the columns that tell days apart. The store adds `period_start`.
"""

from dataclasses import replace

from schemas.discovery import declared_in
from schemas.table import Column, TableSpec, describe_package


def _added(name: str, sql_type: str, description: str) -> Column:
    return Column(name, sql_type, description, unit="", nullable=False, optional=False, default=None, choices=())


DAY_COLUMNS = (
    _added("scenario", "VARCHAR", "The scenario; the plain settings are `base`."),
    _added("day", "DATE", "The local day of delivery."),
)
PERIOD_START = _added("period_start", "TIMESTAMPTZ", "The moment at which the period begins.")
SOURCE_COLUMNS = (
    _added("source_file", "VARCHAR", "The file that gave this row; `lineage` has its SHA-256."),
    _added("source_row", "INTEGER", "Its line or sheet row in that file."),
)

# No DataFrame ever holds these views, so the types that only SQL has are given here.
_SQL_TYPES = {
    **dict.fromkeys(("day_start", "published_at", "computed_at"), "TIMESTAMPTZ"),
    "upstream": "STRUCT(stage VARCHAR, version VARCHAR)[]",
    "source_files": "STRUCT(input_table VARCHAR, path VARCHAR, sha256 VARCHAR)[]",
}


def _typed(spec: TableSpec) -> TableSpec:
    columns = (replace(column, sql_type=_SQL_TYPES.get(column.name, column.sql_type)) for column in spec.columns)
    return replace(spec, columns=tuple(columns))


STORE_VIEWS = {name: _typed(spec) for name, spec in describe_package(__name__).items()}
DERIVED_QUERIES: dict[str, str] = {
    name: query for queries in declared_in(__name__, "QUERIES") for name, query in queries.items()
}
