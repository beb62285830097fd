"""The warning that both balancing stages give when their offers run out."""

from market_core.arrays import Floats
from market_core.network.zones import ZoneMap
from market_core.wording import describe_mw, describe_periods

_WORTH_TELLING_MW = 1e-5


def describe_unresolved(zone_map: ZoneMap, unresolved_mw: Floats, stage: str, *, on_grid: bool = False) -> list[str]:
    """Warn of each zone that the offers left short or in surplus."""
    offers = "offers that the grid allows" if on_grid else "offers"
    return [
        f"{stage} ran out of {offers}, and left zone {zone} {state} by up to {describe_mw(amount_mw.max())} "
        f"in {describe_periods(zone_map.periods[amount_mw > _WORTH_TELLING_MW])}."
        for zone, by_period_mw in zip(zone_map.zones, unresolved_mw.reshape(zone_map.shape).T, strict=True)
        for state, amount_mw in (("short", by_period_mw), ("in surplus", -by_period_mw))
        if (amount_mw > _WORTH_TELLING_MW).any()
    ]
