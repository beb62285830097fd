"""The cache saves work, and never changes an answer."""

import errno
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from market_io.inputs import cache, ingest, scan_inputs
from market_io.inputs import entries as scanning
from schemas.errors import StoreError
from schemas.settings import load_settings
from tests.input_files import DAY, NEXT_DAY, ORDERS, cells, faults, scan, text, write


@pytest.fixture
def files_read(monkeypatch):
    paths, real = [], ingest.ingest

    def counting(folder, entry, *rest):
        paths.append(entry.path)
        return real(folder, entry, *rest)

    monkeypatch.setattr(ingest, "ingest", counting)
    return paths


def test_only_new_or_changed_files_and_reading_settings_cause_reading(tmp_path, files_read):
    scan(tmp_path, {"orders.csv": ORDERS})
    scan(tmp_path, {"orders.csv": ORDERS, "units.csv": "unit\nCoal"}, "[dam]\nsell_markup = 0.1")
    assert files_read == ["input/orders.csv", "input/units.csv"]
    assert cells(scan(tmp_path, settings='[zone_names]\nA = "X"'), "orders", "zone") == [("B",), ("X",)]


def test_a_second_scan_imports_no_table_library(tmp_path):
    scan(tmp_path, {"orders.csv": ORDERS, "must_run.csv": "unit\nCoal\nNobody", "notes.txt": "Hello."})
    script = text("""
        import sys, pathlib
        from market_io.inputs import scan_inputs
        from schemas.settings import load_settings
        market = scan_inputs(folder := pathlib.Path(sys.argv[1]), load_settings(folder))
        print(market.fingerprint(market.days()[0]), {"pandas", "pandera", "pyarrow", "numpy"} & sys.modules.keys())
    """)
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert run.stdout.split() == [scan(tmp_path).fingerprint(DAY), "set()"]


def test_a_fingerprint_follows_only_its_own_days_content(tmp_path):
    load = "day,period,zone,actual_mw\n2025-01-13,1,A,5\n2025-01-14,1,A,5"
    first = scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load})
    (tmp_path / "input/orders.csv").unlink()
    changed = {
        "orders_2025.txt": ORDERS.replace("sell,11", "sell,12").replace(",", ";") + "    2025-01-15;1;n;C;buy;1;1;New",
        "load.csv": load.replace("14,1,A", "14,1,Typo"),
        "units.csv": "unit,valid_from\nCoal,2025-01-14",
    }
    second = scan(tmp_path, changed)
    assert first.fingerprint(DAY) == second.fingerprint(DAY)
    assert first.fingerprint(NEXT_DAY) != second.fingerprint(NEXT_DAY)


def test_any_change_of_a_days_content_changes_its_fingerprint(tmp_path):
    edits = [("", ""), ("10,100", "100,10"), ("Coal", "Coak"), ("s1,A", "A,s1"), ("40,\n", "40,Coal\n"), (",10,", ",,")]
    edits += [(",10,", ",NaN,"), (",10,", ",0,"), ("13,1,s1", "13,2,s1")]
    found = {scan(tmp_path, {"orders.csv": ORDERS.replace(*edit)}).fingerprint(DAY) for edit in edits}
    assert len(found) == len(edits)


def test_a_fingerprint_follows_the_names_that_other_days_make_known(tmp_path):
    files = {"orders.csv": ORDERS, "must_run.csv": "unit\nGas"}
    unknown = scan(tmp_path, files)
    known = scan(tmp_path, {"orders_may.csv": "day,period,zone,side,price,volume_mw,unit\n2025-05-01,1,A,sell,1,1,Gas"})
    assert unknown.fingerprint(DAY) != known.fingerprint(DAY)
    assert len(cells(known, "must_run", "unit")) == 24
    (tmp_path / "input/orders_may.csv").unlink()
    assert "unknown unit 'Gas'" in faults(scan(tmp_path))[0].cause


