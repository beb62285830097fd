"""The searches over blocks and over units to start, on data that is not in the repository."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.measure import Row, run_rynok, seconds
from market_core import clear_day_ahead


def research_blocks(data: Path) -> Iterator[Row]:
    """Research days of about 18,000 steps and 140 blocks, at the default limit of work."""
    folders = sorted(data.glob("blocks/day-*/input"))
    if not folders:
        print(f"There is no {data / 'blocks'}, so the research days with blocks are left out.", file=sys.stderr)
    for folder in folders:
        orders, blocks = (pd.read_csv(folder / f"{name}.csv.gz", low_memory=False) for name in ("orders", "blocks"))
        start = time.perf_counter()
        result = clear_day_ahead(orders, blocks=blocks, price_floor=0, price_cap=2000)
        spent, figure = time.perf_counter() - start, f"welfare {result.welfare:,.2f}; gap {result.gap:.1e}"
        yield Row(f"Blocks, {folder.parent.name}", seconds(spent), "", figure, "gap ≤ 1e-5", result.gap <= 1e-5)


def many_groups(data: Path) -> Iterator[Row]:
    """A whole run of a synthetic day with 50 overlapping groups, with and without their `min_units`."""
    if not (source := data / "many-groups").is_dir():
        print(f"There is no {source}, so the day with many groups is left out.", file=sys.stderr)
        return
    times = []
    for dropped in ([], ["min_units"]):
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "input").mkdir()
            for file in (source / "market.toml", *source.glob("input/*")):
                shutil.copyfile(file, folder / file.relative_to(source))
            needs = folder / "input" / "requirements.csv"
            pd.read_csv(needs).drop(columns=dropped).to_csv(needs, index=False)
            times.append(run_rynok("run", folder).seconds)
    ratio, beside = times[0] / times[1], f"without min_units, {seconds(times[1])}"
    yield Row("50 groups that each need 6 of 8 units", seconds(times[0]), beside, f"{ratio:.1f}×", "≤ 5×", ratio <= 5)


PARTS = {"research-blocks": research_blocks, "groups": many_groups}
