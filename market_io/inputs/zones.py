"""Zones across files: that of a file which names none, and names that may be typos."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher

from market_io.inputs.index import SEPARATOR, TOO_MANY, Entry, Part, Share, Slot
from market_io.inputs.selection import ReadingTerms, Selection
from market_io.readers.zone_clues import REMEDY, choose_zone
from schemas.errors import Fault, suggest

NO_BORDERS = "No row of capacities holds on this day, so each zone clears alone"
_ALIKE = 0.75  # how similar two names must be for one to pass as a slip for the other


def settle_zones(entries: list[Entry], terms: ReadingTerms, zone_names: dict[str, str]) -> list[Entry]:
    """Give each part that lacks the column `zone` its zone, or else a fault on each of its days."""
    parts = [part for entry in entries for part in entry.parts if terms.reads(part)]
    if not any(part.lacks_zone for part in parts):
        return entries
    defining = [part for part in parts if "zone" in terms.of(part).defines.values()]
    zones = _zones_of(defining) or _zones_of([part for part in parts if not part.downloaded])
    settled = {id(part): _settled(part, zones, zone_names) for part in defining if part.lacks_zone}
    zones = _zones_of([*defining, *settled.values()]) or zones
    for part in parts:
        if part.lacks_zone and id(part) not in settled:
            settled[id(part)] = _settled(part, zones, zone_names)
    return [_with_parts(entry, settled) for entry in entries]


def _with_parts(entry: Entry, settled: dict[int, Part]) -> Entry:
    parts = [settled.get(id(part), part) for part in entry.parts]
    taken = [[part.label, part.taken["zone"]] for part in parts if part.zone]
    return replace(entry, parts=parts, warnings=entry.warnings + taken)


def _zones_of(parts: list[Part]) -> list[str]:
    return sorted({zone for part in parts for slot in part.slots() for zone in slot.names.get("zone", ())})


def _settled(part: Part, zones: list[str], zone_names: dict[str, str]) -> Part:
    zone, words = choose_zone(part.zone_hints, zones, zone_names)

    def settle(slot: Slot) -> Slot:
        if zone is None:
            return Slot(faults=[Fault(words, REMEDY, part.label, column="zone")], fault_count=1)
        digest = (slot.digest * (2 * zlib.crc32(zone.encode()) + 1)) % 2**64
        return replace(slot, names=slot.names | {"zone": [zone]}, digest=digest)

    days, standing = ({when: settle(slot) for when, slot in slots.items()} for slots in (part.days, part.standing))
    taken = part.taken | ({"zone": words} if zone else {})
    return replace(part, zone=zone or "", taken=taken, days=days, standing=standing)


def doubtful_zones(selection: Selection, shares: list[Share]) -> Iterator[str]:
    """Warn of a day's zones that may be typos: those with bids and no border, and those with a border and no use."""
    bidding, bordered, neighbours = _places_of_zones(selection, shares)
    if selection.has_table("capacities") and not bordered and len(bidding) > 1:
        yield NO_BORDERS
        return
    for zone in sorted(bidding.keys() - bordered):
        if bordered:
            advice = suggest(zone, sorted(bordered), "It clears alone.")
            yield f"Zone '{zone}' has no border in capacities, so it may be a typo. {advice}"
        elif larger := _resembled(zone, [other for other in bidding if bidding[other] > 2 * bidding[zone]]):
            yield f"Zone '{zone}' has few or no orders, so it may be a typo. Did you mean '{larger}'? It clears alone."
    for zone in sorted(neighbours.keys() - selection.zones_in_use) if bidding else ():
        resembled = _resembled(zone, sorted(bidding.keys() - neighbours[zone]))
        if resembled or len(neighbours[zone]) == 1:
            advice = f"Did you mean '{resembled}'?" if resembled else "Its one border leads nowhere."
            yield f"Zone '{zone}' has a border, but no orders on any day, so it may be a typo. {advice}"


def _places_of_zones(selection: Selection, shares: list[Share]) -> tuple[dict[str, int], set[str], dict[str, set[str]]]:
    """Give the zones that bid, each with its count of sides and periods; those in the network; and their neighbours.

    An operator's download may rightly reach beyond the market, so it gives no neighbours.
    """
    bidding: dict[str, int] = defaultdict(int)
    bordered: set[str] = set()
    neighbours: dict[str, set[str]] = defaultdict(set)
    for _, part, slot, _, _ in shares:
        roles = selection.terms.of(part)
        is_demand = part.feeds in selection.terms.making_days  # load, where it stands for the buy orders
        if not (is_demand or "zone" in roles.defines.values()) or roles.without_auction or not slot.rows:
            continue
        zones = [selection.names.spellings.get(zone, zone) for zone in slot.names.get("zone", ())]
        coverage = {name: periods for name, periods in selection.coverage(part, slot).items() if name != TOO_MANY}
        series = [(name.split(SEPARATOR), periods) for name, periods in coverage.items()]
        if roles.trades or is_demand:
            bidding.update({zone: bidding[zone] for zone in zones})
            for (zone, *_), periods in series if roles.series[:1] == ["zone"] else ():
                bidding[zone] += periods.bit_count()
            continue
        bordered.update(zones)
        if roles.series[:2] == ["from_zone", "to_zone"] and not part.downloaded:
            for (start, end, *_), _ in series:
                neighbours[start].add(end)
                neighbours[end].add(start)
        elif not part.downloaded:
            neighbours.update({zone: neighbours[zone] | {"", "the meshed grid"} for zone in zones})
    return bidding, bordered, neighbours


def _resembled(zone: str, others: list[str]) -> str | None:
    """Find the name that this one may be a slip for. NO1 and NO2 are different zones."""
    letters = re.sub(r"\d", "", zone)
    unlike_in_letters = (other for other in others if re.sub(r"\d", "", other) != letters)
    scores = {other: SequenceMatcher(None, zone.casefold(), other.casefold()).ratio() for other in unlike_in_letters}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= _ALIKE else None
