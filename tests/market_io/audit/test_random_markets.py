"""Random markets that mix every feature pass through all the stages and the audit."""

from contextlib import suppress

import pytest

from market_io.audit import run_checks
from schemas.errors import MarketError
from tests.random_markets import RandomMarket
from tests.staged import FIRST_DAY, compute_day, hold

pytestmark = pytest.mark.slow

SEEDS = (*range(90), 136, 157)  # the last two stall the pairwise method


def test_every_day_that_clears_passes_the_audit():
    days = {}
    for seed in SEEDS:
        market = RandomMarket(seed)
        with suppress(MarketError):  # such as a forced flow that no order can take
            days[seed] = compute_day(market.tables, market.settings)
    assert len(days) > 0.85 * len(SEEDS)
    seeds, connection = list(days), hold(days.values())
    failed = [(seeds[(one.day - FIRST_DAY).days], one.detail) for one in run_checks(connection) if not one.passed]
    assert failed == []

    reached = {
        "dam_blocks": ("shift_periods <> 0", "ratio > 0 AND ratio < 1", "kind = 'complex' AND ratio = 1"),
        "dam_flows": ("ramp_price > 0", "ignored AND flow_mw > capacity_mw", "capacity_mw < 0"),
        "dam_prices": ("priced_alone", "unserved_mw > 0"),
        "bm_d1_activations": ("reason = 'network'", "side = 'buy'"),
    }
    for view, cases in reached.items():
        for case in cases:
            assert connection.execute(f"SELECT 1 FROM {view} WHERE {case}").fetchall(), case
