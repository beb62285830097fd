import logging
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from market_io.store.lock import writer_lock
from schemas.errors import StoreError
from tests.markets import publish, query, write_market
from tests.processes import wait_until
from tests.week import DAYS, orders, prices_in_b

ANALYST = "import duckdb; held = duckdb.connect(sys.argv[1] + '/market.duckdb', read_only={})"
WRITER = (
    "import pathlib, market_io.store.lock as m; held = m.writer_lock(pathlib.Path(sys.argv[1]), 0); held.__enter__()"
)


@contextmanager
def holder(folder, code):
    command = [sys.executable, "-c", f"import sys; {code}; print(flush=True); sys.stdin.read()", str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


def test_a_run_gives_up_on_an_analyst_by_name_and_loses_nothing(week):
    write_market(week, {"market.toml": "store.lock_wait_seconds = 0.2", "input/orders.csv": orders(DAYS, price=60)})
    with holder(week, ANALYST.format(True)) as analyst, pytest.raises(StoreError, match=f"python.*PID {analyst.pid}"):
        publish(week)
    assert prices_in_b(week) == [40, 40.25, 40.5]


def test_a_reader_waits_says_for_whom_and_goes_on(week, caplog):
    caplog.set_level(logging.INFO, "rynok")
    with holder(week, ANALYST.format(False)) as analyst:
        release = threading.Thread(target=lambda: (wait_until(lambda: caplog.text), analyst.kill()))
        release.start()
        assert query(week, "SELECT count(*) FROM days") == [(3,)]
        release.join()
    assert f"PID {analyst.pid}" in caplog.text


def test_a_second_writer_names_the_first_and_a_crash_frees_the_lock(tmp_path):
    with (
        holder(tmp_path, WRITER) as first,
        pytest.raises(StoreError, match=f"PID {first.pid}"),
        writer_lock(tmp_path, 0),
    ):
        pass
    with writer_lock(tmp_path, 0):
        pass


def test_a_writer_that_hangs_is_not_waited_for_without_end(tmp_path):
    with holder(tmp_path, WRITER) as first:
        first.send_signal(signal.SIGSTOP)
        with pytest.raises(StoreError, match="gave up"), writer_lock(tmp_path, 0.1):
            pass
