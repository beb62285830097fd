"""Checkpoints that a crash cut short in the middle of a block."""

import os
import re
import shutil
import signal
import struct
import sys

import duckdb
import pytest

from market_io.store import blocks, read_store
from market_io.store.connection import connect
from market_io.store.prune import prune_store
from schemas.errors import StoreError
from tests.markets import publish, query, rynok, write_market
from tests.processes import finish, started, wait_until
from tests.week import DAYS, orders, prices_in_b, results, tampering

FIRST_BLOCK, BLOCK = 12_288, 262_144
pytestmark = pytest.mark.slow
NOTE = "CREATE TABLE my_notes AS SELECT 'committed' AS note"
# It commits, says so, and waits to be killed before its checkpoint.
WRITER = f"""
import pathlib, sys, time
from market_io.store.connection import connect
with connect(pathlib.Path(sys.argv[1]), read_only=False) as store:
    store.execute("{NOTE}")
    print("committed", flush=True)
    time.sleep(3600)"""
TRY_TO_WRITE = "import duckdb, sys; duckdb.connect(sys.argv[1])"


def crash(folder):
    with started(sys.executable, "-c", WRITER, folder) as writer:
        wait_until(lambda: "committed" in writer.output())
        writer.kill()
        assert finish(writer) == -signal.SIGKILL


def tear(folder, written_bytes):
    """Let DuckDB finish the checkpoint in a copy, and take from it just the start of every block."""
    with tampering(whole := shutil.copytree(folder, folder.with_name("whole"))) as store:
        store.execute("CHECKPOINT")
    new = (whole / "market.duckdb").read_bytes()
    with (folder / "market.duckdb").open("r+b") as file:
        for start in range(FIRST_BLOCK, len(new), BLOCK):
            os.pwrite(file.fileno(), new[start : start + written_bytes], start)


def flip(folder, place):
    data = bytearray((folder / "market.duckdb").read_bytes())
    data[place] ^= 1
    (folder / "market.duckdb").write_bytes(data)
    return bytes(data)


@pytest.fixture
def used(week):
    """A store just copied by `prune`. With no free block, DuckDB must use the free slots of its metadata."""
    publish(write_market(week, {"input/orders.csv": orders(DAYS, price=50)}))
    assert prune_store(week).revisions == 3
    return week


@pytest.mark.parametrize(("written_bytes", "first"), [(4096, "status"), (8192, "prune")])
def test_a_torn_checkpoint_is_mended_and_loses_nothing(used, written_bytes, first):
    before = results(used)
    crash(used)
    tear(used, written_bytes)
    with pytest.raises(duckdb.Error, match="checksum"):
        duckdb.connect(used / "market.duckdb", read_only=True)
    torn = (used / "market.duckdb").read_bytes()
    result = rynok(first, used)
    assert (result.exit_code, result.stderr.count("It is mended")) == (0, 1)
    assert results(used) == before
    assert query(used, "FROM my_notes") == [("committed",)]
    assert rynok("verify", used).exit_code == 0
    publish(write_market(used, {"input/orders.csv": orders(DAYS, price=60)}))
    assert prices_in_b(used) == [60, 60.25, 60.5]
    kept, log = sorted(used.glob("*.duckdb.*"))
    assert (kept.read_bytes(), log.name) == (torn, f"{kept.name}.wal")


def with_mark_and_one_bit_changed(folder, text):
    """Change the last letter of some text, wherever the metadata has it."""
    with (folder / "market.duckdb").open("rb") as file:
        mendable = blocks.rewritten_blocks(file)
    data = (folder / "market.duckdb").read_bytes()
    places = [found.end() - 1 for found in re.finditer(re.escape(text), data)]
    places = [place for place in places if any(place in block for block in mendable)]
    (folder / "market.duckdb.writing").touch()
    return [flip(folder, place) for place in places][-1]


