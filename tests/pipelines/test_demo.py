"""The synthetic market, and the commands and claims of the pages that use it."""

import re
import shlex
from contextlib import chdir
from datetime import date, timedelta
from pathlib import Path

import pytest

from market_io.analysis.compare import compare_scenarios
from market_io.analysis.measures import MEASURES
from market_io.store import read_store
from pipelines.demo.conditions import Conditions
from pipelines.demo.folder import FIRST_DAY, write_demo
from tests.markets import publish, query, rynok, write_market

DOCS = Path(__file__).parents[2] / "docs"
STUDIES, AUDIT = ((DOCS / name).read_text(encoding="utf-8") for name in ("studies.md", "audit.md"))
FIRST_COMMAND, *COMMANDS = (shlex.split(line) for line in re.findall("^rynok (.*)$", STUDIES + AUDIT, re.MULTILINE))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    place = tmp_path_factory.mktemp("demo")
    with chdir(place):
        result = rynok(*FIRST_COMMAND)
    assert result.exit_code == 0, result.stderr
    assert "synthetic" in result.stderr
    assert "Warning" not in result.stderr
    return place / "demo-market"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def changes(demo, a, b):
    with read_store(demo) as store:
        comparison = compare_scenarios(store, a, b)
    return comparison, comparison.by("total").set_index(["measure", "item"])


def test_the_demo_publishes_every_scenario_cleanly_and_writes_its_report(demo):
    assert query(demo, "SELECT count(DISTINCT scenario), count(*) FROM days") == [(5, 10)]
    assert query(demo, "FROM warnings") == query(demo, "FROM checks WHERE NOT passed") == []
    assert len(list(demo.glob("reports/*.html"))) == 1


@pytest.mark.parametrize(
    ("view", "condition"),
    [
        ("dam_flows", "congestion_rent > 0"),
        ("dam_flows", "flow_mw > 0 AND flow_mw < capacity_mw"),
        ("dam_blocks", "ratio > 0 AND parent_id IS NOT NULL"),
        ("dam_blocks", "ratio > 0 AND kind = 'complex'"),
        ("dam_blocks", "shift_periods <> 0"),
        ("dam_blocks", "ratio = 0"),
        ("capacity_prices", "netted_mw > 0 AND awarded_mw < requested_mw"),
        ("mandatory_units", "reason = 'must_run' AND accepted_in_dam_mw < volume_mw"),
        ("mandatory_units", "reason <> 'must_run'"),
        ("bm_d_results", "imbalance_mw > 0"),
        ("bm_d_results", "imbalance_mw < 0"),
    ],
)
def test_the_demo_shows(demo, view, condition):
    assert query(demo, f"FROM {view} WHERE scenario = 'base' AND {condition} LIMIT 1")


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_a_command_of_the_docs_runs(demo, command):
    with chdir(demo.parent):
        result = rynok(*command)
    assert result.exit_code == 0, result.stderr
    assert len(result.stdout.splitlines()) > 3 or result.stderr.startswith("Wrote")


def test_the_python_example_runs_and_the_measures_are_listed(demo):
    names = {}
    with chdir(demo.parent):
        exec(re.search("```python\n(.*?)```", STUDIES, re.DOTALL)[1], names)
    assert set(names["monthly"]["span"]) == {"2021-01"}
    assert re.findall(r"^\| `(\w+)` \| (.*) \|$", STUDIES, re.MULTILINE) == [(m.name, m.description) for m in MEASURES]


def test_reserves_raise_the_price_by_a_few_per_cent_and_most_by_day(demo):
    comparison, total = changes(demo, "no_reserves", "base")
    assert 1.5 < total.change_pct["mean_price", "IPS"] < 8
    assert max(total.change["welfare", "(all)"], total.change["headroom_up", "(all)"]) < 0
    hourly = comparison.by("hour").query("measure == 'mean_price' and item == 'IPS'").set_index("span").change_pct
    assert hourly["08:00":"20:00"].mean() > hourly[:"05:00"].mean()


def test_coupling_brings_prices_together(demo):
    change = changes(demo, "isolated", "base")[1].change
    assert change["mean_price", "BEI"] > 0 > change["mean_price", "HU"]
    assert min(change["welfare", "(all)"], change["net_export", "IPS"] + change["net_export", "BEI"]) > 0


def test_a_nuclear_unit_displaces_the_islands_coal(demo):
    comparison, total = changes(demo, "base", "new_nuclear")
    assert total.change["mean_price", "BEI"] < 0 < total.change["congestion_rent", "(all)"]
    assert total.change["buyer_surplus", "(all)"] > 0
    assert comparison.units["unit"].iloc[0] == "BEI-nuclear-01"
    assert comparison.units.query("surplus_change < 0")["unit"].str.startswith("BEI-coal").any()


def test_one_zone_costs_more_in_balancing_than_it_gains_in_the_dam(demo):
    change = changes(demo, "base", "one_zone")[1].change
    assert change["constraint_cost", "(all)"] > change["welfare", "(all)"] > 0


def test_a_day_is_the_same_whatever_the_days_and_a_rerun_keeps_edits(demo, tmp_path):
    write_demo(tmp_path, 1)
    one_day = contents(tmp_path)
    assert one_day.items() <= contents(demo).items()
    (tmp_path / "input/reserves.csv").write_text("unit,reserve_mw\n")
    assert write_demo(tmp_path, 2) == (FIRST_DAY, date(2021, 1, 2))
    assert {path for path, text in contents(tmp_path).items() if text != (demo / path).read_bytes()} == {
        Path("input/reserves.csv")
    }


@pytest.mark.parametrize("own_file", ["market.toml", "input/orders.csv", "notes.txt"])
def test_a_folder_of_the_users_is_left_alone(tmp_path, own_file):
    write_market(tmp_path, {own_file: "# mine\n"})
    result = rynok("demo", tmp_path)
    assert result.exit_code == 2
    assert "nothing was written" in result.stderr
    assert contents(tmp_path) == {Path(own_file): b"# mine\n"}


def test_the_load_of_a_year_keeps_its_range_and_its_seasons():
    loads = [Conditions(FIRST_DAY + timedelta(passed)).forecast_mw("IPS") for passed in range(365)]
    assert 12_000 < min(map(min, loads)) < 13_000 < 22_000 < max(map(max, loads)) < 23_000
    assert loads[15].mean() > 1.2 * loads[165].mean()


def test_the_days_of_both_clock_changes_run_with_no_warning(tmp_path, monkeypatch):
    for day in (date(2021, 3, 28), date(2021, 10, 31)):
        monkeypatch.setattr("pipelines.demo.folder.FIRST_DAY", day)
        write_demo(tmp_path, 1)
    publish(tmp_path, ["base"])
    assert query(tmp_path, "SELECT count(*) FROM dam_prices WHERE zone = 'IPS' GROUP BY day ORDER BY day") == [
        (23,),
        (25,),
    ]
    assert query(tmp_path, "FROM warnings") == []
