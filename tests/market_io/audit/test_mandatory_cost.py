"""The least-cost check raises no false alarm. RYNOK_SEEDS multiplies the number of days."""

import os

from market_io.audit import run_checks
from tests.corruptions.mandatory_cost import CORRUPTIONS, MARKETS
from tests.market_core.markets_with_groups import market_with_groups
from tests.staged import FIRST_DAY, compute_day, hold

SCALE = int(os.environ.get("RYNOK_SEEDS", "1"))


def failures(connection):
    results = run_checks(connection)
    return [
        (found.day, found.detail) for found in results if not found.passed and found.check == "mandatory_least_cost"
    ]


def test_random_markets_pass_whether_or_not_the_search_is_cut_short():
    days = [
        compute_day(
            market_with_groups(seed, linear=0.4 * (seed % 3 == 0), ties=seed % 4 > 0),
            {"mandatory": {"work_limit": 1 if seed % 5 == 0 else 5000}},
        )
        for seed in range(15 * SCALE)
    ]
    assert failures(hold(days)) == []


def test_a_dearer_running_unit_passes_only_where_the_search_says_that_it_was_cut_short():
    connection = hold([compute_day(*MARKETS["groups"])])
    connection.execute(CORRUPTIONS["mandatory_least_cost"][2][1].format(here="true"))
    for period, fails in ((2, True), (1, False)):
        connection.execute(
            "INSERT INTO mandatory_gaps (scenario, day, period, aim, gap) VALUES ('base', ?, ?, 'cost', 0.7)",
            [FIRST_DAY, period],
        )
        assert bool(failures(connection)) == fails
