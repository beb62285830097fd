"""Computing the stages of one day that the store does not have."""

import json
import traceback
from dataclasses import replace

import pandas as pd

from assets.engine.tasks import Answer, Computed, Failed, Incomplete, Stopwatch, Task
from assets.engine.versions import ancestors, stage_versions
from assets.stages import STAGES, Day
from market_io.inputs import DayInputs, MarketInput
from market_io.store.records import INPUT_PREFIX, INPUTS, Version, hash_of
from market_io.store.tables import column_digests, table_digest, to_arrow, to_frame, with_rows
from schemas.errors import RynokError
from schemas.inputs import INPUT_TABLES

INPUTS_CODE_VERSION = 1


def compute_day(task: Task, files: MarketInput | None) -> Answer:
    """Read a day's input, work out its versions, and compute those that are not stored."""
    watch, stage = Stopwatch(), INPUTS
    try:
        with watch.timing("loading inputs"):
            inputs = task.load(files)
        with watch.timing("hashing"):
            tables, digests = _input_versions(task, inputs)
            stages = stage_versions(task.day, task.rules, digests)
        input_rows = sum(len(frame) for frame in inputs.tables.values())
        missing = [name for name in task.stages if stages[name].version not in task.stored]
        reused = sorted({name for one in missing for name in ancestors(one)}.difference(missing))
        if reused and not task.results:
            return Incomplete(tuple(stages[name].version for name in reused), input_rows, watch.seconds)
        day = Day(task.rules, inputs.tables, {table: to_frame(table, rows) for table, rows in task.results.items()})
        for stage in missing:
            with watch.timing(stage):
                output = STAGES[stage].compute(day)
            day.results |= output.tables
            with watch.timing("hashing"):
                stages[stage] = _filled(stages[stage], output.tables, output.warnings)
    except RynokError as error:
        return Failed(stage, str(error))
    except Exception as error:  # noqa: BLE001 - a fault of ours on one day must not stop the other days
        cause = f"a fault in Rynok, not in your files ({type(error).__name__}: {error}). --verbose shows where."
        return Failed(stage, cause, traceback.format_exc())
    return Computed((*tables, *(stages[name] for name in task.stages)), inputs.warnings, input_rows, watch.seconds)


def _input_versions(task: Task, inputs: DayInputs) -> tuple[list[Version], dict[str, dict[str, str]]]:
    """Version each table that has rows by its content, which leaves out the files and rows that it came from."""
    versions, content = [], {}
    settings = json.dumps(task.rules.model_dump(include={"timezone", "period_minutes"}))
    for table, spec in INPUT_TABLES.items():
        if inputs.tables[table].empty:
            continue
        name = INPUT_PREFIX + table
        rows = to_arrow(name, inputs.tables[table])
        columns = column_digests(rows)
        content[table] = {column: one for column, one in columns.items() if column in spec.column_names}
        version = Version(name, INPUTS, hash_of([task.day, name, content[table]]), INPUTS_CODE_VERSION, settings)
        if version.version not in task.stored:
            sources = inputs.sources.get(table, ())
            version = replace(
                version,
                files=tuple({"input_table": table, "path": one.path, "sha256": one.sha256} for one in sources),
                row_counts={name: len(rows)},
                digests={name: table_digest(columns)},
                rows={name: rows},
            )
        versions.append(version)
    return versions, content


def _filled(version: Version, frames: dict[str, pd.DataFrame], warnings: tuple[str, ...]) -> Version:
    rows = {table: to_arrow(table, frame) for table, frame in frames.items()}
    return with_rows(replace(version, warnings=tuple(warnings)), rows)
