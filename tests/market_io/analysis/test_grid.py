"""Explaining units and lines on a grid, and ranking lines."""

import pytest

from market_io.analysis.explain import explain
from market_io.analysis.line_costs import rank_lines
from market_io.store import read_store
from schemas.errors import SettingsError
from tests.markets import publish, query, rynok, unpack_case, write_market
from tests.staged import FIRST_DAY

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    names = ("grid-1-triangle", "grid-2-outages")
    folders = [write_market(tmp_path_factory.mktemp(name), unpack_case(name)) for name in names]
    for folder in folders:
        publish(folder)
    return folders


def say(folder, period, **subject):
    with read_store(folder) as store:
        sections = explain(store, folder, "base", FIRST_DAY, period, with_hashes=False, **subject)
    return " ".join(text for section in sections for text in (section.title, *section.paragraphs))


@pytest.mark.parametrize(
    ("market", "period", "subject", "words"),
    [
        (1, 1, {"unit": "gas"}, "It ran 140 MW for the grid, because line L1 would carry 158% of its emergency limit"),
        (1, 1, {"unit": "gas"}, "if line L2 tripped: 380 MW against 240 MW (input/lines.csv, row 2)"),
        (1, 1, {"unit": "gas"}, "140 MW is mandatory for the grid"),
        (1, 2, {"unit": "wind"}, "It gave up 230 MW for the grid, because section north-south would carry 253%"),
        (1, 4, {"unit": "gas"}, "60 MW of overload is left"),
        (0, 1, {"unit": "mid"}, "This move takes 20 MW off it"),
        (0, 1, {"unit": "mid"}, "At its node, B, power is worth 30.00 UAH/MWh, which is 20.00 UAH/MWh above"),
        (0, 1, {"line": "AC"}, "After the DAM it carries 200 MW toward C, 200% of its limit."),
        (0, 1, {"line": "AC"}, "These add 200 MW: cheap 200 MW (producing 300 MW)."),
        (
            0,
            1,
            {"line": "AC"},
            "take off 120 MW: cheap 120 MW (down by 180 MW). In BM(D-1), these moves add 20 MW: mid",
        ),
        (0, 1, {"line": "AC"}, "is 60.00 UAH/MWh. 100% of this period's redispatch falls to it: 7,680.00 UAH"),
        (0, 1, {"line": "AB"}, "It does not bind the redispatch"),
        (1, 4, {"line": "L2"}, "if line L1 trips Of its 500 MW"),
        (1, 3, {"line": "L2"}, "It is out of service (input/lines.csv, row 4)"),
        (1, 2, {"line": "north-south"}, "the sum over L1 and L2 (reversed)"),
    ],
)
def test_an_explanation_says(markets, market, period, subject, words):
    assert words in say(markets[market], period, **subject)


def test_an_unknown_line_gets_the_nearest(markets):
    with pytest.raises(SettingsError, match=r"no line or section 'north-soth'\. Did you mean 'north-south'"):
        say(markets[1], 1, line="north-soth")


def test_a_terminal_gets_a_row_for_each_figure_of_a_line(markets, monkeypatch):
    monkeypatch.setattr("pipelines.cli.output.on_terminal", lambda: True)
    lines = rynok("compare", markets[1], "base", "base", "--by", "line").stdout.splitlines()
    assert ["section", "north-south", "cost", "13,800.00", "13,800.00", "0.00"] in [line.split() for line in lines]
    assert max(map(len, lines)) <= 80


def test_the_lines_share_the_whole_cost_of_the_redispatch(markets):
    with read_store(markets[1]) as store:
        ranked = rank_lines(store, "base", [FIRST_DAY]).set_index("name")
    assert ranked["cost"].is_monotonic_decreasing
    assert query(markets[1], "SELECT constraint_cost FROM daily_summary") == [(pytest.approx(ranked["cost"].sum()),)]
    assert ranked.loc["north-south", ["kind", "cost", "loaded_mwh"]].tolist() == ["section", 230 * 60, 230]
    assert ranked.loc["L1", ["dam_overload_hours", "overload_left_mwh"]].tolist() == [4, 60]
