"""What a file's name says about it."""

import re
from datetime import date
from functools import cache

from market_io.readers.dates_in_text import dates_in
from market_io.readers.vocabulary import month_named, phrases, stems
from market_io.readers.wider_words import PLANT_TABLE_NAMES, TABLE_NAMES
from schemas.settings import Settings

_BEFORE_A_NAME = stems("погодинне щоденне добове місячне фактичне прогнозне прогноз факт перелік список реєстр дані")
_SET_ASIDE = stems("копія стара чернетка old copy draft backup")
_NOT_DAY_AHEAD_POWER = stems("ВДР IDM газу вугілля палива")


def is_litter(name: str) -> bool:
    """Tell the files that editors and systems leave beside the user's."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini", "__macosx")


def table_named(name: str) -> str | None:
    """Give the table whose name starts this one; the longest, if several do."""
    from schemas.inputs import INPUT_TABLES

    plain = re.sub(r"[\s-]+", "_", name.strip().lower())
    return max((table for table in INPUT_TABLES if plain.startswith(table)), key=len, default=None)


def tables_suggested(name: str) -> list[str]:
    """List the tables that a name such as `Погодинне споживання 2025` suggests, the likeliest first."""
    words = stems(name)
    for start, word in enumerate(words):
        named = [(phrase, table) for phrase, table in _phrases() if words[start:][: len(phrase)] == phrase]
        if named:
            return list(dict.fromkeys(table for phrase, table in named if _fits(table, words[start + len(phrase) :])))
        if not (word.isdigit() or word in _BEFORE_A_NAME or month_named(word)):
            break
    return []


def _fits(table: str, further_words: tuple[str, ...]) -> bool:
    from schemas.inputs import INPUT_TABLES

    excluded = {*_SET_ASIDE, *(() if table in PLANT_TABLE_NAMES else _NOT_DAY_AHEAD_POWER)}
    return table in INPUT_TABLES and excluded.isdisjoint(further_words)


def table_of(label: str, settings: Settings | None = None) -> str | None:
    """Give the table that the settings say a file is, or that it or the nearest archive or folder is named after."""
    if settings and (table := settings.input.for_file(label).table):
        from schemas.inputs import INPUT_TABLES

        return table if table in INPUT_TABLES else None
    return next((table for step in reversed(steps_of(label)) if (table := table_named(step))), None)


def span_in_name(label: str) -> tuple[date, ...]:
    """Give the days that bound a file by its name, such as `orders_2025-04.csv`; none if it names no day or month."""
    name = "/".join(steps_of(label))
    return tuple(day for day in dates_in(name).bounds if str(day.year) in name)


def steps_of(label: str) -> list[str]:
    """List the folders and archives around a file, from the outermost, and then its own name."""
    # A scenario may be called `load_growth`; its folder says nothing of its files.
    top, *steps = re.split(r"[/#]", label)
    return steps[1:] if top == "scenarios" else steps


@cache
def _phrases() -> list[tuple[tuple[str, ...], str]]:
    found = [
        (stems(phrase), table)
        for table, listed in (TABLE_NAMES | PLANT_TABLE_NAMES).items()
        for phrase in phrases(listed)
    ]
    return sorted(found, key=lambda entry: -len(entry[0]))
