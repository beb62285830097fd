"""Random days, beside a linear programme and brute force. RYNOK_SEEDS multiplies the number of days."""

import os

import numpy as np
import pandas as pd
import pytest

from market_core import MarketError, clear_day_ahead
from tests.market_core.books import CAP, FLOOR, LIMITS, by, random_day, shuffled
from tests.market_core.reference import Auction, best_by_brute_force

pytestmark = pytest.mark.slow

SCALE = int(os.environ.get("RYNOK_SEEDS", "1"))


def clear_if_possible(tables, auction, **settings):
    """Give both solutions, or check that both find the day impossible."""
    if found := auction.solve():
        return clear_day_ahead(**tables, **LIMITS, **settings), found
    with pytest.raises(MarketError, match="period"):
        clear_day_ahead(**tables, **LIMITS, **settings)
    return None, None


def as_solution(auction, result):
    x = np.zeros(len(auction.cost))
    for order_id, accepted_mw in by(result.orders, "order_id", "accepted_mw").items():
        x[auction.of_order[order_id]] = accepted_mw
    flow_mw = result.flows.set_index(["period", "from_zone", "to_zone"]).flow_mw
    for (period, one, other), variable in auction.flows.items():
        x[variable] = flow_mw[period, one, other] - flow_mw[period, other, one]
    return x


def assert_least(model, gradient, x):
    """A point minimises a convex function if no allowed point lies downhill of it."""
    assert gradient @ x == pytest.approx(model.solve(gradient).fun, abs=2e-5)


@pytest.mark.parametrize("seed", range(120 * SCALE))
def test_welfare_matches_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    linear = 0.3 * (seed % 2)
    tables = random_day(random, zones=1 + seed % 9, periods=3, linear=linear, ramps=seed % 5 == 0)
    result, found = clear_if_possible(tables, Auction(tables))
    if result:
        assert result.welfare == pytest.approx(-found.fun, abs=0.1 if linear else 1e-6)
        assert result.welfare >= -found.fun - 1e-5


@pytest.mark.parametrize("seed", range(80 * SCALE))
def test_ties_follow_the_rules_in_their_order(seed):
    tables = random_day(np.random.default_rng(seed), zones=2 + seed % 6, periods=2 + seed % 2, ramps=seed % 2)
    auction = Auction(tables)
    result, _ = clear_if_possible(tables, auction)
    if not result:
        return
    x, book = as_solution(auction, result), tables["orders"]
    variables = [auction.of_order[order_id][0] for order_id in book.order_id]

    def on_orders(values):
        return np.bincount(variables, values, len(x))

    for cost in (np.array(auction.cost), on_orders(-1.0 * book.price.isna()), on_orders(-1.0 * (book.side == "buy"))):
        assert cost @ x == pytest.approx(auction.keep_least(cost), abs=1e-5)
    assert_least(auction, x * on_orders(1 / book.volume_mw.clip(0.001)), x)
    for variable in variables:
        auction.bounds[variable] = (x[variable] - 1e-8, x[variable] + 1e-8)
    auction.below = auction.below[:-3]
    assert_least(auction, x * np.isin(np.arange(len(x)), list(auction.flows.values())), x)


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_price_ranges_are_those_of_the_duals(seed):
    tables = random_day(np.random.default_rng(seed), zones=2 + seed % 5, periods=1)
    auction = Auction(tables)
    result, found = clear_if_possible(tables, auction)
    if result:
        dual = auction.duals(found.x)
        for own, row in zip(np.eye(len(dual.cost)), result.prices.itertuples(), strict=False):
            assert (row.price_low, row.price_high) == pytest.approx((dual.solve(own).fun, -dual.solve(-own).fun))
            assert row.price == (row.price_low + row.price_high) / 2


