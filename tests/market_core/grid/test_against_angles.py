"""Both balancing stages on random grids, against a plain programme on voltage angles."""

import os

import numpy as np
import pandas as pd
import pytest

from tests.market_core.grid.angles import AngleProgramme, add
from tests.random_grids import PERIODS, random_grid_market, run_library

pytestmark = pytest.mark.slow

SEEDS = range(20 * int(os.environ.get("RYNOK_SEEDS", "1")))


class Period:
    """One period of a market, as expressions for the plain programme."""

    def __init__(self, tables, settings, dam, period):
        self.tables, self.period, self.every_trip = tables, period, settings["grid"]["contingencies"] == "all"
        self.orders = dam.orders[dam.orders["period"] == period].set_index("order_id")
        self.price = dam.prices[dam.prices["period"] == period].set_index("zone")["price_coupled"]
        self.node = {row["unit"]: row["node"] for row in tables["units"]}
        merged = settings["balancing"].get("merge_zones", {})
        self.regulation = {zone: zone for zone in self.price.index} | {z: g for g in merged for z in merged[g]}
        nodes = pd.DataFrame(tables["nodes"]).set_index("node")
        weight = nodes["load_share"].where(nodes.groupby("zone")["load_share"].transform("sum") > 0, 1)
        self.spread = {zone: (own / own.sum()).to_dict() for zone, own in weight.groupby(nodes["zone"])}
        self.sign = self.orders["side"].map({"sell": 1, "buy": -1})

    def injections(self, level_mw):
        """Every border is crossed, so all that has no node is simply spread."""
        injections = {node: {} for shares in self.spread.values() for node in shares}
        for order in self.orders.itertuples():
            self.inject(injections, order.zone, order.unit, {1: self.sign[order.Index] * level_mw[order.Index]})
        return injections

    def inject(self, injections, zone, unit, expression):
        for node, share in ({self.node[unit]: 1} if self.node.get(unit) else self.spread[zone]).items():
            injections[node] = add((injections[node], 1), (expression, share))

    def rise_mw(self, activations):
        rows = activations[activations["period"] == self.period]
        rise_mw = rows["volume_mw"].where(rows["direction"] == "up", -rows["volume_mw"])
        return rise_mw.groupby(rows["order_id"]).sum().reindex(self.orders.index, fill_value=0.0)

    def add_offers(self, programme, injections, level_mw, held_mw, rise_mw, allowed=lambda *_: True):
        """Give each offer's (zone, direction, volume, cost, curvature), and what the product took of it."""
        offers, taken = {}, {}
        for order in self.orders[self.orders["unit"].isin(self.node)].itertuples():
            name, sign = order.Index, self.sign[order.Index]
            slope = np.nan_to_num(order.price_end - order.price) / order.volume_mw
            for way in (1, -1):
                room_mw = order.volume_mw - level_mw[name] if way == sign else level_mw[name]
                room_mw -= held_mw[name] * (way < 0)
                if room_mw > 1e-7 and allowed(order.zone, way):
                    key = programme.variable(("offer", name, way), 0, room_mw)
                    cost = way * (order.price + slope * level_mw[name] - self.price[order.zone])
                    offers[key], taken[key] = (order.zone, way, room_mw, cost, abs(slope)), max(way * rise_mw[name], 0)
                    self.inject(injections, order.zone, order.unit, {key: way})
        assert sum(taken.values()) == pytest.approx(rise_mw.abs().sum(), abs=1e-6)
        return offers, taken

    def results(self, grid, programme, flow, overload):
        """Give the product's flows of lines, and its values of the links and overloads."""
        lines, sections = (rows[rows["period"] == self.period] for rows in (grid.line_flows, grid.section_flows))
        flows = lines.set_index("line")[flow]
        overloads = pd.concat([lines.set_index("line")[overload], sections.set_index("section")[overload]])
        point = {key: flows[key[1]] for key in programme.named("link")}
        return flows, point | {key: overloads[key[1]] for key in programme.named("overload")}


def require_same_flows(programme, intact, point, flows):
    _, solution = programme.minimise({}, point)
    for line, flow in intact.items():
        assert sum(factor * solution[key] for key, factor in flow.items()) == pytest.approx(flows[line], abs=1e-4)


def require_merit_order(programme, point, offers):
    programme.require_optimal(point, {key: o[3] for key, o in offers.items()}, {key: o[4] for key, o in offers.items()})
    programme.require_optimal(point, dict.fromkeys(offers, 1))
    programme.require_optimal(point, {}, {key: 1 / offer[2] for key, offer in offers.items()})


