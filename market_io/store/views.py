"""The SQL of the views. Each follows a relation of publications to the versions that it points at.

They use no extension and only long-standing syntax, so that any DuckDB client can read them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from market_io.store import plain_orders
from market_io.store.database import quoted
from market_io.store.implied import filled_in
from market_io.store.records import INPUTS
from market_io.store.tables import TABLES
from schemas.table import Column
from schemas.views import DAY_COLUMNS, DERIVED_QUERIES, PERIOD_START, STORE_VIEWS

PUBLISHED_DAYS = "rynok_store.publications WHERE NOT superseded"
ALL_REVISIONS = "rynok_store.publications"
VIEWS = TABLES | STORE_VIEWS

_DAY_FACTS = "scenario, day, revision, start_epoch, period_minutes"
_PERIOD_START = "to_timestamp(p.start_epoch + (t.period - 1) * p.period_minutes * 60) AS period_start"
# A scenario's changes end its rules. Reading them as JSON would need an extension.
_CHANGES = r"""nullif(regexp_extract(rules, '"changes":(\[\{.*\}\])\}$', 1), '')"""


@dataclass(frozen=True)
class RowSource:
    """One place where rows of an input or result table are stored."""

    table: str
    stored: str  # the table of `rynok_store`
    pointer: str  # its column that names the version
    cells: dict[str, str]  # by column of `table`, its SQL over the stored row `t`


def view_columns(name: str) -> list[Column]:
    """List the columns of a view of the main schema, in order."""
    columns = list(DAY_COLUMNS)
    for column in VIEWS[name].columns:
        columns += [column, PERIOD_START] if column.name == "period" else [column]
    return columns


def view_queries(publications: str, *, with_revision: bool = False) -> dict[str, str]:
    """Give each view's query over a table of publications, which may end in a WHERE clause."""
    day = "scenario, day, revision" if with_revision else "scenario, day"
    tables = {table: table_view(table, sources_of(table), publications, _of_publication(day)) for table in TABLES}
    return tables | other_views(publications, {table: f"({query})" for table, query in tables.items()}, day)


def other_views(publications: str, tables: dict[str, str], day: str = "scenario, day") -> dict[str, str]:
    """Give the queries of the views that show no single table.

    Args:
        publications: The table of the revisions to show, perhaps with a WHERE clause.
        tables: By table, the relation that shows it for those revisions.
        day: The columns that tell them apart.
    """
    keys, publications = _of_publication(day), f"(SELECT * FROM {publications})"
    derived = {
        name: f"SELECT {keys}, {_selection(name, _own_cells(name))} "
        f"FROM ({query.format(day=day, **tables)}) t JOIN {publications} p USING ({day})"
        for name, query in DERIVED_QUERIES.items()
    }
    return {
        "days": _days(publications),
        "lineage": _lineage(publications, keys),
        "warnings": _warnings(publications, keys),
        **derived,
    }


def stored_rows(table: str, version_id: int) -> str:
    """Give a subquery for one version of a table: `version_id`, and the columns of its model."""
    parts = (
        f"SELECT t.{source.pointer} AS version_id, {_selection(table, source.cells, with_start=False)} "
        f"FROM rynok_store.{source.stored} t WHERE t.{source.pointer} = {version_id:d}"
        for source in sources_of(table)
        if source.table == table
    )
    return f"({' UNION ALL '.join(parts)})"


def sources_of(view: str) -> Iterator[RowSource]:
    """List where a view's rows are stored: those of its own table, and of the tables that are `also_in` it."""
    for table in (view, *(name for name, spec in TABLES.items() if spec.also_in == view)):
        if shown := plain_orders.SHOWN.get(table):
            yield RowSource(table, plain_orders.TABLE, table, {name: cell.sql for name, cell in shown.items()})
        yield RowSource(table, table, "version_id", _own_cells(table))


