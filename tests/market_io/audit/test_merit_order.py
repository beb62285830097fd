"""The proofs of merit order raise no false alarm, and catch code that ranks the wrong way."""

from contextlib import suppress

import pytest

from market_core import capacity_auction
from market_core.balancing import merit_order
from market_io.audit import run_checks
from schemas.errors import MarketError
from tests.corruptions.operator_market import MARKETS
from tests.random_balancing import RandomBalancing
from tests.staged import FIRST_DAY, compute_day, hold
from tests.worked_days import MARKETS as WORKED

pytestmark = pytest.mark.slow

SEEDS = (*range(5, 36), 49)  # the last takes volume above the DAM's cap


def test_random_markets_with_an_operators_balancing_pass_the_audit():
    days = {}
    for seed in SEEDS:
        market = RandomBalancing(seed)
        with suppress(MarketError):  # such as a forced flow that no order can take
            days[seed] = compute_day(market.tables, market.settings)
    assert len(days) > 0.85 * len(SEEDS)
    seeds, connection = list(days), hold(days.values())
    failed = [
        (seeds[(check.day - FIRST_DAY).days], check.detail) for check in run_checks(connection) if not check.passed
    ]
    assert failed == []

    reached = {
        "bm_d_results": ("down_cost > 0", "price IS NULL", "price_given", "up_mw > 0 AND down_mw > 0"),
        "bm_d_zones": ("need_source = 'party_volumes'", "unresolved_up_mw > 0 AND unresolved_down_mw > 0"),
        "bm_d_flows": ("down_auction_mw > 0",),
        "final_schedule": ("dam_mw < 0",),
        "party_settlement": ("payment IS NULL", "party = 'pool' AND payment < 0"),
        "bm_d_activations JOIN dam_above_cap USING (day, period, order_id)": ("NOT submitted",),
    }
    for view, cases in reached.items():
        for case in cases:
            assert connection.execute(f"SELECT 1 FROM {view} WHERE {case}").fetchall(), case


def failed_checks(*markets):
    results = run_checks(hold([compute_day(*market) for market in markets]))
    days = sorted({check.day for check in results})
    return [{check.check for check in results if check.day == day and not check.passed} for day in days]


def test_balancing_that_takes_the_worst_offer_first_fails_the_proofs_and_nothing_else(monkeypatch):
    as_pieces = merit_order.as_pieces
    monkeypatch.setattr(merit_order, "as_pieces", lambda offers: as_pieces(offers).repriced(-1.0))
    assert failed_checks(MARKETS["submitted"], MARKETS["shared"], MARKETS["relief"], WORKED["hourly"]) == [
        {"bm_d_merit_order"},
        {"bm_d_merit_order"},
        {"bm_d1_merit_order"},
        {"bm_d1_merit_order", "bm_d_merit_order"},
    ]


def test_a_capacity_auction_that_sells_too_little_fails_its_proof_and_nothing_else(monkeypatch):
    curve = capacity_auction._transit_curve
    monkeypatch.setattr(capacity_auction, "_transit_curve", lambda offers, way, mw: curve(offers, way, mw / 2))
    assert failed_checks(MARKETS["auction"]) == [{"capacity_merit_order"}]
