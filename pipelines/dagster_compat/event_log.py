"""Dagster's SQLite event log, made quick enough for a backfill of years.

Dagster exports neither that class nor its watcher, and has no setting for what is overridden here.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy
import sqlalchemy.exc
from dagster import EventLogEntry
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster_shared.record import copy

BUSY_SECONDS = 60


class EventLog(ConsolidatedSqliteEventLogStorage):
    """Dagster's own class opens a connection, inspects the schema and syncs the disk for each event.

    A power cut may cost this log its last events. That is harmless: the store is the record, and the next run of
    those days reports them again.
    """

    @property
    def supports_partition_subset_in_asset_materialization_planned_events(self) -> bool:
        """Plan a range in one event. With one for each day, a run that fails would mark its skipped days as failed."""
        return True

    def store_event(self, event: EventLogEntry) -> None:
        """Store an event. A log line that a full disk refuses is dropped, as Dagster would, but without its noise."""
        try:
            super().store_event(event)
        except sqlalchemy.exc.OperationalError:
            if event.is_dagster_event:
                raise

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        """Follow a run by polling, since the file itself seldom changes while connections stay open."""
        self._watcher.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        """Stop following a run."""
        self._watcher.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        """Close the connections."""
        self._watcher.close()
        self._engine.dispose()

    def has_table(self, table_name: str) -> bool:
        """Say whether the schema has a table."""
        return table_name in self._tables

    def _store_asset_check_evaluation_planned(self, event: EventLogEntry, event_id: int | None) -> None:
        """A check has one result for a whole run, so it needs no row for each of the run's days."""
        happening = event.get_dagster_event()
        planned = copy(happening.asset_check_planned_data, partitions_subset=None)
        event = event._replace(dagster_event=happening._replace(event_specific_data=planned))
        super()._store_asset_check_evaluation_planned(event, event_id)

    def _has_asset_key_index_cols_on_connection(self, conn: sqlalchemy.Connection) -> bool:
        return True  # every release that this class supports creates them

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._engine.begin() as connection:
            yield connection

    @cached_property
    def _engine(self) -> sqlalchemy.Engine:
        engine = sqlalchemy.create_engine(self._conn_string, connect_args={"timeout": BUSY_SECONDS}, max_overflow=-1)
        sqlalchemy.event.listen(engine, "connect", _sync_rarely)
        return engine

    @cached_property
    def _tables(self) -> frozenset[str]:
        return frozenset(sqlalchemy.inspect(self._engine).get_table_names())

    @cached_property
    def _watcher(self) -> SqlPollingEventWatcher:
        return SqlPollingEventWatcher(self)


def _sync_rarely(connection: sqlite3.Connection, _: Any) -> None:
    connection.execute("PRAGMA synchronous = NORMAL")
