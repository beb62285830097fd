"""The settings under `[balancing]`."""

from typing import Literal

from pydantic import Field

from schemas.rules.section import Flag, Number, Section, ZoneGroups


class BalancingRules(Section):
    """Both balancing stages."""

    compensation: Number = Field(0.1, ge=0, description="K: unloaded volume gets K x max(price, 0) x volume.")
    pricing: Literal["marginal", "as_bid"] = Field(
        "marginal", description="How BM(D) pays for loading, and charges submitted down offers."
    )
    imbalance_coefficient: Number = Field(0.0, ge=0, description="k: widens the prices for short and long parties.")
    merge_zones: ZoneGroups = Field({}, description="Zones that balance as one regulation zone.")
    imbalance: Literal["forecast", "schedule"] = Field(
        "forecast", description="Measure actual load against its forecast, or against the zone's supply."
    )
    price_cap: Number | None = Field(
        None, description="Sell volume above the DAM's cap and at or below this stays on offer; else the DAM's cap."
    )
    given_dam_price: Flag = Field(
        False, description="Short and long prices use the DAM price in `published_prices`, and not ours."
    )
    given_imbalance_price: Flag = Field(False, description="Take the imbalance price from `published_prices`.")

    @property
    def given_columns(self) -> dict[str, str]:
        """The columns of `published_prices` that BM(D) takes as given, by the setting that says so."""
        columns = {"given_dam_price": "price", "given_imbalance_price": "imbalance_price"}
        return {setting: column for setting, column in columns.items() if getattr(self, setting)}
