import json
import shutil
from datetime import UTC, date, datetime

import duckdb
import pytest

from assets.engine.stages import STAGES
from market_io.store import read_store
from market_io.store.views import VIEWS, view_columns
from tests.markets import publish, query, write_market
from tests.week import DAYS, orders

pytestmark = pytest.mark.slow


def test_every_view_has_its_documented_columns_types_and_comments(week):
    with read_store(week) as store:
        assert {name for (name,) in store.execute("SHOW TABLES").fetchall()} == set(VIEWS)
        found = store.execute("""
            SELECT table_name, list((column_name, data_type, comment) ORDER BY column_index) FROM duckdb_columns()
            WHERE schema_name = 'main' AND NOT internal GROUP BY ALL""").fetchall()
        for view, columns in found:
            for (name, kind, comment), documented in zip(columns, view_columns(view), strict=True):
                assert (name, store.sqltype(kind)) == (documented.name, store.sqltype(documented.sql_type))
                assert comment.startswith(documented.description)
    assert len(found) == len(VIEWS)


@pytest.mark.parametrize("name", ["store", "history", "results 2025"])
def test_views_work_after_a_move_and_when_attached(week, tmp_path, name):
    moved = shutil.move(week / "market.duckdb", tmp_path / f"{name}.duckdb")
    config = {"autoload_known_extensions": False, "autoinstall_known_extensions": False}
    with duckdb.connect(moved, read_only=True, config=config) as store:
        counts = {view: store.execute(f"SELECT count(t) FROM {view} t").fetchall() for view in VIEWS}
    assert counts["dam_prices"] == [(12,)]
    with duckdb.connect(config=config) as other:
        other.execute(f"ATTACH '{moved}' AS elsewhere (READ_ONLY)")
        for schema in ("main", "rynok_history"):
            assert {
                view: other.execute(f"SELECT count(t) FROM elsewhere.{schema}.{view} t").fetchall() for view in VIEWS
            } == counts


def test_both_clock_changes_keep_every_hour(tmp_path):
    spring, autumn = date(2025, 3, 30), date(2025, 10, 26)
    files = {
        "input/orders_a.csv": orders([spring], periods=range(1, 24)),
        "input/orders_b.csv": orders([autumn], periods=range(1, 26)),
    }
    publish(write_market(tmp_path, files))
    hours = "SELECT day, count(DISTINCT period_start), min(period_start), max(period_start) FROM dam_prices"
    assert query(tmp_path, f"{hours} GROUP BY day ORDER BY day") == [
        (spring, 23, datetime(2025, 3, 29, 22, tzinfo=UTC), datetime(2025, 3, 30, 20, tzinfo=UTC)),
        (autumn, 25, datetime(2025, 10, 25, 21, tzinfo=UTC), datetime(2025, 10, 26, 21, tzinfo=UTC)),
    ]
    repeated = f"SELECT DISTINCT period_start::VARCHAR FROM dam_prices WHERE day = '{autumn}' AND period IN (4, 5)"
    assert query(tmp_path, f"{repeated} ORDER BY period") == [("2025-10-26 03:00:00+03",), ("2025-10-26 03:00:00+02",)]


def test_lineage_names_each_stages_files_settings_and_upstream(week):
    rows = query(week, f"SELECT stage, version, upstream, source_files, settings FROM lineage WHERE day = '{DAYS[0]}'")
    lineage = {stage: rest for stage, *rest in rows}
    assert set(lineage) == {"inputs", *STAGES, "published"}
    files = {stage: {file["path"] for file in facts[2]} for stage, facts in lineage.items()}
    assert files["dam"] == {"input/orders.csv", "input/capacities.csv", "input/units.csv"}
    assert files["bm_d"] == files["inputs"] == files["dam"] | {"input/load.csv"}
    assert {"stage": "bm_d1", "version": lineage["bm_d1"][0]} in lineage["bm_d"][1]
    assert json.loads(lineage["bm_d1"][3])["balancing.compensation"] == 0.1
    assert "balancing.compensation" not in lineage["dam"][3]


def test_backtest_allows_exactly_one_cent(week):
    prices = "day,period,zone,price\n2025-01-13,1,A,10.01\n2025-01-13,1,B,39.98\n2025-01-13,2,B,39.99\n"
    publish(write_market(week, {"input/published_prices.csv": prices}))
    found = query(week, "SELECT round(error, 6), in_range FROM backtest ORDER BY period, zone")
    assert found == [(-0.01, True), (0.02, False), (0.01, True)]


def test_blanks_are_null_and_warnings_are_kept(week):
    assert query(week, "SELECT count(*), count(price_end) FROM dam_orders") == [(24, 0)]
    assert query(week, "SELECT count(DISTINCT day) FROM warnings WHERE message ILIKE '%no orders%'") == [(3,)]
