"""Users' own files and workbooks: which table each sheet is. One that cannot be read does not stop the others."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from market_io.readers.dates_in_text import dates_in
from market_io.readers.formats import ukrenergo
from market_io.readers.formats.worksheet import Worksheet
from market_io.readers.layout.header import NoHeaderError
from market_io.readers.layout.sheet import Sheet
from market_io.readers.layout.table import FoundTable
from market_io.readers.naming import steps_of, table_named, table_of, tables_suggested
from market_io.readers.rows import Rows
from market_io.readers.source import FOR_THIS_FILE, Source, UnreadableError
from market_io.readers.zone_clues import PUBLISHER, zones_in
from schemas.errors import spell
from schemas.inputs import INPUT_TABLES
from schemas.reading_settings import matches
from schemas.rules.section import describe_unknown

SAY_WHICH = f'If it holds a table, say which {FOR_THIS_FILE}, as in table = "load"'
_MARKET_OPERATOR = re.compile(r"price_DAM_IDM", re.IGNORECASE)
_INTRADAY = re.compile(r"ВДР|(?<![a-z])IDM(?![a-z])|intraday", re.IGNORECASE)
_SUMMARY = re.compile(r"summary|total|pivot|разом|всього|підсум|зведен", re.IGNORECASE)
_NOT_READ = "not read"
_MOST_NAMED = 3


class Guess(NamedTuple):
    """A table that a sheet may be. One that is only suggested by a name is no fault if it does not fit."""

    table: str
    is_named: bool
    needs_usual_words: bool = False  # the sheet's own name suggests another table


def guesses(source: Source, sheet_name: str = "") -> list[Guess]:
    """List the tables that a file, or one sheet of it, may be, the likeliest first."""
    if table := source.options.table:
        if table not in INPUT_TABLES:
            cause = f"input.table names an {describe_unknown(table, list(INPUT_TABLES), 'table')}".rstrip("?")
            raise UnreadableError(cause, "Correct it in market.toml.")
        return [Guess(table, is_named=True)]
    by_sheet, by_file = table_named(sheet_name), table_of(source.label)
    for_sheet = [] if by_sheet else tables_suggested(sheet_name)
    steps = [] if by_file else reversed(steps_of(source.label))
    for_file = next(filter(None, map(tables_suggested, steps)), [])
    found = [Guess(by_sheet, is_named=True)] if by_sheet else []
    if by_file:
        found.append(Guess(by_file, True, needs_usual_words=bool(by_sheet or (for_sheet and by_file not in for_sheet))))
    found += [Guess(table, is_named=False) for table in for_sheet]
    found += [Guess(table, False, needs_usual_words=bool(by_sheet or for_sheet)) for table in for_file]
    return list({guess.table: guess for guess in reversed(found)}.values())[::-1]


def read_sheet(source: Source, sheet: Sheet) -> Iterator[Rows]:
    """Read a sheet as the first of its likely tables that fits it."""
    likely, errors = guesses(source, sheet.name), []
    if not likely or likely[0].table == "published_prices":
        found = None
        with suppress(UnreadableError):
            found = ukrenergo.find_header(sheet)
        if found:
            yield from ukrenergo.read(source, sheet, found)
            return
    for guess in likely:
        if guess.table == "units" and not guess.is_named and not source.reads_plants:
            source.warn(f'{_NOT_READ}, because a list of plants is read only with dam.supply = "units"')
            # With no rows, this still tells the index to read the file again for a scenario that has that setting.
            yield Rows("units", pa.table({"source_row": pa.array([], pa.int64())}), sheet.label, by_alias=True)
            return
        try:
            table, *others = _domain(source, sheet, guess.table) or [FoundTable(source, sheet, guess.table)]
        except UnreadableError as error:
            errors.append((guess, error))
            continue
        if table.has_only_usual_words or not guess.needs_usual_words:
            yield from _marked(
                source, table, by_alias=not guess.is_named or (bool(sheet.label) and table.usual_words < 2)
            )
            for other in others:
                yield from _marked(source, other, by_alias=True)
            return
    if named := [error for guess, error in errors if guess.is_named]:
        raise named[0]
    if errors:
        source.warn(f"{_NOT_READ}: its name suggests {errors[0][0].table}, but {_in_words(errors[0][1])}")
    else:
        source.warn(f"{_NOT_READ}, because neither it nor the file is named after a table. {SAY_WHICH}")


def _domain(source: Source, sheet: Sheet, name: str) -> list[FoundTable]:
    """Find both tables of a flow-based domain in a sheet that has each element's margin beside its PTDFs."""
    if name not in ("ptdfs", "flow_limits"):
        return []
    try:
        limits = FoundTable(source, sheet, "flow_limits")
        own = [heading.place for heading in limits.layout.read if heading.column in ("ram_mw", "region")]
        ptdfs = FoundTable(source, sheet, "ptdfs", without=own)
    except UnreadableError:
        return []
    factors = [heading for heading in ptdfs.layout.read if heading.column == "ptdf"]
    are_ptdfs = all(h.is_by_wider_word or zones_in(h.text, (), source.settings.zone_names) for h in factors)
    if "zone" not in ptdfs.layout.across or not (name == "ptdfs" or are_ptdfs):
        return []
    for heading in factors:
        limits.layout.headings[heading.place].leave_to_another_table()
    return [ptdfs, limits] if name == "ptdfs" else [limits, ptdfs]


