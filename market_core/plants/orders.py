"""Building a day's sell orders from its plants."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from market_core.arrays import TOLERANCE_MW, Flags, Floats, Ints, round_mw
from market_core.changes.rows import chosen_rows, edited, refusal
from market_core.input_checks import check_tables
from market_core.plants.availability import available_volumes
from market_core.plants.costs import Steps, heat_prices, read_steps
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, decode, places
from market_core.tables.rows import InputRows, read_settings
from market_core.wording import describe_mw, describe_periods
from schemas.rules.changes import BUY_BACK, GROWTH, Change
from schemas.rules.dam import DamRules
from schemas.table import SIDES

ORDER_COLUMNS = ["period", "order_id", "zone", "unit", "side", "price", "volume_mw"]


@dataclass(frozen=True)
class BuiltOrders:
    """The orders built from plants, as in the view `built_orders`."""

    orders: pd.DataFrame
    warnings: tuple[str, ...] = ()


def build_orders(
    units: pd.DataFrame | None,
    orders: pd.DataFrame | None = None,
    *,
    unit_steps: pd.DataFrame | None = None,
    fuel_prices: pd.DataFrame | None = None,
    availability: pd.DataFrame | None = None,
    positions: pd.DataFrame | None = None,
    load: pd.DataFrame | None = None,
    exchange_rates: pd.DataFrame | None = None,
    currency: str | None = None,
    demand: str = "orders",
    changes: Sequence[Change] = (),
) -> BuiltOrders:
    """Offer what each plant has available, at cost, in every period of one day that has demand.

    What is unavailable comes off a plant's dearest steps, and what it has sold ahead off its cheapest.

    Args:
        units: The plants are those with a `capacity_mw` and no sell order of their own.
        orders: The submitted orders. With `demand="orders"`, the periods of their buys have demand.
        unit_steps: Parts of a plant's capacity, each with its own efficiency or variable cost.
        fuel_prices: The price of a MWh of each fuel's heat, and of its CO2.
        availability: Limits by unit or by technology. The least that any row allows holds.
        positions: What the plants have sold ahead.
        load: With `demand="load_forecast"`, the periods that have a forecast have demand.
        exchange_rates: Rates for fuel prices in another currency.
        currency: The market's currency.
        demand: `"orders"` or `"load_forecast"`, as for `clear_day_ahead`.
        changes: A scenario's changes to `orders`, which reach the built ones too.

    >>> units = pd.DataFrame(dict(unit=["coal"], zone="A", capacity_mw=200, fuel="coal", efficiency=0.4))
    >>> fuel_prices = pd.DataFrame(dict(fuel=["coal"], price=8, co2_t_per_mwh=0.3, co2_price=20))
    >>> buys = pd.DataFrame(dict(period=[1], zone="A", side="buy", price=None, volume_mw=150))
    >>> build_orders(units, buys, fuel_prices=fuel_prices).orders[["period", "order_id", "price", "volume_mw"]]
       period order_id  price  volume_mw
    0       1   coal/1   35.0      200.0
    """
    by_forecast = read_settings(DamRules, {"demand": demand}).demand == "load_forecast"
    submitted = InputRows("orders", orders)
    day = submitted.only_day() or InputRows("load", load).only_day()

    def table(name: str, frame: pd.DataFrame | None) -> InputRows:
        return InputRows(name, frame).on(day)

    register, step_rows = table("units", units).unique("unit"), table("unit_steps", unit_steps)
    limits = table("availability", availability)
    fuels = _in_force(table("fuel_prices", fuel_prices), "fuel")
    rates = _in_force(table("exchange_rates", exchange_rates), "currency")
    check_tables(register, step_rows, limits, fuels, rates, settings={"currency": currency})

    periods, other_zones = _demand(submitted, table("load", load), by_forecast)
    capacity_mw, zones = register.volumes("capacity_mw", np.nan), _zones(register, other_zones)
    plants = ~np.isnan(capacity_mw) & ~_has_sell_orders(register, submitted)
    available_mw, warnings = available_volumes(register, zones, np.nan_to_num(capacity_mw), limits, periods)
    offering = plants & (available_mw > 0).any(axis=0)  # a plant that is out all day needs no zone or cost
    register.refuse(offering & pd.isna(zones), "zone", "the unit has a capacity but no zone", "Give its zone.")
    heat_price = heat_prices(register, offering, fuels, rates, currency)
    steps = read_steps(register, plants & pd.notna(zones), offering, step_rows, heat_price)

    sold_mw = _sold_ahead(register, table("positions", positions), periods)
    delivering = plants & ~_bought_back(register, submitted, periods)
    warnings += _oversold(register, periods, np.where(delivering, sold_mw - available_mw, 0.0))
    if np.isnan(capacity_mw).all():
        warnings.append("No unit has a capacity_mw on this day, so no orders are built.")
    start_mw, end_mw = (round_mw(share * capacity_mw[steps.unit]) for share in (steps.start, steps.end))
    free_mw = np.minimum(end_mw, available_mw[:, steps.unit]) - np.maximum(start_mw, sold_mw[:, steps.unit])
    built = _as_orders(register, zones, steps, periods, round_mw(np.maximum(free_mw, 0.0)))
    for change in changes:
        built = _changed(built, change, register.frame)
    return BuiltOrders(_with_volume(built), tuple(warnings))


def with_built_orders(orders: pd.DataFrame | None, built: pd.DataFrame) -> pd.DataFrame:
    """Give submitted and built orders as one table, for `clear_day_ahead` or `build_book`.

    Args:
        orders: The submitted orders, if there are any.
        built: The `orders` that `build_orders` gave.
    """
    if orders is not None and built.empty:
        return orders
    if orders is None or orders.empty:
        return built[ORDER_COLUMNS]
    source = {"source_file": "built_orders", "source_row": 0} if "source_row" in orders else {}
    return pd.concat([built[ORDER_COLUMNS].assign(**source), orders])


@cache
def no_orders() -> pd.DataFrame:
    """Give the table of a market that builds no orders. All days share it."""
    return build_orders(None).orders


def _in_force(rows: InputRows, key: str) -> InputRows:
    """Keep one row for each key: that of the day wins over a standing one."""
    return rows.standing(np.array([1]), key) if rows.has("day") else rows.unique(key)


def _demand(orders: InputRows, load: InputRows, by_forecast: bool) -> tuple[Ints, set[str]]:
    """Give the periods that have demand, and the zones that the day's orders and load name."""
    if by_forecast:
        periods = load.periods()[~np.isnan(load.numbers("forecast_mw", np.nan))]
    else:
        periods = orders.periods()[orders.choice("side", SIDES) == 0]
    return np.unique(periods), {zone for rows in (orders, load) for zone in rows.labels("zone").names.to_pylist()}


