"""A day's rows against the names that the whole market knows."""

from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_io.inputs.findings import Findings
from market_io.inputs.names import Names
from market_io.inputs.selection import Selection
from market_io.readers.rows import TEXT, flags_of, with_column
from schemas.errors import suggest
from schemas.input_rules import Breach
from schemas.inputs import INPUT_TABLES
from schemas.table import Column, TableSpec

_MOST_CANDIDATES = 20_000


def respell_zones(rows: pa.Table, spec: TableSpec, names: Names, findings: Findings) -> pa.Table:
    """Give one spelling to zone names that differ only in letter case."""
    for column in spec.columns if names.spellings else ():
        if "zone" in (column.defines, column.refers):
            coded = rows[column.name].combine_chunks().dictionary_encode()
            given = coded.dictionary.to_pylist()
            respelled = [zone for zone in given if zone in names.spellings]
            findings.warnings += [f"Zone '{zone}' is read as '{names.spellings[zone]}'" for zone in respelled]
            proper = pa.array([names.spellings.get(zone, zone) for zone in given], pa.large_string())
            rows = with_column(rows, column.name, proper.take(coded.indices))
    return rows


def find_technologies(rows: pa.Table, units: pa.Table, names: Names, findings: Findings) -> pa.Table:
    """A row of `availability` may name a technology where a unit is due, as under the headers Wind and Solar."""
    known = {name.casefold(): name for name in pc.unique(units["technology"]).drop_null().to_pylist()}
    meant = {name: known[name.casefold()] for name in sorted(names.unknown["unit"]) if name.casefold() in known}
    found = pa.array(list(meant.values()), TEXT).take(pc.index_in(rows["unit"], pa.array(list(meant), TEXT)))
    if found.null_count == len(rows):
        return rows
    findings.warnings.append(f"In availability, these are read as technologies, not units: {', '.join(meant)}")
    rows = with_column(rows, "technology", pc.coalesce(found, rows["technology"]))
    return with_column(rows, "unit", pc.if_else(found.is_valid(), None, rows["unit"]))


def check_references(tables: dict[str, pa.Table], selection: Selection, day: str, findings: Findings) -> None:
    """Refuse names that nothing defines. A download's rows for zones outside the market are left out."""
    unknown = dict(selection.names.unknown)
    if day not in selection.auction_days:
        unknown["zone"] = unknown["zone"] - _zones_without_auction(selection, day, findings)
    if "nodes" in tables:
        _warn_of_nodes_outside(tables["nodes"], selection, findings)
    for table in tables:
        for column in INPUT_TABLES[table].columns:
            if unknown.get(column.refers):
                flags = flags_of(
                    pc.is_in(tables[table][column.name], pa.array(unknown[column.refers], pa.large_string()))
                )
                if flags.any():
                    tables[table] = _report(tables, INPUT_TABLES[table], column, flags, selection, findings)


def _warn_of_nodes_outside(nodes: pa.Table, selection: Selection, findings: Findings) -> None:
    """A grid may reach beyond the market. But a zone that has no nodes is outside the grid, and a slip makes it so."""
    known = selection.names.known.get("zone", ())
    outside = pc.invert(pc.is_in(nodes["zone"], pa.array(known, TEXT)))
    remedy = "If it is a region of a bidding zone, or another name for one, translate it under [zone_names]."
    cause = "zone '{zone}' is not in the market, so the node has no load and no offers"
    if known:
        rows = np.flatnonzero(flags_of(outside))
        breach = Breach(
            "nodes", rows, "zone", cause, is_warning=True, hint=lambda row: suggest(row["zone"], known, remedy)
        )
        findings.add(breach, nodes)


def _zones_without_auction(selection: Selection, day: str, findings: Findings) -> set[str]:
    """On a day with no auction, the zones are those of the tables that make the day."""
    making = [share for share in findings.shares if share.dated and day in selection.days_made(share.part)]
    alone = [share for share in making if selection.terms.of(share.part).without_auction]
    return {zone for share in alone for zone in share.slot.names.get("zone", ())}


def _report(
    tables: dict[str, pa.Table], spec: TableSpec, column: Column, flags: Flags, selection: Selection, findings: Findings
) -> pa.Table:
    rows, kind, unread = tables[spec.name], column.refers, selection.terms.unread_columns()
    homes = [
        table
        for table, roles in selection.terms.roles.items()
        if selection.terms.hold(roles.read_when)
        and any(kind == defined and f"{table}.{name}" not in unread for name, defined in roles.defines.items())
    ]
    known = _units_of(tables, homes) if kind == "unit" else selection.names.known.get(kind, ())
    remedy = f"A {kind} exists once {' or '.join(homes)} names it{'; [zone_names] can translate' * (kind == 'zone')}."
    advise = cache(partial(suggest, known=known, otherwise=remedy))
    breach = partial(Breach, spec.name, column=column.name, hint=lambda row: advise(row[column.name]))
    excused = flags & (findings.downloaded(rows) | spec.any_zone) & (kind == "zone")
    if findings.unread.isdisjoint({*homes, ""}):  # else the name may be in a file that cannot be read
        findings.add(breach(np.flatnonzero(flags & ~excused), cause=f"unknown {kind} '{{{column.name}}}'"), rows)
    cause = f"zone '{{{column.name}}}' is outside the market, so its rows have no effect"
    findings.add(breach(np.flatnonzero(excused), cause=cause, is_warning=True), rows)
    return rows if spec.any_zone else rows.filter(~excused)


def _units_of(tables: dict[str, pa.Table], homes: list[str]) -> tuple[str, ...]:
    columns = [
        pc.coalesce(*(tables[table][name] for name in ("unit", "order_id") if name in tables[table].column_names))
        for table in homes
        if table in tables
    ]
    return tuple(unit for column in columns for unit in pc.unique(column).drop_null()[:_MOST_CANDIDATES].to_pylist())