def check_dam(period, grid):
    programme = AngleProgramme()
    injections = period.injections(period.orders["accepted_mw"])
    intact = programme.add_grid(period.tables, period.period, period.every_trip, injections)
    flows, point = period.results(grid, programme, "dam_flow_mw", "dam_overload_mw")
    require_same_flows(programme, intact, point, flows)
    programme.require_optimal(point, dict.fromkeys(programme.named("overload"), 1))
    programme.require_optimal(point, {}, dict.fromkeys(programme.named("link"), 1))


def check_bm_d1(period, constraints):
    programme, level_mw = AngleProgramme(), period.orders["accepted_mw"]
    injections, rise_mw = period.injections(level_mw), period.rise_mw(constraints.activations)
    offers, taken = period.add_offers(programme, injections, level_mw, 0 * level_mw, rise_mw)
    intact = programme.add_grid(period.tables, period.period, period.every_trip, injections)
    flows, point = period.results(constraints.grid, programme, "bm_d1_flow_mw", "overload_mw")
    point |= taken
    for name in set(period.regulation.values()):
        change = {key: offer[1] for key, offer in offers.items() if period.regulation[offer[0]] == name}
        key = programme.variable(("change", name))
        programme.limits += [add((change, sign), ({key: 1}, -1)) for sign in (1, -1)]
        point[key] = abs(sum(way * taken[offer] for offer, way in change.items()))
    require_same_flows(programme, intact, point, flows)
    programme.require_optimal(point, dict.fromkeys(programme.named("overload"), 1))
    programme.require_optimal(point, dict.fromkeys(programme.named("change"), 1))
    require_merit_order(programme, point, offers)
    programme.require_optimal(point, {}, dict.fromkeys(programme.named("link"), 1))


def check_bm_d(period, constraints, imbalances):
    programme, first_mw = AngleProgramme(), period.rise_mw(constraints.activations)
    level_mw = period.orders["accepted_mw"] + period.sign * first_mw
    zones = imbalances.zones[imbalances.zones["period"] == period.period].set_index("zone")
    need_mw, injections = zones["need_up_mw"] - zones["need_down_mw"], period.injections(level_mw)
    group = need_mw.index.map(period.regulation)

    def is_needed(zone, way):
        return (way * need_mw[group == period.regulation[zone]] > 0).any()

    rise_mw = period.rise_mw(imbalances.activations)
    offers, taken = period.add_offers(programme, injections, level_mw, first_mw.clip(lower=0), rise_mw, is_needed)
    for zone, mw in need_mw.items():
        period.inject(injections, zone, None, {programme.variable(("covered", zone), min(mw, 0), max(mw, 0)): -1})
        taken["covered", zone] = mw - zones.loc[zone, "unresolved_up_mw"] + zones.loc[zone, "unresolved_down_mw"]
    for name in set(group):
        change = {key: offer[1] for key, offer in offers.items() if period.regulation[offer[0]] == name}
        programme.equations.append(change | {("covered", zone): -1 for zone in need_mw.index[group == name]})
    intact = programme.add_grid(period.tables, period.period, period.every_trip, injections)
    _, before = period.results(constraints.grid, programme, "bm_d1_flow_mw", "overload_mw")
    programme.bounds |= {key: (0, before[key] + 1e-9) for key in programme.named("overload")}
    flows, point = period.results(imbalances.grid, programme, "bm_d_flow_mw", "bm_d_overload_mw")
    assert all(point[key] <= before[key] + 1e-6 for key in programme.named("overload"))
    point |= taken
    require_same_flows(programme, intact, point, flows)
    programme.require_optimal(point, {("covered", zone): -np.sign(mw) for zone, mw in need_mw.items()})
    net_mw = need_mw.groupby(group).transform("sum")
    programme.require_optimal(point, {key: 1 for key, offer in offers.items() if offer[1] != np.sign(net_mw[offer[0]])})
    require_merit_order(programme, point, offers)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_aim_is_met_in_order(seed):
    tables, settings = random_grid_market(seed)
    dam, constraints, imbalances = run_library(tables, settings)
    for number in PERIODS:
        period = Period(tables, settings, dam, number)
        check_dam(period, constraints.grid)
        check_bm_d1(period, constraints)
        check_bm_d(period, constraints, imbalances)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_order_of_rows_changes_nothing(seed):
    tables, settings = random_grid_market(seed)
    random = np.random.default_rng(seed)
    shuffled = {name: [rows[place] for place in random.permutation(len(rows))] for name, rows in tables.items()}
    for ours, theirs in zip(run_library(tables, settings)[1:], run_library(shuffled, settings)[1:], strict=True):
        frames = zip(
            (ours.activations, *vars(ours.grid).values()),
            (theirs.activations, *vars(theirs.grid).values()),
            strict=True,
        )
        for pair in frames:
            keys = [name for name in ("period", "order_id", "direction") if name in pair[0]]
            first, second = (frame.sort_values(keys, kind="stable", ignore_index=True) for frame in pair)
            pd.testing.assert_frame_equal(first, second, rtol=0, atol=1e-9)
