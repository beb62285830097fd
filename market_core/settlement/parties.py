"""Each party's bill for its imbalance (rules, section 9)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from market_core.arrays import tidy_mw
from market_core.balancing.needs import SUM_TOLERANCE_MW, party_imbalance_mw
from market_core.input_checks import check_tables
from market_core.tables.frames import build_frame, empty_frame
from market_core.tables.rows import InputRows, read_hours, read_settings
from market_core.wording import describe_periods
from schemas.rules.balancing import BalancingRules


@dataclass(frozen=True)
class PartyResult:
    """`bills` is the view `party_settlement`."""

    bills: pd.DataFrame
    warnings: tuple[str, ...] = ()


def settle_parties(
    party_volumes: pd.DataFrame, prices: pd.DataFrame, *, period_minutes: int = 60, **settings: Any
) -> PartyResult:
    """Bill one day's parties and balancing groups for their imbalances.

    Args:
        party_volumes: The table `party_volumes`.
        prices: `period`, `price_short`, `price_long`, and `regulation_zone` or `zone`. The `results` of BM(D) will do,
            and so will the table `published_prices`.
        period_minutes: The length of a period.
        **settings: The `[balancing]` settings, of which it reads `merge_zones`.

    Wind and solar net within their group:

    >>> volumes = pd.DataFrame(
    ...     [("retail", -200, -230, None), ("wind", 20, 35, "green"), ("solar", 20, 15, "green")],
    ...     columns=["party", "contracted_mw", "metered_mw", "balancing_group"],
    ... ).assign(period=1, zone="A")
    >>> prices = pd.DataFrame({"period": [1], "zone": ["A"], "price_short": [150], "price_long": [90]})
    >>> settle_parties(volumes, prices).bills
       period zone   party  imbalance_mw  price  payment
    0       1    A   green          10.0   90.0    900.0
    1       1    A  retail         -30.0  150.0  -4500.0
    """
    volumes, groups = InputRows("party_volumes", party_volumes), read_settings(BalancingRules, settings).merge_zones
    priced = InputRows("prices", prices).on(volumes.only_day())
    by_group = priced.has("regulation_zone")
    regulation_zone = {zone: name for name, zones in groups.items() for zone in zones if by_group}
    return bill_parties(volumes, priced, regulation_zone, read_hours(period_minutes))


def bill_parties(
    volumes: InputRows, prices: InputRows, regulation_zone: Mapping[str, str], hours: float
) -> PartyResult:
    """Net each group's members in a zone. Long is paid `price_long`, and short pays `price_short`."""
    if not len(volumes):
        return PartyResult(empty_frame("party_settlement"))
    check_tables(volumes)
    volumes.unique("period", "zone", "party")
    members = build_frame(
        period=volumes.periods(),
        zone=volumes.text("zone"),
        party=pc.coalesce(volumes.text("balancing_group", required=False), volumes.text("party")),
        imbalance_mw=party_imbalance_mw(volumes),
    )
    bills = members.groupby(["period", "zone", "party"], as_index=False).sum()
    imbalance_mw = tidy_mw(bills["imbalance_mw"].to_numpy(), SUM_TOLERANCE_MW)

    where = bills[["period"]].assign(regulation_zone=bills["zone"].replace(regulation_zone))
    terms = where.merge(_price_table(prices), "left", on=["period", "regulation_zone"])
    price = np.select([imbalance_mw > 0, imbalance_mw < 0], [terms["price_long"], terms["price_short"]], np.nan)
    payment = np.where(imbalance_mw == 0, 0.0, imbalance_mw * price * hours) + 0.0
    warnings = tuple(
        f"Zone {zone} has no imbalance price in {describe_periods(unpriced['period'].to_numpy())}, so its parties' "
        "bills there are blank and count in no total. Give a DAM price with balancing.given_dam_price."
        for zone, unpriced in bills[np.isnan(payment)].groupby("zone")
    )
    return PartyResult(bills.assign(imbalance_mw=imbalance_mw, price=price, payment=payment), warnings)


def _price_table(prices: InputRows) -> pd.DataFrame:
    zone = "regulation_zone" if prices.has("regulation_zone") else "zone"
    sides = ("price_short", "price_long")
    for side in sides:
        prices.require(side)
    return build_frame(
        period=prices.unique("period", zone).periods(),
        regulation_zone=prices.text(zone),
        **{side: prices.numbers(side, np.nan) for side in sides},
    )