@pytest.mark.parametrize("seed", range(40 * SCALE))
def test_prices_under_ramps_are_the_valid_ones_nearest_the_midpoint(seed):
    tables = random_day(np.random.default_rng(seed), zones=2 + seed % 3, periods=4, ramps=True, awkward=seed % 2)
    auction = Auction(tables)
    result, found = clear_if_possible(tables, auction)
    if result:
        prices = result.prices
        clipped = (prices.price_unclipped != prices.price).any()
        assert clipped == (auction.duals(found.x).solve() is None) == any("clipped" in text for text in result.warnings)
        assert prices.price.between(FLOOR, CAP).all()
        dual = auction.duals(found.x, (-1e4, 1e4) if clipped else (FLOOR, CAP))
        x, gradient = np.zeros((2, len(dual.cost)))
        x[: len(prices)] = prices.price_unclipped
        gradient[: len(prices)] = np.round(prices.price_unclipped - (prices.price_low + prices.price_high) / 2, 9) / 100
        assert_least(dual, gradient, x)
        dual.bounds[: len(prices)] = [(price - 1e-6, price + 1e-6) for price in prices.price_unclipped]
        assert dual.solve()


@pytest.mark.parametrize("seed", range(60 * SCALE))
def test_multi_period_orders_match_brute_force(seed):
    linear = 0.3 * (seed % 3 == 0)
    shape = {"zones": 1 + seed % 2, "blocks": 2 + seed % 3, "ramps": seed % 4 == 1, "awkward": seed % 5 == 0}
    tables = random_day(np.random.default_rng(seed), periods=2, linear=linear, **shape)
    # Slices of a linear order misplace its price by up to 0.15, so brute force can only bracket the answer there.
    most = best_by_brute_force(tables, -0.3 if linear else 0.0)
    least = best_by_brute_force(tables, 0.3) if linear else most
    try:
        result = clear_day_ahead(**tables, **LIMITS)
    except MarketError:
        assert least is None
        return
    slack = 0.05 if linear else 1e-6
    assert (least or -np.inf) - slack <= result.welfare <= most + slack
    assert result.gap == 0


@pytest.mark.parametrize("seed", range(40 * SCALE))
def test_the_order_of_rows_changes_nothing(seed):
    random = np.random.default_rng(seed)
    tables = random_day(random, zones=1 + seed % 6, linear=0.3, ramps=seed % 3 == 0, blocks=seed % 4, awkward=seed % 2)
    if seed % 5 == 0:
        tables["orders"] = tables["orders"].drop(columns="order_id")

    def outcome(given):
        try:
            result = clear_day_ahead(**given, **LIMITS)
        except MarketError as error:
            return [pd.DataFrame([str(error)])]
        by_id = result.orders.sort_values(["period", "order_id"], ignore_index=True)
        return [result.prices, result.flows, by_id, result.blocks, result.summary]

    for one, other in zip(outcome(tables), outcome(shuffled(tables, random)), strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_more_capacity_never_lowers_welfare(seed):
    random = np.random.default_rng(seed)
    tables = random_day(random, zones=2 + seed % 6, linear=0.2, ramps=seed % 3 == 0, awkward=False)
    wider = tables["capacities"].assign(capacity_mw=lambda c: c.capacity_mw + random.choice([0, 1, 30], len(c)))
    assert clear_day_ahead(**tables | {"capacities": wider}).welfare >= clear_day_ahead(**tables).welfare - 1e-6


@pytest.mark.parametrize("seed", range(30 * SCALE))
def test_pairwise_is_exact_for_two_zones_and_reports_its_gap_for_more(seed):
    tables = random_day(np.random.default_rng(seed), zones=2 + seed % 3, linear=0.2)
    result, _ = clear_if_possible(tables, Auction(tables), method="pairwise")
    if result:
        exact = clear_day_ahead(**tables, **LIMITS).welfare
        assert result.welfare <= exact + 1e-6
        assert not result.welfare or result.welfare + result.gap * abs(result.welfare) == pytest.approx(exact)
        assert seed % 3 or result.gap == 0
