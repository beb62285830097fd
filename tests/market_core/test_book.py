import numpy as np
import pandas as pd
import pytest

from market_core import (
    InputError,
    MarketError,
    SettingsError,
    build_book,
    clear_day_ahead,
    find_mandatory_units,
    resolve_constraints,
    resolve_imbalances,
    zonal_curves,
)
from tests.market_core.books import by, orders, table

SIMPLE = """order_id side price volume_mw
            s sell 10 100
            b buy 50 60"""


def test_a_linear_order_meets_the_limits_megawatt_by_megawatt():
    book = orders("""order_id side price price_end volume_mw
                     s sell -20 180 200
                     b buy - - 70""")
    result = clear_day_ahead(book, price_floor=0, price_cap=100)
    sell = result.orders.iloc[0]
    assert (sell.price, sell.price_end, sell.flat_mw, sell.volume_mw, sell.accepted_mw) == (0, 100, 20, 120, 70)
    assert result.prices.price[0] == pytest.approx(50)
    assert result.welfare == pytest.approx(70 * 100 - 50 * 25)
    assert len(result.warnings) == 2


def test_a_multi_period_order_is_withdrawn_whole_and_shuts_out_its_child():
    book = orders("""period order_id side price volume_mw block_id
                     1 b buy 90 50 -
                     2 b buy 90 50 -
                     1 p sell 10 10 P
                     2 p sell 120 10 P
                     1 k sell 10 10 K""")
    result = clear_day_ahead(book, blocks=table("block_id parent_id\nK P"), price_cap=100)
    assert result.orders.volume_mw.tolist() == [50, 50, 0, 0, 10]
    assert by(result.blocks, "block_id", "status") == {"K": "rejected", "P": "rejected"}


@pytest.mark.parametrize(
    ("settings", "limits"),
    [({}, (10, 50)), ({"price_cap": 5}, (5, 5)), ({"price_floor": 70}, (70, 70)), ({"price_floor": 0}, (0, 50))],
)
def test_a_missing_limit_comes_from_the_orders_and_never_crosses_a_given_one(settings, limits):
    prices = clear_day_ahead(orders(SIMPLE + "\nnothing sell 999 0"), **settings).prices
    assert (prices.price_floor[0], prices.price_cap[0]) == limits


def test_price_takers_alone_need_a_limit():
    with pytest.raises(MarketError, match="No order names a price"):
        clear_day_ahead(orders("side price volume_mw\nsell - 5\nbuy - 5"))


def test_markup_raises_negative_prices_too_and_follows_conversion():
    book = orders("""order_id side price volume_mw currency
                     low sell -20 10 -
                     euro sell 1.1 10 EUR
                     home sell 44 10 UAH
                     b buy 100 20 -""")
    result = clear_day_ahead(book, exchange_rates=table("currency rate\nEUR 40"), currency="UAH", sell_markup=0.25)
    assert by(result.orders, "order_id", "price") == {"low": -15, "euro": 55, "home": 55, "b": 100}
    assert by(result.orders, "order_id", "accepted_mw") == {"low": 10, "euro": 5, "home": 5, "b": 20}


def test_reserves_take_the_dearest_megawatts_of_overlapping_lines():
    book = orders("""order_id unit side price price_end volume_mw
                     line u sell 0 100 100
                     step u sell 80 - 30
                     b - buy 200 - 500""")
    result = clear_day_ahead(book, reserves=table("unit reserve_mw\nu 60\nabsent 5"))
    assert by(result.orders, "order_id", "withheld_mw") == pytest.approx({"line": 30, "step": 30, "b": 0})
    assert (result.orders.price_end[0], result.orders.withheld_price_end[0]) == pytest.approx((70, 100))
    assert result.warnings == ("Unit absent cannot hold its reserve in period 1: its offers fall short by up to 5 MW.",)


def test_the_forecast_replaces_buy_orders_and_frees_their_children():
    book = orders("""order_id side price volume_mw block_id
                     s sell 30 100 -
                     pump buy 5 10 PUMP
                     turbine sell 20 10 TURBINE""")
    result = clear_day_ahead(
        book,
        blocks=table("block_id parent_id\nTURBINE PUMP"),
        load=table("period zone forecast_mw\n1 A 80\n2 A 80"),
        positions=table("period unit side zone volume_mw\n1 city buy A 30"),
        demand="load_forecast",
        price_cap=100,
    )
    assert by(result.orders, "order_id", "accepted_mw") == {"s": 40, "turbine": 10, "forecast:A": 50}
    assert "TURBINE" in result.warnings[0]


def test_curves_put_price_takers_at_the_limits_and_leave_blocks_out():
    book = orders("""side price volume_mw block_id
                     sell - 5 -
                     sell 0 1 -
                     sell 20 7 K
                     buy - 3 -""")
    curves = zonal_curves(build_book(book, price_floor=0, price_cap=100))
    assert curves[["price", "supply_mw", "demand_mw"]].to_numpy().tolist() == [[0, 6, 3], [100, 6, 3]]


def test_the_most_specific_capacity_wins():
    book = orders(
        "period zone side price volume_mw\n" + "".join(f"{t} A sell 1 99\n{t} B buy 9 99\n" for t in (1, 2, 3))
    )
    capacities = table("day period from_zone to_zone capacity_mw\n- - A B 1\n- 2 A B 2\n2025-01-15 3 A B 3\n- 3 A B 4")
    assert clear_day_ahead(book, capacities).flows.query("from_zone == 'A'").flow_mw.tolist() == [1, 2, 3]


