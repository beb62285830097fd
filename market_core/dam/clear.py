"""The day-ahead auction, from a book to its result (rules, section 4)."""

from typing import Any

import numpy as np
import pandas as pd

from market_core.book.build import build_book
from market_core.book.order_book import Book
from market_core.dam.alarms import raise_alarms
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.failures import explain_failure
from market_core.dam.merged import fit_flows, merge_zones
from market_core.dam.network_tables import NetworkResults
from market_core.dam.pairwise import couple_pairwise
from market_core.dam.pricing import SAME_PRICE, Prices, Pricing
from market_core.dam.problem import Problem
from market_core.dam.result import DayAheadResult
from market_core.dam.search import search
from market_core.dam.tables import above_cap_table, block_table, order_table, price_table
from market_core.network import NETWORK_TABLES
from market_core.network.conflicts import require_feasible
from market_core.network.flow_based import FlowBased
from market_core.network.network import Network
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text
from market_core.tables.rows import InputRows, read_settings
from market_core.wording import describe_periods
from schemas.errors import MarketError
from schemas.rules.dam import AUCTION_SETTINGS, BOOK_SETTINGS, DamRules
from schemas.wording import listed

_BOOK_ARGUMENTS = (*BOOK_SETTINGS, *NETWORK_TABLES, *(build_book.__kwdefaults__ or ()))


def clear_day_ahead(
    orders: pd.DataFrame, capacities: pd.DataFrame | None = None, *, units: pd.DataFrame | None = None, **given: Any
) -> DayAheadResult:
    """Clear one day of the day-ahead market.

    Tables have the columns of the input tables, and `day` may be left out. If the orders name their day, rows of
    other tables that hold only on other days are passed over.

    Args:
        orders: The day's orders.
        capacities: The borders, with any ramps and losses.
        units: Facts about units; the auction reads `regulated`.
        given: Any of these, as `build_book` describes them:

            - the tables `blocks`, `contracts`, `exchanges`, `exchange_rates`, `price_limits`, `reserves`, `positions`,
              `load`, `flow_limits`, `ptdfs`, `long_term_capacities` and `net_position_limits`;
            - `awards`, from `auction_capacity`, to nominate them as contracts;
            - `currency`, `period_minutes` (60) and `period_count`;
            - the `[dam]` settings, such as `price_floor`, `price_cap`, `pricing` and `merge_zones`.

    Raises `InputError` for a bad table, `SettingsError` for a bad keyword, and `MarketError` if the day cannot clear.

    >>> orders = pd.DataFrame(
    ...     [(1, "A", "sell", 10, 300), (1, "B", "sell", 40, 300), (1, "B", "buy", 100, 200)],
    ...     columns=["period", "zone", "side", "price", "volume_mw"],
    ... )
    >>> capacities = pd.DataFrame({"from_zone": ["A"], "to_zone": ["B"], "capacity_mw": [50]})
    >>> result = clear_day_ahead(orders, capacities, price_floor=-500, price_cap=4000)
    >>> result.prices[["zone", "price", "net_position_mw"]]
      zone  price  net_position_mw
    0    A   10.0             50.0
    1    B   40.0            -50.0
    >>> result.welfare
    13500.0
    """
    for_book = {name: given.pop(name) for name in _BOOK_ARGUMENTS if name in given}
    rules = read_settings(DamRules, given, (*AUCTION_SETTINGS, *_BOOK_ARGUMENTS))
    book = build_book(orders, capacities, **for_book)
    return _clear(book, InputRows("units", units).on(book.day), rules, list(book.warnings))


def clear_book(book: Book, *, units: pd.DataFrame | None = None, **settings: Any) -> DayAheadResult:
    """Clear a book.

    Args:
        book: The result of `build_book`.
        units: Facts about units; the auction reads `regulated`.
        settings: The `[dam]` settings `method`, `pricing`, `indeterminacy`, `merge_zones` and `work_limit`.
    """
    return _clear(book, InputRows("units", units).on(book.day), read_settings(DamRules, settings, AUCTION_SETTINGS), [])


def check_book(book: Book, **settings: Any) -> list[str]:
    """Raise the errors of `clear_book` that need no auction, and give its warnings of that kind. It takes the same."""
    rules, warnings = read_settings(DamRules, settings, AUCTION_SETTINGS), list[str]()
    network, _ = merge_zones(book.network, rules.merge_zones, warnings)
    _require_suitable(book, network, rules)
    require_feasible(network)
    return warnings


