"""The same numbers, laid out in the ways that analysts lay them out."""

import io
import zipfile
from datetime import date, time, timedelta

import pandas as pd
import pytest

from tests.input_files import DAY, NEXT_DAY, cells, faults, scan, warned
from tests.saved_tables import csv, merged_xlsx, xls, xlsx

HOURS, DAYS, ZONES = range(1, 25), (DAY, NEXT_DAY), ("North", "South")
SPRING, AUTUMN = date(2025, 3, 30), date(2025, 10, 26)


def orders(*zones, days=DAYS):
    rows = [[day, 1, zone, "buy", 1, 1] for day in days for zone in zones]
    return {"orders.csv": csv([["day", "period", "zone", "side", "price", "volume_mw"], *rows])}


def plan(day, zone, hour):
    return day.day * 1000 + ZONES.index(zone) * 100 + hour + 0.5


def fact(day, zone, hour):
    return plan(day, zone, hour) + 50


def across(measure, day, zone):
    return [measure(day, zone, hour) for hour in HOURS]


def both(day, zone, hour):
    return [plan(day, zone, hour), fact(day, zone, hour)]


def span(hour):
    return f"{hour - 1:02}:00-{hour:02}:00"


EACH = [(day, zone) for day in DAYS for zone in ZONES]
MEASURES = (("Прогноз", plan), ("Факт", fact))
PAIRS = [[day, hour, *both(day, "North", hour), *both(day, "South", hour)] for day in DAYS for hour in HOURS]
LOAD = {
    "a row for each measure": [
        ["Дата", "Зона", "Показник", *HOURS, "Разом"],
        *([d, z, word, *across(f, d, z), sum(across(f, d, z))] for d, z in EACH for word, f in MEASURES),
    ],
    "keys on their first row only, and a row that is no measure": [
        ["Hourly load, MW"],
        ["Date", "Area", None, *map(span, HOURS)],
        *(
            row
            for d, z in EACH
            for row in (
                [d if z == "North" else None, z, "Load forecast", *across(plan, d, z)],
                [None, None, "Actual load", *across(fact, d, z)],
                [None, None, "Deviation", *[50] * 24],
            )
        ),
    ],
    "measures over hours that end": [
        ["Дата", "Зона", "Прогноз", *[None] * 23, "Факт"],
        [None, None, *[f"{hour:02}:00" for hour in HOURS] * 2],
        *([d, z, *across(plan, d, z), *across(fact, d, z)] for d, z in EACH),
    ],
    "hours over measures": [
        [None, None, *(cell for hour in HOURS for cell in (f"H{hour}", None))],
        ["zone", "day", *["forecast", "actual"] * 24],
        *([z, d, *(mw for hour in HOURS for mw in both(d, z, hour))] for d, z in EACH),
    ],
    "a caption over hours from 0": [
        ["Доба", "Зона", "Тип", "Години"],
        [None, None, None, *range(24)],
        *([d, z, word, *across(f, d, z)] for word, f in MEASURES for d, z in EACH),
    ],
    "zones over measures, then units": [
        ["Споживання"],
        ["Дата", "Година", "North", None, "South", None],
        [None, None, "Прогноз", "Факт", "Прогноз", "Факт"],
        [None, None, *["МВт"] * 4],
        [1, 2, 3, 4, 5, 6],
        *PAIRS,
    ],
    "measures over zones, with a total": [
        [None, None, "Forecast (MW)", None, None, "Actual (MW)"],
        ["Date", "Hour", *["North", "South", "Total"] * 2],
        *([d, h, a, c, a + c, b, e, b + e] for d, h, a, b, c, e in PAIRS),
    ],
    "zone and measure in one cell": [
        ["date", "hour", "North_forecast", "North_actual", "South_forecast", "South_actual"],
        *PAIRS,
    ],
    "days across": [
        ["Зона", "Година", DAY, None, NEXT_DAY],
        [None, None, "План", "Факт", "План", "Факт"],
        *([z, h, *both(DAY, z, h), *both(NEXT_DAY, z, h)] for z in ZONES for h in HOURS),
    ],
    "days of the month": [
        ["Споживання за січень 2025 року"],
        ["Число", "Зона", "Показник", *HOURS],
        *([d.day, z, word, *across(f, d, z)] for d, z in EACH for word, f in MEASURES),
    ],
    "one value a row": [
        ["day", "hour", "zone", "variable", "value"],
        *([d, h, z, word, f(d, z, h)] for word, f in MEASURES for d, z in EACH for h in HOURS),
    ],
    "year, month and day apart": [
        ["Рік", "Місяць", "День", "Година", "Регіон", "Прогноз споживання, МВт", "Фактичне споживання, МВт"],
        *([2025, "січень", d.day, h, z, *both(d, z, h)] for d, z in EACH for h in HOURS),
    ],
    "two languages, and no header for the times": [
        [None, None, "Зона / Zone", "Прогноз (МВт) / Forecast (MW)", "Факт (МВт) / Actual (MW)"],
        *([d if h == 1 else None, span(h), z, *both(d, z, h)] for z in ZONES for d in DAYS for h in HOURS),
    ],
    "tables one below the other": [
        row
        for d, z in EACH
        for row in (
            [f"Зона {z}, {d.day} січня 2025 р."],
            ["Година", "Прогноз", "Факт"],
            *([h, *both(d, z, h)] for h in HOURS),
            ["Всього", sum(across(plan, d, z)), sum(across(fact, d, z))],
            [],
        )
    ],
    "dates as titles inside the table": [
        ["Hour", "Zone", "Forecast", "Actual"],
        *(row for d in DAYS for row in ([d], *([h, z, *both(d, z, h)] for z in ZONES for h in HOURS))),
        ["Saved on 20.01.2025"],
    ],
    "ends of periods": [
        ["Interval end", "Region", "Forecast", "Actual"],
        *([pd.Timestamp(d) + timedelta(hours=h), z, *both(d, z, h)] for d, z in EACH for h in HOURS),
    ],
}


