"""What is usually there and is missing earns a warning, and what is merely irregular does not."""

from datetime import date, timedelta

import pytest

from tests.input_files import scan

MONDAY = date(2025, 1, 13)
HOURS = range(1, 25)


def days(count):
    return [MONDAY + timedelta(offset) for offset in range(count)]


def table(header, keys, count=5, but=lambda day, hour, key: False):
    """Give rows for each of some days, hours and keys. `but` takes the day's number from 0."""
    rows = [
        f"{day},{hour},{key}"
        for number, day in enumerate(days(count))
        for hour in HOURS
        for key in keys
        if not but(number, hour, key)
    ]
    return "\n".join([f"day,period,{header}", *rows])


def orders(count=5, **options):
    keys = ["North,sell,5,9,Coal", "North,buy,9,5,", "South,sell,6,9,Gas", "South,buy,9,5,"]
    return table("zone,side,price,volume_mw,unit", keys, count, **options)


def warnings(folder, count=5, **files):
    market = scan(folder, {f"{name}.csv": rows for name, rows in ({"orders": orders(count)} | files).items()})
    return {(day - MONDAY).days: found for day in market.days() if (found := market.warnings_on(day))}


SERIES = {
    "capacities": ("from_zone,to_zone,capacity_mw", ["North,South,9", "South,North,9"], "North to South"),
    "contracts": ("from_zone,to_zone,volume_mw", ["North,South,1", "South,North,1"], "North to South"),
    "load": ("zone,actual_mw", ["North,5", "South,5"], "zone North"),
    "exchanges": ("zone,export_mw", ["North,1", "South,1"], "zone North"),
    "reserves": ("unit,reserve_mw", ["Coal,1", "Gas,1"], "unit Coal"),
    "positions": ("unit,side,zone,volume_mw", ["Coal,sell,North,1", "Gas,sell,South,1"], "unit Coal (side sell)"),
    "published_prices": ("zone,price", ["North,5", "South,5"], "zone North"),
}


@pytest.mark.parametrize("name", SERIES)
def test_a_missing_hour_series_and_day_are_each_named(tmp_path, name):
    header, keys, first = SERIES[name]

    def gaps(day, hour, key):
        return (day, hour, key) == (1, 7, keys[0]) or (day, key) == (5, keys[0]) or day == 9

    found = warnings(tmp_path, 12, **{name: table(header, keys, 12, gaps)})
    assert list(found) == [1, 5, 9]
    assert f"{name} has no row for {first} in period 7" in found[1][0]
    assert f"{name} has no row for {first} on this day" in found[5][0]
    assert f"No row of {name} holds on this day" in found[9][0]
    assert [len(found[day]) for day in found] == [1, 1, 1]


def test_a_border_lacks_an_hour_even_if_it_does_on_every_day(tmp_path):
    header, keys, _ = SERIES["capacities"]
    found = warnings(tmp_path, capacities=table(header, keys, but=lambda day, hour, key: hour > 22))
    assert len(found) == 5
    assert "North to South and South to North in periods 23-24" in found[0][0]
    assert warnings(tmp_path, capacities_rest=f"{header}\n{keys[0]}\n{keys[1]}") == {}


def test_a_blank_value_is_a_gap_too(tmp_path):
    load = table("zone,forecast_mw,actual_mw", ["North,5,6"]).replace("14,3,North,5,6", "14,3,North,5,")
    load = "\n".join(row.removesuffix("6") if row.startswith("2025-01-16") else row for row in load.splitlines())
    found = warnings(tmp_path, load=load)
    assert list(found) == [1, 3]
    assert "no actual_mw for zone North in period 3" in found[1][0]
    assert "no actual_mw for zone North on this day" in found[3][0]


def test_a_zone_whose_orders_are_missing(tmp_path):
    def gaps(day, hour, key):
        return key.startswith("South") and (day == 1 or (day == 3 and hour > 12 and "buy" in key))

    found = warnings(tmp_path, orders=orders(but=gaps))
    assert list(found) == [1, 3]
    assert "orders has no row for zone South (side buy) and zone South (side sell) on this day" in found[1][0]
    assert "zone South (side buy) in periods 13-24" in found[3][0]


def test_a_long_gap_is_named_on_every_day(tmp_path):
    found = warnings(tmp_path, 25, load=table("zone,actual_mw", ["North,5"], 25, lambda day, *_: 8 <= day < 17))
    assert list(found) == list(range(8, 17))


def test_what_is_regular_or_occasional_is_no_gap(tmp_path):
    peak = table(*SERIES["contracts"][:2], 21, lambda day, hour, _: not 8 < hour < 21 or day % 7 > 4)
    once = "day,period,unit\n2025-01-15,18,Coal"
    solar = orders(21, but=lambda day, hour, key: key.startswith("South,sell") and not 5 < hour < 20)
    assert warnings(tmp_path, 21, orders=solar, contracts=peak, must_run=once) == {}


