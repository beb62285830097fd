"""Cumulative curves as orders. Their rows are steps, or corner points joined by straight lines."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_io.inputs.resolve import sort_by_key
from market_io.readers.rows import flags_of, with_column
from schemas.input_rules import Breach


def count_corners(rows: pa.Table) -> tuple[int, int]:
    """Count the rows that share a price of their curve with another volume, and those that repeat a row."""
    key = [name for name in ("day", "period", "zone", "side", "price") if name in rows.column_names]
    priced = rows.filter(rows["price"].is_valid())
    prices, points = (
        len(priced.group_by(by, use_threads=False).aggregate([])) for by in (key, [*key, "cumulative_mw"])
    )
    return points - prices, len(priced) - points


def curves_to_orders(curves: pa.Table, is_point: Flags) -> tuple[pa.Table, Breach]:
    """Turn what each row of sorted curves adds to the one before into an order, and find the rows that go backwards.

    A corner point whose price differs from that of the point before gives a linear order.
    """
    sells = flags_of(pc.equal(curves["side"], "sell"))
    price, cumulative_mw = curves["price"].to_numpy(), np.round(curves["cumulative_mw"].to_numpy(), 3)
    merit = np.where(np.isnan(price), -np.inf, np.where(sells, price, -price))
    _, same_curve = sort_by_key(with_column(curves, "rank", pa.repeat(0, len(curves))), ("period", "zone", "side"))
    order = np.lexsort((cumulative_mw, merit, np.cumsum(~same_curve)))
    price, cumulative_mw = price[order], cumulative_mw[order]
    volume_mw = np.round(np.where(same_curve, np.diff(cumulative_mw, prepend=0.0), cumulative_mw), 3)
    backwards = np.flatnonzero(volume_mw < 0)
    cause = "the {side} curve goes backwards: {cumulative_mw} MW at {price} is less than in {other}"
    remedy = "Cumulative sell volume rises with the price, and buy volume falls."
    breach = Breach("curves", order[backwards], "cumulative_mw", cause, remedy, order[backwards - 1])
    orders = curves.drop_columns("cumulative_mw").take(order).append_column("volume_mw", pa.array(volume_mw))
    price_before = np.roll(price, 1)
    slopes = is_point[order] & same_curve & (price_before != price) & ~np.isnan(price_before)
    if slopes.any():
        orders = with_column(orders, "price", pa.array(np.where(slopes, price_before, price), from_pandas=True))
        orders = orders.append_column("price_end", pa.array(price, mask=~slopes))
    return orders.filter(volume_mw > 0), breach
