"""Tell which column of a file is which, where its own header does not: by its neighbours, its cells or the title."""

import re
from collections.abc import Iterable

from market_io.readers.dates_in_text import is_month
from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.by_cells import recognise_by_cells
from market_io.readers.layout.headings import TIMES, Heading, Headings
from market_io.readers.layout.meanings import Match, plain, split_unit
from market_io.readers.layout.missing import says_outages, unclear_outages
from market_io.readers.layout.total_words import PLAIN, strength
from market_io.readers.parsing.dates import glance
from market_io.readers.source import FOR_THIS_FILE, Source, UnreadableError
from market_io.readers.vocabulary import ZONE_WORDS, phrases, stems
from market_io.readers.wider_words import (
    BORDER,
    MEASURE,
    MONTH,
    NO_NAMES,
    PERIOD_END,
    PLANT,
    QUARTER,
    SPARING_TABLES,
    STEP,
    VALUE,
    VOLTAGE,
    YEAR,
)
from market_io.readers.zone_clues import zones_in

_ZONE_WORDS = {plain(word): zone for word, zone in ZONE_WORDS.items()}
_DATES = ("day", "timestamp", "valid_from", "valid_to")
_ONLY_NAMES = ("fuel", "currency", BORDER, "to_zone")  # a single column may be headed by one of these
_NO_NAMES = {plain(word) for word in phrases(NO_NAMES)}
_END = re.compile(r"\b(?:end|ending|кінець)\b", re.IGNORECASE)
_STEP = re.compile(r"(?:(?:step|band|tranche|ступінь|сходинка|крок)\W*)?(\d\d?)", re.IGNORECASE)
_HOURS_OF_A_DAY, _DAYS_OF_A_MONTH = range(23, 26), range(28, 32)


def settle_columns(headings: Headings, clues: Iterable[str]) -> None:
    """Give each heading its column and keys, or leave it free. `clues` are the names and titles around the table."""
    _settle_quarters(headings)
    _settle_ends(headings)
    _settle_months(headings)
    _drop_needless_times(headings)
    _settle_what_runs_across(headings)
    _settle_sides(headings)
    _settle_steps(headings)
    _settle_plants(headings)
    _drop_needless_voltage(headings)
    _take_unknown_headers_for_values(headings)
    _take_labels_for_names(headings)
    recognise_by_cells(headings)
    _drop_needless_wider_words(headings)
    _name_the_values(headings, clues)


def _settle_quarters(headings: Headings) -> None:
    """A column that counts 1 to 4 within each hour is its quarter. A quarter of the year stays the same."""
    hours = [heading for heading in headings.of("period") if heading.match < Match.WIDER]
    for heading in headings.of(QUARTER, "period") if hours else headings.of(QUARTER):
        if heading.match == Match.WIDER:
            fits = len(hours) == 1 and hours[0].kind == NUMBER and {*heading.cells} == {"1", "2", "3", "4"}
            heading.column = QUARTER if fits and len({*hours[0].cells}) < len(hours[0].cells) else ""


def _settle_ends(headings: Headings) -> None:
    """Times under `Hour ending` or `Timestamp (end)` mark the ends of their periods."""
    options = headings.meanings.source.options
    if PERIOD_END not in headings.meanings.helpers or options.time_labels or options.timestamp_labels:
        return
    times = headings.of("period", "timestamp")
    for heading in times if len(times) == 1 and not headings.of(PERIOD_END) else ():
        has_times = heading.kind in ("period", "timestamp") and not any(glance(cell).length for cell in heading.cells)
        if has_times and heading.match != Match.MAPPED and _END.search(heading.text):
            heading.column, heading.unit = PERIOD_END, "" if _END.search(heading.unit) else heading.unit


def _settle_sides(headings: Headings) -> None:
    """Beside `Ask price`, `Bid price` is that of buyers. Numbers under `Supply` alone are that side's volumes."""
    if not (choice := headings.meanings.choice_column) or headings.of(choice.name):
        return
    named = {} if choice.name != "side" or headings.give("side") else {h: {*stems(h.text)} for h in headings.values}
    bids, asks = ([h for h, words in named.items() if words & own] for own in ({"bid"}, {"ask", "offer"}))
    for heading in (*bids, *asks) if {h.column for h in bids} == {h.column for h in asks} and bids != asks else ():
        heading.keys["side"], heading.labels, heading.is_tentative = "buy" if heading in bids else "sell", {}, False
    for heading in headings if headings.of("price") and not headings.of("volume_mw", "cumulative_mw") else ():
        if (
            heading.is_free
            and choice.name in heading.keys
            and not heading.labels
            and heading.kind in ("amount", NUMBER)
        ):
            heading.column = VALUE


