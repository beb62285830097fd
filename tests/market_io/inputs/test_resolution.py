"""Which rows hold on a day."""

from datetime import date

from tests.input_files import DAY, NEXT_DAY, ORDERS, cells, content, faults, places, scan, text, warned

ANONYMOUS = """
    day,period,zone,side,price,volume_mw
    2025-01-13,1,A,sell,10,5
    2025-01-13,1,A,sell,10,5
    2025-01-13,2,NA,buy,,7
"""


def test_the_most_specific_row_wins(tmp_path):
    capacities = """
        day,period,from_zone,to_zone,capacity_mw
        2025-01-13,1,A,B,4
        2025-01-13,,A,B,3
        ,2,A,B,2
        ,,A,B,1
    """
    market = scan(tmp_path, {"orders.csv": ORDERS, "capacities.csv": capacities})
    assert cells(market, "capacities", "capacity_mw") == [(4,)] + [(3,)] * 23
    assert cells(market, "capacities", "period capacity_mw source_row", NEXT_DAY)[:3] == [
        (1, 1, 5),
        (2, 2, 4),
        (3, 1, 5),
    ]


def test_validity_limits_a_row_to_part_of_history(tmp_path):
    units = "unit,min_mw,valid_from,valid_to\nCoal,10,,2025-01-13\nCoal,20,14.01.2025,9999-12-31"
    rates = "day,currency,rate,valid_to\n,EUR,40,\n2025-01-14,EUR,99,2025-01-13"
    market = scan(tmp_path, {"orders.csv": ORDERS, "units.csv": units, "exchange_rates.csv": rates})
    assert [cells(market, "units", "min_mw", day) for day in market.days()] == [[(10,)], [(20,)]]
    assert cells(market, "exchange_rates", "rate", NEXT_DAY) == [(40,)]


def test_rows_that_overlap_fail_only_the_days_that_they_share_and_count_once(tmp_path):
    capacities = "from_zone,to_zone,capacity_mw,valid_from\nA,B,1,\nA,B,2,2025-01-14"
    market = scan(tmp_path, {"orders.csv": ORDERS, "capacities.csv": capacities})
    assert cells(market, "capacities", "capacity_mw")[0] == (1,)
    (fault,) = faults(market, NEXT_DAY)
    assert (fault.row, "input/capacities.csv, row 2" in fault.cause) == (3, True)


def test_a_standing_period_beyond_a_short_day_is_ignored_and_a_dated_one_refused(tmp_path):
    spring, autumn = date(2025, 3, 30), date(2025, 10, 26)
    market = scan(tmp_path, {"orders.csv": ORDERS, "must_run.csv": "period,unit\n24,Coal\n25,Coal"})
    assert [len(cells(market, "must_run", "period", day)) for day in (spring, DAY, autumn)] == [0, 1, 2]
    market = scan(tmp_path, {"must_run.csv": "day,period,unit\n2025-03-30,24,Coal"})
    assert "has 23 periods" in faults(market, spring)[0].cause


def test_a_scenario_adds_rows_and_wins_even_over_more_specific_ones(tmp_path):
    files = {
        "orders.csv": ORDERS,
        "capacities.csv": "day,period,from_zone,to_zone,capacity_mw\n2025-01-13,1,A,B,5\n2025-01-13,1,B,A,6",
        "scenarios/x/capacities.csv": "from_zone,to_zone,capacity_mw\nA,B,0",
        "scenarios/x/orders.csv": """
            day,period,order_id,zone,side,price,volume_mw
            2025-01-13,1,s1,A,sell,99,1
            2025-01-15,1,new,C,sell,1,1
        """,
    }
    market = scan(tmp_path, files)
    assert cells(market, "capacities", "capacity_mw", scenario="x")[:3] == [(0,), (6,), (0,)]
    assert cells(market, "orders", "order_id price", scenario="x") == [("b1", 50), ("s1", 99)]
    assert cells(market, "orders", "price") == [(50,), (10,)]
    assert (len(market.days()), len(market.days("x"))) == (2, 3)


def test_a_scenario_keeps_derived_ids_and_can_override_by_them(tmp_path):
    base = cells(scan(tmp_path, {"orders.csv": ANONYMOUS}), "orders", "order_id source_row")
    extra = (
        f"day,period,order_id,zone,side,price,volume_mw\n2025-01-13,1,,A,sell,10,5\n2025-01-13,2,{base[2][0]},NA,buy,,0"
    )
    found = cells(
        scan(tmp_path, {"scenarios/x/orders.csv": extra}), "orders", "order_id source_row volume_mw", scenario="x"
    )
    assert len(found) == 4
    assert {(*one, 5) for one in base[:2]} < set(found)
    assert found[3] == (base[2][0], 3, 0)


def test_order_of_rows_and_split_into_files_change_nothing(tmp_path):
    header, *rows = text(ANONYMOUS).splitlines()
    whole = scan(tmp_path / "a", {"orders.csv": ANONYMOUS})
    parts = {"orders_2.csv": "\n".join([header, rows[0]]), "orders_1.csv": "\n".join([header, rows[2], rows[1]])}
    split = scan(tmp_path / "b", parts)
    assert content(whole, "orders") == content(split, "orders")
    assert whole.fingerprint(DAY) == split.fingerprint(DAY)
    assert len(set(cells(whole, "orders", "order_id"))) == 3


