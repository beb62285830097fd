"""The day-ahead auction, from a book to its result (rules, section 4)."""

from typing import Any

import numpy as np
import pandas as pd

from market_core.book.order_book import Book, build_book
from market_core.dam.dispatch import Dispatch, dispatch
from market_core.dam.failures import explain_failure
from market_core.dam.merged import fit_flows, require_connected
from market_core.dam.pairwise import couple_pairwise
from market_core.dam.pricing import Prices, Pricing
from market_core.dam.problem import Problem
from market_core.dam.result import DayAheadResult
from market_core.dam.search import search
from market_core.dam.tables import block_table, flow_table, order_table, price_table
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, decode
from market_core.tables.rows import Rows, read_settings
from market_core.wording import describe_periods
from schemas.errors import MarketError
from schemas.rules.dam import AUCTION_SETTINGS, BOOK_SETTINGS, DamRules

_BOOK_ARGUMENTS = (*BOOK_SETTINGS, *(build_book.__kwdefaults__ or ()))


def clear_day_ahead(
    orders: pd.DataFrame, capacities: pd.DataFrame | None = None, *, units: pd.DataFrame | None = None, **given: Any
) -> DayAheadResult:
    """Clear one day of the day-ahead market.

    Tables have the columns of the input tables, and `day` may be left out. If the orders name their day, rows of
    other tables that hold only on other days are passed over. The other keywords, all optional, are:

    - the tables `blocks`, `contracts`, `exchanges`, `exchange_rates`, `price_limits`, `reserves`, `positions`
      and `load`;
    - `awards`, from `auction_capacity`, to nominate them as contracts;
    - `currency`, `period_minutes` (60) and `period_count` (to refuse later periods and warn of empty ones);
    - every key of the `[dam]` settings, such as `price_floor`, `price_cap`, `pricing` and `merge_zones`.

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
    return _clear(book, Rows("units", units).on(book.day), rules, list(book.warnings))


def clear_book(book: Book, *, units: pd.DataFrame | None = None, **settings: Any) -> DayAheadResult:
    """Clear a book from `build_book`. It takes the `[dam]` settings that `build_book` does not."""
    return _clear(book, Rows("units", units).on(book.day), read_settings(DamRules, settings, AUCTION_SETTINGS), [])


def _clear(book: Book, units: Rows, rules: DamRules, warnings: list[str]) -> DayAheadResult:
    zone_map = book.zone_map
    names, group, notes = zone_map.grouped(rules.merge_zones, "dam.merge_zones")
    problem = Problem(book, zone_map.inside(group), rules.indeterminacy)
    if rules.merge_zones:
        require_connected(zone_map, rules.merge_zones, problem.ignored)
    cleared, pricing, prices, bound = _solve(problem, rules)
    flow_mw = cleared.outcome.flow_mw
    if problem.ignored.any():
        held = ~problem.ignored if rules.method == "pairwise" else problem.ramped
        flow_mw = fit_flows(zone_map.borders.holding(held, flow_mw), problem.ignored, flow_mw)

    missed = bound - cleared.welfare if bound - cleared.welfare > 1e-6 + 1e-11 * abs(bound) else 0.0
    gap = missed / abs(cleared.welfare) if cleared.welfare else (np.nan if missed else 0.0)
    zone_prices = price_table(pricing, prices, flow_mw, rules.pricing, decode(names, group))
    return DayAheadResult(
        prices=zone_prices,
        flows=flow_table(pricing, prices, flow_mw),
        orders=order_table(cleared, zone_prices["price"].to_numpy(), units.unique("unit")),
        blocks=block_table(cleared, pricing.clip(prices.unclipped)),
        summary=build_frame(
            welfare=np.array([cleared.welfare * book.hours]),
            gap=np.array([gap]),
            solver=as_text(["programme" if len(problem.options) else cleared.solver]),
            period_minutes=np.array([book.period_minutes]),
        ),
        day=book.day,
        warnings=(*warnings, *notes, *_price_warnings(pricing, prices), *_gap_warnings(gap, rules)),
    )


def _solve(problem: Problem, rules: DamRules) -> tuple[Dispatch, Pricing, Prices, float]:
    """Give the volumes, their prices, and a proven bound on welfare."""
    if rules.method == "pairwise" and (len(problem.book.blocks) or problem.ramped.any()):
        what = "multi-period orders" if len(problem.book.blocks) else "ramps"
        raise MarketError(f'The pairwise method cannot clear a day with {what}. Set dam.method = "exact".')
    if len(problem.options):
        found = search(problem, rules.work_limit)
    else:
        hourly = dispatch(problem, np.zeros(0, dtype=bool))
        found = None if hourly is None else (hourly, hourly.welfare)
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
    clipped = (pricing.clip(prices.unclipped) != prices.unclipped).any(axis=1)
    cases = {
        "The ramps leave no valid prices within the limits, so prices were clipped in {}.": clipped,
        "The pairwise method left no valid prices, so each zone is priced from its own curve in {}.": prices.alone,
    }
    periods = pricing.problem.book.zone_map.periods
    return [text.format(describe_periods(periods[flags])) for text, flags in cases.items() if flags.any()]


def _gap_warnings(gap: float, rules: DamRules) -> list[str]:
    if rules.method == "pairwise" or gap <= 1e-5:
        return []
    return [
        f"The search over multi-period orders reached its limit of work. The result is valid, with a gap of {gap:.1e}; "
        "a higher dam.work_limit may narrow it."
    ]
