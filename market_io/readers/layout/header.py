"""Find a table's header among a file's first rows, and tell which column is which."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache

from market_io.readers.parsing.units import Unit, read_unit
from market_io.readers.rows import spell
from market_io.readers.source import UnreadableError
from market_io.readers.vocabulary import HEADERS, HOUR_WORDS, fold
from schemas.inputs import INPUT_TABLES
from schemas.rules.section import describe_unknown
from schemas.settings import Settings
from schemas.table import TableSpec

HEADER_DEPTH = 100  # rows of titles that may stand above a header
MAP_IT = 'Rename the header, or say what it is under [columns] in market.toml, as in "My header" = "{}".'
_MAPPED, _EXACT, _ALIAS, _DOUBTFUL = range(4)  # where two headers claim a column, the better match has it
_NEED_A_VALUE = ("load", "requirements", "price_limits")


class NoHeaderError(UnreadableError):
    """No row looks like the table's header."""


@dataclass(frozen=True)
class Candidate:
    """A row that may be the header. In text, it may span lines and has a delimiter."""

    row: int
    cells: list[str]
    last_row: int = 0
    delimiter: str = ""


@dataclass
class Layout:
    """Where a table's columns are in a file."""

    spec: TableSpec
    header: Candidate
    places: dict[str, int] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    counts_hours: bool = False  # the period column is headed "hour"
    warnings: list[str] = field(default_factory=list)

    @property
    def own_words(self) -> dict[str, str]:
        """Give the headers that are not simply our names."""
        words = {column: " ".join(self.header.cells[place].split()) for column, place in self.places.items()}
        return {column: word for column, word in words.items() if word.lower() != column}

    @property
    def required(self) -> list[str]:
        """List the columns, other than those of time, that the table cannot do without."""
        return [column.name for column in self.spec.columns if not column.optional and column.name != "period"]


@dataclass(frozen=True)
class _Match:
    quality: int
    column: str
    unit: Unit = field(default_factory=Unit)
    doubt: str = ""


def find_layout(candidates: Iterable[Candidate], spec: TableSpec, settings: Settings) -> Layout:
    """Take the row that names the most columns for the header."""
    mapped = {_plain(header): column for header, column in settings.columns.items()}
    best: tuple[int, Candidate, list[_Match | None]] | None = None
    for candidate in candidates:
        matches = [_match(cell, spec, mapped, settings.currency) for cell in candidate.cells]
        found = {match.column for match in matches if match and match.column}
        if best is None or len(found) > best[0]:
            best = (len(found), candidate, matches)
        if len(found) >= 4:
            break
    if best is None or best[0] == 0:
        wanted = ", ".join(_names(spec)[:8])
        remedy = f"Start the table with a row of names such as {wanted}, or map yours under [columns] in market.toml."
        raise NoHeaderError(f"no row is a header of {spec.name}", remedy, row=best[1].row if best else None)
    return _lay_out(spec, best[1], best[2])


def check_mapping(settings: Settings) -> list[str]:
    """Warn of each entry of `[columns]` that names no column of any table."""
    known = sorted({name for spec in INPUT_TABLES.values() for name in _names(spec)}) if settings.columns else []
    wrong = [column for column in settings.columns.values() if column and column not in known]
    return [f"[columns] in market.toml names an {describe_unknown(column, known, 'column')}" for column in wrong]


def _lay_out(spec: TableSpec, header: Candidate, matches: list[_Match | None]) -> Layout:
    layout = Layout(spec, header)
    claims = sorted((match.quality, place, match) for place, match in enumerate(matches) if match and match.column)
    chosen: dict[str, _Match] = {}
    for quality, place, match in claims:
        if match.column not in chosen:
            chosen[match.column], layout.places[match.column], layout.units[match.column] = match, place, match.unit
        elif chosen[match.column].quality == quality:
            both = f"'{spell(header.cells[layout.places[match.column]])}' and '{spell(header.cells[place])}'"
            remedy = 'Remove one, or set it aside under [columns] in market.toml, as in "My header" = "".'
            raise UnreadableError(f"two headers stand for this column: {both}", remedy, header.row, match.column)
    if {"day", "period"} <= layout.places.keys():
        layout.places.pop("timestamp", None)
    for column, match in chosen.items():
        _settle_doubt(layout, column, match)
    used = {*layout.places.values(), *(place for place, match in enumerate(matches) if match and not match.column)}
    spare = [cell.strip() for place, cell in enumerate(header.cells) if place not in used and cell.strip()]
    _require_columns(layout, spare, recognised=len(chosen))
    layout.warnings += [_ignoring(layout, spare)] if spare else []
    if (period := chosen.get("period")) and period.quality != _MAPPED:
        layout.counts_hours = _plain(_split(header.cells[layout.places["period"]])[0]) in map(_plain, HOUR_WORDS)
    return layout


