"""Bids that are in the input twice never double the market in silence, and bids that only look alike all count."""

import io
import random
import zipfile

import pytest

from tests.input_files import DAY, NEXT_DAY, cells, faults, scan, warned

HEADER = "day,period,zone,side,price,volume_mw,unit"
BOOK = ["A,sell,10,100,Hydro", "A,sell,20,80,Coal", "A,buy,90,120,City", "B,sell,40,70,Gas", "B,buy,95,50,Plant"]


def rows(day=DAY, periods=(1, 2, 3), book=BOOK):
    return [f"{day},{period},{order}" for period in periods for order in book]


def csv(*stretches):
    return "\n".join([HEADER, *(row for stretch in stretches for row in stretch)])


def corrected(stretch):
    return [row.replace("sell,10,", "sell,11,") for row in stretch]


def unnamed(text):
    return "\n".join(line.rpartition(",")[0] for line in text.splitlines())


def hydro(market):
    return sorted((period, price) for period, price in cells(market, "orders", "period price") if price < 15)


MONTH = csv(rows(), rows(NEXT_DAY))
TWO_FILES = {"orders_2025-01.csv": MONTH, "orders_2025-01-13.csv": csv(corrected(rows(periods=[2])))}


def test_a_corrected_day_beside_its_month_fails_that_day_and_names_both(tmp_path):
    market = scan(tmp_path, TWO_FILES)
    (fault,) = faults(market)
    assert (fault.file, "input/orders_2025-01.csv" in fault.cause) == ("input/orders_2025-01-13.csv", True)
    assert "overlap" in fault.remedy
    assert len(cells(market, "orders", "price", NEXT_DAY)) == 15


def test_the_setting_adds_or_replaces_and_changes_the_fingerprint(tmp_path):
    added = scan(tmp_path, TWO_FILES, "input.overlap = 'add'")
    assert (hydro(added), added.load(DAY).warnings) == ([(1, 10), (2, 10), (2, 11), (3, 10)], ())
    latest = scan(tmp_path, settings="[input.files.'orders_2025-01-*']\noverlap = 'latest'")
    assert (hydro(latest), len(cells(latest, "orders", "price"))) == ([(1, 10), (2, 11), (3, 10)], 15)
    assert warned(latest, "orders_2025-01.csv: 5 of its rows are not used")
    assert added.fingerprint(DAY) != latest.fingerprint(DAY)


def test_the_latest_replaces_only_its_zones_and_a_later_name_breaks_a_tie(tmp_path):
    second = corrected(rows(book=BOOK[:3]))
    third = [row.replace("sell,11,", "sell,12,") for row in second[:3]]
    files = {"orders_v1.csv": csv(rows()), "orders_v2.csv": csv(second), "orders_v3.csv": csv(third)}
    market = scan(tmp_path, files, "input.overlap = 'latest'")
    assert (hydro(market), len(cells(market, "orders", "price"))) == ([(1, 12), (2, 11), (3, 11)], 15)


@pytest.mark.parametrize(("earlier", "later"), [("orders_v9", "orders_v10"), ("orders", "orders (1)")])
def test_names_are_later_as_people_read_them(tmp_path, earlier, later):
    files = {f"{earlier}.csv": csv(rows(periods=[1])), f"{later}.csv": csv(corrected(rows(periods=[1])))}
    assert hydro(scan(tmp_path, files, "input.overlap = 'latest'")) == [(1, 11)]


