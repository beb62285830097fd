"""Features that meet in one day: worked by hand and drawn at random, and all held to the audit."""

import os
from contextlib import suppress

import pytest

from market_io.audit import run_checks
from schemas.errors import MarketError
from tests.market_core.books import by, table
from tests.random_combinations import RandomCombination
from tests.staged import compute_day, hold

pytestmark = pytest.mark.slow

# Hydro has sold the city its whole load of 100 MW, which a line of 80 MW cannot carry. The mill bids for 30 MW more.
PLANTS_ON_A_GRID = {
    "units": table("""unit zone node capacity_mw variable_cost
                      hydro A N 150 10
                      gas A S 200 60
                      city A S 5 90"""),
    "nodes": table("node zone load_share\nN A 0\nS A 1"),
    "lines": table("period line from_node to_node reactance limit_mw\n1 L N S 1 80"),
    "orders": table("period unit zone side price volume_mw\n1 mill A buy 500 30"),
    "positions": table("period unit zone side volume_mw price\n1 hydro A sell 100 10\n1 city A buy 100 -"),
    "load": table("period zone actual_mw\n1 A 130"),
}


def failures(days):
    return [(result.day, result.check, result.detail) for result in run_checks(hold(days)) if not result.passed]


def test_whatever_a_scenario_changes_the_plants_make_just_the_load():
    days = []
    for changes, hydro_mw, gas_mw in (
        ([], 80, 50),
        ([{"demand": 1.5}], 80, 115),
        ([{"demand": 0.8}], 80, 24),  # the city resells 20 MW, which is neither load nor supply
        ([{"outage": "hydro"}], 0, 130),
        ([{"outage": "hydro"}, {"demand": 0.8}], 0, 104),
    ):
        for imbalance in ("forecast", "schedule"):
            settings = {"dam": {"supply": "units", "price_floor": 0}, "balancing": {"imbalance": imbalance}}
            days.append(day := compute_day(PLANTS_ON_A_GRID, settings, changes))
            made = by(day.results["final_schedule"].query("side == 'sell'"), "unit", "final_mw")
            assert (made["hydro"], made["gas"]) == pytest.approx((hydro_mw, gas_mw))
            assert day.results["bm_d_results"][["need_mw", "schedule_gap_mw"]].to_numpy().tolist() == [[0, 0]]
            assert "city" in set(day.results["built_orders"]["unit"])
    assert failures(days) == []


def test_random_combinations_pass_every_check():
    days = []
    for seed in range(16 * int(os.environ.get("RYNOK_SEEDS", "1"))):
        market = RandomCombination(seed)
        with suppress(MarketError):  # such as an island that cannot balance
            days.append(compute_day(market.tables, market.settings, market.changes))
    assert failures(days) == []
    for reached in ("built_orders", "grid_moves", "dam_elements", "party_settlement"):
        assert any(len(day.results[reached]) for day in days), reached
