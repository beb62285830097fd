"""The daily schedule, and the sensor for late and corrected files."""

import json
import time
from datetime import date, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import dagster as dg

from assets.engine.plan import MarketFolder, Request, State, make_plan
from assets.engine.wait_for_files import LONGEST_WAIT_SECONDS, open_for_writing
from market_io.inputs import folder_state
from market_io.store.records import hash_of
from pipelines.dead_runs import close_dead_runs
from pipelines.multi_asset import STEP
from schemas.errors import RynokError, SettingsError
from schemas.settings import BASE, SETTINGS_FILE
from schemas.wording import describe_days

RETRY_SECONDS = 300  # after a run that could not finish, as on a full disk

_UNFINISHED = [getattr(dg.DagsterRunStatus, name) for name in ("QUEUED", "NOT_STARTED", "STARTING", "STARTED")]


def range_tags(first: date, last: date) -> dict[str, str]:
    """Give the tags that make one run cover a range of partitions."""
    if first == last:
        return {"dagster/partition": str(first)}
    return {"dagster/asset_partition_range_start": str(first), "dagster/asset_partition_range_end": str(last)}


def run_config(**options: Any) -> dict[str, Any]:
    """Give a run's configuration, from the fields of `launchpad_options`."""
    return {"ops": {STEP: {"config": options}}}


def daily_schedule(market: MarketFolder, job: Any) -> dg.ScheduleDefinition:
    """Run yesterday, which fails if its files are missing, and any recent day that is out of date."""
    settings = market.settings
    require_cron(market.folder, settings.schedule.cron)

    @dg.schedule(
        job=job,
        cron_schedule=settings.schedule.cron,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Runs yesterday, and any recent day whose input changed.",
    )
    def daily(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        close_dead_runs(context.instance)
        yesterday = context.scheduled_execution_time.astimezone(ZoneInfo(settings.timezone)).date() - timedelta(days=1)
        if settings.last_day and yesterday > settings.last_day:
            return dg.SkipReason(
                f"The market's history ends on {settings.last_day}: see `last_day` in {SETTINGS_FILE}."
            )
        options = {"all_scenarios": settings.schedule.all_scenarios, "wait_for_files": True}
        requests = [dg.RunRequest("yesterday", run_config(**options), tags=range_tags(yesterday, yesterday))]
        if recheck := settings.schedule.recheck_days:
            # The run itself finds what changed, so that a tick reads no file and waits for no lock.
            tags = range_tags(yesterday - timedelta(days=recheck), yesterday - timedelta(days=1))
            requests.append(dg.RunRequest("recheck", run_config(**options, skip_missing=True), tags=tags))
        return requests

    return daily


def file_sensor(market: MarketFolder, job: Any) -> dg.SensorDefinition:
    """Run the days that are out of date, once the files have stopped changing."""
    schedule = market.settings.schedule

    @dg.sensor(
        job=job,
        minimum_interval_seconds=schedule.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING if schedule.watch else dg.DefaultSensorStatus.STOPPED,
        description="Runs days whose files arrive late or are corrected, once no file is being written.",
    )
    def changed_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        close_dead_runs(context.instance)
        memory = json.loads(context.cursor or "{}")
        try:
            return _look(market.folder, schedule.settle_seconds, context.instance, memory)
        except RynokError as error:
            return dg.SkipReason(str(error))
        finally:
            context.update_cursor(json.dumps(memory))

    return changed_files


def _look(
    folder: Path, settle_seconds: float, instance: dg.DagsterInstance, memory: dict[str, Any]
) -> dg.RunRequest | dg.SkipReason:
    """`memory` holds the files' last state, when it was first seen, and what has been done about it."""
    state, now = hash_of(folder_state(folder)), time.time()
    if state != memory.get("state"):
        memory.clear()
        memory |= {"state": state, "seen_at": now}
        return dg.SkipReason("Files have changed. Waiting until none is being written.")
    if "verdict" in memory:
        return dg.SkipReason(memory["verdict"])
    if now - memory["seen_at"] < settle_seconds:
        return dg.SkipReason("Waiting until no file is being written.")
    if now - memory["seen_at"] < LONGEST_WAIT_SECONDS and (name := open_for_writing(folder)):
        return dg.SkipReason(f"Waiting for {name}, which is open for writing.")
    if instance.get_run_ids(dg.RunsFilter(statuses=_UNFINISHED), limit=1):
        return dg.SkipReason("Waiting for the run in progress.")
    market = MarketFolder.open(folder)
    everything = market.settings.schedule.all_scenarios
    plans = make_plan(market, Request(market.scenarios(None if everything else [BASE]), last=market.settings.last_day))
    # A day that failed is left alone until its files or settings change.
    if not (stale := [plan.day for plan in plans if plan.state == State.STALE]):
        memory["verdict"] = " ".join(["No day is waiting to run.", *map(str, market.inputs.faults()[:3])])
        return dg.SkipReason(memory["verdict"])
    if now - memory.get("asked_at", 0) < RETRY_SECONDS:
        return dg.SkipReason(f"The last run left {describe_days(stale)} out of date. It will be tried again shortly.")
    memory["asked_at"] = now
    config = run_config(all_scenarios=everything, skip_missing=True, wait_for_files=True)
    return dg.RunRequest(run_config=config, tags=range_tags(min(stale), max(stale)))


def require_cron(folder: Path, cron: str) -> None:
    """Refuse a schedule that Dagster cannot keep."""
    try:
        dg.ScheduleDefinition("trial", cron_schedule=cron, job_name="trial")
    except dg.DagsterInvalidDefinitionError:
        raise SettingsError(
            f"{folder / SETTINGS_FILE}: schedule.cron: '{cron}' is not a cron expression such as '0 6 * * *'."
        ) from None
