"""Built orders that do not follow from the plant data."""

from tests.worked_days import table

MARKETS = {
    "plants": (
        {
            "units": table(
                """unit,zone,technology,capacity_mw,fuel,efficiency,variable_cost
coal,A,coal,200,coal,0.4,2
wind1,,wind,60,,,0
wind2,A,wind,40,,,0
hydro,A,hydro,50,,,"""
            ),
            "unit_steps": table("unit,step,share,efficiency\ncoal,top,0.25,0.35\ncoal,main,0.75,"),
            "fuel_prices": table("fuel,price,co2_t_per_mwh,co2_price,currency\ncoal,4,0.3,10,EUR"),
            "exchange_rates": table("currency,rate\nEUR,2"),
            "availability": table(
                "period,unit,technology,zone,share,available_mw\n1,,wind,A,,50\n1,wind2,,,0.1,\n2,coal,,,,120"
            ),
            "positions": table("period,unit,zone,side,volume_mw\n1,coal,A,sell,30\n1,city,A,buy,30"),
            "orders": table(
                "period,unit,zone,side,price,volume_mw\n1,city,A,buy,,170\n2,city,A,buy,,200\n2,hydro,A,sell,9,5"
            ),
        },
        {"dam": {"supply": "units", "price_cap": 500, "sell_markup": 0.1}},
    )
}


def _edit(assignment, order_id="coal/main"):
    return f"UPDATE built_orders SET {assignment} WHERE {{here}} AND period = 1 AND order_id = '{order_id}'"


CORRUPTIONS = {
    "built_orders": [
        ("plants", _edit("zone = 'B'"), "no plant of the day has such a step"),
        ("plants", _edit("order_id = 'hydro/1', unit = 'hydro'"), "no plant of the day has such a step"),
        ("plants", "DELETE FROM built_orders WHERE {here} AND period = 1 AND unit = 'wind2'", "but 4 MW is free"),
        ("plants", _edit("cost = 38, price = 38"), "the plant data gives 37"),
        ("plants", _edit("free_mw = 150, volume_mw = 150"), "the plant data leaves 120"),
        ("plants", _edit("free_mw = 60, volume_mw = 60", "wind1/1"), "the plant data leaves 30"),
        ("plants", _edit("price = 30"), "was built as 120 MW at 37"),
    ]
}
