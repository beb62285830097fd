"""Saying that slow work is still going on, where a progress bar has nothing to count or nobody sees it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FIRST_SECONDS = 10.0
REPEAT_SECONDS = 20.0

_log = logging.getLogger("rynok")


@contextmanager
def heartbeat(work: str | Callable[[], str]) -> Iterator[None]:
    """Log that `work`, such as "computing dam for 2025-01-15", is going on, once the block has taken ten seconds.

    Work that has several steps gives a function, which names the present one.
    """
    started, ended = time.monotonic(), threading.Event()

    def beat() -> None:
        pause = FIRST_SECONDS
        while not ended.wait(pause):
            _log.info("Still %s (%.0f s so far).", work() if callable(work) else work, time.monotonic() - started)
            pause = REPEAT_SECONDS

    beating = threading.Thread(target=beat, daemon=True)
    beating.start()
    try:
        yield
    finally:
        ended.set()
        beating.join()
