"""The results of the capacity auction."""

from schemas.table import MONEY, PRICE, Table, column, period_column


class CapacityAwards(Table, name="capacity_awards", key=("period", "bid_id")):
    """What each capacity bid won and pays."""

    period: int = period_column()
    bid_id: str = column("The bid.")
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    participant: str = column("The bidder.", blank=True)
    price: float = column("The bid's own price.", PRICE)
    volume_mw: float = column("Volume asked for.", "MW", ge=0)
    awarded_mw: float = column("Volume won.", "MW", ge=0)
    payment: float = column("Paid for the awarded volume.", MONEY)


class CapacityPrices(Table, name="capacity_prices", key=("period", "from_zone", "to_zone")):
    """The result of the capacity auction in each direction of a border."""

    period: int = period_column()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    requested_mw: float = column("Volume bid at or above the reserve price.", "MW", ge=0)
    netted_mw: float = column("Awarded volume that the opposite direction cancels.", "MW", ge=0)
    awarded_mw: float = column("Volume won.", "MW", ge=0)
    capacity_mw: float = column("Capacity after contracts.", "MW")
    price: float = column("Price of capacity; blank where nothing was accepted.", PRICE, blank=True)
