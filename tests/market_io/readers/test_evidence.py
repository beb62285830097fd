"""What a file says of its units, its clock and its signs is followed, or else named."""

from datetime import date

import pytest

from tests.input_files import cells, faults, scan, warned
from tests.saved_tables import csv

ORDERS = {"orders.csv": "day,period,zone,side,price,volume_mw\n2025-01-13,1,AT,buy,1,1"}
LOAD = "day,hour,actual\n2025-01-13,1,2000"


@pytest.mark.parametrize(
    ("title", "actual_mw"),
    [
        ("Споживання в кВт·год за січень", 2),
        ("Load (GW) of the system", 2e6),
        ("Одиниця виміру: тис. МВт·год", 2e6),
        ("Load of consumers above 100 kW in January", 2000),
        ("Load behind the yearly GWh figures", 2000),
    ],
)
def test_a_unit_within_the_title(tmp_path, title, actual_mw):
    assert cells(scan(tmp_path, ORDERS | {"load.csv": f"{title}\n{LOAD}"}), "load", "actual_mw") == [(actual_mw,)]


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("load_2025_kWh.csv", LOAD, "the file's name says kWh"),
        ("load.csv", f"{LOAD}\nValues in kW", "row 3 says kW"),
        ("load.csv", "day,hour,actual,Unit\n2025-01-13,1,2000,kW", "column 'Unit' says kW"),
        ("load.csv", "All times in UTC\ntime,actual\n2025-01-13 01:00,1", 'set timezone = "UTC"'),
        ("load.csv", "day,Hour (CET),actual\n2025-01-13,1,1", "'Hour (CET)' says CET"),
        ("load.csv", "day,hour,forecast,actual\n2025-01-13,1,50,0", "leave it blank"),
        ("published_prices.csv", "Prices in EUR/MWh\nday,hour,price\n2025-01-13,1,5", "the title says EUR/MWh"),
        ("published_prices.csv", "day,hour,Price (€)\n2025-01-13,1,5", "read as UAH, not converted"),
        ("published_prices.csv", "day,hour,Price ($/MWh)\n2025-01-13,1,5", "read as UAH, not converted"),
        ("party_volumes.csv", "day,hour,party,contracted,Actual consumption\n2025-01-13,1,X,5,5", "must be negative"),
    ],
)
def test_evidence_that_is_not_followed_is_named(tmp_path, name, rows, words):
    assert warned(scan(tmp_path, ORDERS | {name: rows}), words)


@pytest.mark.parametrize(
    "rows",
    [f"Load in MWh, EET\n{LOAD}", "Times in UTC\ntimestamp,actual\n2025-01-12T22:00Z,1", f"{LOAD}\nSource: MW Ltd"],
)
def test_evidence_that_agrees_gets_no_warning(tmp_path, rows):
    assert not warned(scan(tmp_path, ORDERS | {"load.csv": rows}), " says ")


@pytest.mark.parametrize("header", ["UTC", "utc_timestamp", "DateTimeUtc"])
def test_a_header_that_names_utc(tmp_path, header):
    market = scan(tmp_path, ORDERS | {"load.csv": f"{header},actual\n2025-01-13 00:00,5"})
    assert cells(market, "load", "period") == [(3,)]


@pytest.mark.parametrize("header", ["Actual load AT,Actual load BE", "actual_AT,actual_BE"])
def test_austria_is_no_preposition(tmp_path, header):
    files = {"load.csv": f"day,hour,{header}\n2025-01-13,1,5,6", "capacities.csv": "from,to,ntc\nAT,BE,1"}
    assert cells(scan(tmp_path, ORDERS | files), "load", "zone actual_mw") == [("AT", 5), ("BE", 6)]


@pytest.mark.parametrize("hours", [[1, 2, 3, 0, *range(4, 24), 0], [*range(1, 24), 0, 0]])
def test_a_form_with_zeros_for_the_hours_that_spring_lacks(tmp_path, hours):
    rows = [["Фактичне споживання"], ["Дата", *range(1, 26)], ["30.03.2025", *hours]]
    market = scan(tmp_path, ORDERS | {"load.csv": csv(rows)})
    assert cells(market, "load", "period actual_mw", date(2025, 3, 30)) == [(hour, hour) for hour in range(1, 24)]


@pytest.mark.parametrize(
    "header", ["Price 1,Volume 1,Price 2,Volume 2", "Price1,Volume1,Price2,Volume2", "Ціна 1,Обсяг 1,Ціна 2,Обсяг 2"]
)
def test_steps_across_the_columns(tmp_path, header):
    market = scan(tmp_path, {"orders.csv": f"day,hour,side,unit,{header}\n2025-01-13,1,sell,U,10,100,20,50"})
    assert sorted(cells(market, "orders", "unit price volume_mw")) == [("U", 10, 100), ("U", 20, 50)]