def _marked(source: Source, table: FoundTable, by_alias: bool) -> Iterator[Rows]:
    if source.options.table:
        source.used.add("table")
    for rows in table.rows():
        rows.by_alias = by_alias
        if rows.zone_hints and _MARKET_OPERATOR.search(source.name):
            rows.zone_hints = [*rows.zone_hints, (PUBLISHER, "IPS")]
        yield rows


def read_workbook(source: Source, sheets: Sequence[Worksheet]) -> Iterator[Rows]:
    """Read every sheet that holds a table. Notes beside them are no fault, as long as one sheet has the header."""
    said: dict[str, list[str]] = defaultdict(list)  # the sheets of each warning
    notes: list[UnreadableError] = []
    has_table = False
    for sheet in _chosen(source, sheets):
        sheet.label = sheet.name if len(sheets) > 1 else ""
        own = _source_of(source, sheet)
        try:
            if why := _why_not_read(own, sheet):
                own.warn(f"{_NOT_READ}, because {why}")
            elif _is_worth_reading(own, sheet):
                yield from read_sheet(own, sheet)
                has_table |= not any(message.startswith(_NOT_READ) for message in own.warnings)
        except UnreadableError as error:
            is_no_table = isinstance(error, NoHeaderError) or bool(error.column and _SUMMARY.match(sheet.name))
            may_be_notes = is_no_table and not (table_named(sheet.name) or own.options.sheets)
            (notes if may_be_notes else source.errors).append(_placed(error, own, sheet))
        for message in own.warnings:
            said[message].append(sheet.name)
    for failed in source.errors if has_table else ():
        failed.remedy += " If this sheet is not wanted, list the others in input.sheets."
    if notes and not has_table and not source.errors:
        source.errors.append(notes.pop(0))
    for note in notes:
        said[f"{_NOT_READ}, because it has no header of {note.table}: {_in_words(note)}"].append(note.sheet)
    source.warnings += [_of_sheets(message, names, len(sheets)) for message, names in said.items()]


def _placed(error: UnreadableError, source: Source, sheet: Worksheet) -> UnreadableError:
    """Give a sheet's fault its table, and the days that the sheet's name bounds it by."""
    table = error.table or source.options.table or table_named(sheet.name) or table_of(source.label)
    error.sheet, error.table = sheet.label, str(table) if table in INPUT_TABLES else ""
    if error.table and INPUT_TABLES[error.table].has_day and not INPUT_TABLES[error.table].any_time:
        error.days = tuple(dates_in(sheet.name, source.options.date_order).bounds)
    return error


def _in_words(error: UnreadableError) -> str:
    return str(error.fault("")).removesuffix(".")


def _chosen(source: Source, sheets: Sequence[Worksheet]) -> Sequence[Worksheet]:
    if not (wanted := {name.strip().casefold(): name for name in source.options.sheets}):
        return sheets
    chosen = [sheet for sheet in sheets if sheet.name.strip().casefold() in wanted]
    source.used.update(f"sheets.{wanted[sheet.name.strip().casefold()]}" for sheet in chosen)
    if not chosen:
        names = ", ".join(f"'{spell(sheet.name)}'" for sheet in sheets[:10])
        cause = f"it has none of the sheets in input.sheets, but {names}"
        if source.options.sheets != source.settings.input.sheets:  # they were named for this very file
            raise UnreadableError(
                cause, "Name one of these in market.toml.", table=table_of(source.label, source.settings) or ""
            )
        source.warn(f"not read, because {cause}")
    return chosen


def _source_of(source: Source, sheet: Worksheet) -> Source:
    """Give the file with the settings of one sheet, which a pattern such as `book.xlsx#May` may have."""
    label, files = f"{source.label}#{sheet.name}", source.settings.input.files
    source.used.update(f"files.{pattern}" for pattern in files if matches(pattern, label))
    return replace(source, options=source.settings.input.for_file(label) if files else source.options, warnings=[])


def _why_not_read(source: Source, sheet: Worksheet) -> str:
    if source.options.sheets:
        return ""
    if sheet.hidden and not table_named(sheet.name):
        return "it is hidden"
    is_prices = any(guess.table == "published_prices" for guess in guesses(source, sheet.name))
    return "it holds intraday prices; input.sheets can ask for it" * bool(is_prices and _INTRADAY.search(sheet.name))


def _is_worth_reading(source: Source, sheet: Worksheet) -> bool:
    try:
        return not sheet.is_empty
    except UnreadableError:
        if any(guess.is_named for guess in guesses(source, sheet.name)):
            raise
        return True  # so that it is said not to be read


def _of_sheets(message: str, names: list[str], count: int) -> str:
    listed = ", ".join(f"'{spell(name)}'" for name in names[:_MOST_NAMED])
    listed += f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    sheets = f"sheet{'s' * (len(names) > 1)} {listed}"
    if message.startswith(_NOT_READ):
        return f"{sheets} {'are' if len(names) > 1 else 'is'} {message}"
    return message if count == 1 else f"{sheets}: {message}"
