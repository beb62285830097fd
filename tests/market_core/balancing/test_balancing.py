import numpy as np
import pandas as pd
import pytest

from market_core import clear_day_ahead, find_mandatory_units, resolve_constraints, resolve_imbalances, settle
from tests.market_core.books import LIMITS, by, orders, random_day, table
from tests.market_core.reference import Model


def chain(book, capacities=None, *, must_run=None, load=None, units=None, dam=(), **balancing):
    cleared = clear_day_ahead(book, capacities, units=units, **LIMITS, **dict(dam))
    mandatory = find_mandatory_units(cleared, must_run)
    constraints = resolve_constraints(cleared, mandatory, units=units, **balancing)
    imbalances = resolve_imbalances(cleared, mandatory, constraints, load, units=units, **balancing)
    return cleared, constraints, imbalances, settle(cleared, constraints, imbalances, load, units=units)


def actual(actual_mw):
    return table(f"period zone actual_mw\n1 A {actual_mw}")


LINE = orders("order_id side price price_end volume_mw\nline sell -20 80 100\ncity buy 150 - 60")


def test_a_linear_offer_goes_up_by_marginal_price_and_is_valued_by_area():
    for pricing, payment in (("marginal", 60 * 20), ("as_bid", 50 * 20)):
        *_, imbalances, _ = chain(LINE, load=actual(80), pricing=pricing)
        assert imbalances.activations[["volume_mw", "price", "payment"]].iloc[0].tolist() == pytest.approx(
            [20, 50, payment]
        )
        assert imbalances.results.price[0] == pytest.approx(60)


def test_a_linear_offer_going_down_is_compensated_only_where_its_price_is_positive():
    *_, imbalances, _ = chain(LINE, load=actual(10), imbalance_coefficient=0.1)
    moved, result = imbalances.activations.iloc[0], imbalances.results.iloc[0]
    assert (moved.volume_mw, moved.price, moved.payment, moved.refund) == pytest.approx(
        (50, 15, 0.1 * 40 * 20, 50 * 40)
    )
    assert (result.price, result.price_short, result.price_long) == pytest.approx((-10, 44, -11))


def test_a_regulated_unit_refunds_its_own_price():
    book = orders("order_id side price volume_mw\nnuclear sell 10 50\ngas sell 70 50\ncity buy 150 60")
    *_, imbalances, settled = chain(
        book, load=actual(30), units=table("unit regulated participant\nnuclear True State")
    )
    assert by(imbalances.activations, "unit", "refund") == {"nuclear": 20 * 10, "gas": 10 * 70}
    assert settled.units.iloc[0][["participant", "net"]].tolist() == ["State", 30 * 10 + 20]


def test_a_controllable_load_goes_down_by_taking_more_at_its_own_price():
    book = orders("order_id side price volume_mw\nwind sell 0 50\ngas sell 70 50\ncity buy 150 60\nboiler buy 30 40")
    *_, imbalances, settled = chain(book, load=actual(35), units=table("unit balancing\nboiler True"))
    assert by(imbalances.activations, "unit", "volume_mw") == {"gas": 10, "boiler": 15}
    assert by(imbalances.activations, "unit", "refund")["boiler"] == 15 * 30
    assert by(settled.schedule, "unit", "final_mw") == {"wind": 50, "gas": 0, "city": 60, "boiler": 15}


def test_unserved_demand_adds_to_the_need_only_where_a_forecast_is_given():
    book = orders("side price volume_mw\nsell 10 50\nbuy - 70")
    for forecast, need_mw in (("70", 25), ("-", 25), ("60", 35)):
        *_, imbalances, _ = chain(book, load=table(f"period zone forecast_mw actual_mw\n1 A {forecast} 75"))
        assert imbalances.results.unresolved_mw[0] == need_mw


TWO_ZONES = orders("order_id zone side price volume_mw\nsa A sell 10 400\nsb B sell 40 300\nbb B buy 100 200")
BORDER = table("from_zone to_zone capacity_mw\nA B 50")


@pytest.mark.parametrize(("must_run_mw", "moved_mw"), [(200, 0), (140, 60)])
def test_an_overload_that_no_offer_can_relieve_is_unresolved_on_both_sides(must_run_mw, moved_mw):
    must_run = table(f"unit volume_mw\nsa {must_run_mw}")
    _, constraints, imbalances, _ = chain(TWO_ZONES, BORDER, must_run=must_run, dam={"merge_zones": {"AB": ["A", "B"]}})
    assert constraints.results.unresolved_mw.tolist() == [moved_mw - 150, 150 - moved_mw]
    assert constraints.activations.volume_mw.sum() == 2 * moved_mw
    assert constraints.flows.flow_mw.tolist() == [50, 0]
    assert by(imbalances.activations, "unit", "volume_mw") == {"sb": 150 - moved_mw}


