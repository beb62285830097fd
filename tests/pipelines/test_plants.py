"""Markets of plants, from their files to their explanations."""

import re
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.markets import publish, query, rynok, write_market

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/plants.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^`(\S+)`\n\n```\w+\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL))
SCENARIOS = """
[[scenarios.dear_gas.change]]
table = "fuel_prices"
where = { fuel = "gas" }
add = { price = 10 }
[[scenarios.dear_gas.change]]
table = "orders"
where = { fuel = "gas" }
scale = { price = 2 }
[[scenarios.trip.change]]
outage = "coal"
periods = 1
[[scenarios.warm.change]]
table = "load"
set = { actual_mw = 200 }
"""
SOLD = "day,period,unit,zone,side,volume_mw\n2025-01-15,1,coal,A,sell,30\n2025-01-15,1,city,A,buy,30\n"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    more = {"market.toml": FILES["market.toml"] + SCENARIOS, "input/positions.csv": SOLD}
    folder = write_market(tmp_path_factory.mktemp("plants") / "my-market", FILES | more)
    publish(folder)
    return folder


def prices(folder, scenario):
    return [
        price
        for (price,) in query(folder, f"SELECT price FROM dam_prices WHERE scenario = '{scenario}' ORDER BY period")
    ]


def test_the_manuals_market_has_its_prices_from_files_and_in_python(market):
    names = {}
    with chdir(market.parent):
        exec(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert prices(market, "base") == list(names["dam"].prices["price"]) == [42, 68]


def test_a_price_is_traced_to_the_plant_its_efficiency_and_its_fuels_row(market):
    story = rynok("explain", market, "--day", "2025-01-15", "--period", 1, "--zone", "A").stdout
    assert "sell order coal/2 of unit coal in zone A" in story
    assert "emits 0.3 t of CO2 at 20.00 EUR/t (input/fuel_prices.csv, row 2)" in story
    assert "efficiency of 0.35 (input/unit_steps.csv, row 3) that is 40.00 EUR/MWh" in story
    assert "variable cost adds 2.00 EUR/MWh (input/units.csv, row 2)" in story


def test_orders_are_built_after_changes_to_other_tables_and_before_changes_to_orders(market):
    assert prices(market, "dear_gas") == [42, 2 * (40 + 0.2 * 20) / 0.5]


def test_a_buy_back_survives_the_forecast_and_is_no_consumption(market):
    first = "scenario = 'trip' AND period = 1"
    assert query(market, f"FROM built_orders WHERE {first} AND unit = 'coal'") == []
    bids = query(market, f"SELECT order_id, volume_mw FROM dam_orders WHERE {first} AND side = 'buy' ORDER BY ALL")
    assert bids == [("buyback:coal", 30), ("forecast:A", 190)]
    assert prices(market, "trip")[1] == prices(market, "base")[1]


def test_a_scenario_shares_the_stages_that_it_leaves_alone_and_verifies_without_its_files(market, tmp_path):
    own = """SELECT stage FROM (
        SELECT stage, version FROM lineage WHERE scenario = 'warm' EXCEPT SELECT stage, version FROM lineage
        WHERE scenario = 'base') ORDER BY ALL"""
    assert query(market, own) == [("bm_d",), ("inputs",), ("published",), ("settlement",)]
    shutil.copy(market / "market.duckdb", tmp_path)
    result = rynok("verify", tmp_path, "--all-scenarios")
    assert result.exit_code == 0, result.stdout


def test_a_change_applies_once_to_stored_inputs_when_the_files_are_gone(market, tmp_path):
    folder = shutil.copytree(market, tmp_path / "market")
    shutil.rmtree(folder / "input")
    for settings, price in (
        (SCENARIOS.replace("price = 10", "price = 20"), 216),
        (SCENARIOS + "[balancing]\ncompensation = 0", 176),
    ):
        write_market(folder, {"market.toml": FILES["market.toml"] + settings})
        publish(folder, ["dear_gas"])
        assert prices(folder, "dear_gas") == [42, price]


@pytest.mark.parametrize(
    ("path", "old", "new", "words"),
    [
        ("units", "0.5,", "1.5,", "input/units.csv, row 3, column efficiency"),
        ("unit_steps", "0.25", "0.2", "input/unit_steps.csv, row 2, column share: .* sum to 0.95"),
        ("fuel_prices", "gas,", "gaz,", "input/units.csv, row 3, column fuel: the fuel 'gas' has no price"),
        ("availability", "1,lake", "1,lack", "input/availability.csv, row 3, column unit: .*Did you mean 'lake'"),
    ],
)
def test_bad_plant_data_is_named_by_file_and_row(tmp_path, path, old, new, words):
    path = f"input/{path}.csv"
    result = rynok("validate", write_market(tmp_path, FILES | {path: FILES[path].replace(old, new)}))
    assert result.exit_code == 1
    assert re.search(words, result.stderr)


def test_germany_clears_at_the_cost_of_a_plain_merit_order(shared_data, tmp_path):
    source = shared_data / "germany"
    (tmp_path / "input").mkdir()
    shutil.copy(source / "market.toml", tmp_path)
    units, availability, orders = (
        pd.read_csv(shutil.copy(source / f"input/{name}.csv.gz", tmp_path / "input"))
        for name in ("units", "availability", "orders")
    )
    publish(tmp_path)
    units, expected = units.dropna(subset="capacity_mw").sort_values("variable_cost"), []
    for period, demand_mw in orders[orders["price"].isna()].groupby("period")["volume_mw"].sum().items():
        share = units["unit"].map(availability[availability["period"] == period].set_index("unit")["share"]).fillna(1)
        run_mw = np.diff(np.minimum((share * units["capacity_mw"]).cumsum(), demand_mw), prepend=0)
        expected.append(run_mw @ units["variable_cost"])
    cost = "SELECT sum(price * accepted_mw) FROM dam_orders WHERE side = 'sell' GROUP BY period ORDER BY period"
    assert [total for (total,) in query(tmp_path, cost)] == pytest.approx(expected, abs=1)
