"""A real Dask scheduler and two worker processes on 127.0.0.1."""

import sys
from contextlib import ExitStack

import pytest

from assets.engine import cluster
from assets.engine.outcomes import Listener, Result
from assets.engine.plan import MarketFolder, Request
from assets.engine.runner import run_days
from schemas.errors import RynokError
from tests.markets import publish, rynok, write_market
from tests.processes import free_port, started, wait_until
from tests.week import FIRST, days_from, edit, load, results, write_week

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")

DASK = (sys.executable, "-m", "dask")
LOCAL_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Saboteur(Listener):
    def __init__(self, victims):
        super().__init__()
        self.victims = victims

    def progress(self, done, total):
        while done == 2 and self.victims:
            self.victims.pop().kill()


def run(folder, address, victims):
    listener = Saboteur(victims)
    list(run_days(MarketFolder.open(folder), Request(cluster=address), "test", listener))
    return listener.summary


def test_a_cluster_gives_the_local_results_even_if_a_worker_dies(tmp_path, monkeypatch):
    days, port = days_from(FIRST, 16), free_port()
    local, remote = (write_week(tmp_path / name, days) for name in ("local", "remote"))
    for folder in (local, remote):
        edit(folder / "input/orders.csv", ",41.25,", ",dear,")
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        scheduler = stack.enter_context(started(*DASK, "scheduler", "--port", port, *LOCAL_ONLY, cwd=tmp_path))
        wait_until(lambda: "Scheduler at" in scheduler.output())
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "STAFFING_SECONDS", 0.2)
            with pytest.raises(RynokError, match="has no workers"):
                run(remote, address, [])
        command = (*DASK, "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *LOCAL_ONLY)
        workers = [stack.enter_context(started(*command, cwd=tmp_path)) for _ in range(2)]
        wait_until(lambda: all("Registered to" in one.output() for one in workers))

        assert run(remote, address, workers[:1]).days(Result.FAILED) == [days[5]]
        publish(local, check=False)
        assert results(remote) == results(local)

        for folder in (local, remote):
            write_market(folder, {"input/load.csv": load(days[:4], actual=150) + load(days[4:]).partition("\n")[2]})
        assert run(remote, address, []).computed == {"bm_d": 4, "settlement": 4}
        publish(local, check=False)
        assert results(remote) == results(local)

        write_market(remote, {"market.toml": "dam.sell_markup = 0.5"})
        with pytest.raises(RynokError, match="lost its scheduler"):
            run(remote, address, [scheduler])


def test_an_unreachable_cluster_gets_a_clear_error(week, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    result = rynok("run", week, "--force", "--cluster", f"tcp://127.0.0.1:{free_port()}")
    assert result.exit_code == 1
    assert "No Dask scheduler answers" in result.stderr
