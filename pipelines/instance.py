"""The Dagster instance of a market, which lives in its folder."""

from pathlib import Path

import dagster as dg
import yaml
from filelock import FileLock

from pipelines.dagster_compat.storage import NO_COMPUTE_LOGS, MarketStorage, dagster_home
from schemas.errors import SettingsError

# Users' own `dagster.yaml` files name `MarketStorage` in this module.
__all__ = ["MarketStorage", "dagster_home", "open_instance"]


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
        "compute_logs": NO_COMPUTE_LOGS,
    }
    if (wanted := defaults | present | required) != present:
        draft = path.with_suffix(".draft")
        draft.write_text(yaml.safe_dump(wanted), encoding="utf-8")
        draft.replace(path)
