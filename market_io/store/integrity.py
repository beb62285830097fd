"""Whether what a store holds is what Rynok wrote there: its rows, its records and its views."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter

import duckdb
import pyarrow as pa
from pydantic_core import to_jsonable_python

from market_io.store import catalog
from market_io.store.database import Connection, literal, quoted
from market_io.store.definitions import columns_of
from market_io.store.meta import has_todays_views
from market_io.store.older import file_name
from market_io.store.records import INPUTS, Publication, Version
from market_io.store.rows import load_versions
from market_io.store.tables import column_digests, table_digest
from market_io.store.views import VIEWS, view_columns
from schemas.calendar import day_start
from schemas.rules.day import DayRules


def edited_tables(versions: Collection[Version], rows: Mapping[str, pa.Table]) -> dict[str, str]:
    """Say how each table has changed whose rows no longer match the digest taken when they were stored."""
    changes = {}
    for version in versions:
        for table in (table for table in version.digests if table in rows):
            was, now = version.row_counts[table], len(rows[table])
            if was != now:
                changes[table] = f"{table} had {was:,} rows and has {now:,} since it was stored"
            elif table_digest(column_digests(rows[table])) != version.digests[table]:
                changes[table] = f"{table} was edited since it was stored"
    return changes


def stored_rules(publication: Publication) -> DayRules | None:
    """Give a revision's rules, with today's defaults for settings that they predate; None if they cannot be read."""
    try:
        rules = DayRules.model_validate_json(publication.rules)
        day_start(publication.day, rules.timezone)
    except (ValueError, KeyError):
        return None
    return rules


def record_faults(connection: Connection, publication: Publication) -> Iterator[str]:
    """Hold the record of a revision against its rules and the records of its versions."""
    found = catalog.versions(connection, catalog.among("id", set(publication.version_ids.values())))
    pointers = {table: version.id for day, version in found if day == publication.day for table in version.row_counts}
    if pointers != publication.version_ids:
        yield "the record of its versions was edited"
    if (rules := stored_rules(publication)) is None:
        yield "its stored rules cannot be read"
        return
    start = day_start(publication.day, rules.timezone).timestamp()
    shown = connection.execute(
        "SELECT timezone, currency, period_minutes, period_count, start_epoch "
        f"FROM rynok_store.publications WHERE id = {publication.id}"
    ).fetchall()
    if shown != [(rules.timezone, rules.currency, rules.period_minutes, rules.period_count, start)]:
        yield "its row of `days` does not match its rules"
    # An input table's settings are those of the run that first stored the same rows.
    if odd := [version.name for _, version in found if version.stage != INPUTS and not _fits(version, rules)]:
        yield f"its rules are not those with which {odd[0]} was computed"


def store_faults(connection: Connection) -> Iterator[str]:
    """Check every digest and every revision's record."""
    for day, version in catalog.versions(connection, "true"):
        for change in edited_tables([version], load_versions(connection, [version])).values():
            yield f"{day}: {change}"
    for publication in catalog.publications(connection, "true"):
        yield from (f"{publication.day}: {fault}" for fault in record_faults(connection, publication))
    for (day,) in connection.execute("""
        SELECT day FROM rynok_store.publications
        QUALIFY superseded IS DISTINCT FROM (id < max(id) OVER (PARTITION BY scenario, day))""").fetchall():
        yield f"{day}: the revision that is shown is not the latest"


def view_faults(connection: Connection, shown: Sequence[Publication]) -> Iterator[tuple[date, str]]:
    """Hold the views in the file, which other clients read, against the stored rows of some days of one scenario.

    `writer.shadow_published` must have put these days under the names of the views.
    """
    if not shown:
        return
    file, is_older = file_name(connection), not has_todays_views(connection)
    days = [revision.day for revision in shown]
    revisions = " OR ".join(f"(day = '{revision.day}' AND revision = {revision.revision})" for revision in shown)
    scenario = f"scenario = {literal(shown[0].scenario)} AND {catalog.among('day', days)}"
    present = columns_of(connection, file, "main")
    for view in VIEWS:
        names = [column.name for column in view_columns(view) if not is_older or column.name in present.get(view, ())]
        if not names:
            continue
        sums = f"SELECT day, count(*), sum(hash(hash({', '.join(map(quoted, names))}))) FROM {{}} GROUP BY day"
        expected = set(connection.execute(sums.format(f"temp.main.{view}")).fetchall())
        for schema, scope in (("main", scenario), ("rynok_history", f"{scenario} AND ({revisions})")):
            try:
                found = connection.execute(sums.format(f"{quoted(file)}.{schema}.{view} WHERE {scope}")).fetchall()
                wrong = sorted({day for day, *_ in expected.symmetric_difference(found)})
            except (duckdb.ProgrammingError, duckdb.DataError):  # the view is gone, or cannot be read
                wrong = days
            name = view if schema == "main" else f"{schema}.{view}"
            yield from ((day, f"the view {name} does not show the stored rows") for day in wrong)


def _fits(version: Version, rules: DayRules) -> bool:
    try:
        settings = json.loads(version.settings).items()
        return all(to_jsonable_python(attrgetter(path)(rules)) == value for path, value in settings)
    except (AttributeError, ValueError):
        return False
