"""The synthetic market, and the commands and claims of the pages that use it."""

import re
import shlex
import shutil
import tomllib
from contextlib import chdir
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from market_io.analysis.compare import compare_scenarios
from market_io.analysis.measures import MEASURES
from market_io.store import read_store
from pipelines.demo.conditions import FROST_DAY, Conditions
from pipelines.demo.folder import FIRST_DAY, write_demo
from pipelines.what_if import compare_in
from schemas.settings import Settings, load_settings
from tests.markets import publish, query, rynok, write_market
from tests.what_ifs import run_without_dagster

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
STUDIES, WHAT_IF, AUDIT = (
    (DOCS / f"{name}.md").read_text(encoding="utf-8") for name in ("studies", "what-if", "audit")
)
FIRST_COMMAND, *COMMANDS = (shlex.split(line) for line in re.findall("^rynok (.*)$", STUDIES + AUDIT, re.MULTILINE))
# The what-ifs on parties and on the cap have test files of their own.
ELSEWHERE = ("pooled", "coefficient", "no_own_cap")
QUESTIONS = [words for words in COMMANDS if words[0] == "what-if" and words[2] not in ELSEWHERE]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    place = tmp_path_factory.mktemp("demo")
    with chdir(place):
        result = rynok(*FIRST_COMMAND)
    assert result.exit_code == 0, result.stderr
    assert "synthetic" in result.stderr
    assert [line for line in result.stderr.splitlines() if "Warning" in line and str(FROST_DAY) not in line] == []
    return place / "demo-market"


@pytest.fixture(scope="module")
def asked(demo, tmp_path_factory):
    """A copy of the demo, on which the what-ifs of the page have run: on the first day, unless they name their days."""
    folder = shutil.copytree(demo, tmp_path_factory.mktemp("asked") / demo.name)
    with chdir(folder.parent), pytest.MonkeyPatch.context() as patch:
        patch.setattr("pipelines.what_if.run_market", run_without_dagster)
        for command in QUESTIONS:
            result = rynok(*command, *([] if {"--day", "--from"} & set(command) else ["--day", FIRST_DAY]))
            assert result.exit_code == 0, result.stderr
    return folder


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def changes(demo, a, b, last=FIRST_DAY + timedelta(1)):
    with read_store(demo) as store:
        comparison = compare_scenarios(store, a, b, last=last)
    return comparison, comparison.by("total").set_index(["measure", "item"])


def moved(demo, scenario, figure, view, condition="true"):
    """Give the change in a figure against `base`, over the scenario's days."""
    days = f"day IN (SELECT day FROM days WHERE scenario = '{scenario}')"
    sums = dict(query(demo, f"SELECT scenario, sum({figure}) FROM {view} WHERE {days} AND {condition} GROUP BY ALL"))
    return sums.get(scenario, 0) - sums["base"], sums["base"]


def test_the_demo_publishes_every_scenario_with_one_hard_day_and_writes_its_report(demo):
    scenarios = len(load_settings(demo).scenario_names)
    assert query(demo, "SELECT count(DISTINCT scenario), count(*) FROM days") == [(scenarios, 4 * scenarios)]
    assert query(demo, "SELECT DISTINCT day FROM warnings") == [(FROST_DAY,)]
    assert query(demo, "FROM checks WHERE NOT passed") == []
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
        ("dam_flows", "from_zone = 'HU' AND to_zone = 'BEI' AND congestion_rent > 0"),
        ("capacity_prices", "netted_mw > 0 AND awarded_mw < requested_mw"),
        ("mandatory_units", "reason = 'must_run' AND accepted_in_dam_mw < volume_mw"),
        ("mandatory_units", "reason <> 'must_run'"),
        ("bm_d_results", "imbalance_mw > 0"),
        ("bm_d_results", "imbalance_mw < 0"),
    ],
)
def test_the_demo_shows(demo, view, condition):
    assert query(demo, f"FROM {view} WHERE scenario = 'base' AND {condition} LIMIT 1")


@pytest.mark.parametrize("command", [command for command in COMMANDS if command[0] != "what-if"], ids=" ".join)
def test_a_command_of_the_docs_runs(asked, command):
    with chdir(asked.parent):
        result = rynok(*command)
    assert result.exit_code == 0, result.stderr
    assert len(result.stdout.splitlines()) > 3 or result.stderr.startswith("Wrote") or ".html" in result.stdout


