"""The settings under `[balancing]`."""

from typing import Literal

from pydantic import Field

from schemas.rules.section import Number, Section, ZoneGroups


class BalancingRules(Section):
    """Both balancing stages."""

    compensation: Number = Field(0.1, ge=0, description="K: unloaded volume gets K x max(price, 0) x volume.")
    pricing: Literal["marginal", "as_bid"] = Field("marginal", description="How BM(D) pays for loading.")
    imbalance_coefficient: Number = Field(0.0, ge=0, description="k: widens the prices for short and long parties.")
    merge_zones: ZoneGroups = Field({}, description="Zones that balance as one regulation zone.")
