"""Units, and what security needs of them."""

import pandas as pd

from schemas.inputs.kinds import Register, Standing
from schemas.table import column


class Units(Register, name="units", key=("unit",)):
    """Facts about units. A unit needs no row here."""

    unit: str = column("The unit.")
    technology: str = column("Used to colour and group the report.", optional=True)
    participant: str = column("Its owner.", optional=True)
    min_mw: float = column("Volume at which it counts as running; else its cheapest order.", "MW", optional=True, ge=0)
    regulated: bool = column("If true, it is paid its own order price.", optional=True, default=False)
    balancing: pd.BooleanDtype = column(
        "Whether it makes balancing offers; if blank, only its sells do.", optional=True
    )


class Reserves(Standing, name="reserves", key=("period", "unit")):
    """Volume withheld for ancillary services."""

    unit: str = column("The unit.")
    reserve_mw: float = column("Withheld from its dearest hourly sell volume.", "MW", ge=0)


class MustRun(Standing, name="must_run", key=("period", "unit")):
    """Units that security needs by name."""

    unit: str = column("The unit.")
    volume_mw: float = column("Volume needed; if blank, all that it offers.", "MW", optional=True, ge=0)


class Groups(Register, name="groups", key=("group", "unit")):
    """Members of the groups that `requirements` names."""

    group: str = column("The group.")
    unit: str = column("A member.")


class Requirements(Standing, name="requirements", key=("period", "group")):
    """What security needs of a group of units."""

    group: str = column("The group.")
    min_output_mw: float = column("Least output.", "MW", optional=True, ge=0)
    min_units: pd.Int64Dtype = column("Least number of units running.", optional=True, ge=0)
