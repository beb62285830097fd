"""Mandatory sets that meet every need, but not at the least cost."""

from tests.corruptions.edits import change, order
from tests.worked_days import each_period, table

# `output` takes 30 MW of hydro at 20. `inertia` starts chp, whose 10 MW cost 300. Coal must run on its cheaper order.
MARKETS = {
    "groups": (
        {
            "orders": each_period("""
order_id,zone,side,price,volume_mw,unit
base,A,sell,5,500,
hydro,A,sell,20,50,
gas,A,sell,180,50,
chp,A,sell,30,10,
oil,A,sell,25,40,
low,A,sell,40,20,coal
high,A,sell,45,20,coal
city,A,buy,10,300,"""),
            "must_run": each_period("unit,volume_mw\ncoal,15"),
            "groups": table("group,unit\noutput,hydro\noutput,gas\ninertia,chp\ninertia,oil"),
            "requirements": each_period("group,min_output_mw,min_units\noutput,30,\ninertia,,1"),
        },
        {"dam": {"price_cap": 500}},
    )
}


def instead(old, new, volume_mw, unit=None):
    return change("mandatory_units", f"order_id = '{new}', unit = '{unit or new}', volume_mw = {volume_mw}", order(old))


CORRUPTIONS = {
    "mandatory_least_cost": [
        ("groups", instead("hydro", "gas", 30), "unit gas: unit hydro could give some"),
        ("groups", instead("hydro", "hydro", 30.002), "none of its groups needs"),
        (
            "groups",
            instead("chp", "oil", 40),
            "40 MW of it cost 1000 an hour, and 10 MW of unit chp would serve for 300",
        ),
        ("groups", instead("low", "high", 15, "coal"), "unit coal: its mandatory volume passes over"),
    ]
}
