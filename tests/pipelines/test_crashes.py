"""Real processes that are killed, interrupted, starved of disk or raced. None may lose or mix a day."""

import gc
import multiprocessing
import os
import signal
import sqlite3
import threading

import dagster as dg
import pytest

from assets.engine import runner
from assets.engine.plan import MarketFolder
from market_io.store import read_store
from market_io.store.lock import writer_lock
from pipelines.dagster_compat.event_log import EventLog
from pipelines.definitions import daily_partitions
from pipelines.instance import open_instance
from pipelines.launch import run_market
from schemas.errors import RynokError, StoreError
from tests.crashing import DISK_FULL, in_child, run_killed, run_on_small_disk
from tests.markets import publish, query, rynok, write_market
from tests.processes import RYNOK, alive, finish, started, wait_until
from tests.week import DAYS, FIRST, days_from, orders, prices_in_b, results, write_week

pytestmark = pytest.mark.slow

# B's seller's price, as five tables from the first stage to the last give it, and the rows behind them.
WHOLE_DAYS = """
    SELECT day, list_distinct([
        (SELECT max(price) FROM input_orders t WHERE t.day = d.day AND order_id = 'sb'),
        (SELECT max(price) FROM dam_orders t WHERE t.day = d.day AND order_id = 'sb'),
        (SELECT max(price) FROM dam_prices t WHERE t.day = d.day),
        (SELECT max(price) FROM bm_d_activations t WHERE t.day = d.day),
        (SELECT max(imbalance_cost) / 20 FROM daily_summary t WHERE t.day = d.day)]),
        (SELECT count(*) FROM dam_orders t WHERE t.day = d.day),
        (SELECT bool_and(passed) FROM checks t WHERE t.day = d.day)
    FROM days d ORDER BY day"""
# Batches of two days, so that a short backfill has several.
IN_SMALL_BATCHES = (
    *RYNOK[:2],
    f"import assets.engine.quick_start, assets.engine.runner as r; r.BATCH_DAYS = 2; {RYNOK[2]}",
)


def whole_days(folder):
    """Count the days that a reader sees, each of which must be wholly of one run."""
    seen = query(folder, WHOLE_DAYS)
    assert [(day, len(prices), rows, passed) for day, prices, rows, passed in seen] == [
        (row[0], 1, 8, True) for row in seen
    ]
    return len(seen)


def published_so_far(folder):
    return query(folder, "SELECT count(*) FROM days")[0][0] if (folder / "market.duckdb").exists() else 0


def test_kills_at_many_points_never_show_a_mixed_day_and_a_rerun_ends_as_a_clean_run(week, tmp_path):
    corrected = {"input/orders.csv": orders(DAYS, price=60)}
    write_market(week, corrected)
    stop, faults, looks = threading.Event(), [], []

    def read():
        while not stop.wait(1):
            try:
                looks.append(whole_days(week))
            except (AssertionError, StoreError) as error:
                faults.append(error)

    reader = threading.Thread(target=read)
    reader.start()
    # Each attempt goes on from what the last left, so these reach the storing, the audit, the publishing and the close.
    points = [(9, 0), (18, 0.002), (20, 0.02), (4, 0), (4, 0.05), (7, 0), (8, 0.001), (10, 0.002)]
    kills = 0
    for step, delay in points:
        code = in_child(run_killed, week, step, delay)
        assert code in (0, -signal.SIGKILL)
        kills += code != 0
        assert whole_days(week) == 3
    stop.set()
    reader.join()
    assert (faults, set(looks)) == ([], {3})
    assert kills >= 5
    publish(week)
    clean = write_market(write_week(tmp_path / "clean"), corrected)
    publish(clean)
    assert results(week) == results(clean)
    assert rynok("verify", week).exit_code == 0


def test_a_kill_while_the_store_is_created_leaves_none(tmp_path):
    assert in_child(run_killed, write_week(tmp_path), 1, 0) == -signal.SIGKILL
    assert not (tmp_path / "market.duckdb").exists()
    publish(tmp_path)
    assert whole_days(tmp_path) == 3


