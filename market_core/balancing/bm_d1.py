"""BM(D-1): load what security needs, make room for it, and relieve the borders and the grid (rules, section 7)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import TOLERANCE_MW, Floats, sum_by, tidy_mw
from market_core.balancing.accounts import Account
from market_core.balancing.border_relief import BorderFlows, relieve_borders
from market_core.balancing.merit_order import take_in_merit_order
from market_core.balancing.offers import goes_up
from market_core.balancing.regulation import Regulation
from market_core.balancing.schedule import Schedule
from market_core.balancing.unresolved import describe_unresolved
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.grid.entry import start_redispatch
from market_core.grid.frames import ConstraintGrid, GridTables
from market_core.mandatory.mandatory_set import MandatoryResult
from market_core.network.flow_based import require_apart
from market_core.network.zones import both_directions
from market_core.tables.frames import build_frame, empty_frame
from market_core.tables.labels import as_text
from market_core.tables.rows import read_settings
from market_core.wording import describe_mw, describe_periods
from schemas.rules.balancing import BalancingRules


@dataclass(frozen=True)
class ConstraintResult:
    """The frames are the views `bm_d1_activations`, `bm_d1_results`, `bm_d1_zones` and `bm_d1_flows`."""

    activations: pd.DataFrame
    results: pd.DataFrame
    zones: pd.DataFrame
    flows: pd.DataFrame
    warnings: tuple[str, ...] = ()
    grid: ConstraintGrid | None = None  # flows and node prices, on a day with a grid


def resolve_constraints(
    dam: DayAheadResult,
    mandatory: MandatoryResult,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    nodes: pd.DataFrame | None = None,
    lines: pd.DataFrame | None = None,
    sections: pd.DataFrame | None = None,
    section_limits: pd.DataFrame | None = None,
    contingencies: str = "listed",
    **settings: Any,
) -> ConstraintResult:
    """Run BM(D-1) for one day.

    Args:
        dam: The cleared day-ahead market.
        mandatory: The mandatory set.
        units: The table `units`, for `regulated`, `balancing` and `node`.
        positions: The table `positions`, as the mandatory set was given it.
        nodes: The table `nodes`. With `lines`, it makes a grid, which this stage makes secure.
        lines: The table `lines`.
        sections: The table `sections`.
        section_limits: The table `section_limits`.
        contingencies: The setting `grid.contingencies`: study the `listed` trips, or `all`.
        **settings: The `[balancing]` settings, of which it reads `compensation`, `merge_zones` and `price_cap`.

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
    rules = read_settings(BalancingRules, settings)
    day = Cleared.of(dam, positions, rules.price_cap)
    regulation = Regulation.of(day.zone_map, rules.merge_zones)
    require_apart(dam.net_positions, rules.merge_zones, "balancing.merge_zones")
    grid_tables = GridTables(units, nodes, lines, sections, section_limits, contingencies)
    redispatch = start_redispatch(day, grid_tables, regulation.of_zone)
    if redispatch:  # the grid takes the place of the borders that its lines cross
        flows = BorderFlows(*redispatch.exchanges.open_borders())
    else:
        flows = BorderFlows(day.zone_map.borders, day.net_flow_mw(dam.flows))
    merged = regulation.inner_borders | day.ignored_borders

    after_dam = Schedule.after_dam(day, mandatory.units, day.table("units", units).unique("unit"))
    loaded = after_dam.with_mandatory_loaded()
    displaced, unresolved_mw = _make_room(loaded, regulation)
    relieved, flow_mw = displaced, flows.dam_flow_mw
    if rules.merge_zones or merged.any():  # else no net position has changed, and the DAM kept every border
        relieved, unresolved_mw = relieve_borders(displaced, unresolved_mw, flows, merged)
        flow_mw = flows.flow_mw(relieved, unresolved_mw)

    def account_up_to(schedule: Schedule) -> Account:
        return Account(after_dam.moves_to(schedule), regulation, dam.period_hours, rules.compensation)

    final, account, grid, grid_export_mw = relieved, account_up_to(relieved), None, np.zeros(day.zone_map.cell_count)
    if redispatch:
        offers, change_mw = relieved.offers(), day.total_by_cell(relieved.rise_mw(day.accepted_mw)) + unresolved_mw
        taken_mw, flow_mw, grid_export_mw = redispatch.run(offers, relieved.level_mw, change_mw, flow_mw)
        final = relieved.take(offers, taken_mw)
        without_grid, account = account, account_up_to(final)
        grid = redispatch.frames(final.relief_mw(), *account.added_to(without_grid))

    moves, rise_mw, left = account.taken, final.rise_mw(after_dam.level_mw), final.holding_relief()
    totals = account.totals(unresolved_mw, left.headroom_mw(up=True), left.headroom_mw(up=False))
    if len(moves):
        activations = account.activations(_reasons(moves, displaced, relieved, final))
    else:
        activations = empty_frame("bm_d1_activations")
    return ConstraintResult(
        activations=activations,
        results=build_frame(**regulation.keys(), **totals),
        zones=day.zone_map.zone_frame(
            regulation_zone=regulation.name_of(regulation.auction),
            up_mw=tidy_mw(day.total_by_cell(np.maximum(rise_mw, 0))),
            down_mw=tidy_mw(day.total_by_cell(np.maximum(-rise_mw, 0))),
            unresolved_mw=tidy_mw(unresolved_mw),
            grid_export_mw=grid_export_mw,
        ),
        flows=day.zone_map.border_frame(flow_mw=both_directions(flow_mw), capacity_mw=day.zone_map.capacity_mw),
        warnings=(
            *regulation.warnings,
            *_describe_idle_cap(day),
            *_describe_stray_positions(day),
            *_describe_open_buy_backs(day),
            *describe_unresolved(day.zone_map, unresolved_mw, "BM(D-1)"),
            *(redispatch.warnings(grid) if redispatch and grid else ()),
        ),
        grid=grid,
    )


