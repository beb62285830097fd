"""The zone of a file that has no column for it, from the words in its names and its title."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from market_io.readers.eic import ZONES
from market_io.readers.vocabulary import ZONE_WORDS, fold

REMEDY = 'Add a column zone, or give it under [input.files."PATTERN"] in market.toml, as in fill = { zone = "IPS" }.'
_IF_SEVERAL = 'If it has several, give each file or sheet its own, as in fill = { zone = "North" }'
ONLY_ZONE = "SYSTEM"  # what the zone is called where no file names one
PUBLISHER = "its publisher"  # a hint that counts only if nothing else settles the zone
_ENGLISH_WORDS = ("AT", "BE", "BY", "IT", "ME")
_MAINLAND_UKRAINE = ("IPS", "UA")


class ZoneChoice(NamedTuple):
    """A zone, and how it was found; or None, and why it was not."""

    zone: str | None
    words: str


def choose_zone(hints: Sequence[Sequence[str]], zones: Sequence[str], zone_names: Mapping[str, str]) -> ZoneChoice:
    """Take the zone from the nearest place in which exactly one stands.

    `hints` are places and their text, nearest first. `zones` are those that other files name, and `zone_names` is the
    market's `[zone_names]`.
    """
    named = {place: zones_in(text, zones, zone_names) for place, text in hints}
    by_publisher = named.pop(PUBLISHER, [])
    places = [place for place, found in named.items() if found]
    if single := next((place for place in places if len(named[place]) == 1), None):
        zone = named[single][0]
        if other := next((place for place in places if zone not in named[place]), None):
            both = f"{single} gives {zone}, and {other} {named[other][0]}"
            return ZoneChoice(None, f"it has no column for the zone: {both}")
        return ZoneChoice(zone, f"it has no column for the zone, so zone {zone} is taken from {single}")
    if places:
        return ZoneChoice(None, f"it has no column for the zone, and {places[0]} names {', '.join(named[places[0]])}")
    if len(zones) == 1:
        return ZoneChoice(zones[0], f"it has no column for the zone, so the market's only zone, {zones[0]}, is taken")
    if by_publisher:
        return ZoneChoice(by_publisher[0], f"it names no zone, so that of {PUBLISHER}, {by_publisher[0]}, is taken")
    if not zones:
        return ZoneChoice(
            ONLY_ZONE, f"no file names a zone, so the market is taken to have one, {ONLY_ZONE}. {_IF_SEVERAL}"
        )
    return ZoneChoice(None, "it has no column for the zone, and no zone of the market stands in its name or title")


def zones_in(text: str, zones: Sequence[str], zone_names: Mapping[str, str]) -> list[str]:
    """List the zones that a text names: the market's if it names any, or else those that are known everywhere."""
    translated = {name.strip().casefold(): zone.strip() for name, zone in zone_names.items()}
    own = {zone: zone for zone in (*zones, *translated.values())} | dict(zone_names)
    common = {zone: zone for zone in ZONES.values()} | ZONES | ZONE_WORDS
    if text.isupper() and " " in text:  # as in LOAD AT NOON
        common = {name: zone for name, zone in common.items() if name not in _ENGLISH_WORDS}
    if not (found := _named(text, own, own)):
        found = [translated.get(zone.casefold(), zone) for zone in _named(text, common, ZONE_WORDS)]
    return sorted({_as_in_market(zone, zones) for zone in found})


def _as_in_market(zone: str, zones: Sequence[str]) -> str:
    """Give the market's own name for a zone: a market may call mainland Ukraine IPS, UA or ОЕС України."""
    alike = _MAINLAND_UKRAINE if zone in _MAINLAND_UKRAINE else (zone,)
    names = {fold(name) for name in (*alike, *(word for word, ours in ZONE_WORDS.items() if ours in alike))}
    return zone if zone in zones else next((own for own in zones if fold(own) in names), zone)


def _named(text: str, names: Mapping[str, str], in_any_case: Iterable[str]) -> list[str]:
    """Find whole names, longest first, so that DE-LU is not also DE."""
    is_prose, loose = " " in text.strip(), set(in_any_case)
    written, found = _words(text), []
    for name in sorted(names, key=len, reverse=True):
        sought = _words(name)
        # In a sentence, "at" and "no" are not Austria and Norway. A number may be part of a date.
        any_case = name in loose and (len(name) > 2 or not is_prose)
        spell = fold if any_case else str
        for start in range(len(written) - len(sought) + 1) if any(map(str.isalpha, name)) else ():
            if list(map(spell, written[start : start + len(sought)])) == list(map(spell, sought)):
                found.append(names[name].strip())
                written[start : start + len(sought)] = [""] * len(sought)
    return found


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)
