"""The section on imbalance prices, submitted ladders, tariffs and parties."""

import pytest

from market_report import write_report
from tests.market_report.test_browser import reading
from tests.markets import publish, unpack_case, write_market

pytestmark = pytest.mark.slow

PARTY = "<img src=x onerror=window.ran=1>"


def report_of(folder, files, **options):
    publish(write_market(folder, files))
    return write_report(folder, **options)


def test_submitted_ladders_show_what_was_taken(browser, tmp_path):
    with reading(browser, report_of(tmp_path, unpack_case("balance-1-submitted"))) as reader:
        reader.choose(period=2)
        down = reader.traces("ladder-down")
        assert (down["Taken"]["width"], down["Taken"]["y"], down["Left"]["width"]) == ([40, 20], [15, -5], [20])
        assert "The up need was 10 MW, and 10 MW was taken, the last at 60.00" in reader.text("#ladder-up figcaption")
        assert "submitted offers" in reader.text("#merit-2")
        assert reader.traces("imbalance-prices")["Imbalance price"]["y"][:4] == [90, -5, 60, None]
        assert "9,000" in reader.text("#zone-costs tbody")
        assert "parties" not in reader.shown()


def test_a_market_with_balancing_alone_shows_its_parties_and_what_is_given(browser, tmp_path):
    files = unpack_case("balance-2-parties")
    files["input/party_volumes.csv"] = files["input/party_volumes.csv"].replace("retail", PARTY)
    files["market.toml"] += "\n[scenarios.wide]\nbalancing.imbalance_coefficient = 0.1\n"
    with reading(browser, report_of(tmp_path, files, compare="wide")) as reader:
        assert "what parties pay rises by" in reader.text(".story")
        assert reader.text("#figure-imbalance_price dt") == "Imbalance price, change"
        assert "Short price" in reader.text("#compare-market")
        # Against the DAM price of 100 it loses 30 x 57.50 when short, and 20 x 62 when long.
        cells = reader.page.locator("#parties tbody tr >> nth=0").locator("td").all_text_contents()
        assert cells == [PARTY, "A", "30.0", "20.0", "3,965", "2,965", "59.30"]
        assert "Day-ahead price, as given" in reader.traces("imbalance-prices")
        assert {"ladder-up", "moved"} <= set(reader.shown())
        assert not {"merit-1", "merit-2"} & set(reader.shown())
