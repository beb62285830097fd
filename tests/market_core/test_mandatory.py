import itertools

import numpy as np
import pandas as pd
import pytest

from market_core import clear_day_ahead, find_mandatory_units
from market_core.solvers.highs import Solver
from tests.market_core.books import by, orders, table
from tests.market_core.markets_with_groups import market_with_groups
from tests.market_core.reference import Model


def mandatory(book, needs=None, *, members="", **tables):
    groups = pd.DataFrame([("G", unit) for unit in members.split()], columns=["group", "unit"])
    dam = clear_day_ahead(orders(book), blocks=tables.pop("blocks", None), price_floor=-100, price_cap=1000)
    return find_mandatory_units(dam, requirements=needs and table(needs), groups=groups, **tables)


def volumes(result):
    return result.units.groupby("order_id").volume_mw.sum().to_dict()


def test_must_run_takes_positions_then_accepted_volume_then_the_cheapest_rejected():
    book = """order_id unit side price volume_mw
              a u sell 10 20
              b u sell 60 20
              c u sell 60 60
              d u sell 70 20
              city - buy 50 20"""
    positions = table("period unit side zone volume_mw\n1 u sell A 5")
    result = mandatory(book, must_run=table("unit volume_mw\nu 45"), positions=positions)
    assert volumes(result) == {"position:u:sell": 5, "a": 20, "b": 5, "c": 15}
    assert by(result.units, "order_id", "accepted_in_dam_mw") == {"position:u:sell": 5, "a": 20, "b": 0, "c": 0}


def test_rejected_flexible_and_exclusive_orders_cannot_be_mandatory():
    book = """order_id unit side price volume_mw block_id
              plain u sell 90 10 P
              flexible u sell 90 10 F
              exclusive u sell 90 10 E
              city - buy 50 20 -"""
    blocks = table("block_id kind exclusive_group\nF flexible -\nE block X")
    result = mandatory(book, blocks=blocks, must_run=table("unit volume_mw\nu 25"))
    assert volumes(result) == {"plain": 10}
    assert result.warnings == ("Unit u cannot meet its must-run in period 1: its offers fall short by up to 15 MW.",)


TWINS = "order_id side price volume_mw\nc sell 60 50\nb sell 60 50\na sell 60 100\ncity buy 10 5"


def test_equal_volume_shares_pro_rata_and_equal_units_start_by_name():
    assert volumes(mandatory(TWINS, "group min_output_mw\nG 40", members="a b c")) == {"a": 20, "b": 10, "c": 10}
    assert volumes(mandatory(TWINS, "group min_units\nG 1", members="a b c")) == {"b": 50}


def test_a_need_beyond_the_offers_takes_all_there_is():
    result = mandatory(TWINS, "group min_output_mw min_units\nG 130 3", members="b c")
    assert volumes(result) == {"b": 50, "c": 50}
    assert [text.split(":")[1] for text in result.warnings] == [
        " its offers fall short by up to 30 MW.",
        " it falls short by up to 1.",
    ]


def test_linear_orders_are_loaded_to_a_common_marginal_price():
    book = "order_id side price price_end volume_mw\na sell 20 120 100\nb sell 40 140 50\ncity buy 10 - 5"
    assert volumes(mandatory(book, "group min_output_mw\nG 50", members="a b")) == pytest.approx({"a": 40, "b": 10})


def test_volume_that_serves_two_groups_goes_by_the_first_name():
    dam = clear_day_ahead(orders(TWINS))
    groups, needs = table("group unit\nwest a\neast a"), table("group min_output_mw\nwest 30\neast 20")
    units = find_mandatory_units(dam, table("unit volume_mw\na 5"), needs, groups).units
    assert by(units, "reason", "volume_mw") == {"must_run": 5, "east": 25}


def best_by_brute_force(sells, least_mw, groups, needs):
    """Try every set of running units, and give the least of the four aims, in their order."""
    found = []
    for size in range(len(least_mw) + 1):
        for running in itertools.combinations(least_mw, size):
            if any(len(groups[need.group] & {*running}) < need.min_units for need in needs.itertuples()):
                continue
            model = Model()
            columns = [
                (row.unit, row.price, new, model.variable(0, volume_mw))
                for row in sells.itertuples()
                for new, volume_mw in enumerate((row.accepted_mw, row.volume_mw - row.accepted_mw))
            ]
            floors = [({unit}, least_mw[unit]) for unit in running] + [
                (groups[need.group], need.min_output_mw) for need in needs.itertuples()
            ]
            model.below += [
                ([(column, -1) for unit, _, _, column in columns if unit in units], -floor_mw)
                for units, floor_mw in floors
            ]
            if model.solve():
                aims = np.array([(max(price, 0) * new, new, 1, price * (1 - new)) for _, price, new, _ in columns]).T
                found.append([round(model.keep_least(aim), 4) for aim in aims])
    return min(found)


