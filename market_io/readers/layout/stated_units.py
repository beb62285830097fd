"""The unit of one column: from its header, the row below that, or the table's title."""

import re
from dataclasses import replace

from market_io.readers.layout.header import Header
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.meanings import Match, Meanings
from market_io.readers.parsing.units import HEAT_CONTENT, StatedUnit, has_unit, looks_like_unit
from market_io.readers.source import UnreadableError
from schemas.errors import spell

_MAP_IT = 'say what it is under [columns] in market.toml, as in "{header}" = "{column}"'
_UNITS_KNOWN = {
    "efficiency": "%, or a heat rate in GJ/MWh, kJ/kWh, Btu/kWh or grams of standard fuel per kWh",
    "co2_t_per_mwh": "t/MWh, kg/MWh or kg/GJ of heat",
    "co2_price": "a price per tonne",
    "ramp_mw": "MW a period, MW/h or MW/min",
    HEAT_CONTENT: "GJ/t, MJ/kg, kcal/kg, MJ/m3, kWh/m3 or kcal/m3",
}


def stated_unit(heading: Heading, meanings: Meanings, header: Header) -> StatedUnit:
    """Give a column's unit, and say what it changes. Refuse one that is not understood and would matter."""
    column, source, line = heading.column, meanings.source, header.line
    text = heading.unit or (_unit_in_title(header.titles, column, meanings) if has_unit(column) else "")
    unit = meanings.unit(text, column) if text else None
    if (heading.is_heat_rate and not (unit and unit.is_heat_rate)) or (column == HEAT_CONTENT and not unit):
        remedy = f"Add it to the header, after a comma: {_UNITS_KNOWN[column].removeprefix('%, or a heat rate in ')}."
        raise UnreadableError(f"{heading.shown} states no known unit", remedy, line, column)
    if text and not unit and heading.match != Match.MAPPED:
        _settle_doubt(heading, meanings, line)
    elif text and not unit and looks_like_unit(text):
        source.warn(f"{heading.shown} is read as {column} as it stands, since '{spell(text)}' is no known unit")
    if unit is None:
        return StatedUnit()
    is_foreign = unit.currency not in (None, source.settings.currency.upper())
    if heading.match == Match.MAPPED and is_foreign and meanings.spec.name != "fuel_prices":
        source.warn(
            f"{heading.shown} is mapped to {column}, so it is read as {source.settings.currency}, not converted"
        )
        unit = replace(unit, currency=None)
    shown = heading.shown if not heading.keys else column
    if unit.is_heat_rate:
        source.warn(f"{shown} is a heat rate, so efficiency is {1 / unit.scale:g} over it")
    elif unit.scale != 1 and not unit.per_cent and not unit.per_amount:
        source.warn(
            f"{shown} is multiplied by {unit.scale:g}, as its unit{'' if heading.unit else ' in the title'} says"
        )
    return unit


def _unit_in_title(titles: list[str], column: str, meanings: Meanings) -> str:
    """Find a unit that closes a title, as in `Споживання за січень, кВт·год`, or that is a line of its own."""
    endings = (re.split(r"[,(:]", line.rstrip(" ).;"))[-1].strip() for line in titles)
    units = {text: meanings.unit(text, column) for text in endings if looks_like_unit(text)}
    found = [text for text, unit in units.items() if unit and not unit.per_cent]
    return found[0] if len(found) == 1 else ""


def _settle_doubt(heading: Heading, meanings: Meanings, line: int | None) -> None:
    column, doubt = heading.column, spell(heading.unit)
    map_it = _MAP_IT.format(header=heading.text if '"' not in heading.text else "My header", column=column)
    if has_unit(column):
        known = _UNITS_KNOWN.get(column, "MW, kW or MWh" if column.endswith("_mw") else "a price per MWh or kWh")
        remedy = f"Give {known}. If the numbers need no change, {map_it}."
        raise UnreadableError(f"'{doubt}' in {heading.shown} is no known unit", remedy, line, column)
    if re.search(r"utc|gmt", doubt, re.IGNORECASE):
        remedy = f"Name the time zone in input.timezone, and {map_it}."
        raise UnreadableError(f"the time zone in {heading.shown} is not understood", remedy, line, column)
    meanings.source.warn(f"{heading.shown} is read as {column}, and '{doubt}' is ignored")
