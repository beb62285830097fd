"""Build one day's tables from the cache."""

from collections import defaultdict
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_core.tables.ids import CONTENT, fill_ids
from market_io.inputs import resolve
from market_io.inputs.cache import CachedFiles
from market_io.inputs.curves import curves_to_orders
from market_io.inputs.day_inputs import DayInputs, SourceFile
from market_io.inputs.findings import Findings
from market_io.inputs.frames import day_frame, empty_frame, to_frame
from market_io.inputs.index import ALL_DAYS, Share
from market_io.inputs.overlaps import drop_replaced, settle_overlaps
from market_io.inputs.overrides import warn_of_blanked, warn_of_twins
from market_io.inputs.pieces import read_slot
from market_io.inputs.references import check_references, find_technologies, respell_zones
from market_io.inputs.selection import Selection
from market_io.readers.registry import ASSEMBLERS
from market_io.readers.rows import with_column
from schemas.conditions import dotted
from schemas.input_rules import find_breaches
from schemas.inputs import INPUT_TABLES
from schemas.model_checks import has_table_checks, table_breaches
from schemas.rules.day import DayRules
from schemas.table import ARROW_TYPES, TableSpec

Pieces = dict[str, list[pa.Table]]


def load_day(files: CachedFiles, selection: Selection, day: date, rules: DayRules, warnings: list[str]) -> DayInputs:
    """Give a day's tables as its files have them, or raise all its faults at once. `warnings` come from the index."""
    findings = Findings(selection.shares(day.isoformat())[0], warnings, selection.terms.spared_tables())
    pieces = _gather(files, findings)
    _assemble(pieces, findings)
    tables: dict[str, pa.Table] = {}
    # Curves become orders, and availability draws on units.
    for name in sorted(INPUT_TABLES, key=lambda name: (name != "curves", name == "availability")):
        if any(len(piece) for piece in pieces[name]):
            spec = INPUT_TABLES[name]
            rows = respell_zones(_join(pieces[name], spec), spec, selection.names, findings)
            if name == "availability" and "units" in tables and selection.names.unknown["unit"]:
                rows = find_technologies(rows, tables["units"], selection.names, findings)
            if len(rows := _resolve(rows, spec, rules.period_count, findings)):
                tables[name] = rows
        if name == "curves" and name in tables:
            orders, backwards = curves_to_orders(tables[name], findings.flag(tables[name], _has_points))
            findings.add(backwards, tables[name])
            pieces["orders"].append(orders)
    for breach in find_breaches(tables, dotted(rules), INPUT_TABLES):
        findings.add(breach, tables[breach.table])
    for name, rows in tables.items():
        if has_table_checks(spec := INPUT_TABLES[name]):
            for breach in table_breaches(spec, to_frame(rows, spec.columns)):
                findings.add(breach, rows)
    check_references(tables, selection, day.isoformat(), findings)
    findings.raise_faults()
    sound = {name: findings.without_spared_faults(name, rows) for name, rows in tables.items()}
    return _finish(day, {name: rows for name, rows in sound.items() if len(rows)}, findings)


def _gather(files: CachedFiles, findings: Findings) -> Pieces:
    pieces: Pieces = defaultdict(list)
    for number, share in enumerate(findings.shares):
        rank = resolve.IN_SCENARIO * share.overlay + resolve.HAS_DAY * share.dated
        for rows in read_slot(files, share.entry, share.slot):
            if share.part.zone:
                rows = rows.append_column("zone", pa.repeat(pa.scalar(share.part.zone, pa.large_string()), len(rows)))
            if "faulty" in rows.column_names:
                findings.left_out[share.part.table].append(rows.filter(rows["faulty"]))
                rows = rows.filter(pc.invert(rows["faulty"])).drop_columns("faulty")
            if len(rows):
                rows = rows.append_column("source_part", pa.array(np.full(len(rows), number, dtype=np.int32)))
                rows = rows.append_column("rank", pa.array(np.full(len(rows), rank, dtype=np.int8)))
                pieces[share.part.table].append(rows)
    return pieces


def _assemble(pieces: Pieces, findings: Findings) -> None:
    """Let readers whose rows span several files turn them into input tables."""
    for needs, assemble in ASSEMBLERS.items():
        given = {name: pa.concat_tables(pieces[name]) for name in needs if pieces[name]}
        if given:
            made, breaches = assemble(given)
            for breach in breaches:
                findings.add(breach, given[breach.table])
            for name, rows in made.items():
                pieces[name].insert(0, rows)


