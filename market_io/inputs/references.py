"""A day's rows against the names that the whole market knows."""

from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.inputs.findings import Findings
from market_io.inputs.index import DAY_TABLES
from market_io.inputs.names import Names
from market_io.readers.rows import flags_of, with_column
from schemas.input_rules import Breach, suggest

_ZONE_COLUMNS = ("zone", "from_zone", "to_zone")
_REFERENCES = {
    "zone": ("load", "exchanges", "contracts", "positions", "capacity_offers", "published_prices"),
    "unit": ("reserves", "must_run", "groups"),
    "group": ("requirements",),
}
_REMEDIES = {
    "zone": "A zone exists once orders, curves, capacities or capacity_bids names it; [zone_names] can translate.",
    "unit": "A unit exists once units, orders or positions names it.",
    "group": "A group exists once groups lists a member.",
}
_HOMES = {"zone": "orders", "unit": "orders", "group": "groups"}
_MOST_CANDIDATES = 20_000


def respell_zones(rows: pa.Table, names: Names, findings: Findings) -> pa.Table:
    """Give one spelling to zone names that differ only in letter case."""
    for column in (name for name in _ZONE_COLUMNS if names.spellings and name in rows.column_names):
        coded = rows[column].combine_chunks().dictionary_encode()
        given = coded.dictionary.to_pylist()
        findings.warnings += [
            f"Zone '{one}' is read as '{names.spellings[one]}'" for one in given if one in names.spellings
        ]
        proper = pa.array([names.spellings.get(one, one) for one in given], pa.large_string())
        rows = with_column(rows, column, proper.take(coded.indices))
    return rows


def check_references(tables: dict[str, pa.Table], names: Names, findings: Findings) -> None:
    """Refuse unknown zones, units and groups. A download's rows for zones outside the market are left out."""
    for kind, users in _REFERENCES.items():
        if not names.unknown[kind]:
            continue
        unknown = pa.array(sorted(names.unknown[kind]), pa.large_string())
        known = {"zone": names.zones, "group": names.groups}[kind] if kind != "unit" else _units_of(tables)
        advise = cache(partial(suggest, known=known, otherwise=_REMEDIES[kind]))
        for table in (name for name in users if name in tables):
            for column in _ZONE_COLUMNS if kind == "zone" else (kind,):
                if column in (rows := tables[table]).column_names:
                    flags = flags_of(pc.is_in(rows[column], unknown))
                    tables[table] = _report(table, rows, column, kind, flags, advise, findings)


def _report(
    table: str, rows: pa.Table, column: str, kind: str, flags: np.ndarray, advise: Any, findings: Findings
) -> pa.Table:
    excused = flags & (findings.downloaded(rows) | (table == "published_prices"))
    breach = partial(Breach, table, column=column, hint=lambda row: advise(row[column]))
    cause = f"unknown {kind} '{{{column}}}'"
    findings.add(breach(np.flatnonzero(flags & ~excused), cause=cause, misses=(_HOMES[kind],)), rows)
    cause = "zone '{zone}' is outside the market, so its rows have no effect"
    findings.add(breach(np.flatnonzero(excused), cause=cause, is_warning=True), rows)
    return rows if table == "published_prices" else rows.filter(~excused)


def _units_of(tables: dict[str, pa.Table]) -> tuple[str, ...]:
    columns = [tables[name]["unit"] for name in ("units", "positions") if name in tables]
    if "orders" in tables:
        columns.append(pc.coalesce(tables["orders"]["unit"], tables["orders"]["order_id"]))
    return tuple(unit for column in columns for unit in pc.unique(column)[:_MOST_CANDIDATES].to_pylist())


def warn_of_islands(tables: dict[str, pa.Table], names: Names, findings: Findings) -> None:
    """In a market with borders, a zone that has none may be a typo."""
    if not names.has_borders:
        return
    bidding, bordered = set(), set()
    for _, part, slot, _, _ in findings.shares:
        zones = {names.spellings.get(zone, zone) for zone in slot.names.get("zone", ())}
        bidding |= zones if part.feeds in DAY_TABLES else set()
        bordered |= zones if part.table == "capacities" else set()
    if "capacities" not in tables and len(bidding) > 1:
        findings.warnings.append("No row of capacities holds on this day, so each zone clears alone")
        return
    for zone in sorted(bidding - bordered) if bordered else ():
        advice = suggest(zone, sorted(bordered), "It clears alone.")
        findings.warnings.append(f"Zone '{zone}' has no border in capacities, so it may be a typo. {advice}")


def warn_of_copies(findings: Findings) -> None:
    """Orders with no ids never clash, so the same ones saved twice would otherwise double in silence."""
    first: dict[tuple[str, int, int], str] = {}
    for _, part, slot, _, _ in findings.shares:
        if part.table in DAY_TABLES and slot.rows:
            original = first.setdefault((part.table, slot.rows, slot.digest), part.label)
            if original != part.label:
                findings.warnings.append(
                    f"{part.label}: its {slot.rows:,} rows for this day are the same as those of {original}. "
                    "Unless they have ids, both count; remove one file if it is a copy."
                )
