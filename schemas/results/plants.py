"""The orders that are built from plant data."""

from schemas.table import PRICE, SIDES, Table, column, period_column


class BuiltOrders(Table, name="built_orders", key=("period", "order_id")):
    """Sell orders built from plant data, before markup and limits. A step with nothing to offer has no row."""

    period: int = period_column()
    order_id: str = column("`UNIT/STEP`.")
    zone: str = column("The unit's zone.")
    unit: str = column("The unit.")
    step: str = column("Its row of `unit_steps`; 1 if it has none.")
    side: str = column("Always `sell`.", isin=SIDES)
    price: float = column("The price asked: `cost`, unless a scenario changes orders.", PRICE)
    volume_mw: float = column("The volume offered: `free_mw`, unless a scenario changes orders.", "MW", ge=0)
    cost: float = column("Variable cost plus fuel and CO2, in the market's currency.", PRICE)
    free_mw: float = column("The step's capacity that is available and not sold ahead.", "MW", ge=0)
