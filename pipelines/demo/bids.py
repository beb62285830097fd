"""One synthetic day's orders, positions, load and capacity bids."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from market_core.arrays import Floats
from pipelines.demo.conditions import ZONES, Conditions
from pipelines.demo.fleet import EURO_ZONES, FLEET, NEW_NUCLEAR, STEPS, Unit, names
from pipelines.demo.standing import CONTRACT_MW, EVENING_PERIODS, SMELTER, UKRAINE

Row = dict[str, Any]

NUCLEAR_SOLD_AHEAD = 0.55
SMELTER_MW = 250
# Units that bid their first step low, so that BEI always has volume that balancing can unload.
ISLAND_BASE = names("BEI", "coal", range(1, 5))
# Units that bid a whole day at once, with the cost of a start.
COMPLEX_UNITS = {"IPS-coal-27": 250_000, "IPS-coal-32": 250_000}


def daily_files(today: Conditions) -> dict[str, list[Row]]:
    """Give the rows of a day's files, by folder."""
    hourly = [row for unit in FLEET for row in _sells(today, unit)]
    profiles = list(_profiles(today))
    return {
        "input/orders": [*hourly, *_buys(today), *(row for _, rows in profiles for row in rows)],
        "input/blocks": [*_complex_terms(today), *(terms for terms, _ in profiles)],
        "input/positions": list(_positions(today)),
        "input/load": [
            row
            for zone in ZONES
            for row in _rows(today, zone=zone, forecast_mw=today.forecast_mw(zone), actual_mw=today.actual_mw(zone))
        ],
        "input/capacity_bids": list(_capacity_bids(today)),
        "input/exchange_rates": [{"currency": "EUR", "rate": today.euro_rate}],
        "scenarios/new_nuclear/orders": list(_sells(today, NEW_NUCLEAR)),
    }


def _rows(today: Conditions, **columns: Any) -> list[Row]:
    """Give a row for each period in which there is volume. A column is one value, or one for each period."""
    series = {name: np.round(value, 2).tolist() for name, value in columns.items() if isinstance(value, np.ndarray)}
    rows = (
        {"period": place + 1} | columns | {name: values[place] for name, values in series.items()}
        for place in range(len(today.periods))
    )
    return [row for row in rows if row.get("volume_mw") != 0]


def _orders(today: Conditions, order_id: str, unit: str, side: str, volume_mw: np.ndarray, **columns: Any) -> list[Row]:
    zone = unit.split("-")[0]
    currency = "EUR" if zone in EURO_ZONES and "price" in columns else None
    named = {"order_id": order_id, "zone": zone, "unit": unit, "side": side, "volume_mw": np.round(volume_mw, 1)}
    return _rows(today, **named, **columns, currency=currency)


def _sold_ahead_mw(today: Conditions, unit: Unit) -> Floats:
    share = NUCLEAR_SOLD_AHEAD if (unit.zone, unit.technology) == ("IPS", "nuclear") else 0
    return np.round(share * unit.available_mw(today))


def _bought_ahead_mw(today: Conditions) -> dict[str, Floats]:
    sold_mw = np.sum([_sold_ahead_mw(today, unit) for unit in FLEET if unit.technology == "nuclear"], axis=0)
    return {"IPS": sold_mw - CONTRACT_MW, "BEI": np.full(len(sold_mw), CONTRACT_MW)}


def _sells(today: Conditions, unit: Unit) -> Iterator[Row]:
    offered_mw = unit.available_mw(today) - _sold_ahead_mw(today, unit)
    cost = unit.cost_on(today) * today.random(unit.name).uniform(0.985, 1.015)
    if unit.name in COMPLEX_UNITS:
        terms = {"block_id": unit.name, "min_volume_mw": np.round(0.5 * offered_mw, 1)}
        yield from _orders(today, unit.name, unit.name, "sell", offered_mw, price=round(0.9 * cost, 2), **terms)
        return
    # Thermal units would rather sell cheaply at night than stop, and ask for more at the peak.
    load_mw = today.forecast_mw(unit.zone)
    above_mean = load_mw / load_mw.mean() - 1
    eagerness = (0.5 if unit.technology in ("coal", "gas") else 0) * above_mean
    if unit.zone in EURO_ZONES and unit.technology in ("coal", "gas", "chp", "hydro"):
        # The neighbours' nights are cheaper than Ukraine's and their days dearer, so trade runs both ways.
        eagerness = np.where(above_mean < 0, 2.4, 1.2) * above_mean
    for step, (share, multiple) in enumerate(STEPS[unit.technology], start=1):
        price = cost * (0.5 if step == 1 and unit.name in ISLAND_BASE else multiple) * (1 + eagerness)
        yield from _orders(today, f"{unit.name}/{step}", unit.name, "sell", share * offered_mw, price=price)


