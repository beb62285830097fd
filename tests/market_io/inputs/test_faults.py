"""Bad input names its place, all at once, and fails no more days than it must."""

import gzip
import io
import zipfile
from datetime import date

import pytest

from schemas.errors import InputError
from tests.input_files import DAY, NEXT_DAY, ORDERS, cells, faults, places, scan, text, warned

HEADER = "day,period,order_id,zone,side,price,volume_mw"


def test_all_faults_come_at_once_and_fail_only_their_day(tmp_path):
    orders = f"""
        {HEADER}
        2025-01-13,1,a,A,sell,NaN,5
        2025-01-13,25,b,A,sel,1,-5
        2025-01-13,0,c,,buy,inf,
        2025-01-13,1.5,d,A,buy,abc,1e12
        2025-01-13,1,e,A,buy,1,1
        2025-01-13,1,e,A,buy,2,1
        2025-01-14,1,e,A,buy,2,1
    """
    market = scan(tmp_path, {"orders.csv": orders, "load.csv": "day,period,zone,actual_mw\n2025-01-13,1,AA,5"})
    expected = {
        2: "price",
        3: "period side volume_mw",
        4: "period price volume_mw zone",
        5: "period price volume_mw",
        7: "order_id",
    }
    wanted = [("orders.csv", row, column) for row, columns in expected.items() for column in columns.split()]
    assert sorted(places(market)) == [("load.csv", 2, "zone"), *wanted]
    assert "Did you mean 'A'?" in faults(market)[0].remedy
    assert (market.days(), market.faults()) == ([DAY, NEXT_DAY], ())
    assert cells(market, "orders", "price", NEXT_DAY) == [(2,)]


def test_many_faults_are_counted_and_do_not_crowd_out_another_kind(tmp_path):
    rows = [f"2025-01-13,1,o{number},A,sell,1,-1" for number in range(500)]
    market = scan(tmp_path, {"orders.csv": "\n".join([HEADER, *rows, "2025-01-13,1,z,A,lend,1,1"])})
    with pytest.raises(InputError, match=r"(?s)row 502, column side.*and 481 more$") as caught:
        market.load(DAY)
    assert caught.value.total == 501


@pytest.mark.parametrize("day", ["2025-02-30", "soon", "", "0025-01-13"])
def test_an_unreadable_date_fails_the_days_of_its_file(tmp_path, day):
    other = f"{HEADER}\n2025-02-01,1,a,A,sell,1,1\n{day},1,b,A,sell,1,1"
    market = scan(tmp_path, {"orders.csv": ORDERS, "orders_more.csv": other})
    assert [(fault.row, fault.column) for fault in market.faults()] == [(3, "day")]
    assert places(market, date(2025, 2, 1)) == [("orders_more.csv", 3, "day")]
    assert len(cells(market, "orders", "price")) == 2


def test_an_unreadable_file_fails_the_days_in_its_name_or_else_all(tmp_path):
    broken = gzip.compress(text(ORDERS).encode())[:-9]
    market = scan(tmp_path, {"orders.csv": ORDERS, "orders_2025-01-15.csv.gz": broken, "load_2025-02.csv": b""})
    assert len(market.faults()) == 2
    assert "cut off" in faults(market, market.days()[2])[0].cause
    assert "empty" in faults(market, date(2025, 2, 28))[0].cause
    assert len(cells(market, "orders", "price")) == 2
    assert places(scan(tmp_path, {"load.csv.gz": broken})) == [("load.csv.gz", None, None)]


def test_a_file_that_was_whole_fails_the_days_that_it_held_whatever_its_name(tmp_path):
    name = "load_exported_20250601.csv"
    scan(tmp_path, {"orders.csv": ORDERS, name: "day,period,zone,actual_mw\n2025-01-13,1,A,5"})
    assert places(scan(tmp_path, {name: b""})) == [(name, None, None)]


def test_a_scenarios_faults_stay_in_it(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS, "scenarios/x/load.csv": "day,period\n2025-01-13,1"})
    assert market.faults() == ()
    assert market.faults("x")[0].column == "forecast_mw or actual_mw"


@pytest.mark.parametrize(
    ("name", "rows", "column", "hint"),
    [
        ("exchanges", "zone,export_mw\nAA,1", "zone", "'A'"),
        ("contracts", "from_zone,to_zone,volume_mw\nA,BB,1", "to_zone", "'B'"),
        ("capacity_offers", "from_zone,to_zone,price,volume_mw\nAA,B,1,1", "from_zone", "'A'"),
        ("positions", "day,period,unit,side,zone,volume_mw\n2025-01-13,1,U,sell,BB,1", "zone", "'B'"),
        ("must_run", "unit\nCole", "unit", "'Coal'"),
        ("must_run", "unit\ns1", "unit", "A unit exists"),
        ("reserves", "unit,reserve_mw\ncoal,1", "unit", "'Coal'"),
        ("groups", "group,unit\nG,Coat", "unit", "'Coal'"),
        ("requirements", "group,min_units\nWest,1", "group", "A group exists"),
    ],
)
def test_unknown_names_are_refused_with_the_nearest(tmp_path, name, rows, column, hint):
    market = scan(tmp_path, {"orders.csv": ORDERS, f"{name}.csv": rows})
    assert places(market) == [(f"{name}.csv", 2, column)]
    assert hint in faults(market)[0].remedy