def _make_room(loaded: Schedule, regulation: Regulation) -> tuple[Schedule, Floats]:
    """Unload as much as was loaded in each regulation zone. What cannot be is a surplus of the zones that loaded."""
    loaded_mw = loaded.day.total_by_cell(loaded.rise_mw(loaded.day.accepted_mw))
    if not loaded_mw.any():
        return loaded, np.zeros(len(loaded_mw))
    offers = loaded.offers(up=False, down=regulation.any(loaded_mw > 0))
    auction, need_mw = regulation.auction[offers["cell"].to_numpy()], regulation.total(loaded_mw)
    taken_mw = take_in_merit_order(offers, auction, need_mw)
    surplus_mw = need_mw - sum_by(auction, taken_mw, len(need_mw))
    surplus_share = np.where(surplus_mw > TOLERANCE_MW, surplus_mw, 0.0) / np.maximum(need_mw, TOLERANCE_MW)
    return loaded.take(offers, taken_mw), 0.0 - loaded_mw * surplus_share[regulation.auction]


def _reasons(moves: pd.DataFrame, displaced: Schedule, relieved: Schedule, final: Schedule) -> pa.Array:
    """Give each net change the reason of the last step that moved its order that way."""
    row, is_up = moves["row"].to_numpy(), goes_up(moves)
    by_grid, by_network = (
        after.rise_mw(before.level_mw)[row] * np.where(is_up, 1, -1) > 0
        for before, after in ((relieved, final), (displaced, relieved))
    )
    return as_text(np.select([by_grid, by_network, is_up], ["grid", "network", "mandatory"], "displaced").tolist())


def _describe_idle_cap(day: Cleared) -> list[str]:
    if day.price_cap is None or not day.price_cap < day.dam.prices["price_cap"].min():
        return []
    return [f"balancing.price_cap, {day.price_cap:g}, is below the DAM's cap, so it has no effect."]


def _describe_open_buy_backs(day: Cleared) -> list[str]:
    rows = np.flatnonzero(day.is_buy_back)
    open_mw = day.order_curves.volume_mw[rows] - day.accepted_mw[rows]
    if not (open_mw > TOLERANCE_MW).any():
        return []
    buy_backs = build_frame(unit=day.unit.take(rows), period=day.period[rows], open_mw=open_mw)
    return [
        f"Unit {unit} is out, but the DAM was too short for it to buy back up to {describe_mw(left['open_mw'].max())} "
        f"in {describe_periods(left['period'].to_numpy())}. That stays in its schedule, and on a grid at its node."
        for unit, left in buy_backs[open_mw > TOLERANCE_MW].groupby("unit")
    ]


def _describe_stray_positions(day: Cleared) -> list[str]:
    stray = (day.cell < 0) & np.isin(day.period, day.zone_map.periods)
    return [
        f"Zone {zone} has positions but no orders or borders on this day, so they take no part in balancing."
        for zone in sorted(day.zone.filter(stray).unique().to_pylist())
    ]
