"""The code location that Dagster loads. `RYNOK_MARKET` names the market folder."""

import os
from pathlib import Path

import assets.engine.quick_start  # noqa: F401

# isort: split
import dagster as dg

from assets.engine.plan import MarketFolder
from pipelines.definitions import build_definitions
from pipelines.multi_asset import Compute
from schemas.errors import SettingsError


@dg.definitions
def definitions() -> dg.Definitions:
    """Define the market that the environment names."""
    if not (folder := os.environ.get("RYNOK_MARKET")):
        raise SettingsError("Set RYNOK_MARKET to a market folder, or start the UI with `rynok ui FOLDER`.")
    workers, cluster = os.environ.get("RYNOK_WORKERS"), os.environ.get("RYNOK_CLUSTER")
    compute = Compute(workers=int(workers) if workers else None, cluster=cluster or None)
    return build_definitions(MarketFolder.open(Path(folder)), compute)
