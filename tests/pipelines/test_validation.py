"""`rynok validate` says what each file was read as, and `rynok init` starts each kind of market."""

import pytest
from typer.testing import CliRunner

from market_io.templates import write_templates
from pipelines.cli.main import app
from pipelines.validation import validate_market
from schemas.errors import SettingsError
from schemas.inputs import INPUT_TABLES
from schemas.settings import load_settings
from tests.input_files import DAY, ORDERS, write


def rynok(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_each_file_is_shown_as_it_was_read(tmp_path):
    files = {
        "orders.csv": ORDERS,
        "load.csv": "day,period,zone,Факт,remark\n2025-01-13,1,A,5,x\n2025-01-14,1,A,5,<b>",
        "capacities.csv": "from_zone,to_zone,capacity_mw,valid_from\nA,B,5,2025-01-01",
        "<i>.txt": "Hello.",
    }
    write(tmp_path, files)
    found = validate_market(tmp_path)
    shown = {row.pop("file").removeprefix("input/"): list(row.values()) for row in found.files.to_dict("records")}
    assert shown["orders.csv"] == ["orders", "2025-01-13 to 2025-01-14", "A, B", 4, "", ""]
    assert shown["load.csv"] == ["load", "2025-01-13 to 2025-01-14", "A", 2, "remark", "'Факт' as actual_mw"]
    assert shown["capacities.csv"][:2] == ["capacities", "from 2025-01-01"]
    assert shown["<i>.txt"][-1].startswith("not read")
    assert (bool(found), found.verdict) == (True, "2 days checked: no faults.")
    assert sum("remark" in warning for warning in found.warnings) == 1
    assert "<i>" not in found._repr_html_()
    assert (
        "input/orders.csv: table orders; days 2025-01-13 to 2025-01-14; zones A, B; rows 4"
        in rynok("validate", tmp_path).stderr
    )
    assert rynok("validate", tmp_path, "--files").stdout.startswith("file,table,days,zones,rows,left_out,notes\n")


def test_of_many_daily_files_the_odd_one_is_shown(tmp_path):
    rows = "day,period,zone,side,price,volume_mw\n2025-01-13,1,{},sell,1,{}"
    write(tmp_path, {f"orders_{number}.csv": rows.format("AB"[number == 69], number) for number in range(70)})
    shown = [line for line in rynok("validate", tmp_path).stderr.splitlines() if "table orders" in line]
    assert [line.partition(":")[0] for line in shown] == ["input/orders_0.csv and 68 like it", "input/orders_69.csv"]


def test_a_folder_with_nothing_to_run_is_not_called_faultless(tmp_path):
    write(tmp_path, {"load.csv": "day,period,zone,forecast_mw\n2025-01-13,1,A,5"})
    said = rynok("validate", tmp_path).stderr
    assert "no faults" not in said
    assert "nothing to run" in said
    assert 'Rows of load do too, if dam.supply = "units" and dam.demand = "load_forecast"' in said


def test_a_plant_with_no_cost_is_found(tmp_path):
    write_templates(tmp_path, from_plants=True)
    files = {"units.csv": "unit,zone,capacity_mw\nCoal,A,9", "load.csv": f"day,period,zone,forecast_mw\n{DAY},1,A,5"}
    write(tmp_path, files)
    found = validate_market(tmp_path)
    assert (bool(found), found.bad_days, "input/units.csv, row 2" in found.faults[0]) == (False, 1, True)


def test_a_market_from_plants_gets_only_its_own_templates(tmp_path):
    assert rynok("init", tmp_path, "--from-plants").exit_code == 0
    tables = {path.stem for path in (tmp_path / "input").iterdir()}
    assert tables == {"units", "unit_steps", "fuel_prices", "availability", "load", "capacities"}
    rules = load_settings(tmp_path).rules(DAY).dam
    assert (rules.supply, rules.demand) == ("units", "load_forecast")
    assert "capacity_mw" in (tmp_path / "input/units.csv").read_text()
    assert len(validate_market(tmp_path).warnings) == 1  # that there is nothing to run


def test_every_table_has_a_template_under_some_topic(tmp_path):
    write_templates(tmp_path, topics=["plants", "grid", "balancing", "coupling"])
    assert {path.stem for path in (tmp_path / "input").iterdir()} == INPUT_TABLES.keys()
    assert validate_market(tmp_path).faults == ()
    with pytest.raises(SettingsError, match="did you mean 'grid'"):
        write_templates(tmp_path, topics=["gird"])


LINES = "line,from_node,to_node,reactance\nL,N,S,1\n"
GRID = {"orders.csv": ORDERS, "capacities.csv": "from,to,ntc\nA,B,50", "nodes.csv": "node,zone\nN,A\nS,A\nE,B"}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"units.csv": "unit,node\nCoal,E"}, "input/units.csv, row 2, column node: unit Coal trades in zone A"),
        ({"lines.csv": LINES + "M,S,E,1\nK,N,S,-1"}, "singular"),
        ({"lines.csv": LINES.replace("N,S", "S,E"), "units.csv": "unit,node\nCoal,N"}, "cannot balance"),
    ],
)
def test_a_grid_that_would_fail_the_day_is_found(tmp_path, files, words):
    write(tmp_path, GRID | {"lines.csv": LINES + "M,S,E,1"})
    assert validate_market(tmp_path, last=DAY).faults == ()
    write(tmp_path, files)
    assert words in validate_market(tmp_path, last=DAY).faults[0]


def test_a_given_price_that_is_missing_is_found(tmp_path):
    needs = f"day,period,zone,up_mw\n{DAY},1,A,1\n{DAY},2,A,1"
    files = {"balancing_needs.csv": needs, "published_prices.csv": f"day,period,zone,price\n{DAY},1,A,5"}
    write(tmp_path, files, "[balancing]\ngiven_dam_price = true")
    assert "no price for zone A in period 2" in validate_market(tmp_path).faults[0]
