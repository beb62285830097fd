"""What joins zones to each other and to the world outside."""

from collections.abc import Iterator

import pyarrow.compute as pc

from schemas.conditions import DottedSettings
from schemas.input_rules import Breach, Tables, rule, where
from schemas.inputs.kinds import (
    Standing,
    same_zone_at_both_ends,
)
from schemas.table import column


class Capacities(Standing, name="capacities", key=("period", "from_zone", "to_zone"), gaps="complete"):
    """Transfer capacity of each direction of a border. A missing direction has none."""

    from_zone: str = column("Exporting zone.", defines="zone")
    to_zone: str = column("Importing zone.", defines="zone")
    capacity_mw: float = column("Capacity; if negative, a flow forced the other way.", "MW")
    ramp_mw: float = column("Most that the net flow may rise from the period before.", "MW", optional=True, ge=0)
    loss: float = column(
        "Share of the flow that is lost on the way.", optional=True, ge=0, lt=1, remedy="Give a share: 0.02 for 2%."
    )
    previous_flow_mw: float = column("Net flow as the day before ended; the ramp binds from it.", "MW", optional=True)


class Contracts(Standing, name="contracts", key=("period", "from_zone", "to_zone", "contract_id")):
    """Bilateral contracts between zones, which use up the border."""

    from_zone: str = column("Exporting zone.", refers="zone")
    to_zone: str = column("Importing zone.", refers="zone")
    contract_id: str = column("Tells contracts on one border apart.", optional=True)
    volume_mw: float = column("Volume.", "MW", ge=0)


class Exchanges(Standing, name="exchanges", key=("period", "zone", "counterparty")):
    """Fixed exchanges with the world outside the market."""

    zone: str = column("The zone that must cover it.", refers="zone")
    counterparty: str = column("Tells a zone's exchanges apart.", optional=True)
    export_mw: float = column("Export; negative for an import.", "MW")


@rule(Capacities)
def _capacities_join_two_zones(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    return same_zone_at_both_ends("capacities", tables["capacities"])


@rule(Contracts)
def _contracts_join_two_zones(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    return same_zone_at_both_ends("contracts", tables["contracts"])


@rule(Capacities)
def _forced_flows_fit(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    capacities = tables["capacities"]
    if not len(forced := where(pc.less(capacities["capacity_mw"], 0))):
        return
    period, start, end, mw = (
        capacities[name].to_pylist() for name in ("period", "from_zone", "to_zone", "capacity_mw")
    )
    given = dict(zip(zip(period, start, end, strict=True), mw, strict=True))
    short = [round(mw[row] + given.get((period[row], end[row], start[row]), 0.0), 3) < 0 for row in forced]
    cause = "Border {from_zone}-{to_zone}, period {period}: {capacity_mw} MW forces more flow from {to_zone} "
    cause += "to {from_zone} than that way can carry"
    remedy = "Raise the capacity of either direction."
    yield Breach(
        "capacities",
        forced[short],
        "capacity_mw",
        cause,
        remedy,
        misses=("capacities", "from_zone", "to_zone"),
        is_infeasible=True,
    )