def test_damage_to_a_view_or_a_comment_does_not_outlive_the_mend(used):
    before = results(used)
    with tampering(used) as store:  # as changed bits would, wherever in the file the view lies
        listing = "SELECT sql FROM duckdb_views() WHERE view_name = 'dam_prices' AND schema_name = 'main'"
        store.execute(store.sql(listing).fetchall()[0][0].replace("CREATE", "CREATE OR REPLACE").replace("60", "61"))
    assert results(used) != before
    crash(used)
    tear(used, 4096)
    assert "It is mended" in rynok("status", used).stderr
    assert results(used) == before
    assert query(used, "FROM duckdb_views() WHERE schema_name = 'main' AND comment IS NULL AND NOT internal") == []


def test_damage_to_rows_that_the_metadata_holds_is_refused(week):
    """DuckDB keeps a column that has a single value in its metadata alone."""
    with read_store(week) as store:
        (capacity_mw,) = store.sql("SELECT DISTINCT capacity_mw FROM input_capacities").fetchall()[0]
    publish(week, force=True)
    prune_store(week)
    damaged = with_mark_and_one_bit_changed(week, struct.pack("<d", capacity_mw))
    with pytest.raises(StoreError, match=r"left as it is.*was edited"):
        results(week)
    assert (week / "market.duckdb").read_bytes() == damaged
    assert sorted(path.name for path in week.glob("*.duckdb*")) == ["market.duckdb", "market.duckdb.writing"]


def test_the_mark_goes_with_the_next_command_that_finds_the_store_whole(week):
    crash(week)
    assert (week / "market.duckdb.writing").exists()
    assert query(week, "FROM my_notes") == [("committed",)]
    assert not (week / "market.duckdb.writing").exists()


def test_the_blocks_that_may_be_mended_are_those_that_duckdb_lists(used):
    with read_store(used) as store:
        listed = store.sql("SELECT block_id FROM pragma_metadata_info() WHERE len(free_list) > 0").fetchall()
    with (used / "market.duckdb").open("rb") as file:
        found = [block.start for block in blocks.rewritten_blocks(file)]
    assert sorted(found) == sorted(FIRST_BLOCK + BLOCK * block for (block,) in listed) != []


def test_the_same_damage_with_no_crash_is_reported_and_left_alone(used):
    crash(used)
    tear(used, 4096)
    (used / "market.duckdb.writing").unlink()
    damaged = (used / "market.duckdb").read_bytes()
    result = rynok("status", used)
    assert (result.exit_code, "market.duckdb is damaged" in result.stderr) == (1, True)
    assert (used / "market.duckdb").read_bytes() == damaged


@pytest.mark.parametrize("what", ["rows", "header", "end"])
def test_a_crash_excuses_no_other_damage(used, what):
    with read_store(used) as store:
        rows = "SELECT max(block_id) FROM pragma_storage_info('rynok_store.dam_prices') WHERE column_name = 'price'"
        (block,) = store.execute(rows).fetchone()
    (used / "market.duckdb.writing").touch()
    if what == "end":
        os.truncate(used / "market.duckdb", FIRST_BLOCK + BLOCK)
    damaged = flip(used, {"rows": FIRST_BLOCK + BLOCK * block + 100, "header": 4096 + 24, "end": -1}[what])
    with pytest.raises(StoreError, match="is damaged"):
        results(used)
    assert (used / "market.duckdb").read_bytes() == damaged


def test_the_blocks_of_a_live_writer_are_left_to_it(used):
    with started(sys.executable, "-c", WRITER, used) as writer:
        wait_until(lambda: "committed" in writer.output())
        tear(used, 4096)
        halfway = (used / "market.duckdb").read_bytes()
        with pytest.raises(StoreError, match=f"PID {writer.pid}"):
            results(write_market(used, {"market.toml": "store.lock_wait_seconds = 0"}))
        assert (used / "market.duckdb").read_bytes() == halfway


def test_a_connection_of_this_process_keeps_its_lock(week):
    """A process loses its lock on a file when it closes any handle of that file."""
    with connect(week, read_only=False):
        with pytest.raises(StoreError, match="another connection of this process"):
            results(write_market(week, {"market.toml": "store.lock_wait_seconds = 0"}))
        with started(sys.executable, "-c", TRY_TO_WRITE, week / "market.duckdb") as other:
            assert finish(other) == 1
            assert "Could not set lock" in other.output()
