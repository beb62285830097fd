"""Local days and their periods, across clock changes."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo


def day_start(day: date, timezone: str) -> datetime:
    """Give the UTC moment at which a local day begins."""
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC)


def period_count(day: date, timezone: str, period_minutes: int) -> int:
    """Count the periods of a local day: 23, 24 or 25 hours, or their half- or quarter-hours."""
    length = day_start(day + timedelta(days=1), timezone) - day_start(day, timezone)
    return -(-length // timedelta(minutes=period_minutes))
