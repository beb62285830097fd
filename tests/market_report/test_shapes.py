"""What the charts are drawn from, against the clearing's own results on random markets."""

from contextlib import suppress
from datetime import timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from market_report.colours import technology_colours
from market_report.curves import zone_curves
from market_report.merit import merit_order
from market_report.network import lay_out
from market_report.scope import Scope
from market_report.series import border_totals
from market_report.wording import share
from schemas.errors import MarketError
from schemas.wording import number, short
from tests.random_markets import RandomMarket
from tests.staged import FIRST_DAY, compute_day, hold

pytestmark = pytest.mark.slow


def scopes_of(days):
    connection = hold(days)
    return [(Scope(connection, "base", (FIRST_DAY + timedelta(place),)), day.results) for place, day in enumerate(days)]


def order(side, price, volume_mw, **more):
    return {"period": 1, "zone": "A", "side": side, "price": price, "volume_mw": volume_mw, **more}


@pytest.fixture(scope="module")
def markets():
    days = []
    for market in map(RandomMarket, range(30)):
        with suppress(MarketError):
            days.append(compute_day(market.tables, market.settings))
    assert len(days) > 24
    return scopes_of(days)


def volumes_at(curve, side, price):
    """Give the least and most volume of a drawn curve at a price."""
    prices = np.repeat(curve["price"].to_numpy(), 2) + np.tile([-1e-4, 1e-4], len(curve))
    return np.interp([price - 2e-4, price + 2e-4], prices, curve[[f"{side}_from", f"{side}_to"]].to_numpy().ravel())


def test_curves_pass_through_the_clearing_point_and_match_the_stored_ones(markets):
    compared = 0
    for scope, results in markets:
        cleared, stored = results["dam_prices"].set_index(["period", "zone"]), results["zonal_curves"]
        for (period, zone), curve in pd.DataFrame(zone_curves(scope, 100)).groupby(["period", "zone"]):
            own, asked = cleared.loc[period, zone], curve["buy_to"].iloc[-1]
            for side, volume_mw in (("sell", own.sold_mw), ("buy", asked - own.bought_mw)):
                low, high = volumes_at(curve, side, own.price_coupled)
                assert low - 0.01 <= volume_mw <= high + 0.01
            if results["dam_blocks"].empty:
                for row in stored[(stored["period"] == period) & (stored["zone"] == zone)].itertuples():
                    assert volumes_at(curve, "sell", row.price)[1] == pytest.approx(row.supply_mw, abs=0.02)
                    assert asked - volumes_at(curve, "buy", row.price)[0] == pytest.approx(row.demand_mw, abs=0.02)
                    compared += 1
    assert compared > 100


def test_supply_before_reserves_is_the_supply_of_a_market_without_them():
    orders = [order("sell", 10, 50, unit="u"), order("sell", 20, 40, unit="u", price_end=60), order("buy", 90, 30)]
    reserves = [{"period": 1, "unit": "u", "reserve_mw": 10}]
    ((scope, _),) = scopes_of([compute_day({"orders": orders, "reserves": reserves})])
    curve = zone_curves(scope, 100)
    assert curve["price"] == [10, 20, 50, 60, 90]
    assert curve["sell_to"] == [50, 50, 80, 80, 80]
    assert curve["withheld_to"] == [0, 0, 0, 10, 10]


def test_thinning_keeps_the_breaks_near_the_price_and_stays_close_elsewhere():
    random = np.random.default_rng(1)
    sides, prices = random.choice(["buy", "sell"], 3000), random.normal(50, 30, 3000).round(2)
    orders = list(map(order, sides, prices, random.lognormal(1, 1.5, 3000).round(1)))
    ((scope, results),) = scopes_of([compute_day({"orders": orders})])
    whole, thin = (pd.DataFrame(zone_curves(scope, points)) for points in (10_000, 80))
    assert len(thin) < 120 < 2000 < len(whole)
    place = whole["price"].searchsorted(results["dam_prices"]["price"].iloc[0])
    assert set(whole["price"].iloc[place - 10 : place + 10]) <= set(thin["price"])
    assert len(thin.drop(columns="thinned").merge(whole)) == len(thin)
    for side in ("sell", "buy"):
        drawn = np.array([volumes_at(thin, side, price)[1] for price in whole["price"]])
        assert np.abs(drawn - whole[f"{side}_to"]).max() <= 2 / 80 * whole[f"{side}_to"].max()


