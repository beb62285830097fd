"""Exports, read back by other libraries than those that wrote them."""

import csv
import shutil
from datetime import datetime

import duckdb
import openpyxl
import pyarrow.parquet
import pytest

from market_io.export import export_views, exporter, source, workbook
from market_io.store.views import VIEWS
from tests.markets import publish, query, rynok, write_market

pytestmark = pytest.mark.slow

# Clocks go back on 26 October, so periods 4 and 5 both start at 03:00.
NAMES = ["=1+1", "+A1", "-2+3", "@SUM(1)", "-5", "007", "<r>x</r>", "{=1}", "http://example.org", 'Київ, "ТЕЦ"']
QUOTED = ['"' + name.replace('"', '""') + '"' for name in NAMES]
FILES = {
    "market.toml": "[scenarios.dear]\ndam.sell_markup = 0.5\n",
    "input/orders.csv": "day,period,order_id,unit,zone,side,price,volume_mw\n"
    + "".join(
        f"{day},{period},b,b,A,buy,50,25\n"
        + "".join(f"{day},{period},s{place},{name},A,sell,{place - 20.5},10\n" for place, name in enumerate(QUOTED))
        for day, period in (("2025-10-26", 4), ("2025-10-26", 5), ("2025-10-27", 1))
    ),
}
ONE_DAY = ("--day", "2025-10-27")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = write_market(tmp_path_factory.mktemp("exported"), FILES)
    publish(folder)
    return folder


def exported(*arguments):
    result = rynok("export", *arguments)
    assert (result.exit_code, result.stdout) == (0, ""), result.stderr
    return result


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_every_view_with_text_as_text_and_numbers_as_numbers(market, tmp_path):
    exported(market, tmp_path / "out", "--format", "csv")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {f"{view}.csv" for view in VIEWS}
    sells = [row for row in read_csv(tmp_path / "out/dam_orders.csv") if row["day"] == "2025-10-27"][1:]
    assert [row["unit"] for row in sells] == [f"'{name}" for name in NAMES[:4]] + NAMES[4:]
    assert (sells[0]["price"], sells[0]["payment"], sells[0]["block_id"]) == ("-20.5", "-185", "")
    starts = [row["period_start"] for row in read_csv(tmp_path / "out/dam_prices.csv")]
    assert starts == ["2025-10-26T03:00:00+03:00", "2025-10-26T03:00:00+02:00", "2025-10-27T00:00:00+02:00"]
    assert (tmp_path / "out/dam_blocks.csv").read_text().startswith("scenario,day,block_id,")


def test_a_workbook_has_no_formula_and_tells_the_repeated_hour_apart(market, tmp_path):
    exported(market, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert set(book.sheetnames) == set(VIEWS)
    columns = {cells[0].value: cells[2:12] for cells in book["dam_orders"].columns}
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in columns["unit"]] == [(n, "s", None) for n in NAMES]
    assert (columns["price"][0].value, columns["price_taker"][0].value) == (-20.5, False)
    night = datetime.fromisoformat("2025-10-26T03:00")
    assert [row[3:5] for row in book["dam_prices"].values][:3] == [
        ("period_start", "period_start_utc_offset"),
        (night, "+03:00"),
        (night, "+02:00"),
    ]


def test_rows_beyond_a_sheet_go_on_in_the_next(market, tmp_path, monkeypatch):
    for module in (workbook, exporter):
        monkeypatch.setattr(module, "ROWS_PER_SHEET", 15)
    result = exported(market, tmp_path / "out.xlsx", "--view", "dam_orders")
    assert "go on over several: dam_orders" in result.stderr
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["dam_orders", "dam_orders (2)", "dam_orders (3)"]
    rows = [(row[2], row[5]) for sheet in book for row in list(sheet.values)[1:]]
    assert rows == query(market, "SELECT period, order_id FROM dam_orders WHERE scenario = 'base' ORDER BY day, 1, 2")


def test_parquet_and_duckdb_hold_the_views_exactly_however_they_are_batched(market, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "ROWS_PER_BATCH", 1)
    views = ("dam_orders", "lineage", "dam_blocks")
    options = ["--all-scenarios", *(part for view in views for part in ("--view", view))]
    exported(market, tmp_path, "--format", "parquet", *options)
    exported(market, tmp_path / "out.duckdb", *options)
    assert pyarrow.parquet.ParquetFile(tmp_path / "dam_orders.parquet").num_row_groups == 4
    with duckdb.connect(tmp_path / "out.duckdb") as copy:
        for view in views:
            stored = query(market, f"FROM {view} ORDER BY ALL")
            copy.execute("SET TimeZone = 'Europe/Kyiv'")
            assert copy.execute(f"FROM {view} ORDER BY ALL").fetchall() == stored
            assert copy.execute(f"FROM '{tmp_path / view}.parquet' ORDER BY ALL").fetchall() == stored


def test_a_range_and_a_scenario_choose_the_rows_and_a_second_export_replaces_the_first(market, tmp_path):
    exported(market, tmp_path / "prices.csv", "--view", "dam_prices")
    exported(market, tmp_path / "prices.csv", "--view", "dam_prices", "--scenario", "dear", *ONE_DAY)
    rows = read_csv(tmp_path / "prices.csv")
    assert [(row["scenario"], row["day"], row["price"]) for row in rows] == [("dear", "2025-10-27", "-9.25")]
    for _ in range(2):
        exported(market, tmp_path / "out.duckdb", "--view", "days")
    assert {path.name for path in tmp_path.iterdir()} == {"prices.csv", "out.duckdb"}


@pytest.mark.parametrize(
    "target",
    [
        "own/market.duckdb",
        "own/reports/../market.duckdb",
        "own/input",
        "own/input/new/out.xlsx",
        "own/scenarios/dear",
        "own/market.toml --format xlsx",
        "other/market.duckdb",
        "other/input",
        "link",
        "backup.duckdb",
        "outside",
    ],
)
def test_no_store_or_input_is_overwritten(market, tmp_path, target):
    own = shutil.copytree(market, tmp_path / "own")
    shutil.copytree(market, tmp_path / "other")
    shutil.copy(own / "market.duckdb", tmp_path / "backup.duckdb")
    (tmp_path / "link").symlink_to(own / "input")
    write_market(tmp_path, {"outside/input_load.csv": "day,period,zone\n"})
    (own / "input/load.csv").symlink_to(tmp_path / "outside/input_load.csv")

    def files():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*") if path.is_file()}

    before = files()
    path, *options = target.split()
    result = rynok("export", own, tmp_path / path, *options)
    assert result.exit_code == 2, result.stderr
    assert files() == before


def test_a_failed_export_leaves_the_earlier_one_whole(market, tmp_path):
    exported(market, tmp_path, "--view", "days", "--view", "dam_orders", *ONE_DAY)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def interrupt(done, total):
        if done == total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export_views(market, tmp_path, "csv", views=["days", "dam_orders"], progress=interrupt)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("out --view dam_price", 2, "did you mean 'dam_prices'"),
        ("out.xlsx --format csv", 2, "ends in .xlsx"),
        ("out --format json", 2, "json"),
        ("out --day 2020-01-01", 1, "no published results"),
    ],
)
def test_a_wrong_request_writes_nothing(market, tmp_path, arguments, code, words):
    path, *options = arguments.split()
    result = rynok("export", market, tmp_path / path, *options)
    assert (result.exit_code, list(tmp_path.iterdir())) == (code, [])
    assert words in result.stderr
