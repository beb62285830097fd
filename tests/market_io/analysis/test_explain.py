"""Explanations name the right order, border, file and row."""

import hashlib
import re
import shutil
from datetime import timedelta

import pytest

from market_io.analysis.explain import explain_price, explain_unit
from market_io.store import read_store
from tests.markets import publish, rynok
from tests.random_markets import RandomMarket
from tests.staged import FIRST_DAY, write_days
from tests.worked_days import HOURLY, LIMITS, MARKETS, RAMPED, each_period

pytestmark = pytest.mark.slow

ORDERS = "order_id,zone,side,price,volume_mw,unit\n"
CHAIN = {
    "orders": each_period(ORDERS + "cheap,A,sell,10,100,=plant\nload,C,buy,90,30,"),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,80\nB,C,60\nB,A,80\nC,B,60"),
}
GAP = {"orders": each_period(ORDERS + "low,A,sell,10,50,\nhigh,A,sell,30,50,\nload,A,buy,90,50,")}
GLUT = {"orders": each_period(ORDERS + "wind,A,sell,,80,\nload,A,buy,700,50,\ndear,A,sell,600,5,")}
PARADOX = {
    "orders": each_period("""
order_id,zone,side,price,volume_mw,block_id
load,A,buy,100,60,
gas,A,sell,80,100,
big,A,sell,30,100,BIG""")
}
STALLED = {**CHAIN, "orders": CHAIN["orders"] + each_period(ORDERS + "local,C,sell,70,100,")}
DAYS = MARKETS | {
    "chain": (CHAIN, {}),
    "gap": (GAP, {}),
    "glut": (GLUT, {"dam": LIMITS}),
    "paradox": (PARADOX, {}),
    "clipped": (RAMPED, {"dam": {"price_floor": 0, "price_cap": 500}}),
    "pairwise": (STALLED, {"dam": {"method": "pairwise"}}),
    "decentralised": (HOURLY, {"dam": LIMITS | {"pricing": "decentralised", "sell_markup": 0.1}}),
    "single": (HOURLY, {"dam": LIMITS | {"pricing": "single"}}),
}
CITATION = re.compile(r"(input/\w+\.csv), row (\d+)")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = write_days(tmp_path_factory.mktemp("explained"), DAYS.values())
    publish(folder)
    return folder


def day_of(name):
    return FIRST_DAY + timedelta(list(DAYS).index(name))


def with_lines(folder, text):
    """Put in place of each citation of one row the line that it points at, less its day and blank cells."""

    def line(found):
        cells = (folder / found[1]).read_text().splitlines()[int(found[2]) - 1].split(",")
        return f"{found[1][6:-4]}: {' '.join(cell for cell in cells if cell and not cell.startswith('2025-'))}"

    return CITATION.sub(line, text).replace(" UAH/MWh", "")


def explained(folder, name, *question, period=1):
    result = rynok("explain", folder, "--day", day_of(name), "--period", period, *question)
    assert result.exit_code == 0, result.stderr
    return with_lines(folder, result.stdout)


