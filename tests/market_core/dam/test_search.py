"""The search over multi-period orders, beside every selection tried in turn. RYNOK_SEEDS multiplies the days."""

import contextlib
import itertools
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.markets import block_day
from market_core import MarketError, clear_day_ahead
from market_core.dam import clear, relaxation, search
from market_core.dam.dispatch import dispatch
from market_core.dam.nodes import Node, propagate
from market_core.dam.precedence import Precedence
from market_core.dam.priced_relaxation import PricedRelaxation, narrow_prices
from market_core.dam.pricing import Pricing
from tests.market_core.books import LIMITS, by, orders, random_day, table
from tests.market_core.reference import best_by_brute_force

pytestmark = pytest.mark.slow

SCALE = int(os.environ.get("RYNOK_SEEDS", "1"))
NETWORKS = ("one zone", "borders", "ramps", "losses", "net positions", "flow-based")


def lumpy_day(seed, network, blocks=5):
    """Draw a day whose blocks are large enough to move prices against themselves."""
    random = np.random.default_rng(seed)
    zones = {"one zone": 1, "flow-based": 3}.get(network, 2)
    tables = random_day(random, zones=zones, ramps=network == "ramps", awkward=seed % 3 == 0, blocks=blocks)
    cells = list(itertools.product((1, 2), "ABC"[:zones]))
    steps = pd.DataFrame(cells * 8, columns=["period", "zone"])
    steps = steps.assign(side=random.choice(["buy", "sell"], len(steps)), price=random.integers(-20, 90, len(steps)))
    steps["volume_mw"] = random.choice([3, 6, 11], len(steps))
    if seed % 4 == 1:
        steps["price_end"] = steps.price + random.choice([np.nan, 15], len(steps)) * np.where(
            steps.side == "buy", -1, 1
        )
    tables["orders"] = pd.concat([tables["orders"], steps], ignore_index=True).drop(columns="order_id")
    if network == "losses":
        tables["capacities"]["loss"] = 0.1
    if network == "net positions":
        tables["net_position_limits"] = table("zone max_export_mw max_import_mw\nA 4 7")
    if network == "flow-based":
        del tables["capacities"]
        ptdfs = pd.DataFrame(itertools.product("wxyz", "ABC"), columns=["element", "zone"])
        tables["ptdfs"] = ptdfs.assign(ptdf=np.round(random.uniform(-0.6, 0.6, len(ptdfs)), 2))
        tables["flow_limits"] = pd.DataFrame({"element": list("wxyz"), "ram_mw": random.choice([1, 3, 8], 4)})
    return tables


def problem_of(tables, monkeypatch):
    posed = []
    with monkeypatch.context() as patch, contextlib.suppress(MarketError):
        patch.setattr(clear, "search", lambda problem, _: posed.append(problem))
        clear_day_ahead(**tables, **LIMITS)
    return posed[0]


def valid_selections(problem):
    for on in map(np.array, itertools.product([False, True], repeat=len(problem.options))):
        if problem.keeps_links(on * problem.least_ratio) or (on & (problem.least_ratio < 1)).any():
            cleared = dispatch(problem, on, break_ties=False)
            if cleared is not None and (cleared.on == on).all() and Pricing(cleared).exist():
                yield cleared


@pytest.mark.parametrize("seed", range(2 * SCALE))
@pytest.mark.parametrize("network", NETWORKS)
def test_no_bound_rules_out_a_valid_selection(network, seed, monkeypatch):
    problem = problem_of(lumpy_day(seed, network), monkeypatch)
    valid = list(valid_selections(problem))
    if seed % 2:
        monkeypatch.setattr(relaxation, "_FEW_LEVELS", 0)
        monkeypatch.setattr("market_core.dam.tangents._KEPT_LEVELS", np.array([1, 3, 100]))
    precedence = Precedence.of(problem)
    for cleared in (cleared for cleared in valid if (precedence.families[-1].room(cleared.ratio) >= 0).all()):
        # An incumbent just as good as this selection narrows the prices as far as they can ever be narrowed.
        at_least, root = cleared.welfare - 1e-5, propagate(problem, precedence, Node.root(problem))
        plain = relaxation.relax(problem, precedence, root)
        root = narrow_prices(plain, plain.solve(root, at_least).node, at_least)
        priced, node = PricedRelaxation.of(plain, precedence, root), root
        for option in np.random.default_rng(seed).permutation(len(cleared.on)):
            node = propagate(problem, precedence, node.with_option(option, cleared.on[option]))
            assert (node.surely_on <= cleared.on).all()
            assert (cleared.on <= node.maybe_on).all()
            node = replace(priced.solve(node, at_least).node, bound=np.inf)

    monkeypatch.setattr(search, "_TURN", 2)
    monkeypatch.setattr(search, "_CLOSE_ENOUGH", 0)
    best = max((cleared.welfare for cleared in valid), default=None)
    for work_limit in (1, 30, 100_000):
        if found := search.search(problem, work_limit):
            assert Pricing(found[0]).exist()
            assert found[0].welfare - 1e-5 <= best <= found[1] + 1e-5
    assert (found is None) if best is None else (found[0].welfare, found[1]) == pytest.approx((best, best), abs=1e-5)


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("network", NETWORKS[:3])
def test_the_relaxation_with_prices_finds_what_a_plain_programme_finds_by_brute_force(network, seed, monkeypatch):
    monkeypatch.setattr(search, "_TURN", 1)
    tables = lumpy_day(seed, network, blocks=4)
    tables["orders"]["order_id"] = [f"o{number}" for number in range(len(tables["orders"]))]
    result = clear_day_ahead(**tables, **LIMITS)
    assert (result.welfare, result.gap) == pytest.approx((best_by_brute_force(tables), 0), abs=1e-6)


def test_more_supply_can_raise_a_price_under_ptdfs():
    """A sale in A relieves the element, so B can export more to C; B's price rises from 10 to 50 and pays its block."""
    book = orders(
        """zone side price volume_mw block_id
           A sell 20 30 relief
           B sell 10 20 -
           B sell 50 100 -
           B sell 30 10 dear
           C buy 100 200 -"""
    )
    ptdfs, limits = table("element zone ptdf\nx A -1\nx B 1\nx C 0"), table("element ram_mw\nx 15")
    result = clear_day_ahead(book, ptdfs=ptdfs, flow_limits=limits, **LIMITS)
    assert by(result.blocks, "block_id", "ratio") == {"dear": 1, "relief": 1}
    assert (by(result.prices, "zone", "price")["B"], result.gap) == (50, 0)


def test_of_twins_the_cheaper_goes_first_and_then_the_first_id():
    book = orders(
        """side price volume_mw block_id
           sell 21 10 a
           sell 20 10 d
           sell 21 10 b
           sell 21 10 c
           sell 40 100 -
           buy 100 25 -"""
    )
    assert by(clear_day_ahead(book, **LIMITS).blocks, "block_id", "ratio") == {"a": 1, "b": 0, "c": 0, "d": 1}


def test_a_harsh_day_is_proven_within_a_fifth_of_the_limit_and_the_same_each_time():
    book, blocks = block_day(0)
    first, second = (
        clear_day_ahead(rows, blocks=blocks, price_floor=-500, price_cap=4000, work_limit=6000)
        for rows in (book, book[::-1])
    )
    assert first.gap == 0
    pd.testing.assert_frame_equal(first.blocks, second.blocks)
