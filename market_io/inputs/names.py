"""Which zones, units, groups and other names a market knows, over all its days."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from market_io.inputs.index import Entry, Part
from market_io.inputs.roles import UNKNOWN_TABLE, Roles
from market_io.readers.vocabulary import fold
from schemas.errors import InputError

FindUnits = Callable[[Entry, Part, set[str]], set[str]]  # gives those of the units that a part defines


@dataclass(frozen=True)
class Names:
    """Names by their kind. Units can be as many as orders, so only the unknown ones are kept."""

    known: dict[str, tuple[str, ...]]
    unknown: dict[str, frozenset[str]]
    spellings: dict[str, str]  # zone names that differ from a zone's only in letter case or the like


def find_names(
    parts: list[tuple[Entry, Part]], roles: dict[str, Roles], search: dict[str, Any], find_units: FindUnits
) -> Names:
    """Work out the names. `search` holds what earlier scans learnt of units, and is brought up to date."""
    named: dict[str, set[str]] = defaultdict(set)
    defined: dict[str, set[str]] = defaultdict(set)
    for _, part in parts:
        defines = roles.get(part.feeds, UNKNOWN_TABLE).defines.values()
        for slot in part.slots():
            for kind, names in slot.names.items():
                (defined if kind in defines else named)[kind].update(names)
    proper = {fold(zone): zone for zone in sorted(defined["zone"], reverse=True)}
    zones = named["zone"] | defined["zone"]
    spellings = {zone: proper[fold(zone)] for zone in zones if proper.get(fold(zone), zone) != zone}
    defined["zone"], named["zone"] = set(proper.values()), named["zone"] - spellings.keys()
    unknown = {kind: frozenset(names - defined[kind]) for kind, names in named.items()}
    homes = [(entry, part) for entry, part in parts if "unit" in roles.get(part.feeds, UNKNOWN_TABLE).defines.values()]
    homes.sort(key=lambda home: roles[home[1].feeds].bids)  # bids are the longest to search
    unknown["unit"] = _unknown_units(homes, named["unit"], search, find_units)
    return Names({kind: tuple(sorted(names)) for kind, names in defined.items()}, unknown, spellings)


def _unknown_units(
    homes: list[tuple[Entry, Part]], wanted: set[str], search: dict[str, Any], find_units: FindUnits
) -> frozenset[str]:
    """Look for each unit until some file names it. A file is never searched twice for the same unit."""
    keys = {entry.key for entry, _ in homes}
    found = {unit: key for unit, key in search.get("found", {}).items() if key in keys and unit in wanted}
    absent, searched = set(search.get("absent", ())), set(search.get("searched", ()))
    missing = wanted - found.keys()
    for entry, part in homes:
        if sought := missing - absent if entry.key in searched else missing:
            with suppress(InputError):  # the file changed just now; the next scan reads it
                found |= dict.fromkeys(find_units(entry, part, sought), entry.key)
            missing -= found.keys()
    search.update(found=found, absent=sorted(missing), searched=sorted(keys) if missing else [])
    return frozenset(missing)
