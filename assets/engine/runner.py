"""Running a range of days: plan, compute on workers, and write in batches of bounded size. It needs no Dagster."""

import time
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path

from assets.engine.batch import Batch, FinishedDay
from assets.engine.dispatcher import Dispatcher
from assets.engine.outcomes import Listener, Outcome
from assets.engine.plan import DayPlan, MarketFolder, Request, State, make_plan
from assets.engine.stages import STAGES, ancestors
from assets.engine.tasks import Computed
from assets.engine.workers import Workers, start_workers
from market_io.heartbeat import heartbeat
from market_io.store import STORE_FILE, catalog, writer
from market_io.store.connection import connect
from market_io.store.layout import rebuild_views, write_store
from market_io.store.lock import writer_lock
from market_io.store.records import INPUTS, PUBLISHED, Failure
from schemas.wording import describe_days

BATCH_INPUT_ROWS = 4 * writer.ROW_GROUP_ROWS  # held in memory at once; with their results, about 200 MB
BATCH_PARTS = 4  # so many times those rows are audited together, since planning the audit takes half a second
BATCH_DAYS = 64
BATCH_SECONDS = 20  # the most computing that a crash can cost, beyond one day's
READERS_TURN_SECONDS = 0.1
MOST_MISSING_RECORDED = 31  # more is a mistyped range, not files that are late


def run_days(
    market: MarketFolder, request: Request, run_id: str, listener: Listener
) -> Generator[list[Outcome], None, None]:
    """Run the days that are out of date, and yield their outcomes batch by batch, while the store is closed."""
    with writer_lock(market.folder, market.settings.store.lock_wait_seconds):
        # Files may have changed while we waited, and old input must never be published over newer.
        market = MarketFolder.open(market.folder)
        plans = make_plan(market, request)
        listener.summary.faults = market.faults(request)
        _record_missing(market, plans, run_id)
        if request.force and (market.folder / STORE_FILE).exists():
            rebuild_views(market.folder)  # so that `--force` undoes an edited view too
        yield _told(listener, [Outcome.without_work(plan) for plan in plans if not plan.needs_work(request.force)])
        if work := [plan for plan in plans if plan.needs_work(request.force)]:
            with closing(start_workers(len(work), request.workers, request.cluster, market.inputs)) as workers:
                run = _Run(market, request, run_id, listener, workers, len(work))
                for _, days in groupby(work, key=lambda plan: plan.scenario):
                    for outcomes in run.scenario(list(days)):
                        yield _told(listener, outcomes)


def record_missing(market: MarketFolder, plans: Sequence[DayPlan], run_id: str) -> None:
    """Note for `status` that days were asked for before their files came."""
    with writer_lock(market.folder, market.settings.store.lock_wait_seconds):
        _record_missing(market, plans, run_id)


def _told(listener: Listener, outcomes: list[Outcome]) -> list[Outcome]:
    for outcome in outcomes:
        listener.finished(outcome)
    return outcomes


def _record_missing(market: MarketFolder, plans: Sequence[DayPlan], run_id: str) -> None:
    for _, missing in groupby((plan for plan in plans if plan.state == State.MISSING), key=lambda plan: plan.scenario):
        failures = [Failure(plan.scenario, plan.day, INPUTS, plan.reason) for plan in missing]
        if len(failures) <= MOST_MISSING_RECORDED:
            with write_store(market.folder) as connection:
                writer.record_failures(connection, failures, run_id)


class _Run:
    """Gathers finished days into batches, and writes each."""

    def __init__(
        self, market: MarketFolder, request: Request, run_id: str, listener: Listener, workers: Workers, total: int
    ) -> None:
        self._folder, self._run_id, self._listener, self._workers = market.folder, run_id, listener, workers
        self._watch = listener.summary.watch
        self._done, self._total = 0, total
        self._publish = request.assets is None or PUBLISHED in request.assets
        self._stages = tuple(STAGES) if self._publish else _stages_needed(request.assets or ())
        # `--force` trusts only what this run stores, so that its scenarios still share stages.
        self._first_trusted_id = _next_version_id(market.folder) if request.force else 0
        self._day_rows = BATCH_INPUT_ROWS  # of the latest day; assume large days until one is seen
        self._written_at = 0.0

    def scenario(self, plans: list[DayPlan]) -> Iterator[list[Outcome]]:
        """Run days of one scenario."""
        self._listener.progress(self._done, self._total)
        dispatcher = Dispatcher(
            self._folder, plans, self._stages, self._workers, self._watch, first_trusted_id=self._first_trusted_id
        )
        days_left = len(plans)
        while days_left:
            batch = self._gather(dispatcher, min(days_left, BATCH_DAYS))
            days_left -= len(batch)
            yield self._write(batch)

    def _gather(self, dispatcher: Dispatcher, most_days: int) -> list[FinishedDay]:
        """Take finished days until the batch has its fill of days, rows or time. Rows are stored as memory fills."""
        batch: list[FinishedDay] = []
        rows, all_rows, deadline = 0, 0, time.monotonic() + BATCH_SECONDS
        while True:
            # The workers stay two parts ahead of the writer, which keeps them busy through an audit.
            day = dispatcher.next_day(days_ahead=min(BATCH_DAYS // 2, 2 * BATCH_INPUT_ROWS // self._day_rows + 1))
            batch.append(day)
            if isinstance(day.reply, Computed):
                self._day_rows = max(1, day.reply.input_rows)
                rows, all_rows = rows + self._day_rows, all_rows + self._day_rows
            self._done += 1
            self._listener.progress(self._done, self._total)
            is_full = len(batch) >= most_days or all_rows + self._day_rows > BATCH_PARTS * BATCH_INPUT_ROWS
            if is_full or time.monotonic() > deadline:
                return batch
            if rows + self._day_rows > BATCH_INPUT_ROWS:
                with self._visit(batch):
                    batch, rows = Batch(batch, self._run_id, self._watch).store_ahead(self._folder), 0

    def _write(self, batch: list[FinishedDay]) -> list[Outcome]:
        with self._visit(batch):
            return Batch(batch, self._run_id, self._watch).write(self._folder, publish=self._publish)

    @contextmanager
    def _visit(self, batch: list[FinishedDay]) -> Iterator[None]:
        """Leave readers their turn between two visits to the store."""
        time.sleep(max(0.0, self._written_at + READERS_TURN_SECONDS - time.monotonic()))
        with heartbeat(f"storing and auditing {describe_days(day.plan.day for day in batch)}"):
            yield
        self._written_at = time.monotonic()


def _stages_needed(assets: Collection[str]) -> tuple[str, ...]:
    """Give the stages among these assets, and those that they rest on, in order."""
    needed = {name for stage in STAGES if stage in assets for name in (stage, *ancestors(stage))}
    return tuple(name for name in STAGES if name in needed)


def _next_version_id(folder: Path) -> int:
    if not (folder / STORE_FILE).exists():
        return 0
    with connect(folder, read_only=True) as connection:
        return catalog.next_id(connection, "versions")
