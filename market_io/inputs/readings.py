"""What each file was read as, for a user to hold against what it was meant to be."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import pandas as pd

from market_io.inputs.index import ALL_DAYS, EARLIEST, LATEST, Entry, Part
from market_io.inputs.market import MarketInput
from market_io.inputs.selection import Selection
from schemas.conditions import ALWAYS, in_words
from schemas.wording import describe_days

COLUMNS = ["file", "table", "days", "zones", "rows", "left_out", "notes"]
_MOST_ZONES = 8


def describe_files(inputs: MarketInput, scenarios: Sequence[str]) -> pd.DataFrame:
    """Give a row for each table in each file, sheet or archive member, and one for each file that gives none."""
    described: dict[tuple[str, str], tuple[bool, list[Any]]] = {}
    selections = dict.fromkeys(selection for name in scenarios for _, selection in inputs.selections[name])
    for selection in selections:
        for counts, row in _rows(selection):
            if counts >= described.get((row[0], row[1]), (False,))[0]:  # some scenario may read what another does not
                described[row[0], row[1]] = counts, row
    rows = [row for _, row in described.values()]
    rows += [[notice.label, "", "", "", 0, "", notice.message] for notice in inputs.notices if notice.label]
    return pd.DataFrame(rows, columns=COLUMNS)


def why_no_days(inputs: MarketInput, scenario: str) -> str:
    """Say what a market that has nothing to run needs."""
    if inputs.days(scenario):
        return f"No day lies in that range. The market has {describe_days(inputs.days(scenario))}."
    selection = inputs.selections[scenario][-1][1]
    roles, making = selection.terms.roles, selection.terms.making_days
    tables = sorted(making, key=lambda table: (ALWAYS in roles[table].makes_day.values(), roles[table].without_auction))
    message = f"No file in {inputs.folder / 'input'} gives a day to run: that takes rows in one of {', '.join(tables)}."
    for table in sorted({part.feeds for _, part in selection.parts if part.days and part.feeds} - making.keys()):
        if conditions := roles[table].makes_day.values():
            message += f" Rows of {table} do too, if {', or '.join(map(in_words, conditions))}."
    return message


def _rows(selection: Selection) -> Iterator[tuple[bool, list[Any]]]:
    set_aside = {notice.label: notice.message for notice in selection.set_aside}
    for entry in selection.entries:
        for part in entry.parts:
            yield part.label not in set_aside, _describe(part, selection, set_aside.get(part.label, ""))
        for label in _labels_without_rows(entry):
            notes = [message for named, message in entry.warnings if named == label]
            yield False, [label, "", "", "", 0, "", "; ".join(notes) or "no rows"]


def _labels_without_rows(entry: Entry) -> list[str]:
    files = {label for part in entry.parts for label in part.enclosing_labels}
    return [label for label in entry.used or [entry.path] if label not in files]


def _describe(part: Part, selection: Selection, set_aside: str) -> list[Any]:
    slots = list(part.slots())
    named = {zone for slot in slots for zone in slot.names.get("zone", ())}
    zones = sorted({selection.names.spellings.get(zone, zone) for zone in named})
    shown = ", ".join(zones[:_MOST_ZONES]) + (f" and {len(zones) - _MOST_ZONES} more" if zones[_MOST_ZONES:] else "")
    days = [describe_days(map(date.fromisoformat, part.days)), *map(_describe_span, sorted(part.standing)[:3])]
    faults = sum(slot.fault_count for slot in (*slots, *part.lost.values()))
    notes = [set_aside, part.read_as, "corner points" * part.has_points]
    notes += [words if column == "zone" and part.zone else f"{column}: {words}" for column, words in part.taken.items()]
    notes += [f"'{header}' as {column}" for column, header in part.headers.items()]
    notes += [f"faults: {faults:,}"] if faults else []
    days += ["and more"] if len(part.standing) > 3 else []
    row = [part.label, part.feeds, ", ".join(filter(None, days)), shown, sum(slot.rows for slot in slots)]
    return [*row, ", ".join(part.left_out), "; ".join(filter(None, notes))]


def _describe_span(span: str) -> str:
    if span == ALL_DAYS:
        return "all days"
    first, last = span.split("/")
    return f"until {last}" if first == EARLIEST else f"from {first}" if last == LATEST else f"{first} to {last}"
