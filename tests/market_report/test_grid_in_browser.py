"""The map of the grid."""

import numpy as np
import pytest

from market_report import write_report
from market_report.node_places import place_nodes
from tests.market_report.test_browser import reading
from tests.markets import publish, unpack_case, write_market

pytestmark = pytest.mark.slow

NODE = "<b>%{x}</b>"


def test_the_maps_follow_the_period_and_keep_names_as_text(browser, tmp_path):
    files = {
        name: text.replace("N,", f"{NODE},").replace(",N\n", f",{NODE}\n")
        for name, text in unpack_case("grid-2-outages").items()
    }
    files["input/lines.csv"] = files["input/lines.csv"].replace(",N,", f",{NODE},")
    publish(write_market(tmp_path, files))
    with reading(browser, write_report(tmp_path)) as reader:
        assert "Line L1 cost most in redispatch" in reader.text(".story")
        assert "could not make the grid secure: 120 MWh of overload is left" in reader.text(".cautions")
        reader.choose(period=2)
        # Both lines in one stroke, out along each and back.
        stroke = reader.traces("grid-before")["Overloaded"]
        assert (len({*zip(stroke["x"], stroke["y"], strict=True)} - {(None, None)}), stroke["x"].count(None)) == (4, 1)
        assert "2 lines and 1 section overloaded" in reader.text("#grid-before h3")
        assert "secure" in reader.text("#grid-after h3")
        after = reader.traces("grid-after")
        assert after["Loaded"]["hovertext"] == ["<b>Node S</b><br>gas: +230.0 MW"]
        assert "63% of 240 MW if L2 trips" in after["Lines"]["hovertext"][0]
        assert reader.traces("grid-prices")["Nodes"]["marker"]["color"] == [0, 60]
        assert NODE in reader.text("#grid-before .body")
        assert "section north-south" in reader.text("#grid-moves")
        reader.choose(period=4)
        assert "Overloaded" in reader.traces("grid-after")
        reader.choose(period=9)
        assert "no orders" in reader.text("#grid-before")


def test_a_node_without_coordinates_stands_amid_its_neighbours():
    given = np.array([[0, 60], [np.nan, np.nan], [20, 60], [np.nan, np.nan]])
    points, is_geographic = place_nodes(given, np.array([[0, 1], [1, 2]]))
    assert is_geographic
    assert points == pytest.approx(np.array([[0, 60], [5, 60], [10, 60], [5, 60]]), abs=0.3)


def test_a_large_grid_without_coordinates_keeps_neighbours_close():
    node = np.arange(900).reshape(30, 30)
    ends = np.vstack([np.stack([side[:-1].ravel(), side[1:].ravel()], axis=1) for side in (node, node.T)])
    points, is_geographic = place_nodes(np.full((901, 2), np.nan), ends)
    assert not is_geographic
    assert np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1).max() < np.ptp(points, axis=0).min() / 8
