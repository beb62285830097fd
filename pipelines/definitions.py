"""Everything that Dagster knows about one market."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import dagster as dg

from assets.engine.outcomes import Listener
from assets.engine.plan import MarketFolder
from market_io.store.connection import STATE_FOLDER
from pipelines.automation import daily_schedule, file_sensor, run_config
from pipelines.multi_asset import Compute, daily_assets
from schemas.settings import BASE, Settings

JOB = "run_days"
LOCATION = "rynok"
BOUNDS_FILE = "days.txt"


def build_definitions(market: MarketFolder, compute: Compute) -> dg.Definitions:
    """Define the assets, the jobs, the schedule and the sensor."""
    job = _job()
    return dg.Definitions(
        assets=[daily_assets(market, daily_partitions(market), None)],
        jobs=[job, *_scenario_jobs(market.settings)],
        schedules=[daily_schedule(market, job)],
        sensors=[file_sensor(market, job)],
        resources={"compute": compute},
        executor=dg.in_process_executor,
    )


def build_job(market: MarketFolder, compute: Compute, listener: Listener, *days: date) -> dg.JobDefinition:
    """Define the same job, for a run of these days in this process."""
    assets = daily_assets(market, daily_partitions(market, *days), listener)
    return dg.Definitions(assets=[assets], jobs=[_job()], resources={"compute": compute}).resolve_job_def(JOB)


def daily_partitions(market: MarketFolder, *days: date) -> dg.DailyPartitionsDefinition:
    """Give a partition to every day from the market's first to its `last_day`, or else at least up to tomorrow."""
    zone = market.settings.timezone
    today = datetime.now(ZoneInfo(zone)).date()
    first, last = day_bounds(market)
    if last_day := market.settings.last_day:
        first, last = min((first, last_day, *days)), max((last_day, *days))
        end = str(last + timedelta(days=1))
    else:
        first, last, end = min((first, *days)), max((last, *days)), None
    return dg.DailyPartitionsDefinition(
        start_date=str(first), end_date=end, timezone=zone, end_offset=max(2, (last - today).days + 1)
    )


def day_bounds(market: MarketFolder) -> tuple[date, date]:
    """Give the first and last day that the market has had. They are noted, to outlive files and need no lock."""
    note = market.folder / STATE_FOLDER / BOUNDS_FILE
    noted: list[date] = []
    with suppress(OSError, ValueError):
        noted = [date.fromisoformat(word) for word in note.read_text().split()]
    known = [*noted, *(day for name in market.settings.scenario_names for day in market.inputs.days(name))]
    if known and noted != [min(known), max(known)]:
        with suppress(OSError):
            note.write_text(f"{min(known)} {max(known)}")
    yesterday = datetime.now(ZoneInfo(market.settings.timezone)).date() - timedelta(days=1)
    return min([*known, yesterday]), max(known, default=yesterday)


def _job() -> Any:
    return dg.define_asset_job(JOB, description="Compute, audit and publish the days that are out of date.")


def _scenario_jobs(settings: Settings) -> list[Any]:
    """Give each scenario and sweep a job of its own, so that the UI lists them to choose from."""
    jobs: dict[str, Any] = {}
    for scenario in dict.fromkeys(map(settings.folder_of, settings.scenario_names)):
        name = "scenario_" + re.sub(r"\W", "_", scenario, flags=re.ASCII)  # all that Dagster allows in a name
        while name in jobs:
            name += "_"
        if scenario != BASE:
            description = f"Run the scenario {scenario}. The assets' pages go on showing `base`."
            jobs[name] = dg.define_asset_job(name, config=run_config(scenario=scenario), description=description)
    return list(jobs.values())
