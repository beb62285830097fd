"""A rerun does only what changed, and loses nothing."""

import hashlib
import shutil
from dataclasses import replace

import pytest

from assets.engine.outcomes import Result
from assets.engine.stages import STAGES
from tests.markets import publish, query, rynok, unpack_case, write_market
from tests.week import DAYS, ORDERS_HEADER, STAGE_NAMES, edit, load, orders, prices_in_b, results, write_week

pytestmark = pytest.mark.slow

EVERYTHING = "SELECT t::VARCHAR FROM lineage t UNION ALL SELECT t::VARCHAR FROM days t ORDER BY ALL"


def test_the_same_input_leaves_the_store_untouched(week):
    before = (week / "market.duckdb").read_bytes()
    assert publish(week).days(Result.UNCHANGED) == DAYS
    assert (week / "market.duckdb").read_bytes() == before


def test_a_renamed_and_resorted_file_computes_nothing_and_lineage_still_fits_the_rows(week):
    before, original = query(week, EVERYTHING), (week / "input/orders.csv").read_bytes()
    (week / "input/orders.csv").unlink()
    write_market(week, {"input/orders_2025.csv": ORDERS_HEADER + "".join(original.decode().splitlines(True)[:0:-1])})
    summary = publish(week)
    assert not summary.computed
    assert summary.days(Result.UNCHANGED) == DAYS
    assert query(week, EVERYTHING) == before
    [(files,)] = query(week, f"SELECT source_files FROM lineage WHERE stage = 'inputs' AND day = '{DAYS[0]}'")
    assert {
        "input_table": "orders",
        "path": "input/orders.csv",
        "sha256": hashlib.sha256(original).hexdigest(),
    } in files
    for day, period, order, row in query(week, "SELECT day, period, order_id, source_row FROM input_orders"):
        assert original.decode().splitlines()[row - 1].startswith(f"{day},{period},{order},")
    assert "loading inputs" not in publish(week).watch.seconds


def test_one_changed_day_of_a_long_file_runs_alone(week):
    edit(week / "input/orders.csv", "40.25", "55")
    assert publish(week).days(Result.PUBLISHED) == [DAYS[1]]
    assert prices_in_b(week) == [40, 55, 40.5]
    old = "SELECT revision, price FROM rynok_history.dam_prices WHERE zone = 'B' AND period = 1"
    assert query(week, f"{old} AND day = '{DAYS[1]}' ORDER BY ALL") == [(1, 40.25), (2, 55)]


@pytest.mark.parametrize(
    ("files", "stages"),
    [
        ({"input/load.csv": load(DAYS, actual=180)}, {"bm_d", "settlement"}),
        ({"input/units.csv": "unit,participant\nua,Gamma\nub,Beta\n"}, {"settlement"}),
        ({"input/units.csv": "unit,participant,technology\nua,Alpha,wind\nub,Beta,gas\n"}, set()),
        ({"input/must_run.csv": "unit,volume_mw\nub,180\n"}, {"mandatory_units", "bm_d1", "bm_d", "settlement"}),
        ({"input/published_prices.csv": "day,period,zone,price\n2025-01-13,1,A,11\n"}, set()),
        ({"market.toml": "balancing.compensation = 0.2"}, {"bm_d1", "bm_d", "settlement"}),
        ({"market.toml": "capacity_auction.pricing = 'single'"}, {"capacity_auction"}),
        ({"market.toml": "dam.pricing = 'single'"}, STAGE_NAMES - {"built_orders", "capacity_auction", "zonal_curves"}),
        ({"market.toml": "timezone = 'Europe/Rome'"}, set()),
    ],
)
def test_a_change_computes_its_own_stages_and_gives_what_a_fresh_run_gives(week, tmp_path, files, stages):
    summary = publish(write_market(week, files))
    assert set(summary.computed) == stages
    assert summary.days(Result.PUBLISHED)
    fresh = write_market(write_week(tmp_path / "fresh"), files)
    publish(fresh)
    assert results(week) == results(fresh)


def test_a_dated_setting_runs_only_its_days(week):
    summary = publish(write_market(week, {"market.toml": "dam.sell_markup = { 2025-01-15 = 1.0 }"}))
    assert summary.days(Result.PUBLISHED) == DAYS[2:]
    assert prices_in_b(week) == [40, 40.25, 81]


