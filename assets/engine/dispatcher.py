"""Feeding days to the workers, and fetching for them what the store already has.

A day can take two trips. Which stored stages it can reuse is known only once a worker has read and hashed its input.
If a stage that must be computed reads a stored one, the worker answers `Incomplete`, and gets the day again with
those rows.
"""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from assets.engine.batch import FinishedDay
from assets.engine.plan import DayPlan
from assets.engine.stored import EditedRowsError, intact_rows, stored_inputs
from assets.engine.tasks import Computed, Failed, Incomplete, Stopwatch, Task
from assets.engine.workers import Workers
from market_io.store import STORE_FILE, catalog
from market_io.store.connection import connect
from market_io.store.records import INPUTS, Version

LOOK_UP_DAYS = 256  # whose stored versions one visit to the store lists

_log = logging.getLogger("rynok")


class Dispatcher:
    """Gets the days of one scenario computed. It opens the store seldom, and only to read."""

    def __init__(
        self,
        folder: Path,
        plans: Sequence[DayPlan],
        stages: tuple[str, ...],
        workers: Workers,
        watch: Stopwatch,
        *,
        first_trusted_id: int,
    ) -> None:
        self._folder, self._stages, self._workers, self._watch = folder, stages, workers, watch
        self._first_trusted_id = first_trusted_id
        self._plans = {plan.day: plan for plan in plans}
        self._stored: dict[date, dict[str, Version]] = {}  # by day and hash
        # Each unfinished day is in one of these four places.
        self._waiting = deque(plans)
        self._with_workers = 0
        self._need_rows: list[tuple[Task, Incomplete]] = []
        self._finished: deque[FinishedDay] = deque()

    def next_day(self, days_ahead: int) -> FinishedDay:
        """Wait for a day to finish, and meanwhile keep about `days_ahead` days with the workers."""
        days_ahead = max(days_ahead, 2 * self._workers.count)
        while not self._finished:
            # Rows are fetched for many days at once, unless the workers would stand idle.
            if self._need_rows and (not self._with_workers or 2 * len(self._need_rows) >= days_ahead):
                self._send_again_with_rows()
            while self._waiting and self._with_workers + len(self._need_rows) < days_ahead:
                self._send_next()
            if self._with_workers:
                self._receive()
        return self._finished.popleft()

    def _send_next(self) -> None:
        if self._waiting[0].day not in self._stored:
            self._look_up([plan.day for plan in self._waiting][:LOOK_UP_DAYS])
        plan = self._waiting.popleft()
        assert plan.rules is not None
        task = Task(plan.scenario, plan.day, plan.rules, stored=frozenset(self._stored[plan.day]), stages=self._stages)
        if plan.stored_inputs is not None:
            try:
                with self._watch.timing("store"), connect(self._folder, read_only=True) as connection:
                    inputs = stored_inputs(connection, plan.stored_inputs)
            except EditedRowsError as error:
                self._finish(plan.day, Failed(INPUTS, f"its files are gone, and {error}"))
                return
            task = replace(task, inputs=inputs, is_borrowed=plan.stored_inputs.scenario != plan.scenario)
        self._send(task)

    def _send_again_with_rows(self) -> None:
        asked, self._need_rows = self._need_rows, []
        with self._watch.timing("store"), connect(self._folder, read_only=True) as connection:
            for task, reply in asked:
                versions = [self._stored[task.day][version] for version in reply.needs]
                try:
                    self._send(replace(task, results=intact_rows(connection, versions)))
                except EditedRowsError as error:
                    self._finish(task.day, Failed("store", str(error)))

    def _send(self, task: Task) -> None:
        self._workers.put(task)
        self._with_workers += 1

    def _receive(self) -> None:
        with self._watch.timing("waiting for workers"):
            task, reply = self._workers.take()
        self._with_workers -= 1
        if isinstance(reply, Failed):
            _log.debug("%s", reply.trace or reply.message)
        else:
            self._watch.add(reply.seconds)
        if isinstance(reply, Incomplete):
            self._need_rows.append((task, reply))
        else:
            self._finish(task.day, reply)

    def _finish(self, day: date, reply: Computed | Failed) -> None:
        self._finished.append(FinishedDay(self._plans[day], reply, self._stored.pop(day)))

    def _look_up(self, days: list[date]) -> None:
        found: dict[date, dict[str, Version]] = {day: {} for day in days}
        if (self._folder / STORE_FILE).exists():
            with self._watch.timing("store"), connect(self._folder, read_only=True) as connection:
                found = catalog.versions_of_days(connection, days, self._first_trusted_id)
        self._stored |= found
