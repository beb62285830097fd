"""The Dagster assets. One step runs them all, so that a batch of days passes every stage in memory."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import Field, PrivateAttr

from assets.engine.outcomes import Listener, Outcome, Result, Summary
from assets.engine.plan import NO_FILES, MarketFolder, Request
from assets.engine.runner import run_days
from assets.engine.wait_for_files import wait_until_settled
from pipelines.dead_runs import close_dead_runs, owner_tags
from pipelines.events import Reporter
from pipelines.specs import asset_specs, check_specs
from schemas.errors import RynokError
from schemas.settings import BASE, load_settings
from schemas.wording import describe_days

STEP = "market_days"


def launchpad_options(scenarios: Sequence[str]) -> dict[str, dg.Field]:
    """Give what the launchpad offers, with the market's scenarios as choices."""
    choices = dg.Enum("Scenario", [dg.EnumValue(name) for name in scenarios])

    def flag(description: str) -> dg.Field:
        return dg.Field(bool, default_value=False, description=description)

    return {
        "scenarios": dg.Field([choices], is_required=False, description=f"Any of: {', '.join(scenarios)}."),
        "scenario": dg.Field(str, default_value=BASE, description="Without `scenarios`: their names, with commas."),
        "all_scenarios": flag("Run `base` and every other scenario."),
        "force": flag("Compute every stage again, even if it is up to date."),
        "skip_missing": flag("Pass over days whose files have not arrived, rather than fail."),
        "wait_for_files": flag("Wait until no file is being written."),
    }


class Compute(dg.ConfigurableResource):
    """Where days are computed. One process writes, wherever that is."""

    workers: int | None = Field(default=None, ge=1, description="Local processes; by default, as many as help.")
    cluster: str | None = Field(default=None, description="Address of a Dask scheduler, such as tcp://host:8786.")
    _runs: ExitStack = PrivateAttr(default_factory=ExitStack)

    def batches(
        self, market: MarketFolder, request: Request, run_id: str, listener: Listener
    ) -> Iterator[list[Outcome]]:
        """Run days here, for no longer than Dagster's run lasts."""
        request = replace(request, workers=self.workers, cluster=self.cluster)
        return self._runs.enter_context(closing(run_days(market, request, run_id, listener)))

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        """Free the workers and the lock. A step that is stopped between two events is dropped, never closed."""
        self._runs.close()


def daily_assets(
    market: MarketFolder, partitions: dg.PartitionsDefinition, listener: Listener | None
) -> dg.AssetsDefinition:
    """Define a market's assets. `listener` follows a run that is executed in this process."""

    @dg.multi_asset(
        name=STEP,
        specs=asset_specs(partitions),
        check_specs=check_specs(),
        config_schema=launchpad_options([*market.settings.scenario_names, *market.settings.sweeps]),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def market_days(context: dg.AssetExecutionContext, compute: Compute) -> Iterator[Any]:
        follower = listener or Listener()
        try:
            with nullcontext() if listener else _logging_to(context):
                yield from _run(market.folder, context, compute, follower)
        except BaseException as error:
            follower.error = None if isinstance(error, GeneratorExit) else error
            if isinstance(error, RynokError):
                raise dg.Failure(str(error), allow_retries=False) from None
            raise
        follower.ended = True
        if not follower.summary.ok:
            raise dg.Failure(_what_failed(follower.summary), allow_retries=False)

    return market_days


def _run(folder: Path, context: dg.AssetExecutionContext, compute: Compute, listener: Listener) -> Iterator[Any]:
    config = context.op_execution_context.op_config
    context.instance.add_run_tags(context.run.run_id, owner_tags())
    close_dead_runs(context.instance)
    if config["wait_for_files"]:
        wait_until_settled(folder, load_settings(folder).schedule.settle_seconds)
    market = MarketFolder.open(folder)
    scenarios = config.get("scenarios") or [name.strip() for name in config["scenario"].split(",")]
    days = context.partition_key_range
    request = Request(
        market.scenarios(None if config["all_scenarios"] else scenarios),
        date.fromisoformat(days.start),
        date.fromisoformat(days.end),
        skip_missing=config["skip_missing"],
        force=config["force"],
        assets=frozenset(key.to_user_string() for key in context.selected_asset_keys) or None,
    )
    reporter, watch = Reporter(context, market), listener.summary.watch
    for outcomes in compute.batches(market, request, context.run.run_id, listener):
        market.unfinished_mark.touch()
        with watch.timing("Dagster's event log"):
            yield from reporter.events(outcomes)
    with watch.timing("Dagster's event log"):
        yield from reporter.check_results()
    market.unfinished_mark.unlink(missing_ok=True)


class _ToRunLog(logging.Handler):
    def __init__(self, context: dg.AssetExecutionContext) -> None:
        super().__init__()
        self._context = context

    def emit(self, record: logging.LogRecord) -> None:
        self._context.log.log(record.levelno, record.getMessage())


@contextmanager
def _logging_to(context: dg.AssetExecutionContext) -> Iterator[None]:
    """Show waits and heartbeats in the run's log, where no terminal does."""
    log, handler = logging.getLogger("rynok"), _ToRunLog(context)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _what_failed(summary: Summary) -> str:
    lines = list(summary.faults)
    if failed := summary.days(Result.FAILED):
        lines.append(f"Failed: {describe_days(failed)}. The log above says why.")
    if missing := summary.days(Result.MISSING):
        lines.append(f"Missing: {describe_days(missing)}: {NO_FILES}.")
    return "\n".join([*lines, f"Published: {len(summary.days(Result.PUBLISHED))}."])
