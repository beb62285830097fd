"""Numbers, counts, lists and days, as messages and reports write them."""

from collections.abc import Iterable
from datetime import date

from schemas.calendar import spans

MOST_RANGES_NAMED = 6


def number(value: float, decimals: int = 0, *, signed: bool = False) -> str:
    """Group thousands, with a true minus sign, and no sign on what rounds to zero."""
    size = abs(value) + 1e-9  # half a cent rounds up, as it does in decimals
    sign = "" if round(size, decimals) == 0 else "−" if value < 0 else "+" * signed
    return f"{sign}{size:,.{decimals}f}"


def short(value: float, *, signed: bool = False) -> str:
    """Give a large amount in millions, billions or trillions."""
    for size, word in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size * 0.999995:
            return f"{number(value / size, 2, signed=signed)}\u00a0{word}"
    return number(value, 0 if abs(value) >= 100 or value == 0 else 2, signed=signed)


def counted(count: int, noun: str) -> str:
    """Give a count with its noun, such as "1 day" or "2 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Join words as a sentence does."""
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def describe_days(days: Iterable[date]) -> str:
    """Name days as runs of consecutive ones."""
    runs = [str(first) if first == last else f"{first} to {last}" for first, last in spans(days)]
    more = len(runs) - MOST_RANGES_NAMED
    return ", ".join(runs[:MOST_RANGES_NAMED]) + (f" and {counted(more, 'more range')}" if more > 0 else "")
