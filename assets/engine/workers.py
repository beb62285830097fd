"""Where days are computed: in a thread of this process, or in worker processes on this machine."""

import os
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Protocol

from assets.engine.lazy_compute import compute
from assets.engine.processes import CAN_FORK, Processes, WorkerDiedError, process_context
from assets.engine.tasks import Computed, Failed, Incomplete, Reply, Task
from market_io.inputs import MarketInput

MOST_WORKERS = 8  # by default; one writer cannot keep up with more
SLOW_RANGE_SECONDS = 6.0  # of waiting still to come; starting processes takes about a third of that
WRITING_SECONDS_PER_ROW = 8e-6  # of processor time, to store and audit an input row and to copy it from a process
WRITING_SECONDS_PER_DAY = 0.3  # the same for any day, with a margin: each process also costs 300 MB


class Workers(Protocol):
    """Computes tasks, and answers them in the order given."""

    count: int

    def put(self, task: Task) -> None:
        """Queue a task."""

    def take(self) -> tuple[Task, Reply]:
        """Wait for the oldest task's reply."""

    def close(self) -> None:
        """Stop, whatever is still queued."""


def start_workers(days: int, count: int | None, cluster: str | None, inputs: MarketInput | None) -> Workers:
    """Give the workers that a run of this many days asked for. They read `inputs` for a task that brings none."""
    if cluster:
        from assets.engine.cluster import ClusterWorkers

        return ClusterWorkers(cluster, inputs)
    return LocalWorkers(days, count, inputs)


def warm_up(days: int, count: int | None) -> None:
    """Let the imports of the worker processes that were asked for run in the background."""
    if CAN_FORK and min(days, count or 1) > 1:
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
        self._queue: deque[tuple[Task, Future[Reply]]] = deque()
        self._start()

    def put(self, task: Task) -> None:
        """Queue a task."""
        self._queue.append((task, self._submit(task)))

    def take(self) -> tuple[Task, Reply]:
        """Wait for the oldest task's reply."""
        task, future = self._queue.popleft()
        try:
            reply = future.result()
        except WorkerDiedError:
            reply = self._retry_alone(task)
        self._days_left -= not isinstance(reply, Incomplete)
        if self.count < min(self._most, self._days_left) and self._is_slow():
            self.close()
            self.count = self._most
            self._start()
            self._queue = deque((left, self._submit(left) if old.cancelled() else old) for left, old in self._queue)
        return task, reply

    def close(self) -> None:
        """Stop, whatever is still queued."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes:
            self._processes.close()

    def _start(self) -> None:
        self._threads = ThreadPoolExecutor(self.count)
        self._processes = Processes(self.count, self._inputs) if self.count > 1 else None

    def _submit(self, task: Task) -> Future[Reply]:
        return self._threads.submit(self._processes.compute if self._processes else self._compute_here, task)

    def _compute_here(self, task: Task) -> Reply:
        started = time.thread_time()
        reply = compute(task, self._inputs)
        if isinstance(reply, Computed):
            writing = WRITING_SECONDS_PER_DAY + reply.input_rows * WRITING_SECONDS_PER_ROW
            self._lags.append(time.thread_time() - started - writing / _cores())
        return reply

    def _is_slow(self) -> bool:
        """The first day also loads the kernel, so it takes two slow days, or one that is very slow."""
        lags = tuple(self._lags)
        return min(lags) * self._days_left > SLOW_RANGE_SECONDS or lags[-1] > SLOW_RANGE_SECONDS

    def _retry_alone(self, task: Task) -> Reply:
        """Let the other days end first, since it may have been they that took the memory."""
        wait(future for _, future in self._queue)
        try:
            return self._submit(task).result()
        except WorkerDiedError:
            return Failed("worker", "its worker process died twice, perhaps for lack of memory. Try --workers 1.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
