"""The synthetic grid of IPS. It has the country's outline, but no node, line or limit stands for a real one."""

import math
from typing import Any

from pipelines.demo.fleet import FLEET

SECTION = "west-east"
# The section is held lower through the first month, as for works on it.
_SECTION_MW = (({"valid_to": "2021-01-31"}, 1100), ({"valid_from": "2021-02-01"}, 2400))
# Longitude, latitude and share of the load. The letter says west, centre, south or east.
_NODES = {
    "W1": (25.9, 51.3, 1), "W2": (26.6, 50.3, 1), "W3": (24.9, 50.6, 2), "W4": (24.0, 49.7, 4),
    "W5": (25.6, 49.4, 2), "W6": (26.2, 48.4, 2), "W7": (27.4, 49.3, 2),
    "C1": (28.7, 50.3, 2), "C2": (28.7, 49.1, 3), "C3": (30.2, 51.1, 1), "C4": (30.5, 50.3, 11),
    "C5": (29.6, 48.4, 1), "C6": (31.9, 49.5, 3), "C7": (31.8, 51.3, 2), "C8": (33.3, 49.1, 3),
    "S1": (31.2, 47.9, 1), "S2": (30.5, 46.6, 5), "S3": (32.1, 46.9, 3), "S4": (33.5, 46.7, 2),
    "S5": (33.3, 47.9, 8), "S6": (34.6, 47.4, 3), "S7": (35.6, 46.8, 2),
    "E1": (34.5, 50.8, 2), "E2": (34.6, 49.7, 3), "E3": (36.3, 50.0, 7), "E4": (34.9, 48.5, 9),
    "E5": (35.9, 47.8, 6), "E6": (37.4, 48.9, 4), "E7": (37.5, 47.9, 5), "E8": (38.9, 48.7, 2),
}  # fmt: skip
# Each class of line: its reactance for 100 km, its limit, and its lines.
_TRUNK = (
    1.0,
    3000,
    "W1-C3 W2-C4 W1-W4 W2-W4 W4-C2 C2-C4 C3-C4 C2-S1 S1-E4 S6-E4 S6-E7 S6-S4 S1-S4 E4-E6 E6-E7 C4-E2 E2-E3",
)
_REGIONAL = (
    2.5,
    1300,
    "W1-W3 W1-W2 W3-W4 W4-W5 W5-W6 W5-W7 W6-W7 W2-W7 W2-C1 W7-C2 W6-C5 C1-C4 C1-C2 C2-C5 C5-S1 C3-C7 C4-C6 C7-E1 "
    "C6-C8 C8-E2 C8-S5 S1-S2 S1-S3 S2-S3 S3-S4 S4-S7 S1-S5 S5-S6 S5-E4 S6-E5 S7-E5 E4-E5 E5-E7 E1-E3 E2-E4 E3-E6 "
    "E6-E8 E7-E8",
)
_TRIPS = ("W1-C3", "W2-C4", "C2-S1", "S1-E4", "S6-E4", "S6-E7", "C4-E2", "S1-S2")
_EMERGENCY = 1.2  # times the limit
# If S1-S2 trips, this line alone feeds S2. The scenario `new_line` doubles it.
WEAK_LINE, _WEAK_MW = "S2-S3", 700
# The units of each technology, in the order of their numbers.
_SITES = {
    "nuclear": "S6 W1 S1 S6 W2 S6 S1 W1 S6 S1 W2 S6 S6 W1 W1",
    "coal": "E6 E7 E3 E5 E4 E8 " * 2 + "C4 C5 S5 C6 " * 3 + "W4 W3 C5 S5 E7 E6 E3 W5 " * 2 + "E5 E6",
    "chp": "C4 C4 E3 C8 C6 C7 S2 W4",
    "gas": "C4 S2 E5 E6",
    "hydro": "E5 W6 C8 C6 C4 E4 S4",
    "wind": "S7 S4 S3 S2 E7",
    "solar": "S5 S3 S2 S4 W7 C2",
}
_OTHER_UNITS = {"IPS-smelter": "E5", "IPS-storage-01": "W6", "IPS-storage-02": "S1"}


def unit_nodes() -> dict[str, str]:
    """Give the node of each unit of IPS that has one. Suppliers, industry and traders are spread as the load."""
    sited = {unit.name: _SITES[unit.technology].split()[unit.number - 1] for unit in FLEET if unit.zone == "IPS"}
    return sited | _OTHER_UNITS


def grid_files() -> dict[str, list[dict[str, Any]]]:
    """Give the rows of each of the grid's files, by its path."""
    lines = [_line(name, *facts) for *facts, names in (_TRUNK, _REGIONAL) for name in names.split()]
    lines = [line | _limits(_WEAK_MW) if line["line"] == WEAK_LINE else line for line in lines]
    crossing = [line["line"] for line in lines if line["from_node"][0] == "W" and line["to_node"][0] != "W"]
    nodes = [
        {"node": node, "zone": "IPS", "load_share": share, "longitude": longitude, "latitude": latitude}
        for node, (longitude, latitude, share) in _NODES.items()
    ]
    return {
        "input/nodes.csv": nodes,
        "input/lines.csv": lines,
        "input/sections.csv": [{"section": SECTION, "line": line} for line in crossing],
        "input/section_limits.csv": [
            {"section": SECTION, "max_mw": mw, "min_mw": -mw, **days} for days, mw in _SECTION_MW
        ],
        "scenarios/new_line/lines.csv": [_line(WEAK_LINE, *_REGIONAL[:2]) | {"line": f"{WEAK_LINE}b"}],
    }


def _line(name: str, reactance_per_100_km: float, limit_mw: float) -> dict[str, Any]:
    start, end = name.split("-")
    (x0, y0, _), (x1, y1, _) = _NODES[start], _NODES[end]
    length_km = math.hypot(73 * (x1 - x0), 111 * (y1 - y0))  # the kilometres in a degree at this latitude
    return {
        "line": name,
        "from_node": start,
        "to_node": end,
        "reactance": round(reactance_per_100_km * length_km / 100, 2),
        **_limits(limit_mw),
        "contingency": name in _TRIPS,
    }


def _limits(limit_mw: float) -> dict[str, float]:
    return {"limit_mw": limit_mw, "emergency_limit_mw": round(_EMERGENCY * limit_mw)}
