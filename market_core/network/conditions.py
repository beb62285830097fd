"""The conditions that the network puts on prices, for any kind of limit: the dual of its model.

Raising a variable of the network gains the value of what it brings to zones, less that of what it takes from them and
the shadow prices of the constraints that it uses. Prices are valid if no variable could gain by a move that it is free
to make. A shadow price is 0 unless its constraint is at a bound. For a border with a ramp, the gain is

    the price at its end - the price at its start - r(t) + r(t + 1)
"""

from dataclasses import dataclass, replace

import numpy as np

from market_core.arrays import Flags, Floats, Ints, max_by
from market_core.network.model import NetworkModel, Terms
from market_core.solvers.programme import Programme


@dataclass(frozen=True)
class PriceConditions:
    """Sums of prices and shadow prices that must be at least 0. Each is scaled to units of price."""

    model: NetworkModel
    period: Ints  # by condition
    on_prices: Terms  # its variables are cells
    on_shadow_prices: Terms  # its variables are places in `binding`
    binding: Ints  # the constraints that are at a bound and bear on some condition
    least: Floats  # by place in `binding`: the bounds of its shadow price
    most: Floats

    def hold_unaided(self, price: Floats) -> bool:
        """Say whether they hold at these prices with no shadow price."""
        return bool((self.on_prices.totals(price.ravel(), len(self.period)) >= 0).all())

    def add_to(self, programme: Programme, price: Ints, slack: Ints) -> Ints:
        """Add the variables `shadow price`, one for each of `binding`, and the constraints `network`.

        Args:
            programme: The programme.
            price: Its variable for each cell's price.
            slack: Its variable for how far a condition may give, for each period.
        """
        shadow_price = programme.add_variables("shadow price", self.least, self.most)
        rows = programme.add_constraints("network", np.zeros(len(self.period)), np.inf)
        for terms, variables in ((self.on_prices, price.ravel()), (self.on_shadow_prices, shadow_price)):
            programme.put(rows[terms.row], variables[terms.variable], terms.coefficient)
        programme.put(rows, slack[self.period])
        return shadow_price

    def by_constraint(self, shadow_price: Floats) -> Floats:
        """Spread values of the variables `shadow price` over all the model's constraints."""
        spread = np.zeros(len(self.model.constraints))
        spread[self.binding] = shadow_price
        return spread


@dataclass(frozen=True)
class NetworkState:
    """The values of the network's variables in a dispatch, and what they are free to do."""

    model: NetworkModel
    values: Floats
    tolerance_mw: float
    barred: Flags  # by variable: it may not rise, so that its partner in an exclusive pair may
    waived: Flags  # by exclusive pair: both are 0, and raising both together would pay

    def unbarred(self, pairs: Ints, *, waive: bool) -> "NetworkState":
        """Give the state in which these exclusive pairs have no bar, and perhaps are `waived`."""
        barred, waived = self.barred.copy(), self.waived.copy()
        barred[self.model.exclusive[pairs]], waived[pairs] = False, waive
        return replace(self, barred=barred, waived=waived)

    @property
    def at_bounds(self) -> tuple[Flags, Flags]:
        """Flag the constraints that are at their lower bound, and at their upper."""
        levels, constraints = self.model.levels(self.values), self.model.constraints
        at_low, at_high = levels <= constraints.low + self.tolerance_mw, levels >= constraints.high - self.tolerance_mw
        return at_low | ~self.model.is_limit, at_high | ~self.model.is_limit

    def conditions(self, *, within_periods: bool = False) -> PriceConditions:
        """State the conditions; if `within_periods`, only those that no other period bears on."""
        model, variables, pairs = self.model, self.model.variables, self.model.exclusive
        can_rise = (self.values < variables.high - self.tolerance_mw) & ~self.barred
        can_fall = self.values > variables.low + self.tolerance_mw
        can_rise[pairs] &= ~can_fall[pairs[:, ::-1]] & ~self.waived[:, None]
        if within_periods:
            can_rise[model.tied] = can_fall[model.tied] = False

        # Each condition says that a cost, the opposite of a gain, is at least 0 or at most 0.
        rising, falling, waived = np.flatnonzero(can_rise), np.flatnonzero(can_fall), pairs[self.waived]
        period = variables.period[np.concatenate([rising, falling, waived[:, 0]])]
        numbers = np.split(np.arange(len(period)), [len(rising), len(rising) + len(falling)])
        parts = ((numbers[0], rising, 1.0), (numbers[1], falling, -1.0), (numbers[2][:, None], waived, -1.0))
        at_low, at_high = self.at_bounds
        costs = (model.exports, model.terms.where((at_low | at_high)[model.terms.row]))
        on_prices, on_shadow_prices = Terms.none(), Terms.none()
        for number, chosen, sign in parts:
            condition = np.full(len(variables), -1)
            condition[chosen] = number
            on_prices, on_shadow_prices = (
                sums.plus(condition[own.variable], own.row, sign * own.coefficient)
                for sums, terms in zip((on_prices, on_shadow_prices), costs, strict=True)
                for own in [terms.where(condition[terms.variable] >= 0)]
            )

        scale = 1 / np.maximum(max_by(on_shadow_prices.row, np.abs(on_shadow_prices.coefficient), len(period)), 1.0)
        binding, place = np.unique(on_shadow_prices.variable, return_inverse=True)
        return PriceConditions(
            model,
            period,
            on_prices._replace(coefficient=on_prices.coefficient * scale[on_prices.row]),
            Terms(on_shadow_prices.row, place, on_shadow_prices.coefficient * scale[on_shadow_prices.row]),
            binding,
            least=np.where(at_low[binding], -np.inf, 0.0),
            most=np.where(at_high[binding], np.inf, 0.0),
        )
