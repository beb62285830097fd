"""A table's model is all that it takes to read, check and place the table."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pandera.pandas as pandera
import pytest
from pandera.config import ValidationDepth, config_context

import schemas
from market_core.input_checks import check_tables
from market_core.tables.rows import InputRows
from schemas.conditions import dotted
from schemas.errors import InputError
from schemas.inputs import INPUT_TABLES
from schemas.inputs.kinds import Periodic
from schemas.model_checks import first_breach
from schemas.settings import Settings
from schemas.table import column, describe
from tests.input_files import DAY, NEXT_DAY, ORDERS, cells, faults, places, scan, text, warned

pytestmark = pytest.mark.slow


class Dams(Periodic, name="dams", key=("period", "dam"), makes_day=True):
    dam: str = column("The dam.", str_startswith="D")
    zone: str = column("Its zone.", refers="zone")
    level: float = column("How full it is.", ge=0, lt=1)
    spill_mw: float = column("Spill.", "MW", optional=True, ne=13)
    gauge: str = column("Its gauge.", optional=True, unique=True)

    @pandera.dataframe_check(error="it spills before it is half full", description="Check the level.")
    @classmethod
    def _spills_when_full(cls, frame):
        return frame["spill_mw"].isna() | (frame["level"] >= 0.5)

    @pandera.check("level", error="the levels sum to more than 1.5")
    @classmethod
    def _not_all_full(cls, levels):
        return levels.sum() <= 1.5


HEADER = "day,period,dam,zone,level,spill_mw,gauge"
BROKEN = [
    (["D1,A,1,,"], 2, "level", "1 is not below 1"),
    (["D1,A,0.9,13,"], 2, "spill_mw", "13 is not allowed"),
    (["D1,A,0.9,,", "X,A,0.1,,"], 3, "dam", "str_startswith"),
    (["D1,A,0.9,,", "D2,A,0.1,5,"], 3, None, "it spills before it is half full. Check the level."),
    (["D1,A,0.9,,", "D2,A,0.9,,"], 2, "level", "sum to more than 1.5"),
    (["D1,A,0.1,,g", "D2,A,0.1,,g"], 3, "gauge", "another row has gauge g"),
]


@pytest.fixture
def dams(monkeypatch):
    monkeypatch.setitem(INPUT_TABLES, "dams", describe(Dams)["dams"])


def dam_file(rows):
    return "\n2025-01-13,1,".join([HEADER, *rows])


@pytest.mark.usefixtures("dams")
def test_a_new_model_is_read_makes_days_and_refers_to_zones(tmp_path):
    rows = f"{HEADER}\n2025-01-13,1,D1,a,0.9,,\n2025-01-14,1,D1,BB,0.9,,\n2025-01-20,1,D1,A,0.9,,"
    market = scan(tmp_path, {"orders.csv": ORDERS, "dams.csv": rows})
    assert [day.day for day in market.days()] == [13, 14, 20]
    assert cells(market, "dams", "zone level") == [("A", 0.9)]  # the check of the sum sees one day at a time
    assert "Did you mean 'B'?" in faults(market, NEXT_DAY)[0].remedy


@pytest.mark.usefixtures("dams")
@pytest.mark.parametrize(("rows", "row", "name", "words"), BROKEN)
def test_every_pandera_check_is_honoured_in_files_results_and_the_library(tmp_path, rows, row, name, words):
    with config_context(validation_enabled=False, validation_depth=ValidationDepth.SCHEMA_ONLY):
        market = scan(tmp_path, {"orders.csv": ORDERS, "dams.csv": dam_file(rows)})
        assert places(market) == [("dams.csv", row, name)]
        assert words in str(faults(market)[0])
        frame = pd.read_csv(tmp_path / "input/dams.csv", dtype={"level": float, "spill_mw": float, "gauge": "str"})
        assert words.partition(". ")[0] in first_breach(INPUT_TABLES["dams"], frame)
        with pytest.raises(InputError, match=f"dams, row {row - 2}") as caught:
            check_tables(InputRows("dams", frame))
        assert words in str(caught.value)


def test_a_result_table_needs_its_columns_their_types_and_finite_numbers():
    spec, sound = INPUT_TABLES["exchange_rates"], pd.DataFrame({"currency": ["EUR"], "rate": [40.0]})
    assert first_breach(spec, sound) is None
    assert "missing" in first_breach(spec, sound.drop(columns="rate"))
    assert "of type" in first_breach(spec, sound.assign(rate="40"))
    assert "blank" in first_breach(spec, sound.assign(rate=float("nan")))
    assert "finite" in first_breach(spec, sound.assign(rate=float("inf")))


def test_panderas_variables_switch_no_check_off(tmp_path):
    script = text("""
        import pathlib, sys
        from tests.input_files import ORDERS, faults, scan
        print(faults(scan(pathlib.Path(sys.argv[1]), {"orders.csv": ORDERS.replace("10,100", "10,-1")}))[0].cause)
    """)
    variables = {"VALIDATION_ENABLED": "False", "VALIDATION_DEPTH": "SCHEMA_ONLY", "USE_NARWHALS_BACKEND": "True"}
    env = os.environ | {f"PANDERA_{name}": value for name, value in variables.items()}
    run = subprocess.run([sys.executable, "-c", script, tmp_path], env=env, capture_output=True, text=True, check=True)
    assert run.stdout == "-1 is below 0\n"


def test_a_column_added_to_a_model_is_read_from_a_file_already_seen(tmp_path):
    scan(tmp_path / "market", {"orders.csv": ORDERS, "exchanges.csv": "zone,export_mw,fee\nA,5,1.5"})
    model = shutil.copytree(Path(schemas.__file__).parent, tmp_path / "schemas") / "inputs/borders.py"
    last = '    export_mw: float = column("Export; negative for an import.", "MW")\n'
    model.write_text(model.read_text().replace(last, last + '    fee: float = column("Fee.", optional=True)\n'))
    script = text("""
        import pathlib, sys
        sys.path.insert(0, sys.argv[1])
        from tests.input_files import cells, scan
        print(cells(scan(pathlib.Path(sys.argv[1], "market")), "exchanges", "fee")[0])
    """)
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert run.stdout == "(1.5,)\n"


def test_conditions_and_references_name_what_exists():
    settings = dotted(Settings.checked({}).rules(DAY))
    columns = [column for spec in INPUT_TABLES.values() for column in spec.columns]
    conditions = [fact for spec in INPUT_TABLES.values() for fact in (spec.read_when, spec.needed_when, spec.makes_day)]
    conditions += [fact for column in columns for fact in (column.read_when, column.makes_day)]
    assert {name for condition in conditions for when in condition for name in when.settings} <= settings.keys()
    assert {name for condition in conditions for when in condition for name in when.tables} <= INPUT_TABLES.keys()
    assert {column.refers for column in columns} <= {column.defines for column in columns}


PLANTS = "[dam]\nsupply = 'units'\ndemand = 'load_forecast'"
ODD_UNITS = "unit,capacity_mw,efficiency,Capacity_MW,node,zone\nCoal,about 300,38,1,Nowhere,Elsewhere"


def test_columns_and_files_that_a_market_does_not_use_fail_nothing(tmp_path):
    files = {"units.csv": ODD_UNITS, "availability.csv": "who,when\nme,now", "lines.csv": "line,km\nL1,5"}
    market = scan(tmp_path, {"orders.csv": ORDERS} | files)
    assert market.faults() == ()
    assert cells(market, "units", "unit capacity_mw node zone") == [("Coal", None, None, None)]
    assert warned(market, 'input/availability.csv: not read, because availability counts only if dam.supply = "units"')
    assert warned(market, "input/lines.csv: not read, because lines counts only if the market has nodes and lines")


def test_plant_columns_count_only_in_the_scenarios_and_on_the_days_that_use_plants(tmp_path):
    settings = "[scenarios.plants.dam]\nsupply = { 2025-01-14 = 'units' }"
    market = scan(tmp_path, {"orders.csv": ORDERS, "units.csv": "unit,efficiency\nCoal,38"}, settings)
    assert cells(market, "units", "efficiency", NEXT_DAY) == [(None,)]
    assert cells(market, "units", "efficiency", DAY, "plants") == [(None,)]
    assert "38 is above 1" in faults(market, NEXT_DAY, "plants")[0].cause


def test_load_makes_a_day_only_for_plants_against_the_forecast(tmp_path):
    files = {"load.csv": "day,period,zone,forecast_mw\n2025-01-13,1,A,5", "units.csv": "unit,zone\nCoal,A"}
    assert scan(tmp_path, files).days() == scan(tmp_path, settings="dam.supply = 'units'").days() == []
    market = scan(tmp_path, settings=PLANTS)
    assert (market.days(), market.load(DAY).warnings) == ([DAY], ())
    mistyped = scan(tmp_path, {"load.csv": files["load.csv"].replace(",A,", ",AA,")})
    assert places(mistyped) == [("load.csv", 2, "zone")]


def test_published_prices_make_a_day_only_where_a_setting_takes_one(tmp_path):
    prices = "day,period,zone,price,imbalance_price\n2025-01-13,1,A,5,\n2025-01-14,1,A,,7"
    assert scan(tmp_path, {"published_prices.csv": prices}).days() == []
    assert scan(tmp_path, settings="balancing.given_imbalance_price = true").days() == [NEXT_DAY]
    market = scan(tmp_path, settings="balancing.given_dam_price = true")
    assert (market.days(), market.load(DAY).warnings) == ([DAY], ())


def test_the_least_availability_wins_and_a_scenario_replaces_only_its_like(tmp_path):
    header = "period,unit,share,available_mw,valid_from"
    files = {
        "orders.csv": ORDERS,
        "availability.csv": f"{header}\n1,Coal,0.8,,\n2,Coal,0.2,,\n,Coal,0.5,70,2025-01-01",
        "scenarios/x/availability.csv": f"{header}\n2,Coal,0.9,,",
    }
    market = scan(tmp_path, files, "dam.supply = 'units'")
    assert cells(market, "availability", "share available_mw source_row")[:2] == [(0.5, 70, 4), (0.2, 70, 3)]
    assert cells(market, "availability", "share", scenario="x")[:2] == [(0.5,), (0.5,)]


def test_a_model_may_say_why_two_rows_of_one_key_clash(tmp_path, monkeypatch):
    class Zoned(Dams, clashes={"zone": ("{dam} is in two zones: {zone} here, another in {other}", "Choose one.")}):
        pass

    monkeypatch.setitem(INPUT_TABLES, "dams", describe(Zoned)["dams"])
    rows = dam_file(["D1,A,0,,", "D1,B,0,,", "D2,A,0,,", "D2,A,0,,"])
    clash, duplicate = faults(scan(tmp_path, {"orders.csv": ORDERS, "dams.csv": rows}))
    assert (clash.cause, clash.column) == ("D1 is in two zones: B here, another in input/dams.csv, row 2", "zone")
    assert duplicate.cause.startswith("duplicate of input/dams.csv, row 4")
