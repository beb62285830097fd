"""Scenarios that are asked for in one line, and sweeps."""

import csv
import io
import shutil
import tomllib
from datetime import date

import pytest

from market_io.analysis.digest import lead_sentence, main_changes
from market_io.saved_scenarios import define_scenario
from market_report import write_report
from pipelines.what_if import compare_in
from schemas.errors import SettingsError
from tests.market_report.test_browser import reading
from tests.markets import publish, query, rynok, write_market
from tests.what_ifs import run_without_dagster

pytestmark = pytest.mark.slow

# Nuclear has sold 50 MW ahead and offers 100 more at 10; coal offers 100 at 30, and gas 100 at 80.
DAYS = ("2025-01-15", "2025-01-16")
OFFERS = (("nuclear", "sell", 10, 100), ("coal", "sell", 30, 100), ("gas", "sell", 80, 100), ("city", "buy", "", 140))
FILES = {
    "market.toml": "# mine\n[dam]\nprice_cap = 1000\n[scenarios.mine]\n",
    "input/orders.csv": "day,period,zone,unit,side,price,volume_mw\n"
    + "".join(f"{day},{t},A,{','.join(map(str, offer))}\n" for day in DAYS for t in range(1, 25) for offer in OFFERS),
    "input/positions.csv": "day,period,zone,unit,side,volume_mw\n"
    + "".join(f"{day},{t},A,nuclear,sell,50\n{day},{t},A,city,buy,50\n" for day in DAYS for t in range(1, 25)),
    "input/units.csv": "unit,technology\nnuclear,nuclear\ncoal,coal\ngas,gas\n",
}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    sweep = {"scenarios/growth/scenario.toml": "[[change]]\ndemand = [1, 1.4, 2]\n"}
    folder = write_market(tmp_path_factory.mktemp("what-if"), FILES | sweep)
    publish(folder, ["base", "growth@1", "growth@1.4", "growth@2"])
    return folder


@pytest.fixture
def market(published, tmp_path, monkeypatch):
    """A copy, whose runs leave Dagster out."""
    monkeypatch.setattr("pipelines.what_if.run_market", run_without_dagster)
    return shutil.copytree(published, tmp_path / "market")


def rows_of(result):
    return list(csv.DictReader(io.StringIO(result.stdout.split("\n\n")[0])))


def own_files(folder):
    return {path: path.read_bytes() for path in (folder / "market.toml", *folder.glob("[is]*/**/*.*"))}


def test_one_line_saves_runs_and_compares_through_dagster(tmp_path):
    folder = write_market(tmp_path, FILES)
    before = own_files(folder)
    result = rynok("what-if", folder, "coal", "--scale", "orders.price=1.2,2", "--where", "technology=coal")
    assert result.exit_code == 0, result.stderr
    assert [(row["value"], row["weighted_price"]) for row in rows_of(result)] == [("1.2", "36.0"), ("2.0", "60.0")]
    saved = folder / "scenarios/coal/scenario.toml"
    assert own_files(folder) == before | {saved: saved.read_bytes()}
    change = {"table": "orders", "scale": {"price": [1.2, 2]}, "where": {"technology": "coal"}}
    assert tomllib.loads(saved.read_text()) == {"change": [change]}
    assert rynok("verify", folder, "--scenario", "coal").exit_code == 0


def test_an_outage_costs_what_its_replacement_costs_and_only_on_its_days(market):
    result = rynok("what-if", market, "trip", "--outage", "nuclear", "--from", DAYS[1], "--to", "2025-01-31")
    assert result.exit_code == 0, result.stderr
    change = {(row["measure"], row["item"]): float(row["change"]) for row in rows_of(result)}
    # 190 MW come from coal and gas, in place of 100 from nuclear and 40 from coal.
    assert change["welfare", "(all)"] == pytest.approx(-24 * (100 * 30 + 90 * 80 - 100 * 10 - 40 * 30))
    assert change["buyer_surplus", "(all)"] == pytest.approx(-24 * 140 * 50)
    assert query(market, "SELECT day FROM days WHERE scenario = 'trip'") == [(date(2025, 1, 16),)]
    assert '"outage":["nuclear"]' in query(market, "SELECT max(changes) FROM lineage WHERE scenario = 'trip'")[0][0]
    story = rynok("explain", market, "--scenario", "trip", "--day", DAYS[1], "--period", 1, "--unit", "nuclear").stdout
    assert "buys back the 50 MW (input/positions.csv, row 50)" in story
    assert "buyback:nuclear in zone A (added by the scenario)" in story
    assert "1. outage of nuclear from 2025-01-16" in story


def test_a_what_if_is_replaced_and_results_of_the_old_one_are_pointed_out(market):
    assert rynok("what-if", market, "markup", "--set", "dam.sell_markup=0.5").exit_code == 0
    again = rynok("what-if", market, "markup", "--set", "dam.sell_markup=1", "--day", DAYS[0])
    assert "the mean price rises by 30.00" in again.stderr
    assert "markup for 2025-01-16 are from earlier settings" in rynok("compare", market, "base", "markup").stderr


