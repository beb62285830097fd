"""BM(D): cover the imbalances of the day (rules, section 8)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, tidy_mw
from market_core.balancing.accounts import Account
from market_core.balancing.bm_d1 import ConstraintResult
from market_core.balancing.merit_order import MayStayUnresolved, cover_with_least_volume
from market_core.balancing.offers import taken_part
from market_core.balancing.regulation import Regulation
from market_core.balancing.schedule import Schedule
from market_core.balancing.unresolved import describe_unresolved
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.mandatory.mandatory_set import MandatoryResult
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode
from market_core.tables.rows import read_settings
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
    regulation, metered = (
        Regulation.of(day.zone_map, rules.merge_zones),
        day.table("load", load).unique("period", "zone"),
    )
    forecast_mw, actual_mw = day.load_mw(metered, "forecast_mw"), day.load_mw(metered, "actual_mw")
    imbalance_mw = tidy_mw(np.nan_to_num(actual_mw - np.where(np.isnan(forecast_mw), day.bought_mw(), forecast_mw)))
    unserved_mw = day.by_cell(dam.prices, "unserved_mw") * ~np.isnan(forecast_mw)
    need_mw = tidy_mw(imbalance_mw + unserved_mw + day.by_cell(constraints.zones, "unresolved_mw"), TOLERANCE_MW)

    before = Schedule.after_dam(day, mandatory.units, facts).after(constraints.activations).holding_relief()
    offers = before.offers(up=regulation.any(need_mw > 0), down=regulation.any(need_mw < 0))
    network, flow_mw, inside = day.zone_map.borders, day.net_flow_mw(constraints.flows), regulation.inner_borders
    room = network.within(
        np.minimum(network.least_mw - flow_mw, 0) * inside, np.maximum(network.most_mw - flow_mw, 0) * inside
    )
    slack = MayStayUnresolved(np.maximum(need_mw, 0), np.maximum(-need_mw, 0))
    cover = cover_with_least_volume(offers, need_mw, room, slack)
    after, unresolved_mw = before.take(offers, cover.taken_mw), cover.unresolved_mw
    taken = taken_part(offers, cover.taken_mw)
    account = Account(taken, regulation, dam.period_hours, rules.compensation, rules.pricing == "marginal")

    net_need_mw = tidy_mw(regulation.total(need_mw), TOLERANCE_MW)
    dam_price = regulation.total(day.by_cell(dam.prices, "price")) / regulation.total(np.ones(len(need_mw)))
    last = np.where(net_need_mw > 0, account.last_price(up=True), account.last_price(up=False))
    price = np.where((net_need_mw != 0) & np.isfinite(last), last, dam_price) + 0.0
    high, low = np.maximum(price, dam_price), np.minimum(price, dam_price)
    results = build_frame(
        **regulation.keys(),
        **account.totals(unresolved_mw, after.headroom_mw(up=True), after.headroom_mw(up=False)),
        imbalance_mw=tidy_mw(regulation.total(imbalance_mw)),
        need_mw=net_need_mw,
        price=price,
        price_short=high + rules.imbalance_coefficient * np.abs(high),
        price_long=low - rules.imbalance_coefficient * np.abs(low),
    )
    activations = account.activations(decode(["imbalance"], np.zeros(len(taken), dtype=np.int64)))
    unknown = set(metered.text("zone").unique().to_pylist()) - set(day.zone_map.zones) if len(need_mw) else set()
    stray = [
        f"Zone {zone} has load but no orders or borders on this day, so its load is left out."
        for zone in sorted(unknown)
    ]
    return ImbalanceResult(activations, results, (*stray, *describe_unresolved(day.zone_map, unresolved_mw, "BM(D)")))
