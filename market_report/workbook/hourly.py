"""Prices and costs as tables of day by hour."""

from market_report.scope import Scope
from market_report.workbook.table import CENTS, DAY, WHOLE, Field, SheetTable

# The hour of the local clock. The second pass of the hour that repeats in autumn is a column of its own.
_HOUR = "hour(period_start) + if(hour(period_start) = hour(period_start - INTERVAL 1 HOUR), 0.5, 0)"
_MEAN_PRICE = "sum(price * hours) / sum(hours) FILTER (price IS NOT NULL)"


def dam_prices(scope: Scope, currency: str) -> SheetTable:
    """Give each zone's day-ahead price."""
    return _prices(scope, "dam_prices", "zone", f"Day-ahead prices, {currency}/MWh", currency)


def imbalance_prices(scope: Scope, currency: str) -> SheetTable:
    """Give each regulation zone's imbalance price."""
    return _prices(scope, "bm_d_results", "regulation_zone", f"Imbalance prices, {currency}/MWh", currency)


def constraint_costs(scope: Scope, currency: str) -> SheetTable:
    """Give each regulation zone's cost of BM(D-1)."""
    return _costs(scope, "bm_d1_results", f"Cost of constraints, BM(D-1), {currency}", currency)


def imbalance_costs(scope: Scope, currency: str) -> SheetTable:
    """Give each regulation zone's cost of BM(D)."""
    return _costs(scope, "bm_d_results", f"Cost of imbalances, BM(D), {currency}", currency)


def price_profile(scope: Scope, zones: list[str], currency: str) -> SheetTable:
    """Give the baseload price of each hour of the day, with a column for each of these zones."""
    found = scope.records(
        f"SELECT hour(period_start) AS hour, zone, {_MEAN_PRICE} AS price FROM {scope.timed('dam_prices')} GROUP BY ALL"
    )
    prices = {(row["hour"], row["zone"]): row["price"] for row in found}
    return SheetTable(
        f"Day-ahead price by hour of the day, {currency}/MWh",
        "Averaged over all days, on the local clock.",
        [Field("Hour from"), *(Field(zone, CENTS) for zone in zones)],
        [[_label(hour), *(prices.get((hour, zone)) for zone in zones)] for hour in sorted({key[0] for key in prices})],
        shaded_from=1,
    )


def _prices(scope: Scope, view: str, zone: str, title: str, currency: str) -> SheetTable:
    note = "Hours are named by their start on the local clock. Shorter periods are averaged."
    return _by_hour(scope, view, zone, _MEAN_PRICE, title, note, Field(f"Baseload, {currency}/MWh", CENTS))


def _costs(scope: Scope, view: str, title: str, currency: str) -> SheetTable:
    note = "Gross of refunds. Hours are named by their start on the local clock."
    return _by_hour(scope, view, "regulation_zone", "sum(cost)", title, note, Field(f"Whole day, {currency}", WHOLE))


def _by_hour(scope: Scope, view: str, zone: str, value: str, title: str, note: str, whole_day: Field) -> SheetTable:
    found = scope.columns(
        f"""SELECT {zone} AS zone, day, hour::DOUBLE AS hour, {value} AS value
        FROM (SELECT *, {_HOUR} AS hour FROM {scope.timed(view)})
        GROUP BY GROUPING SETS (({zone}, day, hour), ({zone}, day)) ORDER BY 1, 2"""
    )
    cells: dict[tuple, dict[float | None, float]] = {}
    for name, day, hour, figure in zip(*found.values(), strict=True):
        cells.setdefault((name, day), {})[hour] = figure
    hours = sorted(set(found["hour"]) - {None})
    fields = [Field(zone.replace("_", " ").capitalize()), Field("Day", DAY), whole_day]
    fields += [Field(_label(hour), whole_day.number_format) for hour in hours]
    rows = [[*key, own[None], *map(own.get, hours)] for key, own in cells.items()]
    return SheetTable(title, note, fields, rows if any(found["value"]) else [], keys=2, shaded_from=3)


def _label(hour: float) -> str:
    return f"{int(hour):02}:00" + " again" * (hour % 1 > 0)
