"""A store written by an earlier release stays readable and can be run on."""

import gzip

import pytest

from market_io.store.connection import FORMAT
from tests.fixtures.make import FIXTURES, write_fixture_market
from tests.markets import publish, query, rynok, write_market
from tests.week import DAYS, orders, prices_in_b, tampering

INPUT_VERSIONS = "SELECT scenario, day, version FROM lineage WHERE stage = 'inputs' AND day < '2025-01-16' ORDER BY ALL"


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_store_of_each_released_format_is_read_verified_and_extended(number, tmp_path):
    (tmp_path / "market.duckdb").write_bytes(gzip.decompress((FIXTURES / f"format-{number}.duckdb.gz").read_bytes()))
    assert prices_in_b(tmp_path, "dear") == [80, 80.5, 81]
    assert "actual_mw 210 -> 220" in rynok("history", tmp_path, "--day", DAYS[0]).stdout
    verdicts = rynok("verify", tmp_path).stdout
    assert len(verdicts.splitlines()) == 4
    assert "since it was stored" not in verdicts
    before = query(tmp_path, INPUT_VERSIONS)
    publish(write_market(write_fixture_market(tmp_path), {"input/orders_new.csv": orders(["2025-01-16"], price=7)}))
    assert query(tmp_path, INPUT_VERSIONS) == before
    assert query(tmp_path, "SELECT count(*) FROM days") == [(8,)]
    assert rynok("verify", tmp_path, "--all-scenarios").exit_code == 0


def test_tables_and_columns_that_another_release_lacks_or_adds_break_nothing(week):
    with tampering(week) as store:
        store.execute("""
            ALTER TABLE rynok_store.dam_flows DROP COLUMN ramp_mw;
            ALTER TABLE rynok_store.dam_prices ADD COLUMN from_the_future DOUBLE;
            DROP TABLE rynok_store.input_contracts;
            UPDATE rynok_store.meta SET layout = 'another'""")
    publish(write_market(week, {"input/orders.csv": orders(DAYS, price=60)}))
    assert prices_in_b(week) == [60, 60.25, 60.5]
    assert query(week, "SELECT count(*), count(ramp_mw) FROM dam_flows") == [(12, 0)]
    assert query(week, "FROM input_contracts") == []
