"""Build one day's tables from the cache."""

from collections import defaultdict
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.tables.ids import CONTENT, fill_ids
from market_io.inputs import resolve
from market_io.inputs.findings import Findings
from market_io.inputs.frames import day_frame, empty_frame, to_frame
from market_io.inputs.index import ALL_DAYS
from market_io.inputs.market import DayInputs, MarketInput, SourceFile
from market_io.inputs.pieces import read_slot
from market_io.inputs.references import check_references, respell_zones, warn_of_copies, warn_of_islands
from market_io.readers.registry import ASSEMBLERS
from market_io.readers.rows import with_column
from schemas.conditions import dotted
from schemas.errors import InputError
from schemas.input_rules import find_breaches
from schemas.inputs import INPUT_TABLES
from schemas.model_checks import has_table_checks, table_breaches
from schemas.table import ARROW_TYPES, TableSpec

Pieces = dict[str, list[pa.Table]]


def load_day(market: MarketInput, day: date, scenario: str) -> DayInputs:
    """Give a day's tables, or raise all its faults at once."""
    selection = market.selection(day, scenario)
    shares, replaced = selection.shares(day.isoformat())
    if excesses := market.excesses(shares):
        raise InputError(excesses)
    rules = market.settings.rules(day, scenario)
    findings = Findings(shares, replaced, selection.terms.spared_tables())
    pieces = _gather(market, findings)
    _assemble(pieces, findings)
    tables: dict[str, pa.Table] = {}
    for name in sorted(INPUT_TABLES, key=lambda name: name != "curves"):  # curves become orders, so they come first
        if any(len(piece) for piece in pieces[name]):
            spec = INPUT_TABLES[name]
            rows = respell_zones(_join(pieces[name], spec), spec, selection.names, findings)
            if len(rows := _resolve(rows, spec, rules.period_count, findings)):
                tables[name] = rows
        if name == "curves" and name in tables:
            orders, backwards = resolve.curves_to_orders(tables[name])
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
    warn_of_islands(tables, selection, findings)
    warn_of_copies(findings)
    return _finish(day, {name: rows for name, rows in tables.items() if name not in findings.abandoned}, findings)


def _gather(market: MarketInput, findings: Findings) -> Pieces:
    pieces: Pieces = defaultdict(list)
    for number, share in enumerate(findings.shares):
        rank = resolve.IN_SCENARIO * share.overlay + resolve.HAS_DAY * share.dated
        for rows in read_slot(market, share.entry, share.slot):
            if "faulty" in rows.column_names:
                findings.left_out[share.part.table].append(rows.filter(rows["faulty"]))
                rows = rows.filter(pc.invert(rows["faulty"])).drop_columns("faulty")
            if len(rows):
                rows = rows.append_column("share", pa.array(np.full(len(rows), number, dtype=np.int32)))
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
    pieces = sorted(pieces, key=lambda one: len(one) and one["rank"][0].as_py() >= resolve.IN_SCENARIO)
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
        _warn_of_twins(rows, spec, findings)
        rows = with_column(rows, spec.key[-1], fill_ids(to_frame(rows, spec.columns), spec.key[-1]))
    rows, repeated = resolve.sort_by_key(rows, spec.key)
    if not repeated.any():
        return rows
    if spec.least_wins:
        limited = np.array([share.when != ALL_DAYS for share in findings.shares])[rows["share"].to_numpy()]
        return resolve.keep_least(rows, repeated, limited, spec.least_wins)
    downloaded = findings.downloaded(rows)
    if downloaded.any():
        rows, repeated = resolve.join_downloads(rows, repeated, downloaded, spec)
    findings.add(resolve.find_duplicates(rows, repeated, spec), rows)
    return rows.filter(~repeated)


def _warn_of_twins(rows: pa.Table, spec: TableSpec, findings: Findings) -> None:
    """An edited copy of a file with no ids replaces nothing, and so doubles the book."""
    id_column, in_scenario = spec.key[-1], pc.greater_equal(rows["rank"], resolve.IN_SCENARIO)
    if not pc.any(in_scenario).as_py():
        return
    sides = [rows.filter(pc.and_(side, rows[id_column].is_null())) for side in (in_scenario, pc.invert(in_scenario))]
    own, base = (fill_ids(to_frame(side, spec.columns), id_column) for side in sides)
    if twins := pc.is_in(own, base).true_count:
        findings.warnings.append(
            f"The scenario repeats rows of {spec.name} that have no {id_column} ({twins:,}), so each counts twice. "
            f"To replace a row, give it the same {id_column} in both places."
        )


def _finish(day: date, tables: dict[str, pa.Table], findings: Findings) -> DayInputs:
    shares = findings.shares
    labels = pa.array([share.part.label for share in shares], pa.large_string())
    frames = {name: empty_frame(name) for name in INPUT_TABLES}
    sources: dict[str, tuple[SourceFile, ...]] = dict.fromkeys(INPUT_TABLES, ())
    for name, rows in tables.items():
        frames[name] = day_frame(name, rows.append_column("source_file", labels.take(rows["share"])))
        used = [shares[number] for number in pc.unique(rows["share"]).to_pylist()]
        # Rows that were joined or assembled name one file, but draw on others.
        used += [one for one in shares if one.part.table == name and one.part.downloaded]
        for needs in ASSEMBLERS:
            if any(share.part.table in needs for share in used):
                used += [one for one in shares if one.part.table in needs]
        files = sorted({(share.entry.path, share.entry.sha256) for share in used})
        sources[name] = tuple(SourceFile(*file) for file in files)
    return DayInputs(day, frames, sources, tuple(dict.fromkeys(findings.warnings)))