def _clear(book: Book, units: InputRows, rules: DamRules, warnings: list[str]) -> DayAheadResult:
    network, bidding_zone = merge_zones(book.network, rules.merge_zones, warnings)
    _require_suitable(book, network, rules)
    problem = Problem(book, network, rules.indeterminacy)
    cleared, pricing, prices, bound = _solve(problem, rules)
    flow_mw = cleared.clearing.flow_mw
    if network.ignored.any():
        held = ~network.ignored & (network.held | (rules.method == "pairwise"))
        flow_mw = fit_flows(book.zone_map.borders.holding(held, flow_mw), network.ignored, flow_mw)

    missed = bound - cleared.welfare if bound - cleared.welfare > 1e-6 + 1e-11 * abs(bound) else 0.0
    gap = missed / abs(cleared.welfare) if cleared.welfare else (np.nan if missed else 0.0)
    solver = "pairwise" if rules.method == "pairwise" else "programme" if len(problem.options) else cleared.solver
    results = NetworkResults(pricing, prices, flow_mw)
    zone_prices = price_table(results, rules.pricing, bidding_zone)
    warnings += [*_price_warnings(pricing, prices), *_gap_warnings(problem, gap, rules), *raise_alarms(cleared, prices)]
    return DayAheadResult(
        prices=zone_prices,
        orders=order_table(cleared, zone_prices["price"].to_numpy(), units.unique("unit")),
        blocks=block_table(cleared, book.clip_to_zones(prices.unclipped)),
        summary=build_frame(
            welfare=np.array([cleared.welfare * book.hours]),
            gap=np.array([gap]),
            solver=as_text([solver]),
            period_minutes=np.array([book.period_minutes]),
        ),
        day=book.day,
        warnings=tuple(warnings),
        above_cap=above_cap_table(book),
        **results.tables(),
    )


def _require_suitable(book: Book, network: Network, rules: DamRules) -> None:
    """Refuse settings that have no meaning on this day."""
    beyond = ["multi-period orders"] * bool(len(book.blocks)) + [limit.name for limit in network.limits]
    if rules.method == "pairwise" and beyond:
        raise MarketError(f'The pairwise method cannot clear a day with {listed(beyond)}. Set dam.method = "exact".')
    if rules.pricing == "decentralised" and any(isinstance(limit, FlowBased) for limit in network.limits):
        raise MarketError(
            "The decentralised price has no meaning in a flow-based region, where power takes no one path. "
            'Set dam.pricing = "coupled" or "single".'
        )


def _solve(problem: Problem, rules: DamRules) -> tuple[Dispatch, Pricing, Prices, float]:
    """Give the volumes, their prices, and a proven bound on welfare."""
    if len(problem.options):
        found = search(problem, rules.work_limit)
    else:
        hourly = dispatch(problem, np.zeros(0, dtype=bool))
        found = None if hourly is None else (hourly, hourly.welfare + hourly.unproven)
    if found is None:
        raise explain_failure(problem)
    cleared, bound = found
    if rules.method == "pairwise":
        cleared, coupled = couple_pairwise(problem)
        return cleared, Pricing(cleared), coupled, bound
    pricing = Pricing(cleared)
    prices = pricing.find()
    if prices is None:
        raise ArithmeticError("the optimum has no valid prices")
    return cleared, pricing, prices, bound


def _price_warnings(pricing: Pricing, prices: Prices) -> list[str]:
    book, zone_map = pricing.problem.book, pricing.problem.book.zone_map
    within, coupled = book.clip(prices.unclipped), book.clip_to_zones(prices.unclipped)
    warnings = []
    if (overstepped := (within != prices.unclipped).any(axis=1)).any():
        limits = listed([limit.name for limit in pricing.problem.network.limits])
        periods = describe_periods(zone_map.periods[overstepped])
        warnings.append(f"The {limits} leave no valid prices within the limits, so prices were clipped in {periods}.")
    warnings += [
        f"The price of zone {zone_map.zones[zone]} was clipped to its own limits in "
        f"{describe_periods(zone_map.periods[(coupled != within)[:, zone]])}; `price_unclipped` has the valid one."
        for zone in np.flatnonzero((coupled != within).any(axis=0))
    ]
    if warnings and pricing.dispatch.on.any() and (losing := pricing.margins(coupled) < -SAME_PRICE).any():
        names = listed(book.blocks.ids.filter(losing).to_pylist())
        warnings.append(f"These accepted multi-period orders lose money at the clipped prices: {names}.")
    if prices.alone.any():
        periods = describe_periods(zone_map.periods[prices.alone])
        warnings.append(
            f"The pairwise method left no valid prices, so each zone is priced from its own curve in {periods}."
        )
    return warnings


def _gap_warnings(problem: Problem, gap: float, rules: DamRules) -> list[str]:
    if rules.method == "pairwise" or gap <= 1e-5:
        return []
    if not len(problem.options):
        return [
            "The search over the directions of lossy borders reached its limit. "
            f"The result is valid, with a gap of {gap:.1e}."
        ]
    return [
        f"The search over multi-period orders reached its limit of work. The result is valid, with a gap of {gap:.1e}; "
        "a higher dam.work_limit may narrow it."
    ]
