"""Computing the stages of one day that the store does not have."""

import traceback
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from assets import ingest
from assets.engine.stages import STAGES, DayInProgress, upstream
from assets.engine.tasks import Computed, Failed, Incomplete, Reply, Stopwatch, Task
from assets.engine.versions import stage_versions
from market_io.heartbeat import heartbeat
from market_io.inputs import MarketInput
from market_io.store.records import INPUTS, Version
from market_io.store.tables import to_arrow, to_frame, with_rows
from schemas.errors import RynokError


def compute_day(task: Task, files: MarketInput | None) -> Reply:
    """Read a day's input, work out its versions, and compute those that are not stored."""
    watch, stage = Stopwatch(), INPUTS
    try:
        with watch.timing("loading inputs"):
            inputs = task.load(files)
        with watch.timing("hashing"):
            tables, digests = ingest.input_versions(task.day, task.rules, inputs, task.stored)
            stages = stage_versions(task.day, task.rules, digests)
        input_rows = sum(len(frame) for frame in inputs.tables.values())
        missing = [name for name in task.stages if stages[name].version not in task.stored]
        reused = sorted({parent for name in missing for parent in upstream(name)}.difference(missing))
        if reused and not task.results:
            return Incomplete(tuple(stages[name].version for name in reused), input_rows, watch.seconds)
        earlier = {table: to_frame(table, rows) for table, rows in task.results.items()}
        day = DayInProgress(task.rules, inputs.tables, earlier)
        with heartbeat(lambda: f"computing {stage} for {task.day} ({task.scenario})"):
            for stage in missing:
                with watch.timing(stage):
                    output = day.compute(STAGES[stage])
                with watch.timing("hashing"):
                    stages[stage] = _filled(stages[stage], output.tables, output.warnings)
        input_rows += len(day.results.get("built_orders", ()))  # a day from plants has few rows of its own
    except RynokError as error:
        return Failed(stage, str(error))
    except Exception as error:  # noqa: BLE001 - a fault of ours on one day must not stop the other days
        cause = f"a fault in Rynok, not in your files ({type(error).__name__}: {error}). --verbose shows where."
        return Failed(stage, cause, traceback.format_exc())
    return Computed((*tables, *(stages[name] for name in task.stages)), inputs.warnings, input_rows, watch.seconds)


def _filled(version: Version, frames: Mapping[str, pd.DataFrame], warnings: tuple[str, ...]) -> Version:
    rows = {table: to_arrow(table, frame) for table, frame in frames.items()}
    return with_rows(replace(version, warnings=tuple(warnings)), rows)
