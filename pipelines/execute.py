"""Executing the Dagster job in this process, against the market's own instance."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import dagster as dg
import sqlalchemy.exc

from assets.engine.outcomes import Listener
from assets.engine.plan import MarketFolder, Request
from pipelines.automation import range_tags, run_config
from pipelines.dead_runs import owner_tags
from pipelines.definitions import LOCATION, build_job
from pipelines.instance import dagster_home, open_instance
from pipelines.multi_asset import Compute
from schemas.errors import RynokError, StoreError


def execute(market: MarketFolder, request: Request, first: date, last: date, listener: Listener) -> None:
    """Run the job on a range of days. Days that fail are in the listener's summary; anything worse is raised."""
    verbose = logging.getLogger("rynok").isEnabledFor(logging.DEBUG)
    config = run_config(scenario=",".join(request.scenarios), force=request.force, skip_missing=request.skip_missing)
    config["loggers"] = {"console": {"config": {"log_level": "DEBUG" if verbose else "CRITICAL"}}}
    tags = range_tags(first, last) | owner_tags() | {".dagster/repository": f"__repository__@{LOCATION}"}
    try:
        with (
            _quiet(verbose),
            listener.summary.watch.timing("Dagster's set-up"),
            open_instance(market.folder) as instance,
        ):
            job = build_job(market, Compute(workers=request.workers, cluster=request.cluster), listener, first, last)
            result = job.execute_in_process(config, instance, raise_on_error=False, tags=tags)
        if listener.error is not None:
            raise listener.error
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    except (sqlalchemy.exc.DatabaseError, sqlite3.DatabaseError) as error:
        if isinstance(listener.error, RynokError):
            raise listener.error from None
        raise StoreError(
            f"Dagster's history in {dagster_home(market.folder)} cannot be written: {getattr(error, 'orig', error)}. "
            "Every published day is kept. If the disk is full, free some space; if the history is damaged, delete it."
        ) from None
    if not result.success and (listener.summary.ok or not listener.ended):
        raise _why(result)


@contextmanager
def _quiet(verbose: bool) -> Iterator[None]:
    """Python prints the warnings of a log that has no handler, so libraries' logs get one for the run."""
    handler = logging.NullHandler()
    if not verbose:
        logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)


def _why(result: dg.ExecuteInProcessResult) -> BaseException:
    """Explain a failure outside our own step."""
    errors = [error for event in result.all_events if (error := getattr(event.event_specific_data, "error", None))]
    if not errors or any("Interrupt" in (error.cls_name or "") for error in errors):
        return KeyboardInterrupt()
    return RynokError(f"Dagster could not finish the run: {errors[0].message.strip()}")