def assert_load(market):
    for day in DAYS:
        expected = [(hour, zone, *both(day, zone, hour)) for hour in HOURS for zone in ZONES]
        assert cells(market, "load", "period zone forecast_mw actual_mw", day) == expected


@pytest.mark.parametrize("layout", LOAD)
def test_each_layout_gives_the_same_load(tmp_path, layout):
    assert_load(scan(tmp_path / "text", orders(*ZONES) | {"load.csv": csv(LOAD[layout])}))
    assert_load(scan(tmp_path / "book", orders(*ZONES) | {"Споживання.xlsx": xlsx({"Аркуш1": LOAD[layout]})}))


def sheet(day, zone, *titles):
    return [*([title] for title in titles), ["Година", "Прогноз", "Факт"], *([h, *both(day, zone, h)] for h in HOURS)]


@pytest.mark.parametrize(
    "files",
    [
        {f"load_{z}.xlsx": xlsx({f"{d:%d.%m.%Y}": sheet(d, z) for d in DAYS}) for z in ZONES},
        {f"load {z} 2025.xls": xls({f"{d:%d.%m}": sheet(d, z) for d in DAYS}) for z in ZONES},
        {f"load_{z.lower()}_01.2025.xlsx": xlsx({str(d.day): sheet(d, z) for d in DAYS}) for z in ZONES},
        {f"load_{d:%Y%m%d}.xlsx": xlsx({z: sheet(d, z) for z in ZONES}) for d in DAYS},
        {"load_2025-02-01.xlsx": xlsx({z + str(d.day): sheet(d, z, f"{z}: {d:%B %d, %Y}") for d, z in EACH})},
        {f"load/{z}/{d:%d-%m-%Y}.csv": csv(sheet(d, z)) for d, z in EACH},
        {f"{d}/Погодинне споживання {z}.csv": csv(sheet(d, z)) for d, z in EACH},
    ],
    ids=lambda files: next(iter(files)),
)
def test_the_day_and_zone_may_stand_in_names_and_titles(tmp_path, files):
    market = scan(tmp_path, orders(*ZONES) | files)
    assert_load(market)
    assert warned(market, "taken as 2025-01-13, from the")
    assert warned(market, "zone North is taken from the")


