"""What is bid and offered in the explicit capacity auction."""

from collections.abc import Iterator

from schemas.conditions import DottedSettings
from schemas.input_rules import Breach, Tables, rule
from schemas.inputs.kinds import (
    Periodic,
    Standing,
    same_zone_at_both_ends,
)
from schemas.table import PRICE, column


class CapacityBids(Periodic, name="capacity_bids", key=("period", "bid_id"), bids=True, makes_day=True, gaps="ignored"):
    """Bids in the explicit capacity auction."""

    bid_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    from_zone: str = column("Exporting zone.", defines="zone")
    to_zone: str = column("Importing zone.", defines="zone")
    price: float = column("Most that the bidder will pay.", PRICE)
    volume_mw: float = column("Volume.", "MW", ge=0)
    participant: str = column("The bidder.", optional=True)


class CapacityOffers(Standing, name="capacity_offers", key=("period", "from_zone", "to_zone", "price"), bids=True):
    """The cost curve of transit. With no offers, a direction's capacity is on offer at price 0."""

    from_zone: str = column("Exporting zone.", refers="zone")
    to_zone: str = column("Importing zone.", refers="zone")
    price: float = column("Cost of this step.", PRICE)
    volume_mw: float = column("Volume of this step.", "MW", ge=0)


@rule(CapacityBids)
def _capacity_bids_join_two_zones(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    return same_zone_at_both_ends("capacity_bids", tables["capacity_bids"])


@rule(CapacityOffers)
def _capacity_offers_join_two_zones(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    return same_zone_at_both_ends("capacity_offers", tables["capacity_offers"])
