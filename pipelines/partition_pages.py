"""What Dagster's page of a published day shows beside its key figures: its prices, and the way to its report."""

import re
import shlex
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from pathlib import Path

from market_io.store import catalog, read_store
from schemas.settings import BASE

MOST_ZONES_SHOWN = 12
_BARS = "▁▂▃▄▅▆▇█"


def price_tables(folder: Path, days: Collection[date]) -> dict[date, str]:
    """Give a Markdown table for each of these days of `base`, with the largest zones' prices hour by hour as bars."""
    with read_store(folder) as store:
        found = store.execute(f"""
            SELECT day, zone, sum(value) / nullif(sum(bought), 0), min(lowest), max(highest), list(price ORDER BY hour)
            FROM (
                SELECT day, zone, (period - 1) * period_minutes // 60 AS hour, avg(price) AS price,
                    min(price) AS lowest, max(price) AS highest,
                    sum(price * bought_mw) AS value, sum(bought_mw) AS bought
                FROM dam_prices JOIN days USING (scenario, day)
                WHERE {catalog.in_range(BASE, min(days), max(days))} AND {catalog.among("day", days)} GROUP BY ALL
            ) GROUP BY day, zone
            QUALIFY row_number() OVER (PARTITION BY day ORDER BY sum(bought) DESC, zone) <= {MOST_ZONES_SHOWN}
            ORDER BY day, zone""").fetchall()
    lines = defaultdict(list)
    for day, zone, mean, lowest, highest, hourly in found:
        figures = " | ".join("" if price is None else f"{price:z,.2f}" for price in (mean, lowest, highest))
        lines[day].append(f"| {_as_text(zone)} | {figures} | `{_bars(hourly)}` |")
    header = ["| Zone | Mean | Lowest | Highest | By hour |", "| --- | ---: | ---: | ---: | --- |"]
    return {day: "\n".join([*header, *rows]) for day, rows in lines.items()}


def report_command(folder: Path, day: date) -> str:
    """Give the command that writes a day's report."""
    return f"rynok report {shlex.quote(str(folder))} --day {day}"


def _bars(prices: list[float]) -> str:
    lowest, spread = min(prices), max(prices) - min(prices)
    return "".join(_BARS[round((len(_BARS) - 1) * (price - lowest) / spread) if spread else 0] for price in prices)


def _as_text(name: str) -> str:
    """A zone's name is the user's, and must not be read as Markdown or HTML."""
    return re.sub(r"[^\w ]|_", lambda mark: f"&#{ord(mark[0])};", name)
