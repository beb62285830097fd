"""Running a range of days: plan, compute on workers, and write in batches of bounded size. It needs no Dagster."""

import logging
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from itertools import groupby

from assets.engine.batch import Batch, Finished
from assets.engine.outcomes import Listener, Outcome
from assets.engine.plan import DayPlan, Market, Request, State, make_plan
from assets.engine.stages import STAGES, ancestors
from assets.engine.stored import EditedRowsError, intact_rows, stored_inputs
from assets.engine.tasks import Failed, Incomplete, Task
from assets.engine.workers import Workers, start_workers
from market_io.store import STORE_FILE, catalog, writer
from market_io.store.connection import connect
from market_io.store.layout import write_store
from market_io.store.lock import writer_lock
from market_io.store.records import INPUTS, PUBLISHED, Failure, Version

BATCH_INPUT_ROWS = 4 * writer.ROW_GROUP_ROWS  # with their results, about 200 MB
BATCH_DAYS = 64
BATCH_SECONDS = 20  # the most computing that a crash can cost, beyond one day's
READERS_TURN_SECONDS = 0.1
MOST_MISSING_RECORDED = 31  # more is a mistyped range, not files that are late

_log = logging.getLogger("rynok")


def run_days(market: Market, request: Request, run_id: str, listener: Listener) -> Generator[list[Outcome], None, None]:
    """Run the days that are out of date, and yield their outcomes batch by batch, while the store is closed."""
    with writer_lock(market.folder, market.settings.store.lock_wait_seconds):
        # Files may have changed while we waited, and old input must never be published over newer.
        market = Market.open(market.folder)
        plans = make_plan(market, request)
        listener.summary.faults = market.faults(request.scenarios)
        _record_missing(market, plans, run_id)
        yield _told(listener, [Outcome.without_work(plan) for plan in plans if not plan.needs_work(request.force)])
        if work := [plan for plan in plans if plan.needs_work(request.force)]:
            with closing(start_workers(len(work), request.workers, request.cluster, market.inputs)) as workers:
                run = _Run(market, request, run_id, listener, workers, len(work))
                for _, days in groupby(work, key=lambda plan: plan.scenario):
                    for outcomes in run.scenario(list(days)):
                        yield _told(listener, outcomes)


def record_missing(market: Market, plans: Sequence[DayPlan], run_id: str) -> None:
    """Note for `status` that days were asked for before their files came."""
    with writer_lock(market.folder, market.settings.store.lock_wait_seconds):
        _record_missing(market, plans, run_id)


def _told(listener: Listener, outcomes: list[Outcome]) -> list[Outcome]:
    for outcome in outcomes:
        listener.finished(outcome)
    return outcomes


def _record_missing(market: Market, plans: Sequence[DayPlan], run_id: str) -> None:
    for _, missing in groupby((one for one in plans if one.state == State.MISSING), key=lambda plan: plan.scenario):
        failures = [Failure(one.scenario, one.day, INPUTS, one.reason) for one in missing]
        if len(failures) <= MOST_MISSING_RECORDED:
            with write_store(market.folder) as connection:
                writer.record_failures(connection, failures, run_id)


