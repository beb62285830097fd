"""What Dagster's pages show: the graph, the partitions, and each day's figures."""

import re
from datetime import UTC, datetime

import dagster as dg
import pytest

from assets import Stage, StageOutput
from assets.engine.plan import MarketFolder
from assets.engine.stages import STAGES
from pipelines.definitions import JOB, daily_partitions
from pipelines.instance import open_instance
from pipelines.partition_pages import price_tables
from pipelines.specs import dependencies
from tests.markets import publish, query, write_market
from tests.pipelines.test_dagster import KEYS, definitions, launch
from tests.processes import ROOT
from tests.week import DAYS, write_week

pytestmark = pytest.mark.slow


def test_the_graph_has_the_true_edges(week):
    specs = {spec.key.to_user_string(): spec for spec in definitions(week).resolve_all_asset_specs()}
    read_by_bm_d = {dep.asset_key.to_user_string() for dep in specs["bm_d"].deps}
    assert read_by_bm_d == {"inputs", "dam", "mandatory_units", "bm_d1"}
    assert all(spec.code_version for spec in specs.values())


def test_a_stage_that_branches_off_leaves_settlement_in_the_graph(monkeypatch):
    branch = Stage(
        name="branch",
        description="",
        code_version=1,
        results=("dam_prices",),
        tables=(),
        compute=lambda _: StageOutput({}),
    )
    monkeypatch.setitem(STAGES, "branch", branch)
    assert dependencies("branch") == ("dam",)
    assert {"branch", "settlement"} <= set(dependencies("published"))


def test_private_imports_of_dagster_live_in_one_folder():
    sources = [path for package in ("assets", "pipelines", "rynok") for path in (ROOT / package).rglob("*.py")]
    private = {path.parent.name for path in sources if re.search(r"dagster(\._|_shared)", path.read_text("utf-8"))}
    assert private == {"dagster_compat"}


def test_a_partition_shows_base_whichever_scenario_ran_last(tmp_path):
    write_week(tmp_path, settings="[scenarios.dear]\ndam.sell_markup = 1.0")
    assert launch(tmp_path, DAYS[0], DAYS[0], scenarios=["base", "dear"]).success
    versions = dict(query(tmp_path, "SELECT stage, version FROM lineage WHERE scenario = 'base'"))
    with open_instance(tmp_path) as instance:
        shown = {
            name: instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization
            for name in versions
        }
        assert not any(instance.fetch_observations(dg.AssetKey(name), limit=1).records for name in versions)
        log = [entry.user_message for entry in instance.all_logs(instance.get_run_ids()[0])]
    assert {name: event.tags["dagster/data_version"] for name, event in shown.items()} == versions
    assert shown["dam"].metadata["highest_price"].value == 40
    assert "| B | 40.00 | 40.00 | 40.00 |" in shown["published"].metadata["prices"].value
    assert shown["published"].metadata["report"].value == f"rynok report {tmp_path} --day {DAYS[0]}"
    assert any(line.startswith("2025-01-13 (dear) is published: welfare") for line in log)


def test_the_launchpad_offers_the_scenarios_and_no_other(week):
    job = definitions(write_market(week, {"market.toml": "[scenarios.dear]\ndam.sell_markup = 1.0"})).resolve_job_def(
        JOB
    )
    with pytest.raises(dg.DagsterInvalidConfigError, match="deer"):
        dg.validate_run_config(job, {"ops": {"market_days": {"config": {"scenarios": ["dear", "deer"]}}}})


def test_a_closed_history_has_only_its_own_days_and_schedules_none(week):
    write_market(week, {"market.toml": f"last_day = {DAYS[-1]}"})
    assert daily_partitions(MarketFolder.open(week)).get_partition_keys() == KEYS
    defined, morning = definitions(week), datetime(2025, 1, 17, 4, tzinfo=UTC)
    with (
        open_instance(week) as instance,
        dg.build_schedule_context(instance, morning, repository_def=defined.get_repository_def()) as context,
    ):
        tick = defined.resolve_schedule_def("daily").evaluate_tick(context)
    assert (tick.run_requests, "history ends on 2025-01-15" in tick.skip_message) == ([], True)


def test_a_zones_name_stays_text_in_the_table_of_prices(tmp_path):
    orders = "day,period,zone,side,price,volume_mw\n" + "".join(
        f"2025-01-13,{period},<b>|[x](y),{side},{price},{mw}\n"
        for period, cost in ((1, 10), (2, 80))
        for side, price, mw in (("sell", cost, 20), ("buy", 100, 10))
    )
    publish(write_market(tmp_path, {"input/orders.csv": orders}))
    row = price_tables(tmp_path, DAYS[:1])[DAYS[0]].splitlines()[-1]
    assert row == "| &#60;b&#62;&#124;&#91;x&#93;&#40;y&#41; | 45.00 | 10.00 | 80.00 | `▁█` |"
