"""Small grids with answers that can be worked on paper, and grids that are refused."""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from market_core import InputError, MarketError, SettingsError, find_mandatory_units, resolve_imbalances
from market_core.grid import model
from tests.random_grids import run_library
from tests.worked_days import table

LINES = "line,from_node,to_node,reactance,limit_mw"
ORDERS = "period,unit,zone,side,price,volume_mw"
# Wind in the north, and gas beside the city in the south.
CORRIDOR = {
    "nodes": "node,zone,load_share\nN,Z,0\nS,Z,1",
    "lines": f"{LINES}\nL,N,S,1,100",
    "units": "unit,node\nwind,N\ngas,S",
    "orders": f"{ORDERS}\n1,wind,Z,sell,10,300\n1,gas,Z,sell,60,300\n1,city,Z,buy,,150",
}
TWO_ZONES = CORRIDOR | {
    "nodes": "node,zone\nN,A\nS,B",
    "orders": f"{ORDERS}\n1,wind,A,sell,10,300\n1,gas,B,sell,60,300\n1,city,B,buy,,150",
    "capacities": "from_zone,to_zone,capacity_mw\nA,B,80",
}


def run(market, settings=None, **changes):
    tables = {name: table(text) for name, text in (market | changes).items()}
    return run_library(tables, {"dam": {"price_cap": 500}} | (settings or {}))


def by(frame, key, column):
    return dict(zip(frame[key], frame[column].round(6), strict=True))


def rises(result):
    moves = result.activations
    return (
        moves["volume_mw"]
        .where(moves["direction"] == "up", -moves["volume_mw"])
        .groupby(moves["unit"])
        .sum()
        .round(6)
        .to_dict()
    )


def test_equal_offers_share_pro_rata_and_name_the_line():
    orders = CORRIDOR["orders"] + "\n1,oil,Z,sell,60,100"
    _, first, _ = run(CORRIDOR, orders=orders, units=CORRIDOR["units"] + "\noil,S")
    assert rises(first) == {"wind": -50, "gas": 37.5, "oil": 12.5}
    assert first.grid.mandatory_units[["unit", "line"]].to_numpy().tolist() == [["gas", "L"], ["oil", "L"]]
    assert by(first.grid.node_prices, "node", "price") == {"N": 10, "S": 60}
    assert first.grid.limits[["cost", "net_cost"]].to_numpy().tolist() == [[3050, 2550]]


def test_a_secure_period_moves_nothing_and_has_the_zones_price():
    _, first, _ = run(CORRIDOR, lines=f"{LINES}\nL,N,S,1,150")
    assert first.activations.empty
    assert first.grid.duals.empty
    assert by(first.grid.node_prices, "node", "price") == {"N": 10, "S": 10}


def test_a_rejected_block_and_a_dear_position_do_not_move_for_profit():
    orders = f"{ORDERS},block_id\n1,wind,Z,sell,10,300,\n1,gas,Z,sell,60,300,\n1,city,Z,buy,,150,\n1,big,Z,sell,5,999,B"
    positions = "period,unit,zone,side,volume_mw,price\n1,coal,Z,sell,20,90\n1,city,Z,buy,20,"
    dam, first, _ = run(CORRIDOR, orders=orders, positions=positions, units=CORRIDOR["units"] + "\nbig,S\ncoal,S")
    assert dam.blocks["status"].tolist() == ["paradoxically_rejected"]
    assert rises(first) == {"wind": -50, "big": 50}


def test_the_grid_may_take_back_what_was_displaced():
    orders = f"{ORDERS}\n1,wind,Z,sell,10,100\n1,gas,Z,sell,60,300\n1,chp,Z,sell,80,30\n1,city,Z,buy,,150"
    _, first, _ = run(CORRIDOR, orders=orders, units=CORRIDOR["units"] + "\nchp,N", must_run="unit\nchp")
    assert rises(first) == {"chp": 30, "wind": -30}
    assert by(first.grid.moves, "unit", "rise_mw") == {"gas": 30, "wind": -30}
    assert first.grid.mandatory_units.empty
    assert first.grid.limits["cost"].tolist() == pytest.approx([30 - 180])  # the compensation moves to wind


