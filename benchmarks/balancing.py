"""`rynok run` on a year of an operator's balancing market: quarter-hours, 12,000 offers and 500 parties a day."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.markets import FIRST_DAY
from benchmarks.measure import Row, run_rynok, seconds
from market_io.store import read_store

PERIODS = 96
_SETTINGS = """name = "Synthetic balancing benchmark"
timezone = "UTC"
period_minutes = 15

[balancing]
imbalance_coefficient = 0.05
given_dam_price = true
"""


def balancing_day(seed: int, offers: int = 12_000, parties: int = 500) -> dict[str, pd.DataFrame]:
    """Give one zone's tables. Every period activates both ways, and a third of the parties are in groups."""
    random, periods = np.random.default_rng(seed), np.arange(1, PERIODS + 1)
    is_up = random.random(offers) < 0.5
    contracted_mw = np.round(random.normal(0, 80, PERIODS * parties), 3)
    groups = [f"G{party % 20:02}" if party % 3 == 0 else None for party in range(parties)]
    tables = {
        "balancing_offers": {
            "period": np.resize(periods, offers),
            "direction": np.where(is_up, "up", "down"),
            "price": np.round(np.where(is_up, 120, 30) + random.normal(0, 30, offers), 2),
            "volume_mw": np.round(random.uniform(1, 40, offers), 1),
            "unit": [f"U{unit:03}" for unit in random.integers(200, size=offers)],
        },
        "balancing_needs": {"period": periods}
        | {name: np.round(random.uniform(10, 600, PERIODS), 1) for name in ("up_mw", "down_mw")},
        "party_volumes": {
            "period": periods.repeat(parties),
            "party": [f"P{party:03}" for party in range(parties)] * PERIODS,
            "contracted_mw": contracted_mw,
            "metered_mw": np.round(contracted_mw + random.normal(0, 3, PERIODS * parties), 3),
            "balancing_group": groups * PERIODS,
        },
        "published_prices": {"period": periods, "price": np.round(random.normal(75, 15, PERIODS), 2)},
    }
    return {name: pd.DataFrame(columns).assign(zone="A") for name, columns in tables.items()}


def write_days(folder: Path, days: int) -> None:
    """Write the market as CSV, a file to a table and day."""
    (folder / "input").mkdir(parents=True)
    (folder / "market.toml").write_text(_SETTINGS, encoding="utf-8")
    for number in range(days):
        day = FIRST_DAY + timedelta(number)
        for name, frame in balancing_day(number).items():
            rows = pa.Table.from_pandas(frame, preserve_index=False).add_column(0, "day", pa.repeat(day, len(frame)))
            csv.write_csv(rows, folder / "input" / f"{name}_{day}.csv", csv.WriteOptions(quoting_style="none"))


def balancing_year(_: Path, days: int = 365) -> Iterator[Row]:
    """Run the year from CSV to every bill stored and checked."""
    with TemporaryDirectory() as scratch:
        write_days(warm := Path(scratch, "warm"), 1)
        run_rynok("run", warm)
        write_days(folder := Path(scratch, "year"), days)
        run = run_rynok("run", folder)
        with read_store(folder) as store:
            if store.sql("SELECT count(DISTINCT day) FROM party_settlement").fetchall() != [(days,)]:
                raise SystemExit("Some days have no bills.")
    work, met = f"{days} days of balancing alone, 12,000 offers and 500 parties", run.seconds < 300 and run.peak_gib < 2
    yield Row(work, seconds(run.seconds), "", f"{run.peak_gib:.2f} GiB", "< 300 s, < 2 GiB", met)


PARTS = {"balancing": balancing_year}
