"""`rynok report`: what it writes, where, and what it refuses."""

import base64
import gzip
import json
import re
from datetime import date

import pytest

from market_report import contents, series, tables, write_report
from tests.markets import publish, rynok, write_market
from tests.week import DAYS, FIRST, days_from, write_week

pytestmark = pytest.mark.slow


def packed(path):
    """Give the data in a report, by key."""
    parts = re.findall(r'<script type="application/octet-stream" id="data-([^"]+)">([^<]*)', path.read_text("utf-8"))
    return {key: json.loads(gzip.decompress(base64.b64decode(text))) for key, text in parts}


def words(path):
    return " ".join(
        re.sub("<[^>]+>", "", path.read_text("utf-8").partition("<header>")[2].partition("</header>")[0]).split()
    )


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """33 days, with 20 January missing."""
    days = [day for day in days_from(FIRST, 34) if day != date(2025, 1, 20)]
    folder = write_week(tmp_path_factory.mktemp("long"), days)
    publish(folder)
    return folder


def test_it_prints_the_path_of_a_report_that_says_what_happened(week):
    result = rynok("report", week)
    path = week / "reports" / "base_2025-01-13_2025-01-15.html"
    assert (result.exit_code, result.stdout.strip()) == (0, str(path))
    assert "Baseload prices ran from 10.00 UAH/MWh in A" in words(path)
    assert "in A to 40.25 in B. The price first reached its peak of 40.50 in B on 15 January 2025 at 00:00" in words(
        path
    )
    assert "The border between A and B was full 100% of the time." in words(path)
    assert "ynthetic" not in words(path)
    assert sorted(packed(path)["market"]["detailed"]) == [str(day) for day in DAYS]
    assert 'id="auction"' not in path.read_text("utf-8")


def test_a_long_range_has_daily_means_and_names_its_detailed_and_missing_days(long, tmp_path):
    path = write_report(long, last=date(2025, 2, 16), out=tmp_path)
    data = packed(path)
    assert data["market"]["detailed"] == ["2025-02-15", "2025-01-13"]
    assert "2 days: 13 January 2025 (lowest price); 15 February 2025 (highest price, last day," in words(path)
    assert "published results: 2025-01-20, 2025-02-16." in words(path)
    (overview,) = data["overview"]
    assert overview["time"]["prices"]["price"] == [10] * 33 + [40 + place / 4 for place in range(33)]
    assert overview["heat"]["cells"]["prices"][-1] == [48, 48, *[None] * 22]


def test_a_heat_map_of_too_many_days_goes_by_month(long, tmp_path, monkeypatch):
    monkeypatch.setattr(series, "MOST_HEAT_CELLS", 1000)
    cells = packed(write_report(long, detail=[], out=tmp_path))["overview"][0]["heat"]["cells"]
    assert cells["day"] == ["2025-01", "2025-02"] * 2
    assert cells["prices"][-1][0] == 40 + (18 + 32) / 2 / 4


def test_detail_can_be_chosen(long, tmp_path):
    out = tmp_path / "new" / "chosen.html"
    result = rynok(
        "report", long, "--detail", "2025-01-14..2025-01-15, 2025-02-01", "--detail", "2025-01-14", "--out", out
    )
    assert result.exit_code == 0
    assert sorted(packed(out)["market"]["detailed"]) == ["2025-01-14", "2025-01-15", "2025-02-01"]


def test_the_size_limit_drops_only_days_that_nobody_asked_for(week, monkeypatch, caplog):
    monkeypatch.setattr(contents, "MOST_DATA_BYTES", 1)
    assert packed(write_report(week))["market"]["detailed"] == ["2025-01-15"]
    assert len(packed(write_report(week, detail=DAYS[:2]))["market"]["detailed"]) == 2
    assert "may open slowly" in caplog.text


def test_a_long_settlement_sums_lone_orders_and_says_what_it_cut(week, monkeypatch):
    monkeypatch.setattr(tables, "MOST_LONE_ORDERS", 1)
    monkeypatch.setattr(tables, "MOST_ROWS", 2)
    settlement = packed(write_report(week, FIRST, FIRST))["overview"][0]["ledgers"]["settlement"]
    assert settlement["total"] == 4
    assert settlement["rows"]["unit"] == ["Orders with no unit, paying", "ub"]
    assert settlement["rows"]["dam_receipt"] == [-2 * 200 * 40, 2 * 150 * 40]


@pytest.mark.parametrize(
    ("arguments", "exit_code", "message"),
    [
        (("--day", "2024-01-01"), 1, "no published results on 2024-01-01"),
        (("--detail", "2025-02-01"), 2, "the report covers 2025-01-13 to 2025-01-15"),
        (("--detail", "tomorrow"), 2, "not a day"),
        (("--detail", "2025-01-15..2025-01-13"), 2, "is after"),
        (("--compare", "base"), 2, "nothing to compare"),
        (("--compare", "bsae"), 2, "bsae"),
        (("--scenario", "other"), 2, "other"),
        (("--out", "market.duckdb"), 2, "store, settings or input"),
        (("--out", "input/report.html"), 2, "store, settings or input"),
        (("--day", "2025-01-13", "--out", "notes.txt/report.html"), 1, "cannot be written"),
    ],
)
def test_mistakes_get_a_message_and_write_nothing(week, monkeypatch, arguments, exit_code, message):
    monkeypatch.chdir(write_market(week, {"notes.txt": "mine"}))
    result = rynok("report", week, *arguments)
    assert (result.exit_code, message in result.stderr) == (exit_code, True), result.stderr
    assert not list(week.rglob("*.html"))


def test_results_can_be_reported_after_the_settings_break(week):
    write_market(week, {"market.toml": "not = [toml"})
    assert words(write_report(week, FIRST, FIRST)).startswith("Rynok market report week 13 January 2025")
