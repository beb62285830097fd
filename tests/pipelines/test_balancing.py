"""An operator's balancing market from its files to the commands, and the figures of docs/accuracy.md."""

import re
import shlex
import shutil
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest

from market_io.analysis.backtest import score_prices
from market_io.store import read_store
from tests.markets import publish, query, rynok, unpack_case, write_market

pytestmark = pytest.mark.slow

CASE = unpack_case("balance-2-parties")
PUBLISHED = """day,period,zone,price,imbalance_price,price_short,price_long
2025-01-15,1,A,100,148,157.5,95
2025-01-15,2,A,100,40,105,30
"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    settings = CASE["market.toml"] + "\n[scenarios.given]\nbalancing.given_imbalance_price = true\n"
    files = CASE | {"input/published_prices.csv": PUBLISHED, "market.toml": settings}
    folder = write_market(tmp_path_factory.mktemp("alone"), files)
    publish(folder)
    return folder


def explained(market, *arguments):
    result = rynok("explain", market, "--day", "2025-01-15", *arguments)
    assert result.exit_code == 0, result.stderr
    return " ".join(result.stdout.split())


def test_backtest_scores_each_measure(market):
    result = rynok("backtest", market, "--worst", 1)
    scores, worst = result.stdout.split("\n\n")
    assert scores.splitlines()[1:] == [
        "imbalance_price,A,2,1,2,1.0,1.0,2.0",
        "price_short,A,2,2,2,0.0,0.0,0.0",
        "price_long,A,2,1,1,4.0,4.0,8.0",
    ]
    assert worst.splitlines()[1:] == ["2025-01-15,2,A,price_long,30.0,38.0,8.0"]
    assert "Warning" not in result.stderr


def test_a_given_price_is_marked_and_never_scored(market):
    with read_store(market) as store:
        scores = score_prices(store, "given")
    assert list(scores.balancing["measure"]) == ["price_short", "price_long"]
    assert (scores.given, len(scores.zones)) == ({"price": 2, "imbalance_price": 2}, 0)
    assert query(market, "SELECT price, price_up FROM bm_d_results WHERE price_given AND period = 1") == [(148, 150)]


def test_a_bill_is_traced_to_its_rows_and_to_the_offer_that_set_the_price(market):
    text = explained(market, "--period", 1, "--party", "retail")
    assert "30 MW short in zone A. For 30 MWh at 157.50 UAH/MWh it pays 4,725.00 UAH" in text
    assert "bought 200 MW net and took 230 MW (input/party_volumes.csv, row 3)" in text
    assert "100.00 UAH/MWh, as given (input/published_prices.csv, row 2)" in text
    assert re.search(r"the last offer taken: \w+ of unit u \(input/balancing_offers.csv, row 2\)", text)
    assert "short by 30 MWh and long by 20 MWh, and pays 3,965.00 UAH net" in text


def test_a_member_is_billed_through_its_group(market):
    text = explained(market, "--period", 1, "--party", "solar")
    assert "billed through its balancing group, green. That was 10 MW long" in text
    assert "(input/party_volumes.csv, row 5), so it was 5 MW short" in text
    assert "(input/party_volumes.csv, row 4), so it was 15 MW long" in explained(
        market, "--period", 1, "--party", "green"
    )


def test_instructed_volume_an_absent_party_and_a_given_price_are_explained(market):
    assert "was told to go 20 MW down" in explained(market, "--period", 2, "--party", "hydro")
    assert "no volumes in this period" in explained(market, "--period", 2, "--party", "plant")
    text = explained(market, "--period", 1, "--party", "plant", "--scenario", "given")
    assert "The imbalance price is 148.00 UAH/MWh, as given (input/published_prices.csv, row 2)" in text


def test_a_unit_with_submitted_offers_is_explained(market):
    text = explained(market, "--period", 2, "--unit", "d")
    assert "100 MW down at 40.00 UAH/MWh (input/balancing_offers.csv, row 5)" in text
    assert "the unit pays 800.00 UAH for 20 MWh" in text


def test_a_unit_with_offers_alone_has_no_schedule_to_explain(market):
    text = explained(market, "--period", 2, "--unit", "d")
    assert "its schedule is not known. BM(D) moved it 20 MW down." in text
    assert "BM(D-1)" not in text
    assert "did not run" not in explained(market, "--period", 2, "--unit", "u")


def test_a_zone_with_balancing_alone_has_its_three_prices_explained_and_a_typo_is_refused(market):
    text = explained(market, "--period", 1, "--zone", "A")
    assert ("imbalance price is 150.00" in text, "short pays 157.50" in text, "long receives 95.00" in text) == (
        True,
    ) * 3
    result = rynok("explain", market, "--day", "2025-01-15", "--period", 1, "--zone", "Z")
    assert (result.exit_code, "unknown zone 'Z'" in result.stderr) == (2, True)


def test_a_comparison_of_balancing_alone_says_what_moves(market):
    sentence = "the imbalance price falls by 1.00 UAH/MWh and what parties pay falls by"
    assert sentence in (said := rynok("compare", market, "base", "given")).stderr
    assert "price_short,(all),UAH/MWh,131.25,130.2," in said.stdout


def test_an_unknown_party_gets_the_nearest_name(market):
    result = rynok("explain", market, "--day", "2025-01-15", "--period", 1, "--party", "retial")
    assert result.exit_code != 0
    assert "did you mean 'retail'?" in result.stderr


@pytest.mark.parametrize(
    ("path", "old", "new", "words"),
    [
        (
            "balancing_offers",
            "1,u,A,up",
            "1,u,A,sideways",
            r"balancing_offers.csv, row 2.*direction.*'sideways'.*up, down",
        ),
        ("party_volumes", "1,A,solar,20,15,,green", "1,A,wind,20,15,,blue", r"party_volumes.csv, row 5.*two groups"),
        ("published_prices", "2025-01-15,2,A,100\n", "", r"given_dam_price.*no price for zone A in period 2"),
        ("balancing_needs", "", "day,period,zone,up_mw\n2025-01-15,1,A,-5", r"needs.csv, row 2.*up_mw.*never negative"),
    ],
)
def test_bad_files_fail_the_day_with_their_place(tmp_path, path, old, new, words):
    name = f"input/{path}.csv"
    summary = publish(write_market(tmp_path, CASE | {name: CASE.get(name, "").replace(old, new)}), check=False)
    assert re.search(words, " ".join([*summary.faults, *summary.failures.values()]))
    assert query(tmp_path, "FROM days") == []


def run_copy(shared_data, tmp_path, name):
    folder = shutil.copytree(shared_data / name, tmp_path / name, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    publish(folder)
    return folder


def test_ukraines_short_and_long_prices_follow_from_its_published_ones(shared_data, tmp_path):
    with read_store(run_copy(shared_data, tmp_path, "ukraine")) as store:
        scores = score_prices(store).balancing
    assert scores[["measure", "prices", "exact"]].to_numpy().tolist() == [
        ["price_short", 2159, 2159],
        ["price_long", 2159, 2159],
    ]


def test_polands_ladders_give_the_reference_prices(shared_data, tmp_path):
    folder = run_copy(shared_data, tmp_path, "poland")
    reference = pd.read_csv(folder / "reference_price.csv")
    computed = query(folder, "SELECT day::TEXT, period, price FROM bm_d_results WHERE price NOT NULL ORDER BY ALL")
    assert computed == list(reference.itertuples(index=False))
    with read_store(folder) as store:
        assert score_prices(store).balancing.loc[0, ["prices", "exact", "within_5_pct"]].tolist() == [354, 98, 262]


def test_kosovos_capacity_auction_gives_the_published_result(shared_data, tmp_path):
    folder = run_copy(shared_data, tmp_path, "kosovo")
    computed = query(folder, "SELECT period, awarded_mw, price FROM capacity_prices WHERE from_zone = 'MK' ORDER BY 1")
    assert computed == list(pd.read_csv(folder / "reference_result.csv").itertuples(index=False))


def test_the_manuals_example_runs_as_it_says(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "balancing.md").read_text(encoding="utf-8")
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL)))
    files = dict((text + "\n").split("\n", 1) for text in blocks["text"].strip().split("\n\n"))
    publish(write_market(tmp_path / "my-market", files | {"market.toml": blocks["toml"]}))
    names = {}
    with chdir(tmp_path):
        _, *commands = (shlex.split(line)[1:] for line in blocks["sh"].splitlines())
        bills, explanation = (rynok(*command).stdout for command in commands)
        exec(blocks["python"], names)
    assert sorted(bills.splitlines()[1:]) == ["green,10.0,95.0,950.0", "retail,-40.0,157.5,-6300.0"]
    assert "of unit gas" in " ".join(explanation.split())
    assert list(names["bills"]["payment"]) == [1425, -6300]
