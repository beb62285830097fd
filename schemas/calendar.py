"""Local days: their ranges, and their periods across clock changes."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo


def day_start(day: date, timezone: str) -> datetime:
    """Give the UTC moment at which a local day begins."""
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC)


def period_count(day: date, timezone: str, period_minutes: int) -> int:
    """Count the periods of a local day: 23, 24 or 25 hours, or their half- or quarter-hours."""
    length = day_start(day + timedelta(days=1), timezone) - day_start(day, timezone)
    return -(-length // timedelta(minutes=period_minutes))


def every_day(first: date, last: date) -> list[date]:
    """List the days of a range, inclusive."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def spans(days: Iterable[date]) -> list[tuple[date, date]]:
    """Join consecutive days into ranges."""
    found: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if found and (day - found[-1][1]).days == 1:
            found[-1] = (found[-1][0], day)
        else:
            found.append((day, day))
    return found
