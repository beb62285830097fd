"""Running a market from the command line: plan first, and launch the Dagster job only if there is work."""

import time
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from assets.engine.outcomes import Listener, Outcome, Result, Summary
from assets.engine.plan import DayPlan, Market, Request, State, make_plan
from assets.engine.workers import warm_up
from pipelines.cli import output
from schemas.errors import RynokError
from schemas.wording import counted

MOST_WARNINGS_SHOWN = 12
MOST_FAILURES_SHOWN = 10
QUIET_SECONDS = 30  # between lines of progress, where there is no bar


def open_market(folder: Path) -> Market:
    """Read a market's new and changed files, with a progress bar."""
    with output.progress("Reading files") as show:
        return Market.open(folder, show)


def run_market(
    folder: Path,
    scenarios: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    force: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
) -> Summary:
    """Run what is out of date, as `rynok run` does; with no scenarios named, all of them."""
    with output.progress("Running days") as show:
        listener = _Terminal(show)
        summary = listener.summary
        with summary.watch.timing("reading files"):
            market = open_market(folder)
        names = tuple(scenarios or market.settings.scenario_names)
        request = Request(names, first, last, force=force, workers=workers, cluster=cluster)
        with summary.watch.timing("planning"):
            plans = make_plan(market, request)
        summary.faults = market.faults(names)
        for warning in market.inputs.warnings:
            output.warn(warning)
        for fault in summary.faults:
            output.error(fault)
        if not plans and not summary.faults:
            place = "in that range" if first or last else f"in {folder / 'input'}"
            raise RynokError(f"Nothing to run: no orders, curves or capacity bids were found {place}.")
        _launch(market, request, plans, listener)
    listener.print_the_rest()
    return summary


def _launch(market: Market, request: Request, plans: list[DayPlan], listener: Listener) -> None:
    for plan in plans:
        if not plan.needs_work(request.force):
            listener.finished(Outcome.without_work(plan))
    work = [plan.day for plan in plans if plan.needs_work(request.force)]
    missing = [plan.day for plan in plans if plan.state == State.MISSING]
    # A run that was cut short may have published days without telling Dagster.
    days = [plan.day for plan in plans] if market.unfinished_mark.exists() else work and work + missing
    if days:
        if not request.cluster:
            warm_up(len(work), request.workers)
        listener.progress(0, len(work))
        with listener.summary.watch.timing("importing libraries"):
            from pipelines.execute import execute
        execute(market, replace(request, skip_missing=not missing), min(days), max(days), listener)
    elif missing:
        from assets.engine.runner import record_missing

        record_missing(market, plans, str(uuid.uuid4()))


class _Terminal(Listener):
    """Shows progress, failures and warnings as they come, but never pages of them."""

    def __init__(self, show: Callable[[int, int], None]) -> None:
        super().__init__()
        self._show = show
        self._spoke_at = time.monotonic()
        self._warnings: Counter[str] = Counter()

    def progress(self, done: int, total: int) -> None:
        self._show(done, total)
        if not output.has_bars() and time.monotonic() - self._spoke_at > QUIET_SECONDS:
            output.note(f"Computed {done:,} of {total:,} days.")
            self._spoke_at = time.monotonic()

    def finished(self, outcome: Outcome) -> None:
        super().finished(outcome)
        label = output.day_label(outcome.day, outcome.scenario)
        if outcome.result == Result.FAILED and len(self.summary.failures) <= MOST_FAILURES_SHOWN:
            output.error(f"{label} failed in {outcome.stage}:\n{output.indented(outcome.message)}")
        for warning in outcome.warnings:
            self._warnings[warning] += 1
            if self._warnings[warning] == 1 and len(self._warnings) <= MOST_WARNINGS_SHOWN:
                output.warn(f"{label}: {warning}")

    def print_the_rest(self) -> None:
        """Say where to find what was not shown."""
        if (more := self._warnings.total() - min(len(self._warnings), MOST_WARNINGS_SHOWN)) > 0:
            output.note(f"{counted(more, 'more warning')}: see the view `warnings`.")
        if (more := len(self.summary.failures) - MOST_FAILURES_SHOWN) > 0:
            output.note(f"{counted(more, 'more day')} failed: `rynok status` says why.")
