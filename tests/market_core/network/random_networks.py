"""Random days with flow-based domains, rights, losses and limits by zone; and the plain programme that clears them."""

import itertools

import numpy as np
import pandas as pd

from tests.market_core.books import CAP, FLOOR, random_day
from tests.market_core.reference import NEAR, Auction


def random_coupled_day(random, *, zones, periods=2, region=0, rights=False, losses=0, limits=False, **shape):
    """Draw a day whose first `region` zones form a region, and whose first `losses` borders are lossy."""
    tables = random_day(random, zones=zones, periods=periods, **shape)
    book, capacities = tables["orders"], tables["capacities"]
    if random.random() < 0.5:  # most prices become negative
        shift = np.where(book.price.isin([FLOOR, CAP]), 0, 40)
        book["price"], book["price_end"] = (book.price - shift).clip(FLOOR), (book.price_end - shift).clip(FLOOR)
    names, day = [chr(ord("A") + zone) for zone in range(region)], range(1, periods + 1)
    inside = capacities.from_zone.isin(names) & capacities.to_zone.isin(names)
    capacities = tables["capacities"] = capacities[~inside | (random.random() < 0.3)].copy()
    border = [tuple(sorted(pair)) for pair in zip(capacities.from_zone, capacities.to_zone, strict=True)]
    is_lossy = np.array([pair in sorted(set(border))[:losses] for pair in border], dtype=bool)
    capacities["loss"] = is_lossy * random.choice([0, 0.02, 0.1, 0.1, 0.25], len(capacities))
    first = (capacities.period == 1) & (capacities.from_zone < capacities.to_zone) & capacities.ramp_mw.notna()
    capacities["previous_flow_mw"] = np.where(first, random.choice([np.nan, 0, 2, -1], len(capacities)), np.nan)

    elements = [(period, f"E{number}") for period in day for number in range(random.integers(1, 7) if region else 0)]
    rams_mw = random.choice([-1, 0, 2, 5, 7.5, 20], len(elements), p=[0.03, 0.07, 0.2, 0.3, 0.2, 0.2])
    tables["flow_limits"] = pd.DataFrame(elements, columns=["period", "element"]).assign(ram_mw=rams_mw)
    ptdfs = pd.DataFrame([(*key, zone) for key in elements for zone in names], columns=["period", "element", "zone"])
    is_round = random.random() < 0.5  # round factors make ties
    factors = random.choice([-1, -0.5, 0, 0.25, 0.5], len(ptdfs)) if is_round else random.normal(0, 0.3, len(ptdfs))
    tables["ptdfs"] = ptdfs.assign(ptdf=factors.round(5))
    held = [
        (period, *pair, random.choice([0, 3, 10, 30]))
        for period, pair in itertools.product(day, itertools.permutations(names, 2))
        if rights and random.random() < 0.4
    ]
    tables["long_term_capacities"] = pd.DataFrame(held, columns=["period", "from_zone", "to_zone", "capacity_mw"])
    limited = [
        (period, zone, *random.choice([np.nan, 0, 4, 12], 2))
        for period, zone in itertools.product(day, sorted(set(book.zone)))
        if limits and random.random() < 0.4
    ]
    tables["net_position_limits"] = pd.DataFrame(limited, columns=["period", "zone", "max_export_mw", "max_import_mw"])
    return tables


