"""The report's section on flow-based regions."""

import openpyxl
import pytest

from market_report import write_report
from tests.market_report.test_browser import reading
from tests.markets import publish, unpack_case, write_market

pytestmark = pytest.mark.slow


def test_the_limits_that_bound_are_listed_with_their_cost(browser, tmp_path):
    files = unpack_case("coupling-2-flow-based")
    folder = write_market(tmp_path, {name: text.replace("\nAC,", "\n<b>AC,") for name, text in files.items()})
    publish(folder)
    write_report(folder, out=tmp_path / "report.html")
    with reading(browser, tmp_path / "report.html") as reader:
        cells = reader.page.eval_on_selector_all(
            "#binding-limits tbody tr", "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        )
        # AC binds at 100, 100 and 83.33. In period 2 the rights take all its margin, so it costs nothing then.
        assert cells == [
            ["<b>AC", "element", "3", "94.44", "100.00", "183", "11,000"],
            ["A to C", "long-term rights", "1", "60.00", "60.00", "60", "9,000"],
            ["exports of A", "net position", "1", "10.00", "10.00", "10", "800"],
            ["B-in", "element", "1", "5.00", "5.00", "0", "0"],
        ]
        reader.choose(period=1)
        assert reader.traces("region-exports")["Flow-based"]["x"] == [125, -50, -75]
        assert reader.page.locator("#network .spoke title").all_text_contents() == [
            "A exports 125 MW over the meshed grid",
            "B imports 50 MW over the meshed grid",
            "C imports 75 MW over the meshed grid",
        ]
        reader.choose(period=2)
        assert reader.traces("region-exports")["On long-term rights"]["x"] == [150, 0, -150]
        assert "A to C" in reader.text("#period-limits")
    sheet = openpyxl.load_workbook(write_report(folder, out=tmp_path / "report.xlsx"))["Elements"]
    assert [(row[0], round(row[-1])) for row in list(sheet.values)[4:6]] == [("<b>AC", 11_000), ("A to C", 9_000)]


def test_a_border_shows_what_it_loses(browser, tmp_path):
    publish(write_market(tmp_path, unpack_case("coupling-3-losses")), ["base"])
    with reading(browser, write_report(tmp_path)) as reader:
        reader.choose(period=2)
        assert "40 full, 2.0 lost" in reader.text("#network svg")
        assert "2 MW of it is lost" in reader.text("#net-export figcaption")