def _selection(view: str, cells: dict[str, str], *, with_start: bool = True) -> str:
    """Select a view's columns, with `period_start` from the publication `p`. Those that `cells` lacks are NULL."""
    selected = []
    for column in VIEWS[view].columns:
        selected.append(f"{cells.get(column.name, f'NULL::{column.sql_type}')} AS {quoted(column.name)}")
        selected += [_PERIOD_START] if with_start and column.name == "period" else []
    return ", ".join(selected)


def _of_publication(columns: str) -> str:
    return ", ".join(f"p.{name}" for name in columns.split(", "))


def table_view(view: str, sources: Iterable[RowSource], publications: str, keys: str) -> str:
    """Give the query of a table's view. `keys` are its first columns, from the publication `p`."""
    # Picked before the join: in its condition, DuckDB would copy both lists for every row, at thirty times the cost.
    pointer = "list_extract(version_ids, list_position(tables, '{}')) AS version_id"
    return " UNION ALL ".join(
        f"SELECT {keys}, {_selection(view, source.cells)} FROM rynok_store.{source.stored} t "
        f"JOIN (SELECT {_DAY_FACTS}, {pointer.format(source.table)} FROM {publications}) p "
        f"ON t.{source.pointer} = p.version_id"
        for source in sources
    )


def _own_cells(view: str) -> dict[str, str]:
    return {name: f"t.{quoted(name)}" for name in VIEWS[view].column_names} | filled_in(view)


def _days(publications: str) -> str:
    return f"""
        SELECT scenario, day, revision, timezone, currency, period_minutes, period_count,
               to_timestamp(start_epoch) AS day_start, rules, published_at, run_id
        FROM {publications} p"""


def _used(publications: str) -> str:
    return f"""(
        SELECT p.id AS publication_id, p.scenario, p.day, p.revision, p.inputs_version, p.changes, v.* EXCLUDE (day)
        FROM (SELECT id, scenario, day, revision, inputs_version, {_CHANGES} AS changes,
                     unnest(list_distinct(version_ids)) AS version_id
              FROM {publications} p) p
        JOIN rynok_store.versions v ON v.id = p.version_id)"""


def _lineage(publications: str, keys: str) -> str:
    link = "struct_pack(stage := u.name, version := u.version)"
    with_changes = """rtrim(min(p.settings), '}') || ', "changes": ' || min(p.changes) || '}'"""
    return f"""
        SELECT {keys}, '{INPUTS}' AS stage, min(p.inputs_version) AS version,
               list_sort(list(struct_pack(stage := p.name, version := p.version))) AS upstream,
               list_sort(flatten(list(p.files))) AS source_files,
               coalesce({with_changes}, min(p.settings)) AS settings,
               max(p.code_version) AS code_version, arg_max(p.release, p.id) AS release,
               arg_max(p.run_id, p.id) AS run_id, max(p.computed_at) AS computed_at, min(p.changes) AS changes
        FROM {_used(publications)} p WHERE p.stage = '{INPUTS}' GROUP BY {keys}
        UNION ALL
        SELECT {keys}, p.stage, p.version,
               coalesce(list_sort(list({link}) FILTER (list_contains(p.upstream, u.name))), list_value()),
               coalesce(list_sort(flatten(list(u.files) FILTER (list_contains(p.reads, u.name)))), list_value()),
               p.settings, p.code_version, p.release, p.run_id, p.computed_at, NULL
        FROM {_used(publications)} p JOIN {_used(publications)} u ON u.publication_id = p.publication_id
        WHERE p.stage <> '{INPUTS}'
        GROUP BY {keys}, p.stage, p.version, p.settings, p.code_version, p.release, p.run_id, p.computed_at"""


def _warnings(publications: str, keys: str) -> str:
    return f"""
        SELECT {keys}, '{INPUTS}' AS stage, unnest(p.warnings) AS message FROM {publications} p
        UNION ALL
        SELECT {keys}, p.stage, unnest(p.warnings) FROM {_used(publications)} p"""
