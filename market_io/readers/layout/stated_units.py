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
    "reactance": "per unit, or ohms for the whole line",
    "ptdf": "a share, or %",
    "ramp_mw": "MW a period, MW/h or MW/min",
    HEAT_CONTENT: "GJ/t, MJ/kg, kcal/kg, MJ/m3, kWh/m3 or kcal/m3",
}


def stated_unit(heading: Heading, meanings: Meanings, header: Header) -> StatedUnit:
    """Give a column's unit, and say what it changes. Refuse one that is not understood and would matter."""
    column, source, line = heading.column, meanings.source, header.line
    text = heading.unit or unit_in_title(header.titles, column, meanings)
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
    currency = source.settings.currency
    if meanings.is_foreign(unit) and meanings.spec.name != "fuel_prices" and heading.match == Match.MAPPED:
        source.warn(f"{heading.shown} is mapped to {column}, so it is read as {currency}, not converted")
        unit = replace(unit, currency=None)
    elif (meanings.is_foreign(unit) and meanings.spec.name != "fuel_prices" and len(text) == 1) or (
        "$" in text and not unit.currency and not currency.upper().endswith("D")
    ):
        source.warn(
            f"{heading.shown} is read as {currency}, not converted. Check the setting currency, or write a code"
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


def units_in(text: str, meanings: Meanings) -> list[str]:
    """Find the units among a text's words, but not that of a figure, as in `plants above 100 kW`."""
    found = []
    for clause in re.split(r"[,;:|()\[\]]", text[:300]) if looks_like_unit(text.replace("_", " ")) else ():
        words, start = clause.replace("_", " ").split(), 0
        while start < len(words):
            runs = (" ".join(words[start:stop]).rstrip(".") for stop in range(min(start + 4, len(words)), start, -1))
            unit = next((run for run in runs if looks_like_unit(run) and meanings.is_unit(run)), "")
            if unit and not (start and re.fullmatch(r"(?!20\d\d$)[\d.]+", words[start - 1])):
                found.append(unit)
            start += len(unit.split()) or 1
    return found


def unit_in_title(titles: list[str], column: str, meanings: Meanings) -> str:
    """Find a unit that closes a title, as in `Споживання за січень, кВт·год`, or else the only one within it."""
    if not has_unit(column):
        return ""
    endings = (re.split(r"[,(:]", line.rstrip(" ).;"))[-1].strip() for line in titles)
    units = {text: meanings.unit(text, column) for text in endings if looks_like_unit(text)}
    found = [text for text, unit in units.items() if unit and not unit.per_cent]
    if not found:
        within = {
            text: meanings.unit(text, column)
            for line in titles
            for text in units_in(line, meanings)
            if _is_stated(text, line)
        }
        fitting = {unit: text for text, unit in within.items() if unit and not unit.per_cent}
        # A title may speak of other money than the table's, so only a fuel's currency is taken from within it.
        if len(fitting) == 1 and (meanings.spec.name == "fuel_prices" or not any(map(meanings.is_foreign, fitting))):
            found = list(fitting.values())
    return found[0] if len(found) == 1 else ""


def _is_stated(unit: str, title: str) -> bool:
    """Tell `in kW` and `(kW)` from a unit that a title only mentions."""
    return bool(re.search(rf"(?:\b(?:in|в|у) |[(\[]){re.escape(unit)}", title, re.IGNORECASE))


def _settle_doubt(heading: Heading, meanings: Meanings, line: int | None) -> None:
    column, doubt = heading.column, spell(heading.unit)
    map_it = _MAP_IT.format(header=heading.text if '"' not in heading.text else "My header", column=column)
    if has_unit(column) or column in ("reactance", "ptdf"):
        prices = "a price per MWh, GJ, Gcal, MMBtu, therm, tonne or 1000 m3"
        prices = prices if meanings.spec.name == "fuel_prices" else "a price per MWh or kWh"
        known = _UNITS_KNOWN.get(column, "MW, kW or MWh" if column.endswith("_mw") else prices)
        remedy = f"Give {known}. If the numbers need no change, {map_it}."
        raise UnreadableError(f"'{doubt}' in {heading.shown} is no known unit", remedy, line, column)
    if re.search(r"utc|gmt", doubt, re.IGNORECASE):
        remedy = f"Name the time zone in input.timezone, and {map_it}."
        raise UnreadableError(f"the time zone in {heading.shown} is not understood", remedy, line, column)
    meanings.source.warn(f"{heading.shown} is read as {column}, and '{doubt}' is ignored")
