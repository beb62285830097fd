"""The auction as one plain linear programme, a variable to an order. It shares nothing with the product."""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from tests.market_core.books import CAP, FLOOR

SLICES = 100  # a linear order is this many steps
NEAR = 1e-7


class Model:
    """Minimise cost, with `equal` rows at their bound and `below` rows at most at theirs."""

    def __init__(self):
        self.cost, self.bounds, self.equal, self.below = [], [], {}, []

    def variable(self, low, high, cost=0.0):
        self.cost.append(cost)
        self.bounds.append((low, high))
        return len(self.cost) - 1

    def matrix(self, rows):
        matrix = np.zeros((len(rows), len(self.cost)))
        for place, (terms, _) in enumerate(rows):
            for variable, value in terms:
                matrix[place, variable] += value
        return matrix, np.array([bound for _, bound in rows], dtype=float)

    def solve(self, cost=None):
        below, equal = self.matrix(self.below), self.matrix(list(self.equal.values()))
        found = linprog(self.cost if cost is None else cost, *below, *equal, self.bounds, options={"presolve": False})
        return found if found.status == 0 else None

    def keep_least(self, cost):
        """Minimise a cost, and allow from now on only the solutions that do."""
        least = self.solve(cost).fun
        self.below.append((list(enumerate(cost)), least + 1e-9))
        return least


class Auction(Model):
    """The day's auction. `selection` gives the shift of each multi-period order that is on."""

    def __init__(self, tables, selection=None):
        super().__init__()
        self.of_order, self.flows, self.ratios, self.sales, self.fixed = {}, {}, {}, {}, {}
        book, capacities = tables["orders"], tables["capacities"]
        zones = sorted({*book.zone, *capacities.from_zone})
        self.equal = {cell: ([], 0.0) for cell in itertools.product(sorted(set(book.period)), zones)}
        for row in tables["exchanges"].itertuples():
            self.equal[row.period, row.zone] = ([], row.export_mw)
        self._add_blocks(tables["blocks"], selection or {})
        for row in book.itertuples():
            self._add_order(row, tables["blocks"].set_index("block_id"), selection or {})
        self._add_flows(capacities)

    def _add_blocks(self, blocks, selection):
        for row in blocks.itertuples():
            on = row.block_id in selection
            self.ratios[row.block_id] = self.variable(row.min_ratio * on, on, row.fixed_cost)
            self.sales[row.block_id], self.fixed[row.block_id] = [], row.fixed_cost * on
        for row in blocks.dropna(subset="parent_id").itertuples():
            self.below.append(([(self.ratios[row.block_id], 1), (self.ratios[row.parent_id], -1)], 0))
        for _, members in blocks.groupby("exclusive_group"):
            self.below.append(([(self.ratios[name], 1) for name in members.block_id], 1))

    def _add_order(self, row, blocks, selection):
        sign = 1 if row.side == "sell" else -1
        price = (FLOOR if sign > 0 else CAP) if pd.isna(row.price) else row.price
        if pd.isna(row.block_id):
            count = 1 if pd.isna(row.price_end) else SLICES
            prices = [price] if count == 1 else price + (row.price_end - price) * (np.arange(count) + 0.5) / count
            self.of_order[row.order_id] = [self.variable(0, row.volume_mw / count, sign * one) for one in prices]
            self.equal[row.period, row.zone][0].extend((variable, sign) for variable in self.of_order[row.order_id])
        elif row.block_id in selection:
            cell = (row.period + selection[row.block_id], row.zone)
            if blocks.kind[row.block_id] == "complex":
                variable, scale = self.variable(row.min_volume_mw, row.volume_mw), sign
            else:
                variable, scale = self.ratios[row.block_id], sign * row.volume_mw
            self.cost[variable] += scale * price
            self.equal[cell][0].append((variable, scale))
            self.sales[row.block_id].append((cell, variable, scale, price))

    def _add_flows(self, capacities):
        given = {(row.period, row.from_zone, row.to_zone): row for row in capacities.itertuples()}
        for (period, one, other), row in given.items():
            if one < other:
                flow = self.flows[period, one, other] = self.variable(
                    -given[period, other, one].capacity_mw, row.capacity_mw
                )
                self.equal[period, one][0].append((flow, -1))
                self.equal[period, other][0].append((flow, 1))
        for (period, one, other), row in given.items():
            if period > 1 and not pd.isna(row.ramp_mw):
                sign, pair = 1 if one < other else -1, sorted((one, other))
                self.below.append(
                    ([(self.flows[period, *pair], sign), (self.flows[period - 1, *pair], -sign)], row.ramp_mw)
                )

    def duals(self, x, limits=(FLOOR, CAP)):
        """Give the valid prices for an optimum, as a model whose first variables are the cells' prices."""
        dual = Model()
        for _ in self.equal:
            dual.variable(*limits)
        below, bound = self.matrix(self.below)
        for slack in bound - below @ x:
            dual.variable(None if slack < NEAR else 0, 0)
        columns = np.vstack([self.matrix(list(self.equal.values()))[0], below]).T
        for column, cost, value, (low, high) in zip(columns, self.cost, x, self.bounds, strict=True):
            for sign, can_move in ((1, value < high - NEAR), (-1, value > low + NEAR)):
                if can_move:
                    dual.below.append(([(row, sign * column[row]) for row in np.flatnonzero(column)], sign * cost))
        return dual

    def add_no_loss(self, dual, x, parents, margin=0.0):
        """Ask that each accepted order, with its descendants, gains at least `margin` for every MW."""
        cells = list(self.equal)
        for head in self.sales:
            family = [head]
            for member in family:
                family += [child for child, parent in parents.items() if parent == member]
            sold = [
                (cell, x[variable] * scale, price)
                for name in family
                for cell, variable, scale, price in self.sales[name]
            ]
            cost = sum(mw * price + abs(mw) * margin for _, mw, price in sold) + sum(
                self.fixed[name] for name in family
            )
            dual.below.append(([(cells.index(cell), -mw) for cell, mw, _ in sold], 1e-8 - cost))


def best_by_brute_force(tables, margin=0.0):
    """Try every selection, and give the greatest welfare of those that have valid prices."""
    blocks, book = tables["blocks"], tables["orders"]
    choices = []
    for row in blocks.itertuples():
        period = book.period[book.block_id == row.block_id].iloc[0]
        choices.append([None, *([one - period for one in sorted(set(book.period))] if row.kind == "flexible" else [0])])
    solved = []
    for shifts in itertools.product(*choices):
        auction = Auction(
            tables, {name: shift for name, shift in zip(blocks.block_id, shifts, strict=True) if shift is not None}
        )
        if found := auction.solve():
            solved.append((found.fun, len(solved), auction, found.x))
    for cost, _, auction, x in sorted(solved):
        dual = auction.duals(x)
        if tables["capacities"].ramp_mw.notna().any() and not dual.solve():  # the ramps alone overstep the limits
            dual = auction.duals(x, (None, None))
        auction.add_no_loss(dual, x, dict(zip(blocks.block_id, blocks.parent_id, strict=True)), margin)
        if dual.solve():
            return -cost
    return None
