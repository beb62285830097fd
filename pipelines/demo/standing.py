"""The synthetic tables that hold on every day: the network, the units, and what security needs of them."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from pipelines.demo.fleet import FLEET, NEW_NUCLEAR, Unit, names
from pipelines.demo.grid import grid_files, unit_nodes

CONTRACT_MW = 50
SMELTER = "IPS-smelter"
UKRAINE = ("IPS", "BEI")
EVENING_PERIODS, EVENING_CAP = range(17, 21), 2450

_BORDERS = (
    ("IPS", "BEI", 350, None),
    ("BEI", "IPS", 300, None),
    ("BEI", "HU", 650, 300),
    ("HU", "BEI", 150, 300),
    ("BEI", "RO", 300, None),
    ("RO", "BEI", 100, None),
    ("HU", "RO", 800, None),
    ("RO", "HU", 700, None),
)
_GROUPS = {
    "IPS nuclear base": names("IPS", "nuclear", range(1, 16)),
    "IPS east": names("IPS", "coal", range(1, 13)),
    "IPS centre": names("IPS", "coal", range(13, 25)),
    "IPS regulation": [*names("IPS", "coal", range(1, 7)), *names("IPS", "gas", range(1, 3))],
    "BEI island": names("BEI", "coal", range(1, 13)),
}
_REQUIREMENTS = (
    ("IPS nuclear base", 4500, None),
    ("IPS east", 900, None),
    ("IPS centre", 450, None),
    ("IPS regulation", 500, None),
    ("BEI island", None, 3),
)
_RESERVES_MW = {
    **dict.fromkeys(names("IPS", "coal", range(1, 7)), 70),
    **dict.fromkeys(names("IPS", "nuclear", range(1, 5)), 50),
    **dict.fromkeys(names("IPS", "hydro", range(1, 4)), 130),
    **dict.fromkeys(names("BEI", "coal", range(1, 5)), 35),
}
# Units that only buy, or only bid blocks.
_OTHER_UNITS = (
    (SMELTER, "controllable load", "IPS smelter", True),
    ("IPS-storage-01", "pumped storage", "IPS hydro company", False),
    ("IPS-storage-02", "pumped storage", "IPS hydro company", False),
    ("HU-gas-09", "gas", "HU gas company", None),
    ("RO-gas-05", "gas", "RO gas company", None),
)


def standing_files() -> dict[str, list[dict[str, Any]]]:
    """Give the rows of each file, by its path."""
    closed = [
        (start, end, 0, ramp)
        for start, end, _, ramp in _BORDERS
        if {start, end} & {"HU", "RO"} and "BEI" in (start, end)
    ]
    offers = [(*ends, *step) for ends in (("BEI", "HU"), ("HU", "BEI")) for step in ((15, 80), (90, 70))]
    exchanges = [("IPS", "Moldova", 100), ("HU", "Austria and Slovakia", -1500), ("RO", "Serbia", 100)]
    must_run = [*((name, None) for name in names("IPS", "chp", range(1, 4))), ("IPS-gas-01", 90)]
    members = [(group, unit) for group, units in _GROUPS.items() for unit in units]
    units = [*map(_register, FLEET), *_table("unit technology participant balancing", _OTHER_UNITS)]
    nodes = unit_nodes()
    return {
        **grid_files(),
        "input/units.csv": [row | {"node": nodes.get(row["unit"])} for row in units],
        "input/capacities.csv": _table("from_zone to_zone capacity_mw ramp_mw", _BORDERS),
        "input/price_limits.csv": _table("period zone price_cap", product(EVENING_PERIODS, UKRAINE, [EVENING_CAP])),
        "input/contracts.csv": _table("from_zone to_zone volume_mw", [("IPS", "BEI", CONTRACT_MW)]),
        "input/capacity_offers.csv": _table("from_zone to_zone price volume_mw", offers),
        "input/exchanges.csv": _table("zone counterparty export_mw", exchanges),
        "input/reserves.csv": _table("unit reserve_mw", _RESERVES_MW.items()),
        "input/must_run.csv": _table("unit volume_mw", must_run),
        "input/groups.csv": _table("group unit", members),
        "input/requirements.csv": _table("group min_output_mw min_units", _REQUIREMENTS),
        "scenarios/isolated/capacities.csv": _table("from_zone to_zone capacity_mw ramp_mw", closed),
        "scenarios/new_nuclear/units.csv": [_register(NEW_NUCLEAR)],
    }


def _register(unit: Unit) -> dict[str, Any]:
    return {
        "unit": unit.name,
        "technology": unit.technology,
        "participant": unit.participant,
        "min_mw": round(0.5 * unit.capacity_mw) if unit.technology == "coal" else None,
        "regulated": (unit.zone, unit.technology) == ("IPS", "chp"),
        "balancing": False if unit.technology in ("wind", "solar") else None,
    }


def _table(header: str, rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(header.split(), row, strict=True)) for row in rows]