def test_each_side_has_its_own_names(tmp_path):
    rows = "day,hour,Supply,,,Demand,,\n,,Plant,UAH/MWh,MW,Customer,UAH/MWh,MW\n2025-01-13,1,C,10,100,T,50,70"
    found = cells(scan(tmp_path, {"orders.csv": rows}), "orders", "side unit price")
    assert sorted(found) == [("buy", "T", 50), ("sell", "C", 10)]


def test_cumulative_volumes_are_not_offered_as_those_of_orders(tmp_path):
    files = {"orders.csv": "day,hour,side,price,Cumulative volume\n2025-01-13,1,sell,1,100\n2025-01-13,1,sell,2,150"}
    assert 'table = "curves"' in faults(scan(tmp_path, files))[0].remedy
    assert sorted(cells(scan(tmp_path, files, '[input]\ntable = "curves"'), "orders", "volume_mw")) == [(50,), (100,)]


def test_needs_by_direction_and_parties_across(tmp_path):
    files = {
        "balancing_needs.csv": "day,hour,direction,volume\n2025-01-13,1,up,10\n2025-01-13,1,down,5",
        "party_volumes.csv": "day,hour,X,,Y,\n,,Contracted,Metered,Contracted,Metered\n2025-01-13,1,1,2,3,4",
    }
    market = scan(tmp_path, ORDERS | files)
    assert cells(market, "balancing_needs", "up_mw down_mw") == [(10, 5)]
    assert cells(market, "party_volumes", "party metered_mw") == [("X", 2), ("Y", 4)]


@pytest.mark.parametrize(
    ("name", "is_revision"), [("orders_v2.csv", True), ("orders (1).csv", True), ("orders_b.csv", False)]
)
def test_a_revision_with_other_volumes_is_named(tmp_path, name, is_revision):
    rows = "day,period,zone,side,unit,price,volume_mw\n2025-01-13,1,A,sell,C,10,{}"
    assert warned(scan(tmp_path, {"orders.csv": rows.format(100), name: rows.format(90)}), "Both count") == is_revision


@pytest.mark.parametrize(
    "rows",
    [
        "Period ending,actual\n2025-01-14 00:00,5",
        "Hour ending,actual\n2025-01-13 23:00,4\n2025-01-14 00:00,5",
        "Timestamp (end),actual\n2025-01-13 23:00,4\n2025-01-14 00:00,5",
        "day,Hour ending,actual\n2025-01-13,23:00,4\n2025-01-13,00:00,5",
        "day,hour,actual\n2025-01-13,23.00-24.00,5",
    ],
)
def test_the_last_hour_of_the_day(tmp_path, rows):
    assert cells(scan(tmp_path, ORDERS | {"load.csv": rows}), "load", "period actual_mw")[-1] == (24, 5)


@pytest.mark.parametrize(("step", "period", "actual_mw"), [(15, 60, 40), (60, 15, 10), (30, 15, 20)])
def test_energy_by_timestamps_of_another_step_than_the_markets(tmp_path, step, period, actual_mw):
    rows = [
        ["timestamp", "Actual (MWh)"],
        *([f"2025-01-13 {m // 60:02}:{m % 60:02}", 10] for m in range(0, 1440, step)),
    ]
    market = scan(tmp_path, ORDERS | {"load.csv": csv(rows)}, f"period_minutes = {period}")
    assert cells(market, "load", "actual_mw") == [(actual_mw,)] * (1440 // period)


@pytest.mark.parametrize("period", [60, 15])
def test_price_caps_by_spans_of_hours(tmp_path, period):
    files = {"price_limits.csv": "Години;Максимальна ціна\n00:00-07:00;5600\n07:00-08:00;6900\n08:00-24:00;9000"}
    found = cells(scan(tmp_path, ORDERS | files, f"period_minutes = {period}"), "price_limits", "price_cap")
    assert found == [(cap,) for cap, hours in ((5600, 7), (6900, 1), (9000, 16)) for _ in range(hours * 60 // period)]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("orders.csv", "day,hour,Bid price,Bid volume,Ask price,Ask volume\n2025-01-13,1,10,5,20,7"),
        ("orders.csv", "day,hour,Offer price,Offer volume,Bid price,Bid volume\n2025-01-13,1,20,7,10,5"),
        ("curves.csv", "day,hour,Price,Supply,Demand\n2025-01-13,1,10,0,5\n2025-01-13,1,20,7,0"),
    ],
)
def test_sides_told_by_the_header(tmp_path, name, rows):
    found = cells(scan(tmp_path, {name: rows}), "orders", "side price volume_mw")
    assert sorted(found) == [("buy", 10, 5), ("sell", 20, 7)]


def test_rates_for_a_hundred_units_get_a_warning(tmp_path):
    rates = {"exchange_rates.csv": "currency,Кількість одиниць,rate\nEUR,1,43\nHUF,100,10.6"}
    assert warned(scan(tmp_path, ORDERS | rates), "whatever 'Кількість одиниць' says")
