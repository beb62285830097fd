"""Small days whose answers a reader can check by hand."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.markets import block_day, hourly_day
from market_core import MarketError, clear_day_ahead
from market_core.solvers import quadratic
from tests.market_core.books import LIMITS, by, orders, random_day, table

A_TO_C = orders("""order_id zone side price volume_mw
                   s A sell 10 500
                   b C buy 90 90""")


def triangle(direct_mw, detour_mw=100):
    return table(f"from_zone to_zone capacity_mw\nA C {direct_mw}\nA B {detour_mw}\nB C {detour_mw}")


def flows(result):
    return {row.from_zone + row.to_zone: row.flow_mw for row in result.flows.itertuples() if row.flow_mw}


@pytest.mark.parametrize(
    ("direct_mw", "expected"), [(100, {"AC": 60, "AB": 30, "BC": 30}), (40, {"AC": 40, "AB": 50, "BC": 50})]
)
def test_flows_split_over_a_loop_by_least_squares(direct_mw, expected):
    result = clear_day_ahead(A_TO_C, triangle(direct_mw))
    assert flows(result) == expected
    assert set(result.prices.price_area) == {"A"}
    assert result.prices.price_setter.tolist() == ["order:s", "zone:A", "zone:A"]


def test_a_merged_zone_fits_its_borders_where_it_can_and_overloads_them_least_where_not():
    merged = {"merge_zones": {"ALL": ["A", "B", "C"]}}
    assert flows(clear_day_ahead(A_TO_C, triangle(10), **merged)) == {"AC": 10, "AB": 80, "BC": 80}
    assert flows(clear_day_ahead(A_TO_C, triangle(10, 20), **merged)) == {"AC": 70, "AB": 20, "BC": 20}


def test_a_merged_zone_must_be_connected():
    with pytest.raises(MarketError, match="joins A and C"):
        clear_day_ahead(A_TO_C, triangle(0).iloc[1:], merge_zones={"AC": ["A", "C"]})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"exchanges": table("zone export_mw\nA 600")}, "Zone A: too little supply in period 1, by up to 100 MW"),
        ({"exchanges": table("zone export_mw\nC -100")}, "Zone C: too little demand in period 1, by up to 10 MW"),
        ({"capacities": table("from_zone to_zone capacity_mw\nA C -5\nC A 5")}, "forced flow on A-C"),
        (
            {"capacities": table("from_zone to_zone capacity_mw\nA C -5")},
            "period 1: -5 MW forces more flow from C to A",
        ),
    ],
)
def test_what_cannot_be_met_is_named(given, message):
    with pytest.raises(MarketError, match=message):
        clear_day_ahead(A_TO_C, **given)


def test_a_ramp_that_cannot_reach_a_forced_flow_is_named():
    book = pd.concat([A_TO_C, A_TO_C.assign(period=2)])
    capacities = table("period from_zone to_zone capacity_mw ramp_mw\n1 A C 0 -\n2 A C 50 5\n2 C A -20 -")
    with pytest.raises(MarketError, match="Border A-C, period 2: its ramps"):
        clear_day_ahead(book, capacities)


@pytest.mark.parametrize(
    ("indeterminacy", "price", "setter"), [("low", 20, "order:s"), ("midpoint", 35, "gap"), ("high", 50, "order:b")]
)
def test_indeterminacy_picks_a_point_of_the_gap(indeterminacy, price, setter):
    book = orders("order_id side price volume_mw\ns sell 20 100\nb buy 50 100")
    row = clear_day_ahead(book, indeterminacy=indeterminacy).prices.iloc[0]
    assert (row.price, row.price_isolated, row.price_setter) == (price, price, setter)


def test_the_single_price_can_leave_an_accepted_order_out_of_the_money():
    book = orders("""zone side price volume_mw
                     A sell 10 100
                     A buy 20 100
                     B sell 60 30
                     B buy 90 30""")
    assert clear_day_ahead(book).prices.price_single.tolist() == [20, 20]


def test_ramps_are_per_period_and_money_follows_its_length():
    book = pd.concat([A_TO_C.assign(volume_mw=[500, 10]), A_TO_C.assign(period=2), A_TO_C.assign(period=4)])
    capacities = table("from_zone to_zone capacity_mw ramp_mw\nA C 100 15")
    result = clear_day_ahead(book, capacities, period_minutes=15, price_floor=0, price_cap=100)
    assert result.flows.query("from_zone == 'A'").flow_mw.tolist() == [10, 25, 90]
    assert result.welfare == 125 * 80 / 4
    first = result.prices.iloc[1]
    assert (first.price_unclipped, first.price, first.price_setter, first.price_area) == (-70, 0, "limit:floor", "C")
    assert "clipped in period 1" in result.warnings[0]


def test_a_divisible_block_behind_a_ramp_can_push_a_price_past_the_limit():
    book = orders("""period zone side price volume_mw block_id
                     1 A buy 70 30 -
                     1 B sell 40 25 K
                     2 A buy 200 1 -""")
    capacities = table("from_zone to_zone capacity_mw ramp_mw\nA B 100 2\nB A 100 -")
    result = clear_day_ahead(book, capacities, blocks=table("block_id min_ratio\nK 0"), **LIMITS)
    assert result.blocks.ratio[0] == 0.08
    assert result.prices.price_unclipped.tolist() == [70, 40, 200, 230]


def test_a_day_whose_ramps_do_not_bind_stays_on_the_kernel():
    book = pd.concat([A_TO_C, A_TO_C.assign(period=2)])
    result = clear_day_ahead(book, table("from_zone to_zone capacity_mw ramp_mw\nA C 100 15"))
    assert result.summary.solver[0] == "splitting"
    assert result.prices.price.tolist() == [10] * 4
    assert result.prices.price_high.tolist() == [10, 90] * 2


def test_equal_blocks_go_by_id_and_a_flexible_order_takes_its_earliest_start():
    book = orders("""period order_id side price volume_mw block_id
                     1 b buy 90 10 -
                     2 b buy 90 10 -
                     3 b buy 90 10 -
                     1 z sell 10 10 Z
                     1 y sell 10 10 Y
                     3 b2 sell 20 10 F""")
    result = clear_day_ahead(book, blocks=table("block_id kind\nF flexible"))
    assert by(result.blocks, "block_id", "ratio") == {"F": 1, "Y": 1, "Z": 0}
    assert by(result.blocks, "block_id", "shift_periods")["F"] == -1


def test_a_flexible_row_that_lands_on_its_own_id_is_told_apart():
    book = orders("period order_id side price volume_mw block_id\n1 x sell 10 5 F\n2 x buy 50 5 -")
    result = clear_day_ahead(book, blocks=table("block_id kind\nF flexible"))
    assert result.orders[["period", "order_id", "accepted_mw"]].to_numpy().tolist() == [[2, "x@F", 5], [2, "x", 5]]


def test_a_divisible_block_shares_a_tie_pro_rata():
    book = orders("order_id side price volume_mw block_id\nk sell 30 100 K\ns sell 30 300 -\nb buy 90 200 -")
    result = clear_day_ahead(book, blocks=table("block_id min_ratio\nK 0.1"))
    assert by(result.orders, "order_id", "accepted_mw") == {"k": 50, "s": 150, "b": 200}


def test_fully_divisible_blocks_all_share_a_tie():
    book = orders("order_id side price volume_mw block_id\nx sell 5 10 X\ny sell 5 30 Y\ns sell 5 40 -\nb buy 9 40 -")
    result = clear_day_ahead(book, blocks=table("block_id min_ratio\nX 0\nY 0"))
    assert by(result.orders, "order_id", "accepted_mw") == {"x": 5, "y": 15, "s": 20, "b": 40}


def test_the_search_beats_dropping_the_worst_block():
    # With both, the price is 10 and X loses most; but X alone gives more than Y alone.
    book = orders("""side price volume_mw block_id
                     buy 100 100 -
                     buy 10 50 -
                     sell 80 100 -
                     sell 31 95 X
                     sell 11 20 Y""")
    assert by(clear_day_ahead(book).blocks, "block_id", "status") == {"X": "accepted", "Y": "paradoxically_rejected"}


def test_the_limit_of_work_gives_a_valid_result_an_honest_gap_and_the_same_answer_twice():
    book, blocks = block_day(3, steps=1200, count=60)
    hasty, again, patient = (clear_day_ahead(book, blocks=blocks, work_limit=limit) for limit in (5, 5, 1200))
    pd.testing.assert_frame_equal(hasty.orders, again.orders, check_exact=True)
    assert hasty.welfare < patient.welfare <= hasty.welfare * (1 + hasty.gap)
    assert "limit of work" in hasty.warnings[0]
    childless = hasty.blocks[~hasty.blocks.block_id.isin(blocks.parent_id)]
    assert childless.query("status == 'accepted'").surplus.min() >= -1e-6


@pytest.mark.parametrize("given", [{"block_id": ["K", None]}, {}])
def test_pairwise_refuses_blocks_and_ramps(given):
    book = pd.concat([A_TO_C.assign(**given), A_TO_C.assign(period=2)])
    with pytest.raises(MarketError, match="multi-period orders" if given else "ramps"):
        clear_day_ahead(book, triangle(10).assign(ramp_mw=5), method="pairwise")


@pytest.mark.parametrize("seed", range(15))
def test_polygons_agree_with_the_quadratic_solver(seed, monkeypatch):
    tables = random_day(
        np.random.default_rng(seed), zones=3, periods=4, linear=0.3, ramps=True, awkward=False, blocks=2
    )
    direct = clear_day_ahead(**tables, **LIMITS)
    monkeypatch.setattr(quadratic, "MOST_DIRECT_VARIABLES", 0)
    by_polygons = clear_day_ahead(**tables, **LIMITS)
    for name, column in (("prices", "price"), ("flows", "flow_mw"), ("orders", "accepted_mw")):
        np.testing.assert_allclose(getattr(by_polygons, name)[column], getattr(direct, name)[column], atol=1e-5)


@pytest.mark.parametrize(
    ("day", "welfare"), list(enumerate([151487156.16, 115475592.36, 114220400.20, 107219935.90, 100743738.16], 1))
)
def test_research_days_with_complex_orders_reach_their_reference_welfare(shared_data, day, welfare):
    folder = shared_data / "complex" / f"day-{day}" / "input"
    tables = {name: pd.read_csv(folder / f"{name}.csv.gz") for name in ("orders", "capacities", "blocks")}
    result = clear_day_ahead(**tables, price_floor=-500, price_cap=3000)
    assert (result.welfare, result.gap) == (pytest.approx(welfare, abs=0.01), 0)


@pytest.mark.parametrize("seed", range(4))
def test_steep_linear_orders_under_ramps_have_prices_at_any_scale(seed):
    book, capacities = hourly_day(6, 1500, linear_share=0.7, periods=8, seed=seed)
    book["volume_mw"] /= 100
    capacities = capacities.assign(capacity_mw=capacities.capacity_mw / 50, ramp_mw=0.2)
    plain = clear_day_ahead(book, capacities)
    scaled = clear_day_ahead(book.assign(price=book.price * 1000, price_end=book.price_end * 1000), capacities)
    assert plain.summary.solver[0] == "programme"
    np.testing.assert_allclose(scaled.prices.price / 1000, plain.prices.price, atol=1e-5)
