"""What a file's name says about it."""

import calendar
import re
from contextlib import suppress
from datetime import date

from schemas.settings import Settings

_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_./]?)(\d\d)\2(\d\d)(?:\d{4})?(?!\d)")
_DAY_FIRST = re.compile(r"(?<!\d)(\d\d)\.(\d\d)\.((?:19|20)\d\d)(?!\d)")
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?(\d\d)(?!\d)")


def is_litter(name: str) -> bool:
    """Tell the files that editors and systems leave beside the user's."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini", "__macosx")


def table_named(name: str) -> str | None:
    """Give the table whose name starts this one; the longest, if several do."""
    from schemas.inputs import INPUT_TABLES

    plain = re.sub(r"[\s-]+", "_", name.strip().lower())
    return max((table for table in INPUT_TABLES if plain.startswith(table)), key=len, default=None)


def table_of(label: str, settings: Settings | None = None) -> str | None:
    """Give the table that the settings say a file is, or that it or the nearest archive or folder is named after."""
    if settings and (table := settings.input.for_file(label).table):
        return table
    steps = _steps(label)
    return next((table for step in reversed(steps) if (table := table_named(step))), None)


def span_in_name(label: str) -> tuple[date, ...]:
    """Give the days that bound a file by its name, such as `orders_2025-04.csv`; none if it names no day or month."""
    name = "/".join(_steps(label))
    with suppress(ValueError):
        days = [date(int(year), int(month), int(day)) for year, _, month, day in _DAY.findall(name)]
        days += [date(int(year), int(month), int(day)) for day, month, year in _DAY_FIRST.findall(name)]
        for year, month in () if days else [map(int, found) for found in _MONTH.findall(name)]:
            days += [date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1])]
        return tuple(days)
    return ()


def _steps(label: str) -> list[str]:
    # A scenario may be called `load_growth`; its folder says nothing of its files.
    top, *steps = re.split(r"[/#]", label)
    return steps[1:] if top == "scenarios" else steps
