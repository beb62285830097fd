"""Worker processes on this machine, each with a pipe of its own.

Those of `ProcessPoolExecutor` share one pipe, and it waits for ever on a worker that dies halfway through an reply.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import Any

from assets.engine.lazy_compute import compute
from assets.engine.tasks import Reply, Task
from market_io.inputs import MarketInput

CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()

_STARTING = threading.Lock()  # starting a process also reaps the dead ones, which two threads must not do at once


class WorkerDiedError(Exception):
    """A worker process ended before it had answered."""


class Processes:
    """Lends a process to each thread that calls `compute`. They start when first needed, and again if they die."""

    def __init__(self, count: int, inputs: MarketInput | None) -> None:
        self._context, self._inputs = process_context(), inputs
        self._started: list[BaseProcess] = []
        self._closed = False
        self._idle: SimpleQueue[Connection | None] = SimpleQueue()
        for _ in range(count):
            self._idle.put(None)

    def compute(self, task: Task) -> Reply:
        """Wait for a process to compute a day."""
        pipe, sound = self._idle.get(), None
        try:
            if pipe is None or pipe.poll():  # an idle worker has nothing to say but the end of its pipe
                pipe = self._start()
            pipe.send(task)
            while isinstance(reply := pipe.recv(), str):
                logging.getLogger("rynok").info("%s", reply)
            sound = pipe
        except (EOFError, OSError) as error:
            if pipe is None and not isinstance(error, EOFError | ConnectionError):
                raise  # such as a limit on processes, which is no fault of this day
            raise WorkerDiedError from error
        finally:
            self._idle.put(sound)
        return reply

    def close(self) -> None:
        """End every process now, since a day can take minutes."""
        self._closed = True
        for process in self._started:
            process.kill()

    def _start(self) -> Connection:
        ours, theirs = self._context.Pipe()
        with _STARTING, theirs, _without_main_script():
            # At its exit Python waits for a child that is no daemon. The index of files is sent once, being large.
            process = self._context.Process(target=_serve, args=(theirs, self._inputs), daemon=True)
            process.start()
        self._started.append(process)
        if self._closed:
            process.kill()
        return ours


def process_context() -> Any:
    """Workers fork from a clean server that imports once. Forking this one would copy DuckDB's threads and locks."""
    if not CAN_FORK:
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver, resource_tracker

    forkserver.set_forkserver_preload(["assets.engine.quick_start", "assets.engine.compute"])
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


@contextmanager
def _without_main_script() -> Iterator[None]:
    """Keep a new process from running the main script again. Workers need none of it, and users seldom guard it."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)


class _ToParent(logging.Handler):
    """Passes on what a worker logs while it computes, such as its heartbeat."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            self._pipe.send(record.getMessage())


def _serve(pipe: Connection, inputs: MarketInput | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the writer decides when to stop
    warnings.simplefilter("ignore")
    log = logging.getLogger("rynok")
    log.handlers, log.propagate = [_ToParent(pipe)], False
    log.setLevel(logging.INFO)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):  # the writer is gone
        while True:
            pipe.send(compute(pipe.recv(), inputs))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
