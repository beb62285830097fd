"""Valid prices for a dispatch: their ranges, whether at some no accepted order loses, and the coupled ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Flags, Floats, Ints, any_along, sum_by
from market_core.dam.block_conditions import BlockConditions
from market_core.dam.dispatch import Dispatch
from market_core.dam.price_ranges import Ranges, find_ranges
from market_core.dam.problem import Problem
from market_core.network.conditions import NetworkState, PriceConditions
from market_core.solvers.programme import Programme, Solver
from market_core.solvers.quadratic import solve_quadratic

_WIDEST_TOLERANCE = 2e-4  # of a price; the audit allows a little more
SAME_PRICE = 1e-6


@dataclass(frozen=True)
class Prices:
    """Prices by (period, zone), before they are clipped to each zone's own limits."""

    low: Floats
    high: Floats
    unclipped: Floats
    shadow_prices: Floats  # by constraint of the network
    alone: Flags  # by period: the zones are priced apart, as no valid prices exist


def choose(low: Floats, high: Floats, indeterminacy: str) -> Floats:
    """Pick the point of each range that the setting asks for."""
    return {"low": low, "high": high, "midpoint": (low + high) / 2}[indeterminacy] + 0.0


@dataclass(frozen=True)
class Pricing:
    """The conditions that a dispatch puts on prices: those of its hourly orders, its network and its blocks."""

    dispatch: Dispatch

    @property
    def problem(self) -> Problem:
        """The day."""
        return self.dispatch.problem

    @cached_property
    def room(self) -> tuple[Flags, Flags]:
        """Where each border's flow could still rise, and fall."""
        return self.problem.borders.room(self.dispatch.clearing.flow_mw, self.dispatch.clearing.tolerance_mw)

    @cached_property
    def open_range(self) -> tuple[Floats, Floats]:
        """The ranges that the divisible orders and plain borders leave, with no regard to price limits."""
        network, book = self.problem.network, self.problem.book
        # Price takers stood beyond their limits only to be served first.
        own = (np.where(np.isfinite(end), book.clip_to_zones(end), end) for end in self.dispatch.clearing.own_range)
        return network.borders.narrow(*own, *(flags & ~network.held for flags in self.room))

    @cached_property
    def range(self) -> tuple[Floats, Floats]:
        """Each cell's least and greatest valid price, within the widest limits."""
        low, high = self.open_range if self._ranges is None else (_tidy(self._ranges.low), _tidy(self._ranges.high))
        low, high = self.problem.book.clip(low), self.problem.book.clip(high)
        return np.minimum(low, high), high

    def margins(self, price: Floats) -> Floats:
        """Give each multi-period order's surplus with its accepted descendants, per MW that they run."""
        return self._blocks.margins(self.problem.gain(price))

    @cached_property
    def best_margins(self) -> Floats:
        """Give what `margins` could be at most, were each order to get the prices that suit it best."""
        problem = self.problem
        low, high = self.range if self._ranges is None else (self._ranges.low, self._ranges.high)
        is_sell = problem.book.blocks.is_sell[problem.options.block]
        return self._blocks.margins(np.where(is_sell, problem.gain(high), problem.gain(low)))

    def exist(self) -> bool:
        """Say whether there are valid prices at which no accepted order loses money."""
        if not self.problem.network.limits and self.best_margins.min(initial=0) < -self._tolerance:
            return False
        return (self.problem.network.borders_give_ranges and self._suits(self.range[1])) or self._programme is not None

    def find(self) -> Prices | None:
        """Give the valid prices nearest to the chosen point, or None if there are none."""
        (low, high), ranges, network = self.range, self._ranges, self.problem.network
        chosen = choose(low, high, self.problem.indeterminacy)
        if ranges is None and self._suits(chosen):
            price, shadow_prices = chosen, np.zeros(len(network.model.constraints) if network.limits else 0)
        elif ranges and ranges.unique.all() and not len(network.model.tied) and not self.dispatch.on.any():
            price, shadow_prices = _tidy(ranges.low, *self.open_range), _tidy(ranges.shadow_prices)
        elif self._programme is None:
            return None
        else:
            price, shadow_prices = self._nearest(self._programme, chosen)
        if ranges:  # a range that is one price but for a solver's rounding is that price
            within = self.problem.book.clip(price)
            low, high = (np.where(np.abs(end - within) < SAME_PRICE, within, end) for end in (low, high))
        return Prices(low, high, price, shadow_prices, np.zeros(len(low), dtype=bool))

    @cached_property
    def network_state(self) -> NetworkState:
        """What the network's variables are free to do.

        Neither direction of an idle lossy border may gain. Where one was barred, no prices may meet that, and then
        they must be ones at which running both ways would pay.
        """
        dispatch, model = self.dispatch, self.problem.network.model
        barred = np.zeros(len(model.variables), dtype=bool) if dispatch.optimum is None else dispatch.optimum.barred
        values, tolerance_mw, pairs = dispatch.network_values, dispatch.clearing.tolerance_mw, model.exclusive
        state = NetworkState(model, values, tolerance_mw, barred, np.zeros(len(pairs), dtype=bool))
        idle = np.flatnonzero(barred[pairs].any(axis=1) & (values[pairs] <= tolerance_mw).all(axis=1))
        if not len(idle):
            return state
        lost = model.exports.where(np.isin(model.exports.variable, pairs))
        most_worth = sum_by(lost.variable, lost.coefficient * self.open_range[1].ravel()[lost.row], len(values))
        surely_pays = most_worth[pairs[idle]].sum(axis=1) < 0  # what is lost is worth less than nothing at any price
        state = self._lift_bars(state, idle[surely_pays], waive_first=True)
        return self._lift_bars(state, idle[~surely_pays], waive_first=False)

    def _lift_bars(self, state: NetworkState, idle: Ints, *, waive_first: bool) -> NetworkState:
        """Lift the bars of as many idle pairs as prices allow: all at once, or else half by half."""
        if not len(idle):
            return state
        for waive in (waive_first, not waive_first) if len(idle) == 1 else (waive_first,):
            trial = state.unbarred(idle, waive=waive)
            if self._build(trial.conditions(), *self.open_range, no_loss=False):
                return trial
        for half in np.array_split(idle, 2) if len(idle) > 1 else ():
            state = self._lift_bars(state, half, waive_first=waive_first)
        return state

    @cached_property
    def _conditions(self) -> PriceConditions:
        return self.network_state.conditions()

    @cached_property
    def _blocks(self) -> BlockConditions:
        return BlockConditions(self.dispatch)

    @cached_property
    def _ranges(self) -> Ranges | None:
        """The ranges by a programme, if the borders alone cannot give them."""
        if self.problem.network.borders_give_ranges:
            return None
        book, first = self.problem.book, self.dispatch.first_solution
        if first and first.settled.all():
            price = first.price.reshape(book.zone_map.shape)
            lifted = any_along(np.abs(book.clip(price) - price) > TOLERANCE_PRICE, 1)
            return Ranges(price, price, lifted, first.settled, first.shadow_prices)
        return find_ranges(book, self.network_state.conditions(within_periods=True), *self.open_range, self._tolerance)

    @cached_property
    def _tolerance(self) -> float:
        """A programme's volumes carry rounding, which a steep linear order turns into an error in its price."""
        offers = self.problem.book.order_curves
        if self.dispatch.optimum is None or not len(rows := offers.sloped):
            return TOLERANCE_PRICE
        steepest = (np.abs(offers.price_end - offers.price)[rows] / (offers.volume_mw - offers.flat_mw)[rows]).max()
        return float(np.clip(steepest * TOLERANCE_MW, TOLERANCE_PRICE, _WIDEST_TOLERANCE))

    def _suits(self, price: Floats) -> bool:
        """Say whether prices that the borders' ranges give are valid as they stand, with no shadow price."""
        if self.problem.network.limits and not self._conditions.hold_unaided(price):
            return False
        return self._blocks.hold_unaided(price)

    @cached_property
    def _programme(self) -> Solver | None:
        """The valid prices at which no order loses. They overstep the limits only if the network leaves no others."""
        conditions, (open_low, open_high) = self._conditions, self.open_range
        low, high = self.problem.book.clip(open_low), self.problem.book.clip(open_high)
        if (found := self._build(conditions, low, high, no_loss=True)) or not len(conditions.binding):
            return found
        if self._ranges and (lifted := self._ranges.lifted[:, None]).any():
            low, high = np.where(lifted, open_low, low), np.where(lifted, open_high, high)
            if found := self._build(conditions, low, high, no_loss=True):
                return found
        if self._build(conditions, low, high, no_loss=False):
            return None
        return self._build(conditions, open_low, open_high, no_loss=True)

    def _build(self, conditions: PriceConditions, low: Floats, high: Floats, *, no_loss: bool) -> Solver | None:
        """Find prices within bounds that meet the network's and the blocks' conditions, or give None.

        Each condition may give by `slack`, which is made as small as it can be.
        """
        programme = Programme()
        price = programme.add_variables("price", np.minimum(low, high), high)
        slack = programme.add_variables("slack", [0.0], np.inf, 1.0)
        conditions.add_to(programme, price, slack.repeat(len(price)))
        if self.dispatch.on.any():
            self._blocks.add_at_the_money(programme, price.ravel(), slack)
            if no_loss:
                self._blocks.add_no_loss(programme, price.ravel(), slack)
        solver = programme.solver(primal_feasibility_tolerance=1e-9)
        solver.resolve()
        if solver.x[slack[0]] > self._tolerance:
            return None
        solver.fix(slack)
        return solver

    def _nearest(self, solver: Solver, chosen: Floats) -> tuple[Floats, Floats]:
        """Take the prices nearest to the chosen ones, and then the least shadow prices, both in squares."""
        conditions, ranges = self._conditions, self._ranges
        price, shadow_price = solver.variables["price"], solver.variables["shadow price"]
        if ranges and not len(conditions.model.tied):  # what cannot move need not burden the solver
            solver.fix(price[ranges.unique])
            solver.fix(shadow_price[ranges.unique[conditions.model.constraints.period[conditions.binding]]])
        solve_quadratic(solver, price.ravel(), 1.0, chosen.ravel())
        solver.fix(price)
        nearest = solver.x[price]
        solve_quadratic(solver, shadow_price[conditions.model.is_limit[conditions.binding]], 1.0)
        return _tidy(nearest, *self.range, chosen), _tidy(conditions.by_constraint(solver.x[shadow_price]))


def _tidy(prices: Floats, *exact: Floats) -> Floats:
    """Clear a solver's noise from prices that are round, or that equal ones already known."""
    for candidate in (np.round(prices, 5), *exact):
        prices = np.where(np.abs(prices - candidate) < 2e-8, candidate, prices)
    return prices + 0.0
