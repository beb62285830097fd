"""Which files are read, and as which table."""

import gzip
import io
import zipfile
from hashlib import sha256

import pytest

from market_io.inputs import SourceFile, folder_state
from market_io.templates import write_templates
from schemas.inputs import INPUT_TABLES
from schemas.settings import load_settings
from tests.input_files import DAY, NEXT_DAY, ORDERS, cells, faults, scan, text, warned, write


def test_a_day_has_every_table_in_its_models_types(tmp_path):
    files = {"orders.csv": ORDERS, "units.csv": "unit,balancing\nCoal,\nGas,false", "groups.csv": "group,unit\nG,Gas"}
    day = scan(tmp_path, files | {"requirements.csv": "group,min_units\nG,1"}).load(DAY)
    assert list(day.tables) == list(INPUT_TABLES)
    for name, frame in day.tables.items():
        assert list(frame) == [*INPUT_TABLES[name].column_names, "source_file", "source_row"]
        INPUT_TABLES[name].model.validate(frame)
    assert day.tables["units"]["regulated"].tolist() == [False, False]
    assert day.sources["orders"] == (SourceFile("input/orders.csv", sha256(text(ORDERS).encode()).hexdigest()),)
    assert day.sources["load"] == ()


@pytest.mark.parametrize("name", ["Capacity Bids-may.CSV", "capacity_bids/may.csv", "2025/capacity_bids/a/b.txt"])
def test_the_file_or_its_folder_names_the_table(tmp_path, name):
    market = scan(tmp_path, {name: "day,period,from_zone,to_zone,price,volume_mw\n2025-01-13,1,A,B,3,25"})
    assert market.days() == [DAY]
    assert market.has_rows("capacity_bids", DAY)
    assert not market.has_rows("capacities", DAY)
    assert not market.has_rows("capacity_bids", NEXT_DAY)


def test_a_scenarios_name_is_not_a_tables(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS, "scenarios/load_growth/notes.txt": "More load."})
    assert market.faults("load_growth") == ()
    assert warned(market, "notes.txt: not read")


def test_strangers_get_a_warning_and_litter_none(tmp_path):
    strangers = ["readme.md", "orders.csv.bak", "orders.csv.gz.part", "load.ods", "scenarios/orders.csv"]
    files = dict.fromkeys([*strangers, "~$orders.xlsx", ".orders.csv.swp", "Thumbs.db"], b"\x1f")
    market = scan(tmp_path, files | {"orders.csv": ORDERS})
    assert market.faults() == ()
    assert [name for name in files if warned(market, name)] == strangers


def test_copies_are_read_once_however_they_are_packed(tmp_path):
    orders = b"day,period,zone,side,price,volume_mw\n2025-01-13,1,A,sell,10,5\n"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("may/orders.csv", orders)
    files = {"orders.csv": orders, "orders (1).csv": orders, "orders.csv.gz": gzip.compress(orders)}
    market = scan(tmp_path, files | {"all.zip": packed.getvalue()})
    assert cells(market, "orders", "volume_mw") == [(5,)]
    assert warned(market, "read only once")


def test_the_same_bytes_count_again_as_another_table_or_in_a_scenario(tmp_path):
    border = "from_zone,to_zone,price,volume_mw\nA,B,1,5"
    files = {"contracts.csv": border, "capacity_offers.csv": border, "scenarios/x/contracts.csv": border}
    market = scan(tmp_path, files | {"orders.csv": ORDERS})
    assert len(cells(market, "capacity_offers", "price")) == 24
    assert set(cells(market, "contracts", "source_file", scenario="x")) == {("scenarios/x/contracts.csv",)}


def test_the_same_orders_in_other_bytes_both_count_with_a_warning(tmp_path):
    orders = "day,period,zone,side,price,volume_mw\n2025-01-13,1,A,sell,10,5"
    market = scan(tmp_path, {"orders_a.csv": orders, "orders_b.csv": orders.replace(",", ";")})
    assert cells(market, "orders", "volume_mw") == [(5,), (5,)]
    assert warned(market, "the same as those of input/orders_a.csv")


def test_links_that_loop_or_lead_nowhere(tmp_path):
    write(tmp_path, {"orders.csv": ORDERS})
    (tmp_path / "input/again").symlink_to(tmp_path / "input")
    assert len(cells(scan(tmp_path), "orders", "price")) == 2
    (tmp_path / "input/load.csv").symlink_to(tmp_path / "gone")
    assert "load.csv: it cannot be read" in str(faults(scan(tmp_path))[0])


def test_the_folders_state_lists_what_a_run_reads(tmp_path):
    scan(tmp_path, {"a/orders.csv": ORDERS, "scenarios/x/load.csv": b"12345"}, "")
    state = folder_state(tmp_path)
    assert set(state) == {"market.toml", "input/a/orders.csv", "scenarios/x/load.csv"}
    assert state["scenarios/x/load.csv"][0] == 5


def test_templates_validate_with_no_warning_and_overwrite_nothing(tmp_path):
    assert len(write_templates(tmp_path)) == 19
    market = scan(tmp_path)
    assert (market.warnings, market.faults(), market.days()) == ((), (), [])
    write(tmp_path, {"orders.csv": ORDERS})
    assert write_templates(tmp_path) == []
    assert scan(tmp_path).load(DAY).warnings == ()


def test_every_key_of_the_settings_template_can_be_switched_on(tmp_path):
    write_templates(tmp_path)
    plain = load_settings(tmp_path)
    lines = (tmp_path / "market.toml").read_text(encoding="utf-8").splitlines()
    full = scan(tmp_path, settings="\n".join(line.removeprefix("# ") for line in lines)).settings
    assert (full.input.decimal, full.rules(DAY).dam.price_cap, full.scenario_names[1:]) == (",", 4000, ["no_reserves"])
    assert (full.name, full.schedule, full.rules(DAY).capacity_auction) == (
        plain.name,
        plain.schedule,
        plain.rules(DAY).capacity_auction,
    )
