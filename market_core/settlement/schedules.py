"""Final schedules, each unit's money, and the day in one row (rules, section 9)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Floats, Ints, sum_by, tidy_mw, total
from market_core.balancing.bm_d import ImbalanceResult
from market_core.balancing.bm_d1 import ConstraintResult
from market_core.dam.cleared import Cleared
from market_core.dam.result import DayAheadResult
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode, encode, equals, places
from market_core.tables.rows import Rows


@dataclass(frozen=True)
class SettlementResult:
    """The frames are the views `final_schedule`, `settlement` and `daily_summary`."""

    schedule: pd.DataFrame
    units: pd.DataFrame
    summary: pd.DataFrame


def settle(
    dam: DayAheadResult,
    constraints: ConstraintResult,
    imbalances: ImbalanceResult,
    load: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
) -> SettlementResult:
    """Settle one day.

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
    day = Cleared.of(dam, positions)
    facts = day.table("units", units).unique("unit")
    zones, names = encode(day.zone), encode(day.unit)
    party, first = _number(names.codes * len(zones.names) + zones.codes)
    slot, first_slot = _number((party * (day.period.max(initial=0) + 1) + day.period) * 2 + day.is_sell)
    money = {name: np.zeros(len(first)) for name in ("up_payment", "compensation", "refund")}
    changes_mw = []
    for moves in (constraints.activations, imbalances.activations):
        rows, is_up = day.rows_of(moves), equals(moves["direction"], "up")
        change_mw = moves["volume_mw"].to_numpy() * np.where(is_up == day.is_sell[rows], 1, -1)
        changes_mw.append(_total_mw(slot[rows], change_mw, len(first_slot)))
        payment = moves["payment"].to_numpy()
        for name, values in zip(money, (payment * is_up, payment * ~is_up, moves["refund"].to_numpy()), strict=True):
            money[name] += sum_by(party[rows], values, len(first))

    position_mw, dam_mw = (
        _total_mw(slot[rows], day.accepted_mw[rows], len(first_slot))
        for rows in (slice(len(dam.orders), None), slice(len(dam.orders)))
    )
    schedule = build_frame(
        period=day.period[first_slot],
        zone=_picked(day.zone, first_slot),
        unit=_picked(day.unit, first_slot),
        side=_picked(day.side, first_slot),
        position_mw=position_mw,
        dam_mw=dam_mw,
        bm_d1_mw=changes_mw[0],
        bm_d_mw=changes_mw[1],
        final_mw=np.maximum(tidy_mw(position_mw + dam_mw + changes_mw[0] + changes_mw[1]), 0),
    )
    receipt, unit = (
        sum_by(party, day.numbers("payment") * (day.is_sell * 2.0 - 1.0), len(first)),
        _picked(day.unit, first),
    )
    accounts = build_frame(
        zone=_picked(day.zone, first),
        unit=unit,
        participant=decode(facts.text("participant", required=False), places(unit, facts.text("unit"))),
        dam_receipt=receipt,
        **money,
        net=receipt + money["up_payment"] + money["compensation"] - money["refund"],
    )
    return SettlementResult(schedule, accounts, _summarise(day, constraints, imbalances, day.table("load", load)))


def _number(keys: Ints) -> tuple[Ints, Ints]:
    """Number distinct keys as they appear. Gives each row's number, and each number's first row."""
    if (keys[1:] > keys[:-1]).all() or len(keys) == 0:
        return np.arange(len(keys)), np.arange(len(keys))
    number = pd.factorize(keys)[0].astype(np.int64)
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def _picked(labels: pa.Array, first_rows: Ints) -> pa.Array:
    return labels if len(first_rows) == len(labels) else labels.take(first_rows)


def _total_mw(slot: Ints, volume_mw: Floats, count: int) -> Floats:
    return tidy_mw(sum_by(slot, volume_mw, count)) if len(slot) else np.zeros(count)


def _summarise(day: Cleared, constraints: ConstraintResult, imbalances: ImbalanceResult, load: Rows) -> pd.DataFrame:
    dam, hours = day.dam, day.dam.period_hours

    def summed(frame: pd.DataFrame, *columns: str) -> float:
        return total(np.prod([frame[column].to_numpy() for column in columns], axis=0))

    value = day.order_curves.area(day.accepted_mw * ~day.is_position)
    traded_mwh, actual_mw = summed(dam.prices, "bought_mw") * hours, day.load_mw(load, "actual_mw")
    consumed_mwh = total(np.where(np.isnan(actual_mw), day.bought_mw(), actual_mw)) * hours
    sales = (summed(dam.prices, "sold_mw", "price_coupled") - total(value * day.is_sell)) * hours
    purchases = (total(value * ~day.is_sell) - summed(dam.prices, "bought_mw", "price_coupled")) * hours
    fixed_cost = dam.blocks["fixed_cost"].to_numpy() * dam.blocks["ratio"].to_numpy()
    sells = equals(dam.blocks["side"], "sell")
    costs = [summed(stage.results, "cost") for stage in (constraints, imbalances)]
    figures = {
        "welfare": dam.welfare,
        "gap": dam.summary["gap"].iloc[0],
        "buyer_surplus": purchases - total(fixed_cost * ~sells),
        "seller_surplus": sales - total(fixed_cost * sells),
        "congestion_rent": summed(dam.flows, "congestion_rent"),
        "export_value": summed(dam.prices, "export_mw", "price_coupled") * hours,
        "traded_mwh": traded_mwh,
        "mean_price": summed(dam.prices, "bought_mw", "price") * hours / traded_mwh if traded_mwh else np.nan,
        "constraint_cost": costs[0],
        "imbalance_cost": costs[1],
        "net_constraint_cost": costs[0] - summed(constraints.results, "refund"),
        "net_imbalance_cost": costs[1] - summed(imbalances.results, "refund"),
        "consumed_mwh": consumed_mwh,
        "tariff_per_mwh": sum(costs) / consumed_mwh if consumed_mwh else np.nan,
    }
    return pd.DataFrame([list(figures.values())], columns=list(figures), dtype=np.float64)