def _may_hold_by_month(headings: Headings) -> bool:
    return headings.spec.has_validity and headings.spec.has_day and headings.spec.name not in SPARING_TABLES


def _settle_months(headings: Headings) -> None:
    """Fuel prices and the like are often kept by the month, down a column or across."""
    for heading in headings if _may_hold_by_month(headings) else ():
        if heading.column == "day" and heading.cells and all(map(is_month, heading.cells)):
            heading.column = MONTH
        elif heading.is_free and not heading.keys and is_month(heading.text) and not headings.give(*_DATES):
            heading.column, heading.keys, heading.labels = VALUE, {MONTH: heading.text}, {}


def _settle_steps(headings: Headings) -> None:
    """Each of `Price 1, Volume 1, Price 2, Volume 2` is a bid of its own."""
    for level in range(len(headings.header.rows)) if headings.spec.bids else ():
        found = {heading: _STEP.fullmatch(heading.labels.get(level, "")) for heading in headings.values}
        steps = {heading: step[1] for heading, step in found.items() if step}
        shared = {heading.column for heading in found if heading not in steps and not heading.is_tentative}
        if len({*steps.values()}) > 1 and shared.isdisjoint(heading.column for heading in steps):
            for heading, step in steps.items():
                heading.keys[STEP], heading.is_tentative = step, False
                del heading.labels[level]


def _settle_plants(headings: Headings) -> None:
    """Units that are numbered within their plant are named by both, as in Drax 1."""
    named = [heading for heading in headings.of("unit") if heading.match != Match.MAPPED]
    numbers, plants = ([heading for heading in named if heading.kind == kind] for kind in (NUMBER, "text"))
    if len(numbers) != 1 or len(plants) != 1 or headings.spec.name in SPARING_TABLES or plain(numbers[0].text) == "id":
        return
    pairs = {(row[numbers[0].place], row[plants[0].place]) for row in headings.header.sample}
    is_ambiguous = len(pairs) > len({number for number, _ in pairs})
    if headings.meanings.source.reads_plants or headings.spec.name != "units":
        plants[0].column = PLANT if is_ambiguous or numbers[0].match != Match.EXACT else "unit"


def _drop_needless_voltage(headings: Headings) -> None:
    units = (headings.meanings.unit(heading.unit, "reactance") for heading in headings.of("reactance"))
    for heading in () if any(unit and unit.is_ohms for unit in units) else headings.of(VOLTAGE):
        heading.column = ""


def _drop_needless_times(headings: Headings) -> None:
    """Of two columns for a time, keep the more telling. Wider words give one only where the usual ones do not."""
    for column, telling in (("day", ("day", "timestamp")), ("period", ("period",))):
        rivals = [heading for heading in headings.of(column) if heading.match != Match.MAPPED]
        if len(rivals) > 1 and (column == "day" or len({heading.match for heading in rivals}) == 1):
            for heading in rivals if any(heading.kind in telling for heading in rivals) else ():
                heading.column = column if heading.kind in telling else ""  # such as the day of the week
    if not any(heading.column and heading.match >= Match.WIDER for heading in headings):
        return
    usual = {heading.column for heading in headings if heading.match < Match.WIDER}
    has_stamps = "timestamp" in usual or any(heading.kind == "timestamp" for heading in headings.of("day", "period"))
    needless = {*TIMES, PERIOD_END} if {"day", "period"} <= usual or (has_stamps and usual & {*TIMES}) else set()
    needless |= {PERIOD_END} if headings.give("period", "timestamp") else set()
    needless |= {BORDER} if headings.give("from_zone", "to_zone") else set()
    by_month = _may_hold_by_month(headings) and headings.give(MONTH) and not headings.give(*_DATES)
    needless |= set() if by_month or any(heading.kind == NUMBER for heading in headings.of("day")) else {YEAR, MONTH}
    for heading in headings.of(*needless):
        if heading.match >= Match.WIDER:
            heading.column = ""


