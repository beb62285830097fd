"""The same auctions cleared by other means. Each gives the day's welfare."""

import logging
import warnings
from typing import Any

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.measure import silenced
from market_core.arrays import Floats


def _highs(
    cost: Floats, low: Floats, high: Floats, matrix: Any, row_low: Floats, row_high: Floats, whole: int = 0
) -> Any:
    """Load a programme whose last `whole` variables are whole numbers."""
    solver: Any = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    kinds = (np.arange(len(cost)) >= len(cost) - whole).astype(np.int32)
    columns = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    solver.passModel(
        len(cost), len(row_low), matrix.nnz, 1, 1, 0.0, cost, low, high, row_low, row_high, *columns, kinds
    )
    return solver


def _balance(rows: int, order_row: Any, sign: Floats, start_row: Any, end_row: Any) -> Any:
    """Give the balance rows over orders and then flows."""
    row = np.concatenate([order_row, np.stack([start_row, end_row], axis=1).ravel()])
    first = np.append(np.arange(len(sign)), len(sign) + 2 * np.arange(len(start_row) + 1))
    value = np.append(sign, np.tile([-1.0, 1.0], len(start_row)))
    return sparse.csc_array((value, row, first), shape=(rows, len(sign) + len(start_row)))


def highs_by_period(orders: pd.DataFrame, capacities: pd.DataFrame) -> float:
    """One programme per period with presolve off, built from arrays, with volumes and prices read back."""
    zone, names = pd.factorize(orders["zone"])
    start, end = (names.get_indexer(capacities[column]) for column in ("from_zone", "to_zone"))
    sign = np.where(orders["side"] == "sell", 1.0, -1.0)
    price, volume_mw, period = (orders[column].to_numpy() for column in ("price", "volume_mw", "period"))
    bend = np.nan_to_num(np.abs(orders["price_end"].to_numpy() - price) / volume_mw) if "price_end" in orders else None
    capacity_mw, border_period = capacities["capacity_mw"].to_numpy(), capacities["period"].to_numpy()
    welfare, zero = 0.0, np.zeros(len(names))
    for now in np.unique(period):
        rows, borders = np.flatnonzero(period == now), np.flatnonzero(border_period == now)
        cost, high = (
            np.append(sign[rows] * price[rows], 0.0 * borders),
            np.append(volume_mw[rows], capacity_mw[borders]),
        )
        matrix = _balance(len(names), zone[rows], sign[rows], start[borders], end[borders])
        solver = _highs(cost, 0 * high, high, matrix, zero, zero)
        solver.setOptionValue("presolve", "off")
        if bend is not None:
            curved = np.flatnonzero(bend[rows]).astype(np.int32)
            first = np.searchsorted(curved, np.arange(len(cost) + 1)).astype(np.int32)
            solver.passHessian(len(cost), len(curved), 1, first, curved, bend[rows][curved])
        solver.run()
        solution = solver.getSolution()
        np.asarray(solution.col_value), np.asarray(solution.row_dual)
        welfare -= solver.getObjectiveValue()
    return welfare


def highs_with_cuts(orders: pd.DataFrame, capacities: pd.DataFrame, blocks: pd.DataFrame) -> float:
    """One mixed-integer programme for a day of complex orders. A selection in which one loses is cut off."""
    cell, cells = pd.factorize(pd.MultiIndex.from_frame(orders[["period", "zone"]]))
    start, end = (
        cells.get_indexer(pd.MultiIndex.from_frame(capacities[["period", end]])) for end in ("from_zone", "to_zone")
    )
    sign, price = np.where(orders["side"] == "sell", 1.0, -1.0), orders["price"].to_numpy()
    block, fixed_cost = pd.Index(blocks["block_id"]).get_indexer(orders["block_id"]), blocks["fixed_cost"].to_numpy()
    rows, count = np.flatnonzero(block >= 0), len(orders) + len(capacities)
    own, member = sparse.eye_array(count, format="csr")[rows], sparse.eye_array(len(blocks), format="csr")[block[rows]]
    most, least = (
        sparse.diags_array(orders[name].fillna(0).to_numpy()[rows]) @ member for name in ("volume_mw", "min_volume_mw")
    )
    matrix = sparse.block_array(
        [[_balance(len(cells), cell, sign, start, end), None], [own, -most], [-own, least]], format="csc"
    )
    cost = np.concatenate([sign * price, np.zeros(len(capacities)), fixed_cost])
    high = np.concatenate([orders["volume_mw"], capacities["capacity_mw"], np.ones(len(blocks))])
    row_low = np.append(np.zeros(len(cells)), np.full(2 * len(rows), -np.inf))
    master = _highs(cost, 0 * high, high, matrix, row_low, np.zeros(len(row_low)), len(blocks))
    master.setOptionValue("mip_rel_gap", 1e-7)
    while True:
        master.run()
        on = np.rint(master.getSolution().col_value[count:])
        fixed = _highs(
            cost, np.append(0 * high[:count], on), np.append(high[:count], on), matrix, row_low, np.zeros(len(row_low))
        )
        fixed.run()
        accepted_mw, dual = np.array(fixed.getSolution().col_value), np.array(fixed.getSolution().row_dual)
        earned = member.T @ (sign * (dual[cell] - price) * accepted_mw[: len(orders)])[rows]
        if (earned >= fixed_cost * on - 1e-6).all():
            return float(-fixed.getObjectiveValue())
        running = np.flatnonzero(on)
        master.addRow(
            -np.inf, len(running) - 1, len(running), (count + running).astype(np.int32), np.ones(len(running))
        )


def pypsa_day(orders: pd.DataFrame, capacities: pd.DataFrame) -> float:
    """PyPSA with HiGHS: a generator for each place in a zone's book, with a price and volume for each period."""
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    place = orders.groupby(["period", "zone", "side"]).cumcount().astype(str)
    book = orders.assign(name=orders["zone"] + " " + orders["side"] + " " + place)
    borders = capacities.assign(name=capacities["from_zone"] + " " + capacities["to_zone"])
    price, volume_mw = (
        book.pivot(index="period", columns="name", values=name).fillna(0.0) for name in ("price", "volume_mw")
    )
    capacity_mw = borders.pivot(index="period", columns="name", values="capacity_mw")
    is_sell = price.columns.str.contains(" sell ")
    with warnings.catch_warnings(action="ignore"), silenced():
        network = pypsa.Network()
        network.set_snapshots(price.index)
        network.add("Bus", orders["zone"].unique())
        limits = {"p_max_pu": volume_mw * is_sell, "p_min_pu": -volume_mw * ~is_sell}
        network.add(
            "Generator", price.columns, bus=price.columns.str.split().str[0], p_nom=1, marginal_cost=price, **limits
        )
        ends = {f"bus{end}": capacity_mw.columns.str.split().str[end] for end in (0, 1)}
        network.add("Link", capacity_mw.columns, p_nom=1, p_max_pu=capacity_mw, **ends)
        network.optimize(
            include_objective_constant=False,
            solver_name="highs",
            io_api="direct",
            log_to_console=False,
            output_flag=False,
        )
    return -float(network.objective or 0)
