"""Small networks, worked by hand; and the faults of their tables."""

import pandas as pd
import pytest

from market_core import InputError, MarketError, clear_day_ahead
from market_core.dam import directions
from tests.market_core.books import LIMITS, by, orders, table

TWO_ZONES = "zone side price volume_mw\nA sell 10 200\nB sell 50 200\nB buy - 100"
DOMAIN = {
    "flow_limits": table("element ram_mw\nAB 30\nBA 30"),
    "ptdfs": table("element zone ptdf\nAB A 0.5\nAB B -0.5\nBA A -0.5\nBA B 0.5"),
}
CABLE = "from_zone to_zone capacity_mw loss\nA B 200 0.1\nB A 200 0.1"


def clear(book, **given):
    given = {name: table(rows) if isinstance(rows, str) and "\n" in rows else rows for name, rows in given.items()}
    return clear_day_ahead(orders(book), **LIMITS | given)


def prices(result, column="price"):
    return by(result.prices, "zone", column)


def test_a_zones_own_row_wins_column_by_column():
    result = clear(TWO_ZONES, price_limits="period zone price_floor price_cap\n1 - -5 90\n- B - 60")
    assert (prices(result, "price_floor"), prices(result, "price_cap")) == ({"A": -5, "B": -5}, {"A": 90, "B": 60})


def test_a_taker_under_a_low_cap_goes_before_its_equals_but_not_before_a_hair_more():
    book = "order_id zone side price volume_mw\ns A sell 1 15\ntaker A buy - 10\nsame B buy 60 10\nmore B buy 60.001 10"
    result = clear(book, capacities="from_zone to_zone capacity_mw\nA B 99", price_limits="zone price_cap\nA 60")
    assert by(result.orders, "order_id", "accepted_mw") == {"s": 15, "taker": 5, "same": 0, "more": 10}
    assert prices(result) == {"A": 60, "B": 60}


def test_a_block_that_loses_at_a_clipped_price_is_named():
    book = "period zone side price volume_mw block_id\n1 A sell 40 10 K\n2 A sell 40 10 K\n"
    book += "1 B sell 150 99 -\n2 B sell 10 99 -\n1 B buy - 50 -\n2 B buy - 50 -"
    result = clear(book, capacities="from_zone to_zone capacity_mw\nA B 99", price_limits="zone price_cap\nA 60")
    assert result.blocks.surplus.tolist() == [-100]
    assert "lose money at the clipped prices: K" in result.warnings[1]


def test_sells_above_the_cap_are_kept_for_later_stages():
    book = "order_id side price price_end volume_mw\nstep sell 300 - 5\nline sell 100 300 20\nload buy 150 - 1"
    result = clear(book)
    kept = result.above_cap[["order_id", "price", "price_end", "volume_mw"]].fillna(0)
    assert kept.to_numpy().tolist() == [["step", 300, 0, 5], ["line", 200, 300, 10]]
    assert (len(result.warnings), clear(book, balancing_price_cap=300).warnings) == (1, ())


def test_a_loss_can_push_a_price_past_the_limit():
    result = clear(
        "zone side price volume_mw\nA sell 190 200\nA buy - 10", capacities=CABLE, exchanges="zone export_mw\nB 9"
    )
    assert prices(result, "price_unclipped") == pytest.approx({"A": 190, "B": 190 / 0.9})
    assert result.congestion_rent == pytest.approx(9 * 200 - 10 * 190)
    assert "The losses leave no valid prices within the limits" in result.warnings[0]


def test_an_idle_cable_bounds_prices_unless_running_both_ways_would_pay():
    book = "zone side price volume_mw\nA sell {} 50\nA buy - 10\nB sell {} 10\nB buy {} 10"
    result = clear(book.format(90, 0, 200), capacities=CABLE)
    assert (prices(result, "price_low")["B"], prices(result, "price_high")["B"]) == pytest.approx((81, 100))
    idle = clear(
        "zone side price volume_mw\nA sell -40 10\nA buy -10 10\nB sell -40 10\nB buy -10 10", capacities=CABLE
    )
    assert (idle.flows.flow_mw.sum(), prices(idle), idle.gap) == (0, {"A": -25, "B": -25}, 0)


