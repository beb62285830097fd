"""Dagster's storage, kept in the market's folder.

Dagster exports no storage class to build on, and its settings can name neither our event log beside its own run
storage, nor a folder that follows from `RYNOK_MARKET`.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import dagster as dg
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData
from filelock import FileLock

from market_io.store.connection import STATE_FOLDER
from pipelines.dagster_compat.event_log import EventLog

# Dagster's settings name this class by its private module, and offer no other way to capture no output.
NO_COMPUTE_LOGS = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


class MarketStorage(DagsterSqliteStorage):
    """Dagster's runs, events and ticks. It is configured by the market folder, so `dagster dev` can share it."""

    def __init__(self, market: str, inst_data: ConfigurableClassData | None = None) -> None:
        history = dagster_home(Path(market)) / "history"
        history.parent.parent.mkdir(exist_ok=True)
        history.parent.mkdir(exist_ok=True)
        with FileLock(history.with_suffix(".lock")):  # two first runs would both create the tables
            if not history.exists():
                # Built aside, because Dagster cannot mend a database whose creation was cut short.
                draft = history.with_suffix(".draft")
                shutil.rmtree(draft, ignore_errors=True)
                self._open(draft)
                self.dispose()
                draft.rename(history)
            self._open(history)
        self.base_dir, self._inst_data = str(history), inst_data
        super(DagsterSqliteStorage, self).__init__()

    @classmethod
    def config_type(cls) -> dict[str, Any]:
        """Name the settings that `dagster.yaml` gives."""
        return {"market": dg.StringSource}

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData, config_value: Mapping[str, Any]) -> Self:
        """Build it from those settings."""
        return cls(config_value["market"], inst_data)

    def _open(self, folder: Path) -> None:
        self._run_storage = SqliteRunStorage.from_local(str(folder))
        self._event_log_storage = EventLog(str(folder))  # type: ignore[assignment]
        self._schedule_storage = SqliteScheduleStorage.from_local(str(folder))


def dagster_home(folder: Path) -> Path:
    """Give the folder that `DAGSTER_HOME` would name."""
    return folder.absolute() / STATE_FOLDER / "dagster"
