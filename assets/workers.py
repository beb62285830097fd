"""Where days are computed: in a thread of this process, or in worker processes on this machine."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections import deque
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.context import BaseContext
from typing import Protocol

from assets.tasks import Answer, Computed, Failed, Incomplete, Task, compute
from market_io.inputs import MarketInput

MOST_WORKERS = 8  # by default; one writer cannot keep up with more
SLOW_RANGE_SECONDS = 6.0  # of waiting still to come; starting processes takes about a third of that
WRITING_SECONDS_PER_ROW = 8e-6  # of processor time, to store and audit an input row and to copy it from a process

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
        """Stop, whatever is still queued."""


def start_workers(days: int, count: int | None, cluster: str | None, inputs: MarketInput | None) -> Workers:
    """Give the workers that a run of this many days asked for. They read `inputs` for a task that brings none."""
    if cluster:
        from assets.cluster import ClusterWorkers

        return ClusterWorkers(cluster, inputs)
    return LocalWorkers(days, count, inputs)


def warm_up(days: int, count: int | None) -> None:
    """Let the imports of the worker processes that were asked for run in the background."""
    if _CAN_FORK and min(days, count or 1) > 1:
        process_context()


class LocalWorkers:
    """A thread beside the writer, or processes.

    With no count given it starts as a thread, which has nothing to import or copy and fills the core that the writer
    leaves. It moves to processes once days prove slower to compute than to write.
    """

    def __init__(self, days: int, count: int | None, inputs: MarketInput | None) -> None:
        self.count = min(days, count or 1)
        self._most = min(days, count or min(_cores(), MOST_WORKERS))
        self._inputs, self._days_left = inputs, days
        self._lags: deque[float] = deque([0.0], maxlen=2)  # by how much the last days kept the writer waiting
        self._pool = self._new_pool()
        self._queue: deque[tuple[Task, Future[Answer] | None]] = deque()

    def put(self, task: Task) -> None:
        """Queue a task."""
        self._queue.append((task, self._submit(task)))

    def take(self) -> tuple[Task, Answer]:
        """Wait for the oldest task's answer."""
        task, future = self._queue.popleft()
        try:
            answer = _result(future)
        except BrokenProcessPool:
            answer = self._retry_alone(task)
        self._days_left -= not isinstance(answer, Incomplete)
        if self.count < min(self._most, self._days_left) and self._is_slow():
            self._pool.shutdown(wait=False, cancel_futures=True)
            self.count = self._most
            self._pool = self._new_pool()
            self._resubmit()
        return task, answer

    def close(self) -> None:
        """Stop, whatever is still queued."""
        if isinstance(self._pool, ProcessPoolExecutor):
            # A day can take minutes, and the pool has no public way to end one before Python 3.14.
            for process in list((self._pool._processes or {}).values()):
                process.kill()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _compute_here(self, task: Task) -> Answer:
        started = time.thread_time()
        answer = compute(task, self._inputs)
        if isinstance(answer, Computed):
            self._lags.append(time.thread_time() - started - answer.input_rows * WRITING_SECONDS_PER_ROW / _cores())
        return answer

    def _is_slow(self) -> bool:
        """The first day also loads the kernel, so it takes two slow days, or one that is very slow."""
        lags = tuple(self._lags)
        return min(lags) * self._days_left > SLOW_RANGE_SECONDS or lags[-1] > SLOW_RANGE_SECONDS

    def _retry_alone(self, task: Task) -> Answer:
        """A dead worker breaks the whole pool, so only a second try shows whether this day killed it."""
        self._renew()
        try:
            answer = _result(self._submit(task))
        except BrokenProcessPool:
            answer = Failed("worker", "its worker process died twice, perhaps for lack of memory. Try --workers 1.")
            self._renew()
        self._resubmit()
        return answer

    def _submit(self, task: Task) -> Future[Answer] | None:
        with suppress(BrokenProcessPool):
            return self._pool.submit(self._compute_here if self.count == 1 else _compute_in_worker, task)
        return None

    def _resubmit(self) -> None:
        self._queue = deque((task, self._submit(task) if _is_lost(future) else future) for task, future in self._queue)

    def _renew(self) -> None:
        self.close()
        self._pool = self._new_pool()

    def _new_pool(self) -> Executor:
        if self.count == 1:
            return ThreadPoolExecutor(1)
        return ProcessPoolExecutor(self.count, process_context(), _become_worker, (self._inputs,))


def _result(future: Future[Answer] | None) -> Answer:
    if future is None:  # the pool was broken already
        raise BrokenProcessPool
    return future.result()


def _is_lost(future: Future[Answer] | None) -> bool:
    return future is None or future.cancelled() or (future.done() and future.exception() is not None)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_context() -> BaseContext:
    """Workers fork from a clean server that imports once. Forking this one would copy DuckDB's threads and locks."""
    if not _CAN_FORK:
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver, resource_tracker

    forkserver.set_forkserver_preload(["assets.quick_start", "assets.compute"])
    resource_tracker.ensure_running()
    # The server inherits this mask, so that Ctrl-C during its imports prints no traceback.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    # It must not take a folder called `assets` in the working directory for ours.
    safe_path, os.environ["PYTHONSAFEPATH"] = os.environ.get("PYTHONSAFEPATH", ""), "1"
    try:
        forkserver.ensure_running()
    finally:
        os.environ["PYTHONSAFEPATH"] = safe_path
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
