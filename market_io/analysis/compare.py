"""Compares two scenarios on the days that both have published."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from market_io.analysis.line_costs import rank_lines
from market_io.analysis.pairing import GROUPINGS, Outdated, pair_up
from market_io.store.connection import Connection

__all__ = ["GROUPINGS", "Comparison", "compare_scenarios"]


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
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)  # with a grid: by the redispatch that they cause

    def by(self, grouping: str) -> pd.DataFrame:
        """Give the measures of one of `GROUPINGS`."""
        return self.measures[self.measures["grouping"] == grouping].drop(columns="grouping").reset_index(drop=True)


def compare_scenarios(
    connection: Connection,
    a: str,
    b: str,
    first: date | None = None,
    last: date | None = None,
    *,
    units: int = 10,
    outdated: Outdated = (),
) -> Comparison:
    """Compare two scenarios over a range of days.

    Args:
        connection: The store, from `read_store`.
        a: The scenario to compare with.
        b: The other scenario.
        first: The first day; None leaves that end open.
        last: The last day; None leaves that end open.
        units: How many winners, and how many losers, to list.
        outdated: Pairs of scenario and day to leave out, because their last run failed.
    """
    pairing = pair_up(connection, a, [b], first, last, outdated)
    measures = pairing.measures(list(GROUPINGS))
    ranked = pairing.units(units).drop(columns="scenario")
    notes, lines = pairing.cautions(measures), _lines(connection, a, b, pairing.days)
    return Comparison(a, b, pairing.currency(), pairing.days, notes, measures.drop(columns="scenario"), ranked, lines)


def _lines(connection: Connection, a: str, b: str, days: list[date]) -> pd.DataFrame:
    """Give each line's and section's figures in both scenarios, the dearest in either first."""
    before, after = (rank_lines(connection, name, days).set_index(["kind", "name"]) for name in (a, b))
    before, after = before.align(after, fill_value=0.0)
    both = pd.DataFrame(
        {
            f"{figure}_{side}": values[figure]
            for figure in before.columns
            for side, values in (("a", before), ("b", after), ("change", after - before))
        }
    )
    dearest = both[["cost_a", "cost_b"]].max(axis=1).sort_values(ascending=False, kind="stable")
    return both.loc[dearest.index].reset_index()