def test_a_short_day_lacks_no_hour(tmp_path):
    spring = [(day, hour) for day in (29, 30, 31) for hour in range(1, 24 if day == 30 else 25)]
    files = {
        "orders": "day,period,zone,side,price,volume_mw" + "".join(f"\n2025-03-{d},{h},A,buy,1,1" for d, h in spring),
        "load": "day,period,zone,actual_mw" + "".join(f"\n2025-03-{day},{hour},A,1" for day, hour in spring),
    }
    assert warnings(tmp_path, **files) == {}


@pytest.mark.parametrize(
    ("borders", "words"),
    [
        (["North,Soutth", "South,North"], "no orders on any day, so it may be a typo. Did you mean 'South'?"),
        (["North,South", "North,X"], "Zone 'X' has a border, but no orders on any day"),
        (["North,Hub", "Hub,South"], None),
    ],
)
def test_a_zone_that_only_borders_name_is_a_typo_or_a_transit(tmp_path, borders, words):
    found = warnings(tmp_path, 1, capacities="from_zone,to_zone,capacity_mw\n" + "\n".join(f"{b},9" for b in borders))
    assert words in found[0][0] if words else found == {}


def test_a_mistyped_zone_in_orders_of_a_market_with_no_borders(tmp_path):
    found = warnings(tmp_path, 1, orders=orders(1).replace("7,North,sell", "7,Nrth,sell", 1))
    assert any(
        "Zone 'Nrth' has few or no orders, so it may be a typo. Did you mean 'North'?" in text for text in found[0]
    )


def test_a_mistyped_zone_of_a_plant(tmp_path):
    files = {"load.csv": table("zone,forecast_mw", ["North,5"], 1), "units.csv": "unit,zone\nCoal,North\nGas,Nrth"}
    market = scan(tmp_path, files, "dam = { supply = 'units', demand = 'load_forecast' }")
    assert "Did you mean 'North'?" in market.warnings_on(MONDAY)[0]


def test_a_days_warnings_and_fingerprint_follow_the_files_that_concern_it(tmp_path):
    first, second = days(2)
    load = table("zone,actual_mw,remark", ["North,5,x"], 1)
    before = scan(tmp_path, {"orders.csv": orders(2), "load.csv": load})
    assert "remark" in before.load(first).warnings[0]
    assert "No row of load" in before.load(second).warnings[0]
    after = scan(tmp_path, {"load.csv": table("zone,actual_mw", ["North,5"], 2)})
    for day in (first, second):
        assert (after.load(day).warnings, after.fingerprint(day) == before.fingerprint(day)) == ((), False)
    stray = scan(tmp_path, {"notes.txt": "Hello.", "scan_2025-01-14.pdf": "%PDF"})
    assert ["notes.txt" in text for text in stray.load(first).warnings] == [True]
    assert "scan_2025-01-14.pdf" in stray.load(second).warnings[0]


@pytest.mark.parametrize(
    ("but", "words"),
    [
        (lambda day, hour, key: day == 2, "no row for technology wind on this day"),
        (lambda day, hour, key: (day, hour) == (2, 5), "no row for technology wind in period 5"),
    ],
)
def test_a_gap_in_a_profile_of_availability(tmp_path, but, words):
    files = {
        "orders.csv": orders(),
        "availability.csv": table("technology,share", ["wind,0.3"], but=but),
        "availability_outages.csv": "unit,share,valid_from,valid_to\nCoal,0,2025-01-13 05:00,2025-01-16 07:00",
    }
    market = scan(tmp_path, files, '[dam]\nsupply = "units"')
    gaps = [(day.day, gap) for day in market.days() for gap in market.warnings_on(day) if "missing" in gap]
    assert [(day, words in gap) for day, gap in gaps] == [(15, True)]


def test_a_day_with_no_domain_is_a_gap_but_an_element_that_comes_and_goes_is_not(tmp_path):
    limits = table("element,ram_mw", ["L,1", "M,1"], but=lambda day, hour, key: day == 2 or (day, key) == (3, "M,1"))
    found = warnings(tmp_path, flow_limits=limits)
    assert (list(found), "No row of flow_limits" in found[2][0]) == ([2], True)


def test_a_need_in_one_direction_leaves_no_gap_in_the_other(tmp_path):
    needs = table("zone,up_mw,down_mw", ["North,5,", "North,,3"], but=lambda day, hour, key: (hour > 9) == ("5" in key))
    assert warnings(tmp_path, balancing_needs=needs) == {}