@pytest.mark.parametrize(
    ("name", "title", "words", "setting"),
    [
        (
            "load_2025-01-14.csv",
            "North, 13.01.2025",
            "the title gives 2025-01-13, and the file's",
            'day = "2025-01-13"',
        ),
        ("load_North.csv", "з 13.01.2025 по 14.01.2025", "may mean 2025-01-13 and 2025-01-14", 'day = "2025-01-13"'),
        ("load_North_2025-01.csv", "", "needs this column", 'day = "2025-01-13"'),
        ("load_South_20250113.csv", "Zone North", "the title gives North, and the file's name South", 'zone = "North"'),
        ("load_20250113.csv", "", "no zone of the market", 'zone = "North"'),
    ],
)
def test_a_name_that_leaves_doubt_is_refused_and_fill_settles_it(tmp_path, name, title, words, setting):
    market = scan(tmp_path, orders(*ZONES) | {name: csv(sheet(DAY, "North", title))})
    fault = faults(market, NEXT_DAY if "01-14" in name else DAY)[0]
    assert (words in fault.cause, f"fill = {{ {setting.split()[0]} = " in fault.remedy) == (True, True)
    market = scan(tmp_path, settings=f'[input.files."load*"]\nfill = {{ {setting} }}')
    assert cells(market, "load", "zone actual_mw")[0] == ("North", fact(DAY, "North", 1))


def test_a_column_of_dates_under_an_unknown_header_is_not_overruled_by_the_name(tmp_path):
    load = "Datum,hour,actual\n2025-01-14,1,5"
    fault = faults(scan(tmp_path, orders("North") | {"load_2025-01-13.csv": load}))[0]
    assert """Is it 'Datum'? Say what it is under [columns] in market.toml, as in "Datum" = "day".""" in fault.remedy


@pytest.mark.parametrize(
    ("name", "title", "setting"),
    [
        ("capacities_2025-01-13.csv", "", "day_from_name = true"),
        ("capacities.csv", "NTC for 13 Jan 2025", "day_from_name = true"),
        ("capacities.csv", "січень 2025", 'fill = { valid_from = "2025-01-01", valid_to = "2025-01-31" }'),
    ],
)
def test_a_table_that_may_hold_on_all_days_takes_no_date_unasked(tmp_path, name, title, setting):
    files = orders(*ZONES) | {name: csv([[title], ["from", "to", "ntc"], ["North", "South", 5]])}
    market, later = scan(tmp_path, files), date(2025, 2, 1)
    assert (len(cells(market, "capacities", "period", later)), warned(market, setting)) == (24, True)
    market = scan(tmp_path, settings=f'[input.files."{name}"]\n{setting}')
    assert [len(cells(market, "capacities", "period", day)) for day in (DAY, later)] == [24, 0]


def test_numbers_under_hours_are_not_guessed_to_be_forecast_or_actual(tmp_path):
    matrix = csv([["Дата", *HOURS], [DAY, *across(fact, DAY, "North")]])
    assert 'values = "actual_mw"' in faults(scan(tmp_path / "a", orders("North") | {"load.csv": matrix}))[0].remedy
    for market in (
        scan(tmp_path / "a", settings='[input]\nvalues = "actual_mw"'),
        scan(tmp_path / "b", orders("North") | {"Фактичне споживання.csv": matrix}),
    ):
        assert cells(market, "load", "forecast_mw actual_mw")[0] == (None, fact(DAY, "North", 1))


def prices(market, day):
    return [price for (price,) in cells(market, "published_prices", "price", day)]


