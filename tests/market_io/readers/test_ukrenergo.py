"""Ukrenergo's workbooks of imbalance prices: made-up ones in each of their layouts, and the real ones."""

from datetime import date

import openpyxl
import pytest

from tests.input_files import DAY, cells, scan, warned
from tests.saved_tables import csv, xlsx

SPRING, AUTUMN = date(2025, 3, 30), date(2025, 10, 26)
COLUMNS = "period zone imbalance_price price price_long price_short"
PRICES = [
    "Фактична ціна небалансу (грн/МВт*год) / Actual imbalance price, IMSP (UAH/MWh)",
    "Ціна РДН (грн/МВт*год) / DAM price, PDAM (UAH/MWh)",
    "Ціна платежу за позитивний небаланс (грн/МВт*год) / Positive imbalance payment price (UAH/MWh)",
    "Ціна платежу за негативний небаланс (грн/МВт*год) / Negative imbalance payment price (UAH/MWh)",
]
HEADER = [[None, None, *PRICES], [None, None, "ОЕС України / IPS of Ukraine"], []]
OTHER_FILES = '[input]\nignore_offsets = true\ntimezone = "UTC"'  # settings for them leave a download alone


def rows_of(day, hours):
    """An hour that is None is an empty row. The prices count the rows that are not."""
    numbers = iter(range(1, 26))
    labels = [None if hour is None else f"{hour:02}:00 - {(hour + 1) % 24:02}:00" for hour in hours]
    rows = [
        [None, label, *(n + step for n in [next(numbers)] for step in (0.5, 100, 200, 300))] if label else []
        for label in labels
    ]
    rows[0][0] = day
    return rows


def expected(count, zone="IPS"):
    return [(n, zone, n + 0.5, n + 100, n + 200, n + 300) for n in range(1, count + 1)]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        (DAY, range(24)),
        (SPRING, [0, 1, 2, None, *range(4, 24)]),
        (SPRING, [0, 1, *range(3, 24)]),
        (SPRING, range(23)),
        (AUTUMN, [0, 1, 2, 3, *range(3, 24)]),
        (AUTUMN, [0, 1, 2, *range(2, 24)]),
        (AUTUMN, range(25)),
    ],
)
def test_a_whole_day_is_read_in_order_whichever_hour_is_labelled_twice(tmp_path, day, hours):
    market = scan(
        tmp_path, {"Faktychni-tsiny-nebalansiv.xlsx": xlsx({"Аркуш1": HEADER + rows_of(day, hours)})}, OTHER_FILES
    )
    assert cells(market, "published_prices", COLUMNS, day) == expected(sum(hour is not None for hour in hours))


def test_an_autumn_day_of_24_rows_keeps_to_the_clock(tmp_path):
    market = scan(tmp_path, {"a.xlsx": xlsx({"Аркуш1": HEADER + rows_of(AUTUMN, range(24))})})
    assert cells(market, "published_prices", "period price", AUTUMN)[3:5] == [(4, 104), (6, 105)]
    assert warned(market, "25 hours and 24 rows", AUTUMN)


def test_a_copy_as_text_with_a_closing_average_and_an_earlier_download(tmp_path):
    rows = [[str(cell or "").replace(".5", ",5") for cell in row] for row in rows_of("13.01.2025", range(24))]
    files = {
        "Faktychni-tsiny-nebalansiv-01-31.01.2025.csv": csv([*HEADER, *rows, ["Середня", None, 1, 2, 3, 4]]),
        "Faktychni-tsiny-nebalansiv-01-13.01.2025.xlsx": xlsx({"a": HEADER + rows_of(DAY, range(24))}),
    }
    market = scan(tmp_path, files)
    assert (cells(market, "published_prices", COLUMNS), warned(market, "row 28 ('Середня')")) == (expected(24), True)


def test_burshtyn_island_and_a_column_of_caps(tmp_path):
    names = [*PRICES[:2], "Гранична ціна РДН", *PRICES[2:]]
    header = [[None, None, *names, *names], [None, None, "ОЕС України", *[None] * 4, "Острів Бурштинської ТЕС"]]
    rows = [[*row[:2], *[*row[2:4], 9, *row[4:]] * 2] for row in rows_of(DAY, range(24))]
    market = scan(tmp_path, {"a.xlsx": xlsx({"a": header + rows})})
    assert cells(market, "published_prices", COLUMNS) == sorted(expected(24) + expected(24, "BEI"))
    assert warned(market, "'Гранична ціна РДН'")


def test_a_real_month_with_its_spring_day(tmp_path, shared_data):
    (path,) = (shared_data / "ukraine" / "input").glob("*03.2025*")
    rows = [row[2:6] for row in openpyxl.load_workbook(path).active.iter_rows(min_row=4, values_only=True) if row[1]]
    market = scan(tmp_path, {path.name: path.read_bytes()})
    days = [date(2025, 3, day) for day in range(1, 32)]
    found = [row[2:] for day in days for row in cells(market, "published_prices", COLUMNS, day)]
    assert (found, len(found)) == ([pytest.approx(row) for row in rows], 743)
