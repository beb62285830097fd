import numpy as np
import pandas as pd
import pytest

from market_core import auction_capacity
from tests.market_core.books import by, table
from tests.market_core.reference import Model

BIDS = table("""period bid_id from_zone to_zone price volume_mw
                1 x A B 9 80
                1 y A B 2 60
                1 back B A 1 30""")
BORDER = table("from_zone to_zone capacity_mw\nA B 100\nB A 100")


def test_bids_below_the_reserve_price_neither_win_nor_net():
    result = auction_capacity(BIDS, BORDER, reserve_price=2, pricing="single", period_minutes=30)
    assert by(result.awards, "bid_id", "awarded_mw") == {"x": 80, "y": 20, "back": 0}
    assert by(result.awards, "bid_id", "payment") == {"x": 80, "y": 20, "back": 0}
    assert by(result.prices.fillna(-1), "from_zone", "price") == {"A": 2, "B": -1}


def test_netting_goes_on_when_contracts_leave_nothing():
    result = auction_capacity(BIDS, BORDER, contracts=table("from_zone to_zone volume_mw\nA B 120"))
    assert by(result.awards, "bid_id", "awarded_mw") == {"x": 30, "y": 0, "back": 30}


@pytest.mark.parametrize("seed", range(60))
def test_net_awards_fit_the_border_and_match_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 9)
    forward = random.random(count) < 0.6
    ends = {"from_zone": np.where(forward, "A", "B"), "to_zone": np.where(forward, "B", "A")}
    bids = pd.DataFrame(
        {
            "period": 1,
            **ends,
            "price": random.integers(0, 6, count),
            "volume_mw": random.choice([0, 0.1, 10, 35], count),
        }
    )
    capacities, contract_mw = BORDER.assign(capacity_mw=random.choice([0, 20, 50], 2)), random.choice([0, 10, 60])
    offers = table("from_zone to_zone price volume_mw\nA B 1 15\nA B 3 100\nB A 2 5").iloc[: random.integers(4)]
    contracts = BORDER.iloc[:1].assign(volume_mw=contract_mw)
    awards = auction_capacity(bids, capacities, capacity_offers=offers, contracts=contracts).awards

    larger = forward if bids.volume_mw[forward].sum() > bids.volume_mw[~forward].sum() else ~forward
    zone = "A" if larger is forward else "B"
    left_mw = max(by(capacities, "from_zone", "capacity_mw")[zone] - contract_mw * (1 if zone == "A" else -1), 0)
    assert awards.awarded_mw[~larger].tolist() == bids.volume_mw[~larger].tolist()
    assert -1e-9 <= awards.awarded_mw[larger].sum() - awards.awarded_mw[~larger].sum() <= left_mw + 1e-9

    model, own = Model(), offers[offers.from_zone == zone]
    # A trace of extra value makes a bid at exactly its cost trade.
    won = [model.variable(0, row.volume_mw, -row.price - 0.001) for row in bids[larger].itertuples()]
    sold = [model.variable(0, row.volume_mw, row.price) for row in own.itertuples()] or [model.variable(0, left_mw)]
    model.equal[0] = (
        [(column, 1) for column in won] + [(column, -1) for column in sold],
        bids.volume_mw[~larger].sum(),
    )
    model.below.append(([(column, 1) for column in sold], left_mw))
    expected = pd.Series(model.solve().x[: len(won)], bids.price[larger]).groupby(level=0).sum()
    assert awards[larger].groupby("price").awarded_mw.sum().tolist() == pytest.approx(expected.tolist())


def test_without_netting_a_counterflow_frees_nothing():
    result = auction_capacity(BIDS, BORDER, netting=False)
    assert by(result.awards, "bid_id", "awarded_mw") == {"x": 80, "y": 20, "back": 30}
    assert result.prices.netted_mw.tolist() == [0, 0]


@pytest.mark.parametrize(("capacity_mw", "price"), [(139.999, 2), (140, 0.5), (200, 0.5)])
def test_marginal_pricing_charges_the_reserve_price_where_all_bids_fit(capacity_mw, price):
    settings = {"netting": False, "pricing": "marginal", "reserve_price": 0.5}
    prices = auction_capacity(BIDS, BORDER.assign(capacity_mw=capacity_mw), **settings).prices
    assert by(prices, "from_zone", "price") == {"A": price, "B": 0.5}
