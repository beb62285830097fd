"""Orders built from plants, against worked figures and a megawatt-by-megawatt count."""

import numpy as np
import pandas as pd
import pytest

from market_core import InputError, clear_day_ahead
from market_core.plants.orders import build_orders, with_built_orders
from schemas.rules.changes import Change

UNITS = pd.DataFrame(
    [
        {
            "unit": "coal",
            "zone": "A",
            "technology": "coal",
            "capacity_mw": 200,
            "fuel": "coal",
            "efficiency": 0.4,
            "variable_cost": 2,
        },
        {"unit": "wind1", "zone": "A", "technology": "wind", "capacity_mw": 60, "variable_cost": 0},
        {"unit": "wind2", "zone": "B", "technology": "wind", "capacity_mw": 40, "variable_cost": 0},
    ]
)
STEPS = pd.DataFrame({"unit": "coal", "step": [1, 2], "share": [0.75, 0.25], "efficiency": [None, 0.35]})
FUELS = pd.DataFrame({"fuel": ["coal"], "price": 8, "co2_t_per_mwh": 0.3, "co2_price": 20})
BUYS = pd.DataFrame({"period": [1, 2], "zone": "A", "side": "buy", "price": 900.0, "volume_mw": 100.0})


def build(**tables):
    given = {"units": UNITS, "orders": BUYS, "unit_steps": STEPS, "fuel_prices": FUELS} | tables
    return build_orders(**{name: pd.DataFrame(t) if isinstance(t, dict) else t for name, t in given.items()})


def offered(built, period=1, column="volume_mw"):
    return built.orders.query("period == @period").set_index("order_id")[column].to_dict()


def test_cost_is_variable_cost_plus_fuel_and_co2_over_efficiency():
    assert offered(build(), column="price") == {"coal/1": 37, "coal/2": 42, "wind1/1": 0, "wind2/1": 0}
    in_euros = build(fuel_prices=FUELS.assign(currency="EUR"), exchange_rates={"currency": ["EUR"], "rate": 2})
    assert offered(in_euros, column="price")["coal/1"] == 72


def test_the_dearest_step_is_told_by_its_cost_and_not_by_its_name():
    built = build(
        unit_steps=STEPS.assign(efficiency=[0.35, None]), availability={"unit": ["coal"], "available_mw": 120}
    )
    assert offered(built) == {"coal/1": 70, "coal/2": 50, "wind1/1": 60, "wind2/1": 40}


def test_an_outage_holds_under_an_hourly_profile_and_only_on_its_days():
    rows = {"unit": "wind1", "period": [1, None], "share": [0.5, 0], "valid_from": [None, "2025-01-15"]}
    assert "wind1/1" not in offered(build(orders=BUYS.assign(day="2025-01-15"), availability=rows))
    assert offered(build(orders=BUYS.assign(day="2025-01-14"), availability=rows))["wind1/1"] == 30


def test_a_technologys_total_is_shared_by_capacity_within_its_zone():
    built = build(availability={"period": [1, 2], "technology": "wind", "zone": [None, "B"], "available_mw": [50, 10]})
    assert [(offered(built, t)["wind1/1"], offered(built, t)["wind2/1"]) for t in (1, 2)] == [(30, 20), (60, 10)]


def test_a_unit_with_a_sell_order_of_its_own_gets_none_all_day_and_needs_no_cost():
    own = pd.DataFrame({"period": [2], "zone": "A", "side": "sell", "unit": "coal", "price": 5.0, "volume_mw": 1.0})
    assert set(build(orders=pd.concat([BUYS, own]), fuel_prices=None).orders["unit"]) == {"wind1", "wind2"}


def test_a_period_with_nothing_available_still_clears_and_shows_its_load_unserved():
    load = pd.DataFrame({"period": [1, 2], "zone": "A", "forecast_mw": 10.0})
    night = {"period": [2], "unit": "wind1", "share": 0}
    built = build(
        units=UNITS[1:2].drop(columns="zone"), orders=None, load=load, demand="load_forecast", availability=night
    )
    dam = clear_day_ahead(with_built_orders(None, built.orders), load=load, demand="load_forecast", price_cap=100)
    assert dam.prices[["price", "unserved_mw"]].to_numpy().tolist() == [[0, 0], [100, 10]]


