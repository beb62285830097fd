"""The table of offers that both balancing stages choose from (rules, section 6).

It is a DataFrame with a row for each straight stretch of volume that can move one way. So an order that is accepted
in part has an up row and a down row.

| Column | Meaning |
| --- | --- |
| `period`, `zone` | Where it is. `cell` numbers that pair, as `ZoneMap.cells` does. |
| `direction` | `up` for more injection, also where a buyer takes less; else `down`. |
| `volume_mw` | Its volume. |
| `price`, `price_end` | The prices of the first and the last megawatt to be taken; equal for a step. |
| `order_id`, `unit`, `side` | Whose it is. `row` is the order's place in `Cleared`, or -1 for a submitted offer. |
| `source` | `hourly`, `multi_period` or `position` for what the DAM left over; else `submitted`. |
| `dam_price` | The zone's price, if that is what the seller was paid for this volume; else blank. |

A choice among offers is an array `taken_mw`, with a value for each row.
"""

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Flags, Floats, tidy_mw
from market_core.order_curves import Pieces
from market_core.tables.labels import equals

DIRECTIONS = ("down", "up")
SOURCES = ("hourly", "multi_period", "position", "submitted")


def goes_up(offers: pd.DataFrame) -> Flags:
    """Flag the rows whose `direction` is up."""
    return equals(offers["direction"], "up")


def signed_mw(offers: pd.DataFrame, taken_mw: Floats) -> Floats:
    """Give taken volume as a change of injection: positive up, and negative down."""
    return np.where(goes_up(offers), taken_mw, -taken_mw)


def as_pieces(offers: pd.DataFrame) -> Pieces:
    """Give offers in the form that the kernel ranks."""
    return Pieces(np.arange(len(offers)), *(offers[name].to_numpy() for name in ("price", "price_end", "volume_mw")))


def taken_part(offers: pd.DataFrame, taken_mw: Floats) -> pd.DataFrame:
    """Cut offers down to what was taken of them, so that `price_end` is the price of the last megawatt taken."""
    taken = taken_mw > TOLERANCE_MW
    chosen = offers[taken].reset_index(drop=True)
    part = as_pieces(chosen).first(tidy_mw(taken_mw[taken]))
    return chosen.assign(price_end=part.price_end, volume_mw=part.volume_mw)
