"""Settling a day: final schedules, each unit's money, the parties' bills and the summaries (rules, section 9)."""

from dataclasses import dataclass, field

import pandas as pd

from market_core.balancing.bm_d import ImbalanceResult
from market_core.balancing.bm_d1 import ConstraintResult
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.settlement.ledger import Ledger
from market_core.settlement.parties import bill_parties
from market_core.settlement.summaries import regulation_zone_of, summarise_day, summarise_zones
from market_core.tables.rows import InputRows


@dataclass(frozen=True)
class SettlementResult:
    """The frames are the views `final_schedule`, `settlement`, `daily_summary`, `party_settlement`, `zone_summary`."""

    schedule: pd.DataFrame
    units: pd.DataFrame
    summary: pd.DataFrame
    parties: pd.DataFrame = field(default_factory=pd.DataFrame)
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[str, ...] = ()


def settle(
    dam: DayAheadResult,
    constraints: ConstraintResult,
    imbalances: ImbalanceResult,
    load: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    party_volumes: pd.DataFrame | None = None,
) -> SettlementResult:
    """Settle one day.

    Args:
        dam: The cleared day-ahead market.
        constraints: The result of BM(D-1).
        imbalances: The result of BM(D).
        load: The table `load`, whose `actual_mw` is the energy consumed.
        units: The table `units`, for `participant`.
        positions: The table `positions`, as the balancing stages were given it.
        party_volumes: The parties to bill for their imbalances.

    >>> from market_core import clear_day_ahead, find_mandatory_units, resolve_constraints, resolve_imbalances
    >>> orders = pd.DataFrame(
    ...     [(1, "coal", "A", "sell", 20, 100), (1, "gas", "A", "sell", 80, 50), (1, "city", "A", "buy", 100, 90)],
    ...     columns=["period", "order_id", "zone", "side", "price", "volume_mw"],
    ... )
    >>> dam = clear_day_ahead(orders)
    >>> mandatory = find_mandatory_units(dam, pd.DataFrame({"unit": ["gas"]}))
    >>> constraints = resolve_constraints(dam, mandatory)
    >>> settle(dam, constraints, resolve_imbalances(dam, mandatory, constraints)).units[["unit", "dam_receipt", "net"]]
       unit  dam_receipt     net
    0  coal       1800.0   900.0
    1   gas          0.0  4000.0
    2  city      -1800.0 -1800.0
    """
    zones = InputRows("bm_d_zones", imbalances.zones if len(imbalances.zones) else constraints.zones)
    day = Cleared.of(dam, positions).widened([zones])
    ledger = Ledger.of(day, constraints.activations, imbalances.activations)
    volumes, prices = day.table("party_volumes", party_volumes), InputRows("bm_d_results", imbalances.results)
    volumes.refuse(
        day.cells_of(volumes) < 0, "zone", "BM(D) has no such zone and period", "Pass party_volumes to it too."
    )
    parties = bill_parties(volumes, prices, regulation_zone_of(zones) if len(volumes) else {}, dam.period_hours)
    by_zone = summarise_zones(
        day, zones, constraints.results, imbalances.results, parties.bills, day.table("load", load)
    )
    return SettlementResult(
        schedule=ledger.final_schedule(),
        units=ledger.accounts(day.table("units", units).unique("unit")),
        summary=summarise_day(day, by_zone),
        parties=parties.bills,
        zones=by_zone,
        warnings=parties.warnings,
    )
