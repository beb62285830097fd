"""BM(D): cover the imbalances of the day (rules, section 8)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, sum_by, tidy_mw
from market_core.balancing.accounts import Account
from market_core.balancing.auctions import Awards, hold_auctions
from market_core.balancing.bm_d1 import ConstraintResult
from market_core.balancing.imbalance_prices import price_imbalances
from market_core.balancing.needs import NEED_SOURCES, Needs, find_needs
from market_core.balancing.offers import goes_up, is_submitted, submitted_offers, taken_part
from market_core.balancing.regulation import Regulation
from market_core.balancing.schedule import Schedule
from market_core.balancing.unresolved import describe_unresolved
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.grid.entry import start_cover
from market_core.grid.frames import GridTables, ImbalanceGrid
from market_core.input_checks import check_tables
from market_core.mandatory.mandatory_set import MandatoryResult
from market_core.network.zones import both_directions
from market_core.tables.frames import build_frame, empty_frame
from market_core.tables.labels import decode
from market_core.tables.rows import InputRows, read_settings
from market_core.wording import describe_periods
from schemas.rules.balancing import BalancingRules


@dataclass(frozen=True)
class ImbalanceResult:
    """The frames are the views `bm_d_activations`, `bm_d_results`, `bm_d_zones` and `bm_d_flows`."""

    activations: pd.DataFrame
    results: pd.DataFrame
    warnings: tuple[str, ...] = ()
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    flows: pd.DataFrame = field(default_factory=pd.DataFrame)
    grid: ImbalanceGrid | None = None  # the flows on lines and sections, on a day with a grid


def resolve_imbalances(
    dam: DayAheadResult,
    mandatory: MandatoryResult,
    constraints: ConstraintResult,
    load: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    balancing_offers: pd.DataFrame | None = None,
    balancing_needs: pd.DataFrame | None = None,
    party_volumes: pd.DataFrame | None = None,
    published_prices: pd.DataFrame | None = None,
    contracts: pd.DataFrame | None = None,
    capacities: pd.DataFrame | None = None,
    nodes: pd.DataFrame | None = None,
    lines: pd.DataFrame | None = None,
    sections: pd.DataFrame | None = None,
    section_limits: pd.DataFrame | None = None,
    contingencies: str = "listed",
    **settings: Any,
) -> ImbalanceResult:
    """Run BM(D) for one day. For a day with no DAM, see `clear_balancing`.

    Args:
        dam: The cleared day-ahead market.
        mandatory: The mandatory set.
        constraints: The result of BM(D-1).
        load: Forecast and actual load.
        units: The table `units`, for `regulated`, `balancing` and `node`.
        positions: The table `positions`, as BM(D-1) was given it.
        balancing_offers: Submitted offers. A regulation zone that has any uses only these.
        balancing_needs: What the operator activated. It wins over `load`, which wins over `party_volumes`.
        party_volumes: Each party's contracted and metered volume.
        published_prices: The prices that `given_dam_price` and `given_imbalance_price` take.
        contracts: Contracts between zones, which count in the supply of a zone that has positions.
        capacities: The borders inside a merged regulation zone, in periods that have no DAM.
        nodes: The table `nodes`. With `lines`, it makes a grid, within which the need is covered.
        lines: The table `lines`.
        sections: The table `sections`.
        section_limits: The table `section_limits`.
        contingencies: The setting `grid.contingencies`: study the `listed` trips, or `all`.
        **settings: The `[balancing]` settings.

    >>> from market_core import clear_day_ahead, find_mandatory_units, resolve_constraints
    >>> orders = pd.DataFrame(
    ...     [(1, "coal", "A", "sell", 20, 100), (1, "gas", "A", "sell", 80, 50), (1, "city", "A", "buy", 100, 90)],
    ...     columns=["period", "order_id", "zone", "side", "price", "volume_mw"],
    ... )
    >>> dam = clear_day_ahead(orders)
    >>> mandatory = find_mandatory_units(dam)
    >>> load = pd.DataFrame({"period": [1], "zone": ["A"], "actual_mw": [120]})
    >>> result = resolve_imbalances(dam, mandatory, resolve_constraints(dam, mandatory), load)
    >>> result.results[["imbalance_mw", "up_mw", "price", "cost"]]
       imbalance_mw  up_mw  price    cost
    0          30.0   30.0   80.0  2400.0
    """
    rules = read_settings(BalancingRules, settings)
    day = Cleared.of(dam, positions, rules.price_cap)
    submitted = day.table("balancing_offers", balancing_offers)
    given_needs = day.table("balancing_needs", balancing_needs).unique("period", "zone")
    parties = day.table("party_volumes", party_volumes)
    published = day.table("published_prices", published_prices if rules.given_columns else None)
    check_tables(submitted, given_needs, published.unique("period", "zone"))
    naming_zones = [submitted, given_needs, parties, *([] if len(dam.prices) else [_given_rows(published, rules)])]
    day = day.widened(naming_zones, *((capacities, contracts) if rules.merge_zones else ()))
    takes_part = day.in_dam | np.any([_cells_named(day, table) for table in naming_zones], axis=0)
    regulation = Regulation.of(day.zone_map, rules.merge_zones)
    metered, stray_load = _load_that_takes_part(day, day.table("load", load).unique("period", "zone"), takes_part)

    carried_mw = day.by_cell(constraints.zones, "unresolved_mw")
    needs = find_needs(
        day, given_needs, metered, parties, day.table("contracts", contracts), carried_mw, rules.imbalance
    )
    after_dam = Schedule.after_dam(day, mandatory.units, day.table("units", units).unique("unit"))
    schedule = after_dam.after(constraints.activations).holding_relief()
    uses_leftovers = ~regulation.any_period(_cells_named(day, submitted))
    offers = schedule.offers(
        up=uses_leftovers & regulation.any(needs.up_mw > 0), down=uses_leftovers & regulation.any(needs.down_mw > 0)
    )
    if len(submitted):
        offers = pd.concat([offers, submitted_offers(submitted, day.zone_map)], ignore_index=True)

    grid_tables = GridTables(units, nodes, lines, sections, section_limits, contingencies)
    grid = start_cover(day, grid_tables, constraints.grid, regulation.of_zone)
    first, second = hold_auctions(offers, needs, regulation, day.net_flow_mw(constraints.flows), grid)
    taken_mw, unresolved_mw = first.taken_mw + second.taken_mw, first.unresolved_mw + second.unresolved_mw
    taken = taken_part(offers, taken_mw)
    account = Account(taken, regulation, dam.period_hours, rules.compensation, rules.pricing == "marginal")
    totals = account.totals(unresolved_mw, *_headroom_mw(schedule, uses_leftovers, offers, taken_mw))
    need_mw = tidy_mw(regulation.total(needs.up_mw - needs.down_mw), TOLERANCE_MW)
    results = build_frame(
        **regulation.keys(),
        **totals,
        imbalance_mw=tidy_mw(regulation.total(needs.imbalance_mw)),
        need_mw=need_mw,
        **price_imbalances(day, account, need_mw, published, takes_part, rules),
        down_cost=account.total(account.down_cost),
        schedule_gap_mw=_schedule_gap_mw(regulation, needs, carried_mw, totals["up_mw"] - totals["down_mw"]),
    )
    # With a given price and no offers of any kind, BM(D) only serves the bills, and nothing can run out.
    has_auction = day.in_dam | ~uses_leftovers | (not rules.given_imbalance_price)
    held_back = grid is not None and grid.held_need_back
    return ImbalanceResult(
        activations=account.activations(
            decode(["imbalance"], np.zeros(len(taken), np.int64)), submitted=account.submitted
        ),
        results=_only(results, regulation.total(takes_part) > 0),
        zones=_only(_zones(regulation, needs, first, second), takes_part),
        flows=_flows(regulation, first, second),
        warnings=(
            *([] if len(dam.prices) else regulation.warnings),  # else BM(D-1) has given them
            *stray_load,
            *needs.warnings,
            *describe_unresolved(day.zone_map, first.unresolved_mw * has_auction, "BM(D)", on_grid=held_back),
            *describe_unresolved(day.zone_map, second.unresolved_mw * has_auction, "BM(D)", on_grid=held_back),
            *dict.fromkeys(grid.warnings if grid else ()),
        ),
        grid=grid.frames() if grid else None,
    )


def _given_rows(published: InputRows, rules: BalancingRules) -> InputRows:
    """Keep the rows that have a given price. One that names a merged regulation zone stands for its zones."""
    if not len(published):
        return published
    has_price = np.any([~np.isnan(published.numbers(name, np.nan)) for name in rules.given_columns.values()], axis=0)
    rows = published.frame.loc[has_price, ["period", "zone"]]
    if rules.merge_zones:
        rows = rows.assign(zone=[rules.merge_zones.get(name, name) for name in rows["zone"]]).explode("zone")
    return InputRows(published.name, rows)


def _cells_named(day: Cleared, table: InputRows) -> Flags:
    return np.bincount(day.cells_of(table), minlength=day.zone_map.cell_count) > 0


def _headroom_mw(schedule: Schedule, uses_leftovers: Flags, offers: pd.DataFrame, taken_mw: Floats) -> list[Floats]:
    """Give each cell's up and down offers that are left."""
    after, is_up = schedule.take(offers, taken_mw), goes_up(offers)
    left_mw = np.maximum(offers["volume_mw"].to_numpy() - taken_mw, 0) * is_submitted(offers)
    return [
        after.headroom_mw(up=up) * uses_leftovers
        + sum_by(offers["cell"].to_numpy(), left_mw * (is_up == up), len(uses_leftovers))
        for up in (True, False)
    ]


