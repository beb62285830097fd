"""The steps of each plant, and what a MWh from each costs."""

from dataclasses import dataclass

import numpy as np

from market_core.arrays import Flags, Floats, Ints
from market_core.tables.labels import is_blank, places
from market_core.tables.rows import InputRows

ONLY_STEP = "1"


@dataclass(frozen=True)
class Steps:
    """Every plant's steps, cheapest first. A step spans the part of its plant's capacity from `start` to `end`."""

    unit: Ints  # its row in `units`
    names: list[str]
    start: Floats
    end: Floats
    cost: Floats  # NaN where a plant that needs no cost has none


def read_steps(units: InputRows, plants: Flags, needs_cost: Flags, unit_steps: InputRows, heat_price: Floats) -> Steps:
    """Cost = variable_cost + heat price / efficiency. A step's blanks are its unit's.

    `plants` flags the units that get steps, and `heat_price` is by unit: NaN for one with no fuel, or no price for it.
    """
    owner = places(unit_steps.unique("unit", "step").text("unit"), units.text("unit"))
    listed = np.flatnonzero(np.append(plants, False)[owner])
    unlisted = np.setdiff1d(np.flatnonzero(plants), owner)
    unit = np.concatenate([owner[listed], unlisted])

    def own_or_units(of_steps: Floats, of_units: Floats) -> Floats:
        own = np.concatenate([of_steps[listed], np.full(len(unlisted), np.nan)])
        return np.where(np.isnan(own), of_units[unit], own)

    share = own_or_units(unit_steps.numbers("share"), np.ones(len(units)))
    efficiency = own_or_units(unit_steps.numbers("efficiency", np.nan), units.numbers("efficiency", np.nan))
    variable_cost = own_or_units(unit_steps.numbers("variable_cost", np.nan), units.numbers("variable_cost", np.nan))

    burns = ~is_blank(units.text("fuel", required=False))[unit]
    for lacking, column, cause, remedy in (
        (~burns & np.isnan(variable_cost), "variable_cost", "the unit has no cost", "Give a variable_cost or a fuel."),
        (burns & np.isnan(efficiency), "efficiency", "the unit has a fuel but no efficiency", "Give one."),
    ):
        units.refuse(needs_cost & np.isin(np.arange(len(units)), unit[lacking]), column, cause, remedy)
    cost = np.where(burns, np.nan_to_num(variable_cost) + heat_price[unit] / efficiency, variable_cost)
    cost = np.round(cost + 0.0, 9)  # equal costs must tie, though their floats differ in the last place

    names = np.array([*unit_steps.text("step").take(listed).to_pylist(), *[ONLY_STEP] * len(unlisted)], dtype=str)
    order = np.lexsort((names, cost, unit))
    return Steps(unit[order], names[order].tolist(), *_spans(unit[order], share[order]), cost[order])


def heat_prices(
    units: InputRows, needs_cost: Flags, fuel_prices: InputRows, rates: InputRows, currency: str | None
) -> Floats:
    """Give the price of a MWh of each unit's fuel, with its CO2, in the market's currency."""
    fuels = units.text("fuel", required=False)
    row = places(fuels, fuel_prices.text("fuel"))
    unpriced = needs_cost & ~is_blank(fuels) & (row < 0)
    if unpriced.any():
        fuel = fuels.filter(unpriced)[0].as_py()
        priced = ", ".join(sorted(fuel_prices.text("fuel").to_pylist())) or "no fuel"
        remedy = f"Add a row to fuel_prices, which has {priced} on this day."
        units.refuse(unpriced & (places(fuels, [fuel]) == 0), "fuel", f"the fuel '{fuel}' has no price", remedy)
    known = dict(zip(rates.text("currency").to_pylist(), rates.numbers("rate"), strict=True)) | {currency: 1, None: 1}
    rate = np.array([known.get(name, np.nan) for name in fuel_prices.text("currency", required=False).to_pylist()])
    used = np.isin(np.arange(len(fuel_prices)), row[needs_cost])
    fuel_prices.refuse(used & np.isnan(rate), "currency", "it has no rate on this day", "Add it to exchange_rates.")
    co2 = fuel_prices.numbers("co2_t_per_mwh", 0.0) * fuel_prices.numbers("co2_price", 0.0)
    return np.append((fuel_prices.numbers("price") + co2) * rate, np.nan)[row]


def _spans(unit: Ints, share: Floats) -> tuple[Floats, Floats]:
    """Lay each unit's shares end to end, from 0 to exactly 1. A unit's steps stand together."""
    follows = np.diff(unit, prepend=-1) == 0
    end = share.copy()
    for step in np.flatnonzero(follows):
        end[step] += end[step - 1]
    end /= end[np.searchsorted(unit, unit, side="right") - 1]
    return np.where(follows, np.roll(end, 1), 0.0), end
