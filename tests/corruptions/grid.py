"""Flows that break the laws of the grid, and redispatch that its duals do not prove."""

from tests.corruptions.edits import CENT, change, delete, nudge
from tests.worked_days import table

# West exports over a link and a line. Inside East, a trip and a section bind in period 1; in period 2 gas runs out.
MARKETS = {
    "grid": (
        {
            "nodes": table("node,zone,load_share\nw,W,1\nn,E,0\nm,E,1\ns,E,3"),
            "lines": [
                line | {"period": period}
                for period in (1, 2)
                for line in table(
                    """line,from_node,to_node,reactance,limit_mw,emergency_limit_mw,contingency,in_service
link,w,n,,100,,,
nm,n,m,1,500,,,
ms,m,s,1,500,,,
ns1,n,s,2,100,120,,
ns2,s,n,2,100,120,,"""
                )
                for line in [line | {"contingency": line["line"] == "ns2"}]
            ],
            "sections": table("section,line,sign\nsouth,ms,1\nsouth,ns1,1\nsouth,ns2,-1"),
            "section_limits": table("period,section,max_mw\n1,south,400\n2,south,150"),
            "capacities": table("period,from_zone,to_zone,capacity_mw\n1,W,E,60\n2,W,E,60"),
            "units": table("unit,node\nhydro,w\nwind,n\ncoal,m\ngas,s\noil,s"),
            "orders": table(
                """period,order_id,unit,zone,side,price,volume_mw
1,hydro,hydro,W,sell,5,200
1,wind,wind,E,sell,0,500
1,coal,coal,E,sell,45,300
1,gas,gas,E,sell,60,200
1,oil,oil,E,sell,90,100
1,city,city,E,buy,,400
1,town,town,W,buy,,50
2,wind,wind,E,sell,0,500
2,gas,gas,E,sell,60,100
2,city,city,E,buy,,400"""
            ),
            "load": table("period,zone,actual_mw\n1,E,420"),
        },
        {"dam": {"price_cap": 500}},
    )
}

FIRST, SECOND = "period = 1", "period = 2"
LINE, NODE, LIMIT = f"{FIRST} AND line = 'nm'", f"{FIRST} AND node = 's'", f"{FIRST} AND line = 'ns1'"


def _offer(unit, price):
    return change("dam_orders", f"price = {price}", f"{FIRST} AND unit = '{unit}'")


CORRUPTIONS = {
    "grid_injections": [
        ("grid", change("input_units", "node = 'm'", "unit = 'gas'"), "enters beside its units"),
        ("grid", nudge("bm_d_nodes", "injection_mw", f"{FIRST} AND node = 'w'"), "but it exports 0 MW"),
    ],
    "kirchhoff_current_law": [
        ("grid", nudge("bm_d1_lines", "dam_flow_mw", f"{FIRST} AND line = 'link'"), "after the DAM"),
        ("grid", nudge("bm_d1_lines", "bm_d1_flow_mw", LINE), "after BM(D-1)"),
        ("grid", nudge("bm_d_lines", "bm_d_flow_mw", LINE), "after BM(D):"),
        ("grid", delete("bm_d1_nodes", NODE), "missing MW enters"),
        ("grid", nudge("bm_d1_sections", "bm_d1_flow_mw", FIRST), "but its lines carry"),
    ],
    "kirchhoff_voltage_law": [
        # Flow that circles a loop keeps every node in balance.
        (
            "grid",
            nudge("bm_d1_lines", "bm_d1_flow_mw", f"{FIRST} AND line IN ('ns1', 'ns2')"),
            "but the angles give",
        ),
        ("grid", change("input_lines", "reactance = 1.1", LINE), "but the angles give"),
        ("grid", change("input_lines", "in_service = false", LINE), "the lines in service differ"),
    ],
    "grid_limits_kept": [
        ("grid", change("input_lines", "limit_mw = 499", LINE), "but the input has 499"),
        ("grid", nudge("bm_d1_lines", "outage_flow_mw", LIMIT, by=1), "its overload is given as 0 MW"),
        ("grid", change("bm_d1_lines", "overload_mw = 3", LINE), "its overload is given as 3 MW"),
        ("grid", nudge("bm_d_lines", "bm_d_overload_mw", LINE), "has risen from 0"),
        ("grid", change("input_section_limits", "max_mw = 399", FIRST), "the input has missing and 399"),
        ("grid", change("bm_d1_sections", "overload_mw = 0", SECOND), "it is 50 MW beyond"),
        ("grid", nudge("bm_d_sections", "bm_d_overload_mw", SECOND), "has risen from 50"),
    ],
    "redispatch_least_cost": [
        ("grid", change("grid_limits", "shadow_price = -1", LIMIT), "has the wrong sign"),
        ("grid", change("grid_limits", "line = 'nm'", LIMIT), "it is said to bind"),
        ("grid", change("grid_limits", "overload_saved = 0.5", SECOND), "do not prove its overload"),
        ("grid", nudge("bm_d1_lines", "shadow_price", LIMIT, by=CENT), "its limits sum to"),
        ("grid", nudge("grid_limits", "shadow_price", LIMIT, by=CENT), "miss the shadow prices"),
        ("grid", nudge("grid_duals", "by_grid", f"{FIRST} AND node = 'w'", by=CENT), "link link"),
        ("grid", nudge("grid_moves", "rise_mw", f"{FIRST} AND unit = 'wind'", by=1), "had to change by 1 MW"),
        ("grid", _offer("oil", 59), "it could go up at 59"),
        ("grid", _offer("gas", 61), "it could go down at 61"),
        ("grid", nudge("node_prices", "price", NODE, by=CENT), "the duals give"),
        ("grid", delete("grid_duals", FIRST), "the duals give missing"),
    ],
    "grid_mandatory_set": [
        ("grid", change("bm_d1_activations", "reason = 'displaced'", "unit = 'wind'"), "its reason is displaced"),
        ("grid", change("grid_mandatory_units", "volume_mw = 9", SECOND), "9 MW is mandatory for the grid, but 100 MW"),
    ],
}