def _settle_what_runs_across(headings: Headings) -> None:
    if not (across := [h for h in headings if h.keys.keys() & {NUMBER, *TIMES}]):
        return
    counted = "day" if _numbers_are_days(headings) else "period"
    for heading in across:
        heading.keys = {counted if key == NUMBER else key: value for key, value in heading.keys.items()}
    kinds = {key for heading in across for key in heading.keys if key in TIMES}
    down = headings.of(*TIMES)
    if len(down) == 1 and down[0].place < across[0].place and (down[0].column in kinds or down[0].kind == "text"):
        down[0].set_aside()  # the corner names the other axis, and its cells show what it holds
    has_such_times = headings.spec.has_day and (kinds == {"day"} or "period" in headings.spec.key)
    for heading in across:
        if headings.of(*kinds) or not has_such_times:
            heading.keys = {key: value for key, value in heading.keys.items() if key not in TIMES}
        elif heading.is_free:
            heading.column = VALUE


def _numbers_are_days(headings: Headings) -> bool:
    """Numbers across count periods, unless they stop at a month's end or a day's periods run down."""
    last = max((int(heading.keys[NUMBER]) for heading in headings if NUMBER in heading.keys), default=0)
    if last in _DAYS_OF_A_MONTH or "period" not in headings.spec.key:
        return True
    for heading in headings.of("period"):
        if heading.kind == NUMBER and last in _HOURS_OF_A_DAY:
            return max(int(cell) for cell in ["0", *heading.cells] if cell.isdecimal()) in _HOURS_OF_A_DAY
        if heading.kind in (NUMBER, "period", "timestamp"):
            return last < _DAYS_OF_A_MONTH.stop
    return False


def _take_unknown_headers_for_values(headings: Headings) -> None:
    """With no column of numbers, those under no known header may be the values of zones, units or fuels."""
    if any(heading.column != "co2_price" for heading in headings.values) or not headings.meanings.numeric:
        return
    source, lacking = headings.meanings.source, headings.name_lacking()
    found = [h for h in headings if h.is_free and h.kind in ("amount", NUMBER) and not _is_counting(h)]
    found = [heading for heading in found if not 0 < strength(heading.text) < PLAIN]
    if len(found) > 1:
        found = [heading for heading in found if plain(split_unit(heading.text)[0]) not in _NO_NAMES]
    if len(found) == 1:
        is_name = lacking in _ONLY_NAMES or (lacking == "zone" and _is_zone(found[0].text, source))
        # pandas heads a series that has no name with 0.
        fits = is_name or found[0].text == "0" or not found[0].labels or bool(source.options.values)
    else:
        fits = bool(lacking) and all(heading.labels for heading in found)
    is_filled = not set(source.options.fill).isdisjoint(headings.spec.needs_one_of) and len(found) == 1 and not lacking
    if fits and ((_values_lacking(headings) and not is_filled) or source.options.values):
        for heading in found:
            heading.column, heading.match = VALUE, Match.BY_CONTENT


def _is_counting(heading: Heading) -> bool:
    return heading.place == 0 and heading.kind == NUMBER and heading.cells[0] in ("0", "1")


def _is_zone(text: str, source: Source) -> bool:
    return len(zones_in(text, (), source.settings.zone_names)) == 1


def _take_labels_for_names(headings: Headings) -> None:
    """Where words in one row of the header tell like columns apart, they are zones, or what else is lacking."""
    source, lacking = headings.meanings.source, headings.name_lacking()
    for level in range(len(headings.header.rows)) if lacking else ():
        labelled = [heading for heading in headings.values if level in heading.labels]
        labels = {heading.labels[level] for heading in labelled}
        are_alike = len({(heading.column, *heading.keys.items()) for heading in labelled}) < len(labelled)
        # Bids make zones, so `min price` and `max price` must not be taken for two.
        is_guess = headings.spec.bids and any(heading.is_tentative for heading in labelled)
        tell_apart = len(labels) > 1 and (
            (are_alike and not is_guess) or all(_is_zone(word, source) for word in labels)
        )
        only_names = labelled == [h for h in headings.values if h.column != "co2_price"] and lacking in _ONLY_NAMES
        if tell_apart or (only_names and level == headings.header.main):
            for heading in labelled:
                label, heading.is_tentative = heading.labels.pop(level), False
                heading.keys[lacking] = _zone_in(label, source) if lacking.endswith("zone") else label
                if strength(label) >= PLAIN:
                    heading.column, heading.keys = "", {}
            break
    for heading in headings:
        if heading.is_tentative and not any(_is_zone(label, source) for label in heading.labels.values()):
            if heading.keys.keys() & {*TIMES}:
                heading.column = VALUE
            else:
                heading.set_aside()


