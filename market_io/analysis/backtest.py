"""Scores the computed prices against the published ones."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from market_io.analysis.scope import published_days
from market_io.store.catalog import in_range
from market_io.store.connection import Connection
from schemas.errors import RynokError
from schemas.settings import BASE
from schemas.views.backtest import PRICE_TOLERANCE
from schemas.views.balancing import MEASURES
from schemas.wording import listed

ALL_ZONES = "(all)"
EXACT = f"abs(error) <= {PRICE_TOLERANCE} + 1e-9"  # a difference of exactly one cent counts, as it does in decimals


@dataclass(frozen=True)
class Scores:
    """How close the prices are. An error is the computed price less the published one."""

    zones: pd.DataFrame  # one row for each zone, then `ALL_ZONES`; every period counts once, whatever its length
    worst: pd.DataFrame  # the periods that are not exact, largest error first
    unmatched: dict[str, int]  # by zone, published prices of published days that have no computed price beside them
    # The same for `balancing_backtest`: a row for each measure and regulation zone, and the largest errors.
    balancing: pd.DataFrame = field(default_factory=pd.DataFrame)
    balancing_worst: pd.DataFrame = field(default_factory=pd.DataFrame)
    unscored: dict[str, int] = field(default_factory=dict)  # by measure, published prices with none of ours beside them
    given: dict[str, int] = field(default_factory=dict)  # by column of `published_prices`, the prices taken as given


def score_prices(
    connection: Connection,
    scenario: str = BASE,
    first: date | None = None,
    last: date | None = None,
    *,
    worst: int = 10,
) -> Scores:
    """Score a scenario's DAM, imbalance, short and long prices over a range of days. Exact means within 0.01.

    Args:
        connection: The store.
        scenario: The scenario.
        first: The first day; by default, the first that is published.
        last: The last day; by default, the last.
        worst: How many of the largest errors to list.
    """
    published_days(connection, scenario, first, last)
    scope = in_range(scenario, first, last)
    zones = connection.execute(
        f"""SELECT coalesce(zone, '{ALL_ZONES}') AS zone, count(*) AS prices,
            count(*) FILTER ({EXACT}) AS exact, 100 * avg(({EXACT})::INT) AS exact_pct,
            count(*) FILTER (in_range) AS in_range, 100 * avg(in_range::INT) AS in_range_pct,
            avg(abs(error)) AS mean_abs_error, avg(error) AS bias, max(abs(error)) AS max_abs_error
        FROM backtest b WHERE {scope} GROUP BY ROLLUP (b.zone) HAVING count(*) > 0 ORDER BY b.zone NULLS LAST"""
    ).df()
    unmatched = dict(
        connection.execute(
            f"""SELECT zone, count(*) FROM input_published_prices
            ANTI JOIN dam_prices USING (scenario, day, period, zone)
            ANTI JOIN (FROM bm_d_results WHERE dam_price_given) USING (scenario, day)
            WHERE {scope} AND price NOT NULL GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
    )
    balancing, balancing_worst = _score_balancing(connection, scope, worst)
    given, unscored = _count_given(connection, scope), _count_unscored(connection, scope)
    if zones.empty and balancing.empty:
        raise RynokError(_nothing_to_score(unmatched, unscored, given))
    misses = connection.execute(
        f"""SELECT day, period, zone, published_price, price, error, price_low, price_high, in_range
        FROM backtest WHERE {scope} AND NOT {EXACT}
        ORDER BY round(abs(error), 9) DESC, day, period, zone LIMIT {int(worst)}"""
    ).df(date_as_object=True)
    return Scores(zones, misses, unmatched, balancing, balancing_worst, unscored, given)


def _score_balancing(connection: Connection, scope: str, worst: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    scores = connection.execute(
        f"""SELECT measure, regulation_zone, count(*) AS prices, count(*) FILTER ({EXACT}) AS exact,
            count(*) FILTER ({EXACT} OR abs(error) <= 0.05 * abs(published)) AS within_5_pct,
            avg(abs(error)) AS mean_abs_error, avg(error) AS bias, max(abs(error)) AS max_abs_error
        FROM balancing_backtest WHERE {scope} GROUP BY measure, regulation_zone
        ORDER BY list_position({list(MEASURES)}, measure), regulation_zone"""
    ).df()
    misses = connection.execute(
        f"""SELECT day, period, regulation_zone, measure, published, computed, error
        FROM balancing_backtest WHERE {scope} AND NOT {EXACT}
        ORDER BY round(abs(error), 9) DESC, day, period, regulation_zone, measure LIMIT {int(worst)}"""
    ).df(date_as_object=True)
    return scores, misses


def _count_given(connection: Connection, scope: str) -> dict[str, int]:
    counts = connection.execute(
        f"SELECT count(*) FILTER (dam_price_given), count(*) FILTER (price_given) FROM bm_d_results WHERE {scope}"
    ).fetchall()[0]
    return {column: count for column, count in zip(("price", "imbalance_price"), counts, strict=True) if count}


def _count_unscored(connection: Connection, scope: str) -> dict[str, int]:
    counts = connection.execute(
        f"""SELECT count(imbalance_price) FILTER (ours.price IS NULL),
            count(theirs.price_short) FILTER (ours.price_short IS NULL),
            count(theirs.price_long) FILTER (ours.price_long IS NULL)
        FROM (
            SELECT p.*, coalesce(regulation_zone, zone) AS regulation_zone
            FROM input_published_prices p LEFT JOIN bm_d_zones USING (scenario, day, period, zone) WHERE {scope}
        ) theirs LEFT JOIN bm_d_results ours USING (scenario, day, period, regulation_zone)"""
    ).fetchall()[0]
    return {measure: count for measure, count in zip(MEASURES, counts, strict=True) if count}


def _nothing_to_score(unmatched: dict[str, int], unscored: dict[str, int], given: dict[str, int]) -> str:
    if unmatched:
        return (
            f"The published prices are for zones or periods that have no result: {', '.join(unmatched)}. "
            "If a zone has two names, join them under [zone_names] in market.toml."
        )
    if unscored:
        return f"These days have a published {listed(unscored)}, but BM(D) has no price in those zones and periods."
    if given:
        return (
            "The published prices of these days are all taken as given, and what is given is never scored. Add "
            "price_short and price_long to published_prices, or make a given_ setting under [balancing] false."
        )
    return (
        "These days have no published prices to score against. Put a published_prices table "
        "(day, period, zone, price) in input/, and run the market again."
    )
