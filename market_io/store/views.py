"""The SQL of the views. Each follows a relation of publications to the versions that it points at.

They use no extension and only long-standing syntax, so that any DuckDB client can read them.
"""

from market_io.store.records import INPUTS
from market_io.store.tables import TABLES, shown_column
from schemas.table import Column
from schemas.views import DAY_COLUMNS, PERIOD_START, STORE_VIEWS

PUBLISHED_DAYS = "(SELECT * FROM rynok_store.publications WHERE NOT superseded)"
ALL_REVISIONS = "rynok_store.publications"
PRICE_TOLERANCE = 0.01
VIEWS = TABLES | STORE_VIEWS

_PERIOD_START = "to_timestamp(p.start_epoch + (t.period - 1) * p.period_minutes * 60) AS period_start"


def view_columns(name: str) -> list[Column]:
    """List the columns of a view of the main schema, in order."""
    columns = list(DAY_COLUMNS)
    for one in VIEWS[name].columns:
        columns += [one, PERIOD_START] if one.name == "period" else [one]
    return columns


def view_queries(publications: str, *, with_revision: bool = False) -> dict[str, str]:
    """Give each view's query over a relation of publications."""
    keys = "p.scenario, p.day, p.revision" if with_revision else "p.scenario, p.day"
    queries = {table: _table(table, publications, keys) for table in TABLES}
    return queries | {
        "days": _days(publications),
        "lineage": _lineage(publications, keys),
        "warnings": _warnings(publications, keys),
        "backtest": _backtest(publications, keys),
    }


def _pointer(table: str) -> str:
    return f"list_extract(p.version_ids, list_position(p.tables, '{table}'))"


def _table(table: str, publications: str, keys: str) -> str:
    columns = [
        f"t.period, {_PERIOD_START}" if name == "period" else shown_column(table, name)
        for name in TABLES[table].column_names
    ]
    return (
        f"SELECT {keys}, {', '.join(columns)} "
        f"FROM rynok_store.{table} t JOIN {publications} p ON t.version_id = {_pointer(table)}"
    )


def _days(publications: str) -> str:
    return f"""
        SELECT scenario, day, revision, timezone, currency, period_minutes, period_count,
               to_timestamp(start_epoch) AS day_start, rules, published_at, run_id
        FROM {publications} p"""


def _used(publications: str) -> str:
    return f"""(
        SELECT p.id AS publication_id, p.scenario, p.day, p.revision, p.inputs_version, v.* EXCLUDE (day)
        FROM (SELECT id, scenario, day, revision, inputs_version, unnest(list_distinct(version_ids)) AS version_id
              FROM {publications} p) p
        JOIN rynok_store.versions v ON v.id = p.version_id)"""


def _lineage(publications: str, keys: str) -> str:
    link = "struct_pack(stage := u.name, version := u.version)"
    return f"""
        SELECT {keys}, '{INPUTS}' AS stage, min(p.inputs_version) AS version,
               list_sort(list(struct_pack(stage := p.name, version := p.version))) AS upstream,
               list_sort(flatten(list(p.files))) AS source_files, min(p.settings) AS settings,
               max(p.code_version) AS code_version, arg_max(p.release, p.id) AS release,
               arg_max(p.run_id, p.id) AS run_id, max(p.computed_at) AS computed_at
        FROM {_used(publications)} p WHERE p.stage = '{INPUTS}' GROUP BY {keys}
        UNION ALL
        SELECT {keys}, p.stage, p.version,
               coalesce(list_sort(list({link}) FILTER (list_contains(p.upstream, u.name))), list_value()),
               coalesce(list_sort(flatten(list(u.files) FILTER (list_contains(p.reads, u.name)))), list_value()),
               p.settings, p.code_version, p.release, p.run_id, p.computed_at
        FROM {_used(publications)} p JOIN {_used(publications)} u ON u.publication_id = p.publication_id
        WHERE p.stage <> '{INPUTS}'
        GROUP BY {keys}, p.stage, p.version, p.settings, p.code_version, p.release, p.run_id, p.computed_at"""


def _warnings(publications: str, keys: str) -> str:
    return f"""
        SELECT {keys}, '{INPUTS}' AS stage, unnest(p.warnings) AS message FROM {publications} p
        UNION ALL
        SELECT {keys}, p.stage, unnest(p.warnings) FROM {_used(publications)} p"""


def _backtest(publications: str, keys: str) -> str:
    slack = PRICE_TOLERANCE + 1e-9  # so that a difference of exactly one cent is in range, as it is in decimals
    return f"""
        SELECT {keys}, t.period, {_PERIOD_START}, t.zone, t.price AS published_price, ours.price,
               ours.price - t.price AS error, ours.price_low, ours.price_high,
               t.price BETWEEN ours.price_low - {slack:.9e} AND ours.price_high + {slack:.9e} AS in_range
        FROM {publications} p
        JOIN rynok_store.input_published_prices t ON t.version_id = {_pointer("input_published_prices")}
        JOIN rynok_store.dam_prices ours
          ON ours.version_id = {_pointer("dam_prices")} AND ours.period = t.period AND ours.zone = t.zone"""
