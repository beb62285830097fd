"""The imbalance price, and what short and long parties pay and receive (rules, section 8)."""

import numpy as np

from market_core.arrays import Flags, Floats
from market_core.balancing.accounts import Account
from market_core.balancing.regulation import Regulation
from market_core.dam.cleared import Cleared
from market_core.tables.rows import InputRows
from market_core.wording import describe_periods
from schemas.errors import MarketError
from schemas.rules.balancing import BalancingRules


def short_and_long_prices(price: Floats, dam_price: Floats, coefficient: float) -> tuple[Floats, Floats]:
    """Widen the higher and the lower of two prices by k. With no DAM price, the imbalance price stands for both."""
    high, low = np.fmax(price, dam_price), np.fmin(price, dam_price)
    return high + coefficient * np.abs(high), low - coefficient * np.abs(low)


def price_imbalances(
    day: Cleared, account: Account, need_mw: Floats, published: InputRows, takes_part: Flags, rules: BalancingRules
) -> dict[str, np.ndarray]:
    """Give the price columns of `bm_d_results`, by auction.

    Args:
        day: The cleared day.
        account: The offers taken.
        need_mw: Each auction's up need less its down need.
        published: The table `published_prices`.
        takes_part: The cells that BM(D) has.
        rules: The `[balancing]` settings.
    """
    regulation = account.regulation
    if rules.given_dam_price:
        zone_price = np.where(takes_part, _published(day, regulation, published, "price"), np.nan)
        _require(regulation, takes_part & np.isnan(zone_price), "given_dam_price", "price")
    else:
        zone_price = day.zone_price
    dam_price = _mean(regulation, zone_price)

    price_up, price_down = account.last_price(up=True), account.last_price(up=False)
    if rules.given_imbalance_price:
        price = _mean(regulation, _published(day, regulation, published, "imbalance_price"))
        lacking = takes_part & np.isnan(price)[regulation.auction]
        _require(regulation, lacking, "given_imbalance_price", "imbalance_price")
    else:
        last = np.select([need_mw > 0, need_mw < 0], [price_up, price_down], np.nan)
        price = np.where(np.isnan(last), dam_price, last)

    price_short, price_long = short_and_long_prices(price, dam_price, rules.imbalance_coefficient)
    return {
        "price": price,
        "price_short": price_short,
        "price_long": price_long,
        "price_up": price_up,
        "price_down": price_down,
        "dam_price": dam_price,
        "dam_price_given": np.full(len(price), rules.given_dam_price),
        "price_given": np.full(len(price), rules.given_imbalance_price),
    }


def _mean(regulation: Regulation, by_cell: Floats) -> Floats:
    """Give the mean over each auction's zones that have a value; NaN if none has."""
    count = regulation.total(~np.isnan(by_cell))
    return regulation.total(np.nan_to_num(by_cell)) / np.where(count > 0, count, np.nan) + 0.0


def _published(day: Cleared, regulation: Regulation, published: InputRows, column: str) -> Floats:
    """Arrange a published price by cell. A row that names a merged regulation zone holds for each of its zones."""
    values = published.numbers(column, np.nan)
    auction = regulation.auctions(published.periods(), published.labels("zone"))
    of_group = np.full(regulation.auction_count, np.nan)
    of_group[auction[auction >= 0]] = values[auction >= 0]
    own = day.arrange(published, values)
    return np.where(np.isnan(own), of_group[regulation.auction], own)


def _require(regulation: Regulation, lacking: Flags, setting: str, column: str) -> None:
    zone_map = regulation.zone_map
    places = [
        f"zone {zone} in {describe_periods(zone_map.periods[flags])}"
        for zone, flags in zip(zone_map.zones, lacking.reshape(zone_map.shape).T, strict=True)
        if flags.any()
    ]
    if places:
        raise MarketError(
            f"balancing.{setting} is true, but the given price is missing: published_prices has no {column} for "
            f"{'; '.join(places)}. Add it, or make the setting false for this day."
        )
