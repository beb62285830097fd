"""The rules across cells and tables, each on a day that breaks only it."""

import pandas as pd
import pytest

from market_core import clear_day_ahead
from schemas.errors import InputError, SettingsError
from schemas.reading_settings import InputSettings
from tests.input_files import cells, faults, places, scan, warned

ORDERS = "day,period,zone,side,price,volume_mw,price_end,block_id,min_volume_mw,currency"
BLOCKS = "day,block_id,kind,min_ratio,fixed_cost,parent_id"
TWO_BLOCKS = ["1,A,sell,5,9,,K1,,", "1,A,sell,5,9,,K2,,"]


def market_of(folder, orders, blocks=(), **others):
    files = {"orders.csv": [ORDERS, *orders], "blocks.csv": [BLOCKS, *blocks]}
    files = {name: "\n2025-01-13,".join(rows) for name, rows in files.items()}
    return scan(
        folder, files | {f"{name}.csv": rows for name, rows in others.items()}, "[dam]\nprice_floor=0\nprice_cap=99"
    )


@pytest.mark.parametrize(
    ("orders", "blocks", "place", "words"),
    [
        (["1,A,sell,5,9,4,,,"], [], ("orders.csv", 2, "price_end"), "slopes the wrong way, from 5 to 4"),
        (["1,A,buy,5,9,6,,,"], [], ("orders.csv", 2, "price_end"), "slopes the wrong way"),
        (["1,A,buy,,9,6,,,"], [], ("orders.csv", 2, "price_end"), "price taker"),
        (["1,A,sell,5,9,6,K,,"], [], ("orders.csv", 2, "price_end"), "linear row"),
        (
            ["1,A,sell,5,9,,K,,", "2,B,sell,5,9,,K,,"],
            [],
            ("orders.csv", 3, "zone"),
            "two zones: 'B' here, and another in input/orders.csv, row 2",
        ),
        (["1,A,sell,5,9,,K,,", "2,A,buy,5,9,,K,,"], [], ("orders.csv", 3, "side"), "two sides"),
        (["1,A,sell,5,9,,,3,"], [], ("orders.csv", 2, "min_volume_mw"), "only a complex order"),
        (["1,A,sell,5,9,,K,10,"], ["K,complex,,,"], ("orders.csv", 2, "min_volume_mw"), "10 is above volume_mw, 9"),
        (["1,A,sell,5,9,,,,eur"], [], ("orders.csv", 2, "currency"), "EUR, which has no exchange rate"),
        (TWO_BLOCKS, ["K1,,1.5,,"], ("blocks.csv", 2, "min_ratio"), "1.5 is above 1"),
        (TWO_BLOCKS, ["K1,,-0.1,,"], ("blocks.csv", 2, "min_ratio"), "-0.1 is below 0"),
        (TWO_BLOCKS, ["K1,linked,,,"], ("blocks.csv", 2, "kind"), "block, flexible, complex"),
        (TWO_BLOCKS, ["K1,,,7,"], ("blocks.csv", 2, "fixed_cost"), "only a complex order"),
        (TWO_BLOCKS, ["K1,,,,K22"], ("blocks.csv", 2, "parent_id"), "Did you mean 'K2'?"),
        (TWO_BLOCKS, ["K1,,,,K1"], ("blocks.csv", 2, "parent_id"), "cycle: K1 -> K1"),
        (TWO_BLOCKS, ["K1,,,,", "K1,,,,"], ("blocks.csv", 3, "block_id"), "duplicate of input/blocks.csv, row 2"),
    ],
)
def test_a_broken_rule_of_orders_names_its_cell(tmp_path, orders, blocks, place, words):
    market = market_of(tmp_path, orders, blocks)
    assert places(market) == [place]
    assert words in str(faults(market)[0])
    with pytest.raises(InputError) as in_library:
        clear_files(tmp_path)
    assert in_library.value.faults[0].column == place[2]


def clear_files(folder):
    orders, blocks = (pd.read_csv(folder / f"input/{name}.csv") for name in ("orders", "blocks"))
    return clear_day_ahead(orders, blocks=blocks, price_floor=0, price_cap=99)


