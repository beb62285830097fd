"""A day that holds balancing alone."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from market_core.balancing.bm_d import ImbalanceResult, resolve_imbalances
from market_core.balancing.bm_d1 import ConstraintResult, resolve_constraints
from market_core.dam.clear import clear_day_ahead
from market_core.dam.result import DayAheadResult
from market_core.mandatory.mandatory_set import find_mandatory_units
from market_core.tables.rows import InputRows


@dataclass(frozen=True, kw_only=True)
class BalancingResult(ImbalanceResult):
    """BM(D) of a day with no DAM. `dam` and `constraints` are that day's empty earlier stages, for `settle`."""

    dam: DayAheadResult
    constraints: ConstraintResult


def clear_balancing(
    balancing_offers: pd.DataFrame | None,
    balancing_needs: pd.DataFrame | None = None,
    *,
    period_minutes: int = 60,
    **given: Any,
) -> BalancingResult:
    """Run BM(D) for one day that has no day-ahead market.

    If the offers, needs or parties name their day, rows of other tables that hold only on other days are passed over.

    Args:
        balancing_offers: The submitted offers.
        balancing_needs: What the operator activated. Without it, the need comes from `load` or `party_volumes`.
        period_minutes: The length of a period.
        **given: The other tables and the settings that `resolve_imbalances` takes.

    >>> offers = pd.DataFrame(
    ...     {"period": 1, "zone": "A", "direction": ["up", "up", "down"], "price": [60, 90, 15], "volume_mw": 50}
    ... )
    >>> needs = pd.DataFrame({"period": [1], "zone": ["A"], "up_mw": [70], "down_mw": [10]})
    >>> clear_balancing(offers, needs).results[["price_up", "price_down", "price", "cost", "refund"]]
       price_up  price_down  price    cost  refund
    0      90.0        15.0   90.0  6300.0   150.0
    """
    own = {"balancing_offers": balancing_offers, "balancing_needs": balancing_needs}
    days = (InputRows(name, (own | given).get(name)).only_day() for name in (*own, "party_volumes"))
    dam = replace(clear_day_ahead(pd.DataFrame(), period_minutes=period_minutes), day=next(filter(None, days), None))
    mandatory = find_mandatory_units(dam)
    constraints = resolve_constraints(dam, mandatory)
    given |= own
    imbalances = resolve_imbalances(dam, mandatory, constraints, **given)
    return BalancingResult(**vars(imbalances), dam=dam, constraints=constraints)
