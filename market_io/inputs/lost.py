"""Which days may be missing rows because a file, or a date in it, cannot be read. Those days fail, and no others."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from market_io.inputs.index import ALL_DAYS, Part, Slot
from market_io.readers.naming import span_in_name
from market_io.readers.source import Source
from schemas.conditions import ALWAYS
from schemas.inputs import INPUT_TABLES

UNPLACED = "?"  # stands for the span of lost rows until the whole file has been seen
_YEAR_IN_NAME = re.compile(r"(?<![^\W_])(20\d\d)(?![^\W_])")
_YEAR_IN_DATE = re.compile(rb"(?<![\d.])(?:(20\d\d)[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./](20\d\d))(?!\d)")
_MOST_BYTES_SEARCHED = 50_000_000
_MOST_UNDATED_LINES = 0.1  # titles, headers and totals, as a share


def place_lost(part: Part, broken: bool, hinted: Sequence[date] = ()) -> None:
    """Give a part's lost rows their span of days.

    Args:
        part: It has been read as far as it can be.
        broken: The rest of it is lost, and not just rows with an unreadable date.
        hinted: Days that bound it, by its title or its text.
    """
    if (slot := part.lost.pop(UNPLACED, None)) is None:
        return
    spec = INPUT_TABLES.get(part.feeds)
    makes_days = spec is not None and spec.makes_day == ALWAYS
    named = span_in_name(part.label) or tuple(hinted) or _whole_years(_YEAR_IN_NAME.findall(_own_name(part.label)))
    days = [*part.days, *map(date.isoformat, named)]
    if part.standing or (spec and not spec.has_day) or not days or (broken and not named):
        _keep(part, ALL_DAYS, slot)
        return
    if not named and not makes_days:
        # A whole day's dates may be unreadable. That day would be missed if it were one of orders, but not of load.
        days = list(map(date.isoformat, _whole_years([day[:4] for day in days])))
    _keep(part, f"{min(days)}/{max(days)}", slot)
    if len(set(named)) == 1 and not part.days and makes_days:
        part.days[days[0]] = Slot()  # so that the day shows as failed, not as missing


def years_in_text(source: Source, table: str) -> tuple[date, ...]:
    """Bound a text file that cannot be read as a table by the years of its dates, if nearly every line has one."""
    spec = INPUT_TABLES.get(table)
    if spec is None or spec.any_time or source.size > _MOST_BYTES_SEARCHED:  # its dates may be those of validity
        return ()
    with suppress(OSError), source.open() as file:
        dates = [_YEAR_IN_DATE.findall(line) for line in file.read().splitlines()[1:] if line.strip()]
        if sum(not found for found in dates) <= _MOST_UNDATED_LINES * len(dates):
            return _whole_years([(first or last).decode() for found in dates for first, last in found])
    return ()


def _keep(part: Part, span: str, slot: Slot) -> None:
    kept = part.lost.setdefault(span, Slot())
    kept.faults += slot.faults
    kept.fault_count += slot.fault_count


def _own_name(label: str) -> str:
    top, *steps = label.split("/")
    return "/".join(steps[1:] if top == "scenarios" else steps)


def _whole_years(years: list[str]) -> tuple[date, ...]:
    return (date(int(min(years)), 1, 1), date(int(max(years)), 12, 31)) if years else ()