def _has_sell_orders(units: InputRows, orders: InputRows) -> Flags:
    """A plant that only resells what it bought ahead, as a pump may when demand falls, has none."""
    unit = pc.coalesce(orders.text("unit", required=False), orders.text("order_id", required=False))
    sells = (orders.choice("side", SIDES) == 1) & ~_ids_start_with(orders, GROWTH)
    return places(units.text("unit"), unit.filter(sells).unique()) >= 0


def _ids_start_with(orders: InputRows, prefix: str) -> Flags:
    return np.asarray(pc.starts_with(orders.text("order_id", required=False), prefix).fill_null(False))


def _zones(units: InputRows, other_zones: set[str]) -> np.ndarray:
    """Give each unit's zone, or None. In a market of one zone, a unit need not name it."""
    named = units.text("zone", required=False).to_pylist()
    known = (other_zones | set(named)) - {None}
    only = known.pop() if len(known) == 1 else None
    return np.array([zone or only for zone in named], dtype=object)


def _sold_ahead(units: InputRows, positions: InputRows, periods: Ints) -> Floats:
    """Give the volume sold by (period, unit)."""
    return _by_period_and_unit(
        positions, positions.choice("side", SIDES) == 1, positions.volumes("volume_mw"), units, periods
    )


def _bought_back(units: InputRows, orders: InputRows, periods: Ints) -> Flags:
    """Flag by (period, unit) where an outage buys back what was sold."""
    return _by_period_and_unit(orders, _ids_start_with(orders, BUY_BACK), np.ones(len(orders)), units, periods) > 0


