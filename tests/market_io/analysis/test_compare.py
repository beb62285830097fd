"""Two scenarios that can be compared by hand."""

import csv
import io
from datetime import date

import pytest

from market_io.analysis.compare import compare_scenarios
from market_io.analysis.measures import MEASURES
from market_io.store import read_store
from tests.markets import publish, query, rynok, write_market
from tests.random_markets import RandomMarket
from tests.staged import write_days

pytestmark = pytest.mark.slow

# A sells at 10 and B at 40; buyers bid 100. A takes 100 MW, and B 200 MW and then 20 MW. The border carries 50 MW,
# or in `wide` 300 MW. The first day has hours and the second half-hours, so its money counts half.
DAYS = ("2024-12-31", "2025-01-01")
ORDERS = "".join(
    f"{day},{period},sa,A,sell,10,400\n{day},{period},ba,A,buy,100,100\n"
    f"{day},{period},sb,B,sell,40,300\n{day},{period},bb,B,buy,100,{load}\n"
    for day in DAYS
    for period, load in ((1, 200), (2, 20))
)
FILES = {
    "market.toml": """
period_minutes = { 2024-01-01 = 60, 2025-01-01 = 30 }
[scenarios.wide]
[scenarios.late]
balancing.compensation = 0.2
[scenarios.early]
[scenarios.never]
""",
    "input/orders.csv": "day,period,order_id,zone,side,price,volume_mw\n" + ORDERS,
    "input/capacities.csv": "from_zone,to_zone,capacity_mw\nA,B,50\nB,A,50\n",
    "input/load.csv": "day,period,zone,forecast_mw,actual_mw\n2024-12-31,1,B,200,190\n2025-01-01,1,B,200,190\n",
    "input/must_run.csv": "day,period,unit,volume_mw\n2024-12-31,1,sb,160\n",
    "scenarios/wide/capacities.csv": "from_zone,to_zone,capacity_mw\nA,B,300\n",
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = write_market(tmp_path_factory.mktemp("compared"), FILES)
    publish(folder, ["base", "wide"])
    publish(folder, ["late"], first=date(2025, 1, 1))
    publish(folder, ["early"], last=date(2024, 12, 31))
    return folder


@pytest.fixture(scope="module")
def comparison(market):
    with read_store(market) as store:
        return compare_scenarios(store, "base", "wide")


@pytest.mark.parametrize(
    ("span", "measure", "item", "a", "b"),
    [
        ("total", "mean_price", "B", 25, 10),
        ("total", "mean_price", "(all)", 17.5, 10),
        ("total", "weighted_price", "B", (200 * 40 + 20 * 10) / 220, 10),
        ("total", "welfare", "(all)", 1.5 * 33_300, 1.5 * 37_800),
        ("total", "buyer_surplus", "B", 1.5 * (200 * 60 + 20 * 90), 1.5 * 220 * 90),
        ("total", "congestion_rent", "A - B", 1.5 * 50 * 30, 0),
        ("total", "net_export", "A", 1.5 * 70, 1.5 * 220),
        ("total", "largest_swing", "A - B", 30, 180),
        ("total", "equal_prices", "A - B", 50, 100),
        ("total", "equal_prices", "(all)", 50, 100),
        ("total", "constraint_cost", "(all)", 10 * 40, 160 * 40),
        ("total", "imbalance_cost", "B", 0.5 * 10 * 4, 0),
        ("2025", "headroom_up_d1", "A", (250 + 280) / 2, (100 + 280) / 2),
        ("2025", "headroom_down", "B", 140 / 2, 0),
        ("2024", "welfare", "(all)", 33_300, 37_800),
        ("2025-01", "traded", "(all)", 210, 210),
        ("2024-12-31", "unresolved", "(all)", 20, 170),
        ("00:00", "mean_price", "B", (40 + 0.5 * 40 + 0.5 * 10) / 2, 10),
        ("01:00", "welfare", "(all)", 120 * 90, 120 * 90),
        ("01:00", "largest_swing", "A - B", 30, 180),
    ],
)
def test_a_measure_has_its_worked_value(comparison, span, measure, item, a, b):
    row = comparison.measures.set_index(["span", "measure", "item"]).loc[span, measure, item]
    assert (row.a, row.b, row.change) == pytest.approx((a, b, b - a))
    if a and row.unit != "%":
        assert row.change_pct == pytest.approx(100 * (b - a) / a)


def test_every_measure_is_there_and_the_days_are_even(comparison):
    assert list(comparison.by("total")["measure"].unique()) == [one.name for one in MEASURES]
    assert list(comparison.by("month")["span"].unique()) == ["2024-12", "2025-01"]
    assert comparison.notes == ()


def test_units_are_ranked_by_their_surplus(comparison):
    changes = comparison.units.set_index("unit")
    # B's buyer pays 30 less for 300 MWh. Its seller loses sales at cost, and a compensation of 20.
    assert changes["surplus_change"].to_dict() == pytest.approx({"bb": 9000, "sb": -20})
    assert changes.loc["sb", "energy_mwh_change"] == pytest.approx(-0.5 * 140)


def test_the_split_of_welfare_agrees_with_the_summary_of_random_days(tmp_path):
    write_days(tmp_path, [(one.tables, one.settings) for one in map(RandomMarket, range(30, 50))])
    publish(tmp_path, check=False)
    with read_store(tmp_path) as store:
        found = compare_scenarios(store, "base", "base").by("day").set_index(["span", "measure", "item"])
    names = ("welfare", "buyer_surplus", "seller_surplus", "congestion_rent", "constraint_cost", "net_imbalance_cost")
    days = query(tmp_path, f"SELECT day, {', '.join(names)} FROM daily_summary")
    assert len(days) > 15
    for day, *figures in days:
        assert [found.loc[str(day), name, "(all)"].a for name in names] == pytest.approx(figures, abs=1e-3)


def test_the_digest_has_a_table_for_each_grouping(market):
    result = rynok("compare", market, "base", "wide")
    assert result.exit_code == 0
    assert [table.split(",")[0] for table in result.stdout.split("\n\n")] == [
        "measure",
        "hour",
        "month",
        "year",
        "unit",
    ]
    assert "mean_price,B,UAH/MWh,25.0,10.0,-15.0,-60.0\n" in result.stdout


def test_by_gives_one_table_for_the_range(market):
    result = rynok("compare", market, "base", "wide", "--by", "day", "--from", "2025-01-01")
    assert {row["span"] for row in csv.DictReader(io.StringIO(result.stdout))} == {"2025-01-01"}


def test_uneven_days_are_named_and_left_out(market):
    result = rynok("compare", market, "base", "late", "--by", "total")
    assert result.exit_code == 0
    assert "cover different days: only base has 1 day (2024-12-31). This compares 1 day (2025-01-01)" in result.stderr
    assert "imbalance_cost,(all),UAH,20.0,40.0,20.0,100.0\n" in result.stdout


def test_other_price_limits_are_pointed_out(tmp_path):
    files = {
        "market.toml": "[scenarios.dear]\ndam.sell_markup = 0.5\n",
        "input/orders.csv": "day,period,zone,side,price,volume_mw\n2025-01-15,1,A,sell,10,50\n2025-01-15,1,A,buy,,20\n",
    }
    publish(write_market(tmp_path, files))
    assert "Price takers are valued at the limits" in rynok("compare", tmp_path, "base", "dear").stderr


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("base wid", 2, "did you mean 'wide'"),
        ("base never", 1, "--scenario never"),
        ("early late", 1, "cover different days, and have none in common"),
        ("base wide --day 2025-02-01", 1, "no published results on 2025-02-01"),
    ],
)
def test_what_cannot_be_compared_gets_a_remedy(market, arguments, code, words):
    result = rynok("compare", market, *arguments.split())
    assert result.exit_code == code
    assert words in result.stderr
