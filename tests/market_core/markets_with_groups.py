"""Random markets whose groups overlap, and need both output and running units."""

import numpy as np
import pandas as pd


def market_with_groups(seed, *, units=8, groups=4, size=4, periods=2, linear=0.0, ties=True):
    """Give the input tables. With `ties`, prices and volumes come from a few values, some prices negative."""
    random, names, rows = np.random.default_rng(seed), [f"u{number:03}" for number in range(units)], []
    for period in range(1, periods + 1):
        for unit in np.repeat(names, random.integers(1, 3, units)):
            price = random.integers(-2, 8) * 10.0 if ties else round(random.uniform(0, 100), 2)
            price_end = price + random.choice([10, 30]) if random.random() < linear else np.nan
            volume_mw = random.choice([20, 30, 50]) if ties else round(random.uniform(10, 100), 1)
            rows.append((period, "A", unit, "sell", price, price_end, volume_mw))
        rows.append((period, "A", "city", "buy", 500, np.nan, random.integers(1, 30 * units)))
    needs = pd.DataFrame(
        {
            "group": [f"G{number}" for number in range(groups)],
            "min_output_mw": random.choice([0, 11, 27, 40], groups) * size,
            "min_units": random.integers(size // 4, size * 3 // 4 + 1, groups),
        }
    )
    members = [(group, unit) for group in needs.group for unit in random.choice(names, size, replace=False)]
    every_period = pd.DataFrame({"period": range(1, periods + 1)})
    return {
        "orders": pd.DataFrame(rows, columns=["period", "zone", "unit", "side", "price", "price_end", "volume_mw"]),
        "requirements": needs.merge(every_period, how="cross"),
        "groups": pd.DataFrame(members, columns=["group", "unit"]),
        "units": pd.DataFrame({"unit": names, "min_mw": random.choice([0, 10, 25, 40, np.nan, np.nan], units)}),
        "must_run": every_period.assign(unit=names[0], volume_mw=15),
        "positions": every_period.assign(
            unit=names[1], side="sell", zone="A", volume_mw=12, price=random.choice([np.nan, 35])
        ),
    }