def _buys(today: Conditions) -> Iterator[Row]:
    bought_ahead_mw = _bought_ahead_mw(today)
    smelter_mw = np.full(len(today.periods), SMELTER_MW, dtype=float)
    yield from _orders(today, SMELTER, SMELTER, "buy", smelter_mw, price=1900)
    for zone in ZONES:
        open_mw = today.forecast_mw(zone) - bought_ahead_mw.get(zone, 0) - (SMELTER_MW if zone == "IPS" else 0)
        high, low = (150, 75) if zone in EURO_ZONES else (4500, 2400)
        suppliers, industry, traders = (f"{zone}-{name}" for name in ("suppliers", "industry", "traders"))
        yield from _orders(today, suppliers, suppliers, "buy", 0.8 * open_mw)
        # Industry would pay more than the evening cap, so in those periods it takes any price.
        capped = np.isin(today.periods, EVENING_PERIODS) & (zone in UKRAINE)
        yield from _orders(today, industry, industry, "buy", 0.17 * open_mw * ~capped, price=high)
        yield from _orders(today, industry, industry, "buy", 0.17 * open_mw * capped)
        yield from _orders(today, traders, traders, "buy", 0.03 * open_mw, price=low)


def _complex_terms(today: Conditions) -> Iterable[Row]:
    running = (unit.name for unit in FLEET if unit.name in COMPLEX_UNITS and unit.available_mw(today).any())
    return ({"block_id": name, "kind": "complex", "fixed_cost": COMPLEX_UNITS[name]} for name in running)


def _profiles(today: Conditions) -> Iterator[tuple[Row, list[Row]]]:
    """Give each block's terms and rows."""

    def block(unit: str, name: str, side: str, hours: range, mw: float, price: float, **terms: Any) -> Any:
        block_id = f"{unit}/{name}"
        price = round(price * (1 + 0.06 * today.winter) * today.random(block_id).uniform(0.93, 1.07), 2)
        rows = _orders(today, block_id, unit, side, mw * np.isin(today.hours, hours), price=price, block_id=block_id)
        return {"block_id": block_id, "kind": "block"} | terms, rows

    yield block("IPS-storage-01", "pump", "buy", range(1, 6), 400, 1150)
    yield block("IPS-storage-01", "generate", "sell", range(17, 21), 375, 1300, parent_id="IPS-storage-01/pump")
    yield block("IPS-storage-02", "release", "sell", range(10, 12), 300, 1400, kind="flexible")
    yield block("RO-gas-05", "day", "sell", range(7, 22), 250, 50, min_ratio=0.4)
    yield block("HU-gas-09", "day", "sell", range(7, 22), 300, 54, exclusive_group="HU-gas-09")
    yield block("HU-gas-09", "evening", "sell", range(16, 21), 380, 57, exclusive_group="HU-gas-09")


def _positions(today: Conditions) -> Iterator[Row]:
    for unit in FLEET:
        yield from _rows(today, unit=unit.name, side="sell", zone=unit.zone, volume_mw=_sold_ahead_mw(today, unit))
    for zone, volume_mw in _bought_ahead_mw(today).items():
        yield from _rows(today, unit=f"{zone}-suppliers", side="buy", zone=zone, volume_mw=volume_mw)


def _capacity_bids(today: Conditions) -> Iterator[Row]:
    random, count = today.random("capacity bids"), len(today.periods)
    by_day = np.isin(today.hours, range(7, 22))
    bidders = [*((name, "BEI", "HU", by_day) for name in "ABC"), *((name, "HU", "BEI", ~by_day) for name in "DE")]
    for name, from_zone, to_zone, keen in bidders:
        yield from _rows(
            today,
            bid_id=f"trader-{name}",
            from_zone=from_zone,
            to_zone=to_zone,
            price=np.where(keen, 160, 30) * random.uniform(0.2, 1.5, count),
            volume_mw=np.round(np.where(keen, 70, 20) * random.uniform(0.5, 1.5, count)),
            participant=f"Trader {name}",
        )