def test_welfare_splits_into_surpluses_rent_and_exports():
    tables = random_day(np.random.default_rng(4), zones=3, blocks=3, linear=0.3, awkward=False)
    given = {"blocks": tables["blocks"], "exchanges": table("zone export_mw\nA 0.1"), "period_minutes": 30}
    row = chain(tables["orders"], tables["capacities"], dam=given)[3].summary.iloc[0]
    assert row.export_value != 0
    assert row.welfare == pytest.approx(row.buyer_surplus + row.seller_surplus + row.congestion_rent - row.export_value)


def least_by_programme(dam, running_mw, outflow_mw, need_mw=None):
    """Give the least (uncovered need,) volume and order value that fit the borders, or None if nothing does."""
    model, aims = Model(), []
    model.equal = {zone: ([], -outflow_mw[zone] + (need_mw or {}).get(zone, 0)) for zone in dam.prices.zone}

    def add(zone, sign, volume_mw, aim):
        model.equal[zone][0].append((model.variable(0, volume_mw), sign))
        aims.append(aim)

    for row in dam.orders.query("side == 'sell'").itertuples():
        add(row.zone, 1, max(row.volume_mw - running_mw[row.order_id], 0), (0, 1, row.price))
        add(row.zone, -1, running_mw[row.order_id], (0, 1, -row.price))
    for zone, own_mw in (need_mw or {}).items():
        add(zone, np.sign(own_mw), abs(own_mw), (1, 0, 0))
    for row in dam.flows.itertuples():
        add(row.to_zone, 1, row.capacity_mw, (0, 0, 0))
        model.equal[row.from_zone][0].append((len(aims) - 1, -1))
    return [model.keep_least(aim) for aim in np.array(aims, dtype=float).T] if model.solve() else None


def aims_of(activations):
    return [
        activations.volume_mw.sum(),
        (activations.volume_mw * activations.price * np.where(activations.direction == "up", 1, -1)).sum(),
    ]


def random_network(seed):
    """Draw a ring of zones with a chord."""
    random = np.random.default_rng(seed)
    book = random_day(random, zones=3 + seed % 4, periods=1, awkward=False)["orders"]
    zones = [chr(ord("A") + zone) for zone in range(3 + seed % 4)]
    pairs = {*zip(zones, [*zones[1:], "A"], strict=True), ("A", "C")}
    ends = sorted(pairs | {pair[::-1] for pair in pairs})
    capacities = pd.DataFrame(ends, columns=["from_zone", "to_zone"]).assign(
        capacity_mw=random.choice([0, 2, 5, 30], len(ends))
    )
    return random, book, capacities, {"ALL": zones}


@pytest.mark.parametrize("seed", range(60))
def test_network_relief_matches_a_linear_programme(seed):
    _, book, capacities, group = random_network(seed)
    dam, constraints, *_ = chain(book, capacities, dam={"merge_zones": group})
    least = least_by_programme(
        dam, by(dam.orders, "order_id", "accepted_mw"), by(dam.prices, "zone", "net_position_mw")
    )
    assert (least is None) == constraints.zones.unresolved_mw.any()
    assert (constraints.flows.flow_mw <= constraints.flows.capacity_mw).all()
    assert constraints.zones.up_mw.sum() == pytest.approx(constraints.zones.down_mw.sum())
    if least:
        assert aims_of(constraints.activations) == pytest.approx(least[1:], abs=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_a_merged_regulation_zone_matches_a_linear_programme(seed):
    random, book, capacities, group = random_network(seed)
    load = pd.DataFrame({"period": 1, "zone": group["ALL"], "forecast_mw": 50})
    load["actual_mw"] = 50 + random.choice([-30, -4, 0, 3, 25], len(load))
    dam, _, imbalances, _ = chain(book, capacities, load=load, merge_zones=group)
    need_mw = dict(zip(load.zone, load.actual_mw - 50, strict=True))
    least = least_by_programme(
        dam, by(dam.orders, "order_id", "accepted_mw"), by(dam.prices, "zone", "net_position_mw"), need_mw
    )
    result = imbalances.results.iloc[0]
    assert aims_of(imbalances.activations) == pytest.approx(least[1:], abs=1e-5)
    assert result.up_mw - result.down_mw + result.unresolved_mw == pytest.approx(sum(need_mw.values()))