def test_the_examples_of_the_what_if_page_run_and_the_measures_are_listed(demo):
    names = {}
    with chdir(demo.parent):
        exec(re.search("```python\n(.*?)```", WHAT_IF, re.DOTALL)[1], names)
    assert set(names["monthly"]["span"]) == {"2021-01"}
    example = Settings.checked(tomllib.loads(re.search("```toml\n(.*?)```", WHAT_IF, re.DOTALL)[1]))
    assert example.expand(["more_import"]) == ["more_import@100", "more_import@200"]
    listed = re.findall(r"^\| `(\w+)` \| (.*) \| (.*) \|$", WHAT_IF, re.MULTILINE)
    assert listed == [(measure.name, measure.label, measure.description) for measure in MEASURES]


def test_a_higher_evening_cap_moves_the_shortage_from_balancing_into_the_dam(asked):
    comparison, total = changes(asked, "base", "higher_cap", FROST_DAY)
    hourly = comparison.by("hour").query("measure == 'mean_price' and item == 'IPS'").set_index("span").change
    assert hourly["16:00":"19:00"].min() > 0 == hourly[:"05:00"].abs().max()
    assert total.a["unserved", "(all)"] > 0 == total.b["unserved", "(all)"]
    assert total.change["imbalance_cost", "(all)"] < 0
    assert ["price limits differ" in note for note in comparison.notes if "cover different" not in note] == [True]


def test_more_import_capacity_raises_welfare_by_less_and_less(asked):
    sweep = compare_in(asked, "base", "more_import")
    gains = np.diff(sweep.response["welfare_change"], prepend=0)
    assert len(gains) == 10
    assert gains.min() > 0
    assert gains[:3].sum() > gains[3:6].sum() > gains[7:].sum()
    prices = sweep.by("total").query("measure == 'mean_price' and value == 400").set_index("item").change
    assert prices["BEI"] < 0 < prices["HU"]


def test_dearer_coal_raises_the_price_by_less_and_loses_output(asked):
    total = changes(asked, "base", "dear_coal")[1]
    assert 5 < total.change_pct["weighted_price", "(all)"] < 20
    assert max(total.change["welfare", "(all)"], total.change["buyer_surplus", "(all)"]) < 0
    assert moved(asked, "dear_coal", "final_mw", "final_schedule", "unit LIKE '%-coal-%'")[0] < 0
    assert moved(asked, "dear_coal", "net", "settlement", "unit LIKE '%-nuclear-%'")[0] > 0


def test_the_market_replaces_all_of_a_tripped_units_output(asked):
    comparison, total = changes(asked, "base", "trip")
    assert total.change["welfare", "(all)"] < 0 < total.change["mean_price", "IPS"]
    assert (
        comparison.units.query("surplus_change < 0 and unit.str.contains(r'-\\d')")["unit"].iloc[-1] == "IPS-nuclear-01"
    )
    calm = f"side = 'sell' AND day < '{FROST_DAY}'"
    lost_mwh, before_mwh = moved(asked, "trip", "final_mw", "final_schedule", f"{calm} AND unit = 'IPS-nuclear-01'")
    assert lost_mwh == -before_mwh
    replaced_mwh = moved(asked, "trip", "final_mw", "final_schedule", f"{calm} AND unit <> 'IPS-nuclear-01'")[0]
    assert replaced_mwh == pytest.approx(before_mwh, rel=0.05)
    assert moved(asked, "trip", "consumed_mwh", "daily_summary")[0] == pytest.approx(0, abs=1e-6)


def test_growth_of_demand_falls_wholly_on_the_dam_and_raises_every_price(asked):
    total = changes(asked, "base", "growth")[1]
    more_mwh, consumed_mwh = moved(asked, "growth", "consumed_mwh", "daily_summary")
    assert more_mwh == pytest.approx(0.05 * consumed_mwh)
    assert total.change_pct["traded", "(all)"] > 5
    assert min(*total.change["mean_price"], total.change["seller_surplus", "(all)"]) > 0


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
    assert load_settings(tmp_path).last_day == FIRST_DAY
    (tmp_path / "input/reserves.csv").write_text("unit,reserve_mw\n")
    assert write_demo(tmp_path, 4) == (FIRST_DAY, FROST_DAY)
    write_demo(tmp_path, 2)
    assert load_settings(tmp_path).last_day == FROST_DAY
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
