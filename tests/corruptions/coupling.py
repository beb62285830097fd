from tests.corruptions.edits import A_TO_B, CENT, A, B, change, delete, nudge, order
from tests.worked_days import LIMITS, each_period, table

# In period 1 element AC binds at 100, and prices are 10, 40 and 70. In period 2 the rights are worth more than all the
# domain. In period 3 A's net position binds. Period 4 has no elements.
REGION = {
    "orders": each_period(
        "order_id,zone,side,price,volume_mw\nsa,A,sell,10,300\nsb,B,sell,45,300\nbb,B,buy,,50\nsc,C,sell,70,300\nbc,C,buy,,200",
        (1, 2, 3, 4),
    ),
    "flow_limits": each_period("element,ram_mw\nAC,60\nCA,60\nB-in,100\nB-out,100", (1, 2, 3)),
    "ptdfs": each_period(
        "element,zone,ptdf\nAC,A,0.6\nAC,B,0.3\nAC,C,0\nCA,A,-0.6\nCA,B,-0.3\nB-in,B,-1\nB-out,B,1", (1, 2, 3)
    ),
    "long_term_capacities": table("period,from_zone,to_zone,capacity_mw\n2,A,C,150"),
    "net_position_limits": table("period,zone,max_export_mw\n3,A,80"),
}
# The cable loses 5%, and its ramp holds it to 30 MW in period 1. A's own cap withdraws `dear` and half of `line`.
CABLE = {
    "orders": each_period(
        "order_id,zone,side,price,price_end,volume_mw\nsa,A,sell,19,,200\ndear,A,sell,45,,10\nline,A,sell,30,50,10\n"
        "sb,B,sell,50,,200\nbb,B,buy,,,38",
        (1, 2),
    ),
    "capacities": each_period(
        "from_zone,to_zone,capacity_mw,loss,ramp_mw,previous_flow_mw\nA,B,200,0.05,20,10\nB,A,200,0.05,,", (1, 2)
    ),
    "price_limits": each_period("zone,price_cap\nA,40", (1, 2)),
}
# A exports to B over a full border. B's dearest sell is 60, and A's buy at 30 is accepted below it.
PAID = {
    "orders": each_period(
        "order_id,zone,side,price,price_end,volume_mw\nsa,A,sell,10,20,200\nba,A,buy,30,,40\n"
        "sb,B,sell,40,,20\ntop,B,sell,60,,100\nbb,B,buy,,,120\nbc,C,buy,,,10"
    ),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,60\nB,C,60"),
}
MARKETS = {
    "region": (REGION, {"dam": LIMITS}),
    "cable": (CABLE, {"dam": LIMITS}),
    "decentralised": (PAID, {"dam": LIMITS | {"pricing": "decentralised"}}),
    "single": (PAID, {"dam": LIMITS | {"pricing": "single"}}),
}

AC, FIRST, SECOND, THIRD = "element = 'AC'", "period = 1", "period = 2", "period = 3"

