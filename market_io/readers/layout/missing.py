"""Which columns a layout lacks, and a refusal whose remedy works."""

import re
from difflib import get_close_matches

from market_io.readers.layout.arrangement import Layout
from market_io.readers.layout.meanings import Meanings
from market_io.readers.source import FOR_THIS_FILE, UnreadableError
from market_io.readers.vocabulary import stems
from market_io.readers.wider_words import BORDER, MEASURE, OUTAGE_WORDS, PERIOD_END
from schemas.wording import listed

_CUMULATIVE = re.compile("cumul|aggregat|сукупн|накопич|наростаюч", re.IGNORECASE)
_EXAMPLES = {"day": '"2025-01-13"', "period": "1", "side": '"sell"', "direction": '"up"'}


def lacks_day(layout: Layout) -> bool:
    """Tell whether nothing gives the day. A column of periods may hold whole timestamps."""
    periods = (layout.shared.get(name) for name in ("period", PERIOD_END))
    if not layout.spec.has_day or layout.names & {"day", "timestamp"}:
        return False
    return not any(heading and heading.kind in ("timestamp", "day", "") for heading in periods)


def missing_columns(layout: Layout, meanings: Meanings) -> list[str]:
    """List the columns that the table cannot do without, and that some of its rows would lack."""
    spec, names = layout.spec, layout.names
    names |= {"from_zone", "to_zone"} if BORDER in names else set()
    if measure := layout.shared.get(MEASURE):  # its rows name the numbers, and perhaps their side
        sides = (meaning.choice for cell in measure.cells if (meaning := meanings.of(cell)))
        names |= {*meanings.numeric, *([meanings.choice_column.name] if any(sides) and meanings.choice_column else [])}
    missing = []
    if not spec.any_time:
        missing += ["day"] * lacks_day(layout) + ["period"] * ("period" in spec.key and not _has_periods(layout))
    by_group = [{*group.keys, *group.columns} for group in layout.groups]
    in_some_groups_only = set().union(*by_group) - set.intersection(*by_group) if by_group else set()
    missing += [name for name in meanings.required if name not in names or name in in_some_groups_only]
    if spec.needs_one_of and names.isdisjoint(spec.needs_one_of):
        missing.append(" or ".join(spec.needs_one_of))
    return missing


def refusal(layout: Layout, meanings: Meanings, missing: list[str]) -> UnreadableError:
    """Say what is missing. Naming a header is offered only if the file has a column to spare."""
    wanted = missing[0].split()[0]
    spare = [heading for heading in layout.headings if heading.is_free and (heading.texts or heading.cells)]
    near = get_close_matches(wanted, [heading.text.lower() for heading in spare], n=1)
    likely = [heading for heading in spare if wanted in (heading.suggests, heading.kind)]
    likely += [heading for heading in spare if heading.text.lower() in near]
    is_number = wanted in meanings.numeric
    spare = likely or [heading for heading in spare if not is_number or heading.kind != "text"]
    remedies = []
    if layout.spec.name == "orders" and any(_CUMULATIVE.search(heading.text) for heading in spare):
        remedies.append(f'Cumulative volumes belong in the table curves: set table = "curves" {FOR_THIS_FILE}.')
    elif spare:
        name = spare[0].text if spare[0].texts and '"' not in spare[0].text else f"#{spare[0].place + 1}"
        choices = listed(heading.shown for heading in spare[: 1 if likely else 5]).replace("' and '", "' or '")
        remedies.append(f'Is it {choices}? Say what it is under [columns] in market.toml, as in "{name}" = "{wanted}".')
    if not (spare and is_number):
        value = _EXAMPLES.get(wanted, "100" if is_number else '"NAME"')
        add = "Or add the column" if spare else "Add the column"
        remedies.append(f"{add}, or give all rows one value {FOR_THIS_FILE}, as in fill = {{ {wanted} = {value} }}.")
    cause = f"{layout.spec.name} needs {'these columns' if missing[1:] else 'this column'}, which the header lacks"
    return UnreadableError(cause, " ".join(remedies), layout.header.line, ", ".join(missing))


def says_outages(text: str) -> bool:
    """Tell a name or a title of a list of outages."""
    return not set(stems(OUTAGE_WORDS)).isdisjoint(stems(text))


def unclear_outages(where: str, line: int | None) -> UnreadableError:
    """Refuse a list of outages whose numbers may be what is lost, what is left, or the units' capacity."""
    remedy = (
        f"If each unit is out whole, set fill = {{ share = 0 }} {FOR_THIS_FILE}. "
        "Else give what is left, not what is lost, under the header available_mw."
    )
    return UnreadableError(f"nothing says that the numbers under {where} are what is available", remedy, line, "share")


def _has_periods(layout: Layout) -> bool:
    if layout.names & {"period", "timestamp", PERIOD_END}:
        return True
    # A column of days may hold times too, written out or as a spreadsheet's fraction of a day.
    day = layout.shared.get("day")
    return day is not None and (not day.cells or any(re.search(r":|^\d{5}\.", cell) for cell in day.cells))
