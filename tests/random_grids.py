"""Random markets on random grids: with links, trips, sections, negative reactances, ties and linear orders."""

import numpy as np
import pandas as pd

from market_core import clear_day_ahead, find_mandatory_units, resolve_constraints, resolve_imbalances

PERIODS = (1, 2)
GRID_TABLES = ("nodes", "lines", "sections", "section_limits")


def random_grid_market(seed, *, most_nodes=8):
    """Give input tables as lists of rows, and the settings. Lines join every pair of zones that has a border."""
    random = np.random.default_rng(seed)
    count, zones = random.integers(3, most_nodes + 1), "ABC"[: random.choice([1, 1, 2, 3])]
    zone_of = {f"n{node}": zones[node if node < len(zones) else random.integers(len(zones))] for node in range(count)}
    lines = _lines(random, list(zone_of))
    members = random.choice(len(lines), 2, replace=False)
    tables = {
        "nodes": [{"node": node, "zone": zone, "load_share": random.integers(4)} for node, zone in zone_of.items()],
        "lines": [line | {"period": period} for period in PERIODS for line in lines],
        "sections": [
            {"section": "cut", "line": lines[line]["line"], "sign": random.choice([1, -1])} for line in members
        ],
        "section_limits": [
            {"period": 1, "section": "cut", "max_mw": random.integers(60), "min_mw": -random.integers(60)}
        ],
        "capacities": [
            {"period": period, "from_zone": start, "to_zone": end, "capacity_mw": 80}
            for period in PERIODS
            for start, end in sorted(_crossed(lines, zone_of))
        ],
        "load": [
            {"period": period, "zone": zone, "forecast_mw": 100, "actual_mw": 100 + random.integers(-50, 50)}
            for period in PERIODS
            for zone in zones
        ],
        **_trade(random, zone_of),
    }
    if len(lines) >= count:  # the last line closes a loop
        tables["lines"][-1]["in_service"] = False
    merged = {"merge_zones": {"AB": ["A", "B"]}} if len(zones) > 1 and random.random() < 0.4 else {}
    grid = {"contingencies": "all" if random.random() < 0.2 else "listed"}
    return tables, {"dam": {"price_floor": -100, "price_cap": 500}, "balancing": merged, "grid": grid}


def _lines(random, nodes):
    ends = [(nodes[random.integers(node)], nodes[node]) for node in range(1, len(nodes))]
    ends += [tuple(random.choice(nodes, 2, replace=False).tolist()) for _ in range(random.integers(len(nodes) + 2))]
    lines = []
    for place, (start, end) in enumerate(ends):
        limit_mw = None if random.random() < 0.15 else 10 * random.integers(2, 12)
        reactance = random.choice([1, 2, random.uniform(0.2, 3), -0.0731, np.nan], p=[0.3, 0.1, 0.42, 0.04, 0.14])
        lines.append(
            {"line": f"l{place}", "from_node": start, "to_node": end, "reactance": reactance, "limit_mw": limit_mw}
            | {"emergency_limit_mw": limit_mw and random.choice([np.nan, 1.3 * limit_mw]), "in_service": True}
            | {"contingency": bool(random.random() < 0.3)}
        )
    return lines


def _crossed(lines, zone_of):
    pairs = {(zone_of[line["from_node"]], zone_of[line["to_node"]]) for line in lines}
    return {way for start, end in pairs if start != end for way in ((start, end), (end, start))}


def _trade(random, zone_of):
    units, orders = [], []
    for place, node in enumerate([*zone_of, *random.choice(list(zone_of), 4)]):
        unit, buys = f"u{place}", place >= len(zone_of) and random.random() < 0.3
        units.append({"unit": unit, "node": None if random.random() < 0.1 else node, "balancing": True})
        for period in PERIODS:
            price = 10.0 * random.integers(6)
            price_end = price + random.integers(1, 30) * (-1 if buys else 1) if random.random() < 0.2 else None
            orders.append(
                {"period": period, "order_id": unit, "unit": unit, "zone": zone_of[node], "price": price}
                | {"side": "buy" if buys else "sell", "price_end": price_end, "volume_mw": 20 * random.integers(1, 8)}
            )
    for zone in sorted(set(zone_of.values())):
        for period in PERIODS:
            volume_mw = random.integers(10, 45) * list(zone_of.values()).count(zone)
            orders.append(
                {
                    "period": period,
                    "order_id": zone,
                    "unit": zone,
                    "zone": zone,
                    "side": "buy",
                    "price": None,
                    "volume_mw": volume_mw,
                }
            )
    return {"units": units, "orders": orders}


