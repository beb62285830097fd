"""Wrong results of an operator's balancing market, and choices that are feasible but out of merit order."""

from tests.corruptions.edits import A_TO_B, CENT, DOWN, UP, A, B, change, delete, nudge, order
from tests.worked_days import LIMITS, each_period

# Balancing alone. It takes u1 and 20 MW of u2, and d1 and 20 MW of d2, which the operator pays for.
SUBMITTED = {
    "balancing_offers": each_period("""
offer_id,zone,direction,price,volume_mw
u1,A,up,60,50
u2,A,up,90,50
u3,A,up,120,50
d1,A,down,15,40
d2,A,down,-5,40
d3,A,down,-20,40"""),
    "balancing_needs": each_period("zone,up_mw,down_mw\nA,70,60"),
    "published_prices": each_period("zone,price\nA,50"),
    "party_volumes": each_period("""
zone,party,contracted_mw,metered_mw,balancing_group
A,retail,-200,-230,
A,wind,20,35,green
A,solar,20,15,green"""),
}
# One regulation zone, whose border lets A cover 20 MW of B's up need and 10 MW of its down need.
SHARED = {
    "balancing_offers": each_period("""
offer_id,zone,direction,price,volume_mw
a_up,A,up,60,50
b_up,B,up,90,50
a_down,A,down,30,10
b_down,B,down,10,50"""),
    "balancing_needs": each_period("zone,up_mw,down_mw\nB,30,25"),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,20\nB,A,20"),
}
# One bidding zone overloads A to B. Relief unloads a2 and loads b1; C, behind a closed border, stays out of it.
RELIEF = {
    "orders": each_period("""
order_id,zone,side,price,volume_mw
a1,A,sell,10,100
a2,A,sell,20,100
b1,B,sell,40,100
b2,B,sell,50,100
c1,C,sell,30,100
city,B,buy,,200"""),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,150\nB,A,150\nC,B,0"),
}
# 130 MW is asked of 100 MW, at a cost of 1, with 10 MW of counterflow. The two bids at 3 share what x leaves.
AUCTION = {
    "capacity_bids": each_period("""
bid_id,from_zone,to_zone,price,volume_mw
x,A,B,9,70
tie1,A,B,3,30
tie2,A,B,3,30
back,B,A,2,10"""),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,100\nB,A,100"),
    "capacity_offers": each_period("from_zone,to_zone,price,volume_mw\nA,B,1,200"),
}
MARKETS = {
    "submitted": (SUBMITTED, {"balancing": {"given_dam_price": True, "imbalance_coefficient": 0.05}}),
    "shared": (SHARED, {"balancing": {"merge_zones": {"AB": ["A", "B"]}}}),
    "relief": (RELIEF, {"dam": LIMITS | {"merge_zones": {"AB": ["A", "B"]}}}),
    "auction": (AUCTION, {"capacity_auction": {"pricing": "marginal"}}),
}


def instead(view, taken, other):
    """Book what was taken of one order to another."""
    return change(view, f"order_id = '{other}', unit = '{other}'", order(taken))


def both(*statements):
    return "; ".join(statements)


WIDER = "capacity_mw = capacity_mw + 1"

