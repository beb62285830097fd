"""The Dagster instance of a market, which lives in its folder."""

import shutil
from pathlib import Path

import dagster as dg
import yaml
from filelock import FileLock

from market_io.store.connection import STATE_FOLDER

SETTINGS_FILE = "dagster.yaml"


def dagster_home(folder: Path) -> Path:
    """Give the folder that `DAGSTER_HOME` would name."""
    return folder.absolute() / STATE_FOLDER / "dagster"


def open_instance(folder: Path) -> dg.DagsterInstance:
    """Open the instance, and create it if need be."""
    home = dagster_home(folder)
    home.parent.mkdir(exist_ok=True)
    with FileLock(home.with_suffix(".lock")):  # two first runs would both create Dagster's tables
        if not home.exists():
            _create(home)
        _write_settings(home)
        return dg.DagsterInstance.from_config(str(home))


def _create(home: Path) -> None:
    """Build it aside, because Dagster cannot mend a database whose creation was cut short."""
    draft = home.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    _write_settings(draft)
    with dg.DagsterInstance.from_config(str(draft)) as instance:
        for part in ("run_storage", "event_log_storage", "schedule_storage"):
            getattr(instance, part)
    draft.rename(home)


def _write_settings(home: Path) -> None:
    """Keep a user's additions, but set what Rynok relies on, since the folder may have moved."""
    path = home / SETTINGS_FILE
    present = (yaml.safe_load(path.read_text(encoding="utf-8")) if path.exists() else None) or {}
    defaults = {
        "concurrency": {"runs": {"max_concurrent_runs": 2}},  # runs take turns at the store anyway
        "retention": {"sensor": {"purge_after_days": {"skipped": 1}}},
    }
    required = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "event_log_storage": {
            "module": "pipelines.event_log",
            "class": "EventLog",
            "config": {"base_dir": str(home / "events")},
        },
        # Capturing output would take the terminal from the progress bar.
        "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"},
    }
    if (wanted := defaults | present | required) != present:
        draft = path.with_suffix(".draft")
        draft.write_text(yaml.safe_dump(wanted), encoding="utf-8")
        draft.replace(path)