def test_rows_are_sorted_by_key(tmp_path):
    ids = ["zzzzzzzz2", "Бурштин-1", "aaaaaaaaa", "Zzzzzzzz1"]
    for number, names in enumerate([ids, [*ids, "zzzzzzzz1"], [*ids, "b"]]):
        rows = [f"2025-01-13,{period},{name},A,sell,1,1" for period in (10, 2) for name in names]
        market = scan(
            tmp_path / str(number), {"orders.csv": "\n".join(["day,period,order_id,zone,side,price,volume_mw", *rows])}
        )
        assert cells(market, "orders", "period order_id") == [
            (period, name) for period in (2, 10) for name in sorted(names)
        ]


def test_curves_become_orders(tmp_path):
    curves = """
        day,period,zone,side,price,cumulative_mw
        2025-01-13,1,A,sell,20,0.3
        2025-01-13,1,A,sell,10,0.1
        2025-01-13,1,A,sell,30,0.3
        2025-01-13,1,A,buy,5,90
        2025-01-13,1,A,buy,,40
        2025-01-13,1,A,buy,50,60
        2025-01-13,2,A,buy,50,7
    """
    market = scan(tmp_path, {"curves.csv": curves})
    assert sorted(cells(market, "orders", "source_row side price volume_mw")) == [
        (2, "sell", 20, 0.2),
        (3, "sell", 10, 0.1),
        (5, "buy", 5, 30),
        (6, "buy", None, 40),
        (7, "buy", 50, 20),
        (8, "buy", 50, 7),
    ]
    assert len(cells(market, "curves", "price")) == 7
    backwards = scan(tmp_path, {"curves.csv": curves.replace("30,0.3", "30,0.2")})
    assert places(backwards) == [("curves.csv", 4, "cumulative_mw")]


def test_zone_names_are_translated_and_near_spellings_joined(tmp_path):
    load = "day,period,zone,actual_mw\n2025-01-13,1,Захід,5\n2025-01-13,1,b,6\n2025-01-13,2,А,7"  # a Cyrillic А
    market = scan(tmp_path, {"orders.csv": ORDERS, "load.csv": load}, '[zone_names]\n"захід" = "A"')
    assert cells(market, "load", "zone actual_mw") == [("A", 5), ("B", 6), ("A", 7)]
    assert warned(market, "Zone 'b' is read as 'B'")


def test_a_zone_with_no_border_gets_a_warning_only_in_a_market_with_borders(tmp_path):
    assert scan(tmp_path, {"orders.csv": ORDERS}).load(DAY).warnings == ()
    market = scan(tmp_path, {"capacities.csv": "day,from_zone,to_zone,capacity_mw\n2025-01-13,A,BB,1"})
    assert warned(market, "Zone 'B' has no border in capacities, so it may be a typo. Did you mean 'BB'?")
    assert warned(market, "No row of capacities holds on this day", NEXT_DAY)


def test_an_edited_copy_of_orders_with_no_ids_gets_a_warning(tmp_path):
    rows = "day,period,zone,side,price,volume_mw\n2025-01-13,1,A,sell,10,5\n2025-01-13,1,A,buy,{},5"
    market = scan(tmp_path, {"orders.csv": rows.format(20), "scenarios/dear/orders.csv": rows.format(30)})
    assert any("repeats rows of orders that have no order_id (1)" in one for one in market.load(DAY, "dear").warnings)
    assert not market.load(DAY).warnings


def test_a_scenarios_row_that_blanks_a_value_gets_a_warning(tmp_path):
    files = {
        "orders.csv": ORDERS,
        "capacities.csv": "from_zone,to_zone,capacity_mw,ramp_mw\nA,B,9,3\nB,A,9,",
        "units.csv": "unit,regulated\nCoal,true",
        "scenarios/lossy/capacities.csv": "from_zone,to_zone,capacity_mw\nA,B,5\nB,A,5",
        "scenarios/lossy/units.csv": "unit,min_mw\nCoal,5",
        "scenarios/whole/capacities.csv": "from_zone,to_zone,capacity_mw,ramp_mw\nA,B,5,3",
        "scenarios/whole/units.csv": "unit,regulated\nCoal,false",
    }
    market = scan(tmp_path, files)
    ramp, regulated = market.load(DAY, "lossy").warnings
    assert ramp.startswith("scenarios/lossy/capacities.csv, row 2, column ramp_mw: it replaces input/capacities.csv")
    assert "blanks that row's regulated" in regulated
    assert market.load(DAY, "whole").warnings == ()


def test_a_scenarios_changes_are_applied_and_held_against_the_models(tmp_path):
    change = "[[scenarios.{}.change]]\ntable = 'orders'\nwhere = {{ unit = 'Coal' }}\n{}\n"
    edits = {
        "dear": "scale = { price = [2, 3] }",
        "less": "add = { volume_mw = -200 }",
        "huge": "scale = { volume_mw = 1e12 }",
    }
    market = scan(tmp_path, {"orders.csv": ORDERS}, "".join(change.format(*edit) for edit in edits.items()))
    assert cells(market, "orders", "price", scenario="dear@3") == [(50,), (30,)]
    assert "after the scenario's changes, -100 is below 0" in faults(market, scenario="less")[0].cause
    assert "past the limit" in faults(market, scenario="huge")[0].cause


def test_the_columns_of_a_measurement_may_come_from_different_files(tmp_path):
    rows = "day,period,zone,{}\n2025-01-13,1,A,{}"
    files = {"load_plan.csv": rows.format("forecast_mw", 5), "load_meters.csv": rows.format("actual_mw", 6)}
    market = scan(tmp_path, {"orders.csv": ORDERS} | files)
    assert cells(market, "load", "forecast_mw actual_mw") == [(5, 6)]
    assert len(market.load(DAY).sources["load"]) == 2
    assert len(places(scan(tmp_path, {"load_again.csv": rows.format("actual_mw", 6) + "\n2025-01-13,2,A,1"}))) > 0
