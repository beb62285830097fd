"""Checking published days against what their stored inputs and rules give today. It reads no input file."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from assets.engine.runner import BATCH_DAYS, BATCH_INPUT_ROWS
from assets.engine.stored import as_inputs, edited_tables
from assets.engine.tasks import Computed, Failed, Reply, Task
from assets.engine.versions import code_hash
from assets.engine.workers import start_workers
from market_io.audit import run_checks
from market_io.store import catalog, read_store, writer
from market_io.store.connection import Connection
from market_io.store.records import INPUT_PREFIX, INPUTS, Publication, Version
from market_io.store.tables import TABLES, load_rows, to_frame
from schemas.calendar import day_start
from schemas.rules.day import DayRules

TOLERANCE = 1e-9  # another processor may round differently; an edit of any size is caught by the digests

_log = logging.getLogger("rynok")


@dataclass(frozen=True)
class Verdict:
    """A published day, and every way in which it differs from what it should be."""

    scenario: str
    day: date
    differences: tuple[str, ...]


@dataclass
class _StoredDay:
    publication: Publication
    versions: dict[str, Version]
    rows: dict[str, pa.Table]
    rules: DayRules | None = None  # None if there is nothing sound to compute it from
    differences: list[str] = field(default_factory=list)


def published_days(
    folder: Path, scenarios: Sequence[str] | None, first: date | None, last: date | None
) -> list[Publication]:
    """List the revisions that the views show; with no scenarios named, those of every scenario."""
    with read_store(folder) as connection:
        names = scenarios or catalog.scenarios(connection)
        conditions = (f"NOT superseded AND {catalog.in_range(name, first, last)}" for name in names)
        return [one for condition in conditions for one in catalog.publications(connection, condition)]


def verify_days(folder: Path, publications: Sequence[Publication], workers: int | None) -> Iterator[Verdict]:
    """Verify days in batches of bounded size, and leave the store free while they are computed."""
    copies = Counter((one.scenario, one.day) for one in publications)
    left = list(reversed(publications))
    with closing(start_workers(len(left), workers, None, None)) as pool:
        while left:
            with read_store(folder) as connection:
                days = _load_batch(connection, left)
            for one in days:
                if one.rules:
                    inputs = as_inputs(one.publication, one.versions.values(), one.rows)
                    pool.put(Task(one.publication.scenario, one.publication.day, one.rules, inputs))
            for one in days:
                key = (one.publication.scenario, one.publication.day)
                twice = ["the day is published more than once"] if copies[key] > 1 else []
                recomputed = _compare(one, pool.take()[1]) if one.rules else []
                yield Verdict(*key, (*twice, *one.differences, *recomputed))


def _load_batch(connection: Connection, left: list[Publication]) -> list[_StoredDay]:
    days: list[_StoredDay] = []
    input_rows = 0
    while left and input_rows < BATCH_INPUT_ROWS and len(days) < BATCH_DAYS:
        if days and left[-1].scenario != days[0].publication.scenario:
            break
        days.append(_load(connection, left.pop()))
        input_rows += len(days[-1].rows.get("dam_orders", ()))
    # A day that is known to be edited has its verdict, and could hold values that stop the audit of the others.
    intact = {one.publication.day: one for one in days if not one.differences}
    writer.shadow_published(connection, (one.publication for one in intact.values()))
    for check in run_checks(connection):
        if not check.passed and check.severity == "error":
            intact[check.day].differences.append(f"the check {check.check} fails: {check.detail}")
    return days


def _load(connection: Connection, publication: Publication) -> _StoredDay:
    versions = catalog.versions_in(connection, publication)
    pointers = {table: one for table, one in publication.version_ids.items() if table in TABLES}
    day = _StoredDay(
        publication, versions, {table: load_rows(connection, table, one) for table, one in pointers.items()}
    )
    counts = {table: count for one in versions.values() for table, count in one.row_counts.items()}
    for table in (edited := edited_tables(versions.values(), day.rows)):
        now = len(day.rows[table])
        change = "was edited" if now == counts[table] else f"had {counts[table]:,} rows and has {now:,}"
        day.differences.append(f"{table} {change} since it was stored")
    if {table: one.id for one in versions.values() for table in one.row_counts} != publication.version_ids:
        day.differences.append("the record of its versions was edited")
    try:
        rules = DayRules.model_validate_json(publication.rules)
        start = day_start(publication.day, rules.timezone).timestamp()
    except (ValueError, KeyError):
        day.differences.append("its stored rules cannot be read")
        return day
    day.rules = None if any(table.startswith(INPUT_PREFIX) for table in edited) else rules
    shown = connection.execute(
        "SELECT timezone, currency, period_minutes, period_count, start_epoch "
        f"FROM rynok_store.publications WHERE id = {publication.id}"
    ).fetchall()
    if shown != [(rules.timezone, rules.currency, rules.period_minutes, rules.period_count, start)]:
        day.differences.append("its row of `days` does not match its rules")
    return day


def _compare(day: _StoredDay, answer: Reply) -> list[str]:
    if isinstance(answer, Failed):
        _log.debug("%s", answer.trace)
        return [f"it cannot be computed again: {answer.stage}: {answer.message}"]
    assert isinstance(answer, Computed)
    found = []
    newer = [one.name for one in answer.versions if one.code_version != day.versions.get(one.name, one).code_version]
    same_code = day.publication.recipe.startswith(code_hash())  # other code hashes the same content otherwise
    for fresh in answer.versions:
        stored = day.versions.get(fresh.name)
        if same_code and not day.differences and (stored is None or stored.version != fresh.version):
            found.append(f"the version of {fresh.name} does not follow from the stored inputs and rules")
        if fresh.stage != INPUTS:
            found += filter(None, (_difference(name, day.rows.get(name), rows) for name, rows in fresh.rows.items()))
    if found and newer:
        found.append(f"the code of {', '.join(newer)} has changed since; `rynok run` brings the day up to date")
    return found


def _difference(table: str, stored: pa.Table | None, fresh: pa.Table) -> str | None:
    """Name the first row that differs."""
    if stored is not None and stored.equals(fresh):
        return None
    key = list(TABLES[table].key)
    old, new = to_frame(table, stored), to_frame(table, fresh)
    both = old.merge(
        new, "outer", on=key or None, left_index=not key, right_index=not key, suffixes=("", " now"), indicator=True
    )
    for side, words in (("left_only", "is stored, but not computed"), ("right_only", "is computed, but not stored")):
        if (odd := both["_merge"] == side).any():
            return f"{_place(table, both[odd], key)} {words}"
    if len(old) != len(new):
        return f"{table} has {len(old):,} stored rows, but {len(new):,} are computed"
    for column in old.columns.difference(key, sort=False):
        if (odd := ~_close(both[column], both[f"{column} now"])).any():
            was, now = both[odd].iloc[0][[column, f"{column} now"]]
            return f"{_place(table, both[odd], key)}: {column} is stored as {was}, but computed as {now}"
    return None


def _close(old: pd.Series, new: pd.Series) -> np.ndarray:
    if old.dtype == new.dtype == np.float64:
        return np.isclose(old, new, rtol=TOLERANCE, atol=1000 * TOLERANCE, equal_nan=True)
    return ((old == new) | (old.isna() & new.isna())).to_numpy(bool, na_value=False)


def _place(table: str, rows: pd.DataFrame, key: list[str]) -> str:
    more = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
    return ", ".join([table, *(f"{name} {rows[name].iloc[0]}" for name in key)]) + more
