"""A flow-based day, beside a plain HiGHS programme for each period."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.markets import CAP, FLOOR, hourly_day
from benchmarks.measure import Row, faster, race
from market_core import clear_day_ahead

_ONE_DAY = "from benchmarks.coupling import *; welfare(*flow_based_day()); print(peak_gib())"


def flow_based_day(
    zones: int = 14, elements: int = 120, steps: int = 50_000, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Give synthetic orders, flow limits and PTDFs. About seven elements bind in each period."""
    orders, _ = hourly_day(zones, steps, seed=seed)
    random = np.random.default_rng(seed)
    keys = {"period": range(1, 25), "element": [f"E{element:03}" for element in range(elements)]}
    limits = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    ptdfs = limits.merge(pd.DataFrame({"zone": sorted(orders["zone"].unique())}), how="cross")
    return (
        orders,
        limits.assign(ram_mw=random.uniform(200, 1500, len(limits)).round()),
        ptdfs.assign(ptdf=random.normal(0, 0.12, len(ptdfs)).round(5)),
    )


def welfare(orders: pd.DataFrame, limits: pd.DataFrame, ptdfs: pd.DataFrame) -> float:
    """Clear the day with Rynok, price ranges and all."""
    return clear_day_ahead(orders, flow_limits=limits, ptdfs=ptdfs, price_floor=FLOOR, price_cap=CAP).welfare


def highs_by_period(orders: pd.DataFrame, limits: pd.DataFrame, ptdfs: pd.DataFrame) -> float:
    """One programme per period with presolve off, with a variable for each order and each zone's export."""
    zone, names = pd.factorize(orders["zone"], sort=True)
    sign, count = np.where(orders["side"] == "sell", 1.0, -1.0), len(names)
    price, volume_mw, period = (orders[column].to_numpy() for column in ("price", "volume_mw", "period"))
    ram_mw = limits["ram_mw"].to_numpy().reshape(24, -1)
    factors, free, total = ptdfs["ptdf"].to_numpy().reshape(24, -1, count), np.full(count, np.inf), 0.0
    for place in range(24):
        rows = np.flatnonzero(period == place + 1)
        exports = sparse.csc_array(np.vstack([-np.eye(count), np.ones(count), factors[place]]))
        starts = np.append(np.arange(len(rows)), len(rows) + exports.indptr).astype(np.int32)
        places, values = np.append(zone[rows], exports.indices).astype(np.int32), np.append(sign[rows], exports.data)
        cost = np.append(sign[rows] * price[rows], np.zeros(count))
        bounds = np.append(np.zeros(len(rows)), -free), np.append(volume_mw[rows], free)
        row_high = np.append(np.zeros(count + 1), ram_mw[place])
        row_low = np.where(np.arange(len(row_high)) > count, -np.inf, 0.0)
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        sizes, kinds = (len(cost), len(row_low), len(values)), np.zeros(len(cost), dtype=np.int32)
        solver.passModel(*sizes, 1, 1, 0.0, cost, *bounds, row_low, row_high, starts, places, values, kinds)
        solver.run()
        solution = solver.getSolution()
        np.asarray(solution.col_value), np.asarray(solution.row_dual)
        total -= solver.getObjectiveValue()
    return total


def peak_gib() -> float:
    """Give the most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def flow_based(_: Path) -> Iterator[Row]:
    """The time of one day, and the memory of a whole process that clears it."""
    tables, work = flow_based_day(), "14 zones, 120 elements a period, 50,000 steps"
    welfare(*tables)
    times = race(partial(welfare, *tables), partial(highs_by_period, *tables), 15)
    yield faster(work, times[0], "HiGHS", times[1], 2)
    peak = float(subprocess.run([sys.executable, "-c", _ONE_DAY], check=True, capture_output=True).stdout)
    yield Row(f"{work}: memory of the process", f"{peak:.2f} GiB", "", "", "< 1 GiB", peak < 1)


PARTS = {"flow-based": flow_based}
