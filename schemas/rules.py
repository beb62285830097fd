"""The settings that shape a result, as they stand on one day."""

from collections import Counter
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from schemas.errors import SettingsError

# The keys of `[dam]`, by the stage that reads them.
BOOK_SETTINGS = ("demand", "sell_markup", "withhold_reserves", "price_floor", "price_cap")
AUCTION_SETTINGS = ("method", "pricing", "indeterminacy", "merge_zones", "work_limit")


class Section(BaseModel):
    """A table of settings. Unknown keys are refused, with the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict):
            unknown = [describe_unknown(key, list(cls.model_fields)) for key in values if key not in cls.model_fields]
            if unknown:
                raise ValueError("; ".join(unknown))
        return values

    @classmethod
    def checked(cls, values: dict[str, Any], place: str = "") -> Self:
        """Build the section, or raise a `SettingsError` that names each wrong key under `place`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise SettingsError("\n".join(_describe(problem, place) for problem in error.errors())) from None


def describe_unknown(key: str, known: list[str], what: str = "key") -> str:
    """Say that a name is unknown, and suggest the nearest."""
    nearest = get_close_matches(str(key), known, n=1, cutoff=0.5)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from: {', '.join(known)}"
    return f"unknown {what} '{key}'; {hint}"


def _describe(problem: Any, place: str) -> str:
    key = ".".join(str(part) for part in (place, *problem["loc"]) if part != "")
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r}"
    return f"{key}: {cause}" if key else cause


def _check_groups(groups: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    twice = sorted(zone for zone, count in Counter(z for zones in groups.values() for z in zones).items() if count > 1)
    if twice:
        raise ValueError(f"zone '{twice[0]}' is listed twice; a zone can be in one group only")
    if empty := [name for name, zones in groups.items() if not zones]:
        raise ValueError(f"group '{empty[0]}' has no zones")
    return {name: tuple(sorted(groups[name])) for name in sorted(groups)}


def _check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"'{name}' is not an IANA time zone, such as Europe/Kyiv") from None
    return name


TimeZone = Annotated[str, AfterValidator(_check_timezone)]
ZoneGroups = Annotated[dict[str, tuple[str, ...]], AfterValidator(_check_groups)]
Number = Annotated[float, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]


class CapacityAuctionRules(Section):
    """The explicit auction of border capacity."""

    pricing: Literal["per_direction", "single"] = Field(
        "per_direction", description="Each direction pays its own cheapest accepted bid, or both pay the cheapest."
    )
    nominate: Flag = Field(True, description="Awarded volume counts as a contract, and so uses up the border.")
    reserve_price: Number = Field(0.0, description="Bids below it take no part.")


class DamRules(Section):
    """The day-ahead market."""

    method: Literal["exact", "pairwise"] = Field("exact", description="The optimum, or the border-by-border iteration.")
    pricing: Literal["coupled", "decentralised", "single"] = Field(
        "coupled", description="Which price orders pay and receive."
    )
    indeterminacy: Literal["midpoint", "low", "high"] = Field(
        "midpoint", description="Which point of a range of valid prices is the coupled price."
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


class BalancingRules(Section):
    """Both balancing stages."""

    compensation: Number = Field(0.1, ge=0, description="K: unloaded volume gets K x max(price, 0) x volume.")
    pricing: Literal["marginal", "as_bid"] = Field("marginal", description="How BM(D) pays for loading.")
    imbalance_coefficient: Number = Field(0.0, ge=0, description="k: widens the prices for short and long parties.")
    merge_zones: ZoneGroups = Field({}, description="Zones that balance as one regulation zone.")


class DayRules(Section):
    """Everything in the settings that one day of one scenario depends on."""

    timezone: str
    currency: str
    period_minutes: int
    period_count: int
    capacity_auction: CapacityAuctionRules
    dam: DamRules
    balancing: BalancingRules
