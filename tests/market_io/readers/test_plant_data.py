"""Plant lists, fuel prices and availability, in the words and units of those who keep them."""

import pytest

from tests.input_files import DAY, NEXT_DAY, cells, faults, scan, warned
from tests.saved_tables import csv, xlsx

PLANTS = 'currency = "EUR"\n[dam]\nsupply = "units"\n'
MARKET = {
    "orders.csv": "day,period,zone,side,price,volume_mw\n2025-01-13,1,A,buy,,50\n2025-01-14,1,A,buy,,50",
    "units.csv": "unit,zone,capacity_mw,variable_cost\nU,A,100,1\nV,A,100,1",
    "exchange_rates.csv": "currency,rate\nUSD,0.9",
}


def market_with(folder, name, content, without="", settings=PLANTS):
    return scan(folder, {own: rows for own, rows in MARKET.items() if own != without} | {name: content}, settings)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        (
            "Електростанції.csv",
            "№ з/п;Назва станції;Зона;Тип;Встановлена потужність, МВт;Вид палива;ККД, %;Змінні витрати, євро/МВт·год",
        ),
        (
            "power_plants.csv",
            "No;Name;Region;Plant type;Net capacity (MW);Primary fuel;Net efficiency [%];Variable O&M (EUR/MWh)",
        ),
        ("units.csv", "x;unit;zone;technology;capacity_mw;fuel;efficiency_pct;variable_cost_eur_mwh"),
    ],
)
def test_a_plant_list_in_its_own_words(tmp_path, name, header):
    rows = f"{header}\n1;U;A;ТЕС;300;coal;38,5;2\n2;V;A;ГЕС;50;;;1\n;Разом;;;350;;;"
    files = {"orders.csv": MARKET["orders.csv"], name: rows, "fuel_prices.csv": "fuel,price\ncoal,10"}
    found = cells(
        scan(tmp_path, files, PLANTS), "units", "unit zone technology capacity_mw fuel efficiency variable_cost"
    )
    assert found == [("U", "A", "ТЕС", 300, "coal", 0.385, 2), ("V", "A", "ГЕС", 50, None, None, 1)]


def efficiency_of(folder, header, cell):
    rows = [["unit", "zone", "capacity_mw", "variable_cost", header], ["U", "A", 100, 1, cell]]
    return market_with(folder, "units.xlsx", xlsx({"a": rows}), without="units.csv")


@pytest.mark.parametrize(
    ("header", "cell", "efficiency"),
    [
        ("Heat rate (GJ/MWh)", 9, 3.6 / 9),
        ("heat_rate_gj_per_mwh", 9, 3.6 / 9),
        ("Net heat rate, kJ/kWh", 7200, 0.5),
        ("Heat Rate [Btu/kWh]", 10_000, 0.341214),
        ("Питома витрата умовного палива, г/кВт·год", 400, 122.835 / 400),
        ("Питомі витрати палива (г у.п./кВт*год)", "395,5", 122.835 / 395.5),
        ("efficiency", "38 %", 0.38),
        ("ККД, %", 0.38, 0.38),  # a cell that shows 38%
    ],
)
def test_a_heat_rate_or_a_percentage_gives_the_efficiency(tmp_path, header, cell, efficiency):
    assert cells(efficiency_of(tmp_path, header, cell), "units", "efficiency") == [
        (pytest.approx(efficiency, abs=1e-6),)
    ]


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("ККД", 38, "put % in its header"),
        ("Heat rate", 9, "states no known unit"),
        ("Heat rate, GJ/MWh", 0, "outside 0 to 1"),
    ],
)
def test_an_efficiency_that_is_unclear_is_refused(tmp_path, header, cell, words):
    assert words in str(faults(efficiency_of(tmp_path, header, cell))[0])


def test_plant_data_is_passed_over_in_a_market_of_orders(tmp_path):
    files = {
        "orders.csv": MARKET["orders.csv"],
        "units.csv": "unit,Heat rate,Потужність\nU,x,y",
        "plants.csv": "unit\nU",
    }
    market = scan(tmp_path, files)
    assert (cells(market, "units", "unit efficiency"), warned(market, "plants.csv: not read")) == ([("U", None)], True)