PRICES = [
    ("hourly", 1, "A", "set by sell order twin1 in zone A (orders: twin1 A sell 40.0 60.0 1)"),
    ("hourly", 1, "A", "1 more sell order at that price, with 10 MW accepted of 20 MW"),
    ("hourly", 1, "A", "(30 minutes from 00:00, UTC+02:00)"),
    ("hourly", 1, "A", "Reserves kept 20 MW of its supply out of the auction (reserves: coal 20.0 1)"),
    ("hourly", 1, "A", "fixed export to the world outside of 10 MW (exchanges: A 10.0 1)"),
    ("hourly", 1, "B", "It offers 200 MW at 35.00 EUR/MWh. One EUR is 2 UAH (exchange_rates: EUR 2.0)"),
    (
        "hourly",
        1,
        "B",
        "full toward B: its limit is 40 MW, which is a capacity of 80 MW (capacities: A B 80.0 1), less 10 MW of "
        "contracts (contracts: A B 10.0 1), less 30 MW of auctioned rights (capacity_bids: x A B 9.0 30.0 1).",
    ),
    ("chain", 1, "C", "set in zone A, and reaches C through B"),
    (
        "chain",
        1,
        "C",
        "30 MW flows from B to C. The border is not full toward C: its limit is 60 MW (capacities: B C 60",
    ),
    ("chain", 1, "C", "set by sell order cheap of unit =plant in zone A (orders: cheap A sell 10.0"),
    (
        "gap",
        1,
        "A",
        "Every price from 10.00 to 30.00 fits the hourly orders. The setting dam.indeterminacy takes the mid",
    ),
    ("gap", 1, "A", "no lower because of sell order low in zone A (orders: low A sell 10.0 50.0 1)"),
    ("gap", 1, "A", "no higher because of sell order high in zone A (orders: high A sell 30.0 50.0 1)"),
    ("short", 1, "A", "at the price cap of 500.00 (price_limits: -100.0 500.0). Even there, 100 MW of demand"),
    ("glut", 1, "A", "at the price floor of -100.00 (price_limits: -100.0 500.0). Even there, 30 MW of supply"),
    ("ramped", 1, "B", "from A to B rises by its full ramp of 50 MW from period 1 to 2 (capacities: A B 300.0 2 50.0)"),
    ("ramped", 1, "B", "worth 40.00, and in period 1 that puts the price of B so much lower against that of A"),
    ("ramped", 1, "B", "That price was set by sell order sa in zone A"),
    ("clipped", 1, "B", "it is -30.00 before clipping"),
    ("blocks", 3, "A", "set by multi-period order M. It is accepted in part"),
    ("blocks", 3, "A", "a least ratio of 0.5 (blocks: M 0.5). It was accepted at a ratio of 0.6"),
    ("merged", 1, "B", "200 MW flows from A to B. The DAM ignores this border's limit of 50 MW"),
    ("pairwise", 1, "C", "each zone is priced from its own curve"),
    ("decentralised", 1, "B", "price of B is 77.00. The setting dam.pricing makes it the decentralised price"),
    ("decentralised", 1, "B", "That is sell order import in zone B"),
    ("decentralised", 1, "B", "dam.sell_markup adds 10%. So the auction saw 200 MW at 77.00"),
    ("single", 1, "A", "That auction clears on sell order import in zone B"),
]
UNITS = [
    ("hourly", 1, "gas", "It finally produces 20 MW in zone A: 0 MW in the DAM, +20 MW in BM(D-1)"),
    ("hourly", 1, "gas", "rejected, because its price is above the zone's coupled price of 40.00"),
    ("hourly", 1, "gas", "must run with 20 MW (must_run: gas 20.0 1)"),
    ("hourly", 1, "gas", "paid as bid: 900.00 UAH for 10 MWh"),
    (
        "hourly",
        1,
        "oil",
        "group reserve (groups: reserve oil), which must give 10 MW and run 1 unit (requirements: reserve",
    ),
    ("hourly", 1, "coal", "reserve (reserves: coal 20.0 1) withholds 20 MW of it. So the auction saw 30 MW at 15.00"),
    ("hourly", 1, "heat", "At its own price it receives 50.00 UAH"),
    ("hourly", 1, "river", "on a line from 20.00 to 30.00"),
    (
        "hourly",
        1,
        "twin1",
        "unloaded 22.5 MW of twin1, priced at 40.00, to make room for mandatory volume of gas and oil",
    ),
    ("hourly", 1, "twin1", "was 165 MW, against a forecast of 150 MW (load: A 150.0 165.0 1)"),
    ("hourly", 1, "twin1", "loaded 11.25 MW of twin1"),
    ("hourly", 1, "import", "gets 35.00 UAH in compensation (10% of its price"),
    ("hourly", 1, "import", "its net is 2,485.00 UAH: 2,800.00 UAH from the DAM"),
    ("hourly", 1, "wind", "which makes no balancing offers"),
    ("hourly", 1, "lake", "sold 15 MW by bilateral contract, outside the DAM (positions: lake sell B 15.0 1)"),
    ("hourly", 1, "city", "at any price, so it is valued at the cap, 500.00"),
    ("glut", 1, "dear", "5 MW is withdrawn, because it lies beyond the price cap of 500.00"),
    ("glut", 1, "load", "Its price is lowered to the price cap"),
    ("blocks", 1, "p", "a surplus of -500.00 UAH over the day at coupled prices. Its accepted descendants, through K,"),
    ("blocks", 1, "e1", "its group was taken by E2; alone it would have gained 1,600.00 UAH"),
    ("blocks", 1, "f", "accepted and moved 1 period later"),
    ("blocks", 2, "f", "Sell order f in zone A (orders: f A sell 30.0 20.0 1.0 F)"),
    ("blocks", 1, "c", "that is its least volume while C runs"),
    ("blocks", 3, "c", "It had no order or position in this period"),
    ("paradox", 1, "big", "paradoxically rejected: at the final prices it would have gained 5,000.00 UAH"),
    ("merged", 1, "sb", "loaded 150 MW of sb, priced at 40.00, in merit order, to bring the flows within the borders"),
    ("merged", 1, "sb", "where the DAM had sent 200 MW"),
    ("merged", 1, "sb", "it stayed 20 MW in surplus"),
    ("merged", 1, "forecast:B", "(load: B 200.0 180.0 1). It stands for the zone's load forecast of 200 MW"),
]


