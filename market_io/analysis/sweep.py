"""Compares each member of a sweep with one scenario: the market's response to a value."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from market_io.analysis.measures import WHOLE_MARKET
from market_io.analysis.pairing import Outdated, pair_up
from market_io.analysis.scope import members_of, published_days
from market_io.store import catalog
from market_io.store.connection import Connection
from schemas.errors import RynokError, SettingsError
from schemas.settings import load_settings
from schemas.sweeps import MEMBER_MARK, Sweep, member_value
from schemas.wording import listed

RESPONSES = (
    *("weighted_price", "mean_price", "welfare", "constraint_cost", "imbalance_cost", "unserved", "uncovered"),
    *("imbalance_price", "price_short", "price_long", "imbalance_receipts", "capacity_revenue"),
)


@dataclass(frozen=True)
class SweepComparison:
    """The members of sweep `b` beside scenario `a`. Every change is the member's figure less a's."""

    a: str
    b: str
    what: str  # what the values are, such as "factor on demand"
    currency: str
    days: list[date]
    notes: tuple[str, ...]
    measures: pd.DataFrame  # scenario, value, then the columns of `Comparison.measures`
    units: pd.DataFrame  # scenario, value, then the columns of `Comparison.units`

    def by(self, grouping: str) -> pd.DataFrame:
        """Give every measure of every member, for `total` or the grouping that was asked for."""
        return self.measures[self.measures["grouping"] == grouping].drop(columns="grouping").reset_index(drop=True)

    @property
    def response(self) -> pd.DataFrame:
        """A row for each value: the whole market's main measures, each with its change."""
        totals = self.by("total")
        whole = totals[totals["item"] == WHOLE_MARKET].set_index(["scenario", "measure"])
        rows = totals[["scenario", "value"]].drop_duplicates(ignore_index=True)
        for measure in RESPONSES:
            own = whole.reindex(pd.MultiIndex.from_product([rows["scenario"], [measure]]))
            rows[measure], rows[f"{measure}_change"] = own["b"].to_numpy(), own["change"].to_numpy()
        return rows


def find_sweep(connection: Connection, folder: Path, name: str) -> Sweep | None:
    """Give the sweep of this name, if it is one. The settings decide, and else the store: results outlive settings."""
    with suppress(SettingsError):
        if name in (settings := load_settings(folder)).scenarios:
            return settings.sweeps.get(name)
    members = members_of(connection, name)
    return None if name in members else Sweep("value", tuple(map(member_value, members)), tuple(members))


def scenarios_named(connection: Connection, folder: Path, name: str) -> list[str]:
    """Give a sweep's present members that have results. Any other name stands for itself."""
    sweep, stored = find_sweep(connection, folder, name), catalog.scenarios(connection)
    return [member for member in (sweep.members if sweep else ()) if member in stored] or [name]


def compare_sweep(
    connection: Connection,
    a: str,
    sweep: Sweep,
    first: date | None = None,
    last: date | None = None,
    *,
    groupings: Sequence[str] = (),
    units: int = 0,
    outdated: Outdated = (),
) -> SweepComparison:
    """Compare each member of a sweep with one scenario, on the days that all of them have.

    Args:
        connection: The store, from `read_store`.
        a: The scenario to compare with.
        sweep: From `find_sweep`, or from `Settings.sweeps`.
        first: The first day; None leaves that end open.
        last: The last day; None leaves that end open.
        groupings: Those of `GROUPINGS` to give besides `total`.
        units: How many winners, and how many losers, to list for each member.
        outdated: Pairs of scenario and day to leave out, because their last run failed.
    """
    name = sweep.members[0].partition(MEMBER_MARK)[0]
    members = [member for member in sweep.members if _has_results(connection, member, first, last, outdated)]
    if not members:
        raise RynokError(
            f"No member of the sweep {name} has results on these days. `rynok run FOLDER --scenario {name}` computes "
            "them, and `rynok status` shows days that failed."
        )
    absent = [member for member in sweep.members if member not in members]
    notes = [f"These members have no results, and are left out: {listed(absent)}."] if absent else []
    pairing = pair_up(connection, a, members, first, last, outdated)
    measures, ranked = pairing.measures(list(dict.fromkeys(["total", *groupings]))), pairing.units(units)
    for rows in (measures, ranked):
        rows.insert(1, "value", rows["scenario"].map(member_value).astype(float))
    notes += pairing.cautions(measures)
    return SweepComparison(a, name, sweep.what, pairing.currency(), pairing.days, tuple(notes), measures, ranked)


def _has_results(
    connection: Connection, member: str, first: date | None, last: date | None, outdated: Outdated
) -> bool:
    with suppress(RynokError):
        return any((member, day) not in outdated for day in published_days(connection, member, first, last))
    return False
