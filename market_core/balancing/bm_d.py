"""BM(D): cover the imbalances of the day (rules, section 8)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Floats, tidy_mw
from market_core.balancing.accounts import Account, Regulation
from market_core.balancing.bm_d1 import ConstraintResult, describe_unresolved, hold_network_loading
from market_core.balancing.offers import Offers, trade_least_volume
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.mandatory.mandatory_set import MandatoryResult
from market_core.order_curves import Pieces
from market_core.tables.labels import decode, equals
from market_core.tables.rows import Rows, read_settings
from schemas.rules.balancing import BalancingRules


@dataclass(frozen=True)
class ImbalanceResult:
    """The frames are the views `bm_d_activations` and `bm_d_results`."""

    activations: pd.DataFrame
    results: pd.DataFrame
    warnings: tuple[str, ...] = ()


def resolve_imbalances(
    dam: DayAheadResult,
    mandatory: MandatoryResult,
    constraints: ConstraintResult,
    load: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    **settings: Any,
) -> ImbalanceResult:
    """Run BM(D) for one day. It takes the `[balancing]` settings.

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
    rules, day = read_settings(BalancingRules, settings), Cleared.of(dam, positions)
    facts = day.table("units", units).unique("unit")
    regulation, metered = Regulation.of(day.grid, rules.merge_zones), day.table("load", load).unique("period", "zone")
    forecast_mw, actual_mw = day.load_mw(metered, "forecast_mw"), day.load_mw(metered, "actual_mw")
    imbalance_mw = tidy_mw(np.nan_to_num(actual_mw - np.where(np.isnan(forecast_mw), day.bought_mw(), forecast_mw)))
    unserved_mw = day.by_cell(dam.prices, "unserved_mw") * ~np.isnan(forecast_mw)
    need_mw = tidy_mw(imbalance_mw + unserved_mw + day.by_cell(constraints.zones, "unresolved_mw"), TOLERANCE_MW)

    before = _after_constraints(day, mandatory, constraints, facts)
    after, unresolved_mw = _cover(before, need_mw, regulation, day.net_flow_mw(constraints.flows))
    account = Account(before.level_mw, after, regulation, facts, rules.compensation, rules.pricing == "marginal")

    net_need_mw = tidy_mw(regulation.total(need_mw), TOLERANCE_MW)
    dam_price = regulation.total(day.by_cell(dam.prices, "price")) / regulation.total(np.ones(len(need_mw)))
    last = np.where(net_need_mw > 0, account.last_price(up=True), account.last_price(up=False))
    price = np.where((net_need_mw != 0) & np.isfinite(last), last, dam_price) + 0.0
    high, low = np.maximum(price, dam_price), np.minimum(price, dam_price)
    results = account.results(
        unresolved_mw,
        imbalance_mw=tidy_mw(regulation.total(imbalance_mw)),
        need_mw=net_need_mw,
        price=price,
        price_short=high + rules.imbalance_coefficient * np.abs(high),
        price_long=low - rules.imbalance_coefficient * np.abs(low),
    )
    activations = account.activations(decode(["imbalance"], np.zeros(len(account.rows), dtype=np.int64)))
    unknown = set(metered.text("zone").unique().to_pylist()) - set(day.grid.zones) if len(need_mw) else set()
    stray = [
        f"Zone {zone} has load but no orders or borders on this day, so its load is left out."
        for zone in sorted(unknown)
    ]
    return ImbalanceResult(activations, results, (*stray, *describe_unresolved(day.grid, unresolved_mw, "BM(D)")))


def _after_constraints(day: Cleared, mandatory: MandatoryResult, constraints: ConstraintResult, units: Rows) -> Offers:
    offers, moves = Offers.after_mandatory(day, mandatory.units, units), constraints.activations
    rise_mw = moves["volume_mw"].to_numpy() * np.where(equals(moves["direction"], "up"), 1, -1)
    unmoved = Offers(day, day.accepted_mw, offers.least_mw, offers.most_mw, offers.willing)
    return hold_network_loading(unmoved.moved(day.rows_of(moves), rise_mw))


def _cover(offers: Offers, need_mw: Floats, regulation: Regulation, flow_mw: Floats) -> tuple[Offers, Floats]:
    """Cover the most need with the least volume, in merit order. None of it leaves its regulation zone."""
    day, grid, cells = offers.day, offers.day.grid, np.flatnonzero(need_mw)
    inside = grid.inside(regulation.of_zone)
    room = grid.network.within(
        np.minimum(grid.network.least_mw - flow_mw, 0) * inside, np.maximum(grid.network.most_mw - flow_mw, 0) * inside
    )
    up, down = offers.pieces(regulation.any(need_mw > 0), up=True), offers.pieces(regulation.any(need_mw < 0), up=False)
    sign = np.sign(need_mw[cells])
    up_mw, down_mw, left_mw = trade_least_volume(
        day, up, down, Pieces(cells, sign, sign, np.abs(need_mw[cells])), room, need_mw
    )
    unresolved_mw = np.zeros(len(need_mw))
    unresolved_mw[cells] = left_mw * sign + 0.0
    return offers.moved(np.append(up.row, down.row), np.append(up_mw, -down_mw)), unresolved_mw