def _zone_in(label: str, source: Source) -> str:
    """Take `ОЕС України / IPS of Ukraine` for IPS, unless `[zone_names]` says otherwise, and `Zone North` for North."""
    if source.zone(label) != label:
        return label
    known = (_ZONE_WORDS.get(plain(part)) for part in label.split("/") if " " in part.strip())
    return next(filter(None, known), re.sub(r"(?i)^(?:торгова )?(?:zone|зона)\W+", "", label))


def _drop_needless_wider_words(headings: Headings) -> None:
    """Keep to the usual words if the file can be read by them alone; see `SPARING_TABLES`."""
    spec, source = headings.spec, headings.meanings.source
    if spec.name not in SPARING_TABLES and (spec.name != "units" or source.reads_plants):
        return
    usual = {heading.column for heading in headings if heading.match < Match.WIDER and not heading.keys}
    has_time = spec.any_time or not spec.has_day or usual & {*TIMES}
    has_value = not spec.needs_one_of or usual & {*spec.needs_one_of}
    for heading in headings if has_time and has_value and usual >= {*headings.meanings.required} else ():
        is_needed = heading.column in (*TIMES, PERIOD_END) and not spec.any_time and "period" in spec.key
        is_needed |= heading.column in (YEAR, MONTH, QUARTER, MEASURE, "node") or bool(heading.keys.keys() & {*TIMES})
        is_needed |= heading.column in TIMES and not heading.texts and heading.place < 2  # as pandas saves its index
        if heading.column and heading.match >= Match.WIDER and not is_needed:
            heading.set_aside()


def _values_lacking(headings: Headings) -> list[str]:
    """List the columns that numbers under no name could be."""
    numeric, wanted = headings.meanings.numeric, headings.spec.needs_one_of
    lacking = [name for name in numeric if not headings.give(name)]
    if needed := [name for name in lacking if name in headings.meanings.required]:
        return needed
    if not wanted:
        return lacking if len(numeric) == 1 else []
    remaining = [name for name in wanted if name in lacking]
    return remaining if len(remaining) in (1, len(wanted)) else []


def _name_the_values(headings: Headings, clues: Iterable[str]) -> None:
    """Settle which of our columns the numbers under hours, days or zones are, unless each row names its measure."""
    unnamed, source = headings.of(VALUE), headings.meanings.source
    if not unnamed:
        for heading in headings.of(MEASURE):
            heading.column = ""
    if not unnamed or headings.give(MEASURE):
        return
    where = unnamed[0].shown if len(unnamed) == 1 else f"{unnamed[0].shown} to {unnamed[-1].shown}"
    choices = _values_lacking(headings)
    if source.options.values in headings.meanings.numeric:
        source.used.add("values")
        column = str(source.options.values)
    elif len(choices) > 1:
        column = _named_by_clues(headings, choices, [unnamed[0].text, *clues], where)
        source.warn(f"the numbers under {where} are read as {column}; if not, set input.values")
    else:
        column = choices[0] if choices else ""
    for heading in unnamed:
        heading.column = column


def _named_by_clues(headings: Headings, choices: list[str], clues: list[str], where: str) -> str:
    meanings, unit = headings.meanings, headings.of(VALUE)[0].unit
    by_unit = {name for name in choices if unit and meanings.unit(unit, name)}
    # In a list of outages, MW may as well be what is lost.
    by_unit = set() if headings.spec.name == "availability" and any(map(says_outages, clues)) else by_unit
    for found in (by_unit, *(meanings.measures_in(clue) & {*choices} for clue in clues)):
        if len(found) == 1:
            return found.pop()
    if headings.spec.name == "published_prices":
        return "price"
    if headings.spec.name == "availability" and any(map(says_outages, clues)):
        raise unclear_outages(where, headings.header.line)
    cause = f"nothing says whether the numbers under {where} are {' or '.join(choices)}"
    remedy = f'Say which {FOR_THIS_FILE}, as in values = "{choices[-1]}".'
    raise UnreadableError(cause, remedy, headings.header.line, " or ".join(choices))
