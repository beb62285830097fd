"""A store written by an earlier release stays readable, verifies, and can be run on."""

import gzip
import logging
import signal
from dataclasses import replace

import duckdb
import pytest

from assets.engine import verify
from market_io.audit import catalogue, runner
from market_io.audit.model import Check, Relation
from market_io.store import migrations, read_store
from market_io.store.layout import write_store
from market_io.store.meta import FORMAT
from market_io.store.views import VIEWS, view_columns
from schemas.errors import StoreError
from tests.crashing import DISK_FULL, in_child, upgrade_killed, upgrade_on_small_disk
from tests.fixtures.make import FIXTURES, write_fixture_market
from tests.markets import publish, query, rynok, write_market
from tests.week import DAYS, orders, prices_in_b, results, tampering

pytestmark = pytest.mark.slow

INPUT_VERSIONS = "SELECT scenario, day, version FROM lineage WHERE stage = 'inputs' AND day < '2025-01-16' ORDER BY ALL"
OWN_OBJECTS = """
    CREATE SCHEMA mine; CREATE TYPE mood AS ENUM ('calm', 'wild'); CREATE SEQUENCE serial;
    CREATE MACRO twice(x) AS 2 * x;
    CREATE TABLE mine.zones (
        zone TEXT PRIMARY KEY, mood mood, loud TEXT AS (upper(mood)), id INT DEFAULT nextval('serial'));
    CREATE TABLE mine."a ""note\"\"" (zone TEXT REFERENCES mine.zones (zone), note TEXT);
    CREATE TABLE tree (id INT PRIMARY KEY, parent INT REFERENCES tree (id));
    INSERT INTO tree VALUES (1, NULL); INSERT INTO tree VALUES (2, 1);
    INSERT INTO mine.zones (zone, mood) VALUES ('A', 'calm'), ('B', 'wild');
    INSERT INTO mine."a ""note\"\"" VALUES ('B', 'dear');
    COMMENT ON TABLE mine.zones IS 'my zones';
    CREATE VIEW my_prices AS SELECT zone, twice(max(price)) AS price FROM dam_orders GROUP BY zone"""
OWN_QUERY = """
    SELECT loud, id, note, price, twice(parent), (SELECT comment FROM duckdb_tables() WHERE table_name = 'zones')
    FROM mine.zones JOIN mine."a ""note\"\"" USING (zone) JOIN my_prices USING (zone) JOIN tree USING (id)"""
OWN_ANSWER = [("WILD", 2, "dear", 200.0, 2, "my zones")]


def unpack(folder, number):
    (folder / "market.duckdb").write_bytes(gzip.decompress((FIXTURES / f"format-{number}.duckdb.gz").read_bytes()))
    return folder


def verdicts(folder):
    found = verify.verify_days(folder, verify.published_days(folder, None, None, None), 1)
    return [verdict.differences for verdict in found]


def plain_history(folder, columns=None):
    """Give every revision's rows as a plain client reads them, and the columns that it found."""
    with duckdb.connect(folder / "market.duckdb", read_only=True) as store:
        listing = "SELECT table_name, string_agg(format('\"{}\"', column_name), ', ') FROM duckdb_columns()"
        columns = columns or dict(store.sql(f"{listing} WHERE schema_name = 'rynok_history' GROUP BY 1").fetchall())
        text = "SELECT t::VARCHAR FROM (SELECT {} FROM rynok_history.{}) t ORDER BY ALL"
        return {view: store.sql(text.format(names, view)).fetchall() for view, names in columns.items()}, columns


@pytest.fixture
def first_format(tmp_path):
    with tampering(unpack(tmp_path, 1)) as store:
        store.execute(OWN_OBJECTS)
    return tmp_path


def test_every_earlier_format_has_a_migration():
    assert list(migrations.MIGRATIONS) == list(range(1, FORMAT))


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_store_of_each_format_is_read_as_it_is_and_gives_the_same_numbers_again(number, tmp_path):
    untouched = (unpack(tmp_path, number) / "market.duckdb").read_bytes()
    assert prices_in_b(tmp_path, "dear") == [80, 80.5, 81]
    assert "actual_mw 210 -> 220" in rynok("history", tmp_path, "--day", DAYS[0]).stdout
    assert verdicts(tmp_path) == [()] * 6
    for command in (
        ("export", tmp_path, tmp_path / "out", "--format", "parquet"),
        ("report", tmp_path, "--out", tmp_path / "out" / "report.html"),
        ("explain", tmp_path, "--day", DAYS[0], "--period", 1, "--zone", "B"),
        ("sql", tmp_path, " UNION ALL ".join(f"SELECT count(*) FROM rynok_history.{view}" for view in VIEWS)),
    ):
        assert (result := rynok(*command)).exit_code == 0, result.stderr
    assert (tmp_path / "market.duckdb").read_bytes() == untouched

    inputs, prices = query(tmp_path, INPUT_VERSIONS), results(tmp_path)["dam_prices"]
    money = query(tmp_path, settlement := "SELECT scenario, day, unit, net FROM settlement ORDER BY ALL")
    assert "files changed" not in rynok("status", write_fixture_market(tmp_path)).stdout
    publish(tmp_path)
    assert (query(tmp_path, INPUT_VERSIONS), query(tmp_path, settlement)) == (inputs, money)
    assert len(results(tmp_path)["dam_prices"]) == len(prices)
    publish(write_market(tmp_path, {"input/orders_new.csv": orders(["2025-01-16"], price=7)}))
    assert verdicts(tmp_path) == [()] * 8


