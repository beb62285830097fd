"""Every condition of every check fails on a corrupted result, and none fails on a right one."""

import subprocess
import sys

import pytest

from market_io.audit import CHECKS, run_checks
from market_io.audit.catalogue import TEMPORARY_TABLES
from market_io.audit.runner import find_breaches
from market_io.audit.screens import ORDERS, SCHEDULE, SETTLEMENT
from schemas.discovery import declared_in
from tests import worked_days
from tests.staged import FIRST_DAY, SPECS, compute_day, hold
from tests.worked_days import table

MARKETS = dict(worked_days.MARKETS)
for own in declared_in("tests.corruptions", "MARKETS"):
    MARKETS |= own
CORRUPTIONS = [
    (check, *case) for own in declared_in("tests.corruptions", "CORRUPTIONS") for check in own for case in own[check]
]
CASES = {f"{case[0]}-{place}": case for place, case in enumerate(CORRUPTIONS)}
BY_NAME = {check.name: check for check in CHECKS}


@pytest.fixture(scope="module")
def days():
    return [compute_day(*market) for market in MARKETS.values()]


@pytest.fixture(scope="module")
def corrupted(days):
    """One database in which each case is a scenario: a copy of its market's day, corrupted."""
    connection = hold(days)
    connection.execute("CREATE TABLE copies (name TEXT, place INT)")
    connection.executemany(
        "INSERT INTO copies VALUES (?, ?)", [(name, list(MARKETS).index(case[1])) for name, case in CASES.items()]
    )
    for view in ("days", *SPECS):
        connection.execute(
            f"INSERT INTO {view} SELECT v.* REPLACE (name AS scenario) FROM {view} v "
            f"JOIN copies ON day = DATE '{FIRST_DAY}' + place"
        )
    for name, (_, _, statement, _) in CASES.items():
        connection.execute(statement.format(here=f"scenario = '{name}'"))
    return connection


@pytest.fixture(scope="module")
def breaches(corrupted):
    return {(scenario, condition): text for ((scenario, _), condition), text in find_breaches(corrupted).items()}


def test_right_results_pass_every_check(days):
    results = run_checks(hold(days))
    assert len(results) == len(MARKETS) * len(CHECKS)
    assert [one for one in results if not one.passed] == []
    assert {one.detail for one in results} == {check.description for check in CHECKS}


def test_a_flexible_order_may_move_to_a_period_with_a_lower_cap():
    orders = table("period,zone,side,price,volume_mw,block_id\n1,A,sell,50,99,\n2,A,sell,10,99,\n1,A,buy,90,5,F")
    tables = {"blocks": table("block_id,kind\nF,flexible"), "price_limits": table("period,price_cap\n2,70")}
    day = compute_day({"orders": orders, **tables})
    assert list(day.results["dam_blocks"]["shift_periods"]) == [1]
    assert all(one.passed for one in run_checks(hold([day])))


@pytest.mark.parametrize("name", CASES)
def test_a_corrupted_result_fails_its_check(breaches, name):
    check, _, _, words = CASES[name]
    found = [breaches[name, one] for one in BY_NAME[check].conditions if (name, one) in breaches]
    assert any(words in text for text in found), found


def test_every_condition_has_a_case_that_breaks_it(breaches):
    unbroken = [
        (check.name, condition.message)
        for check in CHECKS
        for condition in check.conditions
        if not any((name, condition) in breaches for name, case in CASES.items() if case[0] == check.name)
    ]
    assert unbroken == []


def test_a_corrupted_day_fails_alone(breaches):
    assert "base" not in {scenario for scenario, _ in breaches}


def test_no_screen_hides_a_failure(corrupted, breaches):
    for name, query in TEMPORARY_TABLES.items():
        corrupted.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {query}")
    screens = {condition.rows.screen for check in CHECKS for condition in check.conditions} - {None}
    listed = {screen: set(corrupted.execute(f"SELECT scenario, day FROM ({screen})").fetchall()) for screen in screens}
    suspects = {screen: {scenario for scenario, _ in days} for screen, days in listed.items()}
    for name, (check, *_) in CASES.items():
        broken = [one.rows.screen for one in BY_NAME[check].conditions if (name, one) in breaches]
        assert any(screen is None or name in suspects[screen] for screen in broken), name
    # Otherwise the above would hold whatever the screens let through.
    assert not any(("base", FIRST_DAY) in listed[screen] for screen in (ORDERS, SCHEDULE, SETTLEMENT))


def test_a_failure_names_the_worst_breach_and_counts_the_rest(days):
    connection = hold(days[:1])
    connection.execute("UPDATE dam_orders SET accepted_mw = volume_mw * 2 WHERE order_id IN ('base', 'chp')")
    (result,) = (one for one in run_checks(connection) if one.check == "accepted_volumes")
    assert (result.scenario, result.day, result.passed, result.severity) == ("base", FIRST_DAY, False, "error")
    assert result.detail == "Period 1, order base: 200 MW is accepted of 100 MW (and 1 more like it)."
    assert connection.execute("SELECT * FROM duckdb_tables() WHERE temporary").fetchall() == []


def test_the_audit_imports_neither_the_clearing_code_nor_pandas():
    code = "import sys, market_io.audit; print({'market_core', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
