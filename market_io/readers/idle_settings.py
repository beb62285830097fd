"""Settings for reading that act on no file. Each is a slip, such as a mistyped header, and may hide a wrong result."""

from collections.abc import Collection, Iterator, Mapping

from schemas.reading_settings import FileSettings, matches
from schemas.settings import Settings

# Why a key may have had no effect. The keys not listed only settle doubts, so a file that leaves none is no slip.
_WHY_IDLE = {
    "table": "no file is read as that table",
    "sheets": "no workbook has that sheet",
    "columns": "no header has that name or position, in a table with that column",
    "fill": "no file lacks that column, in a table that has it",
    "fill_down": "no file has that column",
    "keep": "no file has that column",
    "values": "every file says what its cells hold",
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
        f"'{header}' under [columns] in market.toml has no effect: {_WHY_IDLE['columns']}"
        for header in settings.columns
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
        entries = [f"{key}.{entry}" for entry in value] if isinstance(value, dict | tuple) else [key] * bool(value)
        yield from (
            f"{entry} under {place} in market.toml has no effect: {why}" for entry in entries if entry not in used
        )
