"""Settings for reading that act on no file. Each is a slip, such as a mistyped header, and may hide a wrong result."""

from collections.abc import Collection, Iterator, Mapping

from market_io.readers.wider_words import EXTRA_COLUMNS
from schemas.reading_settings import FileSettings, matches
from schemas.rules.section import describe_unknown
from schemas.settings import Settings

# Why a key may have had no effect. The keys not listed only settle doubts, so a file that leaves none is no slip.
_WHY_IDLE = {
    "table": "no file is read as that table",
    "sheets": "no workbook has that sheet",
    "columns": "no header has that name or position, in a table with that column",
    "fill": "no file lacks that column, in a table that has it",
    "day_from_name": "no table that may hold on all days lacks its day",
    "fill_down": "no file has that column",
    "keep": "no file has that column",
    "values": "every file says what its cells hold",
    "curves": "no file holds curves",
    "time_labels": "no file has times of day, or hours from 0, in its period column; see timestamp_labels",
    "timestamp_labels": "no file has timestamps; see time_labels",
    "ignore_offsets": "no timestamp has an offset",
    "timezone": "it applies only to clock times with no offset, and not to numbered periods",
}


def describe_idle(settings: Settings, used: Mapping[str, Collection[str]]) -> list[str]:
    """Warn of each setting that acted on no file. `used` gives, by each file's label, the settings that did."""
    if not used:
        return []
    everywhere = {key for keys in used.values() for key in keys}
    warnings = [
        f"'{header}' under [columns] in market.toml has no effect: {_unknown(column) or _WHY_IDLE['columns']}"
        for header, column in settings.columns.items()
        if f"columns.{header}" not in everywhere
    ]
    warnings += _idle(settings.input, "[input]", everywhere)
    for pattern, options in settings.input.files.items():
        place = f'[input.files."{pattern}"]'
        found = [keys for label, keys in used.items() if matches(pattern, label) or f"files.{pattern}" in keys]
        if found:
            warnings += _idle(options, place, {key for keys in found for key in keys})
        else:
            warnings.append(f"{place} in market.toml has no effect: no file has such a name")
    return warnings


def _idle(options: FileSettings, place: str, used: set[str]) -> Iterator[str]:
    for key, why in _WHY_IDLE.items():
        value = getattr(options, key)
        for entry in value if isinstance(value, dict | tuple) else [""] * bool(value):
            if (name := f"{key}.{entry}" if entry else key) not in used:
                column = {"columns": options.columns.get(entry), "fill": entry, "values": value}.get(key)
                yield f"{name} under {place} in market.toml has no effect: {_unknown(column) or why}"


def _unknown(column: str | None) -> str:
    """Say so if a setting names no column of any table."""
    from schemas.inputs import INPUT_TABLES

    known = {*EXTRA_COLUMNS, *(name for spec in INPUT_TABLES.values() for name in spec.column_names)}
    return f"it names an {describe_unknown(column, sorted(known), 'column')}" if column and column not in known else ""
