"""Random networks, beside a plain programme and brute force. RYNOK_SEEDS multiplies the number of days."""

import itertools
import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from benchmarks.coupling import flow_based_day, highs_by_period
from market_core import MarketError, clear_day_ahead
from market_core.dam import rough_prices
from market_io.audit import run_checks
from tests.market_core.books import CAP, FLOOR, LIMITS, shuffled
from tests.market_core.network.random_networks import random_coupled_day, solve_one_way
from tests.staged import FIRST_DAY, compute_day, hold

pytestmark = pytest.mark.slow

SCALE = int(os.environ.get("RYNOK_SEEDS", "1"))
NO_LIMITS = (None, None)


def draw(seed, **shape):
    """Each seed has its own mix of limits."""
    random = np.random.default_rng(seed)
    zones = random.integers(2, 6)
    mix = {
        "zones": zones,
        "region": random.choice([0, zones, zones, max(zones - 1, 2)]),
        "rights": random.random() < 0.5,
        "losses": random.choice([0, 1, 2]),
        "limits": random.random() < 0.3,
        "awkward": random.random() < 0.4,
    }
    return random_coupled_day(random, **mix | shape)


def clear(tables, **settings):
    try:
        return clear_day_ahead(**tables, **LIMITS, **settings)
    except MarketError:
        return None


@pytest.mark.parametrize("seed", range(24 * SCALE))
def test_welfare_is_that_of_the_best_directions(seed):
    linear = 0.3 * (seed % 3 == 0)
    tables = draw(seed, linear=linear, ramps=seed % 4 == 0)
    result, solved = clear(tables), solve_one_way(tables)
    assert (result is None) == (solved is None)
    if result:
        assert -solved[1].fun - 1e-5 <= result.welfare <= -solved[1].fun + (0.1 if linear else 1e-5)
        assert result.gap == 0
        prices = result.prices
        paid = -(prices.price_coupled * (prices.net_position_mw - prices.export_mw)).sum()
        assert paid == pytest.approx(result.congestion_rent, abs=1e-3)


