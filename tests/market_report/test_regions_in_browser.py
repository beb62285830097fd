"""The report's section on flow-based regions."""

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
        reader.choose(period=2)
        assert reader.traces("region-exports")["On long-term rights"]["x"] == [150, 0, -150]
        assert "A to C" in reader.text("#period-limits")