def test_a_block_row_whose_two_prices_are_equal_is_no_linear_row_in_files_or_the_library(tmp_path):
    assert cells(market_of(tmp_path, ["1,A,sell,5,9,5,K,,", "1,A,buy,7,9,,,,"]), "orders", "volume_mw") == [(9,), (9,)]
    assert clear_files(tmp_path).orders["accepted_mw"].tolist() == [9, 9]


@pytest.mark.parametrize(
    ("table", "rows", "column", "words"),
    [
        ("capacities", "from_zone,to_zone,capacity_mw\nA,A,1", "to_zone", "both ends"),
        ("capacities", "from_zone,to_zone,capacity_mw\nA,B,-5\nB,A,4", "capacity_mw", "forces more flow from B to A"),
        ("price_limits", "price_floor,price_cap\n9,8", "price_floor", "above price_cap 8"),
        ("price_limits", "price_floor\n100", "price_floor", "dam.price_cap"),
        ("price_limits", "price_cap\n-1", "price_cap", "dam.price_floor"),
        ("exchange_rates", "currency,rate\nUAH,40", "rate", "own currency"),
        ("exchange_rates", "currency,rate\nEUR,0", "rate", "not above 0"),
        ("units", "unit,valid_from,valid_to\nU,2025-02-01,2025-01-01", "valid_to", "before valid_from"),
        ("units", "unit,regulated\nU,maybe", "regulated", "true, false"),
        ("requirements", "group,min_units\nG,1.5", "min_units", "whole number"),
    ],
)
def test_a_broken_rule_of_another_table_names_its_cell(tmp_path, table, rows, column, words):
    market = market_of(tmp_path, TWO_BLOCKS, **{table: rows})
    assert places(market) == [(f"{table}.csv", 2, column)]
    assert words in faults(market)[0].cause


def test_a_cycle_names_its_members_and_not_their_children(tmp_path):
    orders = [f"1,A,sell,5,9,,{name},," for name in ("{a}", "b", "c")]
    market = market_of(tmp_path, orders, ["c,,,,b", "{a},,,,b", "b,,,,{a}"])
    assert places(market) == [("blocks.csv", 3, "parent_id"), ("blocks.csv", 4, "parent_id")]
    assert "b -> {a} -> b" in faults(market)[0].cause


def test_a_faulty_row_raises_no_second_fault_and_hides_none(tmp_path):
    orders = ["1,A,sell,oops,9,,K1,,", "1,A,sell,5,9,,K2,,", "1,A,sell,5,9,,K3,,"]
    market = market_of(tmp_path, orders, ["K2,,,,K1", "K3,,,,K9"])
    assert places(market) == [("blocks.csv", 3, "parent_id"), ("orders.csv", 2, "price")]


def test_what_is_legal_passes(tmp_path):
    orders = ["1,A,sell,,0,,K1,0,", "1,A,sell,5,9,,K2,9,UAH", "1,A,sell,6,9,,K2,,", "1,A,buy,5,9,5,,,EUR"]
    others = {"exchange_rates": "currency,rate\nEUR,40", "capacities": "from_zone,to_zone,capacity_mw\nA,B,-5\nB,A,5"}
    market = market_of(tmp_path, orders, ["K2,Complex,,7,K1", "K3,,,,"], **others)
    assert cells(market, "blocks", "kind min_ratio fixed_cost") == [("complex", 1, 7), ("block", 1, 0)]
    assert warned(market, "no order of this day has block_id 'K3'")


def test_settings_for_some_files_win_over_those_for_all():
    settings = InputSettings.checked(
        {"decimal": ",", "date_order": "dmy", "files": {"us/*.csv": {"date_order": "mdy"}}}
    )
    assert [settings.for_file(path).date_order for path in ("input/US/a.csv", "input/bus/a.csv")] == ["mdy", "dmy"]
    assert settings.for_file("input/us/a.csv").decimal == ","


@pytest.mark.parametrize(
    "wrong", [{"encoding": "klingon"}, {"encoding": "hex"}, {"timezone": "Mars"}, {"max_zones": 0}]
)
def test_wrong_reading_settings_are_refused(wrong):
    with pytest.raises(SettingsError, match=next(iter(wrong))):
        InputSettings.checked(wrong)