def test_members_of_one_archive_span_their_own_days(tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("orders_z.csv", MONTH + "\n")
        archive.writestr("orders_a.csv", csv(corrected(rows(periods=[2]))) + "\n")
    market = scan(tmp_path, {"all.zip": packed.getvalue()}, "input.overlap = 'latest'")
    assert hydro(market) == [(1, 10), (2, 11), (3, 10)]


def test_rows_with_no_unit_count_twice_with_a_warning(tmp_path):
    market = scan(tmp_path, {name: unnamed(text) for name, text in TWO_FILES.items()})
    assert len(cells(market, "orders", "price")) == 20
    assert warned(
        market, "orders_2025-01-13.csv: 5 of its rows for this day are the same as those of input/orders_2025-01.csv"
    )


def test_a_correction_of_every_volume_counts_twice_with_a_warning(tmp_path):
    daily = csv(rows(book=[order.replace("0,H", "1,H").replace("0,C", "1,C") for order in BOOK[:3]]))
    assert warned(scan(tmp_path, TWO_FILES | {"orders_2025-01-13.csv": daily}), "for the same units and periods")


APPENDED = {
    "twice": [rows(), corrected(rows())],
    "three times": [rows(), rows(), corrected(rows())],
    "with its header": [rows(), [HEADER], corrected(rows())],
    "in another order": [rows(), corrected(rows())[::-1]],
    "after another day": [rows(), rows(NEXT_DAY), corrected(rows()), rows(NEXT_DAY)],
    "after a part of it": [rows(periods=[1]), corrected(rows())],
    "and sorted": [sorted(rows() + corrected(rows()))],
}


@pytest.mark.parametrize("stretches", APPENDED.values(), ids=APPENDED)
def test_a_download_appended_again(tmp_path, stretches):
    fault = faults(scan(tmp_path, {"orders.csv": csv(*stretches)}))[0]
    assert fault.file.startswith("input/orders.csv, rows ")
    assert "input/orders.csv, rows " in fault.cause
    market = scan(tmp_path, settings="input.overlap = 'latest'")
    assert (hydro(market), len(cells(market, "orders", "price"))) == ([(1, 11), (2, 11), (3, 11)], 15)


def test_one_hour_appended_again(tmp_path):
    market = scan(tmp_path, {"orders.csv": csv(rows(), corrected(rows(periods=[2])))}, "input.overlap = 'latest'")
    assert hydro(market) == [(1, 10), (2, 11), (3, 10)]


def random_book(count, periods=24):
    draw = random.Random(1)
    bids = (f"{draw.choice(['buy', 'sell'])},{draw.randint(0, 500)},{draw.randint(1, 300)}" for _ in range(count))
    return [f"{DAY},{draw.randint(1, periods)},A,{bid}," for bid in bids]


LOOKALIKES = {
    "equal steps of each unit": [rows(book=[f"A,sell,{step},50,{unit}" for unit in "XYZ" for step in (1, 2)])],
    "all first steps, then all second": [rows(book=[f"A,sell,{step},50,{unit}" for unit in "XYZ"]) for step in (1, 2)],
    "two like blocks of a plant": [rows(book=BOOK[:1]), rows(book=BOOK[:1]), rows(book=BOOK[1:])],
    "two like blocks side by side": [rows(book=[BOOK[0], *BOOK])],
    "unnamed bids of round sizes": [random_book(3000, 2)],
}


@pytest.mark.parametrize("stretches", LOOKALIKES.values(), ids=LOOKALIKES)
def test_bids_that_only_look_alike_all_count(tmp_path, stretches):
    day = scan(tmp_path, {"orders.csv": csv(*stretches)}).load(DAY)
    assert (len(day.tables["orders"]), day.warnings) == (sum(map(len, stretches)), ())


def test_files_of_different_units_all_count(tmp_path):
    files = {f"orders_{unit}.csv": csv(rows(book=[f"A,sell,5,50,{unit}"])) for unit in "XY"}
    assert scan(tmp_path, files).load(DAY).warnings == ()


def test_a_long_book_is_searched_too(tmp_path):
    book = random_book(30_000)
    assert not scan(tmp_path, {"orders.csv": csv(book)}).load(DAY).warnings
    again = [row for row in book if row.startswith(f"{DAY},7,")]
    assert warned(scan(tmp_path, {"orders.csv": csv(book, again)}), "rows 30002 to")


def test_capacity_bids_overlap_alike(tmp_path):
    bids = f"day,period,from_zone,to_zone,price,volume_mw,participant\n{DAY},1,A,B,{{}},5,Trader"
    market = scan(tmp_path, {"capacity_bids_a.csv": bids.format(1), "capacity_bids_b.csv": bids.format(2)})
    assert "capacity_bids_a.csv" in faults(market)[0].cause


def test_the_latest_settles_rows_with_keys_too(tmp_path):
    orders = "day,period,order_id,zone,side,price,volume_mw\n"
    files = {
        "orders_month.csv": f"{orders}{DAY},1,a,A,sell,1,1\n{DAY},1,b,A,sell,2,1\n{NEXT_DAY},1,a,A,sell,1,1",
        "orders_day.csv": f"{orders}{DAY},1,a,A,sell,3,1",
        "load_month.csv": f"day,period,zone,actual_mw\n{DAY},1,A,1\n{DAY},2,A,1\n{NEXT_DAY},1,A,1",
        "load_day.csv": f"day,period,zone,actual_mw\n{DAY},1,A,7",
    }
    assert all('overlap = "latest"' in fault.remedy for fault in faults(scan(tmp_path, files)))
    market = scan(tmp_path, settings="input.overlap = 'latest'")
    assert (cells(market, "orders", "price"), cells(market, "load", "actual_mw")) == ([(3,)], [(7,), (1,)])