def _by_period_and_unit(rows: InputRows, counted: Flags, values: Floats, units: InputRows, periods: Ints) -> Floats:
    totals = np.zeros((len(periods), len(units)))
    if counted.any():
        unit, period = places(rows.text("unit", required=False), units.text("unit")), rows.periods()
        counted = counted & (unit >= 0) & np.isin(period, periods)
        np.add.at(totals, (np.searchsorted(periods, period[counted]), unit[counted]), values[counted])
    return round_mw(totals)


def _oversold(units: InputRows, periods: Ints, excess_mw: Floats) -> list[str]:
    return [
        f"Unit {units.text('unit')[unit]} has sold up to {describe_mw(excess_mw[:, unit].max())} more than it has "
        f"available in {describe_periods(periods[excess_mw[:, unit] > TOLERANCE_MW])}. That still counts as "
        "delivered: lower its positions, or give it an `outage` in a scenario, which buys them back."
        for unit in np.flatnonzero((excess_mw > TOLERANCE_MW).any(axis=0))
    ]


def _as_orders(units: InputRows, zones: np.ndarray, steps: Steps, periods: Ints, free_mw: Floats) -> pd.DataFrame:
    """Give a row for each period and step that has a cost, sorted by period and id."""
    unit_names = units.text("unit").take(steps.unit)
    ids = as_text([f"{unit}/{step}" for unit, step in zip(unit_names.to_pylist(), steps.names, strict=True)])
    by_id = pc.sort_indices(ids).to_numpy().astype(np.int64)
    by_id = by_id[~np.isnan(steps.cost[by_id])]
    step = np.tile(by_id, len(periods))
    return build_frame(
        period=np.repeat(periods, len(by_id)),
        order_id=decode(ids, step),
        zone=decode(zones[steps.unit], step),
        unit=decode(unit_names, step),
        step=decode(steps.names, step),
        side=decode(["sell"], np.zeros_like(step)),
        price=steps.cost[step],
        volume_mw=free_mw[:, by_id].ravel(),
        cost=steps.cost[step],
        free_mw=free_mw[:, by_id].ravel(),
    )


def _changed(built: pd.DataFrame, change: Change, units: pd.DataFrame) -> pd.DataFrame:
    chosen = chosen_rows(built, change, units) & (built["volume_mw"] > 0).to_numpy()
    if not chosen.any():
        return built
    if change.drop:
        return built.assign(volume_mw=built["volume_mw"].mask(chosen, 0.0))
    if change.set.keys() - {"price", "volume_mw"} or "" in change.set.values():
        cause = "reaches built orders, which have only a price and a volume_mw to change"
        raise refusal(change, cause, "Change `units`, or narrow it with `where`.")
    built = edited(built, chosen, change)
    if (built["volume_mw"] < 0).any():
        raise refusal(change, "leaves a built order with a negative volume", "Use `scale`, or add less.")
    return built


def _with_volume(built: pd.DataFrame) -> pd.DataFrame:
    """Drop empty orders. A period with no others keeps them, so that it clears and shows its load as unserved."""
    period, offered = built["period"].to_numpy(), built["volume_mw"].to_numpy() > 0
    return built if offered.all() else built[offered | ~np.isin(period, period[offered])].reset_index(drop=True)
