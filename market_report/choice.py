"""Which days get detail, and why."""

from collections.abc import Collection
from datetime import date

from market_report.scope import Scope
from schemas.errors import SettingsError
from schemas.wording import describe_days

MOST_DAYS_ALL_DETAILED = 10

# Each reason, with the view and the figure whose greatest value picks the day. No day is picked where it is NULL.
_NOTABLE = (
    ("highest price", "dam_prices", "max(price)"),
    ("last day", "days", "day"),
    ("most unserved demand", "dam_prices", "nullif(sum(unserved_mw), 0)"),
    ("most congestion rent", "daily_summary", "nullif(sum(congestion_rent), 0)"),
    ("dearest balancing", "daily_summary", "nullif(sum(constraint_cost + imbalance_cost), 0)"),
    ("highest imbalance price", "bm_d_results", "max(price) FILTER (price_given OR need_mw <> 0)"),
    ("lowest price", "dam_prices", "-min(price)"),
    ("furthest from published prices", "backtest", "nullif(round(avg(abs(error)), 2), 0)"),
    ("most paid for capacity", "capacity_awards", "nullif(sum(payment), 0)"),
)


def detail_days(scope: Scope, asked: Collection[date] | None) -> dict[date, list[str]]:
    """Give the days with what is notable about each, the most notable first. `asked` overrides the choice."""
    notable: dict[date, list[str]] = {}
    for reason, view, figure in _NOTABLE if len(scope.days) > 1 else ():
        days = f"SELECT day, {figure} AS figure FROM {scope.view(view)} GROUP BY day"
        if day := scope.value(f"SELECT first(day ORDER BY figure DESC, day) FROM ({days}) WHERE figure IS NOT NULL"):
            notable.setdefault(day, []).append(reason)
    if asked is None and len(scope.days) > MOST_DAYS_ALL_DETAILED:
        return notable
    chosen = set(scope.days if asked is None else asked)
    if unknown := sorted(chosen - set(scope.days)):
        raise SettingsError(
            f"Detail was asked for {describe_days(unknown)}, but the report covers {describe_days(scope.days)}."
        )
    return {day: notable.get(day, []) for day in (*notable, *sorted(chosen)) if day in chosen}
