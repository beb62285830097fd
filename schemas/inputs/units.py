"""Units, their contracts, and what security needs of them."""

import pandas as pd

from schemas.conditions import When
from schemas.inputs.kinds import (
    WITH_GRID,
    WITH_PLANTS,
    Periodic,
    Register,
    Standing,
    side_column,
)
from schemas.table import PRICE, column


class Units(Register, name="units", key=("unit",)):
    """Facts about units. A unit needs no row here."""

    unit: str = column("The unit.", defines="unit")
    technology: str = column("Used to colour and group the report.", optional=True)
    participant: str = column("Its owner.", optional=True)
    min_mw: float = column("Volume at which it counts as running; else its cheapest order.", "MW", optional=True, ge=0)
    regulated: bool = column("If true, it is paid its own order price.", optional=True, default=False)
    balancing: pd.BooleanDtype = column(
        "Whether it makes balancing offers; if blank, only its sells do.", optional=True
    )
    zone: str = column("Its bidding zone.", optional=True, defines="zone", read_when=WITH_PLANTS)
    capacity_mw: float = column(
        "Capacity; a unit that has one offers it at cost.", "MW", optional=True, ge=0, read_when=WITH_PLANTS
    )
    fuel: str = column("What it burns, as `fuel_prices` names it.", optional=True, read_when=WITH_PLANTS)
    efficiency: float = column(
        "Electricity per unit of heat.",
        optional=True,
        gt=0,
        le=1,
        read_when=WITH_PLANTS,
        remedy="Give a share: 0.38 for 38%.",
    )
    variable_cost: float = column("Cost besides fuel and CO2.", PRICE, optional=True, read_when=WITH_PLANTS)
    node: str = column("Where it joins the grid.", optional=True, refers="node", read_when=WITH_GRID)


class Positions(Periodic, name="positions", key=("period", "unit", "side", "position_id")):
    """Volume that units sold or bought by bilateral contract, outside the DAM."""

    unit: str = column("The unit.", defines="unit")
    side: str = side_column()
    position_id: str = column("Tells a unit's positions apart.", optional=True)
    zone: str = column("Its zone.", refers="zone")
    volume_mw: float = column("Volume.", "MW", ge=0)
    price: float = column("Contract price; a sold position can go down only if it has one.", PRICE, optional=True)


class Reserves(Standing, name="reserves", key=("period", "unit"), needed_when=When({"dam.withhold_reserves": True})):
    """Volume withheld for ancillary services."""

    unit: str = column("The unit.", refers="unit")
    reserve_mw: float = column("Withheld from its dearest hourly sell volume.", "MW", ge=0)


class MustRun(Standing, name="must_run", key=("period", "unit")):
    """Units that security needs by name."""

    unit: str = column("The unit.", refers="unit")
    volume_mw: float = column("Volume needed; if blank, all that it offers.", "MW", optional=True, ge=0)


class Groups(Register, name="groups", key=("group", "unit")):
    """Members of the groups that `requirements` names."""

    group: str = column("The group.", defines="group")
    unit: str = column("A member.", refers="unit")


class Requirements(Standing, name="requirements", key=("period", "group"), needs_one_of=("min_output_mw", "min_units")):
    """What security needs of a group of units."""

    group: str = column("The group.", refers="group")
    min_output_mw: float = column("Least output.", "MW", optional=True, ge=0)
    min_units: pd.Int64Dtype = column("Least number of units running.", optional=True, ge=0)