def _settle_doubt(layout: Layout, column: str, match: _Match) -> None:
    if column not in layout.places:
        return
    header = spell(layout.header.cells[layout.places[column]].strip())
    if match.doubt and (column.endswith("_mw") or column.startswith("price") or column == "fixed_cost"):
        remedy = f"Give MW or a price per MWh. If it already is that: {MAP_IT.format(column)}"
        raise UnreadableError(
            f"'{spell(match.doubt)}' in '{header}' is no known unit", remedy, layout.header.row, column
        )
    if re.search(r"utc|gmt", match.doubt, re.IGNORECASE):
        remedy = f"Name the time zone in input.timezone. {MAP_IT.format(column)}"
        raise UnreadableError(f"the time zone in '{header}' is not understood", remedy, layout.header.row, column)
    if match.doubt:
        layout.warnings.append(f"'{header}' is read as {column}, and '{spell(match.doubt)}' is ignored")
    if match.unit.scale != 1:
        layout.warnings.append(f"'{header}' is multiplied by {match.unit.scale:g}, as its unit says")


def _require_columns(layout: Layout, spare: list[str], recognised: int) -> None:
    spec, given = layout.spec, layout.places.keys()
    missing = [name for name in layout.required if name not in given]
    # A period column may hold whole timestamps, and so may a day column; `timing` finds that out.
    if spec.has_day and not spec.any_time and not given & {"day", "period", "timestamp"}:
        missing = ["day", *(["period"] if "period" in spec.key else []), *missing]
    values = [name for name in spec.column_names if name not in spec.key]
    if spec.name in _NEED_A_VALUE and not given & set(values):
        missing.append(" or ".join(values))
    if missing:
        near = get_close_matches(missing[0], [word.lower() for word in spare], n=1)
        remedy = (f"Is it '{spell(near[0])}'? " if near else "") + MAP_IT.format(missing[0].split()[0])
        cause = f"{spec.name} needs {'this column' if len(missing) == 1 else 'these columns'}, which the header lacks"
        error = NoHeaderError if recognised < 2 else UnreadableError
        raise error(cause, remedy, layout.header.row, ", ".join(missing))


def _ignoring(layout: Layout, spare: list[str]) -> str:
    absent = [name for name in _names(layout.spec) if name not in layout.places]
    words = []
    for word in spare[:10]:
        near = get_close_matches(word.lower(), absent, n=1, cutoff=0.7)
        words.append(f"'{spell(word)}'" + (f" (did you mean {near[0]}?)" if near and near[0] != word.lower() else ""))
    message = f"ignored, as no column of {layout.spec.name}: {', '.join(words)}{', ...' if spare[10:] else ''}"
    if layout.spec.any_time and not layout.places.keys() & {"day", "timestamp", "valid_from", "valid_to"}:
        message += ". With no column for the day, its rows hold on every day"
    return message


def _match(cell: str, spec: TableSpec, mapped: dict[str, str], currency: str) -> _Match | None:
    whole, known = _plain(cell), _known(spec.name)
    if not whole or (whole.isdigit() and whole not in mapped):
        return None
    name, unit = _split(cell)
    if (target := mapped.get(whole, mapped.get(_plain(name)))) is not None and target in ("", *_names(spec)):
        stated = read_unit(unit, target, currency) or Unit()
        return _Match(_MAPPED, target, Unit(stated.scale, stated.is_energy, None, stated.timezone))
    if whole in known:
        return _Match(*known[whole])
    if unit and _plain(name) in known:
        quality, column = known[_plain(name)]
        understood = read_unit(unit, column, currency)
        return _Match(quality, column, understood) if understood else _Match(_DOUBTFUL, column, doubt=unit)
    for gap in re.finditer(r"[\s_]+", cell):  # a unit with no comma or bracket, as in volume_kw
        if (found := known.get(_plain(cell[: gap.start()]))) and (
            said := read_unit(cell[gap.end() :], found[1], currency)
        ):
            return _Match(_ALIAS, found[1], said)
    return None


def _split(cell: str) -> tuple[str, str]:
    name, *unit = re.split(r"[,(\[]", cell, maxsplit=1)
    return name, unit[0].strip().strip("()[]").strip() if unit else ""


def _plain(text: str) -> str:
    return re.sub(r"[\W_ʼ]", "", fold(text[:200]))


def _names(spec: TableSpec) -> list[str]:
    """List the columns that a file of this table may have."""
    names = [*(["day"] if spec.has_day else []), *spec.column_names, *(["timestamp"] if spec.has_day else [])]
    return names + (["valid_from", "valid_to"] if spec.has_validity else [])


@cache
def _known(table: str) -> dict[str, tuple[int, str]]:
    names = _names(INPUT_TABLES[table])
    aliases = {_plain(word): (_ALIAS, name) for name in names for word in HEADERS.get(name, ())}
    return aliases | {_plain(name): (_EXACT, name) for name in names}
