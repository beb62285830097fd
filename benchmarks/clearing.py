"""`clear_day_ahead`, with DataFrames of text labels in and all results out."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.markets import CAP, FLOOR, block_day, hourly_day
from benchmarks.measure import Row, faster, race, seconds
from benchmarks.peers import highs_by_period, highs_with_cuts, pypsa_day
from market_core import clear_day_ahead

_ONE_CALL = "from benchmarks.clearing import welfare, hourly_day; welfare(*hourly_day(4, 400))"


def welfare(
    orders: pd.DataFrame, capacities: pd.DataFrame, blocks: pd.DataFrame | None = None, cap: float = CAP
) -> float:
    """Clear a day with Rynok."""
    return clear_day_ahead(orders, capacities, blocks=blocks, price_floor=FLOOR, price_cap=cap).welfare


def hourly(_: Path) -> Iterator[Row]:
    """Days of hourly orders, beside HiGHS and PyPSA; and the cost of compiling."""
    for zones, count, linear, target in (
        (40, 240_000, 0, 5),
        (2, 48_000, 0, 3),
        (10, 48_000, 0, 3),
        (10, 48_000, 1 / 3, 3),
    ):
        tables = hourly_day(zones, count, linear_share=linear)
        work, ours = (
            f"{zones} zones, {count:,} {'orders, a third linear' if linear else 'steps'}",
            partial(welfare, *tables),
        )
        ours()
        times = race(ours, partial(highs_by_period, *tables), 2 if linear else 15)
        yield faster(work, times[0], "HiGHS", times[1], target)
        if zones == 40:
            yield faster(work, times[0], "PyPSA", race(ours, partial(pypsa_day, *tables), 2)[1])
    with TemporaryDirectory() as cache:
        cold, warm = (_process_seconds({**os.environ, "NUMBA_CACHE_DIR": cache}) for _turn in range(2))
    yield Row(
        "A process that clears one small day, first ever", seconds(cold), f"the next, {seconds(warm)}", "", "", None
    )


def _process_seconds(environment: dict[str, str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", _ONE_CALL], env=environment, check=True)
    return time.perf_counter() - start


def complex_days(data: Path) -> Iterator[Row]:
    """The research days with complex orders, beside a plain model with cuts."""
    folders = sorted(data.glob("complex/day-*/input"))
    if not folders:
        print(f"There is no {data / 'complex'}, so the days with complex orders are left out.", file=sys.stderr)
    for folder in folders:
        orders, capacities, blocks = (
            pd.read_csv(folder / f"{name}.csv.gz") for name in ("orders", "capacities", "blocks")
        )
        times = race(
            partial(welfare, orders, capacities, blocks, 3000), partial(highs_with_cuts, orders, capacities, blocks), 2
        )
        yield faster(f"Complex orders, {folder.parent.name}", times[0], "HiGHS with cuts", times[1], 2)


def large_blocks(_: Path, days: int = 20) -> Iterator[Row]:
    """Days of 18,000 steps and 170 large blocks, at the default limit of work."""
    gaps: dict[int, list[float]] = {0: [], 20_000: []}
    times = []
    for seed in range(days):
        for inelastic_mw, found in gaps.items():
            orders, blocks = block_day(seed, inelastic_mw=inelastic_mw)
            start = time.perf_counter()
            found.append(clear_day_ahead(orders, blocks=blocks, price_floor=FLOOR, price_cap=CAP).gap)
            times.append(time.perf_counter() - start)
    for place, (inelastic_mw, found) in enumerate(gaps.items()):
        own, close = times[place::2], sum(gap <= 1e-5 for gap in found)
        yield Row(
            f"170 large blocks, {days} days, {inelastic_mw:,} MW of price takers",
            f"median {seconds(median(own))}, worst {seconds(max(own))}",
            "",
            f"{close} within 1e-5, {found.count(0)} proven; worst gap {max(found):.1e}",
            "gap ≤ 1e-5, < 60 s",
            close == days and max(own) < 60,
        )


PARTS = {"hourly": hourly, "complex": complex_days, "blocks": large_blocks}