def test_what_looks_wrong_gets_a_warning():
    built = build(
        positions={"period": [2], "unit": "coal", "zone": "A", "side": "sell", "volume_mw": 230},
        availability={"unit": ["caol", None], "technology": [None, "Wind"], "share": 0.5},
    )
    typo, technology, oversold = built.warnings
    assert "Did you mean 'coal'" in typo
    assert "Did you mean 'wind'" in technology
    assert "sold up to 30 MW more than it has available in period 2" in oversold


def test_changes_to_orders_move_the_offer_and_keep_the_cost():
    dearer = Change.checked({"table": "orders", "where": {"technology": "coal"}, "scale": {"price": 1.2}})
    calm = Change.checked({"table": "orders", "where": {"zone": "B"}, "periods": [1], "drop": True})
    built = build(changes=[dearer, calm])
    assert offered(built, column="price") == {"coal/1": 44.4, "coal/2": 50.4, "wind1/1": 0}
    assert offered(built, 2, "cost") == {"coal/1": 37, "coal/2": 42, "wind1/1": 0, "wind2/1": 0}
    with pytest.raises(InputError, match="negative volume"):
        build(changes=[Change.checked({"table": "orders", "add": {"volume_mw": -45}})])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"units": UNITS.assign(efficiency=[38, None, None])}, "units, row 0, column efficiency"),
        ({"unit_steps": STEPS.assign(efficiency=[0.4, 0])}, "unit_steps, row 1, column efficiency"),
        (
            {"unit_steps": STEPS.assign(share=[0.75, 0.2])},
            "unit_steps, row 0, .*'coal' do not sum to 1. They sum to 0.95",
        ),
        ({"fuel_prices": FUELS.assign(fuel="gas")}, "units, row 0, column fuel: the fuel 'coal' has no price"),
        ({"fuel_prices": FUELS.assign(currency="EUR")}, "fuel_prices, row 0, column currency"),
        ({"units": UNITS.assign(efficiency=None)}, "row 0, .*a fuel but no efficiency"),
        ({"units": UNITS.assign(variable_cost=[2, 0, None])}, "row 2, .*has no cost"),
        ({"units": UNITS.assign(zone=["A", None, "B"])}, "row 1, .*no zone"),
        ({"availability": {"zone": ["A"], "share": 0.5}}, "availability, row 0, .*names no plants"),
        ({"availability": {"unit": ["coal"], "share": None}}, "sets no limit"),
        ({"availability": {"unit": ["coal"], "share": 80}}, "row 0, column share"),
    ],
)
def test_bad_plant_data_is_refused_by_row(tables, message):
    with pytest.raises(InputError, match=message):
        build(**tables)


@pytest.mark.parametrize("seed", range(10))
def test_volumes_agree_with_a_count_of_single_megawatts(seed):
    random = np.random.default_rng(seed)
    names = [f"u{number}" for number in range(6)]
    units = pd.DataFrame({"unit": names, "zone": "A", "technology": "t", "capacity_mw": 20 * random.integers(1, 5, 6)})
    steps = pd.DataFrame({"unit": np.repeat(names, 3), "step": [1, 2, 3] * 6, "share": [0.5, 0.3, 0.2] * 6})
    steps["variable_cost"] = random.permutation(18)
    limits = pd.DataFrame({"unit": random.choice(names, 8), "available_mw": random.integers(0, 70, 8)})
    sold = pd.DataFrame(
        {"period": 1, "unit": random.choice(names, 5), "side": "sell", "volume_mw": random.integers(0, 30, 5)}
    )
    expected = {}
    for unit, capacity_mw in zip(names, units["capacity_mw"], strict=True):
        own = steps[steps["unit"] == unit].sort_values("variable_cost")
        megawatts = np.repeat(own["step"].to_numpy(), np.rint(own["share"] * capacity_mw).astype(int))
        available = min([capacity_mw, *limits["available_mw"][limits["unit"] == unit]])
        left = megawatts[sold["volume_mw"][sold["unit"] == unit].sum() : available]
        expected |= {f"{unit}/{step}": (left == step).sum() for step in set(left)}
    built = build(units=units, unit_steps=steps.sample(frac=1, random_state=seed), availability=limits, positions=sold)
    assert offered(built) == expected
