"""Read one file into the cache: check its rows, sort them into days, and index them."""

import hashlib
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Ints
from market_io.inputs.cache import Append
from market_io.inputs.checks import check_rows
from market_io.inputs.coverage import add_coverage
from market_io.inputs.curves import count_corners
from market_io.inputs.digest import hash_rows
from market_io.inputs.index import ALL_PERIODS, EARLIEST, LATEST, TOO_MANY, Coverage, Entry, Part, Slot
from market_io.inputs.lost import UNPLACED, place_lost, years_in_text
from market_io.readers.archives import unpack
from market_io.readers.naming import table_of
from market_io.readers.registry import is_readable, read
from market_io.readers.rows import NO_DAY, Rows, as_date, column_label, day_numbers
from market_io.readers.source import Source, UnreadableError
from schemas.errors import MOST_FAULTS_SHOWN, Fault
from schemas.inputs import INPUT_TABLES
from schemas.settings import Settings
from schemas.table import TableSpec

_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_PLACING = ("day", "valid_from", "valid_to")


def ingest(folder: Path, entry: Entry, settings: Settings, append: Append) -> Entry:
    """Fill an entry from its file. Whatever is wrong with the file becomes a fault in the entry."""
    try:
        for source in unpack(folder, entry.path, entry.sha256, settings, frozenset(entry.unread)):
            _Indexer(entry, source, append).run()
    except UnreadableError as error:
        failed = refused(entry.path, error.fault(entry.path), settings)
        return replace(failed, sha256=entry.sha256, key=entry.key, unread=entry.unread)
    return entry


def refused(path: str, fault: Fault, settings: Settings) -> Entry:
    """Give the entry of a file that cannot be read at all. One that no reader would want earns only a warning."""
    if not is_readable(path, settings):
        return Entry(path, "", "", warnings=[[path, f"not read: {fault.cause}"]])
    part = Part(path, table_of(path, settings) or "", lost={UNPLACED: Slot(faults=[fault], fault_count=1)})
    place_lost(part, broken=True)
    return Entry(path, "", "", parts=[part])


class _Indexer:
    """Takes the rows of one source."""

    def __init__(self, entry: Entry, source: Source, append: Append) -> None:
        self.entry, self.source, self.append = entry, source, append
        self.parts: dict[tuple[str, str], Part] = {}
        self.coverages: dict[int, Coverage] = defaultdict(dict)  # by the slot's id
        self.corners: Counter[str] = Counter()  # by the part's label, how far its curves look like corner points

    def run(self) -> None:
        source = self.source
        try:
            for rows in read(source):
                self._add(rows)
        except UnreadableError as fatal:
            source.errors.append(fatal)
        for error in source.errors:
            self._add_error(error)
        days = [date.fromisoformat(day) for part in self.parts.values() for day in part.days]
        for part in self.parts.values():
            part.file_day_count = (max(days) - min(days)).days + 1 if days else sys.maxsize
            self._finish(part)
        self.entry.parts += self.parts.values()
        self.entry.warnings += [[source.label, message] for message in dict.fromkeys(source.warnings)]
        self.entry.used[source.label] = sorted(source.used)

    def _part(self, sheet: str, table: str) -> Part:
        label = f"{self.source.label}#{sheet}" if sheet else self.source.label
        content = hashlib.sha256(f"{self.source.sha256}{sheet}".encode()).hexdigest()[:32]
        return self.parts.setdefault((sheet, table), Part(label, table, content))

    def _add_error(self, error: UnreadableError) -> None:
        part = self._part(error.sheet, error.table or table_of(self.source.label, self.source.settings) or "")
        slot = (
            part.days.setdefault(error.day.isoformat(), Slot()) if error.day else part.lost.setdefault(UNPLACED, Slot())
        )
        slot.faults.insert(0, error.fault(part.label))
        slot.fault_count += 1
        place_lost(part, broken=True, hinted=error.days or years_in_text(self.source, part.feeds))

    def _finish(self, part: Part) -> None:
        options = self.source.settings.input.for_file(part.label)
        part.edition, part.revision, part.overlap = self.source.edition, self.source.revision, options.overlap or ""
        place_lost(part, broken=False)
        if part.table == "curves":
            self.source.used.add("curves")
            part.has_points = options.curves == "points" if options.curves else self.corners[part.label] > 0
            if part.has_points and not options.curves:
                message = "two rows of a curve have one price, so its rows are read as corner points joined by lines"
                self.entry.warnings.append([part.label, f'{message}. Set curves = "points" or "steps" to settle it.'])
        places: dict[frozenset[tuple[str, int]], int] = {}
        for slot in part.slots():
            if coverage := self.coverages.get(id(slot)):
                slot.coverage = places.setdefault(frozenset(coverage.items()), len(places))
                part.coverages += [coverage] * (slot.coverage == len(part.coverages))

    def _add(self, rows: Rows) -> None:
        part = self._part(rows.sheet, rows.table)
        part.downloaded, part.headers, part.by_alias = rows.downloaded, rows.headers, rows.by_alias
        part.read_as, part.taken = part.read_as or rows.read_as, part.taken | rows.taken
        part.left_out = list(dict.fromkeys([*part.left_out, *rows.left_out]))
        part.zone_hints = [list(hint) for hint in rows.zone_hints]
        if len(rows):
            self._add_rows(part, rows)
        for day, message in rows.warnings:
            slot = part.days.get(day.isoformat())
            warnings = slot.warnings if slot else self.source.warnings
            if message not in warnings:
                warnings.append(message)

    def _add_rows(self, part: Part, rows: Rows) -> None:
        spec = INPUT_TABLES[part.feeds]
        part.columns = list(dict.fromkeys([*part.columns, *rows.data.drop_columns("source_row").column_names]))
        needs_zone = any(column.name == "zone" and not column.optional for column in spec.columns)
        part.lacks_zone = needs_zone and part.table == spec.name and "zone" not in rows
        check_rows(rows, self.source.settings)
        if part.table == "curves" and not part.downloaded:
            corners, repeats = count_corners(rows.data)
            self.corners[part.label] += corners - repeats  # a download that is there twice is no curve of points
        data = rows.data.drop_columns([name for name in _PLACING if name in rows.data.column_names])
        hashes = hash_rows(data.drop_columns("source_row"))
        if rows.flaws:
            data = data.append_column("faulty", pa.array(rows.faulty))
        if rows.undated.any():
            _note_faults(part.lost.setdefault(UNPLACED, Slot()), part, rows, np.flatnonzero(rows.undated))
        for when, places in _by_time(rows):
            slot = (part.standing if "/" in when else part.days).setdefault(when, Slot())
            together = places[-1] - places[0] + 1 == len(places)
            piece = data.slice(places[0], len(places)) if together else data.take(places)
            slot.rows += len(places)
            own = hashes[places[0] : places[-1] + 1] if together else hashes[places]
            slot.digest = (slot.digest + int(own.sum())) % 2**64
            placed = own * (2 * piece["source_row"].to_numpy().astype(np.uint64) + np.uint64(1))
            slot.row_digest = (slot.row_digest + int(placed.sum())) % 2**64
            if slot.rows <= self.source.settings.input.max_orders_per_day:
                slot.pieces.append(self.append(_pack(piece)))
            self._note_names(slot, spec, piece)
            if part.table == spec.name:
                add_coverage(self.coverages[id(slot)], piece, spec)
            else:  # a reader's own rows, which it assembles later
                self.coverages[id(slot)][TOO_MANY] = ALL_PERIODS
            _note_faults(slot, part, rows, places)

    def _note_names(self, slot: Slot, spec: TableSpec, piece: pa.Table) -> None:
        for column in spec.columns:
            if column.name not in piece.column_names:
                continue
            # Units can be as many as orders, so those that rows define are looked up only when something needs them.
            if kind := column.refers or (column.defines != "unit" and column.defines):
                names = {*slot.names.get(kind, ()), *pc.unique(piece[column.name]).drop_null().to_pylist()}
                most = self.source.settings.input.max_zones + 1 if kind == "zone" else None
                slot.names[kind] = sorted(names)[:most]
            if column.makes_day and column.name not in slot.filled and piece[column.name].null_count < len(piece):
                slot.filled.append(column.name)


