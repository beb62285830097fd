"""Five small days, worked by hand, that between them use every stage."""

import csv
import io


def table(text):
    def cell(value):
        try:
            return float(value)
        except ValueError:
            return {"": None, "true": True, "false": False}.get(value, value)

    return [{name: cell(value) for name, value in row.items()} for row in csv.DictReader(io.StringIO(text.strip()))]


def each_period(text, periods=(1,)):
    return [row | {"period": period} for period in periods for row in table(text)]


# A exports to B over a full border, at prices of 40 and 70. Security needs `gas` and the group; A is short, B long.
HOURLY = {
    "orders": each_period("""
order_id,zone,side,price,price_end,volume_mw,unit,currency
base,A,sell,10,,100,coal,
top,A,sell,15,,50,coal,
chp,A,sell,5,,20,heat,
line,A,sell,20,30,10,river,
twin1,A,sell,40,,60,,
twin2,A,sell,40,,20,,
gas,A,sell,90,,50,,
oil,A,sell,95,,30,,
wind,A,sell,99,,30,,
city,A,buy,,,150,,
import,B,sell,35,,200,,EUR
town,B,buy,100,,120,,"""),
    "exchange_rates": table("currency,rate\nEUR,2"),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,80\nB,A,80"),
    "contracts": each_period("from_zone,to_zone,volume_mw\nA,B,10"),
    "capacity_bids": each_period("bid_id,from_zone,to_zone,price,volume_mw\nx,A,B,9,30\ny,A,B,1,30"),
    "capacity_offers": each_period("from_zone,to_zone,price,volume_mw\nA,B,3,100"),
    "exchanges": each_period("zone,export_mw\nA,10"),
    "reserves": each_period("unit,reserve_mw\ncoal,20"),
    "units": table("unit,regulated,balancing,min_mw\nheat,true,,\nwind,,false,\noil,,,10"),
    "must_run": each_period("unit,volume_mw\ngas,20\ncoal,50"),
    "groups": table("group,unit\nreserve,oil"),
    "requirements": each_period("group,min_output_mw,min_units\nreserve,10,1"),
    "positions": each_period("unit,side,zone,volume_mw,price\nlake,sell,B,15,\nmill,buy,B,15,"),
    "load": each_period("zone,forecast_mw,actual_mw\nA,150,165\nB,135,125"),
}
# The ramp binds, and gives B a price of -30 in period 1.
RAMPED = {
    "orders": [
        *each_period("order_id,zone,side,price,volume_mw\nsa,A,sell,10,500\nsb,B,sell,50,500", (1, 2)),
        *table("period,order_id,zone,side,price,volume_mw\n1,bb,B,buy,100,20\n2,bb,B,buy,100,200"),
    ],
    "capacities": each_period("from_zone,to_zone,capacity_mw,ramp_mw\nA,B,300,50\nB,A,300,50", (1, 2)),
}
# Prices are 50, 70 and 30. K covers its parent P, E2 beats E1, F moves to period 2, and M is accepted in part.
BLOCKS = {
    "orders": table("""
period,order_id,zone,side,price,volume_mw,block_id,min_volume_mw
1,b,A,buy,100,200,,
2,b,A,buy,100,200,,
3,b,A,buy,100,60,,
1,s,A,sell,50,300,,
2,s,A,sell,70,300,,
3,s,A,sell,80,300,,
1,p,A,sell,60,50,P,
2,k,A,sell,20,50,K,
1,e1,A,sell,10,40,E1,
2,e2,A,sell,10,30,E2,
1,f,A,sell,30,20,F,
3,m,A,sell,30,100,M,
1,c,A,sell,55,20,C,5
2,c,A,sell,55,20,C,5"""),
    "blocks": table("""
block_id,kind,parent_id,exclusive_group,min_ratio,fixed_cost
K,,P,,,
E1,,,G,,
E2,,,G,,
F,flexible,,,,
M,,,,0.5,
C,complex,,,,100"""),
}
# One bidding zone sends 200 MW over a border of 50, which BM(D-1) relieves.
MERGED = {
    "orders": each_period("order_id,zone,side,price,volume_mw\nsa,A,sell,10,400\nsb,B,sell,40,300"),
    "capacities": each_period("from_zone,to_zone,capacity_mw\nA,B,50\nB,A,50"),
    "load": each_period("zone,forecast_mw,actual_mw\nA,100,100\nB,200,180"),
}
# Supply runs out, so the price taker is served before the bid at the cap.
SHORT = {"orders": each_period("order_id,zone,side,price,volume_mw\ns,A,sell,9,100\nt,A,buy,,150\nb,A,buy,500,50")}
LIMITS = {"price_floor": -100, "price_cap": 500}
MARKETS = {
    "hourly": (HOURLY, {"period_minutes": 30, "dam": LIMITS, "balancing": {"imbalance_coefficient": 0.05}}),
    "ramped": (RAMPED, {"dam": LIMITS}),
    "blocks": (BLOCKS, {"dam": LIMITS}),
    "merged": (MERGED, {"dam": LIMITS | {"demand": "load_forecast", "merge_zones": {"AB": ["A", "B"]}}}),
    "short": (SHORT, {"dam": LIMITS}),
}
