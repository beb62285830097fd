import random

import pytest

from tests.markets import publish, query, rynok, write_market
from tests.week import DAYS, ORDERS_HEADER, load, orders, results, tampering

pytestmark = pytest.mark.slow
REVISIONS = (
    "SELECT list(revision ORDER BY revision) FROM rynok_history.days WHERE scenario = 'base' GROUP BY day ORDER BY day"
)


def test_prune_drops_only_what_no_view_shows(week):
    publish(write_market(week, {"scenarios/old/orders.csv": orders(DAYS), "input/orders.csv": orders(DAYS, price=60)}))
    with tampering(week) as store:
        store.execute("CREATE TABLE my_notes AS SELECT 'keep me' AS note")
    before = results(week)
    assert "Would drop 3 revisions" in rynok("prune", week, "--dry-run").stdout
    assert "Dropped 1 revision " in rynok("prune", week, "--before", DAYS[1]).stdout
    assert query(week, REVISIONS) == [([2],), ([1, 2],), ([1, 2],)]
    rynok("prune", week)
    assert query(week, REVISIONS) == [([2],)] * 3
    assert rynok("prune", week).stdout == "Nothing to prune.\n"
    assert results(week) == before
    assert query(week, "FROM my_notes") == [("keep me",)]
    assert query(week, "SELECT count(comment) FROM duckdb_columns() WHERE table_name = 'settlement'") != [(0,)]
    assert set(publish(write_market(week, {"input/load.csv": load(DAYS, 190)})).computed) == {"bm_d", "settlement"}
    assert rynok("verify", week, "--all-scenarios").exit_code == 0
    assert rynok("prune", week, "--drop-scenario", "base").exit_code == 2
    rynok("prune", week, "--drop-scenario", "old")
    assert query(week, "SELECT scenario, count(*) FROM dam_prices GROUP BY ALL") == [("base", 12)]
    assert query(week, "SELECT count(*) FROM rynok_store.dam_prices") == [(12,)]


def test_prune_forgets_days_asked_for_by_mistake_only_when_told(week):
    for typo in ("2015-01-13", "2052-01-13"):
        assert rynok("run", week, "--day", typo).exit_code == 1
    assert rynok("prune", week).stdout == "Nothing to prune.\n"
    assert "Would forget 2 " in rynok("prune", week, "--forget-missing", "--dry-run").stdout
    assert "Forgot 1 " in rynok("prune", week, "--forget-missing", "--before", DAYS[0]).stdout
    assert "2015" not in rynok("status", week).stdout
    assert rynok("status", week, "--check").exit_code == 1
    publish(week, force=True)  # so that the store is copied too
    assert "Forgot 1 " in rynok("prune", week, "--forget-missing").stdout
    assert rynok("status", week, "--check").exit_code == 0


def test_prune_keeps_why_a_day_failed_until_its_scenario_is_dropped(week):
    write_market(week, {"scenarios/bad/orders.csv": orders(DAYS).replace("40.25", "dear")})
    publish(week, check=False)
    rynok("prune", week, "--forget-missing")
    assert query(week, "SELECT scenario, day FROM rynok_store.failures") == [("bad", DAYS[1])]
    rynok("prune", week, "--drop-scenario", "bad")
    assert query(week, "FROM rynok_store.failures") == []


def test_prune_gives_disk_back_and_keeps_rows_in_order(tmp_path):
    chance = random.Random(1)
    rows = (
        f"{day},{1 + row % 24},,A,{side},{chance.uniform(0, 99):.2f},{chance.uniform(1, 9):.3f},\n"
        for day in DAYS
        for row in range(22_000)
        for side in ("buy", "sell")
    )
    publish(write_market(tmp_path, {"input/orders.csv": ORDERS_HEADER + "".join(rows)}))
    publish(tmp_path, force=True)
    doubled = (tmp_path / "market.duckdb").stat().st_size
    assert rynok("prune", tmp_path).exit_code == 0
    assert (tmp_path / "market.duckdb").stat().st_size < 0.7 * doubled
    assert rynok("verify", tmp_path, "--day", DAYS[-1]).exit_code == 0
