"""Valid prices for a dispatch: their ranges, whether at some no accepted order loses, and the coupled ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from market_core.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Flags, Floats, Ints, sum_by
from market_core.dam.dispatch import Dispatch
from market_core.dam.problem import Problem
from market_core.solvers.programme import Programme, Solver
from market_core.solvers.quadratic import solve_quadratic

_RATIO_TOLERANCE = 1e-9
_WIDEST_TOLERANCE = 2e-4  # of a price; the audit allows a little more


@dataclass(frozen=True)
class Prices:
    """Prices by (period, zone), and the ramp price r(t) by (period, border)."""

    low: Floats
    high: Floats
    unclipped: Floats
    ramp: Floats
    alone: Flags  # by period: the zones are priced apart, as no valid prices exist


def choose(low: Floats, high: Floats, indeterminacy: str) -> Floats:
    """Pick the point of each range that the setting asks for."""
    return {"low": low, "high": high, "midpoint": (low + high) / 2}[indeterminacy] + 0.0


@dataclass(frozen=True)
class Pricing:
    """The conditions that a dispatch puts on prices."""

    dispatch: Dispatch

    @property
    def problem(self) -> Problem:
        """The day."""
        return self.dispatch.problem

    @cached_property
    def room(self) -> tuple[Flags, Flags]:
        """Where each flow could still rise, and fall."""
        return self.problem.borders.room(self.dispatch.outcome.flow_mw, self.dispatch.outcome.tolerance_mw)

    @cached_property
    def binding(self) -> Flags:
        """Which ramps are at their limit, by (period, border, direction)."""
        outcome = self.dispatch.outcome
        return self.problem.ramp_room_mw(outcome.flow_mw) <= outcome.tolerance_mw

    @cached_property
    def open_range(self) -> tuple[Floats, Floats]:
        """The ranges that the divisible orders and unramped borders leave, with no regard to price limits."""
        can_rise, can_fall = (flags & ~self.problem.ramped for flags in self.room)
        low, high = self.problem.borders.narrow(*self.dispatch.outcome.own_range, can_rise, can_fall)
        return self._at_limits(low), self._at_limits(high)

    @cached_property
    def range(self) -> tuple[Floats, Floats]:
        """`price_low` and `price_high`."""
        low, high = (self.clip(prices) for prices in self.open_range)
        return np.minimum(low, high), high

    def clip(self, prices: Floats) -> Floats:
        """Bring prices within their period's limits."""
        return self.problem.book.clip(prices)

    def _at_limits(self, prices: Floats) -> Floats:
        # Price takers stood beyond the limits only to be served first.
        return np.where(np.isfinite(prices), self.clip(prices), prices)

    def margins(self, price: Floats) -> Floats:
        """Give each multi-period order's surplus with its accepted descendants, per MW that they run."""
        return self._per_family_mw(self.problem.gain(price))

    @cached_property
    def best_margins(self) -> Floats:
        """Give what `margins` could be at most, were each order to get the prices that suit it best."""
        problem = self.problem
        low, high = self.range
        return self._per_family_mw(
            np.where(problem.book.blocks.is_sell[problem.options.block], *map(problem.gain, (high, low)))
        )

    def _per_family_mw(self, gain: Floats) -> Floats:
        problem = self.problem
        return problem.book.blocks.with_descendants(problem.by_block(gain * self.dispatch.ratio)) / self._family_mw

    @cached_property
    def _family_mw(self) -> Floats:
        book = self.problem.book
        running_mw = sum_by(book.block + 1, self.dispatch.accepted_mw, len(book.blocks) + 1)[1:]
        return np.maximum(book.blocks.with_descendants(running_mw), 1e-3)

    @cached_property
    def _tolerance(self) -> float:
        """A programme's volumes carry rounding, which a steep linear order turns into an error in its price."""
        lines = self.problem.book.order_curves
        if self.dispatch.solver != "programme" or not len(lines.sloped):
            return TOLERANCE_PRICE
        steepest = (
            np.abs(lines.price_end - lines.price)[lines.sloped] / (lines.volume_mw - lines.flat_mw)[lines.sloped]
        ).max()
        return float(np.clip(steepest * TOLERANCE_MW, TOLERANCE_PRICE, _WIDEST_TOLERANCE))

    @cached_property
    def _divisible(self) -> Flags:
        return self.dispatch.on & (self.problem.least_ratio < 1)

    def _suits(self, price: Floats) -> bool:
        """Say whether prices from the ranges are valid as they stand, with no price on a ramp or a link."""
        problem, ratio = self.problem, self.dispatch.ratio
        if problem.ramped.any():
            rise = price[:, problem.borders.ends[:, 1]] - price[:, problem.borders.ends[:, 0]]
            if (self.room[0] & (rise > 0)).any() or (self.room[1] & (rise < 0)).any():
                return False
        if not self.dispatch.on.any():
            return True
        gain = problem.gain(price)
        unsettled = self._divisible & (((ratio < 1) & (gain > 0)) | ((ratio > problem.least_ratio) & (gain < 0)))
        return not unsettled.any() and self.margins(price).min() >= -1e-11

    def exist(self) -> bool:
        """Say whether there are valid prices at which no accepted order loses money."""
        if not self.problem.ramped.any() and self.best_margins.min(initial=0) < -self._tolerance:
            return False
        return self._suits(self.range[1]) or self._programme is not None

    def find(self) -> Prices | None:
        """Give the valid prices nearest to the chosen point, or None if there are none."""
        low, high = self.range
        price, ramp = choose(low, high, self.problem.indeterminacy), np.zeros(self.room[0].shape)
        if not self._suits(price):
            if self._programme is None:
                return None
            solver, price_columns, ramp_columns = self._programme
            solve_quadratic(solver, price_columns.ravel(), np.ones(price.size), price.ravel())
            solver.fix(price_columns.ravel())
            nearest = solver.x[price_columns]
            solve_quadratic(solver, ramp_columns.ravel(), np.ones(ramp.size))
            price, ramp = _tidy(nearest, low, high, price), _tidy(solver.x[ramp_columns])
        return Prices(low, high, price, ramp, np.zeros(len(low), dtype=bool))

    @cached_property
    def _programme(self) -> tuple[Solver, Ints, Ints] | None:
        found = self._build(*self.range, no_loss=True)
        if found is None and self.binding.any() and self._build(*self.range, no_loss=False) is None:
            return self._build(*self.open_range, no_loss=True)  # it is the ramps that overstep the limits
        return found

    def _build(self, low: Floats, high: Floats, *, no_loss: bool) -> tuple[Solver, Ints, Ints] | None:
        """Write each condition as `sum >= bound`, in units of price, and see how far the worst must give."""
        programme, ends = Programme(), self.problem.borders.ends
        price = programme.add_columns(np.minimum(low, high), high)
        ramp = programme.add_columns(
            np.where(self.binding[..., 1], -np.inf, 0), np.where(self.binding[..., 0], np.inf, 0)
        )
        slack = programme.add_columns([0.0], np.inf, 1.0)
        unsettled = (low < high)[:, ends].any(axis=2) | self.problem.ramped
        for sign, has_room in zip((-1.0, 1.0), self.room, strict=True):
            period, border = np.nonzero(has_room & unsettled)
            rows = programme.add_rows(np.zeros(len(period)), np.inf)
            programme.put(rows[:, None], price[period[:, None], ends[border]], [-sign, sign])
            programme.put(rows, ramp[period, border], -sign)
            later = period + 1 < len(low)
            programme.put(rows[later], ramp[period[later] + 1, border[later]], sign)
            programme.put(rows, slack)
        if self.dispatch.on.any():
            self._add_divisible(programme, price.ravel(), slack)
            if no_loss:
                self._add_no_loss(programme, price.ravel(), slack)
        solver = programme.solver(primal_feasibility_tolerance=1e-9)
        solver.resolve()
        if solver.x[slack[0]] > self._tolerance:
            return None
        solver.fix(slack)
        return solver, price, ramp

    def _add_no_loss(self, programme: Programme, price: Ints, slack: Ints) -> None:
        problem, dispatch = self.problem, self.dispatch
        book, options = problem.book, problem.options
        entries = np.flatnonzero(dispatch.on[options.entry_option])
        sold_mw = (dispatch.accepted_mw * book.sign)[options.entry_row[entries]]
        block = book.block[options.entry_row[entries]]
        cost = sum_by(block, sold_mw * problem.entry_price[entries], len(book.blocks))
        cost = book.blocks.with_descendants(cost + problem.by_block(problem.fixed_cost * dispatch.ratio))
        rows = programme.add_rows(cost / self._family_mw, np.inf)
        programme.put(rows, slack)
        while len(entries):
            programme.put(rows[block], price[options.entry_cell[entries]], sold_mw / self._family_mw[block])
            above = book.blocks.parent[block]
            entries, sold_mw, block = entries[above >= 0], sold_mw[above >= 0], above[above >= 0]

    def _add_divisible(self, programme: Programme, price: Ints, slack: Ints) -> None:
        """No block may gain by growing or shrinking where it could, but for the links that hold it."""
        problem, options, ratio = self.problem, self.problem.options, self.dispatch.ratio
        link, linked, value, _ = problem.links
        holds = programme.add_columns(0.0, np.where(problem.link_room(ratio) <= _RATIO_TOLERANCE, np.inf, 0.0))
        size_mw = np.maximum(options.total(np.abs(options.entry_mw)), 1e-3)
        can_move = (ratio < 1 - _RATIO_TOLERANCE, ratio > problem.least_ratio + _RATIO_TOLERANCE)
        for sign, movable in zip((-1.0, 1.0), can_move, strict=True):
            scale = sign * (movable & self._divisible) / size_mw
            rows = programme.add_rows(scale * problem.option_cost, np.inf)
            programme.put(
                rows[options.entry_option], price[options.entry_cell], scale[options.entry_option] * options.entry_mw
            )
            programme.put(rows[linked], holds[link], -scale[linked] * value)
            programme.put(rows, slack)


def _tidy(prices: Floats, *exact: Floats) -> Floats:
    """Clear a solver's noise from prices that are round, or that equal ones already known."""
    for candidate in (np.round(prices, 5), *exact):
        prices = np.where(np.abs(prices - candidate) < 2e-8, candidate, prices)
    return prices + 0.0
