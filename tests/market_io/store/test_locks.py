import errno
import logging
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import duckdb
import pytest

from market_io.store import read_store, sharing
from market_io.store.layout import write_store
from market_io.store.lock import writer_lock
from schemas.errors import StoreError
from tests.crashing import in_child, run_killed_beside_reader
from tests.markets import publish, query, write_market
from tests.processes import wait_until
from tests.week import DAYS, orders, prices_in_b, tampering

pytestmark = pytest.mark.slow

ANALYST = "import duckdb; held = duckdb.connect(sys.argv[1] + '/market.duckdb', read_only={})"
HIGHEST = "SELECT max(price) FROM dam_prices"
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


def can_write(folder):
    """Say whether another process gets the store for writing."""
    code = f"import sys; {ANALYST.format(False)}"
    return subprocess.run([sys.executable, "-c", code, folder], capture_output=True, check=False).returncode == 0


def refusal(folder):
    with pytest.raises(StoreError) as caught, write_store(folder):
        pass
    return str(caught.value)


def corrected(folder, price=60):
    settings = {"market.toml": "store.lock_wait_seconds = 0"}
    return write_market(folder, settings | {"input/orders.csv": orders(DAYS, price=price)})


def leave_a_log(folder):
    with tampering(folder) as store:
        store.execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE IF NOT EXISTS notes (note TEXT)")
        store.execute("INSERT INTO notes VALUES ('committed')")
    assert (folder / "market.duckdb.wal").exists()


def test_a_run_gives_up_on_a_writer_by_name_and_loses_nothing(week):
    with holder(corrected(week), ANALYST.format(False)) as analyst:
        assert re.search(f"python.*PID {analyst.pid}", refusal(week))
    with tampering(week):
        assert "another connection of this process" in refusal(week)
    assert prices_in_b(week) == [40, 40.25, 40.5]


def test_a_reader_stops_no_run_and_keeps_its_snapshot_and_a_kill_loses_nothing(week):
    leave_a_log(corrected(week))
    snapshot = f"{ANALYST.format(True)}; print(flush=True); input(); print(held.execute('{HIGHEST}').fetchone()[0])"
    with holder(week, snapshot) as analyst:
        for after_rename in (False, True):
            with holder(week, ANALYST.format(True)):
                assert in_child(run_killed_beside_reader, week, after_rename) == -signal.SIGKILL
            assert prices_in_b(week) == [40, 40.25, 40.5]
        with holder(week, ANALYST.format(True)):
            publish(week)
        assert analyst.communicate(b"\n")[0].split() == [b"40.5"]
    assert (prices_in_b(week), query(week, "FROM notes")) == ([60, 60.25, 60.5], [("committed",)])
    assert [path.name for path in week.glob("*.duckdb*")] == ["market.duckdb"]


@pytest.mark.parametrize("opened", [read_store, lambda folder: duckdb.connect(folder / "market.duckdb", True)])
def test_a_reader_in_the_same_process_stops_no_run(week, opened):
    leave_a_log(week)
    with opened(week) as notebook:
        assert prices_in_b(week) == [40, 40.25, 40.5]
        assert not can_write(week)  # our own visit has not cost it its lock
        publish(corrected(week))
        copy = (week / "market.duckdb").stat().st_ino
        with read_store(week) as second:
            assert second.execute(HIGHEST).fetchone() == (60.5,)
        publish(corrected(week, 70))
        assert (week / "market.duckdb").stat().st_ino == copy
        assert notebook.execute(HIGHEST).fetchone() == (40.5,)
    assert (prices_in_b(week), query(week, "FROM notes")) == ([70, 70.25, 70.5], [("committed",)])
    assert [path.name for path in week.glob("*.duckdb*")] == ["market.duckdb"]


def test_a_private_connection_changes_no_setting_of_another(week):
    with read_store(week) as notebook:
        with read_store(week, private=True) as guarded:
            guarded.execute("SET enable_external_access = false; SET lock_configuration = true")
            assert prices_in_b(week) == [40, 40.25, 40.5]
        assert notebook.sql("SELECT current_setting('enable_external_access')").fetchall() == [(True,)]


def test_no_other_connection_gets_in_once_the_copy_has_taken_the_files_place(week):
    with holder(corrected(week), ANALYST.format(True)), write_store(week):
        assert not can_write(week)


def test_with_no_room_for_a_copy_the_reader_is_named_and_so_is_the_cause(week, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sharing, "copy_bytes", full)
    with holder(corrected(week), ANALYST.format(True)) as analyst:
        assert re.search(f"PID {analyst.pid}.*copying the store.*No space", refusal(week))
    assert [path.name for path in week.glob("*.duckdb*")] == ["market.duckdb"]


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
