"""The compiled loops, at sizes and on values that small books never reach."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.markets import hourly_day
from benchmarks.peers import highs_by_period
from market_core import build_book, clear_day_ahead, zonal_curves
from market_core.tables.ids import fill_ids
from market_core.tables.labels import as_text, encode
from tests.market_core.reference import Model

PRICES = {
    "even": lambda random, count: random.uniform(-500, 4000, count),
    "tied": lambda random, count: random.integers(3, size=count) * 10.0,
    "outliers": lambda random, count: random.normal(50, 0.01, count) + 1e9 * (random.random(count) < 0.01),
    "geometric": lambda random, count: 2.0 ** random.integers(-200, 40, count) * random.choice([-1, 1], count),
}


@pytest.mark.parametrize("spread", PRICES)
def test_curves_equal_their_definition(spread):
    random, count = np.random.default_rng(0), 3000
    price, is_sell = PRICES[spread](random, count), random.random(count) < 0.5
    width = np.where(random.random(count) < 0.2, random.choice([0.01, 3, 900], count), 0)
    volume_mw, sign = random.uniform(0, 900, count).round(3), np.where(is_sell, 1, -1)
    book = pd.DataFrame({"period": 1, "zone": "A", "side": np.where(is_sell, "sell", "buy"), "price": price})
    curves = zonal_curves(build_book(book.assign(volume_mw=volume_mw, price_end=price + sign * width)))

    assert curves.price.tolist() == sorted({*price, *(price + sign * width)})
    margin, width = sign * (curves.price.to_numpy()[:, None] - price), np.abs(price + sign * width - price)
    offered_mw = volume_mw * np.where(width > 0, np.clip(margin / np.where(width > 0, width, 1), 0, 1), margin >= 0)
    np.testing.assert_allclose(curves.supply_mw, offered_mw @ is_sell, rtol=0, atol=1e-6)
    np.testing.assert_allclose(curves.demand_mw, offered_mw @ ~is_sell, rtol=0, atol=1e-6)


@pytest.mark.parametrize("zones", [15, 40, 90])
def test_large_meshes_reach_the_optimum_with_the_least_squares_of_flow(zones):
    book, capacities = hourly_day(zones, 40 * zones, periods=1, seed=zones)
    capacities["capacity_mw"] *= 3
    result = clear_day_ahead(book, capacities)
    assert result.welfare == pytest.approx(highs_by_period(book, capacities), rel=1e-10)

    model = Model()
    model.equal = {row.zone: ([], row.net_position_mw) for row in result.prices.itertuples()}
    for row in result.flows.itertuples():
        flow = model.variable(0, row.capacity_mw)
        model.equal[row.from_zone][0].append((flow, 1))
        model.equal[row.to_zone][0].append((flow, -1))
    flows = result.flows.set_index(["from_zone", "to_zone"]).flow_mw
    gradient = flows.to_numpy() - flows.swaplevel()[flows.index].to_numpy()
    assert model.solve(gradient).fun == pytest.approx(gradient @ flows.to_numpy(), rel=1e-8)


@pytest.mark.parametrize(
    "words",
    [["A", "AA", "A\0", "\0A", "AAAAAAA"], ["ОЕС", "Бур"], ["a long name", "b"], ["A", None], [*map(str, range(3000))]],
)
@pytest.mark.parametrize("count", [2, 5000])
def test_labels_keep_their_identity(words, count):
    values = [words[place] for place in np.random.default_rng(0).integers(len(words), size=count + 3)]
    labels = encode(as_text(pd.Series(values, dtype="str").iloc[3:]))
    names = labels.names.to_pylist()
    assert [names[code] if code >= 0 else None for code in labels.codes] == values[3:]
    assert len(set(names)) == len(names)


def test_derived_ids_are_distinct_and_follow_their_rows():
    book = hourly_day(2, 20_000)[0].round(-1).assign(period=1)
    assert book.duplicated().mean() > 0.9
    other = book.sample(frac=1, random_state=0).assign(unit=None)
    named = [sorted(zip(fill_ids(one, "order_id").to_pylist(), one.price, strict=True)) for one in (book, other)]
    assert named[0] == named[1]
    assert len(dict(named[0])) == len(book)
