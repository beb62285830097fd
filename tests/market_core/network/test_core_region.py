"""Real hours of Europe's Core domain, with synthetic bids."""

import pandas as pd
import pytest

from market_core import clear_day_ahead

TABLES = ("orders", "capacities", "flow_limits", "ptdfs", "long_term_capacities")


def clear_days(folder, names):
    tables = {name: pd.read_csv(folder / "input" / f"{name}.csv.gz") for name in names}
    return {
        day: clear_day_ahead(**tables | {"orders": orders}, price_floor=-500, price_cap=4000)
        for day, orders in tables["orders"].groupby("day")
    }


def count_missed(folder, results):
    prices = pd.concat(result.prices.assign(day=day) for day, result in results.items())
    published = pd.read_csv(folder / "input" / "published_prices.csv.gz")
    both = published.merge(prices, on=["day", "period", "zone"], suffixes=("", "_computed"))
    assert len(both) == 407
    return (~both.price.between(both.price_low - 1.01, both.price_high + 1.01)).sum()


@pytest.mark.slow
def test_welfare_and_published_prices_are_met_but_only_with_the_rights(shared_data):
    folder = shared_data / "core"
    results = clear_days(folder, TABLES)
    reference = pd.read_csv(folder / "reference_welfare.csv").set_index("day").welfare.to_dict()
    assert {day: result.welfare for day, result in results.items()} == pytest.approx(reference, rel=1e-8)
    assert count_missed(folder, results) == 0
    assert count_missed(folder, clear_days(folder, TABLES[:-1])) > 30