def test_contracts_and_losses_enter_the_injections():
    contracts, lossy = "from_zone,to_zone,volume_mw\nA,B,30", "from_zone,to_zone,capacity_mw,loss\nA,B,80,0.1"
    positions = "period,unit,zone,side,volume_mw\n1,wind,A,sell,30\n1,city,B,buy,30"
    _, first, _ = run(TWO_ZONES, contracts=contracts, positions=positions, capacities=lossy)
    assert by(first.grid.nodes, "node", "dam_injection_mw") == {"N": 80, "S": -80}


def test_zones_trade_relief_only_if_they_must_and_their_border_shows_it():
    _, first, _ = run(TWO_ZONES, lines=f"{LINES}\nL,N,S,1,50")
    assert rises(first) == {"wind": -30, "gas": 30}
    assert by(first.flows, "from_zone", "flow_mw") == {"A": 50, "B": 0}


def test_flow_based_exports_cross_lines_where_there_is_no_border():
    market = {name: text for name, text in TWO_ZONES.items() if name != "capacities"}
    domain = {"flow_limits": "element,ram_mw\ne,120", "ptdfs": "element,zone,ptdf\ne,A,1\ne,B,0"}
    _, first, _ = run(market, **domain)
    assert first.grid.line_flows[["dam_flow_mw", "bm_d1_flow_mw"]].to_numpy().tolist() == [[120, 100]]
    assert by(first.zones, "zone", "grid_export_mw") == {"A": -20, "B": 20}


def test_a_border_that_no_line_crosses_is_spread_as_load():
    orders = CORRIDOR["orders"] + "\n1,abroad,X,buy,,40"
    _, first, _ = run(CORRIDOR, orders=orders, capacities="from_zone,to_zone,capacity_mw\nZ,X,40")
    assert by(first.grid.line_flows, "line", "dam_flow_mw") == {"L": 190}


def test_a_link_carries_the_least_that_serves():
    _, first, _ = run(CORRIDOR, lines=f"{LINES}\nL,N,S,1,100\nlink,S,N,,80")
    assert by(first.grid.line_flows, "line", "dam_flow_mw") == {"L": 100, "link": -50}
    assert first.activations.empty


def test_what_a_link_must_carry_beyond_its_limit_is_overload():
    _, first, _ = run(CORRIDOR, lines=f"{LINES}\nlink,N,S,,100", units="unit,node,balancing\nwind,N,\ngas,S,0")
    assert by(first.grid.line_flows, "line", "overload_mw") == {"link": 50}
    assert first.results["unresolved_mw"].tolist() == [0]
    assert first.warnings == (
        "BM(D-1) ran out of offers that help, and left an overload on line link in period 1: up to 50 MW.",
    )


def test_a_trip_that_would_split_the_grid_is_passed_over():
    _, first, _ = run(CORRIDOR, {"grid": {"contingencies": "all"}})
    assert first.warnings == ("A trip that would split the grid is passed over: line L, in period 1.",)


def test_volume_with_no_node_moves_as_the_load_does():
    _, first, _ = run(CORRIDOR, units="unit,node\nwind,N")
    assert rises(first) == {"wind": -50, "gas": 50}
    assert "sell volume with no node, from unit gas" in first.warnings[0]


def test_separate_parts_are_each_balanced():
    _, first, _ = run(CORRIDOR, lines=f"{LINES},in_service\nL,N,S,1,100,0")
    assert rises(first) == {"wind": -150, "gas": 150}
    assert "separate parts" in first.warnings[0]


