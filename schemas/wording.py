"""Counts and lists, as messages and reports write them."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """Give a count with its noun, such as "1 day" or "2 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Join words as a sentence does."""
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last
