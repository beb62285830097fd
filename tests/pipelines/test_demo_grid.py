"""The demo's grid, and the claims of the study of a new line."""

import pytest

from market_io.analysis.line_costs import rank_lines
from market_io.store import read_store
from pipelines.demo.folder import FIRST_DAY, write_demo
from tests.markets import publish, query

pytestmark = pytest.mark.slow


def test_a_second_line_saves_the_redispatch_that_the_first_one_causes(tmp_path):
    write_demo(tmp_path, days=1)
    publish(tmp_path, ["base", "new_line"])
    needed = "SELECT scenario, line, outage FROM mandatory_units WHERE unit = 'IPS-gas-02' AND reason = 'grid'"
    assert query(tmp_path, f"{needed} AND period = 18") == [("base", "S2-S3", "S1-S2")]
    assert query(tmp_path, f"{needed} AND scenario = 'new_line'") == []
    assert query(tmp_path, "FROM grid_limits WHERE scenario = 'base' AND section = 'west-east' AND period = 18")

    before, after = query(tmp_path, "SELECT welfare, constraint_cost FROM daily_summary ORDER BY scenario")
    with read_store(tmp_path) as store:
        dearest = rank_lines(store, "base", [FIRST_DAY]).iloc[0]
    assert before[0] == after[0]
    assert (dearest["name"], dearest["cost"]) == ("S2-S3", pytest.approx(before[1] - after[1], rel=0.3))
