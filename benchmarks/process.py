"""`rynok run` as a whole process, from CSV to every stage stored and checked: 10 zones and 48,000 orders a day."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.markets import hourly_day, write_days
from benchmarks.measure import Row, Run, faster, require_equal, run_rynok, seconds
from benchmarks.peers import pypsa_day
from market_io.store import read_store

_DAYS = 90
_ROUNDS = 3
_PYPSA_EVERY = 10  # PyPSA clears every tenth day, and its time is scaled up


def _backfill(folder: Path, days: int, **size: int) -> Run:
    write_days(folder, range(days), **size)
    run = run_rynok("run", folder, "--verbose")
    size_mb = (folder / "market.duckdb").stat().st_size / 1e6
    print(
        f"{days} days, {size_mb / days:.1f} MB of store a day. {run.log[run.log.rfind('Seconds by part') :]}",
        file=sys.stderr,
    )
    return run


def _warm_up(scratch: Path) -> None:
    write_days(scratch / "warm", range(1))
    run_rynok("run", scratch / "warm")


def _at_most(work: str, ours: float, name: str, other: float, target: float) -> Row:
    return Row(
        work, seconds(ours), f"{name}, {seconds(other)}", f"{ours / other:.2f}×", f"≤ {target}×", ours / other <= target
    )


def backfill(_: Path) -> Iterator[Row]:
    """Ninety days beside PyPSA's clearing alone, and the same run again. The three take turns, and medians count."""
    pypsa_day(*hourly_day(2, 400))
    rounds = []
    with TemporaryDirectory() as scratch:
        _warm_up(Path(scratch))
        for _round in range(_ROUNDS):
            shutil.rmtree(folder := Path(scratch, "market"), ignore_errors=True)
            rounds.append((_backfill(folder, _DAYS).seconds, run_rynok("run", folder).seconds, _pypsa_seconds(folder)))
    first, again, theirs = map(median, zip(*rounds, strict=True))
    yield faster("`rynok run`, 90 days", first, "PyPSA, clearing alone", theirs, 7)
    yield _at_most("The same again, nothing changed", again, "the first run", first, 0.15)


def _pypsa_seconds(folder: Path) -> float:
    with read_store(folder) as store:
        ours = [row[0] for row in store.sql("SELECT welfare FROM daily_summary ORDER BY day").fetchall()]
    total = 0.0
    for number in range(0, _DAYS, _PYPSA_EVERY):
        tables, start = hourly_day(10, 48_000, seed=number), time.perf_counter()
        require_equal(ours[number], pypsa_day(*tables))
        total += (time.perf_counter() - start) * _PYPSA_EVERY
    return total


def new_day(_: Path) -> Iterator[Row]:
    """One more day in a store of a year, beside one day in an empty store."""
    with TemporaryDirectory() as scratch:
        _warm_up(Path(scratch))
        _backfill(year := Path(scratch, "year"), 365)
        times: tuple[list[float], list[float]] = [], []
        for number in range(365, 370):
            shutil.rmtree(empty := Path(scratch, "empty"), ignore_errors=True)
            for folder, own in zip((year, empty), times, strict=True):
                write_days(folder, range(number, number + 1))
                own.append(run_rynok("run", folder).seconds)
    yield _at_most("One new day in a store of a year", median(times[0]), "in an empty store", median(times[1]), 1.3)


def scale(_: Path) -> Iterator[Row]:
    """Nine hundred days beside ninety. It needs about 4 GB of temporary disk."""
    with TemporaryDirectory() as scratch:
        _warm_up(Path(scratch))
        short, long = (_backfill(Path(scratch, str(days)), days) for days in (_DAYS, 10 * _DAYS))
    yield _at_most("900 days", long.seconds, "90 days", short.seconds, 11)
    ratio = long.peak_gib / short.peak_gib
    beside = f"90 days, {short.peak_gib:.2f} GiB"
    yield Row(
        "Their peak memory",
        f"{long.peak_gib:.2f} GiB",
        beside,
        f"{ratio:.2f}×",
        "≤ 1.5×, < 2 GiB",
        ratio <= 1.5 and long.peak_gib < 2,
    )


def europe(_: Path) -> Iterator[Row]:
    """Ten days of a Europe-sized market in quarter-hours."""
    with TemporaryDirectory() as scratch:
        _warm_up(Path(scratch))
        run = _backfill(Path(scratch, "market"), 10, zones=40, orders=960_000, periods=96)
    yield Row("10 days of 960,000 orders", seconds(run.seconds), "", f"{run.peak_gib:.2f} GiB", "", None)


PARTS = {"backfill": backfill, "new-day": new_day, "scale": scale, "europe": europe}
