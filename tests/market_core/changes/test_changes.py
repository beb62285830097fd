"""What each kind of change makes of a day's tables."""

from datetime import date

import pytest

from market_core.changes import apply_changes
from market_core.changes.known_values import values_in
from schemas.errors import InputError
from schemas.inputs import INPUT_TABLES
from schemas.settings import Settings
from tests.staged import input_frame
from tests.worked_days import table

TEXTS = {
    "orders": """period,order_id,unit,zone,side,price,price_end,volume_mw,block_id,currency
1,c,coal,A,sell,30,40,100,,
1,city,,A,buy,,,140,,
1,g,gas,B,sell,2,,100,,EUR
1,mill,,B,buy,90,,20,,
1,n,nuclear,A,sell,10,,100,N,
1,x,gas,B,sell,5,,10,X,
2,c,coal,A,sell,30,,100,,
2,city,,A,buy,,,2,,""",
    "blocks": "block_id,parent_id\nN,\nX,N",
    "positions": "period,unit,zone,side,volume_mw,price\n"
    + "".join(f"{t},city,A,buy,50,\n{t},nuclear,A,sell,50,9\n" for t in (1, 2)),
    "units": "unit,technology,capacity_mw,participant\ncoal,coal,100,\ngas,gas,,P\nmill,,,P\nnuclear,nuclear,150,",
    "load": "period,zone,forecast_mw,actual_mw\n1,A,190,200\n1,B,30,",
    "must_run": "period,unit\n1,nuclear\n2,nuclear",
    "price_limits": "period,price_cap\n1,500",
    "requirements": "period,group,min_units\n1,G,3",
}
TABLES = {
    name: input_frame(name, table(TEXTS[name]) if name in TEXTS else []).assign(source_file=name, source_row=2)
    for name in INPUT_TABLES
}


def changed(*changes, dam=None, tables=TABLES, elsewhere=lambda *_: []):
    settings = Settings.checked({"dam": dam or {}, "scenarios": {"x": {"change": list(changes)}}})
    return apply_changes(tables, settings.rules(date(2025, 1, 15), "x"), elsewhere)


def cells(result, name, *columns, period=1):
    rows = result.tables[name].query("period == @period")[list(columns)]
    return [tuple(row) for row in rows.astype(object).where(rows.notna(), None).to_numpy()]


@pytest.mark.parametrize(
    ("edit", "prices"),
    [({"scale": {"price": 1.2}}, (36, 48)), ({"add": {"price": -5}}, (25, 35)), ({"set": {"price": 0}}, (0, 10))],
)
def test_a_change_of_price_moves_price_end_and_leaves_all_else_alone(edit, prices):
    result = changed({"table": "orders", "where": {"technology": "coal"}, "periods": [1], **edit})
    assert cells(result, "orders", "price", "price_end")[0] == prices
    assert result.tables["orders"][1:].equals(TABLES["orders"][1:])
    assert [name for name in TABLES if result.tables[name] is not TABLES[name]] == ["orders"]


def test_changes_apply_in_order_and_a_price_taker_stays_one():
    recast = {"table": "units", "where": {"unit": "gas"}, "set": {"technology": "coal"}}
    dearer = {"table": "orders", "where": {"technology": "coal"}, "scale": {"price": 2}}
    result = changed(recast, {"table": "orders", "add": {"price": 1}}, dearer)
    assert cells(result, "orders", "price")[:4] == [(62,), (None,), (6,), (91,)]
    assert "reaches prices in EUR" in result.warnings[0]


def test_an_outage_removes_offers_duties_and_descendants_and_buys_back_what_was_sold():
    result = changed({"outage": "nuclear", "periods": [1]}, {"demand": 2})
    orders = cells(result, "orders", "order_id", "unit", "price", "volume_mw")
    assert orders[0] == ("buyback:nuclear", "nuclear", None, 50)
    assert {"n", "x"}.isdisjoint(order[0] for order in orders)
    assert result.tables["blocks"].empty
    assert list(result.tables["must_run"]["period"]) == [2]
    assert [cells(result, "positions", "volume_mw", "price", period=t)[1] for t in (1, 2)] == [(50, None), (50, 9)]


