"""The input tables, as one day sees them: every period is spelled out and every column is there.

In a user's file each row also names its `day`. Where `any_time` is true, `day` and `period` may be blank or absent.
"""

from typing import Any

import pandas as pd

from schemas.table import MONEY, PRICE, SIDES, Table, column, describe


class _Periodic(Table):
    period: int = column("Period of the local day, from 1.", ge=1)


class _Standing(_Periodic, any_time=True, has_validity=True):
    pass


class _Register(Table, has_day=False, has_validity=True):
    pass


def _side() -> Any:
    return column("`buy` or `sell`.", isin=SIDES)


class Orders(_Periodic, name="orders", key=("period", "order_id")):
    """Day-ahead orders."""

    order_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    zone: str = column("Bidding zone.")
    side: str = _side()
    price: float = column("Limit price of the first megawatt; blank for a price taker.", PRICE, blank=True)
    volume_mw: float = column("Volume.", "MW", ge=0)
    price_end: float = column("Price of the last megawatt of a linear order.", PRICE, optional=True)
    unit: str = column("The unit; if blank, the order is its own unit.", optional=True)
    block_id: str = column("Rows that share it form one multi-period order.", optional=True)
    min_volume_mw: float = column("Least volume of this row while its complex order runs.", "MW", optional=True, ge=0)
    currency: str = column("Currency of the prices, if not the market's.", optional=True)


class Curves(_Periodic, name="curves", key=("period", "zone", "side", "price")):
    """Aggregated step curves as exchanges publish them. Each step becomes an order."""

    zone: str = column("Bidding zone.")
    side: str = _side()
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


class Capacities(_Standing, name="capacities", key=("period", "from_zone", "to_zone")):
    """Transfer capacity of each direction of a border. A missing direction has none."""

    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    capacity_mw: float = column("Capacity; if negative, a flow forced the other way.", "MW")
    ramp_mw: float = column("Most that the net flow may rise from the period before.", "MW", optional=True, ge=0)


class Contracts(_Standing, name="contracts", key=("period", "from_zone", "to_zone", "contract_id")):
    """Bilateral contracts between zones, which use up the border."""

    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    contract_id: str = column("Tells contracts on one border apart.", optional=True)
    volume_mw: float = column("Volume.", "MW", ge=0)


class Positions(_Periodic, name="positions", key=("period", "unit", "side", "position_id")):
    """Volume that units sold or bought by bilateral contract, outside the DAM."""

    unit: str = column("The unit.")
    side: str = _side()
    position_id: str = column("Tells a unit's positions apart.", optional=True)
    zone: str = column("Its zone.")
    volume_mw: float = column("Volume.", "MW", ge=0)
    price: float = column("Contract price; a sold position can go down only if it has one.", PRICE, optional=True)


class ExchangeRates(Table, name="exchange_rates", key=("currency",), any_time=True, has_validity=True):
    """Rates for orders that name another currency."""

    currency: str = column("The other currency.")
    rate: float = column("The market's currency per unit of this one.", gt=0)


class Exchanges(_Standing, name="exchanges", key=("period", "zone", "counterparty")):
    """Fixed exchanges with the world outside the market."""

    zone: str = column("The zone that must cover it.")
    counterparty: str = column("Tells a zone's exchanges apart.", optional=True)
    export_mw: float = column("Export; negative for an import.", "MW")


class PriceLimits(_Standing, name="price_limits", key=("period",)):
    """Price limits that win over the settings."""

    price_floor: float = column("Lowest price.", PRICE, optional=True)
    price_cap: float = column("Highest price.", PRICE, optional=True)


class Units(_Register, name="units", key=("unit",)):
    """Facts about units. A unit needs no row here."""

    unit: str = column("The unit.")
    technology: str = column("Used to colour and group the report.", optional=True)
    participant: str = column("Its owner.", optional=True)
    min_mw: float = column("Volume at which it counts as running; else its cheapest order.", "MW", optional=True, ge=0)
    regulated: bool = column("If true, it is paid its own order price.", optional=True, default=False)
    balancing: pd.BooleanDtype = column(
        "Whether it makes balancing offers; if blank, only its sells do.", optional=True
    )


class Reserves(_Standing, name="reserves", key=("period", "unit")):
    """Volume withheld for ancillary services."""

    unit: str = column("The unit.")
    reserve_mw: float = column("Withheld from its dearest hourly sell volume.", "MW", ge=0)


class MustRun(_Standing, name="must_run", key=("period", "unit")):
    """Units that security needs by name."""

    unit: str = column("The unit.")
    volume_mw: float = column("Volume needed; if blank, all that it offers.", "MW", optional=True, ge=0)


class Groups(_Register, name="groups", key=("group", "unit")):
    """Members of the groups that `requirements` names."""

    group: str = column("The group.")
    unit: str = column("A member.")


class Requirements(_Standing, name="requirements", key=("period", "group")):
    """What security needs of a group of units."""

    group: str = column("The group.")
    min_output_mw: float = column("Least output.", "MW", optional=True, ge=0)
    min_units: pd.Int64Dtype = column("Least number of units running.", optional=True, ge=0)


class Load(_Periodic, name="load", key=("period", "zone")):
    """Forecast and actual load."""

    zone: str = column("The zone.")
    forecast_mw: float = column("Forecast; if blank, what the zone bought.", "MW", optional=True, ge=0)
    actual_mw: float = column("Actual load; if blank, there is no imbalance.", "MW", optional=True, ge=0)


class CapacityBids(_Periodic, name="capacity_bids", key=("period", "bid_id")):
    """Bids in the explicit capacity auction."""

    bid_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    price: float = column("Most that the bidder will pay.", PRICE)
    volume_mw: float = column("Volume.", "MW", ge=0)
    participant: str = column("The bidder.", optional=True)


class CapacityOffers(_Standing, name="capacity_offers", key=("period", "from_zone", "to_zone", "price")):
    """The cost curve of transit. With no offers, a direction's capacity is on offer at price 0."""

    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    price: float = column("Cost of this step.", PRICE)
    volume_mw: float = column("Volume of this step.", "MW", ge=0)


class PublishedPrices(_Periodic, name="published_prices", key=("period", "zone")):
    """The operator's own prices. Only `backtest` reads them."""

    zone: str = column("The zone.")
    price: float = column("Published price.", PRICE)


INPUT_TABLES = describe(
    Orders,
    Curves,
    Blocks,
    Capacities,
    Contracts,
    Positions,
    ExchangeRates,
    Exchanges,
    PriceLimits,
    Units,
    Reserves,
    MustRun,
    Groups,
    Requirements,
    Load,
    CapacityBids,
    CapacityOffers,
    PublishedPrices,
)