@pytest.mark.parametrize("points", [1000, 3])
def test_the_merit_order_adds_up_to_what_each_stage_moved_and_left(markets, points):
    columns = {"loaded": "up_mw", "unloaded": "down_mw", "free": "headroom_up_mw"}
    seen = set()
    for scope, results in markets[:: 1 if points > 3 else 5]:
        offers = pd.DataFrame(merit_order(scope, points))
        seen |= set(offers["state"])
        totals = offers.groupby(["stage", "period", "regulation_zone", "state"])["mw"].sum().to_dict()
        for stage, table in ((1, "bm_d1_results"), (2, "bm_d_results")):
            for row in results[table].itertuples():
                got = {
                    state: totals.get((stage, row.period, row.regulation_zone, state), 0) for state in seen | {*columns}
                }
                # What a stage unloaded can go up again, and what BM(D) loaded can go down again.
                got["free"] += got["unloaded"]
                for state, column in columns.items():
                    assert got[state] == pytest.approx(getattr(row, column), abs=0.02), (scope.days, stage, state)
                down_mw = got.get("running", 0) + got["loaded"] * (stage == 2)
                assert down_mw == pytest.approx(row.headroom_down_mw, abs=0.02), (scope.days, stage)
        for _, cell in offers.groupby(["stage", "period", "regulation_zone"]):
            assert (cell["price"].diff().dropna() >= -0.011).all()
    assert seen >= {"mandatory", "running", "unloaded", "loaded", "free"}


@pytest.mark.parametrize(
    ("forward", "backward", "full_pct"), [(20, 20, 100), (500, 0, 0), (0, 20, 100), (0, 0, 0), (500, 500, 0)]
)
def test_a_border_is_full_only_where_its_limit_holds_the_flow(forward, backward, full_pct):
    orders = [order("sell", 10, 200), order("sell", 50, 200, zone="B"), order("buy", 90, 100, zone="B")]
    ways = (("A", "B", forward), ("B", "A", backward))
    capacities = [{"period": 1, "from_zone": a, "to_zone": b, "capacity_mw": mw} for a, b, mw in ways]
    day = compute_day({"orders": [*orders, order("buy", 90, 10)], "capacities": capacities})
    assert border_totals(scopes_of([day])[0][0])["full_pct"] == [full_pct]


@pytest.mark.parametrize(
    "borders", [[], [(0, one) for one in range(1, 8)], list(combinations(range(8), 2)), [(0, 1), (1, 2), (4, 5)]]
)
def test_zones_stand_apart_inside_the_drawing(borders):
    points = np.array([place[1:] for place in lay_out(list("01234567"), [(str(a), str(b)) for a, b in borders])])
    assert 0 <= points.min() <= points.max() <= 1
    assert min(np.linalg.norm(a - b) for a, b in combinations(points, 2)) > 0.12


def test_each_technology_has_its_own_colour():
    colours = dict(technology_colours(["Solar", "hard coal", "brown coal", "АЕС", "tidal"]))
    assert next(iter(colours)) == "АЕС"
    assert len(set(colours.values())) == 5
    assert colours["Solar"] == dict(technology_colours(["Solar"]))["Solar"]


def test_rounding_never_misleads():
    assert [number(-0.001, 2), number(-1234.5, 1), short(999_999_999)] == ["0.00", "−1,234.5", "1.00\u00a0bn"]
    assert number(138.515, 2) == "138.52"
    assert [share(one) for one in (0, 0.01, 99.99, 100)] == ["0%", "under 0.1%", "over 99.9%", "100%"]
