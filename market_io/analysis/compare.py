"""Compares two scenarios on the days that both have published."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from market_io.analysis.measures import FACTS, MEASURES, UNIT_FACTS, WHOLE_MARKET
from market_io.analysis.scope import count_days, published_days
from market_io.store.catalog import among
from market_io.store.connection import Connection, literal
from schemas.errors import RynokError
from schemas.wording import describe_days

# Each way to group the periods, with the label that it gives one. Hours are those of the local clock.
GROUPINGS = {
    "total": "'total'",
    "hour": "strftime(clock, '%H:00')",
    "day": "strftime(day, '%Y-%m-%d')",
    "month": "strftime(day, '%Y-%m')",
    "year": "strftime(day, '%Y')",
}


@dataclass(frozen=True)
class Comparison:
    """Scenario `b` beside scenario `a`. Every change is b - a, and a per cent is of |a|."""

    a: str
    b: str
    currency: str
    days: list[date]
    notes: tuple[str, ...]  # what a reader must know, such as days that only one scenario has
    measures: pd.DataFrame  # grouping, span, measure, item, unit, a, b, change, change_pct
    units: pd.DataFrame  # those whose surplus rose most and fell most, from the largest gain down

    def by(self, grouping: str) -> pd.DataFrame:
        """Give the measures of one of `GROUPINGS`."""
        return self.measures[self.measures["grouping"] == grouping].drop(columns="grouping").reset_index(drop=True)


def compare_scenarios(
    connection: Connection, a: str, b: str, first: date | None = None, last: date | None = None, *, units: int = 10
) -> Comparison:
    """Compare two scenarios over a range of days. `units` is how many winners, and how many losers, to list."""
    own = {name: published_days(connection, name, first, last) for name in (a, b)}
    days = sorted(set(own[a]) & set(own[b]))
    if not days:
        raise RynokError(
            f"{a} and {b} cover different days, and have none in common: {a} has {describe_days(own[a])}, "
            f"and {b} has {describe_days(own[b])}. Run both on the same days."
        )
    compared = (
        "WITH compared AS (SELECT scenario, day, timezone, day_start, currency, period_minutes / 60 AS hours FROM days "
        f"WHERE scenario IN ({literal(a)}, {literal(b)}) AND {among('day', days)})"
    )
    currencies = [
        name for (name,) in connection.execute(f"{compared} SELECT DISTINCT currency FROM compared").fetchall()
    ]
    if len(currencies) > 1:
        raise RynokError(
            f"These days are stored in {' and '.join(sorted(currencies))}, so their money cannot be added up. "
            "Run both scenarios again."
        )
    notes = (*_uneven_days(own, days), *_uneven_results(connection, compared))
    measures = _measures(connection, compared, a, b, currencies[0])
    return Comparison(a, b, currencies[0], days, notes, measures, _units(connection, compared, a, b, units))


def _uneven_days(own: dict[str, list[date]], common: list[date]) -> list[str]:
    extra = {name: sorted(set(days) - set(common)) for name, days in own.items()}
    only = [f"only {name} has {count_days(days)}" for name, days in extra.items() if days]
    if not only:
        return []
    return [f"The scenarios cover different days: {', and '.join(only)}. This compares {count_days(common)}."]


def _uneven_results(connection: Connection, compared: str) -> list[str]:
    ((lone_periods, other_limits),) = connection.execute(
        f"""{compared}
        SELECT count(*) FILTER (scenarios < (SELECT count(DISTINCT scenario) FROM compared)), count(*) FILTER (uneven)
        FROM (
            SELECT count(DISTINCT scenario) AS scenarios,
                min(price_floor) < max(price_floor) OR min(price_cap) < max(price_cap) AS uneven
            FROM dam_prices SEMI JOIN compared USING (scenario, day) GROUP BY period_start
        )"""
    ).fetchall()
    notes = [f"{lone_periods:,} periods have results in only one of the scenarios."] if lone_periods else []
    takers = f"{compared} SELECT 1 FROM dam_orders SEMI JOIN compared USING (scenario, day) WHERE price_taker LIMIT 1"
    if other_limits and connection.execute(takers).fetchall():
        notes.append(
            f"The price limits differ in {other_limits:,} periods. Price takers are valued at the limits, so part of "
            "the change in welfare and surplus is only that; set dam.price_floor and dam.price_cap alike to remove it."
        )
    return notes


def _of(scenario: str, value: str) -> str:
    return f"sum({value}) FILTER (scenario = {literal(scenario)})"


def _measures(connection: Connection, compared: str, a: str, b: str, currency: str) -> pd.DataFrame:
    catalogue = ", ".join(
        f"({place}, '{one.name}', {literal(one.unit.replace('currency', currency))}, '{one.combine}')"
        for place, one in enumerate(MEASURES)
    )
    labels = ", ".join(f"{label} AS by_{name}" for name, label in GROUPINGS.items())
    columns = [f"by_{name}" for name in GROUPINGS]
    return connection.execute(
        f"""{compared}, spans AS (
            SELECT scenario, day, period, {labels} FROM (
                SELECT scenario, day, period,
                    timezone(timezone, to_timestamp(epoch(day_start) + (period - 1) * hours * 3600)) AS clock
                FROM compared, range(1, 101) periods(period)
            )
        ), figures AS (
            SELECT scenario, measure, item, coalesce({", ".join(columns)}) AS span,
                list_position([{", ".join(f"{name} IS NOT NULL" for name in columns)}], true) AS level,
                sum(value) AS total, max(value) AS most, sum(value * weight) / nullif(sum(weight), 0) AS mean
            FROM ({FACTS}) JOIN spans USING (scenario, day, period)
            GROUP BY scenario, measure, item, GROUPING SETS ({", ".join(f"({name})" for name in columns)})
        ), paired AS (
            SELECT level, span, place, measure, item, unit,
                {_of(a, "figure")} AS a, {_of(b, "figure")} AS b
            FROM (
                SELECT *, CASE combine WHEN 'sum' THEN total WHEN 'max' THEN most ELSE mean END AS figure
                FROM figures JOIN (VALUES {catalogue}) catalogue(place, measure, unit, combine) USING (measure)
            ) GROUP BY level, span, place, measure, item, unit
        )
        SELECT {list(GROUPINGS)}[level] AS "grouping", span, measure, item, unit, a, b,
            CASE WHEN abs(b - a) <= 1e-12 * abs(a) THEN 0 ELSE b - a END AS change,
            CASE WHEN unit <> '%' AND abs(a) > 1e-6 THEN 100 * change / abs(a) END AS change_pct
        FROM paired WHERE a IS NOT NULL OR b IS NOT NULL ORDER BY level, span, place, item <> '{WHOLE_MARKET}', item"""
    ).df()


def _units(connection: Connection, compared: str, a: str, b: str, count: int) -> pd.DataFrame:
    figures = {"surplus": "coalesce(net, 0) - coalesce(cost, 0)", "net": "net", "energy_mwh": "energy_mwh"}
    columns = ", ".join(
        f"coalesce({_of(a, value)}, 0) AS {name}_a, coalesce({_of(b, value)}, 0) AS {name}_b, "
        f"{name}_b - {name}_a AS {name}_change"
        for name, value in figures.items()
    )
    return connection.execute(
        f"""{compared}, changes AS (SELECT zone, unit, {columns} FROM ({UNIT_FACTS}) GROUP BY zone, unit),
        ranked AS (SELECT *, round(surplus_change, 2) AS gain FROM changes)
        SELECT * EXCLUDE (gain) FROM (
            (FROM ranked WHERE gain > 0 ORDER BY gain DESC, zone, unit LIMIT {int(count)})
            UNION ALL (FROM ranked WHERE gain < 0 ORDER BY gain, zone, unit LIMIT {int(count)})
        ) ORDER BY gain DESC, zone, unit"""
    ).df()
