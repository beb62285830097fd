"""What one file leaves open and the others settle."""

from tests.input_files import DAY, NEXT_DAY, ORDERS, cells, faults, scan, warned

LOAD = "day,period,actual_mw\n2025-01-13,1,5"


def test_files_with_the_same_bytes_take_their_zones_from_their_names(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS, "load_A.csv": LOAD, "load_B.csv": LOAD})
    assert cells(market, "load", "zone source_file") == [("A", "input/load_A.csv"), ("B", "input/load_B.csv")]
    assert warned(market, "input/load_B.csv: it has no column for the zone, so zone B is taken from the file's name")
    assert {"A"} in list(market.values("load", "zone"))


def test_the_only_zone_is_taken_until_a_second_comes(tmp_path):
    single = scan(tmp_path, {"orders.csv": ORDERS.replace(",B,", ",A,"), "load.csv": LOAD})
    assert cells(single, "load", "zone") == [("A",)]
    several = scan(tmp_path, {"orders_may.csv": "day,period,zone,side,price,volume_mw\n2025-05-01,1,C,buy,1,1"})
    assert "fill" in faults(several)[0].remedy
    assert several.fingerprint(DAY) != single.fingerprint(DAY)
    assert len(cells(several, "orders", "price", NEXT_DAY)) == 2


def test_a_file_named_after_its_table_wins_over_its_original(tmp_path):
    original = "Дата;Година;Зона;Факт\n13.01.2025;1;A;7\n14.01.2025;1;A;8"
    files = {"orders.csv": ORDERS, "Споживання.csv": original, "load.csv": f"day,period,zone,actual_mw\n{DAY},1,A,5"}
    market = scan(tmp_path, files)
    assert (cells(market, "load", "actual_mw"), cells(market, "load", "actual_mw", NEXT_DAY)) == ([(5,)], [(8,)])
    assert warned(market, "input/Споживання.csv: not used, because input/load.csv replaces it")


def test_a_setting_that_acts_on_no_file_is_among_every_days_warnings(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS}, "[input.files.'oders*']\ndecimal = ','")
    assert market.load(DAY).warnings == market.load(NEXT_DAY).warnings == market.warnings
    assert "oders*" in market.warnings[0]


def test_a_setting_that_only_a_scenarios_columns_use_is_not_idle(tmp_path):
    settings = "[columns]\nPmax = 'capacity_mw'\n[scenarios.plants]\ndam.supply = 'units'"
    market = scan(tmp_path, {"orders.csv": ORDERS, "units.csv": "unit,Pmax\nCoal,9"}, settings)
    assert cells(market, "units", "capacity_mw", scenario="plants") == [(9,)]
    assert market.load(DAY, "plants").warnings == ()


def test_provenance_follows_the_days_own_rows_and_files(tmp_path):
    first = scan(tmp_path, {"orders.csv": ORDERS}).provenance(DAY)
    assert scan(tmp_path, {"orders.csv": ORDERS + "    2025-01-15,1,s1,A,sell,1,1,"}).provenance(DAY) == first
    moved = ORDERS.replace("unit\n", "unit\n    2025-01-15,1,s1,A,sell,1,1,\n")
    assert scan(tmp_path, {"orders.csv": moved}).provenance(DAY) != first
