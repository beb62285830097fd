"""Typed cells: xlsx, xls and Parquet, alone and in archives."""

import io
import zipfile
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest

from tests.input_files import DAY, cells, faults, places, scan, warned
from tests.saved_tables import parquet, xls, xlsx

HEADER = ["day", "period", "zone", "side", "price", "volume_mw", "unit"]


both = pytest.mark.parametrize("save", [xlsx, xls])


@both
def test_typed_and_text_cells_read_alike(tmp_path, save):
    rows = [
        ["Orders of the day"],
        [],
        [None, *HEADER],
        [None, DAY, time(1), "NA", "sell", 1.125, "5 600,5", 7],
        [],
        [None, "13.01.2025", timedelta(hours=24), "NA", "buy", None, "1,500", "007"],
    ]
    market = scan(tmp_path, {f"orders.{save.__name__}": save({"Аркуш1": rows})})
    assert cells(market, "orders", "period price volume_mw unit source_row") == [
        (1, 1.125, 5600.5, "7", 4),
        (24, None, 1.5, "007", 6),
    ]


@both
def test_typed_numbers_say_nothing_of_a_text_cells_comma(tmp_path, save):
    market = scan(tmp_path, {"orders.xls": save({"a": [HEADER, [DAY, 1, "A", "buy", 12.5, "1,500"]]})})
    assert "input.decimal" in faults(market)[0].remedy


@both
def test_sheets_name_tables_and_notes_and_hidden_sheets_are_left(tmp_path, save):
    orders = [HEADER, [DAY, 1, "A", "buy", 1, 1]]
    load = [
        ["timestamp", "zone", "actual_mw"],
        [datetime.combine(DAY, time(0, 59, 59, 999000) if save is xlsx else time(1)), "A", 5],
    ]
    sheets = {"January": orders, "Notes": [["price"], ["From the desk"]], "old": orders, "Load 2025": load, "Empty": []}
    market = scan(tmp_path, {"orders.xlsx": save(sheets)})
    assert cells(market, "orders", "source_file") == [("input/orders.xlsx#January",)]
    assert cells(market, "load", "period actual_mw") == [(2, 5)]
    assert warned(market, "'Notes' is not read")
    assert warned(market, "'old' is not read, because it is hidden")


@both
def test_a_merged_day_holds_for_all_its_rows(tmp_path, save):
    rows = [["day", "from_zone", "to_zone", "capacity_mw"], [DAY, "A", "B", 1], [None, "B", "A", 2]]
    market = scan(tmp_path, {"capacities.xlsx": save({"a": rows}, merge=(2, 3))})
    assert [len(cells(market, "capacities", "period", day)) for day in (DAY, DAY + timedelta(1))] == [48, 0]


@pytest.mark.parametrize(("save", "cell"), [(xlsx, "#N/A"), (xls, "#N/A"), (xlsx, "=1+1"), (xlsx, DAY), (xls, True)])
def test_a_price_that_is_an_error_is_no_price_taker(tmp_path, save, cell):
    rows = [["day", "period", "zone", "side", "volume_mw", "price"], [DAY, 1, "A", "buy", 1, cell]]
    assert places(scan(tmp_path, {"orders.xlsx": save({"a": rows})})) == [("orders.xlsx", 2, "price")]


def test_a_stray_far_cell_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "day", 1
    book.save(saved := io.BytesIO())
    assert "past the limit" in scan(tmp_path, {"orders.xlsx": saved.getvalue()}).faults()[0].cause


@pytest.mark.parametrize(
    "when",
    [
        {"day": [DAY], "period": pa.array([3], pa.int8())},
        {"day": pa.array([datetime.combine(DAY, time())], pa.timestamp("ns")), "period": [3.0]},
        {"timestamp": pa.array([datetime.combine(DAY, time(), UTC)], pa.timestamp("us", "Europe/Rome"))},
        {"timestamp": [datetime.combine(DAY, time(2))]},
        {"day": pa.array(["13.01.2025"]).dictionary_encode(), "period": [time(3)]},
    ],
)
def test_parquet_types(tmp_path, when):
    others = {"zone": ["NA"], "side": ["Buy"], "price": pa.array([0.1], pa.float32()), "volume_mw": [Decimal("1.125")]}
    market = scan(tmp_path, {"orders.parquet": parquet(**when, **others, unit=[7.0], price_end=[None])})
    assert cells(market, "orders", "period side price volume_mw unit source_row") == [(3, "buy", 0.1, 1.125, "7", 1)]


def test_in_parquet_null_is_blank_and_nan_is_a_fault(tmp_path):
    orders = parquet(
        day=[DAY] * 2, period=[1, 2], zone=["A"] * 2, side=["buy"] * 2, price=[None, float("nan")], volume_mw=[1, 1]
    )
    assert places(scan(tmp_path, {"orders.parquet": orders})) == [("orders.parquet", 2, "price")]


def test_an_archive_holds_any_of_them(tmp_path):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("січень/a.xlsx", xlsx({"a": [HEADER, [DAY, 1, "A", "buy", 1, 1]]}))
        archive.writestr("../units.parquet", parquet(unit=["U"], regulated=[True]))
        archive.writestr("__MACOSX/._a.xlsx", b"\0")
    market = scan(tmp_path, {"orders.zip": saved.getvalue()})
    assert cells(market, "orders", "source_file") == [("input/orders.zip#січень/a.xlsx",)]
    assert cells(market, "units", "unit regulated") == [("U", True)]
    assert ([source.path for source in market.load(DAY).sources["units"]], market.warnings) == (
        ["input/orders.zip"],
        (),
    )
