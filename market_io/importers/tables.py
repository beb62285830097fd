"""What both importers make: orders from ranges of output and from loads, and links that are limited each way."""

import numpy as np
import pandas as pd

from market_io.importers.folder import ZONE

_WHEN = ["day", "period"]
_ORDER_COLUMNS = [*_WHEN, "zone", "unit", "side", "price", "price_end", "volume_mw"]


def offer_ranges(ranges: pd.DataFrame) -> pd.DataFrame:
    """Make orders of stretches of injection, from `low_mw` to `high_mw`, at a marginal cost of `cost` + `slope` x MW.

    What lies above 0 is sold, and what lies below is bought.
    """
    parts = []
    for side, first_mw, last_mw in (
        ("sell", ranges["low_mw"].clip(lower=0), ranges["high_mw"].clip(lower=0)),
        ("buy", ranges["high_mw"].clip(upper=0), ranges["low_mw"].clip(upper=0)),
    ):
        price, price_end = (ranges["cost"] + ranges["slope"] * point_mw for point_mw in (first_mw, last_mw))
        volume_mw, price_end = (last_mw - first_mw).abs(), price_end.where(price_end != price)
        parts.append(ranges.assign(zone=ZONE, side=side, price=price, price_end=price_end, volume_mw=volume_mw))
    orders = pd.concat(parts)
    return orders.loc[orders["volume_mw"] > 0, _ORDER_COLUMNS]


def take_prices(loads: pd.DataFrame) -> pd.DataFrame:
    """Make price-taking orders of `load_mw`, which is negative for a fixed injection."""
    loads = loads[loads["load_mw"] != 0]
    side, volume_mw = np.where(loads["load_mw"] > 0, "buy", "sell"), loads["load_mw"].abs()
    return loads.assign(zone=ZONE, side=side, price=np.nan, price_end=np.nan, volume_mw=volume_mw)[_ORDER_COLUMNS]


def limit_links(links: pd.DataFrame) -> tuple[pd.Series, dict[str, pd.DataFrame]]:
    """Give each row's `limit_mw` from its `min_mw` and `max_mw`, and a section for each link whose two differ.

    Such a link has no limit of its own, so that no overload counts twice.
    """
    uneven = links["line"].isin(links.loc[links["min_mw"] != -links["max_mw"], "line"])
    named = links[uneven].assign(section=links.loc[uneven, "line"]).replace([np.inf, -np.inf], np.nan)
    return links["max_mw"].where(~uneven), {
        "sections": named[["section", "line"]].drop_duplicates(),
        "section_limits": named[[*(column for column in _WHEN if column in named), "section", "max_mw", "min_mw"]],
    }
