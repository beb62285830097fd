"""The day in one row, and in one row for each regulation zone (rules, section 9)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from market_core.arrays import Floats, sum_by, total
from market_core.dam.cleared import Cleared
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, equals, places
from market_core.tables.rows import InputRows

_SUMMED = ("constraint_cost", "imbalance_cost", "net_constraint_cost", "net_imbalance_cost", "consumed_mwh")


def summarise_zones(
    day: Cleared,
    zones: InputRows,
    constraints: pd.DataFrame,
    imbalances: pd.DataFrame,
    bills: pd.DataFrame,
    load: InputRows,
) -> pd.DataFrame:
    """Make the table `zone_summary`.

    Args:
        day: The cleared day.
        zones: Each period and zone of BM(D), with its `regulation_zone`.
        constraints: The table `bm_d1_results`.
        imbalances: The table `bm_d_results`.
        bills: The table `party_settlement`.
        load: The table `load`.
    """
    names = sorted({*zones.labels("regulation_zone").names.to_pylist(), *constraints["regulation_zone"].unique()})

    def by_zone(regulation_zone: pd.Series, values: pd.Series | Floats) -> Floats:
        return sum_by(places(regulation_zone, names), np.asarray(values), len(names))

    actual_mw = day.arrange(load, load.volumes("actual_mw", np.nan))
    consumed_mw = np.where(np.isnan(actual_mw), day.bought_mw(), actual_mw)[day.cells_of(zones)]
    consumed_mwh = by_zone(zones.text("regulation_zone"), consumed_mw) * day.dam.period_hours
    constraint_cost, imbalance_cost = (
        by_zone(stage["regulation_zone"], stage["cost"]) for stage in (constraints, imbalances)
    )
    net_constraint_cost, net_imbalance_cost = (
        by_zone(stage["regulation_zone"], _net_cost(stage)) for stage in (constraints, imbalances)
    )
    receipts = np.zeros(len(names))
    if len(bills):
        receipts -= by_zone(bills["zone"].replace(regulation_zone_of(zones)), bills["payment"].fillna(0.0))
    return build_frame(
        regulation_zone=as_text(names),
        constraint_cost=constraint_cost,
        imbalance_cost=imbalance_cost,
        net_constraint_cost=net_constraint_cost,
        net_imbalance_cost=net_imbalance_cost,
        consumed_mwh=consumed_mwh,
        tariff_per_mwh=(constraint_cost + imbalance_cost) / np.where(consumed_mwh != 0, consumed_mwh, np.nan),
        imbalance_receipts=receipts,
    )


def regulation_zone_of(zones: InputRows) -> Mapping[str, str]:
    """Give the regulation zone of each zone that is merged into one."""
    pairs = zip(zones.text("zone").to_pylist(), zones.text("regulation_zone").to_pylist(), strict=True)
    return {zone: name for zone, name in pairs if zone != name}


def _net_cost(results: pd.DataFrame) -> Floats:
    """Start from the parts, since what the operator pays at a negative price is in both `cost` and `refund`."""
    return results["up_cost"].to_numpy() + results["compensation"].to_numpy() - results["refund"].to_numpy()


def summarise_day(day: Cleared, by_zone: pd.DataFrame) -> pd.DataFrame:
    """Make the table `daily_summary`, given `zone_summary`."""
    dam, hours = day.dam, day.dam.period_hours

    def worth(volume: str, price: str) -> float:
        return total(dam.prices[volume].to_numpy() * dam.prices[price].to_numpy()) * hours

    value = day.order_curves.area(day.accepted_mw * ~day.is_position) * hours
    fixed_cost = dam.blocks["fixed_cost"].to_numpy() * dam.blocks["ratio"].to_numpy()
    block_sells = equals(dam.blocks["side"], "sell")
    # A buy-back is a cost to the seller on outage, and has no value of its own.
    buy_back_value, bought_back_mw = total(value[day.is_buy_back]), day.total_of(day.is_buy_back, day.accepted_mw)
    buy_back_cost = total(bought_back_mw * day.by_cell(dam.prices, "price_coupled")) * hours
    buys_value = total(value * ~day.is_sell) - buy_back_value - total(fixed_cost * ~block_sells)
    sells_cost = total(value * day.is_sell) + total(fixed_cost * block_sells)
    traded_mwh = total(dam.prices["bought_mw"].to_numpy()) * hours
    summed = {name: total(by_zone[name].to_numpy()) for name in _SUMMED}
    gross_cost = summed["constraint_cost"] + summed["imbalance_cost"]
    figures = {
        "welfare": dam.welfare - buy_back_value,
        "gap": dam.summary["gap"].iloc[0],
        "buyer_surplus": buys_value - worth("bought_mw", "price_coupled") + buy_back_cost,
        "seller_surplus": worth("sold_mw", "price_coupled") - sells_cost - buy_back_cost,
        "congestion_rent": dam.congestion_rent,
        "export_value": worth("export_mw", "price_coupled"),
        "traded_mwh": traded_mwh,
        "mean_price": worth("bought_mw", "price") / traded_mwh if traded_mwh else np.nan,
        **summed,
        "tariff_per_mwh": gross_cost / summed["consumed_mwh"] if summed["consumed_mwh"] else np.nan,
        "imbalance_receipts": total(by_zone["imbalance_receipts"].to_numpy()),
    }
    return pd.DataFrame([list(figures.values())], columns=list(figures), dtype=np.float64)
