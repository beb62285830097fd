"""A day's revisions: what changed from each to the next, and its effect."""

from dataclasses import dataclass
from datetime import date, datetime

from assets.engine.stages import STAGES
from assets.engine.versions import changed_settings
from market_io.store import catalog
from market_io.store.connection import Connection
from market_io.store.database import quoted
from market_io.store.records import INPUT_PREFIX, INPUTS, Publication, Version
from market_io.store.views import stored_rows
from schemas.inputs import INPUT_TABLES
from schemas.wording import counted

FIGURES = ("welfare", "mean_price", "constraint_cost", "imbalance_cost")
MOST_ROWS_NAMED = 3


@dataclass(frozen=True)
class Revision:
    """One publication of a day, set against the one before."""

    number: int
    current: bool
    published_at: datetime
    run_id: str
    version: str
    changes: list[str]
    stages: list[str]  # those that it does not share with the revision before
    figures: dict[str, float | None]
    effects: list[str]


def day_history(connection: Connection, scenario: str, day: date) -> list[Revision]:
    """List a day's revisions, oldest first."""
    revisions: list[Revision] = []
    previous: Publication | None = None
    old: dict[str, Version] = {}
    for publication in catalog.publications(connection, catalog.in_range(scenario, day, day)):
        new = catalog.versions_in(connection, publication)
        superseded, published_at, run_id, *values = connection.execute(f"""
            SELECT superseded, published_at, run_id, {", ".join(FIGURES)}
            FROM rynok_store.publications p LEFT JOIN rynok_store.daily_summary
              ON version_id = {publication.version_ids["daily_summary"]}
            WHERE p.id = {publication.id}""").fetchall()[0]
        figures = dict(zip(FIGURES, values, strict=True))
        if previous:
            changes = _changes(connection, previous, publication, old, new)
            effects = [*_moved(revisions[-1].figures, figures), *_price_moves(connection, previous, publication)]
        else:
            files = sorted({file["path"] for version in new.values() for file in version.files})
            start = "first run" if publication.revision == 1 else "oldest revision kept"
            changes, effects = [f"{start}, from {', '.join(files)}"], []
        stages = [name for name in STAGES if name in new and (name not in old or old[name].id != new[name].id)]
        version = new["published"].version
        revisions.append(
            Revision(
                publication.revision, not superseded, published_at, run_id, version, changes, stages, figures, effects
            )
        )
        previous, old = publication, new
    return revisions


def _changes(
    connection: Connection, before: Publication, after: Publication, old: dict[str, Version], new: dict[str, Version]
) -> list[str]:
    changes = [f"setting {change}" for change in changed_settings(before.rules, after.rules)]
    for name in old | new:
        was, now = old.get(name), new.get(name)
        if (old | new)[name].stage == INPUTS and (was and was.version) != (now and now.version):
            changes += _row_changes(connection, name, was, now)
        elif was and now and was.code_version != now.code_version:
            changes.append(f"code of {name}: version {was.code_version} -> {now.code_version}")
    return changes or ["nothing: computed again by --force"]


def _row_changes(connection: Connection, view: str, was: Version | None, now: Version | None) -> list[str]:
    spec = INPUT_TABLES[view.removeprefix(INPUT_PREFIX)]
    values = [name for name in spec.column_names if name not in spec.key]
    same_key = " AND ".join(f"a.{quoted(name)} IS NOT DISTINCT FROM b.{quoted(name)}" for name in spec.key)
    differs = "".join(f" OR a.{quoted(name)} IS DISTINCT FROM b.{quoted(name)}" for name in values)
    found = connection.execute(f"""
        SELECT CASE WHEN a.present IS NULL THEN 'added' WHEN b.present IS NULL THEN 'removed' ELSE 'changed' END,
               count(*), min_by((a, b), (b.source_file, b.source_row, a.source_row, a, b), {MOST_ROWS_NAMED})
        FROM (SELECT *, true AS present FROM {stored_rows(view, (was and was.id) or 0)}) a
        FULL JOIN (SELECT *, true AS present FROM {stored_rows(view, (now and now.id) or 0)}) b ON {same_key}
        WHERE a.present IS NULL OR b.present IS NULL {differs} GROUP BY 1 ORDER BY 1""").fetchall()
    lines = [f"{spec.name}: " + ", ".join(f"{counted(count, 'row')} {kind}" for kind, count, _ in found)]
    for kind, _, examples in found:
        for old, new in examples:
            row = old if kind == "removed" else new
            key = ", ".join(f"{name} {row[name]}" for name in spec.key if row[name] is not None)
            edits = [
                f"{n} {_shown(old[n])} -> {_shown(new[n])}" for n in values if kind == "changed" and old[n] != new[n]
            ]
            lines.append(f"  {key}: {', '.join(edits) or kind} ({row['source_file']}, row {row['source_row']})")
    return lines


def _moved(old: dict[str, float | None], new: dict[str, float | None]) -> list[str]:
    return [
        f"{name} {was:z,.2f} -> {now:z,.2f} ({now - was:+z,.2f})"
        for name in FIGURES
        if (was := old[name]) is not None and (now := new[name]) is not None and abs(now - was) >= 0.005
    ]


def _price_moves(connection: Connection, before: Publication, after: Publication) -> list[str]:
    lines = []
    for label, table, zone in (("day-ahead", "dam_prices", "zone"), ("imbalance", "bm_d_results", "regulation_zone")):
        moved = connection.execute(f"""
            SELECT count(*) OVER (), period, {zone}, a.price, b.price
            FROM {stored_rows(table, before.version_ids[table])} a
            JOIN {stored_rows(table, after.version_ids[table])} b USING (period, {zone})
            WHERE abs(a.price - b.price) >= 0.005 ORDER BY abs(a.price - b.price) DESC, period, {zone} LIMIT 1""")
        for count, period, name, was, now in moved.fetchall():
            lines.append(
                f"{counted(count, label + ' price')} moved, most in period {period}, zone {name}: "
                f"{was:z,.2f} -> {now:z,.2f}"
            )
    return lines


def _shown(value: object) -> str:
    return "blank" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