def _schedule_gap_mw(regulation: Regulation, needs: Needs, carried_mw: Floats, balancing_mw: Floats) -> Floats:
    """Give actual load less supply and net balancing, of which a surplus that BM(D-1) left is a part.

    In a merged regulation zone, a zone with no actual load counts with its imbalance.
    """
    measured = ~np.isnan(needs.beyond_supply_mw)
    short_mw = regulation.total(np.where(measured, needs.beyond_supply_mw, needs.imbalance_mw) + carried_mw)
    return np.where(regulation.total(measured) > 0, tidy_mw(short_mw - balancing_mw, TOLERANCE_MW), np.nan)


def _zones(regulation: Regulation, needs: Needs, first: Awards, second: Awards) -> pd.DataFrame:
    return regulation.zone_map.zone_frame(
        regulation_zone=regulation.name_of(regulation.auction),
        need_source=decode(NEED_SOURCES, needs.source),
        imbalance_mw=needs.imbalance_mw,
        need_up_mw=needs.up_mw,
        need_down_mw=needs.down_mw,
        unresolved_up_mw=tidy_mw(np.maximum(first.unresolved_mw, 0)),
        unresolved_down_mw=tidy_mw(np.maximum(-first.unresolved_mw, 0) + np.maximum(-second.unresolved_mw, 0)),
    )