@pytest.mark.parametrize(
    ("rows", "price", "currency"),
    [
        ("fuel;Price (EUR/GJ)\ngas;10", 36, None),
        ("Паливо;Ціна, євро/Гкал\ngas;116,3", 100, None),
        ("Паливо;Ціна, євро/т у.п.\ngas;1000", 122.835, None),
        ("fuel;Price, $/MMBtu\ngas;10", 34.1214, "USD"),
        ("fuel;price_eur_per_mwh_th\ngas;10", 10, None),
        ("fuel;Price, EUR/t;Calorific value, GJ/t\ngas;100;25", 14.4, None),
        ("Паливо;Ціна;Од. виміру;Калорійність, ккал/м³\ngas;465,2;євро/тис. м³;8000", 50, None),
        ("fuel,price,unit\ngas,10,USD/GJ\ncoal,3,EUR/MWh", 36, "USD"),
        ("Date;coal (EUR/MWh);gas (EUR/GJ)\n2025-01-13;3;10", 36, None),
    ],
)
def test_a_fuel_price_becomes_one_per_mwh_of_heat(tmp_path, rows, price, currency):
    found = cells(market_with(tmp_path, "fuel_prices.csv", rows), "fuel_prices", "fuel price currency")
    assert found[-1] == ("gas", pytest.approx(price, abs=1e-4), currency)


def test_emissions_are_read_in_their_units(tmp_path):
    rows = "Паливо;Ціна, євро/МВт·год;Викиди CO2, кг/ГДж;Ціна CO2, євро/т\ngas;30;56;70"
    found = cells(market_with(tmp_path, "Ціни на паливо.csv", rows), "fuel_prices", "price co2_t_per_mwh co2_price")
    assert found == [(30, 0.2016, 70)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("fuel;Price, EUR/t\ncoal;100", "heat content, GJ/t"),
        ("fuel;Price, EUR/t;NCV, MJ/m3\ncoal;100;35", "heat content, GJ/t"),
        ("fuel,price,unit\noil,70,USD/bbl", "no known unit"),
        ("fuel;Price, USD/GJ;CO2 price, EUR/t\ngas;10;70", "one currency"),
    ],
)
def test_a_fuel_price_that_cannot_be_converted_is_refused(tmp_path, rows, words):
    assert words in str(faults(market_with(tmp_path, "fuel_prices.csv", rows))[0])


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        (
            "Графік ремонтів.csv",
            [["Енергоблок", "Початок", "Кінець"], ["U", "10.01.2025", "13.01.2025"]],
            ("U", 0, None),
        ),
        ("availability.csv", [["Date", "Plant", "Availability, %"], [DAY, "U", 80]], ("U", 0.8, None)),
        ("Доступність.csv", [["Дата", "Блок", "Доступна потужність, МВт"], [DAY, "U", 60]], ("U", None, 60)),
        (
            "availability.csv",
            [["Available capacity, MW"], ["day", "unit", 1, 2, 3], [DAY, "U", 60, 5, 5]],
            ("U", None, 60),
        ),
        ("availability.csv", [["day", "hour", "U, %", "V, %"], [DAY, 1, 80, 70]], ("U", 0.8, None)),
    ],
)
def test_availability_and_outages(tmp_path, name, rows, expected):
    market = market_with(tmp_path, name, csv(rows))
    assert cells(market, "availability", "unit share available_mw")[0] == expected
    assert cells(market, "availability", "unit", NEXT_DAY) == []


def test_steps_in_ukrainian(tmp_path):
    rows = "Енергоблок;Ступінь;Частка потужності, %;Питома витрата, г у.п./кВт·год\nU;1;60;350\n;2;40;409,45"
    settings = PLANTS + '[input]\nfill_down = ["unit"]'
    found = cells(
        market_with(tmp_path, "Ступені.csv", rows, settings=settings), "unit_steps", "unit step share efficiency"
    )
    assert found[1] == ("U", "2", 0.4, 0.3)