def test_bm_d_takes_submitted_offers_where_the_grid_has_room():
    offers = "period,zone,direction,price,volume_mw,unit\n1,Z,up,20,50,wind\n1,Z,up,70,15,gas\n1,Z,down,5,50,wind"
    needs = "period,zone,up_mw,down_mw\n1,Z,25,10"
    _, _, second = run(CORRIDOR, balancing_offers=offers, balancing_needs=needs)
    assert rises(second) == {"gas": 15, "wind": -10}
    assert second.zones["unresolved_up_mw"].tolist() == [10]
    assert by(second.grid.line_flows, "line", "bm_d_flow_mw") == {"L": 90}
    assert any("more would add to the overload of line L" in warning for warning in second.warnings)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        (
            {"lines": f"{LINES}\nL,N,SS,1,100"},
            InputError,
            "row 0, column to_node: `nodes` has no 'SS'. Did you mean 'S'",
        ),
        ({"units": "unit,node\nwind,N\ngas,far"}, InputError, "units, row 1, column node: `nodes` has no 'far'"),
        ({"sections": "section,line\ncut,M"}, InputError, "`lines` has no 'M'"),
        ({"lines": f"{LINES}\nL,N,S,0,100"}, InputError, "column reactance: .* leave it blank for a controllable link"),
        ({"lines": f"{LINES}\nL,N,N,1,100"}, InputError, "'N' is at both ends"),
        ({"lines": f"{LINES}\nL,N,S,1,100\nL,N,S,2,100"}, InputError, "rows share this key"),
        ({"sections": "section,line,sign\ncut,L,2"}, InputError, "Write 1 or -1"),
        (
            {"sections": "section,line\nc,L", "section_limits": "section,max_mw,min_mw\nc,1,2"},
            InputError,
            "above max_mw",
        ),
        ({"nodes": "node,zone\nN,Z\nS,Y"}, InputError, "unit gas trades in zone Z, but its node S lies in zone Y"),
        ({"lines": f"{LINES}\nL,N,S,0.3,100\nM,N,S,-0.3,100"}, MarketError, "singular, .* of lines L and M cancel"),
        (
            {"nodes": CORRIDOR["nodes"] + "\nM,Z,0", "lines": f"{LINES}\nL,N,S,-0.3,9\na,N,M,0.1,9\nb,M,S,0.2,9"},
            MarketError,
            "singular, .* of lines L, a and b cancel",
        ),
        ({"nodes": CORRIDOR["nodes"] + "\nisle,Z,1"}, MarketError, "with node isle cannot balance. It is 75 MW short"),
    ],
)
def test_a_faulty_grid_is_refused_by_name(changes, error, words):
    with pytest.raises(error, match=words):
        run(CORRIDOR, **changes)


def test_the_limits_on_size_are_stated(monkeypatch):
    monkeypatch.setattr(model, "MOST_OUTAGE_FACTORS", 2)
    with pytest.raises(MarketError, match="2 lines can be studied for 1 trip, not 2"):
        run(CORRIDOR, {"grid": {"contingencies": "all"}}, lines=f"{LINES}\nL,N,S,1,100\nM,N,S,1,100")
    monkeypatch.setattr(model, "MOST_NODES", 1)
    with pytest.raises(MarketError, match="has 2 nodes, and the limit is 1"):
        run(CORRIDOR)


def test_both_stages_need_the_same_grid():
    dam, first, _ = run(CORRIDOR)
    with pytest.raises(SettingsError, match="the same `nodes` and `lines`"):
        resolve_imbalances(dam, find_mandatory_units(dam), first, units=pd.DataFrame(table(CORRIDOR["units"])))


@pytest.mark.slow
def test_a_market_with_no_grid_loads_none_of_it():
    code = """import sys, pandas as pd, market_core as core
orders = pd.DataFrame({"period": 1, "zone": "Z", "side": ["sell", "buy"], "price": [1, 2], "volume_mw": 5})
dam = core.clear_day_ahead(orders)
mandatory = core.find_mandatory_units(dam)
assert core.resolve_imbalances(dam, mandatory, core.resolve_constraints(dam, mandatory)).grid is None
print({"scipy.sparse.csgraph", "highspy", "market_core.grid.day"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[3] / "docs" / "grid.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL)
    assert "assert" in code
    exec(code, {})