def test_empty_periods_get_a_warning_and_no_rows():
    result = clear_day_ahead(orders(SIMPLE).assign(period=3), period_count=24)
    assert result.prices.period.tolist() == [3]
    assert result.warnings == ("There are no orders, and so no results, in periods 1-2, 4-24.",)


def test_identical_rows_are_separate_orders_with_stable_ids():
    result = clear_day_ahead(orders("side price volume_mw\nsell 10 5\nsell 10 5\nbuy 20 6"))
    assert result.orders.accepted_mw.tolist() == [3, 3, 6]
    # Ids are stored and exported, so they must be the same in every release.
    assert result.orders.order_id.tolist() == ["orip239o1mmc", "oi03r9n8ofmt", "osmsrcijur45"]


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_any_text_dtype_will_do(dtype):
    book = orders(SIMPLE).astype({"zone": dtype, "side": dtype, "order_id": dtype})
    assert clear_day_ahead(book).welfare == 2400


def test_results_share_no_memory_with_the_input():
    book = orders(SIMPLE).astype({"price": float, "volume_mw": float})
    result = clear_day_ahead(book)
    book.loc[0, "price"] = 11.0
    result.orders.loc[1, "price"] = 0.0
    assert (result.orders.price[0], book.price[1]) == (10, 50)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volume_mw": [np.nan, 1]}, "orders, row 0, column volume_mw: it is blank"),
        ({"volume_mw": [1, -1]}, "row 1, column volume_mw: -1 is below 0"),
        ({"price": [np.inf, 1]}, "finite"),
        ({"price": ["ten", 1]}, "column price: this is not a number"),
        ({"side": ["offer", "buy"]}, "not one of: buy, sell"),
        ({"zone": ["", "A"]}, "column zone: it is blank"),
        ({"period": [1.5, 1]}, "no such period"),
        ({"order_id": "same"}, "used twice"),
        ({"price_end": [5, np.nan]}, "slopes the wrong way"),
        ({"block_id": "K"}, "on two sides"),
        ({"min_volume_mw": 1}, "only a complex order"),
        ({"currency": "EUR"}, "no exchange rate"),
        ({"day": ["2025-01-01", "2025-01-02"]}, "one day at a time"),
    ],
)
def test_bad_orders_are_refused_by_row_and_column(change, message):
    with pytest.raises(InputError, match=message):
        clear_day_ahead(orders(SIMPLE).assign(**change))


@pytest.mark.parametrize(
    ("zones", "blocks", "message"),
    [
        ("AAA", "block_id parent_id\nX Y\nY X", "cycle"),
        ("AAA", "block_id parent_id\nX X", "cycle"),
        ("AAA", "block_id parent_id\nX Q", "unknown parent 'Q'"),
        ("AAA", "block_id min_ratio\nX 1.5", "above 1"),
        ("AAA", "block_id min_ratio\nX -1", "below 0"),
        ("AAA", "block_id fixed_cost\nX 5", "only a complex order"),
        ("ABA", "block_id\nX", "in two zones"),
    ],
)
def test_bad_multi_period_orders_are_refused(zones, blocks, message):
    book = pd.DataFrame(
        {"period": 1, "zone": list(zones), "side": "sell", "price": 1, "volume_mw": 1, "block_id": list("XXY")}
    )
    with pytest.raises(InputError, match=message):
        clear_day_ahead(book, blocks=table(blocks))


def test_rows_of_other_days_are_passed_over_in_every_stage():
    book = orders("day zone side price volume_mw\n2025-01-15 A sell 1 99\n2025-01-15 B buy 9 99")
    capacities = table("""day valid_from valid_to from_zone to_zone capacity_mw
                          2025-01-16 - - A B 1
                          - - 2025-01-14 A B 2
                          - 2025-01-15 2025-01-15 A B 3
                          - 2025-01-16 - A B 4""")
    dam = clear_day_ahead(book, capacities)
    assert dam.flows.flow_mw.tolist() == [3, 0]
    load = table("day period zone actual_mw\n2025-01-14 1 B 50\n2025-01-15 1 B 7")
    mandatory = find_mandatory_units(dam)
    imbalances = resolve_imbalances(dam, mandatory, resolve_constraints(dam, mandatory), load)
    assert imbalances.results.imbalance_mw.tolist() == [0, 4]


@pytest.mark.parametrize(("column", "message"), [("valid_to", "the day is not known"), ("timestamp", "no time zone")])
def test_times_that_cannot_be_placed_are_refused(column, message):
    with pytest.raises(InputError, match=message):
        clear_day_ahead(orders(SIMPLE), table(f"{column} from_zone to_zone capacity_mw\n2025-01-16 A B 5"))


def test_a_missing_column_or_a_misspelt_keyword_is_named():
    with pytest.raises(InputError, match="column price: the column is missing"):
        clear_day_ahead(orders(SIMPLE).drop(columns="price"))
    with pytest.raises(SettingsError, match="did you mean 'price_cap'"):
        clear_day_ahead(orders(SIMPLE), price_cup=5)