def _pack(rows: pa.Table) -> bytes:
    """Turn rows into a piece."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema, options=_WRITING) as writer:
        writer.write_table(rows)
    return bytes(sink.getvalue())


def _by_time(rows: Rows) -> Iterator[tuple[str, Ints]]:
    """Group rows by their day, or standing rows by their span."""
    day, first, last = (day_numbers(rows.data, name) for name in _PLACING)
    if day.min() == day.max() != NO_DAY and not (
        rows.undated.any() or rows.dropped.any() or first.max() >= 0 or last.max() >= 0
    ):
        yield _iso(day[0], ""), np.arange(len(rows))
        return
    dated = day != NO_DAY
    outside = dated & ((day < first) | ((last != NO_DAY) & (day > last)))
    places = np.flatnonzero(~rows.undated & (rows.faulty | ~(rows.dropped | outside)))
    keys = np.where(dated, day, -((first + 1) << 20 | (last + 1)) - 1)[places]
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        places, keys = places[order], keys[order]
    for group in np.split(places, np.flatnonzero(keys[1:] != keys[:-1]) + 1) if len(places) else ():
        row = group[0]
        yield _iso(day[row], "") or f"{_iso(first[row], EARLIEST)}/{_iso(last[row], LATEST)}", group


def _iso(number: int, blank: str) -> str:
    return blank if number == NO_DAY else as_date(number).isoformat()


def _note_faults(slot: Slot, part: Part, rows: Rows, places: Ints) -> None:
    if not rows.flaws:
        return
    for flaw in rows.flaws:
        hit = places[flaw.flags[places]]
        slot.fault_count += len(hit)
        # Each kind of fault keeps examples of its own, so that a common one does not hide a rare one.
        kind = (column_label(flaw.column, rows.headers), flaw.remedy)
        room = MOST_FAULTS_SHOWN - sum((fault.column, fault.remedy) == kind for fault in slot.faults)
        slot.faults += [rows.fault(flaw, int(place), part.label) for place in hit[:room]]
    slot.faults = sorted(dict.fromkeys(slot.faults), key=lambda fault: fault.row or 0)
