"""Balancing as operators run it, through the library."""

import numpy as np
import pandas as pd
import pytest

from market_core import (
    InputError,
    MarketError,
    clear_balancing,
    clear_day_ahead,
    find_mandatory_units,
    resolve_constraints,
    resolve_imbalances,
    settle,
)
from tests.market_core.books import by, orders, table

OFFERS = table("""offer_id direction price volume_mw
                  u1 up 60 50
                  u2 up 90 50
                  d1 down 15 40
                  d2 down -5 40""").assign(period=1, zone="A")
BOOK = orders("order_id side price volume_mw\ncoal sell 20 200\ncity buy - 100")


def in_a(**columns):
    return pd.DataFrame({"period": [1], "zone": "A", **columns})


def day(book=BOOK, *, dam_cap=1000, must_run=None, capacities=None, **given):
    shared = {name: given.pop(name) for name in ("positions", "price_cap") if name in given}
    dam = clear_day_ahead(book, capacities, price_floor=0, price_cap=dam_cap, contracts=given.get("contracts"))
    mandatory = find_mandatory_units(dam, must_run, **shared)
    constraints = resolve_constraints(dam, mandatory, **shared)
    imbalances = resolve_imbalances(dam, mandatory, constraints, **shared, **given)
    settled = settle(dam, constraints, imbalances, given.get("load"), positions=shared.get("positions"))
    return constraints, imbalances, settled


def test_load_in_a_period_that_no_balancing_table_names_is_left_out_with_a_warning():
    load = table("period zone forecast_mw actual_mw\n1 A 100 120\n2 A 100 130")
    result = clear_balancing(OFFERS, load=load)
    assert result.results.need_mw.tolist() == [20]
    assert "no offers, needs or parties in period 2, so that load is left out" in result.warnings[0]


def test_a_buy_back_that_a_short_dam_cuts_is_named():
    book = orders("order_id unit side price volume_mw\ngas - sell 20 60\ncity - buy - 80\nbuyback:out out buy - 40")
    constraints, _, settled = day(book, positions=in_a(unit="out", side="sell", volume_mw=40))
    assert by(settled.schedule, "unit", "final_mw")["out"] == 20
    assert "too short for it to buy back up to 20 MW in period 1" in constraints.warnings[0]


def test_a_day_of_balancing_alone_can_be_settled():
    volumes = in_a(party="retail", contracted_mw=-100, metered_mw=-170)
    result = clear_balancing(OFFERS, party_volumes=volumes, period_minutes=15)
    settled = settle(result.dam, result.constraints, result, party_volumes=volumes)
    assert by(settled.schedule, "unit", "final_mw") == {"u1": 50, "u2": 20}
    assert by(settled.units, "unit", "net") == {"u1": 50 * 90 / 4, "u2": 20 * 90 / 4}
    assert settled.summary.imbalance_cost[0] == settled.zones.imbalance_receipts[0] == 70 * 90 / 4


@pytest.mark.parametrize(
    ("pricing", "refunds", "cost"), [("marginal", [-200, -100], 900), ("as_bid", [600, -100], 700)]
)
def test_what_the_operator_pays_at_a_negative_price_counts_in_the_gross_cost_and_once_in_the_net(
    pricing, refunds, cost
):
    _, result, settled = day(balancing_offers=OFFERS, balancing_needs=in_a(up_mw=10, down_mw=60), pricing=pricing)
    assert by(result.activations, "unit", "refund") == {"u1": 0, "d1": refunds[0], "d2": refunds[1]}
    assert result.results.cost[0] == settled.summary.imbalance_cost[0] == settled.zones.imbalance_cost[0] == cost
    assert settled.summary.net_imbalance_cost[0] == 600 - sum(refunds)
    assert by(settled.units, "unit", "net") == {"coal": 2000, "city": -2000, "u1": 600, "d1": -refunds[0], "d2": 100}


@pytest.mark.parametrize("seed", range(25))
def test_each_direction_matches_a_walk_along_its_ladder(seed):
    random = np.random.default_rng(seed)
    offers = pd.DataFrame(
        {
            "direction": random.choice(["up", "down"], 12),
            "price": random.integers(-3, 4, 12) * 10.0,
            "volume_mw": random.choice([0, 0.1, 10, 35], 12),
        }
    ).assign(period=1, zone="A")
    need_mw = dict(zip(("up", "down"), random.choice([0, 10, 45.1, 500], 2), strict=True))
    result = clear_balancing(offers, in_a(up_mw=need_mw["up"], down_mw=need_mw["down"])).results.iloc[0]
    last = {}
    for direction in need_mw:
        own = offers[(offers.direction == direction) & (offers.volume_mw > 0)]
        steps = own.groupby("price").volume_mw.sum().sort_index(ascending=direction == "up")
        reached = steps[steps.cumsum() - steps < need_mw[direction] - 1e-9]
        last[direction] = reached.index[-1] if len(reached) else np.nan
        assert result[f"{direction}_mw"] == pytest.approx(min(need_mw[direction], steps.sum()))
        assert result[f"price_{direction}"] == pytest.approx(last[direction], nan_ok=True)
    larger = np.nan if need_mw["up"] == need_mw["down"] else last[max(need_mw, key=need_mw.get)]
    assert [result.price, result.price_short, result.price_long] == pytest.approx([larger] * 3, nan_ok=True)