@pytest.mark.parametrize("most_bytes", [20_000, 300_000])
def test_a_full_disk_loses_nothing(week, most_bytes):
    MarketFolder.open(
        write_market(week, {"input/orders.csv": orders(days_from(FIRST, 6), price=60, periods=range(1, 25))})
    )
    assert in_child(run_on_small_disk, week, most_bytes) == DISK_FULL
    with read_store(week) as store:
        assert store.execute("SELECT count(*) >= 3 FROM days").fetchall() == [(True,)]
    assert rynok("verify", week).exit_code == 0
    publish(week)
    assert prices_in_b(week) == [60 + place / 4 for place in range(6)]


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_a_stopped_backfill_leaves_no_worker_and_resumes(tmp_path, how):
    days = days_from(FIRST, 24)
    with started(*IN_SMALL_BATCHES, "run", write_week(tmp_path, days), "--workers", 2) as run:
        done = wait_until(lambda: published_so_far(tmp_path) or run.poll(), pause=0.3)
        family = run.children(recursive=True)
        os.killpg(run.pid, signal.SIGINT) if how == "ctrl-c" else run.kill()
        assert finish(run) == (130 if how == "ctrl-c" else -signal.SIGKILL)
        assert len(family) >= 2
        wait_until(lambda: not alive(family))
        assert "Traceback" not in run.output()
    assert done <= whole_days(tmp_path) < len(days)
    result = rynok("run", tmp_path, "--workers", 1)
    assert result.exit_code == 0
    assert "up to date" in result.stderr
    assert prices_in_b(tmp_path) == [40 + place / 4 for place in range(len(days))]
    with open_instance(tmp_path) as instance:
        assert all(one.is_finished for one in instance.get_runs())
        keys, partitions = [str(day) for day in days], daily_partitions(MarketFolder.open(tmp_path))
        states = instance.get_status_by_partition(dg.AssetKey("published"), keys, partitions)
    assert {one.value for one in states.values()} == {"MATERIALIZED"}


def test_ctrl_c_stops_a_run_even_if_it_lands_in_a_finaliser(tmp_path):
    """Python drops whatever is raised there, and every import runs one."""
    interrupted_in_finaliser = (
        "import signal, weakref, pipelines.launch as launch; plan = launch.make_plan\n"
        "def make_plan(*given):\n"
        "    weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)\n"
        "    return plan(*given)\n"
        f"launch.make_plan = make_plan; {RYNOK[2]}"
    )
    with started(*RYNOK[:2], interrupted_in_finaliser, "run", write_week(tmp_path)) as run:
        assert finish(run) == 130
        assert "Traceback" not in run.output()


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def fill_the_disk():
    raise sqlite3.OperationalError("database or disk is full")


@pytest.mark.parametrize(("mishap", "ending"), [(press_ctrl_c, KeyboardInterrupt), (fill_the_disk, RynokError)])
def test_a_run_that_stops_while_dagster_logs_frees_its_workers_and_its_lock(tmp_path, monkeypatch, mishap, ending):
    """Dagster drops the step there without closing it."""
    store_event, pending = EventLog.store_event, [mishap]

    def store_badly(log, event):
        if pending and event.dagster_event and event.dagster_event.is_step_materialization:
            pending.pop()()
        store_event(log, event)

    monkeypatch.setattr(EventLog, "store_event", store_badly)
    monkeypatch.setattr(runner, "BATCH_DAYS", 2)
    gc.disable()  # the collector would close the step sooner or later
    try:
        with pytest.raises(ending):
            run_market(write_week(tmp_path, days_from(FIRST, 6)), workers=2)
        with writer_lock(tmp_path, 0):
            wait_until(lambda: not multiprocessing.active_children())
    finally:
        gc.enable()
    assert whole_days(tmp_path) == 2


def test_two_first_runs_at_once_both_end_correctly(tmp_path):
    write_week(tmp_path)
    with started(*RYNOK, "run", tmp_path) as one, started(*RYNOK, "run", tmp_path) as other:
        assert (finish(one), finish(other)) == (0, 0)
        assert "Traceback" not in one.output() + other.output()
    assert whole_days(tmp_path) == 3
    assert query(tmp_path, "SELECT count(*) FROM rynok_history.days") == [(3,)]
