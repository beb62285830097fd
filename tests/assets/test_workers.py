import multiprocessing
import os
import signal
import time
from contextlib import closing
from dataclasses import replace
from multiprocessing.connection import Connection

import pytest

from assets.engine import workers
from assets.engine.lazy_compute import compute
from assets.engine.plan import MarketFolder
from assets.engine.tasks import Failed, Task
from tests.markets import publish
from tests.processes import wait_until
from tests.week import DAYS, FIRST, days_from, results, write_week

pytestmark = pytest.mark.slow


class Poison:
    """Makes a call in the process that unpickles it."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def die_halfway_through_the_answer():
    def send(connection, data):
        os.write(connection.fileno(), data[: len(data) // 2])
        signal.raise_signal(signal.SIGKILL)

    Connection._send = send


def begin_a_long_day(mark):
    mark.write_text("")
    time.sleep(3600)


def tasks_of(folder, days):
    market = MarketFolder.open(write_week(folder, days))
    return market, [Task("base", day, market.settings.rules(day)) for day in days]


def digests(answer):
    return [one.digests for one in answer.versions]


def test_processes_store_what_one_thread_stores(week, tmp_path):
    publish(write_week(tmp_path / "spread"), workers=2)
    assert results(tmp_path / "spread") == results(week)


@pytest.mark.parametrize(
    "poison",
    [Poison(signal.raise_signal, signal.SIGKILL), Poison(die_halfway_through_the_answer)],
    ids=["early", "late"],
)
def test_a_day_that_kills_its_worker_fails_alone(tmp_path, poison):
    market, tasks = tasks_of(tmp_path, DAYS)
    with closing(workers.LocalWorkers(3, 2, market.inputs)) as pool:
        for task in (tasks[0], replace(tasks[1], inputs=poison), tasks[2]):
            pool.put(task)
        first, second, third = (pool.take()[1] for _ in tasks)
    assert isinstance(second, Failed)
    assert "died twice" in second.message
    assert [digests(first), digests(third)] == [digests(compute(task, market.inputs)) for task in tasks[::2]]


def test_workers_that_were_killed_while_idle_cost_no_day(tmp_path):
    market, tasks = tasks_of(tmp_path, DAYS)
    with closing(workers.LocalWorkers(6, 2, market.inputs)) as pool:
        rounds = []
        for _ in range(2):
            for task in tasks:
                pool.put(task)
            rounds.append([digests(pool.take()[1]) for _ in tasks])
            assert multiprocessing.active_children()
            for child in multiprocessing.active_children():
                child.kill()
            wait_until(lambda: not multiprocessing.active_children())
    assert rounds[0] == rounds[1]


def test_closing_ends_a_day_that_is_under_way(tmp_path):
    market, tasks = tasks_of(tmp_path, DAYS)
    with closing(workers.LocalWorkers(3, 2, market.inputs)) as pool:
        for task in tasks:
            pool.put(replace(task, inputs=Poison(begin_a_long_day, tmp_path / "begun")))
        wait_until((tmp_path / "begun").exists)
        assert multiprocessing.active_children()
    wait_until(lambda: not multiprocessing.active_children())


def test_slow_days_move_from_the_thread_to_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "SLOW_RANGE_SECONDS", 0)
    monkeypatch.setattr(workers, "WRITING_SECONDS_PER_DAY", 0)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    market, tasks = tasks_of(tmp_path, days_from(FIRST, 5))
    with closing(workers.LocalWorkers(5, None, market.inputs)) as pool:
        assert pool.count == 1
        for task in tasks:
            pool.put(task)
        answers = [pool.take() for _ in tasks]
        assert pool.count > 1
    assert [(task, digests(answer)) for task, answer in answers] == [
        (one, digests(compute(one, market.inputs))) for one in tasks
    ]
