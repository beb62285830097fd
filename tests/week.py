"""A two-zone market of any length whose results can be checked by hand.

In both periods, zone A clears at 10 and exports the border's 50 MW. Zone B clears at its seller's price, which is 40
on the first day and rises by 0.25 a day. B's load is 10 MW above its forecast.
"""

from contextlib import contextmanager
from datetime import date, timedelta

import duckdb

from market_io.store import read_store
from market_io.store.tables import TABLES
from tests.markets import query, write_market

FIRST = date(2025, 1, 13)
DAYS = [FIRST + timedelta(days=offset) for offset in range(3)]
ORDERS_HEADER = "day,period,order_id,zone,side,price,volume_mw,unit\n"
STAGE_NAMES = {
    "built_orders",
    "capacity_auction",
    "zonal_curves",
    "dam",
    "mandatory_units",
    "bm_d1",
    "bm_d",
    "settlement",
}


def days_from(first, count):
    return [first + timedelta(days=offset) for offset in range(count)]


def orders(days, price=40, periods=(1, 2)):
    return ORDERS_HEADER + "".join(
        f"{day},{period},sa,A,sell,10,300,ua\n{day},{period},ba,A,buy,100,100,\n"
        f"{day},{period},sb,B,sell,{price + place / 4},300,ub\n{day},{period},bb,B,buy,100,200,\n"
        for place, day in enumerate(days)
        for period in periods
    )


def load(days, actual=210):
    rows = (f"{day},{period},B,200,{actual}\n" for day in days for period in (1, 2))
    return "day,period,zone,forecast_mw,actual_mw\n" + "".join(rows)


def write_week(folder, days=DAYS, settings=""):
    files = {
        "market.toml": settings,
        "input/orders.csv": orders(days),
        "input/load.csv": load(days),
        "input/capacities.csv": "from_zone,to_zone,capacity_mw\nA,B,50\nB,A,50\n",
        "input/units.csv": "unit,participant\nua,Alpha\nub,Beta\n",
    }
    return write_market(folder, files)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def prices_in_b(folder, scenario="base"):
    condition = f"zone = 'B' AND period = 1 AND scenario = '{scenario}'"
    return [price for (price,) in query(folder, f"SELECT price FROM dam_prices WHERE {condition} ORDER BY day")]


def results(folder):
    """Give every row of every input and result view."""
    with read_store(folder) as store:
        return {name: store.execute(f"SELECT t::VARCHAR FROM {name} t ORDER BY ALL").fetchall() for name in TABLES}


@contextmanager
def tampering(folder):
    with duckdb.connect(folder / "market.duckdb") as store:
        yield store