def _flows(regulation: Regulation, first: Awards, second: Awards) -> pd.DataFrame:
    if not regulation.inner_borders.any():
        return empty_frame("bm_d_flows")
    added_mw = tidy_mw(second.flow_mw - first.flow_mw)
    return regulation.zone_map.border_frame(
        regulation.inner_borders[:, None],
        flow_mw=both_directions(second.flow_mw),
        capacity_mw=regulation.zone_map.capacity_mw,
        down_auction_mw=np.stack([added_mw, 0.0 - added_mw], axis=-1),
    )


def _only(table: pd.DataFrame, kept: Flags) -> pd.DataFrame:
    return table if kept.all() else table[kept].reset_index(drop=True)


def _load_that_takes_part(day: Cleared, load: InputRows, takes_part: Flags) -> tuple[InputRows, list[str]]:
    """Leave out the load of other cells, and warn where the DAM's warning of empty periods does not cover that."""
    kept = np.append(takes_part, False)[day.cells_of(load)]
    if kept.all():
        return load, []
    present = np.array(day.zone_map.zones)[takes_part.reshape(day.zone_map.shape).any(axis=0)]
    absent = sorted(set(load.labels("zone").names.to_pylist()) - set(present)) if len(present) else []
    warnings = [
        f"Zone {zone} has load but no orders or borders on this day, so its load is left out." for zone in absent
    ]
    left_out = load.frame[~kept & ~np.isnan(load.numbers("actual_mw", np.nan)) & (not day.in_dam.any())]
    warnings += [
        f"Zone {zone} has an actual load but no offers, needs or parties in "
        f"{describe_periods(rows['period'].to_numpy())}, so that load is left out."
        for zone, rows in left_out.groupby("zone")
        if zone in present
    ]
    return InputRows(load.name, load.frame[kept]), warnings
