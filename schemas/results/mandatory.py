"""The mandatory set."""

from schemas.table import Table, column, period_column


class MandatoryUnits(Table, name="mandatory_units", key=("period", "order_id", "reason")):
    """Sell volume that operational security needs."""

    period: int = period_column()
    order_id: str = column("The order, or `position:...` for a bilateral position.")
    reason: str = column("`must_run`, `grid`, or the name of the group that needs it.")
    zone: str = column("Its zone.")
    unit: str = column("Its unit.")
    volume_mw: float = column("Mandatory volume.", "MW", ge=0)
    accepted_in_dam_mw: float = column("The part that the DAM or a position already runs.", "MW", ge=0)
    line: str = column("For reason `grid`, the line that it relieves most.", blank=True)
    section: str = column("Or the section.", blank=True)
    outage: str = column("The trip after which that line needs the relief.", blank=True)