def test_the_need_comes_from_the_first_table_that_has_it():
    tables = {
        "balancing_needs": in_a(up_mw=[5]),
        "load": in_a(actual_mw=[107]),
        "party_volumes": in_a(party="p", contracted_mw=[20], metered_mw=9, balancing_mw=-2),
    }
    for source, need_mw in (("balancing_needs", 5), ("load", 7), ("party_volumes", 9)):
        zones = day(**tables)[1].zones
        assert (zones.need_source[0], zones.need_up_mw[0]) == (source, need_mw)
        tables[source] = in_a(up_mw=[None], actual_mw=None)  # a row with blanks gives no need


def test_nothing_is_added_to_a_given_need_and_equal_needs_take_the_dam_price():
    book = orders("order_id side price volume_mw\ncoal sell 20 200\ngas sell 80 150\ncity buy - 100")
    constraints, result, _ = day(
        book, must_run=table("unit\ngas"), balancing_offers=OFFERS, balancing_needs=in_a(up_mw=10, down_mw=10)
    )
    assert constraints.results.unresolved_mw[0] == -50
    assert result.results.loc[0, ["up_mw", "down_mw", "need_mw", "price"]].tolist() == [10, 10, 0, 20]


def test_one_order_may_go_both_ways_for_given_needs():
    _, result, settled = day(balancing_needs=in_a(up_mw=30, down_mw=10))
    assert by(result.activations, "direction", "volume_mw") == {"up": 30, "down": 10}
    assert by(settled.schedule, "unit", "final_mw") == {"coal": 120, "city": 100}


def test_offers_in_one_period_shut_out_the_leftovers_all_day_but_only_in_their_regulation_zone():
    book = pd.concat(
        BOOK.assign(period=period, zone=zone, order_id=BOOK.order_id + zone) for period in (1, 2) for zone in "AB"
    )
    load = table("period zone actual_mw\n2 A 110\n2 B 110")
    result = day(book, balancing_offers=OFFERS, load=load)[1]
    assert by(result.results.query("period == 2"), "regulation_zone", "unresolved_mw") == {"A": 10, "B": 0}
    assert result.results.query("regulation_zone == 'A'").headroom_up_mw.tolist() == [100, 0]


def test_merged_zones_with_no_dam_share_offers_as_far_as_capacities_allow():
    offers = table("offer_id zone price\na A 60\nb B 90").assign(period=1, direction="up", volume_mw=50)
    given = {"capacities": table("from_zone to_zone capacity_mw\nA B 20"), "merge_zones": {"AB": ["A", "B"]}}
    prices = table("period zone price\n1 AB 40")
    result = clear_balancing(offers, in_a(zone="B", up_mw=30), published_prices=prices, given_dam_price=True, **given)
    assert by(result.activations, "order_id", "volume_mw") == {"a": 20, "b": 10}
    assert by(result.flows, "from_zone", "flow_mw") == {"A": 20, "B": 0}
    assert result.results.loc[0, ["regulation_zone", "price_short", "price_long"]].tolist() == ["AB", 90, 40]


def test_a_given_price_changes_only_the_imbalance_prices():
    given = {"load": in_a(actual_mw=70), "published_prices": in_a(price=500, imbalance_price=7)}
    plain = day(**given)[1]
    result = day(**given, given_dam_price=True, given_imbalance_price=True, imbalance_coefficient=0.1)[1]
    pd.testing.assert_frame_equal(result.activations, plain.activations)
    shown = result.results.loc[
        0, ["price", "price_short", "price_long", "price_down", "price_given", "dam_price_given"]
    ]
    assert shown.tolist() == pytest.approx([7, 550, 6.3, 20, True, True])


