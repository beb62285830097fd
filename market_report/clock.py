"""What the local clock shows when each period begins."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from market_report.scope import Scope


def clocks(scope: Scope) -> dict[str, list[str]]:
    """Give each day's labels. The hour that repeats in autumn is marked the second time."""
    days = scope.records(
        f"SELECT day, timezone, epoch(day_start) AS start, period_minutes, period_count FROM {scope.view('days')} "
        "ORDER BY day"
    )
    return {
        str(day["day"]): [
            _label(day["start"] + 60 * day["period_minutes"] * passed, day["timezone"])
            for passed in range(day["period_count"])
        ]
        for day in days
    }


def _label(epoch: float, timezone: str) -> str:
    moment = datetime.fromtimestamp(epoch, UTC).astimezone(ZoneInfo(timezone))
    return f"{moment.hour:02}:{moment.minute:02}{' again' if moment.fold else ''}"
