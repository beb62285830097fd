"""Real processes for tests: started, waited for with generous deadlines, and always stopped."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

import psutil

DEADLINE_SECONDS = 240
ROOT = Path(__file__).resolve().parents[1]
RYNOK = (sys.executable, "-c", "from pipelines.cli.main import main; main()")


def wait_until(condition, pause=0.1):
    """Give the condition's first true value."""
    deadline = time.monotonic() + DEADLINE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


@contextmanager
def started(*command, **options):
    """Start a command in a process group of its own. `process.output()` gives all that it has printed."""
    with TemporaryFile() as log:
        options = {"cwd": ROOT, "stdout": log, "stderr": log, "start_new_session": True, **options}
        process = psutil.Popen([str(word) for word in command], stdin=subprocess.DEVNULL, **options)
        process.output = lambda: os.pread(log.fileno(), 1 << 20, 0).decode()
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in (*process.children(recursive=True), process):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.communicate()
            print(process.output())


def finish(process):
    """Wait for a process, and give its exit code."""
    wait_until(lambda: process.poll() is not None)
    return process.returncode