@pytest.mark.parametrize(
    ("header", "plain", "spring", "autumn"),
    [
        ([*range(1, 26)], [*HOURS], [*range(1, 24)], [*range(1, 26)]),
        ([*range(1, 26)], [*HOURS], [1, 2, 3, None, *range(4, 24)], [*range(1, 26)]),
        (
            [1, 2, 3, "4A", "4B", *range(5, 25)],
            [1, 2, 3, 4, None, *range(5, 25)],
            [1, 2, 3, None, None, *range(4, 24)],
            [*range(1, 26)],
        ),
        (
            [time(hour) for hour in (0, 1, 2, 3, *range(3, 24))],
            [1, 2, 3, 4, None, *range(5, 25)],
            [1, 2, 3, None, None, *range(4, 24)],
            [*range(1, 26)],
        ),
    ],
)
def test_hours_across_on_the_days_when_clocks_change(tmp_path, header, plain, spring, autumn):
    rows = [["Дата", *header], [DAY, *plain], [SPRING, *spring], [AUTUMN, *autumn]]
    market = scan(tmp_path, orders("IPS") | {"published_prices.xlsx": xlsx({"a": rows})})
    assert [prices(market, day) for day in (DAY, SPRING, AUTUMN)] == [[*range(1, n + 1)] for n in (24, 23, 25)]


@pytest.mark.parametrize(("day", "hours"), [(SPRING, [0, 1, 2, *range(4, 24)]), (AUTUMN, [0, 1, 2, 3, *range(3, 24)])])
@pytest.mark.parametrize("first", [0, 1])
def test_numbered_hours_may_follow_the_clock(tmp_path, day, hours, first):
    rows = [["date", "hour", "price"], *([day, hour + first, number] for number, hour in enumerate(hours, 1))]
    market = scan(tmp_path, orders("IPS") | {"published_prices.csv": csv(rows)})
    assert (prices(market, day), warned(market, "follow the clock", day)) == ([*range(1, len(hours) + 1)], True)


