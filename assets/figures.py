"""The key figures of each stage, for Dagster's pages."""

from collections import defaultdict
from datetime import date

from market_io.store.connection import Connection
from market_io.store.records import PUBLISHED

_BALANCING = "sum(cost) AS cost, max(up_mw) AS most_up_mw, max(abs(unresolved_mw)) AS most_unresolved_mw"
_FIGURES = (
    ("capacity_auction", "capacity_awards", "sum(payment) AS revenue, max(awarded_mw) AS largest_award_mw"),
    ("zonal_curves", "zonal_curves", "max(supply_mw) AS most_supply_mw, max(demand_mw) AS most_demand_mw"),
    ("dam", "dam_summary", "sum(welfare) AS welfare, max(gap) AS gap"),
    ("dam", "dam_prices", "min(price) AS lowest_price, max(price) AS highest_price"),
    ("mandatory_units", "mandatory_units", "count(DISTINCT unit) AS units"),
    ("bm_d1", "bm_d1_results", _BALANCING),
    ("bm_d", "bm_d_results", _BALANCING),
    ("settlement", "daily_summary", "max(COLUMNS('^(traded_mwh|mean_price|tariff_per_mwh)$'))"),
    (PUBLISHED, "daily_summary", "max(COLUMNS('^(welfare|mean_price|constraint_cost|imbalance_cost)$'))"),
)


def key_figures(connection: Connection) -> dict[date, dict[str, dict[str, float]]]:
    """Give the figures of the days that the views show, by day and stage. They must be of one scenario."""
    figures: dict[date, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for stage, view, columns in _FIGURES:
        found = connection.execute(f"SELECT day, {columns} FROM {view} GROUP BY day")
        names = [column[0] for column in found.description[1:]]
        for day, *values in found.fetchall():
            figures[day][stage] |= {name: one for name, one in zip(names, values, strict=True) if one is not None}
    return figures
