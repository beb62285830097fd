"""Scores the computed prices against the published ones."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from market_io.analysis.scope import published_days
from market_io.store.catalog import in_range
from market_io.store.connection import Connection
from market_io.store.views import PRICE_TOLERANCE
from schemas.errors import RynokError
from schemas.settings import BASE

ALL_ZONES = "(all)"
_EXACT = f"abs(error) <= {PRICE_TOLERANCE} + 1e-9"  # a difference of exactly one cent counts, as it does in decimals


@dataclass(frozen=True)
class Scores:
    """How close the prices are. An error is the computed price less the published one."""

    zones: pd.DataFrame  # one row for each zone, then `ALL_ZONES`; every period counts once, whatever its length
    worst: pd.DataFrame  # the periods that are not exact, largest error first
    unmatched: dict[str, int]  # by zone, published prices of published days that have no computed price beside them


def score_prices(
    connection: Connection,
    scenario: str = BASE,
    first: date | None = None,
    last: date | None = None,
    *,
    worst: int = 10,
) -> Scores:
    """Score a scenario's prices over a range of days. Exact means within 0.01."""
    published_days(connection, scenario, first, last)
    scope = in_range(scenario, first, last)
    zones = connection.execute(
        f"""SELECT coalesce(zone, '{ALL_ZONES}') AS zone, count(*) AS prices,
            count(*) FILTER ({_EXACT}) AS exact, 100 * avg(({_EXACT})::INT) AS exact_pct,
            count(*) FILTER (in_range) AS in_range, 100 * avg(in_range::INT) AS in_range_pct,
            avg(abs(error)) AS mean_abs_error, avg(error) AS bias, max(abs(error)) AS max_abs_error
        FROM backtest b WHERE {scope} GROUP BY ROLLUP (b.zone) HAVING count(*) > 0 ORDER BY b.zone NULLS LAST"""
    ).df()
    unmatched = dict(
        connection.execute(
            f"""SELECT zone, count(*) FROM input_published_prices
            ANTI JOIN dam_prices USING (scenario, day, period, zone) WHERE {scope} GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
    )
    if zones.empty:
        raise RynokError(_nothing_to_score(unmatched))
    misses = connection.execute(
        f"""SELECT day, period, zone, published_price, price, error, price_low, price_high, in_range
        FROM backtest WHERE {scope} AND NOT {_EXACT}
        ORDER BY round(abs(error), 9) DESC, day, period, zone LIMIT {int(worst)}"""
    ).df(date_as_object=True)
    return Scores(zones, misses, unmatched)


def _nothing_to_score(unmatched: dict[str, int]) -> str:
    if unmatched:
        return (
            f"The published prices are for zones or periods that have no result: {', '.join(unmatched)}. "
            "If a zone has two names, join them under [zone_names] in market.toml."
        )
    return (
        "These days have no published prices to score against. Put a published_prices table "
        "(day, period, zone, price) in input/, and run the market again."
    )
