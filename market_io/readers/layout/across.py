"""Hours or days that run across the columns."""

import re
from functools import lru_cache
from itertools import pairwise

from market_io.readers.layout.sheet import TopRow
from market_io.readers.parsing.dates import NONE, Stamp, glance
from market_io.readers.rows import NO_DAY

NUMBER = "number"  # counts periods, or the days of a month
_REPEATED_HOUR = re.compile(r"(?<=\d) ?(?:[abаб]|[*'’]+|\(2\)|bis)$|(?<=^\d)\.1$", re.IGNORECASE)  # as in 3A and 3B
_DAY_AND_MONTH = re.compile(r"(0[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.?")


def run_across(row: TopRow, shortest: int) -> dict[int, tuple[str, str]]:
    """Give the places of a row's times, each with its kind and its text, if at least `shortest` differ.

    The kind is `number`, `period` for a time of day, `day` or `timestamp`. A row that has other numbers is data.
    """
    if sum(any(map(str.isdigit, cell)) for cell in row.cells) < shortest:
        return {}
    texts = {place: _REPEATED_HOUR.sub("", row[place]) for place in range(len(row.cells)) if row[place]}
    kinds = {place: kind_of(text) for place, text in texts.items()}
    if "timestamp" in kinds.values():  # spreadsheets show midnight as a bare date
        kinds = {place: "timestamp" if kind == "day" else kind for place, kind in kinds.items()}
    found = list(kinds.values())
    kind = max((NUMBER, "period", "day", "timestamp"), key=found.count)
    run = {place: texts[place] for place in texts if kinds[place] == kind}
    if len(set(run.values())) < shortest:
        return {}
    others = [place for place in texts if place not in run and (kinds[place] or is_number(texts[place]))]
    date_in_corner = len(others) == 1 and kinds[others[0]] == "day" and others[0] < min(run) and len(run) >= 12
    if (others and not date_in_corner) or (kind == NUMBER and not _counts([glance(t).number for t in run.values()])):
        return {}
    return {place: (kind, str(glance(text).number) if kind == NUMBER else text) for place, text in run.items()}


@lru_cache(4096)
def kind_of(text: str) -> str:
    """Tell whether a cell is a small whole `number`, a `period`'s time, a `day` or a `timestamp`; else blank."""
    if not any(map(str.isdigit, text)) or (is_number(text) and not re.fullmatch(r"\d{1,3}(\.0)?|20\d{6}", text)):
        return "day" if is_day_and_month(text) else ""
    if (stamp := glance(text)) == Stamp():
        return ""
    if stamp.number != NONE:
        return NUMBER if 0 <= stamp.number <= 100 else ""
    if stamp.day == NO_DAY:
        return "period"
    return "timestamp" if stamp.minute > 0 or stamp.length else "day"


def is_day_and_month(text: str) -> bool:
    """Tell a cell such as 13.01."""
    return bool(_DAY_AND_MONTH.fullmatch(text))


@lru_cache(4096)
def is_number(text: str) -> bool:
    """Tell a cell that is written as a number, in any style."""
    return bool(re.fullmatch(r"[-+−(]?\.?\d[\d\s'’]*(?:([.,])\d{3})*(?:[.,]\d*)?(?:e[-+]?\d+)?\)? ?%?", text)) and not (
        re.fullmatch(r"\d\d?\.\d\d?\.\d+", text)
    )


def is_data(row: TopRow) -> bool:
    """Tell a row that has a number or a date."""
    return any(is_number(cell.strip()) or (cell[:1].isdigit() and kind_of(cell.strip())) for cell in row.cells)


def _counts(numbers: list[int]) -> bool:
    """Numbers count if each is the last or the next, or begins again. One may be skipped, as in spring."""
    steps = [later - earlier for earlier, later in pairwise(numbers) if later != numbers[0]]
    return set(steps) <= {0, 1} or (set(steps) <= {0, 1, 2} and steps.count(2) * 20 <= len(numbers))
