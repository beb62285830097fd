"""Counts, lists and days, as messages and reports write them."""

from collections.abc import Iterable
from datetime import date

from schemas.calendar import spans

MOST_RANGES_NAMED = 6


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
