"""Scores against published prices: a worked case, and the figures of docs/accuracy.md."""

import csv
import re
import shutil
from datetime import date
from pathlib import Path

import pytest

from market_io.analysis.backtest import score_prices
from market_io.store import read_store
from tests.markets import publish, query, rynok, write_market

pytestmark = pytest.mark.slow

ACCURACY = Path(__file__).parents[3] / "docs" / "accuracy.md"

# The price of A is 10. That of B lies in a gap from 20 to 40, and so is 30.
FILES = {
    "input/orders.csv": "day,period,zone,side,price,volume_mw\n"
    + "".join(
        f"2025-01-{day},{period},{order}\n"
        for day, period in ((15, 1), (15, 2), (16, 1))
        for order in ("A,sell,10,100", "A,buy,90,50", "B,sell,20,50", "B,buy,40,50")
    ),
    "input/published_prices.csv": """day,period,zone,price
2025-01-15,1,A,10.01
2025-01-15,2,A,13
2025-01-15,1,B,30
2025-01-15,2,B,22
2025-01-15,3,B,99
""",
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = write_market(tmp_path_factory.mktemp("scored"), FILES)
    publish(folder)
    return folder


def test_scores_by_zone_and_the_worst_periods(market):
    with read_store(market) as store:
        scores = score_prices(store)
    assert list(scores.zones["zone"]) == ["A", "B", "(all)"]
    assert scores.zones.drop(columns="zone").to_numpy().tolist() == [
        pytest.approx([2, 1, 50, 1, 50, 1.505, -1.505, 3]),
        pytest.approx([2, 1, 50, 2, 100, 4, 4, 8]),
        pytest.approx([4, 2, 50, 3, 75, 2.7525, 1.2475, 8]),
    ]
    assert scores.worst[["day", "period", "zone", "error"]].to_numpy().tolist() == [
        [date(2025, 1, 15), 2, "B", 8],
        [date(2025, 1, 15), 2, "A", -3],
    ]
    assert scores.unmatched == {"B": 1}


def test_the_command_prints_both_tables_and_what_it_could_not_score(market):
    result = rynok("backtest", market, "--worst", 1)
    zones, worst = result.stdout.split("\n\n")
    assert result.exit_code == 0
    assert zones.splitlines()[-1] == "(all),4,2,50.0,3,75.0,2.7525,1.2475,8.0"
    assert worst.splitlines()[1:] == ["2025-01-15,2,B,22.0,30.0,8.0,20.0,40.0,true"]
    assert "not scored: B (1)" in result.stderr


def test_days_with_no_published_prices_say_so(market):
    result = rynok("backtest", market, "--day", "2025-01-16")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no published prices" in result.stderr


@pytest.mark.parametrize(
    ("name", "prices", "least_exact"), [("Italy", 1680, 1347), ("Iberia", 48, 42), ("Japan", 96, 96)]
)
def test_real_markets_score_as_the_docs_say(shared_data, tmp_path, name, prices, least_exact):
    folder = shutil.copytree(shared_data / name.lower(), tmp_path / name, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    publish(folder)
    with read_store(folder) as store:
        whole = score_prices(store).zones.iloc[-1]
    assert (whole["prices"], whole["in_range"]) == (prices, prices)
    assert whole["exact"] >= least_exact

    row = re.search(rf"^\| {name} \| ([\d,]+ \|.*) \|$", ACCURACY.read_text(encoding="utf-8"), re.MULTILINE)
    stated = [float(cell.replace(",", "")) for cell in row[1].split(" | ")]
    measured = whole[["prices", "in_range", "exact", "mean_abs_error", "bias", "max_abs_error"]]
    assert stated == pytest.approx(list(measured), abs=0.0051)
    if name == "Italy":
        with (folder / "reference_welfare.csv").open() as file:
            reference = [float(row["welfare"]) for row in csv.DictReader(file)]
        welfare = [figure for (figure,) in query(folder, "SELECT welfare FROM daily_summary ORDER BY day")]
        assert welfare == pytest.approx(reference, rel=1e-9)