def test_a_name_is_known_from_any_day_even_a_faulty_one(tmp_path):
    later = f"{HEADER}\n2025-05-01,1,Gas,C,sell,oops,1"
    files = {"must_run.csv": "unit\nGas\nb1\nHydro", "units.csv": "unit\nHydro", "exchanges.csv": "zone,export_mw\nC,0"}
    market = scan(tmp_path, files | {"orders.csv": ORDERS, "orders_may.csv": later})
    assert cells(market, "must_run", "unit")[:3] == [("Gas",), ("Hydro",), ("b1",)]


def test_published_prices_of_other_zones_only_warn(tmp_path):
    market = scan(tmp_path, {"orders.csv": ORDERS, "published_prices.csv": "day,period,zone,price\n2025-01-13,1,FR,5"})
    assert warned(market, "zone 'FR' is outside the market")


def _zip(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


BIG = text(ORDERS).encode() + b"\n" * 1_100_000


@pytest.mark.parametrize(
    ("setting", "name", "data"),
    [
        ("max_file_mb", "orders.csv", BIG),
        ("max_unpacked_mb", "orders.csv.gz", gzip.compress(BIG)),
        ("max_unpacked_mb", "all.zip", _zip({"orders.csv": BIG})),
        ("max_document_mb", "orders.xlsx", _zip({"xl/workbook.xml": BIG})),
        ("max_document_mb", "DET_20250113.1", BIG),
        ("max_zones", "orders.csv", ORDERS),
        ("max_orders_per_day", "orders.csv", ORDERS),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_input_past_a_limit_is_refused_by_the_settings_name(tmp_path, setting, name, data):
    (fault,) = faults(scan(tmp_path, {name: data}, f"[input]\n{setting} = 1"))
    assert (fault.file, f"input.{setting}" in fault.remedy) == (f"input/{name}", True)


def test_archives_that_unpack_without_end_are_refused_by_default(tmp_path):
    bomb = gzip.compress(bytes(10**7)) * 30
    assert "input.max_unpack_ratio" in scan(tmp_path / "a", {"orders.csv.gz": bomb}).faults()[0].remedy
    nested = _zip({"a.zip": _zip({"b.zip": _zip({"c.zip": _zip({"orders.csv": ORDERS})})})})
    assert "deep" in scan(tmp_path / "b", {"all.zip": nested}).faults()[0].cause
    assert "longer than" in scan(tmp_path / "c", {"orders.csv": b"x" * 2**21}).faults()[0].cause


PRICES = "day,period,zone,price\n2025-01-13,1,A,5\n2025-01-13,1,B,{}"


@pytest.mark.parametrize(
    ("prices", "kept"),
    [
        (PRICES.format("dear"), 1),
        (PRICES.format("6\n2025-01-13,1,B,7"), 1),
        (b"", 0),
        (PRICES.format("6\nsoon,1,B,7"), 2),
    ],
)
def test_a_fault_in_published_prices_stops_only_a_day_that_takes_them(tmp_path, prices, kept):
    market = scan(tmp_path, {"orders.csv": ORDERS, "published_prices.csv": prices})
    assert (market.faults(), len(cells(market, "published_prices", "price"))) == ((), kept)
    assert warned(market, "No stage needs published_prices")
    assert faults(scan(tmp_path, settings="balancing.given_dam_price = true"))[0].file == "input/published_prices.csv"


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("load_2026.csv", b""),
        ("2026/capacities.csv", "from_zone,to_zone\nA,B"),
        ("load_new.csv", "day,period,zone,MW or so\n2026-03-01,1,A,5\n2026-03-02,1,A,5"),
        ("orders_new.csv", "day;period;zone;side;price\n01.03.2026;1;A;buy;5"),
        ("load_new.csv", "day,period,zone,actual_mw\n2026-02-01,1,A,5\n2026-02-30,1,A,5"),
    ],
)
def test_a_faulty_file_for_another_year_stops_only_that_year(tmp_path, name, rows):
    market = scan(tmp_path, {"orders.csv": ORDERS, name: rows})
    assert len(cells(market, "orders", "price")) == 2
    assert market.faults("base", DAY, NEXT_DAY) == ()
    assert market.faults()[0].file == faults(market, date(2026, 3, 1))[0].file == f"input/{name}"


def test_a_register_holds_always_whatever_date_its_name_has(tmp_path):
    assert places(scan(tmp_path, {"orders.csv": ORDERS, "units_2026-01-05.csv": b""}))[0][0] == "units_2026-01-05.csv"
