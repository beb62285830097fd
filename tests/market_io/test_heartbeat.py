import logging
import threading

from market_io import heartbeat


def test_slow_work_says_so_until_it_ends(monkeypatch, caplog):
    monkeypatch.setattr(heartbeat, "FIRST_SECONDS", 0)
    monkeypatch.setattr(heartbeat, "REPEAT_SECONDS", 0.001)
    threads = threading.active_count()
    with caplog.at_level(logging.INFO, "rynok"), heartbeat.heartbeat("computing dam"):
        while len(caplog.messages) < 2:
            threading.Event().wait(0.001)
    assert caplog.messages[0].startswith("Still computing dam (")
    assert threading.active_count() <= threads


def test_quick_work_says_nothing(monkeypatch, caplog):
    monkeypatch.setattr(heartbeat, "FIRST_SECONDS", 3600)
    with caplog.at_level(logging.INFO, "rynok"), heartbeat.heartbeat("computing dam"):
        pass
    assert caplog.messages == []
