"""How long a row of a series lasts, when it gives one time and not two."""

import numpy as np
import pandas as pd

from market_core.arrays import Flags, Ints
from market_io.readers.parsing import clock
from market_io.readers.parsing.moments import Times
from market_io.readers.parsing.repeated_hour import identities
from market_io.readers.rows import Rows
from schemas.inputs import INPUT_TABLES
from schemas.settings import Settings

_HALF_A_DAY = 12 * 60


def minutes_lasted(rows: Rows, times: Times, moments: Ints, ends: Flags, settings: Settings) -> Ints:
    """Give each row the step of its series, or else one period of the market.

    A series is the rows that differ only in their time, such as one zone's load. Its step on a day is the longest
    that all its times fit, up to an hour. A step shorter than a period always holds. A longer one holds if the rows
    fill half a day at it; fewer may be exceptions, such as a capacity that is lower at 01:00.

    `moments` are the rows' times in UTC, and `ends` flags those that mark a row's end.
    """
    # An end belongs to the day of the minute before it.
    day, minute, period = clock.locate(moments - ends, settings)
    single = times.timed & (times.span == 0)
    key = [name for name in INPUT_TABLES[rows.table].key if name != "period"]
    frame = pd.DataFrame({"series": identities(rows, key, single), "day": day, "moment": moments})
    by_day = frame.groupby(["series", "day"], sort=False)
    step = _longest_step(by_day.ngroup().to_numpy(), minute + ends)
    count = by_day["moment"].transform("nunique").to_numpy()
    fills_half_a_day = count * step >= _HALF_A_DAY
    # The first and last days of a file in UTC are short, and keep the step of the others.
    same_on_all_days = step == _longest_step(frame["series"].to_numpy(), minute + ends)
    fills_another_day = pd.Series(fills_half_a_day).groupby(frame["series"]).transform("any").to_numpy()
    is_an_hour_label = times.is_time_of_day & (step == 60)
    step_holds = (step < period) | fills_half_a_day | (same_on_all_days & fills_another_day) | is_an_hour_label
    message = "its timestamps lie further apart than the market's periods, and each stands for one period only"
    rows.warn(single & ~step_holds & (step > period) & (count > 1), message)
    return np.where(step_holds, step, period)


def _longest_step(group: Ints, minute: Ints) -> Ints:
    steps = np.full(group.max() + 1, 60)
    np.gcd.at(steps, group, minute)
    return steps[group]
