"""The audit passes right results on random grids, beside every other feature that moves an injection."""

import os

import pytest

from market_io.audit import run_checks
from tests.random_grids import tangled_grid_market
from tests.staged import compute_day, hold

pytestmark = pytest.mark.slow


def test_random_grids_pass_every_check():
    days = [compute_day(*tangled_grid_market(seed)) for seed in range(16 * int(os.environ.get("RYNOK_SEEDS", "1")))]
    assert [(result.day, result.check, result.detail) for result in run_checks(hold(days)) if not result.passed] == []
    moves = [day.results["bm_d1_activations"] for day in days]
    assert {reason for rows in moves for reason in rows["reason"]} >= {"grid", "mandatory", "displaced"}
