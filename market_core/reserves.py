"""Withholding reserves from each unit's dearest hourly sell volume (rules, section 3, step 5)."""

import numpy as np
import pyarrow as pa

from market_core.arrays import Flags, Floats, Ints, sum_by, tidy_mw
from market_core.auction import take_dearest
from market_core.frames import Rows, describe_shortfalls
from market_core.labels import encode, match_rows
from market_core.lines import Lines


def withhold_reserves(
    lines: Lines, offered: Flags, period: Ints, unit: pa.Array, reserves: Rows
) -> tuple[Lines, Floats, list[str]]:
    """Shorten the `offered` orders of units that hold reserves. Gives the new lines, the volume withheld, and warnings."""
    if not len(reserves):
        return lines, np.zeros(len(period)), []
    units, need_mw = encode(reserves.text("unit")), reserves.volumes("reserve_mw")
    reserve = match_rows(units, reserves.periods(), unit, period)
    rows = np.flatnonzero(offered & (reserve >= 0))
    pieces = lines[rows].pieces()
    group = reserve[rows][pieces.row]
    taken_mw = take_dearest(pieces, group, need_mw)
    withheld_mw = sum_by(rows[pieces.row], taken_mw, len(period))
    left_mw = np.maximum(tidy_mw(lines.volume_mw - withheld_mw), 0.0)
    price_end = np.where(withheld_mw > 0, lines.price_at(left_mw), lines.price_end)
    shortened = Lines(lines.price, price_end, np.minimum(lines.flat_mw, left_mw), left_mw)
    short_mw = need_mw - sum_by(group, taken_mw, len(need_mw))
    return (
        shortened,
        withheld_mw,
        describe_shortfalls(units, reserves.periods(), short_mw, "Unit {} cannot hold its reserve"),
    )
