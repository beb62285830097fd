import sys

import pytest

from assets.engine import wait_for_files
from schemas.errors import RynokError
from tests.week import write_week


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells how a file is open")
def test_a_file_held_open_for_writing_is_named_and_one_held_for_reading_is_not(tmp_path):
    with (write_week(tmp_path) / "input/load.csv").open():
        assert wait_for_files.open_for_writing(tmp_path) is None
        with (tmp_path / "input/orders.csv").open("a"):
            assert wait_for_files.open_for_writing(tmp_path) == "input/orders.csv"


def test_a_run_waits_for_as_long_as_a_file_grows_but_not_for_ever(tmp_path, monkeypatch):
    path, pieces = write_week(tmp_path) / "input/orders.csv", ["a", "b", "c"]
    monkeypatch.setattr(
        wait_for_files.time, "sleep", lambda _: pieces and path.write_text(path.read_text() + pieces.pop())
    )
    wait_for_files.wait_until_settled(tmp_path, 3600)
    assert pieces == []
    monkeypatch.setattr(wait_for_files, "LONGEST_WAIT_SECONDS", -1)
    with pytest.raises(RynokError, match="keep changing"):
        wait_for_files.wait_until_settled(tmp_path, 3600)
