"""Explanations of prices under flow-based domains, losses and limits by zone."""

from datetime import timedelta

import numpy as np
import pytest

from market_io.analysis.explain import explain_price
from market_io.store import read_store
from tests.corruptions.coupling import CABLE, REGION
from tests.market_core.network.random_networks import random_coupled_day
from tests.markets import publish
from tests.staged import FIRST_DAY, write_days
from tests.worked_days import LIMITS, each_period

pytestmark = pytest.mark.slow

ORDERS = "order_id,zone,side,price,volume_mw\n"
# C's exports relieve the element that holds back A's. So C exports, though B is cheaper.
UPHILL = {
    "orders": each_period(ORDERS + "a,A,sell,10,500\nb,B,buy,50,500\nc,C,sell,70,500\nd,A,buy,,10"),
    "flow_limits": each_period("element,ram_mw,region\nline,20,Core\nout of C,30,Core"),
    "ptdfs": each_period("element,zone,ptdf\nline,A,0.2\nline,B,0\nline,C,-0.4\nout of C,C,1"),
}
CAPPED = {
    "orders": each_period(ORDERS + "ua,UA,sell,10,80\nload,UA,buy,,100\nhu,HU,sell,400,300\nbig,HU,buy,,150"),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nUA,HU,100\nHU,UA,100"),
    "price_limits": each_period("zone,price_cap\nUA,200"),
}
NEGATIVE = {
    "orders": each_period(ORDERS + "wind,A,sell,-19,200\nload,B,buy,,95"),
    "capacities": each_period("from_zone,to_zone,capacity_mw,loss\nA,B,200,0.05\nB,A,200,0.05"),
}
DAYS = {"region": REGION, "cable": CABLE, "uphill": UPHILL, "capped": CAPPED, "negative": NEGATIVE}


def random_tables(seed):
    shape = {"zones": 4, "region": 3, "rights": True, "losses": 1, "limits": True, "ramps": seed % 2, "awkward": False}
    tables = random_coupled_day(np.random.default_rng(seed), **shape)
    tables["flow_limits"]["ram_mw"] = tables["flow_limits"].ram_mw.abs()
    tables["capacities"]["previous_flow_mw"] = np.nan
    return {name: rows.astype(object).where(rows.notna(), None).to_dict("records") for name, rows in tables.items()}


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    days = [*DAYS.values(), *map(random_tables, range(4))]
    folder = write_days(tmp_path_factory.mktemp("coupled"), [(tables, {"dam": LIMITS}) for tables in days])
    publish(folder)
    with read_store(folder) as store:

        def explain(place, period, zone):
            sections = explain_price(store, folder, "base", FIRST_DAY + timedelta(place), period, zone)
            return " ".join(text for section in sections for text in section.paragraphs).replace(" UAH/MWh", "")

        yield explain, store


@pytest.mark.parametrize(
    ("name", "period", "zone", "words"),
    [
        ("region", 1, "B", "the regional price of 70.00, and -30.00 for element AC"),
        ("region", 1, "B", "The price of A, 10.00, is that of sell order sa in zone A (input/orders.csv, row 2)"),
        ("region", 1, "B", "Element AC is full at 60 MW (input/flow_limits.csv, row 2)"),
        ("region", 1, "A", "C is 60.00 dearer than A: +60.00 for element AC."),
        ("region", 2, "A", "150 MW goes from A to C on rights of 150 MW (input/long_term_capacities.csv, row 2)"),
        (
            "region",
            3,
            "A",
            "C is 60.00 dearer than A: +50.00 for element AC and +10.00 for the net position limit of A.",
        ),
        ("region", 3, "A", "holds its price 10.00 below the network's price for it, 20.00"),
        ("region", 4, "A", "The region has no element in this period."),
        ("cable", 1, "B", "its full ramp of 20 MW from the day before into period 1"),
        ("cable", 2, "B", "so 38 MW arrives, and what is sent is worth 19.00 there"),
        ("cable", 2, "B", "The price of A, 19.00, is that of sell order sa"),
        ("uphill", 1, "B", "Power flows from dear to cheap: at least 30 MW goes from C to B."),
        ("uphill", 1, "C", "Each megawatt from C to B takes 0.4 MW off element line"),
        ("capped", 1, "UA", "The price is at UA's own price cap of 200.00 (input/price_limits.csv"),
        ("capped", 1, "UA", "within which its valid price is 400.00"),
        ("negative", 1, "B", "from dear to cheap here, since at negative prices the loss is a gain"),
    ],
)
def test_a_price_is_traced_through_the_network(explained, name, period, zone, words):
    assert words in explained[0](list(DAYS).index(name), period, zone)


def test_no_sentence_is_said_twice(explained):
    text = explained[0](0, 1, "B")
    assert (text.count("The network's price for B"), text.count("The imbalance price is")) == (1, 1)


def test_power_that_can_flow_from_cheap_to_dear_gets_no_remark(explained):
    assert "dear to cheap" not in explained[0](0, 1, "A")


def test_every_kind_of_setter_on_random_networks_has_an_explanation(explained):
    explain, store = explained
    found = store.execute(
        """SELECT DISTINCT ON (day, kind) day, period, zone, split_part(price_setter, ':', 1) AS kind FROM dam_prices
        WHERE day >= ? ORDER BY ALL""",
        [FIRST_DAY + timedelta(len(DAYS))],
    ).fetchall()
    assert {"network", "order", "gap"} <= {kind for *_, kind in found}
    for day, period, zone, _ in found:
        assert "None" not in explain((day - FIRST_DAY).days, period, zone)
