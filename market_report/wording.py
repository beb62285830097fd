"""Numbers and days as the report's sentences give them."""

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