def run_library(tables, settings):
    """Give the DAM, BM(D-1) and BM(D) of a market."""
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items() if len(rows)}
    of_dam = {name: frames.get(name) for name in ("contracts", "blocks", "flow_limits", "ptdfs") if name in frames}
    dam = clear_day_ahead(frames["orders"], frames.get("capacities"), **of_dam, **settings.get("dam", {}))
    mandatory = find_mandatory_units(dam, frames.get("must_run"), positions=frames.get("positions"))
    shared = {name: frames.get(name) for name in ("units", "positions", *GRID_TABLES)}
    shared |= settings.get("balancing", {}) | settings.get("grid", {})
    constraints = resolve_constraints(dam, mandatory, **shared)
    of_bm_d = {name: frames[name] for name in ("balancing_offers", "balancing_needs") if name in frames}
    return dam, constraints, resolve_imbalances(dam, mandatory, constraints, frames.get("load"), **shared, **of_bm_d)


def tangled_grid_market(seed):
    """Give such a market with all that the grid must work beside, and a zone X that is outside the grid."""
    tables, settings = random_grid_market(seed)
    random = np.random.default_rng([seed, 1])
    zones = sorted({row["zone"] for row in tables["nodes"]})
    sells = [row for row in tables["orders"] if row["side"] == "sell"]

    def each_period(**row):
        return [row | {"period": period} for period in PERIODS]

    def sometimes():
        return random.random() < 0.5

    tables["orders"] += each_period(order_id="x", unit="x", zone="X", side="sell", price=25, volume_mw=90)
    tables["orders"] += each_period(order_id="X", unit="X", zone="X", side="buy", price=None, volume_mw=40)
    tables["load"] += each_period(zone="X", forecast_mw=40, actual_mw=random.integers(10, 70))
    for zone in {zones[0], zones[-1]}:
        tables["capacities"] += each_period(from_zone="X", to_zone=zone, capacity_mw=20, loss=0.02 * sometimes())
        tables["capacities"] += each_period(from_zone=zone, to_zone="X", capacity_mw=15)
    if sometimes():
        tables["contracts"] = [
            {"period": 1, "volume_mw": 7} | {k: tables["capacities"][0][k] for k in ("from_zone", "to_zone")}
        ]
    tables["must_run"] = each_period(unit=sells[0]["unit"], volume_mw=30) + each_period(unit="x", volume_mw=70)
    held = {name: sells[2][name] for name in ("unit", "zone")}
    tables["positions"] = each_period(**held, side="sell", volume_mw=25, price=random.choice([5, 60]))
    tables["positions"] += each_period(unit="shop", zone=held["zone"], side="buy", volume_mw=25)
    block = {"order_id": "b", "block_id": "b", "unit": sells[4]["unit"], "zone": sells[4]["zone"], "side": "sell"}
    tables["orders"] += each_period(**block, price=10 * random.integers(4), volume_mw=random.choice([40, 400]))
    if sometimes():
        settings["balancing"] = {"merge_zones": {"R": ["X", *zones[: 1 + sometimes()]]}}
    if (
        len(zones) > 1
        and sometimes()
        and any({row["from_zone"], row["to_zone"]} == {"A", "B"} for row in tables["capacities"])
    ):
        settings["dam"] = settings["dam"] | {"merge_zones": {"AB": ["A", "B"]}}
    if sometimes():
        tables["balancing_offers"] = [
            {"period": row["period"], "offer_id": f"{way}{place}", "zone": row["zone"], "direction": way}
            | {"price": 10 * random.integers(8), "volume_mw": 15, "unit": row["unit"] if place % 3 else None}
            for place, row in enumerate(sells)
            for way in ("up", "down")
        ]
        tables["balancing_needs"] = [{"period": 1, "zone": zones[0], "up_mw": 30, "down_mw": 22}]
    return tables, settings
