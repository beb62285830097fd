"""What joins zones to each other and to the world outside."""

from schemas.inputs.kinds import Standing
from schemas.table import column


class Capacities(Standing, name="capacities", key=("period", "from_zone", "to_zone")):
    """Transfer capacity of each direction of a border. A missing direction has none."""

    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    capacity_mw: float = column("Capacity; if negative, a flow forced the other way.", "MW")
    ramp_mw: float = column("Most that the net flow may rise from the period before.", "MW", optional=True, ge=0)


class Contracts(Standing, name="contracts", key=("period", "from_zone", "to_zone", "contract_id")):
    """Bilateral contracts between zones, which use up the border."""

    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    contract_id: str = column("Tells contracts on one border apart.", optional=True)
    volume_mw: float = column("Volume.", "MW", ge=0)


class Exchanges(Standing, name="exchanges", key=("period", "zone", "counterparty")):
    """Fixed exchanges with the world outside the market."""

    zone: str = column("The zone that must cover it.")
    counterparty: str = column("Tells a zone's exchanges apart.", optional=True)
    export_mw: float = column("Export; negative for an import.", "MW")