class CoupledAuction(Auction):
    """The auction with a variable for each direction of a border."""

    def __init__(self, tables, selection=None):
        self.tables, self.sent = tables, {}
        super().__init__(tables, selection)

    def _add_flows(self, capacities):
        tables = self.tables
        cells = itertools.product(sorted(set(tables["orders"].period)), sorted(set(tables["ptdfs"].zone)))
        self.equal = dict(sorted(({cell: ([], 0.0) for cell in cells} | self.equal).items()))
        of_orders = {cell: len(terms) for cell, (terms, _) in self.equal.items()}
        self._add_borders(capacities)
        for period, elements in tables["flow_limits"].groupby("period"):
            self._add_region(period, elements)
        for row in tables["net_position_limits"].itertuples():
            terms, export_mw = self.equal[row.period, row.zone]
            imports = terms[of_orders[row.period, row.zone] :]
            for sign, limit_mw in ((1, row.max_export_mw), (-1, row.max_import_mw)):
                if not pd.isna(limit_mw):
                    self.below.append(([(flow, -sign * value) for flow, value in imports], limit_mw - sign * export_mw))

    def _add_borders(self, capacities):
        given = {(row.period, row.from_zone, row.to_zone): row for row in capacities.itertuples()}
        for key, row in given.items():
            self.sent[key] = self.variable(0, max(row.capacity_mw, 0))
            self.equal[row.period, row.from_zone][0].append((self.sent[key], -1))
            self.equal[row.period, row.to_zone][0].append((self.sent[key], 1 - row.loss))
        for (period, start, end), row in given.items():
            net = [(self.sent[period, start, end], 1), (self.sent[period, end, start], -1)]
            self.below.append((net, row.capacity_mw))
            before_mw = np.fmax(row.previous_flow_mw, -given[period, end, start].previous_flow_mw)
            if period > 1 and not pd.isna(row.ramp_mw):
                before = [(self.sent[period - 1, start, end], -1), (self.sent[period - 1, end, start], 1)]
                self.below.append((net + before, row.ramp_mw))
            elif not pd.isna(row.ramp_mw + before_mw):
                self.below.append((net, row.ramp_mw + before_mw))

    def _add_region(self, period, elements):
        ptdfs, rights = (self.tables[name].query(f"period == {period}") for name in ("ptdfs", "long_term_capacities"))
        x = {zone: self.variable(-1e6, 1e6) for zone in sorted(set(ptdfs.zone))}
        share = self.variable(0 if len(rights) else 1, 1)
        for zone, variable in x.items():
            self.equal[period, zone][0].append((variable, -1))
        self.below += [([(variable, sign) for variable in x.values()], 0) for sign in (1, -1)]
        for element in elements.itertuples():
            terms = [(x[row.zone], row.ptdf) for row in ptdfs[ptdfs.element == element.element].itertuples()]
            self.below.append(([*terms, (share, -element.ram_mw)], 0))
        for row in rights.itertuples():
            exchange = self.variable(0, 1e6)
            self.equal[period, row.from_zone][0].append((exchange, -1))
            self.equal[period, row.to_zone][0].append((exchange, 1))
            self.below.append(([(exchange, 1), (share, row.capacity_mw)], row.capacity_mw))

    def valid_prices(self, x, limits=(FLOOR, CAP), *, idle_too=True):
        """Give the dual, in which a lossy border that is used cannot turn, nor an idle one start unless `idle_too`."""
        capacity_mw = self.tables["capacities"].set_index(["period", "from_zone", "to_zone"]).capacity_mw
        for along, back in lossy_borders(self.tables):
            for key, other in ((along, back), (back, along)):
                may_run = x[self.sent[key]] > NEAR or (idle_too and x[self.sent[other]] <= NEAR)
                self.bounds[self.sent[key]] = (0, max(capacity_mw[key], 0) * may_run)
        return self.duals(x, limits)


def lossy_borders(tables):
    """List both directions of each border and period that has a loss and capacity both ways."""
    rows = {(row.period, row.from_zone, row.to_zone): row for row in tables["capacities"].itertuples()}
    return [
        (key, back)
        for key, row in rows.items()
        for back in [(row.period, row.to_zone, row.from_zone)]
        if key < back and row.loss + rows[back].loss > 0 and min(row.capacity_mw, rows[back].capacity_mw) > 0
    ]


def solve_one_way(tables, selection=None):
    """Try every choice of directions on the lossy borders, and give the best programme with its solution, or None."""
    auction, best = CoupledAuction(tables, selection), None
    bounds = list(auction.bounds)
    for barred in itertools.product(*lossy_borders(tables)):
        auction.bounds = list(bounds)
        for key in barred:
            auction.bounds[auction.sent[key]] = (0, 0)
        if (found := auction.solve()) and (best is None or found.fun < best.fun):
            best = found
    auction.bounds = bounds
    return None if best is None else (auction, best)
