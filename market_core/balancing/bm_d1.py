"""BM(D-1): load what security needs, make room for it, and relieve the borders (rules, section 7)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, sum_by, tidy_mw
from market_core.balancing.accounts import Account, Regulation
from market_core.balancing.offers import Offers, trade_least_volume
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.kernel.clearing import route, take_cheapest, take_dearest
from market_core.mandatory.mandatory_set import MandatoryResult
from market_core.network.zones import Grid, both_directions
from market_core.order_curves import Pieces
from market_core.tables.labels import decode
from market_core.tables.rows import Rows, read_settings
from market_core.wording import describe_mw, describe_periods
from schemas.rules.balancing import BalancingRules

_REASONS = ("displaced", "mandatory", "network")
_FIT_TOLERANCE_MW = 1e-5


@dataclass(frozen=True)
class ConstraintResult:
    """The frames are the views `bm_d1_activations`, `bm_d1_results`, `bm_d1_zones` and `bm_d1_flows`."""

    activations: pd.DataFrame
    results: pd.DataFrame
    zones: pd.DataFrame
    flows: pd.DataFrame
    warnings: tuple[str, ...] = ()


def resolve_constraints(
    dam: DayAheadResult,
    mandatory: MandatoryResult,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    **settings: Any,
) -> ConstraintResult:
    """Run BM(D-1) for one day. It takes the `[balancing]` settings, and reads `compensation` and `merge_zones`.

    >>> from market_core import clear_day_ahead, find_mandatory_units
    >>> orders = pd.DataFrame(
    ...     [(1, "coal", "A", "sell", 20, 100), (1, "gas", "A", "sell", 80, 50), (1, "city", "A", "buy", 100, 90)],
    ...     columns=["period", "order_id", "zone", "side", "price", "volume_mw"],
    ... )
    >>> dam = clear_day_ahead(orders)
    >>> mandatory = find_mandatory_units(dam, pd.DataFrame({"unit": ["gas"]}))
    >>> resolve_constraints(dam, mandatory).activations[["unit", "direction", "reason", "volume_mw", "payment"]]
       unit direction     reason  volume_mw  payment
    0  coal      down  displaced       50.0    100.0
    1   gas        up  mandatory       50.0   4000.0
    """
    rules, day = read_settings(BalancingRules, settings), Cleared.of(dam, positions)
    facts = day.table("units", units).unique("unit")
    grid, regulation = day.grid, Regulation.of(day.grid, rules.merge_zones)
    displaced, unresolved_mw = _make_room(Offers.after_mandatory(day, mandatory.units, facts), regulation)
    offers, flow_mw = displaced, day.net_flow_mw(dam.flows)
    merged = grid.inside(regulation.of_zone)
    merged[
        grid.directions(Rows("dam_flows", dam.flows))[dam.flows["ignored"].to_numpy()] // 2 % max(len(merged), 1)
    ] = True
    if rules.merge_zones or merged.any():
        offers, unresolved_mw, flow_mw = _relieve_borders(displaced, unresolved_mw, flow_mw, merged)

    by_network = offers.rise_mw(displaced.level_mw)
    rise_mw = offers.rise_mw(day.accepted_mw)
    reason = np.where(by_network * rise_mw > 0, 2, rise_mw > 0)
    account = Account(day.accepted_mw, hold_network_loading(offers), regulation, facts, rules.compensation)
    zones = grid.zone_frame(
        regulation_zone=regulation.name_of(regulation.area),
        up_mw=tidy_mw(offers.by_cell(np.maximum(rise_mw, 0))),
        down_mw=tidy_mw(offers.by_cell(np.maximum(-rise_mw, 0))),
        unresolved_mw=tidy_mw(unresolved_mw),
    )
    return ConstraintResult(
        activations=account.activations(decode(_REASONS, reason[account.rows])),
        results=account.results(unresolved_mw),
        zones=zones,
        flows=grid.border_frame(flow_mw=both_directions(flow_mw), capacity_mw=grid.capacity_mw),
        warnings=(
            *regulation.warnings,
            *_describe_stray_positions(day),
            *describe_unresolved(grid, unresolved_mw, "BM(D-1)"),
        ),
    )


def hold_network_loading(offers: Offers) -> Offers:
    """Make the net volume loaded for the network mandatory. It is what went up beyond the DAM and the mandatory set."""
    start_mw = np.maximum(offers.day.accepted_mw, offers.least_mw)
    return offers.holding(np.maximum(offers.rise_mw(start_mw), 0))


def _make_room(loaded: Offers, regulation: Regulation) -> tuple[Offers, Floats]:
    """Unload as much as was loaded in each regulation zone. What cannot be is a surplus of the zones that loaded."""
    loaded_mw = loaded.by_cell(loaded.rise_mw(loaded.day.accepted_mw))
    need_mw, down = regulation.total(loaded_mw), loaded.pieces(regulation.any(loaded_mw > 0), up=False)
    area = regulation.area[loaded.day.cell[down.row]]
    taken_mw = take_dearest(down, area, need_mw)
    left_mw = need_mw - sum_by(area, taken_mw, len(need_mw))
    share = np.where(left_mw > TOLERANCE_MW, left_mw, 0.0) / np.maximum(need_mw, TOLERANCE_MW)
    return loaded.moved(down.row, -taken_mw), 0.0 - loaded_mw * share[regulation.area]


def _relieve_borders(
    offers: Offers, unresolved_mw: Floats, flow_mw: Floats, merged: Flags
) -> tuple[Offers, Floats, Floats]:
    """Move the least volume that makes the net positions fit. Gives offers, unresolved volume and flows."""
    day, grid, network = offers.day, offers.day.grid, offers.day.grid.network

    def outflow_mw(state: Offers, missing_mw: Floats) -> Floats:
        return network.outflow_mw(flow_mw) + (state.by_cell(state.rise_mw(day.accepted_mw)) + missing_mw).reshape(
            grid.shape
        )

    start_mw = outflow_mw(offers, unresolved_mw)
    overloaded = route(network, start_mw, _FIT_TOLERANCE_MW / 10).shortfall_mw.any(axis=1).repeat(len(grid.zones))
    if overloaded.any():
        up, down = offers.pieces(overloaded, up=True), offers.pieces(overloaded, up=False)
        cells = np.tile(np.flatnonzero(overloaded), 2)
        # What no offer can relieve falls first on the zones at the merged borders.
        rank = np.where(np.isin(cells % len(grid.zones), grid.ends[merged]), 1.0, 2.0) * np.repeat(
            [1, -1], len(cells) // 2
        )
        ample_mw = np.ceil(np.abs(start_mw).sum(axis=1) + np.maximum(-grid.capacity_mw, 0).sum(axis=(1, 2)))
        missing = Pieces(cells, rank, rank, ample_mw[cells // len(grid.zones)])
        up_mw, down_mw, missing_mw = trade_least_volume(day, up, down, missing, network, -start_mw)
        wanted_mw = sum_by(cells, missing_mw * np.sign(rank), grid.cell_count)
        wanted_mw += sum_by(day.cell[np.append(up.row, down.row)], np.append(up_mw, -down_mw), grid.cell_count)
        rows, rise_mw = _pair(day, up.first(up_mw), down.falling().first(down_mw).repriced(-1.0))
        offers = offers.moved(rows, rise_mw)
        left_mw = wanted_mw - sum_by(day.cell[rows], rise_mw, grid.cell_count)
        unresolved_mw = unresolved_mw + np.where(np.abs(left_mw) > TOLERANCE_MW, left_mw, 0.0)
    final_mw = outflow_mw(offers, unresolved_mw)
    fitted = route(network, final_mw, _FIT_TOLERANCE_MW)
    if not fitted.feasible:
        raise ArithmeticError("the net positions do not fit the borders after their relief")
    untouched = ~overloaded[:: max(len(grid.zones), 1)] & (
        np.abs(final_mw - network.outflow_mw(flow_mw)) <= TOLERANCE_MW
    ).all(axis=1)
    untouched &= ((flow_mw >= network.least_mw) & (flow_mw <= network.most_mw)).all(axis=1)
    return offers, unresolved_mw, np.where(untouched[:, None], flow_mw, fitted.flow_mw)


def _pair(day: Cleared, up: Pieces, down: Pieces) -> tuple[np.ndarray, Floats]:
    """Relief takes an up and a down offer together, so keep only the best of the side that has more."""
    periods = [day.cell[side.row] // len(day.grid.zones) for side in (up, down)]
    totals_mw = [
        sum_by(period, side.volume_mw, len(day.grid.periods)) for period, side in zip(periods, (up, down), strict=True)
    ]
    up_mw, down_mw = (
        take_cheapest(side, period, np.minimum(*totals_mw)) for period, side in zip(periods, (up, down), strict=True)
    )
    return np.append(up.row, down.row), np.append(up_mw, -down_mw)


def describe_unresolved(grid: Grid, unresolved_mw: Floats, stage: str) -> list[str]:
    """Warn of each zone that the offers left short or in surplus."""
    return [
        f"{stage} ran out of offers, and left zone {zone} {state} by up to {describe_mw(amount_mw.max())} "
        f"in {describe_periods(grid.periods[amount_mw > _FIT_TOLERANCE_MW])}."
        for zone, by_period_mw in zip(grid.zones, unresolved_mw.reshape(grid.shape).T, strict=True)
        for state, amount_mw in (("short", by_period_mw), ("in surplus", -by_period_mw))
        if (amount_mw > _FIT_TOLERANCE_MW).any()
    ]


def _describe_stray_positions(day: Cleared) -> list[str]:
    stray = (day.cell < 0) & np.isin(day.period, day.grid.periods)
    return [
        f"Zone {zone} has positions but no orders or borders on this day, so they take no part in balancing."
        for zone in sorted(day.zone.filter(stray).unique().to_pylist())
    ]