CORRUPTIONS = {
    "orders_match_input": [
        ("cable", nudge("dam_above_cap", "volume_mw", order("dear")), "is not what the price cap withdrew"),
        ("cable", nudge("dam_above_cap", "price", order("line")), "5 MW from 40.001 to 50"),
    ],
    "borders_match_input": [
        ("cable", nudge("dam_flows", "loss"), "loss is 0.051"),
        ("cable", nudge("dam_flows", "contracted_mw", A_TO_B), "MW is contracted"),
        ("cable", change("dam_flows", "ramp_mw = NULL", FIRST), "ramp_mw is missing"),
    ],
    "zone_balance": [
        ("cable", change("dam_flows", "loss_mw = 0"), "flows and the fixed export take"),
        ("region", nudge("dam_net_positions", "region_export_mw"), "flows and the fixed export take"),
    ],
    "flow_limits": [("cable", nudge("dam_flows", "loss_mw"), "loss x flow is")],
    "ramp_limits": [("cable", change("input_capacities", "previous_flow_mw = 9", A_TO_B), "rises by 21")],
    "price_limits": [("cable", change("dam_prices", "price_cap = 500", A), "the input gives 40")],
    "prices_fit_borders": [
        ("cable", change("dam_prices", "price_unclipped = 19", f"{SECOND} AND {B}"), "the price goes")
    ],
    "money_balance": [("region", nudge("dam_elements", "congestion_rent", AC, 1), "buyers pay")],
    "paid_price": [
        ("decentralised", change("dam_prices", "price_decentralised = price_decentralised / 4"), "reaches it gives 60"),
        ("decentralised", change("dam_prices", "price_decentralised = 15", "zone = 'C'"), "reaches it gives 60"),
        ("decentralised", nudge("dam_prices", "price_decentralised", A), "reaches it gives 15"),
        ("single", nudge("dam_prices", "price_single", by=-0.001), "too low"),
        ("single", nudge("dam_prices", "price_single"), "not the least"),
    ],
    "regions_match_input": [
        ("region", nudge("dam_elements", "ram_mw", AC), "the input gives 60"),
        ("region", delete("dam_elements", "element = 'CA'"), "ram_mw is missing"),
        ("region", change("dam_elements", "region = 'Core'", AC), "its region is Core"),
        ("region", delete("dam_rights"), "capacity_mw is missing"),
        ("region", change("dam_rights", "region = 'Core'"), "should be in region Core"),
        ("region", delete("dam_net_positions", B), "its region is missing"),
        ("region", change("dam_net_positions", "max_export_mw = NULL"), "80 MW out"),
    ],
    "region_limits": [
        ("region", nudge("dam_net_positions", "flow_based_mw", A), "exports sum to 0.001"),
        ("region", change("dam_regions", "domain_share = 0.9", FIRST), "only where there are rights"),
        ("region", nudge("input_ptdfs", "ptdf", f"{AC} AND {A}"), "PTDFs x exports sum to"),
        ("region", nudge("dam_elements", "limit_mw", f"{FIRST} AND {AC}"), "share of its margin is 60"),
        ("region", nudge("dam_elements", "flow_mw", f"{FIRST} AND {AC}"), "it carries 60.001"),
        ("region", nudge("dam_rights", "limit_mw"), "share of their capacity is 150"),
        ("region", nudge("dam_rights", "flow_mw"), "they carry 150.001"),
        ("region", nudge("dam_net_positions", "flow_based_mw", "period = 4"), "with no element"),
        ("region", nudge("dam_net_positions", "rights_mw"), "its exchanges sum to"),
        ("region", nudge("dam_net_positions", "region_export_mw"), "its parts sum to"),
        ("region", nudge("dam_prices", "net_position_mw", f"{THIRD} AND {A}"), "80.001 MW is beyond its limit"),
    ],
    "prices_fit_regions": [
        ("region", nudge("dam_prices", "price_unclipped", f"{FIRST} AND {B}"), "shadow price give 40.001"),
        ("region", nudge("dam_elements", "shadow_price", f"{FIRST} AND {AC}", CENT), "its region's elements give"),
        ("region", nudge("dam_net_positions", "max_export_mw"), "is not at that limit"),
        ("region", nudge("dam_elements", "shadow_price", f"{FIRST} AND element = 'CA'"), "at -60 of 60 MW"),
        ("region", nudge("dam_rights", "flow_mw", by=-0.001), "at 149.999 of 150 MW"),
        ("region", nudge("dam_rights", "shadow_price"), "the price rises by 60"),
        ("region", change("dam_regions", "domain_share = 1", SECOND), "is not best"),
    ],
    "region_rents": [
        ("region", nudge("dam_elements", "congestion_rent", f"{FIRST} AND {AC}", CENT), "hours is 6000"),
        ("region", nudge("dam_rights", "congestion_rent", by=CENT), "hours is 9000"),
        ("region", nudge("dam_net_positions", "congestion_rent", f"{THIRD} AND {A}", CENT), "hours is 800"),
    ],
}
