"""Our prices beside the operator's."""

from schemas.table import PRICE, Table, column

PRICE_TOLERANCE = 0.01
_SLACK = f"{PRICE_TOLERANCE + 1e-9:.9e}"  # so that a difference of exactly one cent is in range, as it is in decimals


class Backtest(Table, name="backtest", key=("period", "zone")):
    """Our prices beside the operator's, wherever both exist."""

    period: int = column("Period of the local day, from 1.")
    zone: str = column("The zone.")
    published_price: float = column("The operator's price.", PRICE)
    price: float = column("Our price.", PRICE)
    error: float = column("Our price less the published one.", PRICE)
    price_low: float = column("Least valid price.", PRICE)
    price_high: float = column("Greatest valid price.", PRICE)
    in_range: bool = column("True if the published price lies between those two, within 0.01.")


QUERIES = {
    "backtest": f"""
        SELECT {{day}}, period, zone, theirs.price AS published_price, ours.price, ours.price - theirs.price AS error,
               ours.price_low, ours.price_high,
               theirs.price BETWEEN ours.price_low - {_SLACK} AND ours.price_high + {_SLACK} AS in_range
        FROM {{input_published_prices}} theirs JOIN {{dam_prices}} ours USING ({{day}}, period, zone)
        WHERE theirs.price IS NOT NULL""",
}
