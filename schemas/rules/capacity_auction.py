"""The settings under `[capacity_auction]`."""

from typing import Literal

from pydantic import Field

from schemas.rules.section import Flag, Number, Section


class CapacityAuctionRules(Section):
    """The explicit auction of border capacity."""

    pricing: Literal["per_direction", "single", "marginal"] = Field(
        "per_direction",
        description="Each direction pays its own cheapest accepted bid, or both pay the cheapest. `marginal` is as "
        "`per_direction`, but a direction whose bids all fit pays the reserve price.",
    )
    netting: Flag = Field(True, description="Awards in opposite directions cancel; if false, each is auctioned alone.")
    nominate: Flag = Field(True, description="Awarded volume counts as a contract, and so uses up the border.")
    reserve_price: Number = Field(0.0, description="Bids below it take no part.")