def test_a_day_that_fails_is_not_compared_by_its_older_results(market):
    rynok("what-if", market, "less", "--add", "orders.volume_mw=-10")
    result = rynok("what-if", market, "less", "--add", "orders.volume_mw=-120")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "nothing to compare" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("x --outage nucler", "Did you mean 'nuclear'"),
        ("x --scale orders.price=2 --where technology=cole", "Did you mean 'coal'"),
        ("x --scale order.price=2", "did you mean 'orders'"),
        ("x --scale price=2", "write TABLE.COLUMN"),
        ("x --scale orders.price", "has no '='"),
        ("x --scale dam.price_cap=2", "a setting can only be set"),
        ("x --set dam.price_cp=2", "did you mean 'price_cap'"),
        ("x --set dam.price_cap=2 --periods 18", "set price_limits.price_cap"),
        ("x --demand 1,05", "cannot read '1,05'"),
        ("x --demand 1:2:0.001", "has 1,001 values"),
        ("x --demand 1,2 --add orders.price=1,2", "at most one sweep"),
        ("x --demand 1.1 --periods 20-18", "Write 18, 18-21"),
        ("x --demand 1.1 --day 2024-01-01", "no day in that range"),
        ("x --outage gas --where zone=A", "`where` chooses"),
        ("x", "Say what changes"),
        ("mine --demand 1.1", "of your own"),
        ("growth --demand 1.1", "your own edits"),
        ("base --demand 1.1", "plain settings"),
        ("../x --demand 1.1", "folder's name"),
    ],
)
def test_a_wrong_question_is_refused_and_leaves_no_trace(market, arguments, words):
    before = own_files(market)
    result = rynok("what-if", market, *arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr
    assert own_files(market) == before
    assert [path.name for path in (market / "scenarios").iterdir()] == ["growth"]


def test_text_is_read_as_its_column_would_hold_it():
    definition = define_scenario(
        add={"orders.price": "0.1:0.3:0.1"},
        set={"units.balancing": "False", "dam.pricing": "single"},
        where={"unit": '["007", "a,b"]', "min_mw": "5"},
    )
    where = {"unit": ["007", "a,b"], "min_mw": 5}
    assert definition == {
        "dam": {"pricing": "single"},
        "change": [
            {"table": "orders", "add": {"price": [0.1, 0.2, 0.3]}, "where": where},
            {"table": "units", "set": {"balancing": False}, "where": where},
        ],
    }


def test_a_sweep_has_a_row_for_each_value_and_warns_of_uncovered_load(published):
    result = rynok("compare", published, "base", "growth")
    figures = [(row["scenario"], row["weighted_price_change"], row["uncovered"]) for row in rows_of(result)]
    # Doubled, the city buys 280 + 50 MW, and 300 are on offer.
    assert figures == [("growth@1", "0.0", "0.0"), ("growth@1.4", "50.0", "0.0"), ("growth@2", "970.0", "1440.0")]
    assert "growth@2 changes how much load is left uncovered: 1,440 MWh in growth@2, against 0" in result.stderr
    assert "uncovered" not in rynok("compare", published, "base", "growth@1.4").stderr
    by_day = rows_of(rynok("compare", published, "base", "growth", "--by", "day"))
    assert {(row["value"], row["span"]) for row in by_day} == {(v, day) for v in ("1.0", "1.4", "2.0") for day in DAYS}


def test_a_sweep_outlives_its_settings_and_goes_second(market):
    sweep = compare_in(market, "base", "growth")
    assert "compared with base. At 1, nothing changes. At 2, the mean price rises by 970.00" in lead_sentence(sweep)
    assert "Price-taking demand differs by up to 9,120 MWh" in sweep.notes[-1]
    assert list(main_changes(sweep)["Mean price, UAH/MWh"]) == [30, 30, 80, 1000]
    shutil.rmtree(market / "scenarios")
    assert compare_in(market, "base", "growth").response.equals(sweep.response)
    with pytest.raises(SettingsError, match="Put it second"):
        compare_in(market, "growth", "base")


@pytest.mark.parametrize("command", ["history --day D", "explain --day D --period 1 --zone A", "report", "backtest"])
def test_a_question_about_one_scenario_asks_for_a_member_of_a_sweep(published, command):
    name, *options = command.replace("D", DAYS[0]).split()
    result = rynok(name, published, *options, "--scenario", "growth")
    assert (result.exit_code, "Name a member, such as growth@1." in result.stderr) == (2, True)


def test_export_takes_a_sweeps_present_members_and_prune_drops_them_all(market, tmp_path):
    write_market(market, {"scenarios/growth/scenario.toml": "[[change]]\ndemand = [1, 2, 3]\n"})
    assert rynok("export", market, tmp_path / "days.csv", "--view", "days", "--scenario", "growth").exit_code == 0
    exported = csv.DictReader(io.StringIO((tmp_path / "days.csv").read_text()))
    assert {row["scenario"] for row in exported} == {"growth@1", "growth@2"}
    assert rynok("prune", market, "--drop-scenario", "growth").exit_code == 0
    assert query(market, "SELECT DISTINCT scenario FROM days") == [("base",)]


def test_a_terminal_gets_a_sentence_and_a_few_changes_under_the_scenarios_names(published, monkeypatch):
    monkeypatch.setattr("pipelines.cli.output.on_terminal", lambda: True)
    lines = rynok("compare", published, "base", "growth@1.4").stdout.splitlines()
    assert lines[0].startswith("From base to growth@1.4, the mean price rises by 50.00 UAH/MWh")
    assert ["Measure", "Unit", "base", "growth@1.4", "Change", "%"] in [line.split() for line in lines]
    assert len(lines) < 30
    assert max(map(len, lines)) <= 80


def test_the_report_draws_the_response_to_a_sweep(browser, published, tmp_path):
    response = compare_in(published, "base", "growth").response
    with reading(browser, write_report(published, compare="growth", out=tmp_path)) as reader:
        prices = reader.traces("sweep-prices")
        assert (prices["Whole market"]["x"], prices["Whole market"]["y"]) == ([1, 1.4, 2], [30, 80, 1000])
        assert reader.traces("sweep-welfare")["Welfare"]["y"] == pytest.approx(list(response["welfare_change"] / 1e6))
        assert set(reader.traces("sweep-costs")) == {"Cost of constraints", "Cost of imbalances"}
        assert "left uncovered" in reader.text(".cautions")
