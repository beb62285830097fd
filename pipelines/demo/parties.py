"""The synthetic parties of IPS and BEI, and the files of the two scenarios on balancing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from market_core.arrays import Floats
from pipelines.demo.conditions import Conditions
from pipelines.demo.fleet import FLEET

Row = dict[str, Any]

# Each zone's suppliers, with their shares of its load.
_SUPPLIERS = {"IPS": {"north": 0.3, "south": 0.25, "east": 0.25, "west": 0.2}, "BEI": {"city": 0.6, "country": 0.4}}
# How far a forecast of output may be off, as a share of it. Wind and solar farms are sold by two parties each.
_OUTPUT_ERRORS = {"wind": 0.25, "solar": 0.15}
# What a unit offers each way, as a share of what it has available, and its up and down prices as multiples of its cost.
_OFFERS = {"coal": (0.08, 1.35, 0.45), "gas": (0.15, 1.25, 0.5), "hydro": (0.2, 1.6, 0.0)}


def daily_files(today: Conditions) -> dict[str, list[Row]]:
    """Give the rows of a day's files, by folder."""
    return {
        "input/party_volumes": [row for zone in _SUPPLIERS for row in _party_volumes(today, zone)],
        "scenarios/submitted/balancing_offers": list(_offers(today)),
        "scenarios/submitted/balancing_needs": list(_needs(today)),
    }


def _party_volumes(today: Conditions, zone: str) -> Iterator[Row]:
    """Give each party an error of its own. Together they are as short as the zone's load is above its forecast."""
    volumes_mw: dict[str, tuple[Floats, Floats]] = {}  # contracted, and the error
    for technology, size in _OUTPUT_ERRORS.items():
        farms = [unit for unit in FLEET if (unit.zone, unit.technology) == (zone, technology)]
        for name, own in (("A", farms[::2]), ("B", farms[1::2])):
            if own:
                sold_mw, party = (
                    np.sum([unit.available_mw(today) for unit in own], axis=0),
                    f"{zone}-{technology}-{name}",
                )
                volumes_mw[party] = sold_mw, size * sold_mw * today.drift(f"error {party}", 0.2)
    forecast_mw, shares = today.forecast_mw(zone), _SUPPLIERS[zone]
    own_mw = {
        name: 0.03 * share * forecast_mw * today.drift(f"error {zone} {name}", 0.2) for name, share in shares.items()
    }
    common_mw = (
        forecast_mw - today.actual_mw(zone) - sum(own_mw.values()) - sum(error for _, error in volumes_mw.values())
    )
    for name, share in shares.items():
        volumes_mw[f"{zone}-supplier-{name}"] = -share * forecast_mw, own_mw[name] + share * common_mw
    for party, (contracted_mw, error_mw) in volumes_mw.items():
        for period, sold_mw, off_mw in zip(today.periods.tolist(), contracted_mw, error_mw, strict=True):
            volumes = {"contracted_mw": round(sold_mw, 2), "metered_mw": round(sold_mw + off_mw, 2)}
            yield {"period": period, "zone": zone, "party": party, **volumes}


def _offers(today: Conditions) -> Iterator[Row]:
    """Every flexible unit of IPS asks more than its cost to go up, and pays less than it to go down."""
    flexible = [unit for unit in FLEET if unit.zone == "IPS" and unit.technology in _OFFERS]
    for unit in flexible:
        share, up, down = _OFFERS[unit.technology]
        cost = unit.cost_on(today) * today.random(f"offers {unit.name}").uniform(0.9, 1.1)
        for period, available_mw in zip(today.periods.tolist(), unit.available_mw(today), strict=True):
            for direction, multiple in (("up", up), ("down", down)) if available_mw else ():
                terms = {"price": round(multiple * cost, 2), "volume_mw": round(share * available_mw, 1)}
                names = {"offer_id": f"{unit.name}/{direction}", "unit": unit.name, "zone": unit.zone}
                yield {"period": period, **names, "direction": direction, **terms}


def _needs(today: Conditions) -> Iterator[Row]:
    """Within an hour the operator of IPS also goes the other way, and back."""
    short_mw = today.actual_mw("IPS") - today.forecast_mw("IPS")
    swing_mw = np.round(60 + 40 * today.drift("swing", 0.1))
    for period, net_mw, both_mw in zip(today.periods.tolist(), short_mw, swing_mw, strict=True):
        yield {"period": period, "zone": "IPS", "up_mw": max(net_mw, 0) + both_mw, "down_mw": max(-net_mw, 0) + both_mw}
