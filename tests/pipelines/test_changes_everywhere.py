"""Changes reach the tables of the grid, of flow-based coupling and of balancing, in worked cases of those."""

import csv
import io

import pytest

from tests.markets import publish, query, rynok, unpack_case, write_market

pytestmark = pytest.mark.slow


def changed(folder, case, change, scenarios=("x",)):
    files = unpack_case(case)
    publish(write_market(folder, files | {"scenarios/x/scenario.toml": f"[[change]]\n{change}"}), scenarios)
    return folder


@pytest.mark.parametrize(
    ("units", "loaded"), [('"u1"', [("u2", 50, 20)]), ('["u1", "u2", "d1", "d2"]', [(None, None, 70 - 10)])]
)
def test_an_outage_removes_submitted_offers_and_the_dam_s_leftovers_do_not_step_in(tmp_path, units, loaded):
    folder = changed(tmp_path, "balance-1-submitted", f"outage = {units}")
    taken = """SELECT unit, volume_mw, unresolved_mw FROM bm_d_results
        LEFT JOIN (FROM bm_d_activations WHERE direction = 'up') USING (period) WHERE period = 1"""
    assert query(folder, taken) == loaded


def test_a_wider_line_needs_less_redispatch(tmp_path):
    folder = changed(tmp_path, "grid-1-triangle", 'table = "lines"\nwhere.line = "AC"\nadd.limit_mw = 80', None)
    # The overload falls to 20 MW, and each MW moved from A to B relieves a third of one.
    up = "SELECT unit, volume_mw FROM bm_d1_activations WHERE direction = 'up' AND scenario = 'x'"
    assert query(folder, up) == [("mid", pytest.approx(60))]
    dearest = next(csv.DictReader(io.StringIO(rynok("compare", folder, "base", "x", "--by", "line").stdout)))
    assert (dearest["name"], float(dearest["loaded_mwh_change"])) == ("AC", pytest.approx(-120))
    assert float(dearest["cost_change"]) == pytest.approx(-120 * 50 - 120 * 1)


def test_without_its_flow_limits_binding_a_region_has_one_price(tmp_path):
    folder = changed(tmp_path, "coupling-2-flow-based", 'table = "flow_limits"\nset.ram_mw = 9000')
    assert query(folder, "SELECT count(DISTINCT round(price, 4)) FROM dam_prices WHERE period = 1") == [(1,)]
