"""What orders are built from, beside `units`."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from schemas.conditions import DottedSettings
from schemas.input_rules import Breach, Tables, has_values, rule, where
from schemas.inputs.kinds import WITH_PLANTS, Register, Standing
from schemas.inputs.units import Units
from schemas.table import PRICE, Table, column

SHARE_TOLERANCE = 0.001001  # so that three shares of 0.333 pass
_LEAST_USUAL_EFFICIENCY = 0.05
_AS_A_SHARE = "Give a share: 0.38 for 38%."


class UnitSteps(Register, name="unit_steps", key=("unit", "step"), read_when=WITH_PLANTS):
    """Parts of a unit's capacity that differ in cost. A unit with no rows here is one step."""

    unit: str = column("The unit.", refers="unit")
    step: str = column("Names the step; its order is `UNIT/STEP`.")
    share: float = column("Share of the unit's capacity; a unit's shares sum to 1.", ge=0, le=1, remedy=_AS_A_SHARE)
    efficiency: float = column(
        "Electricity per unit of heat; if blank, the unit's.", optional=True, gt=0, le=1, remedy=_AS_A_SHARE
    )
    variable_cost: float = column("Cost besides fuel and CO2; if blank, the unit's.", PRICE, optional=True)


class FuelPrices(Table, name="fuel_prices", key=("fuel",), any_time=True, has_validity=True, read_when=WITH_PLANTS):
    """Prices of fuels, and of the CO2 that they emit."""

    fuel: str = column("The fuel, as `units` names it.")
    price: float = column("Price of a MWh of heat.", PRICE)
    co2_t_per_mwh: float = column("CO2 emitted by a MWh of heat.", "t/MWh", optional=True, ge=0)
    co2_price: float = column("Price of a tonne of CO2.", "currency/t", optional=True, ge=0)
    currency: str = column("Currency of both prices, if not the market's.", optional=True)


class Availability(
    Standing,
    name="availability",
    key=("period", "unit", "technology", "zone"),
    read_when=WITH_PLANTS,
    needs_one_of=("share", "available_mw"),
    least_wins=("share", "available_mw"),
    gaps="ignored",  # a row is an exception, so a missing one is usual
    still_missed="profiles",  # but wind with no row would run at its capacity
):
    """Limits on what units can produce. Every row that applies holds, however specific."""

    unit: str = column("The unit; if blank, the row names a technology.", optional=True, refers="unit")
    technology: str = column("All units of this technology.", optional=True)
    zone: str = column("Only the technology's units in this zone.", optional=True, refers="zone")
    share: float = column(
        "Share of capacity that is available; 0 for an outage.", optional=True, ge=0, le=1, remedy=_AS_A_SHARE
    )
    available_mw: float = column(
        "Volume available; for a technology, the total, shared by capacity.", "MW", optional=True, ge=0
    )


@rule(UnitSteps)
def _shares_sum_to_one(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    units = tables["unit_steps"]["unit"].combine_chunks()
    first_step = pc.index_in(units, units).to_numpy()
    totals = np.bincount(first_step, tables["unit_steps"]["share"].to_numpy())
    yield Breach(
        "unit_steps",
        np.intersect1d(first_step, where(np.abs(totals - 1) > SHARE_TOLERANCE)),
        "share",
        "the shares of the steps of '{unit}' do not sum to 1",
        misses=("unit_steps", "unit", "unit"),
        hint=lambda row: f"They sum to {totals[units.index(row['unit']).as_py()]:g}. Correct one, or add a step.",
    )


@rule(Units)
def _units_are_plausible(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    yield _too_inefficient("units", tables)


@rule(UnitSteps)
def _steps_are_plausible(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    yield _too_inefficient("unit_steps", tables)


def _too_inefficient(table: str, tables: Tables) -> Breach:
    rows = where(pc.less(tables[table]["efficiency"], _LEAST_USUAL_EFFICIENCY))
    cause = "an efficiency of {efficiency} is far below any plant's"
    return Breach(table, rows, "efficiency", cause, "Check it against the unit in its header.", is_warning=True)


@rule(FuelPrices)
def _co2_has_both_terms(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    prices = tables["fuel_prices"]
    for given, lacking in (("co2_price", "co2_t_per_mwh"), ("co2_t_per_mwh", "co2_price")):
        if not has_values(prices, lacking):
            cause = f"no fuel has a {lacking}, so CO2 costs nothing"
            rows = where(pc.greater(prices[given], 0))[:1]
            yield Breach("fuel_prices", rows, given, cause, f"Give each fuel its {lacking}, or 0.", is_warning=True)


@rule(Availability)
def _limits_some_plants(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    for first, second, cause in (
        ("unit", "technology", "the row names no plants"),
        ("share", "available_mw", "the row sets no limit"),
    ):
        blank = pc.and_(tables["availability"][first].is_null(), tables["availability"][second].is_null())
        yield Breach("availability", where(blank), first, cause, f"Fill in {first} or {second}, or remove the row.")
