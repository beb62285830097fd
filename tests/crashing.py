"""Runs that are cut short at a chosen point. They are forked from a warm server, so that many cost little."""

import os
import resource
import signal
import sys
import threading
from itertools import count

from assets.engine import runner
from assets.engine.outcomes import Listener
from assets.engine.plan import MarketFolder, Request
from assets.engine.processes import process_context
from market_io.store import database, migrations, rows, sharing, writer
from market_io.store.database import Connection
from market_io.store.layout import write_store
from schemas.errors import StoreError
from tests.markets import publish

DISK_FULL = 3


def in_child(target, *arguments):
    """Give the exit code of a function run in a process of its own."""
    child = process_context().Process(target=target, args=arguments)
    child.start()
    child.join()
    return child.exitcode


def run_killed(folder, step, delay_seconds):
    """Die by `kill -9` a moment after the store's `step`-th insert, commit or close has begun."""
    steps = count(1)

    def fatal(function):
        def counted(*arguments):
            if next(steps) == step:
                die = threading.Timer(delay_seconds, os.kill, (os.getpid(), signal.SIGKILL))
                die.start() if delay_seconds else die.run()
            return function(*arguments)

        return counted

    runner.BATCH_DAYS = 2
    rows.insert = writer.insert = fatal(rows.insert)
    Connection.commit, Connection.close = fatal(Connection.commit), fatal(Connection.close)
    list(runner.run_days(MarketFolder.open(folder), Request(workers=1), "killed", Listener()))


def run_on_small_disk(folder, most_bytes):
    """Let no file grow past a size, which fails a write just as a full disk does."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    runner.BATCH_DAYS = 2
    try:
        publish(folder)
    except StoreError as error:
        sys.exit(DISK_FULL if "disk is full" in str(error) else str(error))


def upgrade_killed(folder, step):
    """Die by `kill -9` when a migration calls the function of this name."""
    setattr(migrations if hasattr(migrations, step) else database, step, _die)
    with write_store(folder):
        pass


def upgrade_on_small_disk(folder, most_bytes):
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    try:
        with write_store(folder):
            pass
    except StoreError as error:
        sys.exit(DISK_FULL if "disk is full. Upgrading" in str(error) else str(error))


def run_killed_beside_reader(folder, after_rename):
    """Die by `kill -9` just before the copy takes the place of the file that a reader holds, or just after."""
    take_place = sharing.take_place
    sharing.take_place = lambda *paths: _die(after_rename and take_place(*paths))
    publish(folder)


def _die(*_):
    os.kill(os.getpid(), signal.SIGKILL)