@pytest.mark.parametrize(
    ("explain", "cases"), [(explain_price, PRICES), (explain_unit, UNITS)], ids=["prices", "units"]
)
def test_the_explanation_says_and_cites(market, explain, cases):
    with read_store(market) as store:
        texts = {
            case: " ".join(
                " ".join([section.title, *section.paragraphs])
                for section in explain(store, market, "base", day_of(case[0]), *case[1:])
            )
            for case in {case[:3] for case in cases}
        }
    assert [case for case in cases if case[3] not in with_lines(market, texts[case[:3]])] == []


def test_a_file_is_named_with_its_hash_and_its_state(market, tmp_path):
    folder = shutil.copytree(market, tmp_path / "copy")
    digest = hashlib.sha256((folder / "input/orders.csv").read_bytes()).hexdigest()
    question = ("explain", folder, "--day", day_of("chain"), "--period", 1, "--zone", "C")
    brief = rynok(*question).stdout
    assert "2 files are unchanged" in brief
    assert not re.search("[0-9a-f]{32}", brief)
    question += ("--verbose",)
    assert f"orders.csv had SHA-256 {digest} when its rows were stored, and is unchanged" in rynok(*question).stdout
    (folder / "input/orders.csv").write_text("changed")
    (folder / "input/capacities.csv").unlink()
    text = rynok(*question).stdout
    assert re.search(f"orders.csv had SHA-256 {digest}.*It has changed since", text)
    assert re.search("capacities.csv had SHA-256.*It is no longer there", text)
    assert "input/orders.csv has changed since" in rynok(*question[:-1]).stdout


def test_the_command_follows_a_unit(market):
    assert "It finally produces 30 MW in zone A" in explained(market, "chain", "--unit", "=plant")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("--period 1", 2, "exactly one of --zone"),
        ("--period 1 --zone A --unit gas", 2, "exactly one of --zone"),
        ("--period 1 --zone A'", 2, "did you mean 'A'"),
        ("--period 1 --unit gaz", 2, "did you mean 'gas'"),
        ("--period 1 --unit base", 2, "is an order of unit 'coal'"),
        ("--period 49 --zone A", 2, "periods 1 to 48"),
        ("--period 2 --zone A", 1, "has no orders"),
        ("--period 1 --zone A --scenario bse", 2, "did you mean 'base'"),
        ("--period 1 --zone A --day 2024-01-01", 1, "no published results on 2024-01-01; it has 2025-01-15 to"),
    ],
)
def test_a_wrong_question_gets_a_remedy(market, arguments, code, words):
    result = rynok("explain", market, "--day", FIRST_DAY, *arguments.split())
    assert (result.exit_code, result.stdout) == (code, "")
    assert words in result.stderr


def test_random_markets_are_explained_down_to_a_cause(tmp_path):
    write_days(tmp_path, [(one.tables, one.settings) for one in map(RandomMarket, range(30))])
    publish(tmp_path, check=False)
    with read_store(tmp_path) as store:
        first = "SELECT day, period, {0} FROM {1} "
        first += "QUALIFY row_number() OVER (PARTITION BY {2} ORDER BY day, period, {0}) = 1"
        zones = first.format("zone", "dam_prices", "price_setter[:3], price_low < price_high, price <> price_coupled")
        units = first.format("unit", "bm_d1_activations", "reason, direction, side")
        for explain, query in ((explain_price, zones), (explain_unit, units)):
            questions = store.execute(query).fetchall()
            assert len(questions) > 3
            for question in questions:
                text = " ".join(one for part in explain(store, tmp_path, "base", *question) for one in part.paragraphs)
                assert re.search("was set by|in a gap between|is at the price (cap|floor)", text), question
                assert "None" not in text
                assert CITATION.search(text)
