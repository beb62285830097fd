"""Running a market for a person or a script: plan first, and launch the Dagster job only if there is work."""

import logging
import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from pathlib import Path

from assets.engine.outcomes import Listener, Outcome, Summary
from assets.engine.plan import DayPlan, MarketFolder, Request, State, make_plan
from assets.engine.workers import warm_up
from market_io.store.upgrade import upgrade_store
from schemas.errors import RynokError, SettingsError

_log = logging.getLogger("rynok")


def run_market(
    folder: Path,
    scenarios: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    force: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    listener: Listener | None = None,
    reading: Callable[[int, int], None] | None = None,
) -> Summary:
    """Run what is out of date, as `rynok run` does.

    Args:
        folder: The market folder.
        scenarios: The scenarios to run; all of them if None.
        first: The first day; None leaves that end open.
        last: The last day; None leaves that end open.
        force: Compute every stage again, even if it is up to date.
        workers: Local processes that compute days; by default, as many as help.
        cluster: The address of a Dask scheduler, in place of local processes.
        listener: Hears of progress, and of how each day ends.
        reading: Is told the files read so far, and in all.
    """
    if workers and cluster:
        raise SettingsError("Give either workers or a cluster, but not both.")
    listener = listener or Listener()
    summary = listener.summary
    with summary.watch.timing("reading files"):
        market = MarketFolder.open(folder, reading)
    request = Request(market.scenarios(scenarios), first, last, force=force, workers=workers, cluster=cluster)
    with summary.watch.timing("planning"):
        plans = make_plan(market, request)
    summary.faults = market.faults(request)
    listener.planned(market, _file_warnings(market, plans) if plans else market.inputs.warnings)
    if not plans and not summary.faults:
        from market_io.inputs.readings import why_no_days

        raise RynokError(f"Nothing to run. {why_no_days(market.inputs, request.scenarios[0])}")
    _launch(market, request, plans, listener)
    return summary


def _file_warnings(market: MarketFolder, plans: list[DayPlan]) -> list[str]:
    by_scenario = groupby(plans, key=lambda plan: plan.scenario)
    found = (market.inputs.file_warnings([plan.day for plan in own], scenario) for scenario, own in by_scenario)
    return list(dict.fromkeys(warning for warnings in found for warning in warnings))


def _launch(market: MarketFolder, request: Request, plans: list[DayPlan], listener: Listener) -> None:
    for plan in plans:
        if not plan.needs_work(request.force):
            listener.finished(Outcome.without_work(plan))
    work = [plan.day for plan in plans if plan.needs_work(request.force)]
    missing = [plan.day for plan in plans if plan.state == State.MISSING]
    # A run that was cut short may have published days without telling Dagster.
    days = [plan.day for plan in plans] if market.unfinished_mark.exists() else work and work + missing
    if days:
        upgrade_store(market.folder)  # here, where its progress bar has the terminal
        if not request.cluster:
            warm_up(len(work), request.workers)
        listener.progress(0, len(work))
        with listener.summary.watch.timing("importing libraries"):
            from pipelines.execute import execute
        execute(market, replace(request, skip_missing=not missing), min(days), max(days), listener)
    elif missing:
        from assets.engine.runner import record_missing

        record_missing(market, plans, str(uuid.uuid4()))
