"""The Dagster instance of a market, which lives in its folder."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import dagster as dg
import yaml
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData
from filelock import FileLock

from market_io.store.connection import STATE_FOLDER
from pipelines.dagster_compat.event_log import EventLog
from schemas.errors import SettingsError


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


def open_instance(folder: Path) -> dg.DagsterInstance:
    """Open the instance, and create it if need be."""
    home = dagster_home(folder)
    home.mkdir(parents=True, exist_ok=True)
    with FileLock(home / "settings.lock"):
        _write_settings(home / "dagster.yaml", folder.absolute())
    return dg.DagsterInstance.from_config(str(home))


def _write_settings(path: Path, folder: Path) -> None:
    """Keep a user's additions, but set what Rynok relies on, since the folder may have moved."""
    try:
        present = (yaml.safe_load(path.read_text(encoding="utf-8")) if path.exists() else None) or {}
    except yaml.YAMLError as error:
        raise SettingsError(f"{path} cannot be read; mend it or delete it. {error}") from None
    defaults = {
        "concurrency": {"runs": {"max_concurrent_runs": 2}},  # runs take turns at the store anyway
        "retention": {"sensor": {"purge_after_days": {"skipped": 1}}},
    }
    required = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "storage": {"custom": {"module": __name__, "class": "MarketStorage", "config": {"market": str(folder)}}},
        # Capturing output would take the terminal from the progress bar.
        "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"},
    }
    if (wanted := defaults | present | required) != present:
        draft = path.with_suffix(".draft")
        draft.write_text(yaml.safe_dump(wanted), encoding="utf-8")
        draft.replace(path)
