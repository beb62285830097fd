"""The settings under `[dam]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.rules.section import Flag, Number, Section, ZoneGroups

# The keys of `[dam]`, by the stage that reads them.
BOOK_SETTINGS = ("demand", "sell_markup", "withhold_reserves", "price_floor", "price_cap")
AUCTION_SETTINGS = ("method", "pricing", "indeterminacy", "merge_zones", "work_limit")


class DamRules(Section):
    """The day-ahead market."""

    method: Literal["exact", "pairwise"] = Field("exact", description="The optimum, or the border-by-border iteration.")
    pricing: Literal["coupled", "decentralised", "single"] = Field(
        "coupled", description="Which price orders pay and receive."
    )
    indeterminacy: Literal["midpoint", "low", "high"] = Field(
        "midpoint", description="Which point of a range of valid prices is the coupled price."
    )
    supply: Literal["orders", "units"] = Field(
        "orders", description="Use the sell orders alone, or also build them for each unit that has a `capacity_mw`."
    )
    demand: Literal["orders", "load_forecast"] = Field(
        "orders", description="Use the buy orders, or replace them by the load forecast as a price taker."
    )
    sell_markup: Number = Field(0.0, ge=-1, description="Turns each named sell price p into p + markup x |p|.")
    withhold_reserves: Flag = Field(True, description="Keep `reserves` out of the market.")
    merge_zones: ZoneGroups = Field({}, description='Zones cleared as one, such as `{ UA = ["IPS", "BEI"] }`.')
    price_floor: Number | None = Field(None, description="Lowest price; else the lowest that the day's orders name.")
    price_cap: Number | None = Field(None, description="Highest price; else the highest that the day's orders name.")
    work_limit: Annotated[int, Field(strict=True)] = Field(
        30_000,
        ge=1,
        description="Work that a day's search over multi-period orders may spend. A unit is about one small solve.",
    )

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.price_floor is not None and self.price_cap is not None and self.price_floor > self.price_cap:
            raise ValueError(f"price_floor {self.price_floor:g} is above price_cap {self.price_cap:g}")
        return self
