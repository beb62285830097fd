"""Runs a command until standard input closes, and then stops every process that came of it.

The input closes however our parent ends, even by `kill -9`, so Dagster's daemon never outlives `rynok ui`.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

GRACE_SECONDS = 8


def watch(command: list[str]) -> int:
    """Give the command's exit code."""
    done = threading.Event()
    # Before the child starts: a shell's background job ignores SIGINT, and a Dagster that inherits that cannot stop.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: done.set())
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    threading.Thread(target=_wait_for_end_of_input, args=(done,), daemon=True).start()
    while child.poll() is None and not done.wait(0.2):
        pass
    for stop in (psutil.Process.terminate, psutil.Process.kill):
        for process in _family():
            with suppress(psutil.Error):
                stop(process)
        deadline = time.monotonic() + GRACE_SECONDS
        while _family() and time.monotonic() < deadline:
            time.sleep(0.1)
    return child.wait()


def _wait_for_end_of_input(done: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    done.set()


def _family() -> list[psutil.Process]:
    """Where we lead a session, it also holds the processes whose parent has died."""
    leads = os.name == "posix" and os.getsid(0) == os.getpid()
    family = []
    for process in psutil.process_iter() if leads else psutil.Process().children(recursive=True):
        with suppress(psutil.Error, OSError):
            ours = process.pid != os.getpid() and (not leads or os.getsid(process.pid) == os.getpid())
            if ours and process.status() != psutil.STATUS_ZOMBIE:
                family.append(process)
    return family


if __name__ == "__main__":
    sys.exit(watch(sys.argv[1:]))
