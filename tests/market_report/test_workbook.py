"""The workbook for people, read back with another library."""

import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from market_report import write_report
from tests.markets import publish, query, rynok, unpack_case, write_market
from tests.week import DAYS

pytestmark = pytest.mark.slow


def workbook(folder, **choices):
    return openpyxl.load_workbook(write_report(folder, out=folder / "report.xlsx", **choices))


def records(sheet):
    """Give the rows under the frozen header, by header."""
    header, *rows = sheet.iter_rows(min_row=sheet[sheet.freeze_panes].row - 1, values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def texts(sheet):
    return [cell for row in sheet.values for cell in row if isinstance(cell, str)]


def test_it_opens_on_a_summary_and_has_only_sheets_with_rows(week):
    book = workbook(week)
    assert book.sheetnames[:4] == ["Summary", "Days", "Price by hour", "Prices"]
    assert not {"Comparison", "Mandatory units", "Party bills", "Lines", "Constraint costs"} & set(book.sheetnames)
    figures = {row[0]: row[1] for row in book["Summary"].values}
    assert [(figures["Welfare, UAH"], figures["Cost of imbalances, UAH"])] == query(
        week, "SELECT sum(welfare), sum(imbalance_cost) FROM daily_summary"
    )
    with zipfile.ZipFile(week / "report.xlsx") as parts:
        assert sum(name.startswith("xl/charts/chart") for name in parts.namelist()) == 3


def test_prices_and_costs_are_by_day_and_hour(week):
    book = workbook(week)
    in_b = [row for row in records(book["Prices"]) if row["Zone"] == "B"]
    assert [(row["Day"].date(), row["00:00"]) for row in in_b] == list(zip(DAYS, [40, 40.25, 40.5], strict=True))
    assert book["Prices"]["D5"].number_format == "#,##0.00"
    first_day = [row for row in records(book["Imbalance costs"]) if row["Day"] == datetime.fromisoformat("2025-01-13")]
    assert sum(row["Whole day, UAH"] for row in first_day) == 800


def test_the_repeated_hour_has_its_own_column_and_quarter_hours_are_averaged(tmp_path):
    rows = "".join(f"2025-10-26,{n},A,sell,{n},20\n2025-10-26,{n},A,buy,500,10\n" for n in range(1, 101))
    files = {"market.toml": "period_minutes = 15", "input/orders.csv": "day,period,zone,side,price,volume_mw\n" + rows}
    publish(write_market(tmp_path, files))
    (day,) = records(workbook(tmp_path)["Prices"])
    assert [day[hour] for hour in ("02:00", "03:00", "03:00 again", "04:00")] == [10.5, 14.5, 18.5, 22.5]
    assert day["Baseload, UAH/MWh"] == 50.5


def test_users_text_stays_text(tmp_path):
    orders = "day,period,zone,side,price,volume_mw,unit\n" + "".join(
        f"2025-01-13,1,=A1,{row}\n" for row in ("sell,5,20,=1+1", "sell,6,20,007", "buy,50,30,<r>x</r>")
    )
    publish(write_market(tmp_path, {"market.toml": "name = '=NOW()'", "input/orders.csv": orders}))
    book = workbook(tmp_path)
    assert {row["Unit"] for row in records(book["Units"])} == {"=1+1", "007", "<r>x</r>"}
    assert book["Summary"]["A1"].value == "=NOW()"
    assert [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"] == []


def test_a_comparison_is_under_the_scenarios_names(week):
    publish(write_market(week, {"market.toml": "name = 'synthetic'\n[scenarios.dear]\ndam.sell_markup = 1.0"}))
    book = workbook(week, compare="dear", first=date(2025, 1, 13), last=date(2025, 1, 13))
    rows = {row[0]: row[2:5] for row in book["Comparison"].values}
    assert (rows["Measure"], rows["Baseload price, B"]) == (("base", "dear", "Change"), (40, 80, 40))
    assert all(any("synthetic" in text for text in texts(sheet)) for sheet in book)


def test_party_bills_total_the_store(tmp_path):
    publish(write_market(tmp_path, unpack_case("balance-2-parties")), ["base"])
    billed = {row["Party"]: row["Net receipt, UAH"] for row in records(workbook(tmp_path)["Party bills"])}
    assert billed == pytest.approx(dict(query(tmp_path, "SELECT party, sum(payment) FROM party_settlement GROUP BY 1")))


def test_the_command_writes_it_and_refuses_a_choice_with_no_effect(week):
    assert rynok("report", week, "--out", week / "week.XLSX").exit_code == 0
    assert zipfile.is_zipfile(week / "week.XLSX")
    refused = rynok("report", week, "--out", week / "week.xlsx", "--detail", DAYS[0])
    assert (refused.exit_code, "no effect" in refused.stderr) == (2, True)
