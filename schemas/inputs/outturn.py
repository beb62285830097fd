"""What was forecast, measured and published."""

from schemas.inputs.kinds import Periodic
from schemas.table import PRICE, column


class Load(Periodic, name="load", key=("period", "zone")):
    """Forecast and actual load."""

    zone: str = column("The zone.")
    forecast_mw: float = column("Forecast; if blank, what the zone bought.", "MW", optional=True, ge=0)
    actual_mw: float = column("Actual load; if blank, there is no imbalance.", "MW", optional=True, ge=0)


class PublishedPrices(Periodic, name="published_prices", key=("period", "zone")):
    """The operator's own prices. Only `backtest` reads them."""

    zone: str = column("The zone.")
    price: float = column("Published price.", PRICE)