def test_a_search_over_directions_that_is_cut_short_is_valid_and_gives_its_gap(monkeypatch):
    rows = [f"{period} {zone} {bid}" for period in range(1, 5) for zone in "AB" for bid in ("sell -20 200", "buy - 50")]
    book = "period zone side price volume_mw\n" + "\n".join(rows)
    capacities = table(CABLE).assign(ramp_mw=500)
    best = clear(book, capacities=capacities)
    monkeypatch.setattr(directions, "OWN_NODES", 1)
    by_highs = clear(book, capacities=capacities)
    assert (by_highs.welfare, by_highs.gap) == (pytest.approx(best.welfare), 0)
    monkeypatch.setattr(directions, "MOST_NODES", 0)
    cut = clear(book, capacities=capacities)
    assert best.gap == 0 < cut.gap
    assert cut.welfare <= best.welfare <= cut.welfare * (1 + cut.gap)
    assert cut.flows.groupby("period").flow_mw.min().eq(0).all()
    assert "directions of lossy borders" in cut.warnings[0]


def test_a_day_of_negative_prices_that_ramps_tie_is_rounded_in_a_few_solves(monkeypatch):
    bids = ("sell -20 200", "buy - 50")
    rows = [f"{period} {zone} {bid}" for period in range(1, 97) for zone in "AB" for bid in bids]
    solves, solve = [], directions.solve_quadratic
    monkeypatch.setattr(directions, "solve_quadratic", lambda *given: solves.append(1) or solve(*given))
    monkeypatch.setattr(directions, "_MOST_WHOLE_WORK", 0)
    result = clear("period zone side price volume_mw\n" + "\n".join(rows), capacities=table(CABLE).assign(ramp_mw=15))
    assert len(solves) <= 18
    assert result.flows.groupby("period").flow_mw.min().eq(0).all()
    # At best one zone supplies the other all day, and 50 / 0.9 - 50 MW is lost at a gain of 20.
    assert result.welfare <= 96 * (100 * 220 + 20 * 50 / 9) + 1e-6 <= result.welfare * (1 + result.gap)
    assert "directions of lossy borders" in result.warnings[0]


@pytest.mark.parametrize("previous", ["10 -", "10 -10", "10 0", "- -10"])
def test_the_previous_flow_may_be_written_either_way(previous):
    along, back = previous.split()
    capacities = f"from_zone to_zone capacity_mw ramp_mw previous_flow_mw\nA B 99 20 {along}\nB A 99 20 {back}"
    flows = clear(TWO_ZONES, capacities=capacities).flows
    assert (flows.flow_mw.tolist(), flows.ramp_price.tolist()) == ([30, 0], [40, 0])


def test_a_net_position_limit_counts_fixed_exports_and_leaves_its_rent_on_the_border():
    result = clear(
        TWO_ZONES,
        capacities="from_zone to_zone capacity_mw\nA B 99",
        exchanges="zone export_mw\nA 5",
        net_position_limits="zone max_export_mw\nA 30",
    )
    assert (prices(result, "net_position_mw"), prices(result)) == ({"A": 30, "B": -25}, {"A": 10, "B": 50})
    assert result.net_positions[["shadow_price", "network_price"]].to_numpy().tolist() == [[40, 50]]
    assert result.congestion_rent == result.flows.congestion_rent.sum() == 1000


def test_rights_are_used_only_as_far_as_the_domain_falls_short():
    rights = "from_zone to_zone capacity_mw\nA B {}"
    assert clear(TWO_ZONES, **DOMAIN, long_term_capacities=rights.format(20)).regions.domain_share.tolist() == [1]
    result = clear(TWO_ZONES, **DOMAIN, long_term_capacities=rights.format(170))
    assert result.regions.domain_share.tolist() == pytest.approx([0.5])
    assert (result.rights.flow_mw.tolist(), prices(result)) == ([85], {"A": 10, "B": 10})
    assert prices(result, "price_setter")["B"] == "zone:A"


def test_a_dc_link_inside_a_region_is_two_zones_and_a_border():
    hubs = table("element zone ptdf\nAB HA 0.5\nAB HB -0.5")
    link = "from_zone to_zone capacity_mw\nHA HB 25"
    result = clear(TWO_ZONES, **DOMAIN | {"ptdfs": pd.concat([DOMAIN["ptdfs"], hubs])}, capacities=link)
    assert prices(result, "net_position_mw") == {"A": 55, "B": -55, "HA": 0, "HB": 0}
    assert prices(result) == {"A": 10, "B": 50, "HA": 10, "HB": 50}
    assert (result.elements.congestion_rent.sum(), result.congestion_rent) == (30 * 40, 55 * 40)


