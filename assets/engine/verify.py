"""Checking published days against what their stored inputs and rules give today. It reads no input file.

A day that older code published is held to what it has: tables and columns that it predates are passed over, and the
audit that it passed then stands. Today's checks may ask what its rows never said.
"""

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
from assets.engine.stored import as_inputs
from assets.engine.tasks import Computed, Failed, Reply, Task
from assets.engine.versions import is_todays_code
from assets.engine.workers import start_workers
from market_io.audit import run_checks
from market_io.store import catalog, read_store, writer
from market_io.store.database import Connection
from market_io.store.integrity import edited_tables, record_faults, stored_rules, view_faults
from market_io.store.records import INPUT_PREFIX, INPUTS, Publication, Version
from market_io.store.rows import load_rows
from market_io.store.tables import TABLES, to_frame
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

    @property
    def is_of_todays_code(self) -> bool:
        return is_todays_code(self.publication.method_hash)


def published_days(
    folder: Path, scenarios: Sequence[str] | None, first: date | None, last: date | None
) -> list[Publication]:
    """List the revisions that the views show; with no scenarios named, those of every scenario."""
    with read_store(folder) as connection:
        names = scenarios or catalog.scenarios(connection)
        conditions = (f"NOT superseded AND {catalog.in_range(name, first, last)}" for name in names)
        return [shown for condition in conditions for shown in catalog.publications(connection, condition)]


def verify_days(folder: Path, publications: Sequence[Publication], workers: int | None) -> Iterator[Verdict]:
    """Verify days in batches of bounded size, and leave the store free while they are computed."""
    copies = Counter((shown.scenario, shown.day) for shown in publications)
    left = list(reversed(publications))
    with closing(start_workers(len(left), workers, None, None)) as pool:
        while left:
            with read_store(folder) as connection:
                days = _load_batch(connection, left)
            for day in days:
                if day.rules:
                    inputs = as_inputs(day.publication, day.versions.values(), day.rows)
                    pool.put(Task(day.publication.scenario, day.publication.day, day.rules, inputs))
            for day in days:
                key = (day.publication.scenario, day.publication.day)
                twice = ["the day is published more than once"] if copies[key] > 1 else []
                recomputed = _compare(day, pool.take()[1]) if day.rules else []
                yield Verdict(*key, (*twice, *day.differences, *recomputed))


def _load_batch(connection: Connection, left: list[Publication]) -> list[_StoredDay]:
    days: list[_StoredDay] = []
    input_rows = 0
    while left and input_rows < BATCH_INPUT_ROWS and len(days) < BATCH_DAYS:
        if days and left[-1].scenario != days[0].publication.scenario:
            break
        days.append(_load(connection, left.pop()))
        input_rows += len(days[-1].rows.get("dam_orders", ()))
    # A day that is known to be edited has its verdict, and could hold values that stop the checks of the others.
    intact = {day.publication.day: day for day in days if not day.differences}
    shown = [day.publication for day in intact.values()]
    writer.shadow_published(connection, shown)
    faults = list(view_faults(connection, shown))
    writer.shadow_published(connection, (day.publication for day in intact.values() if day.is_of_todays_code))
    for check in run_checks(connection):
        if not check.passed and check.severity == "error":
            faults.append((check.day, f"the check {check.check} fails: {check.detail}"))
    for when, fault in faults:
        intact[when].differences.append(fault)
    return days


def _load(connection: Connection, publication: Publication) -> _StoredDay:
    versions = catalog.versions_in(connection, publication)
    pointers = publication.version_ids.items()
    rows = {table: load_rows(connection, table, version_id) for table, version_id in pointers if table in TABLES}
    edited = edited_tables(versions.values(), rows)
    rules = None if any(table.startswith(INPUT_PREFIX) for table in edited) else stored_rules(publication)
    return _StoredDay(publication, versions, rows, rules, [*edited.values(), *record_faults(connection, publication)])


def _compare(day: _StoredDay, reply: Reply) -> list[str]:
    if isinstance(reply, Failed):
        _log.debug("%s", reply.trace)
        return [f"it cannot be computed again: {reply.stage}: {reply.message}"]
    assert isinstance(reply, Computed)
    found, changed_code = [], []
    for fresh in reply.versions:
        stored = day.versions.get(fresh.name)
        if day.is_of_todays_code and not day.differences and (stored is None or stored.version != fresh.version):
            found.append(f"the version of {fresh.name} does not follow from the stored inputs and rules")
        tables = {} if fresh.stage == INPUTS else fresh.rows
        if differences := [text for table, rows in tables.items() if (text := _difference(day, table, rows))]:
            found += differences
            changed_code += [fresh.name] if stored and stored.code_version != fresh.code_version else []
    if changed_code and not day.differences:
        found.append(f"the code of {', '.join(changed_code)} has changed since; `rynok run` brings the day up to date")
    return found


def _difference(day: _StoredDay, table: str, fresh: pa.Table) -> str | None:
    """Name the first row that differs."""
    stored = day.rows.get(table)
    if stored.equals(fresh) if stored is not None else not day.is_of_todays_code:
        return None
    old, new = to_frame(table, stored), to_frame(table, fresh)
    if len(old) and not day.is_of_todays_code:
        old = old.dropna(axis="columns", how="all")
        new = new[old.columns]
    key = [name for name in TABLES[table].key if name in old]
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