CORRUPTIONS = {
    "capacity_merit_order": [
        ("auction", nudge("capacity_prices", "requested_mw"), "the bids sum to 130"),
        ("auction", nudge("capacity_prices", "netted_mw"), "bids give 10"),
        (
            "auction",
            change("capacity_awards", "awarded_mw = CASE bid_id WHEN 'x' THEN 50 ELSE 30 END", A_TO_B),
            "a bid at 3 wins, though one at 9 goes unmet",
        ),
        ("auction", nudge("capacity_awards", "awarded_mw", "bid_id = 'tie1'"), "from pro rata"),
        ("auction", nudge("input_capacities", "capacity_mw"), "only 100 MW is sold of the 100.001"),
        ("auction", change("input_capacity_offers", "price = 4"), "covers only 0 MW"),
        ("auction", nudge("capacity_prices", "price", A_TO_B), "the bids give 3"),
        ("auction", change("capacity_prices", "price = 2", "from_zone = 'B'"), "the bids give 0"),
    ],
    "bm_d1_merit_order": [
        ("hourly", change("bm_d1_activations", "order_id = 'top', unit = 'coal'", order("twin1")), "still runs"),
        ("relief", instead("bm_d1_activations", "a2", "a1"), "an offer at 10 was unloaded, though one at 20"),
        ("relief", instead("bm_d1_activations", "b1", "b2"), "an offer at 50 was loaded, though one at 40"),
        ("relief", change("bm_d1_activations", "reason = 'displaced'"), "not to relieve the network"),
        ("hourly", change("bm_d1_results", "down_mw = 0"), "though a down offer at 40 is left"),
        ("relief", change("bm_d1_flows", WIDER, A_TO_B), "or to move less"),
        ("relief", change("bm_d1_flows", WIDER, "from_zone = 'C'"), "costs 30 to where it saves 40"),
    ],
    "bm_d_merit_order": [
        ("hourly", instead("bm_d_activations", "twin2", "oil"), "an up offer at 95 was taken, though one at 40"),
        ("submitted", instead("bm_d_activations", "u2", "u3"), "an up offer at 120 was taken, though one at 90"),
        ("submitted", instead("bm_d_activations", "d2", "d3"), "a down offer at -20 was taken, though one at -5"),
        ("submitted", change("bm_d_zones", "unresolved_up_mw = 1"), "it stays 1 MW short"),
        ("submitted", change("bm_d_zones", "unresolved_down_mw = 1"), "it keeps a surplus of 1 MW"),
        ("submitted", delete("input_balancing_needs"), "both ways for one net need"),
        ("shared", change("bm_d_flows", WIDER, A_TO_B), "costs 60 to where it saves 90"),
        ("shared", delete("bm_d_activations", order("a_down")), "costs 10 to where it saves 30"),
        (
            "shared",
            both(change("bm_d_flows", WIDER), change("bm_d_zones", "unresolved_up_mw = 1", B)),
            "to leave less unresolved",
        ),
    ],
    "activations_within_offers": [
        ("submitted", nudge("bm_d_activations", "volume_mw", order("u1")), "50.001 MW is taken of 50"),
        ("submitted", change("bm_d_activations", "direction = 'down'", order("u1")), "of missing MW"),
        (
            "hourly",
            "INSERT INTO input_balancing_offers BY NAME SELECT scenario, day, period, zone, 'x' AS offer_id "
            "FROM dam_prices WHERE {here}",
            "uses only submitted offers",
        ),
    ],
    "bm_d_balance": [
        ("submitted", nudge("input_balancing_needs", "down_mw"), "need_down_mw is 60, but"),
        ("submitted", nudge("bm_d_zones", "need_up_mw"), "need_up_mw is 70.001"),
        ("submitted", nudge("bm_d_zones", "imbalance_mw"), "zone A: imbalance_mw is 10.001"),
        ("submitted", change("bm_d_zones", "need_source = 'load'"), "its need from balancing_needs"),
        ("submitted", delete("bm_d_zones"), "it should be in regulation zone A"),
        ("submitted", change("bm_d_zones", "unresolved_up_mw = 71"), "more is unresolved than was needed"),
        ("submitted", nudge("bm_d_zones", "unresolved_up_mw"), "the zones of its regulation zone sum to 0.001"),
        ("submitted", delete("bm_d_activations", DOWN), "the down auction leaves it 60 MW over"),
        ("hourly", nudge("bm_d_results", "schedule_gap_mw"), "schedule_gap_mw is"),
        ("hourly", change("bm_d_results", "schedule_gap_mw = NULL"), "schedule_gap_mw is missing"),
        ("shared", nudge("bm_d_flows", "flow_mw", A_TO_B), "but flows take"),
        ("shared", change("bm_d_flows", "to_zone = 'C'", A_TO_B), "just the borders inside"),
        ("shared", change("bm_d_flows", WIDER), "contracts leave 20"),
        ("shared", change("bm_d_flows", "flow_mw = 21", A_TO_B), "it carries 21 MW, of 20"),
    ],
    "imbalance_prices": [
        *(
            (market, nudge("bm_d_results", column), f"BM(D): {column} is")
            for market in ("hourly", "submitted")
            for column in ("price", "price_up", "price_down", "price_short", "price_long", "dam_price")
        ),
        ("submitted", change("bm_d_results", "price = price_down"), "make it 90"),
        ("submitted", nudge("input_published_prices", "price"), "the zones' prices give 50.001"),
        ("shared", change("bm_d_results", "dam_price = 0"), "the zones' prices give missing"),
        ("submitted", change("bm_d_results", "dam_price_given = false"), "marked as given"),
    ],
    "balancing_payments": [
        ("submitted", change("bm_d_activations", "refund = 600", order("d1")), "what is due for that volume is -200"),
        ("submitted", change("bm_d_activations", "payment = 60", order("d1")), "its price and volume give 0"),
        (
            "submitted",
            change("bm_d_activations", "payment = price * volume_mw", UP),
            "the dearest offer taken is at 90",
        ),
        ("submitted", change("bm_d_results", "down_cost = 0"), "its activations sum to 300"),
    ],
    "party_bills": [
        ("submitted", nudge("party_settlement", "imbalance_mw", "party = 'green'"), "its volumes give 10"),
        ("submitted", delete("party_settlement", "party = 'retail'"), "imbalance_mw is missing"),
        ("submitted", change("party_settlement", "price = 47.5"), "BM(D) gives 94.5"),
        ("submitted", nudge("party_settlement", "payment", A, CENT), "imbalance x price x hours is"),
    ],
    "summary_adds_up": [
        ("submitted", nudge("daily_summary", "imbalance_receipts", by=CENT), "the bills sum to 2360"),
        ("submitted", change("daily_summary", "imbalance_cost = 6300"), "the activations sum to 6600"),
        ("hourly", delete("zone_summary", "regulation_zone = 'B'"), "Regulation zone B: consumed_mwh is missing"),
        *(
            ("hourly", nudge("zone_summary", name, "regulation_zone = 'A'", CENT), f"Regulation zone A: {name} is")
            for name in (
                *("constraint_cost", "imbalance_cost", "net_constraint_cost", "net_imbalance_cost"),
                *("tariff_per_mwh", "imbalance_receipts"),
            )
        ),
    ],
}
