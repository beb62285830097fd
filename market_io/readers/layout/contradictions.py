"""What a file says elsewhere than in its header, and against the way that it is read: a unit, a clock, a sign."""

import re
from collections.abc import Mapping
from datetime import date

from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.meanings import Meanings
from market_io.readers.layout.stated_units import unit_in_title, units_in
from market_io.readers.parsing.dates import NONE, glance
from market_io.readers.parsing.units import has_unit
from market_io.readers.source import FOR_THIS_FILE
from market_io.readers.wider_words import VALUE
from schemas.calendar import day_start
from schemas.errors import spell

_CLOCK = re.compile(r"(?<![A-Za-z])(UTC|GMT|CET|EET)(?![A-Za-z]| ?[-+−]\d)")
_CONSUMPTION = re.compile("consum|purchase|offtake|спожив|купівл|відбір", re.IGNORECASE)
_WHOLE_COST = re.compile("marginal|собівартість", re.IGNORECASE)
_WINTER_AND_SUMMER = (date(2025, 1, 15), date(2025, 7, 15))


def warn_of_contradictions(layout: Layout, meanings: Meanings, texts: Mapping[str, str]) -> None:
    """Warn of each. `texts` are the names, titles and notes around the table, by their place."""
    spare = [heading for heading in layout.headings if heading.is_free and heading.kind == "text"]
    # A column of units or currencies has few different cells, and they are short.
    cells = {h: {cell for cell in h.cells if len(cell) < 20} for h in spare if len({*h.cells}) <= 3}
    texts = {**texts, **{f"column {heading.shown}": "; ".join(sorted(own)) for heading, own in cells.items()}}
    for place, text in texts.items():
        for unit in units_in(text, meanings):
            _warn_of_unit(layout, meanings, place, unit)
        if clock := _CLOCK.search(text):
            _warn_of_clock(layout, meanings, place, clock[1])
    if (periods := layout.shared.get("period")) and periods.unit and periods.kind == NUMBER:
        _warn_of_clock(layout, meanings, periods.shown, periods.unit)
    for heading in layout.read if layout.spec.name == "party_volumes" else ():
        if layout.is_numeric(heading) and _CONSUMPTION.search(heading.text):
            meanings.source.warn(f"{heading.shown} is read as it stands, so consumption and purchases must be negative")
    for heading in layout.headings if layout.spec.name == "exchange_rates" else ():
        if heading.is_free and {"10", "100", "1000"} & {*heading.cells} and set("".join(heading.cells)) == {"0", "1"}:
            meanings.source.warn(f"each rate is read as that of one unit, whatever {heading.shown} says")
    if (cost := layout.shared.get("variable_cost")) and "efficiency" in layout.names and _WHOLE_COST.search(cost.text):
        meanings.source.warn(f"the cost of fuel is added to {cost.shown}; if it has that already, set the fuel aside")


def _warn_of_unit(layout: Layout, meanings: Meanings, place: str, text: str) -> None:
    for heading in (heading for heading in layout.read if not heading.unit):
        for column in filter(has_unit, meanings.numeric if heading.column == VALUE else [heading.column]):
            if not (unit := meanings.unit(text, column)) or unit_in_title(layout.header.titles, column, meanings):
                continue
            is_energy = unit.is_energy and meanings.source.settings.period_minutes != 60
            if not unit.per_cent and (unit.scale != 1 or is_energy or unit.per_amount or meanings.is_foreign(unit)):
                meanings.source.warn(
                    f"{place} says {spell(text)}, but no number is converted. If that is a column's unit, add it "
                    "to its header, after a comma"
                )
                return


def _warn_of_clock(layout: Layout, meanings: Meanings, place: str, name: str) -> None:
    source, unit = meanings.source, meanings.unit(name, "timestamp")
    if not (unit and unit.timezone) or not layout.names & {"period", "timestamp"}:
        return
    if all(day_start(day, unit.timezone) == day_start(day, source.settings.timezone) for day in _WINTER_AND_SUMMER):
        return
    times = [layout.shared[column] for column in ("day", "period", "timestamp") if column in layout.shared]
    stamps = [glance(heading.cells[-1]) for heading in times if heading.cells]
    if any(stamp.number != NONE and stamp.number < 1000 for stamp in stamps):
        remedy = "If they follow that clock, write them as times of day, as in 00:00 - 01:00, and set"
    elif source.options.timezone or any(h.unit for h in times) or any(stamp.offset != NONE for stamp in stamps):
        return
    else:
        remedy = "If they follow that clock, set"
    source.warn(
        f"{place} says {spell(name)}, but its periods are read by the market's clock. "
        f'{remedy} timezone = "{unit.timezone}" {FOR_THIS_FILE}'
    )
