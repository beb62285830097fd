"""What was forecast, measured and published."""

from collections.abc import Iterator

import pyarrow.compute as pc

from schemas.conditions import DottedSettings, When
from schemas.input_rules import Breach, Tables, rule, where
from schemas.inputs.kinds import Periodic
from schemas.table import PRICE, column

_LOAD_ALONE = When({"dam.supply": "units", "dam.demand": "load_forecast"})
_GIVEN_DAM_PRICE = When({"balancing.given_dam_price": True})
_GIVEN_IMBALANCE_PRICE = When({"balancing.given_imbalance_price": True})


class Load(
    Periodic,
    name="load",
    key=("period", "zone"),
    needs_one_of=("forecast_mw", "actual_mw"),
    makes_day=_LOAD_ALONE,
    gaps="complete",
):
    """Forecast and actual load."""

    zone: str = column("The zone.", refers="zone")
    forecast_mw: float = column("Forecast; if blank, what the zone bought.", "MW", optional=True, ge=0)
    actual_mw: float = column("Actual load; if blank, there is no imbalance.", "MW", optional=True, ge=0)


class PublishedPrices(
    Periodic,
    name="published_prices",
    key=("period", "zone"),
    needs_one_of=("price", "imbalance_price", "price_short", "price_long"),
    needed_when=(_GIVEN_DAM_PRICE, _GIVEN_IMBALANCE_PRICE),
    without_auction=True,
    any_zone=True,
    gaps="complete",
):
    """The operator's own prices, for `backtest` and the `given_` settings of balancing."""

    zone: str = column("The zone.", refers="zone")
    price: float = column("Day-ahead price.", PRICE, optional=True, makes_day=_GIVEN_DAM_PRICE)
    imbalance_price: float = column("Imbalance price.", PRICE, optional=True, makes_day=_GIVEN_IMBALANCE_PRICE)
    price_short: float = column("Price that short parties paid.", PRICE, optional=True)
    price_long: float = column("Price that long parties were paid.", PRICE, optional=True)


@rule(Load)
def _zero_is_no_blank(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    rows = where(pc.and_(pc.equal(tables["load"]["actual_mw"], 0), pc.greater(tables["load"]["forecast_mw"], 0)))
    cause = "an actual load of 0 makes the whole forecast of {forecast_mw} MW a surplus"
    yield Breach("load", rows, "actual_mw", cause, "If it is not known, leave it blank.", is_warning=True)