def test_supply_counts_positions_and_contracts_only_where_a_zone_has_positions():
    book = pd.concat([BOOK, BOOK.assign(zone="B", order_id=BOOK.order_id + "B")])
    given = {
        "capacities": table("from_zone to_zone capacity_mw\nA B 30\nB A -30"),
        "contracts": table("from_zone to_zone volume_mw\nA B 30"),
        "positions": table("unit side volume_mw\nnuclear sell 80\nmill buy 50").assign(period=1, zone="A"),
        "load": table("period zone forecast_mw actual_mw\n1 A 160 165\n1 B 100 100"),
    }
    forecast, schedule = (day(book, **given, imbalance=against)[1] for against in ("forecast", "schedule"))
    assert forecast.results[["need_mw", "schedule_gap_mw"]].to_numpy().tolist() == [[5, 10], [0, 0]]
    assert schedule.results[["need_mw", "schedule_gap_mw"]].to_numpy().tolist() == [[15, 0], [0, 0]]
    assert forecast.warnings == ()


def test_a_load_far_from_the_schedule_is_never_silent():
    result = day(load=in_a(forecast_mw=600, actual_mw=600))[1]
    assert result.results.loc[0, ["need_mw", "schedule_gap_mw"]].tolist() == [0, 500]
    assert "up to 500 MW from its supply" in result.warnings[0]


def test_a_load_with_no_schedule_gives_no_need_and_says_so():
    result = clear_balancing(OFFERS, load=in_a(actual_mw=600))
    assert result.activations.empty
    assert np.isnan(result.results.schedule_gap_mw[0])
    assert "no orders or positions to measure it against" in result.warnings[0]


def test_balancings_cap_gives_back_a_linear_order_megawatt_by_megawatt():
    book = orders("order_id side price price_end volume_mw\nline sell 0 200 200\ncity buy - - 50")
    for cap, up_mw, price in ((None, 50, 100), (150, 100, 150), (999, 150, 200)):
        result = day(book, dam_cap=100, price_cap=cap, load=in_a(actual_mw=400), pricing="as_bid")[1].results.iloc[0]
        assert (result.up_mw, result.price, result.cost) == pytest.approx((up_mw, price, up_mw * (50 + price) / 2))


def test_balancings_cap_gives_back_a_block_whole_and_serves_the_mandatory_set():
    book = table("""period order_id unit side price volume_mw block_id
                    1 k gas sell 90 30 K
                    2 k gas sell 300 30 K
                    1 s coal sell 20 100 -
                    1 b city buy - 50 -""").assign(zone="A")
    for cap, loaded_mw in ((None, 0), (100, 0), (200, 0), (300, 30)):
        constraints = day(book, dam_cap=100, price_cap=cap, must_run=table("unit\ngas"))[0]
        assert constraints.results.up_mw.tolist() == [loaded_mw, loaded_mw]
    assert "has no effect" in day(book, dam_cap=100, price_cap=50)[0].warnings[0]


def test_volume_unloaded_the_day_before_comes_back_first_so_a_short_hour_can_be_priced_below_the_dam():
    book = orders("order_id side price volume_mw\ncoal sell 20 80\nchp sell 50 20\ngas sell 80 50\ncity buy 60 110")
    result = day(book, must_run=table("unit volume_mw\ngas 40"), load=in_a(actual_mw=110))[1].results.iloc[0]
    assert (result.need_mw, result.dam_price, result.price, result.price_short) == (10, 60, 20, 60)


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"balancing_offers": OFFERS.assign(direction="sideways")}, InputError, "'sideways' is not one of: up, down"),
        ({"balancing_offers": OFFERS.assign(offer_id="same")}, InputError, "used twice"),
        ({"balancing_needs": in_a(down_mw=-5)}, InputError, "A need is never negative"),
        ({"given_dam_price": True}, MarketError, "no price for zone A in period 1"),
        ({"given_imbalance_price": True, "published_prices": in_a(price=9)}, MarketError, "no imbalance_price for"),
    ],
)
def test_bad_input_is_refused(given, error, words):
    with pytest.raises(error, match=words):
        day(**given)


def test_a_portfolio_is_priced_from_a_month_of_published_prices_with_no_offers_and_no_warning():
    prices = table("day price imbalance_price\n2025-01-14 1 1\n2025-01-15 100 150").assign(period=1, zone="A")
    given = {"published_prices": prices, "given_dam_price": True, "given_imbalance_price": True}
    result = clear_balancing(
        None, party_volumes=in_a(day="2025-01-15", party="p", contracted_mw=9, metered_mw=4), **given
    )
    assert (result.results.price_short[0], result.results.price_long[0], result.warnings) == (150, 100, ())


def test_zones_may_be_merged_for_bm_d_alone():
    settled = day(merge_zones={"M": ["A"]}, load=in_a(actual_mw=110))[2]
    assert by(settled.zones, "regulation_zone", "imbalance_cost") == {"A": 0, "M": 200}
