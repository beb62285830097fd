"""Sets scenarios beside a reference scenario, on the days that all of them have published."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from market_io.analysis.measures import FACTS, IS_BUY_BACK, MEASURES, UNIT_FACTS, WHOLE_MARKET
from market_io.analysis.scope import count_days, published_days
from market_io.store.catalog import among
from market_io.store.connection import Connection, literal
from schemas.errors import RynokError
from schemas.wording import describe_days, listed, short

# Each way to group the periods, with the label that it gives one. Hours are those of the local clock.
GROUPINGS = {
    "total": "'total'",
    "hour": "strftime(clock, '%H:00')",
    "day": "strftime(day, '%Y-%m-%d')",
    "month": "strftime(day, '%Y-%m')",
    "year": "strftime(day, '%Y')",
}
MOST_NAMED = 3

Outdated = Collection[tuple[str, date]]  # scenarios' days whose last run failed, so that their results are older


@dataclass(frozen=True)
class Pairing:
    """Scenario `a` and others over their common days. Every change is the other's figure, `b`, less a's."""

    connection: Connection
    a: str
    others: tuple[str, ...]
    days: list[date]
    notes: tuple[str, ...]  # on the days left out

    @property
    def _compared(self) -> str:
        names = ", ".join(map(literal, (self.a, *self.others)))
        return (
            "WITH compared AS (SELECT scenario, day, timezone, day_start, currency, period_minutes / 60 AS hours "
            f"FROM days WHERE scenario IN ({names}) AND {among('day', self.days)})"
        )

    def currency(self) -> str:
        """Give the one currency of all these days."""
        found = self.connection.execute(f"{self._compared} SELECT DISTINCT currency FROM compared").fetchall()
        if len(found) > 1:
            raise RynokError(
                f"These days are stored in {' and '.join(sorted(name for (name,) in found))}, so their money cannot "
                "be added up. Run both scenarios again."
            )
        return str(found[0][0])

    def measures(self, groupings: Sequence[str]) -> pd.DataFrame:
        """Give every measure: scenario, grouping, span, measure, item, unit, a, b, change, change_pct."""
        currency = self.currency()
        catalogue = ", ".join(
            f"({place}, '{measure.name}', {literal(measure.unit.replace('currency', currency))}, '{measure.combine}')"
            for place, measure in enumerate(MEASURES)
        )
        labels = ", ".join(f"{GROUPINGS[name]} AS by_{name}" for name in groupings)
        columns = [f"by_{name}" for name in groupings]
        return self.connection.execute(
            f"""{self._compared}, spans AS (
                SELECT scenario, day, period, {labels} FROM (
                    SELECT scenario, day, period,
                        timezone(timezone, to_timestamp(epoch(day_start) + (period - 1) * hours * 3600)) AS clock
                    FROM compared, range(1, 101) periods(period)
                )
            ), sums AS (
                SELECT scenario, measure, item, coalesce({", ".join(columns)}) AS span,
                    list_position([{", ".join(f"{name} IS NOT NULL" for name in columns)}], true) AS level,
                    sum(value) AS total, max(value) AS most,
                    sum(value * weight) / nullif(sum(weight) FILTER (value IS NOT NULL), 0) AS mean
                FROM ({FACTS}) JOIN spans USING (scenario, day, period)
                GROUP BY scenario, measure, item, GROUPING SETS ({", ".join(f"({name})" for name in columns)})
            ), figures AS (
                SELECT *, CASE combine WHEN 'sum' THEN total WHEN 'max' THEN most ELSE mean END AS figure
                FROM sums JOIN (VALUES {catalogue}) catalogue(place, measure, unit, combine) USING (measure)
            ), paired AS (
                SELECT other, rank, level, span, place, measure, item, unit, {self._sides("figure", "a", "b")}
                FROM figures {self._with_others} GROUP BY other, rank, level, span, place, measure, item, unit
            )
            SELECT other AS scenario, {list(groupings)}[level] AS "grouping", span, measure, item, unit, a, b,
                CASE WHEN abs(b - a) <= 1e-12 * abs(a) THEN 0 ELSE b - a END AS change,
                CASE WHEN unit <> '%' AND abs(a) > 1e-6 THEN 100 * change / abs(a) END AS change_pct
            FROM paired WHERE a IS NOT NULL OR b IS NOT NULL
            ORDER BY rank, level, span, place, item <> '{WHOLE_MARKET}', item"""
        ).df()

    def units(self, count: int) -> pd.DataFrame:
        """Give for each scenario so many units whose surplus rose most, and fell most, from the largest gain down."""
        figures = {"surplus": "coalesce(net, 0) - coalesce(cost, 0)", "net": "net", "energy_mwh": "energy_mwh"}
        totals = ", ".join(f"sum({value}) AS {name}" for name, value in figures.items())
        columns = ", ".join(
            f"{self._sides(name, f'{name}_a', f'{name}_b', '0')}, {name}_b - {name}_a AS {name}_change"
            for name in figures
        )
        return self.connection.execute(
            f"""{self._compared}, totals AS (SELECT scenario, zone, unit, {totals} FROM ({UNIT_FACTS}) GROUP BY ALL),
            changes AS (
                SELECT other, rank, zone, unit, {columns}, round(surplus_change, 2) AS gain
                FROM totals {self._with_others} GROUP BY other, rank, zone, unit
            )
            SELECT other AS scenario, * EXCLUDE (other, rank, gain) FROM changes WHERE gain <> 0
            QUALIFY row_number() OVER (PARTITION BY other, gain > 0 ORDER BY abs(gain) DESC, zone, unit) <= {int(count)}
            ORDER BY rank, gain DESC, zone, unit"""
        ).df()

    def cautions(self, measures: pd.DataFrame) -> tuple[str, ...]:
        """Give all that a reader of these measures must know."""
        return (*self.notes, *self._uncovered_load(measures), *self._uneven_results())

    @property
    def _with_others(self) -> str:
        """Join each scenario's rows to itself, and a's to every other."""
        others = ", ".join(f"({literal(name)}, {rank})" for rank, name in enumerate(self.others))
        return f"JOIN (VALUES {others}) others(other, rank) ON scenario IN (other, {literal(self.a)})"

    def _sides(self, value: str, a: str, b: str, missing: str = "NULL") -> str:
        return ", ".join(
            f"coalesce(sum({value}) FILTER (scenario = {scenario}), {missing}) AS {name}"
            for scenario, name in ((literal(self.a), a), ("other", b))
        )

    def _uncovered_load(self, measures: pd.DataFrame) -> list[str]:
        totals = measures[(measures["grouping"] == "total") & (measures["item"] == WHOLE_MARKET)]
        moved = totals[(totals["measure"] == "uncovered") & (totals["change"].abs() > 0.001)]
        if moved.empty:
            return []
        names, most = list(moved["scenario"]), moved.iloc[moved["change"].abs().argmax()]
        return [
            f"{_some(names)} {'change' if len(names) > 1 else 'changes'} how much load is left uncovered: "
            f"{short(most['b'])} MWh in {most['scenario']}, against {short(most['a'])} MWh in {self.a}. Nobody is "
            "paid to serve that load, so the costs are not those of the same service, and their change misleads."
        ]

    def _uneven_results(self) -> list[str]:
        ((lone_periods, other_limits),) = self.connection.execute(
            f"""{self._compared}
            SELECT count(*) FILTER (scenarios < (SELECT count(DISTINCT scenario) FROM compared)),
                count(*) FILTER (limits > 1)
            FROM (
                SELECT count(*) AS scenarios, count(DISTINCT limits) AS limits FROM (
                    SELECT scenario, period_start, list_sort(list(DISTINCT [price_floor, price_cap])) AS limits
                    FROM dam_prices SEMI JOIN compared USING (scenario, day) GROUP BY ALL
                ) GROUP BY period_start
            )"""
        ).fetchall()
        some = "some" if len(self.others) > 1 else "one"
        notes = [f"{lone_periods:,} periods have results in only {some} of the scenarios."] if lone_periods else []
        ((takers, spread_mwh),) = self.connection.execute(
            f"""{self._compared}
            SELECT sum(takers), max(demand_mwh) - min(demand_mwh) FROM (
                SELECT count(order_id) AS takers,
                    coalesce(sum(volume_mw * hours) FILTER (side = 'buy' AND NOT {IS_BUY_BACK}), 0) AS demand_mwh
                FROM compared LEFT JOIN (FROM dam_orders WHERE price_taker) USING (scenario, day) GROUP BY scenario
            )"""
        ).fetchall()
        if other_limits and takers:
            notes.append(
                f"The price limits differ in {other_limits:,} periods. Price takers are valued at the limits, so part "
                "of the change in welfare and surplus is only that. Unless the limits are what you study, set "
                "dam.price_floor and dam.price_cap alike."
            )
        if spread_mwh > 0.001:
            notes.append(
                f"Price-taking demand differs by {'up to ' * (len(self.others) > 1)}{short(spread_mwh)} MWh. It is "
                "valued at the price cap, so much of the change in welfare and buyers' surplus is only that."
            )
        return notes


def pair_up(
    connection: Connection,
    a: str,
    others: Sequence[str],
    first: date | None,
    last: date | None,
    outdated: Outdated = (),
) -> Pairing:
    """Find the days of a range that all the scenarios have, or say that there are none."""
    own = {name: published_days(connection, name, first, last) for name in (a, *others)}
    common = set.intersection(*map(set, own.values()))
    if not common:
        spans = ", and ".join(f"{name} has {describe_days(days)}" for name, days in list(own.items())[:MOST_NAMED])
        raise RynokError(
            f"{_some(list(own))} cover different days, and have none in common: {spans}. Run them on the same days."
        )
    failed = {day for name, day in outdated if name in own} & common
    if not (days := sorted(common - failed)):
        raise RynokError(f"The last run failed on {describe_days(failed)}, so there is nothing to compare.")
    notes = [f"The last run failed on {describe_days(failed)}, so its older results are left out."] if failed else []
    only = [f"only {name} has {count_days(extra)}" for name in own if (extra := sorted(set(own[name]) - common))]
    if only and len(others) > 1:
        only = [f"some lack {count_days(sorted(set().union(*own.values()) - common))}"]
    if only:
        notes.append(f"The scenarios cover different days: {', and '.join(only)}. This compares {count_days(days)}.")
    return Pairing(connection, a, tuple(others), days, tuple(notes))


def _some(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return listed([*names[:MOST_NAMED], *([f"{more} more"] if more > 0 else [])])