@pytest.mark.parametrize("seed", range(30))
def test_overlapping_requirements_match_brute_force(seed):
    random = np.random.default_rng(seed)
    units = list("uvwx")
    rows = [
        (unit, "sell", random.integers(-1, 8) * 10, random.choice([20, 30, 50])) for unit in units for _ in range(2)
    ]
    book = pd.DataFrame(
        [*rows, ("city", "buy", 500, random.integers(1, 200))], columns=["unit", "side", "price", "volume_mw"]
    )
    dam = clear_day_ahead(book.assign(period=1, zone="A"))
    groups = {name: set(random.choice(units, 3, replace=False)) for name in "GH"}
    needs = pd.DataFrame(
        {"group": list(groups), "min_output_mw": random.choice([0, 45, 110], 2), "min_units": random.integers(0, 4, 2)}
    )
    least_mw = {unit: random.choice([10, 25, 40]) for unit in units}
    members = pd.DataFrame([(name, unit) for name in groups for unit in groups[name]], columns=["group", "unit"])
    facts = pd.DataFrame({"unit": units, "min_mw": least_mw.values()})
    taken = find_mandatory_units(dam, None, needs, members, units=facts).units.merge(dam.orders[["order_id", "price"]])

    new_mw = taken.volume_mw - taken.accepted_in_dam_mw
    aims = [new_mw @ taken.price.clip(0), new_mw.sum(), taken.volume_mw.sum(), taken.accepted_in_dam_mw @ taken.price]
    assert aims == pytest.approx(
        best_by_brute_force(dam.orders.query("side == 'sell'"), least_mw, groups, needs), abs=1e-3
    )


def new_cost(result, dam):
    taken = result.units.merge(dam.orders[["period", "order_id", "price"]])
    return (taken.volume_mw - taken.accepted_in_dam_mw) @ taken.price.clip(0)


@pytest.mark.parametrize("seed", range(12))
def test_highs_own_solver_takes_over_with_the_same_result(seed, monkeypatch):
    tables = market_with_groups(seed, linear=0.3 * (seed % 3 == 0), ties=seed % 4 > 0)
    dam = clear_day_ahead(tables.pop("orders"))
    by_own_search = find_mandatory_units(dam, **tables)
    monkeypatch.setattr("market_core.solvers.binaries._OWN_SHARE", 0.0003 * (seed % 4))
    by_highs = find_mandatory_units(dam, **tables)
    pd.testing.assert_frame_equal(by_highs.units, by_own_search.units, atol=1e-5)
    assert by_highs.gaps.empty


def test_a_search_that_is_cut_short_says_so_and_its_gap_is_true(monkeypatch):
    tables = market_with_groups(2, units=40, groups=40, size=6, periods=1, ties=False)
    dam = clear_day_ahead(tables.pop("orders").query("side == 'sell'"))
    tables["units"]["min_mw"] = np.nan
    tables["requirements"] = tables["requirements"].assign(min_units=2, min_output_mw=90)
    least = new_cost(find_mandatory_units(dam, **tables), dam)
    monkeypatch.setattr("market_core.solvers.highs._WHOLE_OPTIONS", {"mip_rel_gap": 0.2})  # it is too good otherwise
    result = find_mandatory_units(dam, **tables, work_limit=1)
    ((period, aim, gap),) = result.gaps.itertuples(index=False)
    assert (period, aim) == (1, "cost of newly loaded volume")
    assert new_cost(result, dam) * (1 - gap) <= least <= new_cost(result, dam) + 1e-6
    assert result.warnings[-1] == (
        "The units chosen in period 1 meet the requirements, but may not be the cheapest. The search reached its limit "
        f"of work with a gap of {gap:.1e} in the {aim}; a higher mandatory.work_limit may narrow it."
    )


@pytest.mark.slow
def test_fifty_overlapping_groups_are_proven_in_a_few_thousand_solves(shared_data, monkeypatch):
    names = ("orders.csv.gz", "capacities.csv", "requirements.csv", "groups.csv")
    book, capacities, needs, groups = (pd.read_csv(shared_data / "many-groups" / "input" / name) for name in names)
    dam, solves, run = clear_day_ahead(book, capacities), [], Solver.run
    monkeypatch.setattr(Solver, "run", lambda solver: solves.append(1) or run(solver))
    result = find_mandatory_units(dam, None, needs, groups)
    assert result.gaps.empty
    assert len(solves) < 4000
    whole = result.units.round(6).merge(dam.orders[["period", "order_id", "volume_mw"]]).merge(groups)
    assert whole.groupby(["period", "group"]).size().ge(6).sum() == 24 * 50
