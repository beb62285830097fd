"""Withholding reserves from each unit's dearest hourly sell volume (rules, section 3, step 5)."""

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, constant, sum_by, tidy_mw
from market_core.kernel.clearing import take_dearest
from market_core.order_curves import OrderCurves
from market_core.tables.labels import match_rows
from market_core.tables.rows import InputRows
from market_core.wording import describe_shortfalls


def withhold_reserves(
    lines: OrderCurves, is_sell: Flags, block: Ints, period: Ints, unit: pa.Array, reserves: InputRows
) -> tuple[OrderCurves, Floats, Floats, list[str]]:
    """Give the shortened lines, the volume withheld, the price at which a linear order's ended, and warnings."""
    if not len(reserves):
        return lines, constant(len(period), 0.0), constant(len(period), np.nan), []
    units, need_mw = reserves.labels("unit"), reserves.volumes("reserve_mw")
    reserve = match_rows(units, reserves.periods(), unit, period)
    rows = np.flatnonzero(is_sell & (block < 0) & (reserve >= 0))
    pieces = lines[rows].pieces()
    group = reserve[rows][pieces.row]
    taken_mw = take_dearest(pieces, group, need_mw)
    withheld_mw = sum_by(rows[pieces.row], taken_mw, len(period))
    left_mw = np.maximum(tidy_mw(lines.volume_mw - withheld_mw), 0.0)
    price_end = np.where(withheld_mw > 0, lines.price_at(left_mw), lines.price_end)
    shortened = OrderCurves(lines.price, price_end, np.minimum(lines.flat_mw, left_mw), left_mw)
    short_mw = need_mw - sum_by(group, taken_mw, len(need_mw))
    withheld_price_end = np.where((withheld_mw > 0) & (lines.price != lines.price_end), lines.price_end, np.nan)
    warnings = describe_shortfalls(units, reserves.periods(), short_mw, "Unit {} cannot hold its reserve")
    return shortened, withheld_mw, withheld_price_end, warnings
