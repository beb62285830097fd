"""Views of a few revisions of one scenario, under the names of the store's own, on one connection alone.

The audit reads stored rows through them before any other view shows those rows. It names them some hundreds of times,
so they are made cheap to plan and to read: the scenario is a constant, and so is a table that has no rows.
"""

from market_io.store import views
from market_io.store.database import Connection, literal, quoted
from market_io.store.tables import TABLES

SHOWN = "temp.main.shown"  # a table like `rynok_store.publications`, with the revisions to show


def create_views(connection: Connection) -> None:
    """Make every view's name show the revisions in `SHOWN`."""
    ((scenario, filled),) = connection.execute(f"""
        SELECT (SELECT coalesce(min(scenario), '') FROM {SHOWN}), coalesce(list(DISTINCT name), [])
        FROM (SELECT unnest(tables) AS name, unnest(row_counts) AS row_count FROM rynok_store.versions
              WHERE id IN (SELECT unnest(version_ids) FROM {SHOWN}))
        WHERE row_count > 0""").fetchall()
    # These two spend a tenth of an audit on planning, and save nothing.
    connection.execute("SET disabled_optimizers = 'compressed_materialization,common_subplan'")
    queries = {}
    for view in TABLES:
        sources = [source for source in views.sources_of(view) if source.table in filled]
        queries[view] = views.table_view(view, sources, SHOWN, f"{literal(scenario)} AS scenario, p.day") or _empty(
            view
        )
    queries |= views.other_views(SHOWN, {table: f"temp.main.{table}" for table in TABLES})
    connection.execute(";".join(f"CREATE OR REPLACE TEMP VIEW {name} AS {query}" for name, query in queries.items()))


def _empty(view: str) -> str:
    blanks = (f"NULL::{column.sql_type} AS {quoted(column.name)}" for column in views.view_columns(view))
    return f"SELECT {', '.join(blanks)} WHERE false"
