"""Shares and days as the report's sentences give them."""

from datetime import date

_MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]


def share(percent: float) -> str:
    """Give a share that never rounds to all or none unless it is."""
    if 0 < percent < 0.05 or 99.95 <= percent < 100 - 1e-9:
        return "under 0.1%" if percent < 1 else "over 99.9%"
    return f"{percent:.1f}".removesuffix(".0") + "%"


def long_day(day: date) -> str:
    """Name a day in English, whatever the locale."""
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def long_range(first: date, last: date) -> str:
    """Name a range of days, without repeating its month or year."""
    if first == last:
        return long_day(first)
    words = 3 if first.year != last.year else 2 if first.month != last.month else 1
    return f"{' '.join(long_day(first).split()[:words])} to {long_day(last)}"
