"""What is bid and contracted."""

from schemas.inputs.kinds import Periodic, Standing, side_column
from schemas.table import MONEY, PRICE, Table, column


class Orders(Periodic, name="orders", key=("period", "order_id")):
    """Day-ahead orders."""

    order_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    zone: str = column("Bidding zone.")
    side: str = side_column()
    price: float = column("Limit price of the first megawatt; blank for a price taker.", PRICE, blank=True)
    volume_mw: float = column("Volume.", "MW", ge=0)
    price_end: float = column("Price of the last megawatt of a linear order.", PRICE, optional=True)
    unit: str = column("The unit; if blank, the order is its own unit.", optional=True)
    block_id: str = column("Rows that share it form one multi-period order.", optional=True)
    min_volume_mw: float = column("Least volume of this row while its complex order runs.", "MW", optional=True, ge=0)
    currency: str = column("Currency of the prices, if not the market's.", optional=True)


class Curves(Periodic, name="curves", key=("period", "zone", "side", "price")):
    """Aggregated step curves as exchanges publish them. Each step becomes an order."""

    zone: str = column("Bidding zone.")
    side: str = side_column()
    price: float = column("Price of the step; blank for price takers.", PRICE, blank=True)
    cumulative_mw: float = column("Sell volume at or below the price, or buy volume at or above it.", "MW", ge=0)


class Blocks(Table, name="blocks", key=("block_id",)):
    """Terms of multi-period orders. One with no row here has the defaults."""

    block_id: str = column("The multi-period order.")
    kind: str = column(
        "`block`, `flexible` or `complex`.", optional=True, default="block", isin=("block", "flexible", "complex")
    )
    min_ratio: float = column("Least ratio at which a block may be accepted.", optional=True, default=1.0, ge=0, le=1)
    fixed_cost: float = column("Cost that a complex order incurs by running.", MONEY, optional=True, default=0.0, ge=0)
    parent_id: str = column("The order whose ratio this one's never exceeds.", optional=True)
    exclusive_group: str = column("Ratios within a group sum to at most 1.", optional=True)


class Positions(Periodic, name="positions", key=("period", "unit", "side", "position_id")):
    """Volume that units sold or bought by bilateral contract, outside the DAM."""

    unit: str = column("The unit.")
    side: str = side_column()
    position_id: str = column("Tells a unit's positions apart.", optional=True)
    zone: str = column("Its zone.")
    volume_mw: float = column("Volume.", "MW", ge=0)
    price: float = column("Contract price; a sold position can go down only if it has one.", PRICE, optional=True)


class ExchangeRates(Table, name="exchange_rates", key=("currency",), any_time=True, has_validity=True):
    """Rates for orders that name another currency."""

    currency: str = column("The other currency.")
    rate: float = column("The market's currency per unit of this one.", gt=0)


class PriceLimits(Standing, name="price_limits", key=("period",)):
    """Price limits that win over the settings."""

    price_floor: float = column("Lowest price.", PRICE, optional=True)
    price_cap: float = column("Highest price.", PRICE, optional=True)


class CapacityBids(Periodic, name="capacity_bids", key=("period", "bid_id")):
    """Bids in the explicit capacity auction."""

    bid_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    price: float = column("Most that the bidder will pay.", PRICE)
    volume_mw: float = column("Volume.", "MW", ge=0)
    participant: str = column("The bidder.", optional=True)


class CapacityOffers(Standing, name="capacity_offers", key=("period", "from_zone", "to_zone", "price")):
    """The cost curve of transit. With no offers, a direction's capacity is on offer at price 0."""

    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    price: float = column("Cost of this step.", PRICE)
    volume_mw: float = column("Volume of this step.", "MW", ge=0)