def test_a_new_code_version_computes_from_its_stage_on(week, monkeypatch):
    monkeypatch.setitem(STAGES, "bm_d1", replace(STAGES["bm_d1"], code_version=99))
    assert publish(week).computed == {"bm_d1": 3, "bm_d": 3, "settlement": 3}


def test_going_back_to_earlier_input_reuses_its_versions(week):
    before = results(week)
    publish(write_market(week, {"input/orders.csv": orders(DAYS, price=60)}))
    summary = publish(write_market(week, {"input/orders.csv": orders(DAYS)}))
    assert not summary.computed
    assert results(week) == before
    assert query(week, "SELECT DISTINCT revision FROM days") == [(3,)]


def test_force_computes_everything_once_and_doubles_no_rows(week):
    publish(write_market(week, {"market.toml": "[scenarios.k]\nbalancing.compensation = 0.5"}))
    before = results(week)
    summary = publish(week, force=True)
    assert (summary.computed["dam"], summary.computed["bm_d1"]) == (3, 6)
    assert results(week) == before


def test_a_scenario_that_changes_only_balancing_computes_no_dam(week):
    files = {"market.toml": "[scenarios.k]\nbalancing.compensation = 0.5", "scenarios/calm/load.csv": load(DAYS, 200)}
    summary = publish(write_market(week, files))
    assert summary.computed == {"bm_d1": 3, "bm_d": 6, "settlement": 6}
    assert query(week, "SELECT count(*), count(DISTINCT version) FROM lineage WHERE stage = 'dam'") == [(9, 3)]
    costs = f"SELECT scenario, imbalance_cost FROM daily_summary WHERE day = '{DAYS[0]}' ORDER BY ALL"
    assert query(week, costs) == [("base", 800), ("calm", 0), ("k", 800)]


def test_stages_resumed_from_the_store_equal_those_computed_in_memory(tmp_path):
    whole, resumed = (write_market(tmp_path / name, unpack_case("study-7-positions")) for name in ("whole", "resumed"))
    publish(whole)
    for stage in ("capacity_auction", "dam", "bm_d1"):
        assert publish(resumed, assets=frozenset({stage})).days(Result.STORED)
    assert query(resumed, "FROM days") == []
    assert set(publish(resumed).computed) == {"bm_d", "settlement"}
    assert results(resumed) == results(whole)


def test_deleting_every_input_file_deletes_no_results(week):
    before = results(week)
    shutil.rmtree(week / "input")
    shutil.rmtree(week / ".rynok")
    assert publish(week).days(Result.UNCHANGED) == DAYS
    assert results(week) == before


def test_a_removed_file_that_leaves_the_orders_is_a_correction_and_is_pointed_out(week):
    (week / "input/load.csv").unlink()
    result = rynok("run", week, "--day", DAYS[0])
    assert "2025-01-13: It lost the rows that input/load.csv gave" in result.stderr
    costs = f"SELECT imbalance_cost FROM rynok_history.daily_summary WHERE day = '{DAYS[0]}' ORDER BY revision"
    assert query(week, costs) == [(800,), (0,)]


def test_capacity_bids_that_outlive_the_orders_do_not_empty_a_day(week):
    bids = "day,period,from_zone,to_zone,price,volume_mw\n2025-01-13,1,A,B,5,10\n"
    publish(write_market(week, {"input/capacity_bids.csv": bids}))
    before = results(week)
    (week / "input/orders.csv").unlink()
    publish(week)
    assert results(week) == before


def test_days_whose_files_are_gone_run_from_their_stored_inputs(week):
    shutil.rmtree(week / "input")
    publish(write_market(week, {"market.toml": "dam.sell_markup = 1.0\n[scenarios.half]\ndam.sell_markup = 0.5"}))
    assert prices_in_b(week) == [80, 80.5, 81]
    assert prices_in_b(week, "half") == [60, 60.375, 60.75]
    assert publish(week).days(Result.PUBLISHED) == []


def test_stored_inputs_are_not_recut_into_other_periods(week):
    before = results(week)
    shutil.rmtree(week / "input")
    publish(write_market(week, {"market.toml": "period_minutes = 15"}))
    assert results(week) == before