@pytest.mark.parametrize(("columns", "minutes", "first"), [(96, 15, [1, 2]), (96, 60, [2.5, 6.5]), (24, 15, [1, 1])])
def test_the_count_of_columns_shows_how_long_their_periods_are(tmp_path, columns, minutes, first):
    numbers = [*range(1, columns + 1)]
    files = orders("IPS") | {"published_prices.csv": csv([["day", *numbers], [DAY, *numbers]])}
    found = prices(scan(tmp_path, files, f"period_minutes = {minutes}"), DAY)
    assert (found[:2], len(found)) == (first, 24 * 60 // minutes)


@pytest.mark.parametrize("corner", ["Година", "Дата", "Година \\ Число", None])
def test_a_month_with_its_days_across(tmp_path, corner):
    rows = [
        ["Ціни РДН, грн/кВт·год"],
        [corner, *range(1, 32), "Середня"],
        *([h, *[h] * 28, *[None] * 3, h] for h in HOURS),
    ]
    market = scan(tmp_path, orders("IPS") | {"Ціни лютий 2025.xlsx": xlsx({"a": rows})})
    assert prices(market, date(2025, 2, 28)) == [hour * 1000 for hour in HOURS]


def test_the_market_operators_month_is_read_as_downloaded(tmp_path):
    def month(offset):
        days = [[day, *range(offset + 1, offset + (26 if day == 26 else 25))] for day in range(1, 32)]
        return [["Погодинні ціни"], ["Дата", *range(1, 26)], [None, *["грн/МВт.год"] * 25], *days]

    book = xls({"Ціна_РДН": month(0), "Ціна_ВДР": month(100)})
    market = scan(tmp_path, orders("IPS", "HU") | {"price_DAM_IDM_10.2025.xls": book})
    assert cells(market, "published_prices", "zone price", AUTUMN) == [("IPS", hour) for hour in range(1, 26)]
    assert warned(market, "'Ціна_ВДР' is not read, because it holds intraday prices")


def test_zones_and_borders_may_head_the_columns(tmp_path):
    files = {
        "published_prices.csv": "date,hour,North,South,Average\n2025-01-13,1,5,7,6",
        "capacities.csv": "date,hour,North -> South,South -> North\n2025-01-13,1,10,20",
        "contracts.csv": "Напрямок;Обсяг\nNorth-South;3",
    }
    market = scan(tmp_path, orders(*ZONES) | files)
    assert cells(market, "published_prices", "zone price") == [("North", 5), ("South", 7)]
    assert cells(market, "capacities", "from_zone to_zone capacity_mw") == [(*ZONES, 10), ("South", "North", 20)]
    assert cells(market, "contracts", "from_zone to_zone volume_mw")[0] == (*ZONES, 3)


BOOK = [(1, "buy", None, 250), (1, "sell", 1000, 300), (2, "sell", 1100, 310)]
SIDES = [[DAY, 1, 1000, 300, None, 250], [DAY, 2, 1100, 310]]
ORDERS = {
    "merged": {
        "orders.xlsx": merged_xlsx(
            [["Date", "Hour", "Sell", None, "Buy"], [None, None, *["Price, UAH/MWh", "MW"] * 2], *SIDES],
            *("A1:A2", "B1:B2", "C1:D1", "E1:F1"),
        )
    },
    "saved as text": {
        "orders.csv": csv([["Дата", "Година", "Продаж", None, "Купівля"], [None, None, *["Ціна", "Обсяг"] * 2], *SIDES])
    },
    "side in the header": {
        "orders.csv": csv([["day", "period", "Ціна продажу", "Обсяг продажу", "buy_price", "buy_volume_mw"], *SIDES])
    },
    "side in brackets": {
        "orders.csv": csv([["day", "period", "Price (sell)", "Volume (sell)", "Price (buy)", "Volume (buy)"], *SIDES])
    },
    "hours across": {
        "orders.csv": csv(
            [
                ["day", "side", "price", 1, 2, 3],
                [DAY, "sell", 1000, 300],
                [DAY, "sell", 1100, None, 310],
                [DAY, "buy", None, 250],
            ]
        )
    },
    "price and volume in rows": {
        "orders.csv": csv(
            [
                ["Дата", "Тип", "Показник", 1, 2, 3],
                [DAY, "продаж", "Ціна, грн/кВт·год", 1, 1.1],
                [DAY, "продаж", "Обсяг, МВт", 300, 310],
                [DAY, "купівля", "Обсяг, МВт", 250],
            ]
        )
    },
    "side and measure in rows": {
        "orders.csv": "day,measure,1,2,3\n2025-01-13,Sell price,1000,1100,\n2025-01-13,Sell volume,300,310,\n"
        "2025-01-13,Buy volume,250,,"
    },
    "lists side by side, each with its own total": {
        "orders.csv": "day,hour,Sell,,,Buy,,\n,,unit,price,MW,unit,price,MW\n2025-01-13,1,U,1000,300,,,\n"
        "2025-01-13,1,Разом,,300,V,,250\n2025-01-13,2,U,1100,310,,,"
    },
    "a sheet for each side": {
        "Заявки 13.01.2025.xlsx": xlsx(
            {
                "Продаж": [["Година", "Ціна", "Обсяг"], [1, 1000, 300], [2, 1100, 310]],
                "Купівля": [["Година", "Ціна", "Обсяг"], [1, None, 250]],
            }
        )
    },
    "sides as titles": {
        "orders_20250113.csv": "hour,price,volume\nSell orders\n1,1000,300\n2,1100,310\nBuy orders\n1,,250"
    },
    "a web page": {
        "orders.xls": b"<html><p>Orders for 13.01.2025</p><table><tr><th rowspan=2>Hour<th colspan=2>Sell"
        b"<th colspan=2>Buy<tr><td>Price<td>Volume<td>Price<td>Volume"
        b"<tr><td>1<td>1&nbsp;000<td>300<td><td>250<tr><td>2<td>1100<td>310</table>"
    },
}


@pytest.mark.parametrize("layout", ORDERS)
def test_each_layout_gives_the_same_orders(tmp_path, layout):
    market = scan(tmp_path, ORDERS[layout])
    assert sorted(cells(market, "orders", "period side price volume_mw"), key=lambda row: row[:2]) == BOOK


def test_a_side_that_lacks_its_price_is_no_price_taker(tmp_path):
    rows = [["day", "period", "Sell price", "Sell volume", "Buy volume"], [DAY, 1, 5, 6, 7]]
    assert scan(tmp_path, {"orders.csv": csv(rows)}).faults()[0].column == "price"


def test_a_fault_among_hours_across_names_its_own_row_and_hour(tmp_path):
    rows = [["day", "zone", "Показник", 1, 2, 3], [DAY, "North", "Прогноз", 1, 2, 3], [DAY, "North", "Факт", 1, "x", 3]]
    (fault,) = faults(scan(tmp_path, orders("North") | {"load.csv": csv(rows)}))
    assert (fault.row, fault.column, fault.cause) == (3, "'Факт' (actual_mw)", "'x' is not a number (under '2')")


def test_an_index_that_pandas_saved_is_the_time(tmp_path):
    frame = pd.DataFrame({"actual": [5.0, 6.0]}, pd.date_range(DAY, periods=2, freq="h", tz="Europe/Kyiv"))
    for name, saved in {"load.csv": frame.to_csv().encode(), "load.parquet": frame.to_parquet()}.items():
        market = scan(tmp_path / name, orders("North") | {name: saved})
        assert cells(market, "load", "period actual_mw") == [(1, 5), (2, 6)]


def test_one_bad_sheet_fails_its_own_day_and_hides_no_other(tmp_path):
    book = {"13.01.2025": [["Година", "Факт", "Факт"], [1, 2, 3]], "14.01.2025": sheet(NEXT_DAY, "North")}
    market = scan(tmp_path, orders("North") | {"load.xlsx": xlsx(book)})
    assert 'columns = { "#3" = "" }' in faults(market)[0].remedy
    assert len(cells(market, "load", "period", NEXT_DAY)) == 24


@pytest.mark.parametrize("name", ["Ціни на газ.csv", "Споживання - примітки.csv", "Заявки копія.csv", "old_orders.csv"])
def test_a_file_that_only_sounds_like_a_table_fails_no_day(tmp_path, name):
    market = scan(tmp_path, orders("North") | {name: "Дата;Ціна\n13.01.2025;x"})
    assert (len(cells(market, "orders", "price")), warned(market, "not read")) == (1, True)


def test_a_header_that_was_passed_over_changes_no_result(tmp_path):
    market = scan(
        tmp_path, {"orders.csv": "day,period,zone,side,price,volume_mw,Plant,\n2025-01-13,1,A,buy,1,1,U,note"}
    )
    assert cells(market, "orders", "unit") == [(None,)]
    assert warned(market, "'Plant' (did you mean unit?), column #8")


@pytest.mark.parametrize("corner", ["Година", DAY, None])
def test_a_day_with_its_hours_across_and_a_signature(tmp_path, corner):
    rows = [[corner, *HOURS], ["Прогноз, МВт", *HOURS], ["Факт, МВт", *[7] * 24], [], ["Виконавець: І. Іваненко"]]
    market = scan(tmp_path, orders("North") | {"load.xlsx": xlsx({"13.01.2025": rows})})
    assert cells(market, "load", "period forecast_mw actual_mw") == [(hour, hour, 7) for hour in HOURS]


def test_a_matrix_of_borders_and_a_day_of_the_week(tmp_path):
    files = {
        "capacities.csv": "from/to,North,South\nNorth,0,10\nSouth,20,0",
        "published_prices_North.csv": "Date,Day,Hour 1,Hour 2,Hour 3\n2025-01-13,Mon,1,2,3",
    }
    market = scan(tmp_path, orders(*ZONES) | files)
    assert cells(market, "capacities", "from_zone to_zone capacity_mw")[:2] == [(*ZONES, 10), ("South", "North", 20)]
    assert prices(market, DAY) == [1, 2, 3]


def test_a_sheet_whose_name_is_not_its_rows_day_is_named(tmp_path):
    book = xlsx({"14.01.2025": [["day", "hour", "actual"], [DAY, 1, 5]]})
    assert warned(scan(tmp_path, orders("North") | {"load.xlsx": book}), "gives 2025-01-14, but its first rows")


def test_a_damaged_member_does_not_cost_the_others(tmp_path):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for day in DAYS:
            archive.writestr(f"load_{day}.csv", f"hour,actual\n1,{day.day}000\n")
    market = scan(tmp_path, orders("North") | {"all.zip": saved.getvalue().replace(b"13000", b"13001")})
    assert ("damaged" in faults(market)[0].cause, cells(market, "load", "actual_mw", NEXT_DAY)) == (True, [(14000,)])


def test_a_row_of_names_that_are_alike_or_alone_is_no_note(tmp_path):
    files = orders("North") | {"units.csv": "unit\nU", "groups.csv": "group,unit\nU,U"}
    assert cells(scan(tmp_path, files), "groups", "group unit") == [("U", "U")]
    assert faults(scan(tmp_path, {"reserves.csv": "unit,reserve_mw\nU,"}))[0].column == "reserve_mw"


@pytest.mark.parametrize("first", [0, 1])
def test_an_hour_and_its_quarter_in_two_columns(tmp_path, first):
    rows = [["date", "hour", "quarter", "price"], *([DAY, n // 4 + first, n % 4 + 1, n] for n in range(96))]
    market = scan(tmp_path, orders("North") | {"published_prices.csv": csv(rows)}, "period_minutes = 15")
    assert prices(market, DAY) == [*range(96)]


def test_numbered_quarter_hours_may_leave_the_gap_in_spring(tmp_path):
    rows = [["day", *range(1, 97)], [SPRING, *range(12), *[None] * 4, *range(12, 92)]]
    market = scan(tmp_path, orders("North") | {"published_prices.csv": csv(rows)}, "period_minutes = 15")
    assert prices(market, SPRING) == [*range(92)]


def test_a_series_with_no_name_currencies_across_and_a_sheet_of_sums(tmp_path):
    files = {
        "published_prices.csv": pd.Series([5, 6], pd.date_range(DAY, periods=2, freq="h")).to_csv(),
        "exchange_rates.csv": "Дата;EUR;USD\n13.01.2025;43,5;42",
        "load_2025-01-13.xlsx": xlsx({"Підсумок": [["Дата", "Факт"], [DAY, 5]], "a": sheet(DAY, "North")}),
    }
    market = scan(tmp_path, orders("North") | files)
    assert (prices(market, DAY), len(cells(market, "load", "period"))) == ([5, 6], 24)
    assert cells(market, "exchange_rates", "currency rate") == [("EUR", 43.5), ("USD", 42)]


def test_a_first_row_that_sounds_like_a_header_is_still_a_row(tmp_path):
    files = {
        "units.csv": "unit\nPlant",
        "must_run.csv": "unit,volume_mw\nPlant,",
        "price_limits.csv": "period,floor,cap\n1,2,3",
    }
    market = scan(tmp_path, orders("North") | files)
    assert cells(market, "must_run", "unit")[0] == ("Plant",)
    assert cells(market, "price_limits", "period price_floor price_cap") == [(1, 2, 3)]


def test_a_title_in_capitals_names_no_country(tmp_path):
    market = scan(tmp_path, orders("North") | {"load.csv": csv(sheet(DAY, "North", "LOAD BY HOUR AT 13.01.2025"))})
    assert cells(market, "load", "zone")[0] == ("North",)
