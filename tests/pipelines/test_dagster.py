"""The job, the schedule and the sensor, against a market's real Dagster instance but with no daemon."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime

import dagster as dg
import pytest

from assets.engine.plan import MarketFolder
from assets.engine.stages import STAGES
from assets.engine.versions import ASSET_NAMES
from pipelines.automation import range_tags, run_config
from pipelines.definitions import JOB, build_definitions, daily_partitions
from pipelines.instance import dagster_home, open_instance
from pipelines.multi_asset import Compute
from tests.markets import publish, query, rynok, write_market
from tests.week import DAYS, edit, load, orders, prices_in_b, write_week

pytestmark = pytest.mark.slow

KEYS = [str(day) for day in DAYS]


def definitions(folder):
    return build_definitions(MarketFolder.open(folder), Compute())


def launch(folder, first, last, assets=None, **options):
    """Run the job as the launchpad does."""
    with open_instance(folder) as instance:
        return (
            definitions(folder)
            .resolve_job_def(JOB)
            .execute_in_process(
                run_config(**options),
                instance,
                raise_on_error=False,
                asset_selection=assets,
                tags=range_tags(first, last),
            )
        )


def partition_states(folder, asset="published"):
    with open_instance(folder) as instance:
        found = instance.get_status_by_partition(dg.AssetKey(asset), KEYS, daily_partitions(MarketFolder.open(folder)))
    return [found[key] and found[key].value for key in KEYS]


def last_run(folder):
    with open_instance(folder) as instance:
        run = instance.get_runs(limit=1)[0]
        events = [entry.dagster_event for entry in instance.all_logs(run.run_id) if entry.is_dagster_event]
    made = [one.event_specific_data.materialization for one in events if one.is_step_materialization]
    checks = [one.event_specific_data for one in events if one.event_type_value == "ASSET_CHECK_EVALUATION"]
    return run, {(one.asset_key.to_user_string(), one.partition): one.metadata for one in made}, checks


def test_the_command_line_reports_what_it_did_and_nothing_that_it_skipped(tmp_path):
    result = rynok("run", write_week(tmp_path))
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1] == "base,2025-01-13,30.0,45000.0,600.0,0.0,800.0"
    run, made, checks = last_run(tmp_path)
    assert run.is_success
    assert query(tmp_path, "SELECT DISTINCT run_id FROM lineage") == [(run.run_id,)]
    assert set(made) == {(name, key) for name in ASSET_NAMES for key in KEYS}
    assert made["dam", KEYS[0]]["welfare"].value == 45000
    assert made["dam", KEYS[0]]["rows in dam_orders"].value == 8
    assert checks
    assert all(one.passed for one in checks)

    edit(tmp_path / "input/load.csv", "2025-01-14,1,B,200,210", "2025-01-14,1,B,200,190")
    rynok("run", tmp_path)
    assert set(last_run(tmp_path)[1]) == {(name, KEYS[1]) for name in ("inputs", "bm_d", "settlement", "published")}
    assert launch(tmp_path, DAYS[0], DAYS[-1]).success
    assert last_run(tmp_path)[1] == {}

    edit(tmp_path / "input/orders.csv", "40.5", "dear")
    assert not launch(tmp_path, DAYS[0], DAYS[-1]).success
    assert partition_states(tmp_path) == ["MATERIALIZED", "MATERIALIZED", "FAILED"]
    edit(tmp_path / "input/orders.csv", "dear", "40.5")
    assert launch(tmp_path, DAYS[0], DAYS[-1]).success
    assert partition_states(tmp_path, "dam") == ["MATERIALIZED"] * 3


def test_a_failed_check_blocks_its_own_day(tmp_path, monkeypatch):
    dam = STAGES["dam"]

    def compute(day):
        output = dam.compute(day)
        output.tables["dam_prices"] = output.tables["dam_prices"].replace({"price_coupled": {40.25: 77.0}})
        return output

    monkeypatch.setitem(STAGES, "dam", replace(dam, compute=compute))
    result = rynok("run", write_week(tmp_path))
    assert result.exit_code == 1
    assert "2025-01-14 failed in published" in result.stderr
    assert partition_states(tmp_path) == ["MATERIALIZED", "FAILED", "MATERIALIZED"]
    failed = [one for one in last_run(tmp_path)[2] if not one.passed]
    assert failed
    assert all(one.blocking and one.description.startswith("2025-01-14") for one in failed)


def test_the_launchpad_runs_scenarios_and_single_assets(week, tmp_path):
    write_market(week, {"market.toml": "[scenarios.dear]\ndam.sell_markup = 1.0"})
    assert launch(week, DAYS[0], DAYS[0], [dg.AssetKey("dam")], scenario="dear").success
    assert prices_in_b(week, "dear") == []
    assert launch(week, DAYS[0], DAYS[1], all_scenarios=True).success
    assert prices_in_b(week, "dear") == [80, 80.5]
    moved = shutil.move(week, tmp_path / "moved")
    assert partition_states(moved) == ["MATERIALIZED", "MATERIALIZED", None]
    assert not week.exists()


def test_days_far_from_today_run(tmp_path):
    assert rynok("run", write_week(tmp_path, [date(1998, 4, 1), date(2060, 1, 1)]), "--to", "2000-01-01").exit_code == 0
    assert rynok("run", tmp_path).exit_code == 0
    assert prices_in_b(tmp_path) == [40, 40.25]


def test_every_asset_is_described(week):
    specs = definitions(week).resolve_all_asset_specs()
    assert {spec.key.to_user_string() for spec in specs} == set(ASSET_NAMES)
    for spec in specs:
        assert spec.partitions_def.timezone == "Europe/Kyiv"
        assert spec.description
        assert all(column.description for column in spec.metadata["dagster/column_schema"].columns)


def test_the_schedule_runs_the_markets_yesterday_and_rechecks_the_days_before(week):
    write_market(week, {"market.toml": "timezone = 'Asia/Tokyo'\n[schedule]\nsettle_seconds = 0\nrecheck_days = 2"})
    defined = definitions(week)
    schedule = defined.resolve_schedule_def("daily")
    assert (schedule.default_status.value, schedule.execution_timezone) == ("RUNNING", "Asia/Tokyo")
    six_in_tokyo = datetime(2025, 1, 16, 21, tzinfo=UTC)
    with open_instance(week) as instance:
        with dg.build_schedule_context(instance, six_in_tokyo, repository_def=defined.get_repository_def()) as context:
            requests = schedule.evaluate_tick(context).run_requests
        job = defined.resolve_job_def(JOB)
        ran = [
            job.execute_in_process(one.run_config, instance, raise_on_error=False, tags=one.tags) for one in requests
        ]
    assert [one.success for one in ran] == [False, True]
    assert query(week, "SELECT day FROM days WHERE timezone = 'Asia/Tokyo' ORDER BY day") == [
        (day,) for day in DAYS[1:]
    ]
    assert "base,2025-01-16,missing" in rynok("status", week).stdout


def test_the_sensor_waits_for_a_file_and_asks_once(week):
    write_market(week, {"market.toml": "schedule.settle_seconds = 3600"})
    defined, memory = definitions(week), {}

    def tick(hours_later=0):
        if hours_later:
            memory["seen_at"] -= 3600 * hours_later
        with dg.build_sensor_context(instance, json.dumps(memory), definitions=defined) as context:
            result = defined.resolve_sensor_def("changed_files").evaluate_tick(context)
        memory.clear()
        memory.update(json.loads(result.cursor))
        return [one.tags.get("dagster/partition") for one in result.run_requests]

    with open_instance(week) as instance:
        assert tick() == tick(2) == []
        write_market(week, {"input/orders_late.csv": orders(["2025-01-16"], periods=[1])})
        assert tick() == tick() == []
        write_market(week, {"input/orders_late.csv": orders(["2025-01-16"], price=-1).replace("-1.0", "bad")})
        assert tick(2) == []
        assert tick(2) == ["2025-01-16"]
        assert tick() == []
        publish(week, check=False)
        write_market(week, {"input/load.csv": load(DAYS).replace("2025-01-13,1,B,200,210", "2025-01-13,1,B,200,1")})
        assert tick() == []
        assert tick(2) == ["2025-01-13"]


@pytest.mark.parametrize("cron", ["every morning", "61 * * * *"])
@pytest.mark.parametrize("command", ["ui", "validate"])
def test_a_wrong_cron_is_refused_before_anything_starts(week, cron, command):
    result = rynok(command, write_market(week, {"market.toml": f"schedule.cron = '{cron}'"}))
    assert result.exit_code == 2
    assert "schedule.cron" in result.stderr


def test_the_instance_sends_no_telemetry_whatever_its_file_says(week):
    dagster_home(week).mkdir()
    (dagster_home(week) / "dagster.yaml").write_text("telemetry: {enabled: true}\nrun_retries: {enabled: true}")
    with open_instance(week) as instance:
        assert (instance.telemetry_enabled, instance.run_retries_enabled) == (False, True)
