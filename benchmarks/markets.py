"""Seeded, synthetic order books of the sizes that the benchmarks need."""

import numpy as np
import pandas as pd

FLOOR, CAP = -500.0, 4000.0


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
    pairs = {(one, other) for one in range(zones) for other in ((one + 1) % zones, int(others[one])) if one != other}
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


def block_day(seed: int, steps: int = 18_000, count: int = 170, block_mw: float = 600, spread: float = 12) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give one zone's orders and blocks: large, all-or-nothing and near the money; a quarter linked, and ten flexible."""
    random = np.random.default_rng(seed)
    hourly, _ = hourly_day(1, steps, seed=seed)
    rows, terms = [], []
    sides = np.where(random.random(count) < 0.7, "sell", "buy")
    for block in range(count):
        flexible, linked = block < 10, block >= count - count // 4
        parent = int(random.integers(10, block)) if linked else block
        sides[block] = sides[parent]
        length = int(random.integers(1, 4) if flexible else random.integers(3, 17))
        first = int(random.integers(1, 26 - length))
        price, volume_mw = round(random.normal(60, spread), 2), round(random.uniform(0.15, 1) * block_mw)
        rows += [(period, "Z00", sides[block], price, volume_mw, f"B{block:03}") for period in range(first, first + length)]
        terms.append((f"B{block:03}", "flexible" if flexible else "block", f"B{parent:03}" if linked else None))
    blocks = pd.DataFrame(rows, columns=["period", "zone", "side", "price", "volume_mw", "block_id"])
    return pd.concat([hourly, blocks], ignore_index=True), pd.DataFrame(terms, columns=["block_id", "kind", "parent_id"])
