"""Which zones, units and groups a market knows, over all its days."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from market_io.inputs.index import ZONE_TABLES, Entry, Part
from market_io.readers.vocabulary import fold
from schemas.errors import InputError

if TYPE_CHECKING:
    from market_io.inputs.market import MarketInput

_UNIT_TABLES = ("units", "positions", "orders")  # a unit exists once one of these names it


@dataclass(frozen=True)
class Names:
    """The names of one scenario. Units can be as many as orders, so only the unknown ones are kept."""

    zones: tuple[str, ...]
    groups: tuple[str, ...]
    unknown: dict[str, frozenset[str]]  # by kind: zone, unit or group
    spellings: dict[str, str]  # zone names that differ from a zone's only in letter case or the like
    has_borders: bool


def find_names(market: MarketInput, scenario: str, search: dict[str, Any]) -> Names:
    """Work out a scenario's names. `search` holds what earlier scans learnt of units, and is brought up to date."""
    parts = market.parts(scenario)
    named: dict[str, set[str]] = defaultdict(set)
    zones: set[str] = set()
    groups: set[str] = set()
    for _, part in parts:
        for slot in part.slots():
            for kind, names in slot.names.items():
                named[kind].update(names)
            if part.feeds in ZONE_TABLES:
                zones.update(slot.names.get("zone", ()))
            if part.table == "groups":
                groups.update(slot.names.get("group", ()))
    proper = {fold(zone): zone for zone in sorted(zones, reverse=True)}
    spellings = {zone: proper[fold(zone)] for zone in named["zone"] if proper.get(fold(zone), zone) != zone}
    unknown = {
        "zone": frozenset(named["zone"] - zones - spellings.keys()),
        "group": frozenset(named["group"] - groups),
        "unit": _unknown_units(market, parts, named["unit"], search),
    }
    has_borders = any(part.table == "capacities" and (part.days or part.standing) for _, part in parts)
    return Names(tuple(sorted(proper.values())), tuple(sorted(groups)), unknown, spellings, has_borders)


def _unknown_units(
    market: MarketInput, parts: list[tuple[Entry, Part]], wanted: set[str], search: dict[str, Any]
) -> frozenset[str]:
    """Look for each unit until some file names it. A file is never searched twice for the same unit."""
    homes = [(entry, part) for table in _UNIT_TABLES for entry, part in parts if part.feeds == table]
    keys = {entry.key for entry, _ in homes}
    found = {unit: key for unit, key in search.get("found", {}).items() if key in keys and unit in wanted}
    absent, searched = set(search.get("absent", ())), set(search.get("searched", ()))
    missing = wanted - found.keys()
    for entry, part in homes:
        if sought := missing - absent if entry.key in searched else missing:
            from market_io.inputs.pieces import find_units

            with suppress(InputError):  # the file changed just now; the next scan reads it
                found |= dict.fromkeys(find_units(market, entry, part, sought), entry.key)
            missing -= found.keys()
    search.update(found=found, absent=sorted(missing), searched=sorted(keys) if missing else [])
    return frozenset(missing)
