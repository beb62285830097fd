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
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import TOLERANCE_MW, Flags, Floats, tidy_mw
from market_core.network.zones import ZoneMap
from market_core.order_curves import Pieces
from market_core.tables.frames import build_frame
from market_core.tables.ids import read_ids
from market_core.tables.labels import TEXT, decode
from market_core.tables.rows import InputRows

DIRECTIONS = ("down", "up")
SOURCES = ("hourly", "multi_period", "position", "submitted")


def goes_up(offers: pd.DataFrame) -> Flags:
    """Flag the rows whose `direction` is up."""
    return np.asarray(offers["direction"].array == "up")


def is_submitted(offers: pd.DataFrame) -> Flags:
    """Flag the submitted offers."""
    return offers["row"].to_numpy() < 0


def submitted_offers(table: InputRows, zone_map: ZoneMap) -> pd.DataFrame:
    """Make the table of offers from the input table `balancing_offers`."""
    period, price, volume_mw = table.periods(), table.numbers("price"), table.volumes("volume_mw")
    offer_id = read_ids(table, "offer_id", period)
    offers = build_frame(
        period=period,
        zone=table.text("zone"),
        direction=decode(DIRECTIONS, table.choice("direction", DIRECTIONS)),
        volume_mw=volume_mw,
        price=price,
        price_end=price,
        order_id=offer_id,
        unit=pc.coalesce(table.text("unit", required=False), offer_id),
        side=pa.repeat(pa.scalar("sell", TEXT), len(table)),
        source=pa.repeat(pa.scalar("submitted", TEXT), len(table)),
        dam_price=np.full(len(table), np.nan),
        cell=zone_map.cells(period, table.labels("zone")),
        row=np.full(len(table), -1),
    )
    return offers if volume_mw.all() else offers[volume_mw > 0].reset_index(drop=True)


def signed_mw(offers: pd.DataFrame, taken_mw: Floats) -> Floats:
    """Give taken volume as a change of injection: positive up, and negative down."""
    return np.where(goes_up(offers), taken_mw, -taken_mw)


def as_pieces(offers: pd.DataFrame) -> Pieces:
    """Give offers in the form that the kernel ranks."""
    return Pieces(np.arange(len(offers)), *(offers[name].to_numpy() for name in ("price", "price_end", "volume_mw")))


def taken_part(offers: pd.DataFrame, taken_mw: Floats) -> pd.DataFrame:
    """Cut offers down to what was taken of them, so that `price_end` is the price of the last megawatt taken."""
    taken = taken_mw > TOLERANCE_MW
    chosen, part = offers[taken].reset_index(drop=True), as_pieces(offers)[taken].first(tidy_mw(taken_mw[taken]))
    chosen["price_end"], chosen["volume_mw"] = part.price_end, part.volume_mw
    return chosen