def test_an_edit_that_keeps_size_and_time_is_seen(tmp_path, monkeypatch):
    write(tmp_path, {"orders.csv": ORDERS})
    stamp = scanning._stamp(tmp_path / "input/orders.csv")
    monkeypatch.setattr(scanning, "_stamp", lambda _: stamp)  # a file system whose clock has not ticked
    monkeypatch.setattr(scanning.time, "time_ns", lambda: max(stamp[:2]) + 1000)
    scan(tmp_path)
    assert cells(scan(tmp_path, {"orders.csv": ORDERS.replace(",10,", ",19,")}), "orders", "price")[1] == (19,)


@pytest.mark.parametrize(("changes", "settles"), [(1, True), (9, False)])
def test_a_file_that_changes_while_it_is_read(tmp_path, monkeypatch, changes, settles):
    real, prices = ingest.ingest, list(range(20, 20 + changes))

    def interrupted(*arguments):
        entry = real(*arguments)
        if prices:
            write(tmp_path, {"orders.csv": ORDERS.replace(",10,", f",{prices.pop()},")})
        return entry

    monkeypatch.setattr(ingest, "ingest", interrupted)
    market = scan(tmp_path, {"orders.csv": ORDERS})
    if settles:
        assert cells(market, "orders", "price")[1] == (20,)
    else:
        assert "kept changing" in market.faults()[0].cause


@pytest.mark.parametrize("pattern", ["*.arrows", "*.json"])
@pytest.mark.parametrize("keep", [0, 0.5])
def test_a_damaged_cache_mends_itself(tmp_path, pattern, keep):
    market = scan(tmp_path, {"orders.csv": ORDERS})
    for path in market.cache.folder.glob(pattern):
        os.truncate(path, int(path.stat().st_size * keep))
    assert cells(scan(tmp_path), "orders", "price", NEXT_DAY) == [(51,), (11,)]


def test_a_run_keeps_its_rows_while_another_scans_a_newer_file(tmp_path):
    old = pickle.loads(pickle.dumps(scan(tmp_path, {"orders.csv": ORDERS})))
    scan(tmp_path, {"orders.csv": ORDERS.replace(",10,", ",19,")})
    assert cells(old, "orders", "price")[1] == (10,)
    shutil.rmtree(old.cache.folder)
    assert "changed after this run began" in faults(old)[0].cause


def test_entries_of_files_that_are_gone_are_dropped(tmp_path, monkeypatch):
    market = scan(tmp_path, {"orders.csv": ORDERS})
    (market.cache.folder / "killed.draft").write_bytes(b"half")
    (tmp_path / "input/orders.csv").unlink()
    monkeypatch.setattr(cache, "GRACE_SECONDS", -1)
    assert scan(tmp_path).days() == []
    assert [path.name for path in market.cache.folder.iterdir()] == ["notes.json"]


def test_a_full_disk_is_explained_and_is_not_held_against_the_file(tmp_path, monkeypatch):
    write(tmp_path, {"orders.csv": ORDERS})
    real = Path.open

    def full(path, mode="r", *rest, **named):
        if mode == "ab":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode, *rest, **named)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", full)
        with pytest.raises(StoreError, match="No space left"):
            scan(tmp_path)
    assert list((tmp_path / cache.CACHE_FOLDER).iterdir()) == []
    assert scan(tmp_path).days() == [DAY, NEXT_DAY]


def test_scans_at_once_agree(tmp_path):
    write(tmp_path, {"orders.csv": ORDERS})
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: cells(scan(tmp_path), "orders", "price"), range(4)))
    assert found == [[(50,), (10,)]] * 4


def test_a_scan_that_keeps_nothing_leaves_nothing(tmp_path):
    write(tmp_path, {"orders.csv": ORDERS, "units.csv": "unit"})
    steps = []
    with scan_inputs(
        tmp_path, load_settings(tmp_path), keep=False, progress=lambda *step: steps.append(step)
    ) as market:
        assert len(cells(market, "orders", "price")) == 2
    assert not market.cache.folder.exists()
    assert [path.name for path in tmp_path.iterdir()] == ["input"]
    assert steps == [(1, 2), (2, 2)]