def test_two_regions_meet_across_a_border_and_the_decentralised_price_is_blank_downstream():
    book = TWO_ZONES + "\nC buy 90 5\nD buy 90 5\nE sell 1 5\nE buy 9 5"
    result = clear(
        book,
        capacities="from_zone to_zone capacity_mw\nB C 99\nD F 0",
        flow_limits="element ram_mw region\nAB 30 West\nCD 2 East",
        ptdfs="element zone ptdf\nAB A 1\nAB B 0\nCD C 1\nCD D 0",
    )
    assert by(result.elements, "element", "shadow_price") == {"AB": 40, "CD": 40}
    assert result.prices.dropna(subset="price_decentralised").zone.tolist() == ["E", "F"]


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"flow_limits": "element ram_mw\nAB 30\nBAA 30"}, InputError, "row 2.*'BA' has a PTDF but no limit.*'BAA'"),
        ({"flow_limits": None}, InputError, "'AB' has a PTDF but no limit in period 1"),
        ({"flow_limits": "element ram_mw region\nAB 30 X\nBA 30 -"}, InputError, "zone A is in two regions"),
        ({"flow_limits": "element ram_mw\nAB 5\nBA -8\nC 1"}, MarketError, "can meet element AB and element BA.*3 MW"),
        (
            {"flow_limits": "element ram_mw\nAB 30\nBA -1", "net_position_limits": "zone max_export_mw\nA 0"},
            MarketError,
            "element BA and the net position limit of zone A",
        ),
        ({"flow_limits": "element ram_mw\nAB 900\nBA -150"}, MarketError, r"(?s)Zone B: too little demand.*element BA"),
        ({"long_term_capacities": "from_zone to_zone capacity_mw\nA Z 5"}, InputError, "not zones of one flow-based"),
        ({"capacities": "from_zone to_zone capacity_mw loss\nA B 9 5"}, InputError, "row 0, column loss"),
        ({"capacities": "from_zone to_zone capacity_mw loss\nA B 9 -0.1"}, InputError, "row 0, column loss"),
        ({"capacities": "from_zone to_zone capacity_mw previous_flow_mw\nA B 9 5\nB A 9 5"}, InputError, "contradicts"),
        (
            {"capacities": "from_zone to_zone capacity_mw ramp_mw previous_flow_mw\nA B 9 - 50\nB A 9 5 -"},
            MarketError,
            "Border A-B, period 1.*previous_flow_mw",
        ),
        ({"net_position_limits": "zone max_export_mw max_import_mw\nA 5 -9"}, MarketError, "no net position of A"),
        ({"price_limits": "zone price_cap\nA -99"}, MarketError, "floor of zone A is above its cap"),
        ({"method": "pairwise"}, MarketError, "cannot clear a day with flow-based regions"),
        ({"pricing": "decentralised"}, MarketError, "no meaning in a flow-based region"),
        ({"merge_zones": {"M": ["A", "B"]}}, MarketError, "A and B cannot be merged"),
    ],
)
def test_faults_are_named(given, error, message):
    with pytest.raises(error, match=message):
        clear(TWO_ZONES, **DOMAIN | given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"price_limits": "zone price_cap\nAA 60"}, "unknown zone 'AA'; did you mean 'A'?"),
        ({"net_position_limits": "zone max_export_mw\nAA 60"}, "unknown zone 'AA'"),
        ({"flow_limits": "element ram_mw\nAB 30\nBA 30\nspare 5"}, "no PTDF, so nothing loads them: spare"),
        ({"ptdfs": "element zone ptdf\nAB A 1\nAB B 0\nBA BB 1"}, "Zone BB has PTDFs but no orders"),
        ({"capacities": "from_zone to_zone capacity_mw previous_flow_mw\nA B 9 5"}, "previous_flow_mw has no effect"),
    ],
)
def test_rows_with_no_effect_get_a_warning(given, message):
    assert message in " ".join(clear(TWO_ZONES, **DOMAIN | given).warnings)