class _Run:
    def __init__(
        self, market: Market, request: Request, run_id: str, listener: Listener, workers: Workers, total: int
    ) -> None:
        self._market, self._run_id, self._listener, self._workers = market, run_id, listener, workers
        self._watch = listener.summary.watch
        self._done, self._total = 0, total
        self._publish = request.assets is None or PUBLISHED in request.assets
        asked = STAGES.keys() if self._publish else STAGES.keys() & (request.assets or ())
        self._stages = tuple(name for name in STAGES if name in asked or any(name in ancestors(one) for one in asked))
        self._day_rows = BATCH_INPUT_ROWS  # assume large days until one is seen
        self._stored: dict[date, dict[str, Version]] = {}
        self._written_at = 0.0
        # `--force` trusts only what this run stores, so that its scenarios still share stages.
        self._first_trusted_id = 0
        if request.force and (market.folder / STORE_FILE).exists():
            with connect(market.folder, read_only=True) as connection:
                self._first_trusted_id = catalog.next_id(connection, "versions")

    def scenario(self, plans: list[DayPlan]) -> Iterator[list[Outcome]]:
        """Run days of one scenario."""
        batch: list[Finished] = []
        rows, started = 0, time.monotonic()
        self._listener.progress(self._done, self._total)
        for left, finished in zip(reversed(range(len(plans))), self._answers(plans), strict=True):
            batch.append(finished)
            rows += 0 if isinstance(finished.answer, Failed) else finished.answer.input_rows
            self._done += 1
            self._listener.progress(self._done, self._total)
            full = rows + self._day_rows > BATCH_INPUT_ROWS or len(batch) >= BATCH_DAYS
            if full or not left or time.monotonic() - started > BATCH_SECONDS:
                yield self._write(batch)
                batch, rows, started = [], 0, time.monotonic()

    def _write(self, batch: list[Finished]) -> list[Outcome]:
        time.sleep(max(0.0, self._written_at + READERS_TURN_SECONDS - time.monotonic()))
        outcomes = Batch(batch, self._run_id, self._watch).write(self._market.folder, publish=self._publish)
        self._written_at = time.monotonic()
        return outcomes

    def _answers(self, plans: list[DayPlan]) -> Iterator[Finished]:
        """Keep the workers about one batch ahead of the writer, and fetch the stored rows that they ask for."""
        by_day, waiting = {plan.day: plan for plan in plans}, deque(plans)
        incomplete: list[tuple[Task, Incomplete]] = []
        out = 0  # tasks with the workers
        while waiting or incomplete or out:
            ahead = max(2 * self._workers.count, min(BATCH_DAYS // 2, BATCH_INPUT_ROWS // self._day_rows + 1))
            ready: list[Task | tuple[date, Failed]] = []
            if incomplete and (not out or 2 * len(incomplete) >= ahead):
                ready, incomplete = self._completed(incomplete), []
            while waiting and out + len(incomplete) + len(ready) < ahead:
                ready.append(self._task(waiting))
            for task in ready:
                if isinstance(task, Task):
                    self._workers.put(task)
                    out += 1
                else:
                    yield Finished(by_day[task[0]], task[1], self._stored.pop(task[0]))
            if out:
                with self._watch.timing("waiting for workers"):
                    task, answer = self._workers.take()
                out -= 1
                if isinstance(answer, Failed):
                    _log.debug("%s", answer.trace or answer.message)
                else:
                    self._watch.add(answer.seconds)
                    self._day_rows = max(1, answer.input_rows)
                if isinstance(answer, Incomplete):
                    incomplete.append((task, answer))
                else:
                    yield Finished(by_day[task.day], answer, self._stored.pop(task.day))

    def _task(self, waiting: deque[DayPlan]) -> Task | tuple[date, Failed]:
        if waiting[0].day not in self._stored:
            self._look_up([plan.day for plan in waiting][: 4 * BATCH_DAYS])
        plan = waiting.popleft()
        assert plan.rules is not None
        task = Task(plan.scenario, plan.day, plan.rules, None, frozenset(self._stored[plan.day]), self._stages)
        if plan.stored_inputs is None:
            return task
        try:
            with self._watch.timing("store"), connect(self._market.folder, read_only=True) as connection:
                return replace(task, inputs=stored_inputs(connection, plan.stored_inputs))
        except EditedRowsError as error:
            return plan.day, Failed(INPUTS, f"its files are gone, and {error}")

    def _look_up(self, days: list[date]) -> None:
        found: dict[date, dict[str, Version]] = {day: {} for day in days}
        if (self._market.folder / STORE_FILE).exists():
            with self._watch.timing("store"), connect(self._market.folder, read_only=True) as connection:
                found = catalog.versions_of_days(connection, days, self._first_trusted_id)
        self._stored |= found

    def _completed(self, incomplete: list[tuple[Task, Incomplete]]) -> list[Task | tuple[date, Failed]]:
        tasks: list[Task | tuple[date, Failed]] = []
        with self._watch.timing("store"), connect(self._market.folder, read_only=True) as connection:
            for task, answer in incomplete:
                try:
                    versions = [self._stored[task.day][version] for version in answer.needs]
                    tasks.append(replace(task, results=intact_rows(connection, versions)))
                except EditedRowsError as error:
                    tasks.append((task.day, Failed("store", str(error))))
        return tasks
