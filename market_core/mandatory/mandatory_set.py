"""The sell volume that operational security needs (rules, section 5)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import TOLERANCE_MW, Floats, Ints, sum_by, tidy_mw
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.kernel.clearing import take_cheapest
from market_core.mandatory.commitment import Gap
from market_core.mandatory.requirements import meet_requirements
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, encode, match_rows
from market_core.tables.rows import InputRows, read_settings
from market_core.wording import describe_shortfalls
from schemas.rules.mandatory import MandatoryRules


@dataclass(frozen=True)
class MandatoryResult:
    """`units` is the view `mandatory_units`, and `gaps` the view `mandatory_gaps`."""

    units: pd.DataFrame
    warnings: tuple[str, ...] = ()
    gaps: pd.DataFrame = field(default_factory=lambda: _gap_table([]))


def find_mandatory_units(
    dam: DayAheadResult,
    must_run: pd.DataFrame | None = None,
    requirements: pd.DataFrame | None = None,
    groups: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    price_cap: float | None = None,
    **settings: Any,
) -> MandatoryResult:
    """Find the mandatory volume of one day, by order.

    Args:
        dam: The day's result, from `clear_day_ahead`.
        must_run: The volume that single units must run.
        requirements: The output, and the number of running units, that groups must have.
        groups: The units of each group.
        units: Gives `min_mw`, the volume at which a unit counts as running.
        positions: Bilateral sales, which count as accepted volume.
        price_cap: `balancing.price_cap`. Sell volume above the DAM's cap, and up to this, counts as rejected.
        **settings: The keys of `[mandatory]`: `work_limit`.

    >>> from market_core import clear_day_ahead
    >>> orders = pd.DataFrame(
    ...     [(1, "coal", "A", "sell", 20, 100), (1, "gas", "A", "sell", 80, 50), (1, "city", "A", "buy", 100, 90)],
    ...     columns=["period", "order_id", "zone", "side", "price", "volume_mw"],
    ... )
    >>> must_run = pd.DataFrame({"unit": ["coal", "gas"], "volume_mw": [40, 30]})
    >>> find_mandatory_units(clear_day_ahead(orders), must_run).units[["unit", "volume_mw", "accepted_in_dam_mw"]]
       unit  volume_mw  accepted_in_dam_mw
    0  coal       40.0                40.0
    1   gas       30.0                 0.0
    """
    rules = read_settings(MandatoryRules, settings)
    day, periods = Cleared.of(dam, positions, price_cap), np.unique(dam.prices["period"].to_numpy())
    by_name_mw, warnings = _must_run(day, day.table("must_run", must_run).standing(periods, "unit"))
    needs = day.table("requirements", requirements).standing(periods, "group")
    by_group = meet_requirements(
        day, by_name_mw, needs, day.table("groups", groups), day.table("units", units), rules.work_limit
    )

    named, grouped = np.flatnonzero(by_name_mw > 0), np.flatnonzero(by_group.volume_mw > 0)
    rows = np.concatenate([named, grouped])
    start_mw = np.concatenate([np.zeros(len(named)), by_name_mw[grouped]])
    volume_mw = np.concatenate([by_name_mw[named], by_group.volume_mw[grouped]])
    reason = pa.concat_arrays([as_text(["must_run"] * len(named)), needs.text("group").take(by_group.need[grouped])])
    order = np.argsort(rows, kind="stable")
    rows, start_mw, volume_mw = rows[order], start_mw[order], volume_mw[order]
    table = build_frame(
        period=day.period[rows],
        order_id=day.order_id.take(rows),
        reason=reason.take(order),
        zone=day.zone.take(rows),
        unit=day.unit.take(rows),
        volume_mw=volume_mw,
        accepted_in_dam_mw=np.clip(tidy_mw(day.accepted_mw[rows] - start_mw), 0, volume_mw),
    )
    return MandatoryResult(table, (*warnings, *by_group.warnings), _gap_table(by_group.gaps))


def _gap_table(gaps: list[Gap]) -> pd.DataFrame:
    return build_frame(
        period=np.array([found.period for found in gaps], dtype=np.int64),
        aim=as_text([found.aim for found in gaps]),
        gap=np.array([found.gap for found in gaps], dtype=np.float64),
    )


def _must_run(day: Cleared, table: InputRows) -> tuple[Floats, list[str]]:
    """Take each unit's volume from what the DAM accepted, cheapest first, and then from what it rejected."""
    mandatory_mw = np.zeros(len(day))
    if not len(table):
        return mandatory_mw, []
    units = encode(table.text("unit"))
    need: Ints = match_rows(units, table.periods(), day.unit, day.period)
    rows = np.flatnonzero((need >= 0) & day.is_sell & day.available)
    curves, accepted_mw, need = day.order_curves[rows], day.accepted_mw[rows], need[rows]
    left_mw = table.volumes("volume_mw", np.nan)
    left_mw = np.where(np.isnan(left_mw), sum_by(need, curves.volume_mw, len(table)), left_mw)
    for pieces in (curves.pieces(to_mw=accepted_mw), curves.pieces(from_mw=accepted_mw)):
        taken_mw = take_cheapest(pieces, need[pieces.row], np.where(left_mw > TOLERANCE_MW, left_mw, 0.0))
        mandatory_mw[rows] += sum_by(pieces.row, taken_mw, len(rows))
        left_mw = left_mw - sum_by(need[pieces.row], taken_mw, len(table))
    return tidy_mw(mandatory_mw), describe_shortfalls(
        units, table.periods(), left_mw, "Unit {} cannot meet its must-run"
    )