@pytest.mark.parametrize("seed", range(18 * SCALE))
def test_ranges_are_the_duals_and_prices_the_nearest_valid_ones(seed):
    tables = draw(seed, periods=1, losses=seed % 3 // 2)
    result, solved = clear(tables), solve_one_way(tables)
    if not result:
        return
    auction, found = solved
    prices = result.prices
    used = [found.x[auction.sent[key]] > 1e-7 for key in sorted(auction.sent)]
    if result.flows.loss.any() and result.flows.flow_mw.gt(0).ne(used).any():  # an equal optimum, with other conditions
        return
    if not auction.valid_prices(found.x, NO_LIMITS).solve():  # running an idle border both ways would pay
        return
    dual = auction.valid_prices(found.x)
    assert (prices.price_unclipped != prices.price).any() == (dual.solve() is None)
    if dual.solve():
        for own, row in zip(np.eye(len(dual.cost)), prices.itertuples(), strict=False):
            assert (row.price_low, row.price_high) == pytest.approx(
                (dual.solve(own).fun, -dual.solve(-own).fun), abs=1e-5
            )
        gradient = np.zeros(len(dual.cost))
        gradient[: len(prices)] = np.round(prices.price - (prices.price_low + prices.price_high) / 2, 9) / 100
        assert gradient[: len(prices)] @ prices.price == pytest.approx(dual.solve(gradient).fun, abs=1e-4)
    dual = auction.valid_prices(found.x, NO_LIMITS)
    dual.bounds[: len(prices)] = [(price - 1e-6, price + 1e-6) for price in prices.price_unclipped]
    assert dual.solve()


def best_valid_selection(tables, *, idle_too):
    blocks, book = tables["blocks"], tables["orders"]
    starts = [
        [None, *(np.unique(book.period) - book.period[book.block_id == name].iloc[0] if kind == "flexible" else [0])]
        for name, kind in zip(blocks.block_id, blocks.kind, strict=True)
    ]
    selections = (
        {name: shift for name, shift in zip(blocks.block_id, shifts, strict=True) if shift is not None}
        for shifts in itertools.product(*starts)
    )
    solved = filter(None, (solve_one_way(tables, selection) for selection in selections))
    for auction, found in sorted(solved, key=lambda pair: pair[1].fun):
        dual = auction.valid_prices(found.x, idle_too=idle_too)
        if not dual.solve():  # the network alone oversteps the limits
            if idle_too:
                continue
            dual = auction.valid_prices(found.x, NO_LIMITS, idle_too=False)
        auction.add_no_loss(dual, found.x, dict(zip(blocks.block_id, blocks.parent_id, strict=True)))
        if dual.solve():
            return -found.fun
    return -np.inf


@pytest.mark.parametrize("seed", range(8 * SCALE))
def test_multi_period_orders_match_brute_force(seed):
    tables = draw(seed, zones=3, region=(3, 3, 2, 0)[seed % 4], losses=seed % 4 // 2, blocks=2 + seed % 2)
    result = clear(tables)
    welfare = result.welfare if result else -np.inf
    # The two differ only where limits are lifted, or an idle lossy border has negative prices.
    most = best_valid_selection(tables, idle_too=False)
    assert welfare <= most + 1e-5
    assert welfare >= most - 1e-5 or welfare >= best_valid_selection(tables, idle_too=True) - 1e-5
    assert not result or result.gap == 0


@pytest.mark.parametrize("seed", range(10 * SCALE))
def test_a_zones_own_cap_values_its_takers_and_clips_its_price(seed):
    tables = draw(seed, region=0 if seed % 2 else 2, losses=0, awkward=True)
    book = tables["orders"]
    result = clear(tables | {"price_limits": pd.DataFrame({"zone": ["A"], "price_cap": [30]})})
    in_a, is_buy = book.zone == "A", book.side == "buy"
    limited = book.assign(price=book.price.mask(in_a & is_buy, book.price.fillna(CAP).clip(upper=30)))
    limited["volume_mw"] = book.volume_mw.mask(in_a & ~is_buy & (book.price > 30), 0)
    solved = solve_one_way(tables | {"orders": limited})
    assert (result is None) == (solved is None)
    if result:
        assert result.welfare == pytest.approx(-solved[1].fun, abs=1e-5)
        cap = np.where(result.prices.zone == "A", 30, CAP)
        assert (result.prices.price == result.prices.price_unclipped.clip(FLOOR, cap)).all()


@pytest.mark.parametrize("seed", range(6 * SCALE))
def test_the_order_of_rows_changes_nothing(seed):
    tables = draw(seed, linear=0.2, ramps=seed % 3 == 0, blocks=seed % 2)
    first, second = clear(tables), clear(shuffled(tables, np.random.default_rng(seed)))
    assert (first is None) == (second is None)
    for name in ("prices", "flows", "elements", "rights", "regions", "net_positions") if first else ():
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def test_every_day_that_clears_passes_the_audit():
    days = {}
    for seed in range(20 * SCALE):
        tables = draw(seed, periods=3, linear=0.3 * (seed % 3 == 0), ramps=seed % 4 == 0, blocks=seed % 5 // 4 * 2)
        pricing = "single" if seed % 2 else "coupled" if len(tables["ptdfs"]) else "decentralised"
        if seed % 3 == 1:
            tables["price_limits"] = pd.DataFrame({"period": [1, 2], "zone": "A", "price_floor": 0, "price_cap": 30})
        with suppress(MarketError):
            days[seed] = compute_day(tables, {"dam": LIMITS | {"pricing": pricing}})
    assert len(days) > 14 * SCALE
    seeds, connection = list(days), hold(days.values())
    failed = [
        (seeds[(check.day - FIRST_DAY).days], check.detail) for check in run_checks(connection) if not check.passed
    ]
    assert failed == []
    for reached in (
        "dam_regions WHERE domain_share > 0 AND domain_share < 1",
        "dam_net_positions WHERE shadow_price <> 0",
        "dam_flows WHERE loss_mw > 0",
        "dam_prices WHERE price_unclipped <> price_coupled",
    ):
        assert connection.execute(f"FROM {reached}").fetchall(), reached


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_long_curves_and_many_elements_give_what_the_whole_programme_gives(seed, monkeypatch):
    """Only here do windows and lazy constraints leave much out. Round prices make ties in some periods."""
    orders, limits, ptdfs = flow_based_day(zones=4, elements=25, steps=3000, seed=seed)
    orders["price"] = orders.price.round(2 - 2 * (seed % 2))
    tables = {"orders": orders, "flow_limits": limits.assign(ram_mw=limits.ram_mw / 20), "ptdfs": ptdfs}
    result = clear_day_ahead(**tables, price_floor=-500, price_cap=4000)
    assert result.welfare == pytest.approx(highs_by_period(*tables.values()), rel=1e-11)
    assert result.elements.shadow_price.gt(0).sum() > 24
    monkeypatch.setattr(rough_prices, "_find_settled", lambda *_: np.zeros(24, dtype=bool))
    the_long_way = clear_day_ahead(**tables, price_floor=-500, price_cap=4000)
    for name in ("prices", "orders", "elements"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(the_long_way, name), atol=1e-6)
