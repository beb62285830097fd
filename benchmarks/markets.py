"""Seeded, synthetic order books of the sizes that the benchmarks need."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

FLOOR, CAP = -500.0, 4000.0
FIRST_DAY = date(2020, 1, 1)


def hourly_day(
    zones: int, orders: int, *, linear_share: float = 0.0, periods: int = 24, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give orders and capacities on a meshed network: a ring, and a chord from every zone. Some borders fill."""
    random = np.random.default_rng(seed)
    names = np.array([f"Z{zone:02}" for zone in range(zones)])
    zone, period = random.integers(zones, size=orders), random.integers(periods, size=orders)
    is_sell = random.random(orders) < 0.5
    level = np.random.default_rng(zones).normal(70, 12, zones)[zone] + 15 * np.sin(2 * np.pi * period / periods)
    price = np.round(level + np.where(is_sell, -10, 10) + random.normal(0, 35, orders), 2)
    book = pd.DataFrame(
        {
            "period": period + 1,
            "zone": names[zone],
            "side": np.where(is_sell, "sell", "buy"),
            "price": price,
            "volume_mw": np.round(random.uniform(1, 100, orders), 1),
        }
    )
    if linear_share:
        rise = np.round(random.uniform(1, 30, orders), 2) * np.where(is_sell, 1, -1)
        book["price_end"] = np.where(random.random(orders) < linear_share, price + rise, np.nan)
    others = np.random.default_rng(zones).integers(zones, size=zones)
    pairs = {(own, other) for own in range(zones) for other in ((own + 1) % zones, int(others[own])) if own != other}
    start, end = np.array(sorted(pairs | {pair[::-1] for pair in pairs}), dtype=np.int64).reshape(-1, 2).T
    typical_mw = 50 * orders / zones / periods / 30
    capacities = pd.DataFrame(
        {
            "period": np.repeat(np.arange(1, periods + 1), len(start)),
            "from_zone": np.tile(names[start], periods),
            "to_zone": np.tile(names[end], periods),
            "capacity_mw": np.round(random.uniform(0.3, 1.7, periods * len(start)) * typical_mw),
        }
    )
    return book, capacities


def block_day(
    seed: int, steps: int = 18_000, count: int = 170, inelastic_mw: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give one zone's orders and blocks: large, all-or-nothing and near the money; a quarter linked, and ten flexible.

    `inelastic_mw` adds that much price-taking demand and supply to every hour, as real books have.
    """
    random = np.random.default_rng(seed)
    hourly, _ = hourly_day(1, steps, seed=seed)
    rows: list[tuple[object, ...]] = [
        (period, "Z00", side, np.nan, inelastic_mw, None) for period in range(1, 25) for side in ("buy", "sell")
    ]
    terms = []
    sides = np.where(random.random(count) < 0.7, "sell", "buy")
    for block in range(count):
        flexible, linked = block < 10, block >= count - count // 4
        parent = int(random.integers(10, block)) if linked else block
        sides[block] = sides[parent]
        length = int(random.integers(1, 4) if flexible else random.integers(3, 17))
        first = int(random.integers(1, 26 - length))
        price, volume_mw = round(random.normal(60, 12), 2), round(random.uniform(0.15, 1) * 600)
        rows += [
            (period, "Z00", sides[block], price, volume_mw, f"B{block:03}") for period in range(first, first + length)
        ]
        terms.append((f"B{block:03}", "flexible" if flexible else "block", f"B{parent:03}" if linked else None))
    others = pd.DataFrame(rows, columns=["period", "zone", "side", "price", "volume_mw", "block_id"])
    return pd.concat([hourly, others], ignore_index=True), pd.DataFrame(
        terms, columns=["block_id", "kind", "parent_id"]
    )


def write_days(folder: Path, days: range, zones: int = 10, orders: int = 48_000, periods: int = 24) -> None:
    """Write days of a market as CSV, a file to a table and day. Day n has the book of `hourly_day` with seed n."""
    (folder / "input").mkdir(parents=True, exist_ok=True)
    settings = f'name = "Synthetic benchmark"\ntimezone = "UTC"\nperiod_minutes = {24 * 60 // periods}\n'
    settings += f"[dam]\nprice_floor = {FLOOR}\nprice_cap = {CAP}\n"
    if not (folder / "market.toml").exists():
        (folder / "market.toml").write_text(settings, encoding="utf-8")
    for number in days:
        day, (book, capacities) = FIRST_DAY + timedelta(number), hourly_day(zones, orders, periods=periods, seed=number)
        load = book[["period", "zone"]].drop_duplicates().assign(forecast_mw=3000.0)
        load["actual_mw"] = np.round(np.random.default_rng(number).normal(3000, 100, len(load)), 1)
        for name, frame in (("orders", book), ("capacities", capacities), ("load", load)):
            rows = pa.Table.from_pandas(frame, preserve_index=False).add_column(0, "day", pa.repeat(day, len(frame)))
            csv.write_csv(rows, folder / "input" / f"{name}_{day}.csv", csv.WriteOptions(quoting_style="none"))