def test_an_older_store_shows_todays_views_and_the_users_own(first_format):
    with read_store(first_format) as store, read_store(first_format) as second:
        for view in VIEWS:
            assert store.sql(f"FROM {view}").columns == [column.name for column in view_columns(view)]
        assert store.sql("SELECT count(*), count(loss) FROM input_capacities").fetchall() == [(288, 0)]
        assert second.sql("FROM rynok_history.input_unit_steps").fetchall() == []
        assert store.sql(OWN_QUERY).fetchall() == OWN_ANSWER
        assert store.cursor().sql("SELECT count(*) FROM days").fetchall() == [(6,)]


def test_older_days_are_not_held_to_a_new_check_but_an_edit_of_them_is_caught(first_format, monkeypatch):
    never = Check("never", "dam", "No day meets it.", (Relation("The day", "FROM days").holds("false", "it fails"),))
    monkeypatch.setattr(runner, "CHECKS", (*catalogue.CHECKS, never))
    with tampering(first_format) as store:
        store.execute(f"""
            UPDATE rynok_store.publications SET rules = replace(rules, '"reserve_price":0.0', '"reserve_price":1.0')
            WHERE day = '{DAYS[0]}' AND scenario = 'base';
            UPDATE rynok_store.dam_orders SET payment = 1 WHERE price = 81""")
    first, *others, last = verdicts(first_format)
    assert first == ("its rules are not those with which capacity_auction was computed",)
    assert others == [()] * 4
    assert last[0] == "dam_orders was edited since it was stored"


def test_a_migration_keeps_every_revision_and_the_users_own_and_shows_its_progress(first_format, caplog):
    before, columns = plain_history(first_format)
    (first_format / "market.duckdb").chmod(0o640)
    caplog.set_level(logging.INFO, "rynok")
    with write_store(first_format) as store:
        assert store.sql("SELECT format FROM rynok_store.meta").fetchall() == [(FORMAT,)]
        assert store.sql("SELECT count(*) FROM rynok_store.dam_orders").fetchall() == [(0,)]
        assert store.sql(OWN_QUERY).fetchall() == OWN_ANSWER
        assert store.execute("SELECT nextval('serial')").fetchone()[0] > 2
    assert [record.progress[1:] for record in caplog.records if hasattr(record, "progress")] == [(0, 9), (9, 9)]
    assert plain_history(first_format, columns)[0] == before
    assert verdicts(first_format) == [()] * 6
    assert [(path.name, path.stat().st_mode & 0o777) for path in first_format.iterdir()] == [("market.duckdb", 0o640)]


def test_a_migration_that_is_killed_or_short_of_disk_leaves_the_old_store(first_format):
    before, columns = plain_history(first_format)
    assert in_child(upgrade_on_small_disk, first_format, 600_000) == DISK_FULL
    for step in ("lay_out", "load_rows", "take_place"):
        assert in_child(upgrade_killed, first_format, step) == -signal.SIGKILL
    assert plain_history(first_format) == (before, columns)
    with write_store(first_format):
        pass
    assert plain_history(first_format, columns)[0] == before
    assert [path.name for path in first_format.iterdir()] == ["market.duckdb"]


def test_a_users_table_or_view_with_the_name_of_a_new_view_is_renamed_and_kept(first_format, caplog):
    with tampering(first_format) as store:
        store.execute("CREATE TABLE Zone_Summary AS SELECT 42; CREATE VIEW line_flows AS SELECT 43")
    with duckdb.connect(first_format / "market.duckdb", read_only=True), write_store(first_format) as store:
        assert store.sql("FROM my_zone_summary, my_line_flows").fetchall() == [(42, 43)]
        assert store.sql("SELECT day FROM zone_summary").fetchall() == []
    assert "Your view line_flows in the store is now my_line_flows" in caplog.text


def test_a_migration_that_would_change_a_row_is_refused(first_format, monkeypatch):
    shown = migrations.plain_orders.SHOWN["settlement"]
    monkeypatch.setitem(shown, "refund", replace(shown["refund"], sql="1::DOUBLE"))
    with pytest.raises(StoreError, match="would change rows of settlement"), write_store(first_format):
        pass
    with tampering(first_format) as store:
        assert store.sql("SELECT format FROM rynok_store.meta").fetchall() == [(1,)]


def test_tables_and_columns_that_another_release_lacks_or_adds_break_nothing(week):
    with tampering(week) as store:
        store.execute("""
            ALTER TABLE rynok_store.dam_flows DROP COLUMN ramp_mw;
            ALTER TABLE rynok_store.dam_prices ADD COLUMN from_the_future DOUBLE;
            DROP TABLE rynok_store.input_contracts;
            UPDATE rynok_store.meta SET layout = 'another'""")
    assert query(week, "SELECT count(*), count(ramp_mw) FROM dam_flows") == [(12, 0)]
    publish(write_market(week, {"input/orders.csv": orders(DAYS, price=60)}))
    assert prices_in_b(week) == [60, 60.25, 60.5]
    with tampering(week) as store:
        assert store.sql("SELECT count(*), count(ramp_mw) FROM dam_flows").fetchall() == [(12, 0)]
        assert store.sql("FROM input_contracts").fetchall() == []