def test_no_orders_are_built_in_place_of_those_that_a_change_removes():
    result = changed({"table": "orders", "where": {"unit": "coal"}, "drop": True}, dam={"supply": "units"})
    assert cells(result, "availability", "unit", "share", period=24) == [("coal", 0)]


def test_demand_grows_in_load_orders_and_positions_of_its_zone():
    result = changed({"demand": 1.1, "where": {"zone": "A"}})
    assert cells(result, "load", "forecast_mw", "actual_mw") == [(209, 220), (30, None)]
    buys = [row[1:] for row in cells(result, "orders", "side", "price", "volume_mw") if row[0] == "buy"]
    assert buys == [(None, 154), (None, 5), (90, 20)]
    by_forecast = changed({"demand": 1.1}, dam={"demand": "load_forecast"})
    assert list(by_forecast.tables["orders"]["order_id"]) == list(TABLES["orders"]["order_id"])


def test_the_growth_of_some_buyers_moves_their_zones_load_by_as_much():
    result = changed({"demand": 1.5, "where": {"participant": "P"}})
    assert cells(result, "load", "forecast_mw", "actual_mw") == [(190, 200), (40, None)]


def test_a_fall_of_what_was_bought_ahead_is_bought_less_and_then_sold():
    result = changed({"demand": 0.9})
    assert cells(result, "orders", "order_id", "volume_mw")[1] == ("city", 126 - 5)
    assert cells(result, "orders", "side", "volume_mw", period=2)[1:] == [("buy", 0), ("sell", 5 - 1.8)]


def test_an_outage_says_where_it_has_no_auction_to_buy_back_in():
    result = changed({"outage": "nuclear"}, tables=TABLES | {"orders": TABLES["orders"].query("period == 1")})
    assert cells(result, "orders", "order_id", period=2) == []
    assert "Unit nuclear is out, but there is no auction in period 2" in result.warnings[0]


def test_a_price_limit_changes_wherever_it_comes_from():
    doubled = {"table": "price_limits", "periods": [1, 2], "scale": {"price_cap": 2}}
    for where, first in (({}, [(None, 1000)]), ({"zone": "B"}, [("B", 1000), (None, 500)])):
        result = changed(doubled | {"where": where}, dam={"price_cap": 900})
        limits = [cells(result, "price_limits", "zone", "price_cap", period=t) for t in (1, 2, 3)]
        assert limits == [first, [(where.get("zone"), 1800)], []]


def test_a_change_to_curves_reaches_the_orders_that_they_became():
    curves = input_frame("curves", table("period,zone,side,price,cumulative_mw\n1,B,buy,90,20"))
    orders = TABLES["orders"].assign(source_file=lambda rows: rows["order_id"])
    tables = TABLES | {"orders": orders, "curves": curves.assign(source_file="mill", source_row=2)}
    result = changed({"table": "curves", "scale": {"cumulative_mw": 2}}, tables=tables)
    assert list(result.tables["orders"]["volume_mw"] - orders["volume_mw"]) == [0, 0, 0, 20, 0, 0, 0, 0]


def test_a_name_of_another_day_only_warns_but_one_that_the_market_never_has_is_refused():
    change = {"table": "orders", "where": {"unit": ["hydro"]}, "drop": True}
    other_day = values_in(TABLES | {"units": input_frame("units", [{"unit": "hydro"}])})
    assert "finds nothing to change" in changed(change, elsewhere=other_day).warnings[0]
    with pytest.raises(InputError, match=r"unit 'hidro', which the market never has. Did you mean 'hydro'"):
        changed(change | {"where": {"unit": ["coal", "hidro"]}}, elsewhere=other_day)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"table": "requirements", "scale": {"min_units": 0.5}}, "leaves a fraction in min_units"),
        ({"table": "load", "set": {"zone": "A"}}, "two rows of load the same period, zone"),
    ],
)
def test_a_change_that_spoils_a_table_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        changed(change)