def _join(pieces: list[pa.Table], spec: TableSpec) -> pa.Table:
    """Give pieces as one table with all its columns. A scenario comes last, so it changes no derived id of the base."""
    pieces = sorted(pieces, key=lambda piece: len(piece) and piece["rank"][0].as_py() >= resolve.IN_SCENARIO)
    rows = pieces[0] if len(pieces) == 1 else pa.concat_tables(pieces, promote_options="default").combine_chunks()
    present = set(rows.column_names)
    for column in spec.columns:
        if column.name not in present:
            rows = rows.append_column(column.name, pa.nulls(len(rows), ARROW_TYPES[column.sql_type]))
    return rows


def _resolve(rows: pa.Table, spec: TableSpec, period_count: int, findings: Findings) -> pa.Table:
    if spec.any_time and "period" in spec.key:
        rows = resolve.spell_out_periods(rows, period_count)
    if spec.key[-1] in CONTENT and rows[spec.key[-1]].null_count:
        rows = settle_overlaps(rows, spec, findings)
        warn_of_twins(rows, spec, findings)
        rows = with_column(rows, spec.key[-1], fill_ids(to_frame(rows, spec.columns), spec.key[-1]))
    rows, repeated = _sorted(rows, spec, findings)
    if not repeated.any():
        return rows
    if spec.least_wins:
        limited = findings.flag(rows, lambda share: share.when != ALL_DAYS)
        return resolve.keep_least(rows, repeated, limited, spec.least_wins)
    if any(share.part.overlap == "latest" for share in findings.shares):
        rows = drop_replaced(rows, resolve.clashing(rows, repeated), spec, findings)
        rows, repeated = _sorted(rows, spec, findings)
    downloaded = findings.downloaded(rows)
    if _is_joined(spec) or (downloaded.any() and _has_only_numbers(spec)):
        rows, repeated = resolve.join_rows(rows, repeated, downloaded, spec)
    labels = [share.part.label for share in findings.shares]
    for breach in resolve.find_duplicates(rows, repeated, spec, labels):
        findings.add(breach, rows)
    warn_of_blanked(rows, repeated, spec, findings)
    return rows.filter(~repeated)


def _sorted(rows: pa.Table, spec: TableSpec, findings: Findings) -> tuple[pa.Table, Flags]:
    """Sort by key, and flag the rows that repeat one. The corner points of one file may share a price."""
    if not (spec.name == "curves" and any(map(_has_points, findings.shares))):
        return resolve.sort_by_key(rows, spec.key)
    rows, repeated = resolve.sort_by_key(
        rows.sort_by([("source_part", "ascending"), ("cumulative_mw", "ascending")]), spec.key
    )
    share = rows["source_part"].to_numpy()
    leader = share[np.flatnonzero(~repeated)][np.cumsum(~repeated) - 1]
    return rows, repeated & ~(findings.flag(rows, _has_points) & (share == leader))


def _has_only_numbers(spec: TableSpec) -> bool:
    return all(column.sql_type == "DOUBLE" for column in spec.columns if column.name not in spec.key)


def _is_joined(spec: TableSpec) -> bool:
    """Tell the tables of measurements, whose columns may come from different files."""
    values = [column for column in spec.columns if column.name not in spec.key]
    return not spec.any_time and [column.name for column in values] == list(spec.needs_one_of)


def _has_points(share: Share) -> bool:
    return share.part.has_points


def _finish(day: date, tables: dict[str, pa.Table], findings: Findings) -> DayInputs:
    shares = findings.shares
    labels = pa.array([share.part.label for share in shares], pa.large_string())
    frames = {name: empty_frame(name) for name in INPUT_TABLES}
    sources: dict[str, tuple[SourceFile, ...]] = dict.fromkeys(INPUT_TABLES, ())
    for name, rows in tables.items():
        numbers = np.flatnonzero(np.bincount(rows["source_part"].to_numpy()))
        label = pa.repeat(labels[numbers[0]], len(rows)) if len(numbers) == 1 else labels.take(rows["source_part"])
        frames[name] = day_frame(name, rows.append_column("source_file", label))
        used = [shares[number] for number in numbers]
        is_joined = _is_joined(INPUT_TABLES[name])
        # Rows that were joined or assembled name one file, but draw on others.
        used += [share for share in shares if share.part.table == name and (share.part.downloaded or is_joined)]
        for needs in ASSEMBLERS:
            if any(share.part.table in needs for share in used):
                used += [share for share in shares if share.part.table in needs]
        files = sorted({(share.entry.path, share.entry.sha256) for share in used})
        sources[name] = tuple(SourceFile(*file) for file in files)
    return DayInputs(day, frames, sources, tuple(dict.fromkeys(findings.warnings)))
