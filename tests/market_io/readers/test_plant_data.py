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


def units_of(folder, rows):
    return market_with(folder, "plants.csv", rows, without="units.csv")


@pytest.mark.parametrize(
    "rows",
    [
        "unit,Capacity (MWe),Efficiency %\nU,300,40",
        "unit,Gross capacity [MW_el],Net capacity [MW_el],Efficiency (%)\nU,330,300,40",
        "Станція;Кількість;Встановлена потужність, МВт;ККД%\nU;2;300;40",
        "Назва;Потужність;Питома витрата палива на відпуск електроенергії, г/кВт·год\nU;300;307,0875",
        "name,capacity_net,efficiency_estimate,Start date\nU,300,0.4,1975-01-01",
    ],
)
def test_capacity_and_efficiency_among_their_look_alikes(tmp_path, rows):
    assert cells(units_of(tmp_path, rows), "units", "unit capacity_mw efficiency") == [("U", 300, 0.4)]


def test_units_that_are_numbered_within_their_plant(tmp_path):
    market = units_of(tmp_path, "Станція;Блок;Потужність\nБурштин;1;200\n;2;200\nЛадижин;1;300")
    assert cells(market, "units", "unit") == [("Бурштин 1",), ("Бурштин 2",), ("Ладижин 1",)]


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("units.csv", "unit,capacity_mw,Heat rate (GJ/MWh)\nU,1,9000", "far below any plant's"),
        ("units.csv", "unit,capacity_mw,efficiency,Marginal cost\nU,1,0.4,50", "the cost of fuel is added"),
        ("fuel_prices.csv", "fuel,price,co2_t_per_mwh\ngas,40,0.2\nCO2,70,", "CO2 costs nothing"),
        ("fuel_prices.csv", "Date,gas\n2025-01-01,40\n2025-02-01,50", '{ "#1" = "month" }'),
    ],
)
def test_plant_data_that_is_likely_misread_gets_a_warning(tmp_path, name, rows, words):
    assert warned(market_with(tmp_path, name, rows), words)


@pytest.mark.parametrize(
    ("name", "rows", "settings"),
    [
        ("fuel_prices.csv", "Місяць;Паливо;Ціна\n2024-12;gas;1\n2025-01;gas;36\n2025-02;gas;2", ""),
        ("fuel_prices.csv", "Date,gas\nJan 2025,36\nFeb 2025,2", ""),
        ("fuel_prices.csv", "Year,Month,gas\n2025,1,36\n2025,2,2", ""),
        ("fuel_prices_2025.csv", "Паливо;січень;лютий\ngas;36;2", ""),
        ("fuel_prices.csv", "Паливо;січень 2025;лютий 2025\ngas;36;2", ""),
        ("fuel_prices.csv", "Date,gas\n2025-01-01,36\n2025-02-01,2", '[columns]\nDate = "month"'),
        ("fuel_prices.csv", "Prices in EUR/GJ for the winter\nfuel,price\ngas,10", ""),
        ("fuel_prices.csv", "Date,gas (EUR/GJ),CO2 (EUR/t)\n2025-01-13,10,70", ""),
    ],
)
def test_fuel_prices_by_the_month_and_beside_that_of_co2(tmp_path, name, rows, settings):
    market = market_with(tmp_path, name, rows, settings=PLANTS + settings)
    assert cells(market, "fuel_prices", "fuel price") == [("gas", 36)]


def test_a_price_beside_a_heat_content_must_say_what_it_is_for(tmp_path):
    market = market_with(tmp_path, "fuel_prices.csv", "fuel;Price, EUR;NCV, GJ/t\ncoal;100;25")
    assert "what amount of fuel" in str(faults(market)[0])


def test_files_under_other_names_count_beside_those_that_hold_something_else(tmp_path):
    files = {
        "availability.csv": "unit,share\nV,0.3",
        "outages.csv": "unit,start,end,Duration (days)\nU,2025-01-10,2025-01-15,6",
        "fuel_prices.csv": "fuel,price\ncoal,10",
        "Ціни на газ.csv": "Паливо;Ціна\ngas;40",
    }
    market = scan(tmp_path, MARKET | files, PLANTS)
    assert cells(market, "availability", "unit share")[:2] == [("U", 0), ("V", 0.3)]
    assert cells(market, "fuel_prices", "price") == [(10,), (40,)]


def test_technologies_across_the_columns(tmp_path):
    files = {
        "units.csv": "unit,zone,technology,capacity_mw\nU,A,wind,9\nV,A,solar,9",
        "availability.csv": "day,hour,Wind,V\n2025-01-13,1,0.3,0.5",
    }
    found = cells(scan(tmp_path, MARKET | files, PLANTS), "availability", "unit technology share")
    assert found == [("V", None, 0.5), (None, "wind", 0.3)]


@pytest.mark.parametrize("header", ["MW", "Unavailable capacity (MW)", "Потужність"])
def test_the_megawatts_of_an_outage_are_not_taken_for_what_is_left(tmp_path, header):
    rows = f"unit,start,end,{header}\nU,2025-01-10,2025-01-15,30"
    assert warned(market_with(tmp_path, "outages.csv", rows), "set fill = { share = 0 }")
    market = market_with(tmp_path, "outages.csv", rows, settings=PLANTS + "[input]\nfill = { share = 0 }")
    assert cells(market, "availability", "share available_mw")[0] == (0, None)


@pytest.mark.parametrize(
    ("start", "end", "first", "second"),
    [
        ("2025-01-10 08:00", "2025-01-14 00:00", range(1, 25), ()),
        ("2025-01-13 22:30", "2025-01-14 01:15", (23, 24), (1, 2)),
        ("2025-01-13 08:00", "2025-01-13 10:00", (9, 10), ()),
        ("2025-01-13 00:00", "2025-01-13 02:00", (1, 2), ()),
        ("2025-01-13 21:00Z", "2025-01-14", (24,), range(1, 25)),
        ("2025-01-13 23:00", "", (24,), range(1, 25)),
        ("2025-01-13 00:00", "2025-01-13 23:59", range(1, 25), ()),
    ],
)
def test_an_outage_with_times_holds_in_the_periods_that_it_touches(tmp_path, start, end, first, second):
    market = market_with(tmp_path, "outages.csv", f"unit,start,end\nU,{start},{end}")
    for day, periods in ((DAY, first), (NEXT_DAY, second)):
        assert cells(market, "availability", "period", day) == [(period,) for period in periods]


def test_months_with_no_year_are_refused(tmp_path):
    market = market_with(tmp_path, "fuel_prices.csv", "fuel,month,price\ngas,1,36")
    assert "put the year in the file's name" in faults(market)[0].remedy
