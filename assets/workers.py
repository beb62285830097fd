"""Where days are computed: in this process, or in worker processes on this machine."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections import deque
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.context import BaseContext
from typing import Protocol

from assets.tasks import Answer, Failed, Task, compute
from market_io.inputs import MarketInput

MOST_WORKERS = 8  # by default; one writer cannot keep up with more
LONG_RANGE_DAYS = 12
SLOW_RANGE_SECONDS = 6.0  # of computing still to do; starting workers takes about a third of that

_worker_inputs: MarketInput | None = None  # the index of years of files is too large to send with each day
_CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()


class Workers(Protocol):
    """Computes tasks, and answers them in the order given."""

    count: int

    def put(self, task: Task) -> None:
        """Queue a task."""

    def take(self) -> tuple[Task, Answer]:
        """Wait for the oldest task's answer."""

    def close(self) -> None:
        """Stop at once, whatever is still queued."""


def start_workers(days: int, count: int | None, cluster: str | None, inputs: MarketInput | None) -> Workers:
    """Give the workers that a run of this many days asked for. They read `inputs` for a task that brings none."""
    if cluster:
        from assets.cluster import ClusterWorkers

        return ClusterWorkers(cluster, inputs)
    return LocalWorkers(days, count, inputs)


def warm_up(days: int, count: int | None) -> None:
    """Let the workers' imports run in the background, if this many days will need workers."""
    if _CAN_FORK and _starts_with_processes(days, count):
        process_context()


class LocalWorkers:
    """With no count given, a short range stays in this process unless its days prove slow."""

    def __init__(self, days: int, count: int | None, inputs: MarketInput | None) -> None:
        self._inputs = inputs
        self.count = max(1, min(days, count or _default_count()))
        self._days_left = days
        self._pool = self._new_pool() if _starts_with_processes(days, count) else None
        self._queue: deque[tuple[Task, Future[Answer] | None]] = deque()

    def put(self, task: Task) -> None:
        """Queue a task."""
        self._queue.append((task, self._submit(task)))

    def take(self) -> tuple[Task, Answer]:
        """Wait for the oldest task's answer."""
        task, future = self._queue.popleft()
        self._days_left -= 1
        if self._pool is None:
            return task, self._compute_here(task)
        with suppress(BrokenProcessPool):
            if future is not None:
                return task, future.result()
        return task, self._retry_alone(task)

    def close(self) -> None:
        """Stop at once, whatever is still queued."""
        if self._pool is not None:
            # A day can take minutes, and the pool has no public way to end one before Python 3.14.
            for process in list((self._pool._processes or {}).values()):
                process.kill()
            self._pool.shutdown(wait=False, cancel_futures=True)

    def _compute_here(self, task: Task) -> Answer:
        started = time.perf_counter()
        answer = compute(task, self._inputs)
        still_to_do = (time.perf_counter() - started) * self._days_left
        if self.count > 1 and self._days_left > 1 and still_to_do > SLOW_RANGE_SECONDS:
            self._pool = self._new_pool()
            self._resubmit()
        return answer

    def _retry_alone(self, task: Task) -> Answer:
        """A dead worker breaks the whole pool, so only a second try shows whether this day killed it."""
        self._renew()
        try:
            future = self._submit(task)
            if future is None:
                raise BrokenProcessPool
            answer = future.result()
        except BrokenProcessPool:
            answer = Failed("worker", "its worker process died twice, perhaps for lack of memory. Try --workers 1.")
            self._renew()
        self._resubmit()
        return answer

    def _submit(self, task: Task) -> Future[Answer] | None:
        with suppress(BrokenProcessPool):
            return self._pool.submit(_compute_in_worker, task) if self._pool else None
        return None

    def _resubmit(self) -> None:
        self._queue = deque((task, self._submit(task)) for task, _ in self._queue)

    def _renew(self) -> None:
        self.close()
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self.count, process_context(), initializer=_become_worker, initargs=(self._inputs,))


def _default_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_WORKERS)


def _starts_with_processes(days: int, count: int | None) -> bool:
    return min(days, count) > 1 if count else days >= LONG_RANGE_DAYS and _default_count() > 1


def process_context() -> BaseContext:
    """Workers fork from a clean server that imports once. Forking this one would copy DuckDB's threads and locks."""
    if not _CAN_FORK:
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver, resource_tracker

    forkserver.set_forkserver_preload(["assets.quick_start", "assets.compute"])
    resource_tracker.ensure_running()
    # The server inherits this mask, so that Ctrl-C during its imports prints no traceback.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        forkserver.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return multiprocessing.get_context("forkserver")


def _compute_in_worker(task: Task) -> Answer:
    return compute(task, _worker_inputs)


def _become_worker(inputs: MarketInput | None) -> None:
    global _worker_inputs
    _worker_inputs = inputs
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the writer decides when to stop
    warnings.simplefilter("ignore")
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
