"""Periods' flows as rows of the result tables, and the warnings that they call for."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Floats, Ints, tidy_mw
from market_core.grid.aims import PeriodMoves
from market_core.grid.model import PowerGrid
from market_core.grid.security import SECURE_MW, Loading
from market_core.grid.trips import NO_TRIP
from market_core.tables.frames import build_frame
from market_core.tables.labels import decode
from market_core.wording import describe_mw, describe_periods
from schemas.results import RESULT_TABLES

MOST_OVERLOADS_NAMED = 10
_EMPTY = {"VARCHAR": np.int64, "INTEGER": np.int64, "DOUBLE": np.float64}


class Records:
    """Collects a result table period by period. Names are held as numbers until the end, with -1 for a blank."""

    def __init__(self, table: str, names: Mapping[str, pa.Array]) -> None:
        self._table, self._names = table, names
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)

    def add(self, **columns: np.ndarray | int | np.integer) -> None:
        """Add rows. The columns broadcast."""
        for name, values in zip(columns, np.broadcast_arrays(*columns.values()), strict=True):
            self._parts[name].append(values)

    def frame(self) -> pd.DataFrame:
        """Make the table."""
        columns: dict[str, np.ndarray | pa.Array] = {}
        for column in RESULT_TABLES[self._table].columns:
            values = np.concatenate([np.zeros(0, _EMPTY[column.sql_type]), *self._parts[column.name]])
            if column.sql_type == "DOUBLE":
                values = np.where(np.isinf(values), np.nan, tidy_mw(values) if column.unit == "MW" else values + 0.0)
            columns[column.name] = decode(self._names[column.name], values) if column.sql_type == "VARCHAR" else values
        return build_frame(**columns)


def overload_mw(loading: Loading) -> Floats:
    """Give each element's overload, without what is within the tolerance."""
    return np.where(loading.overload_mw > SECURE_MW, loading.overload_mw, 0.0)


def worst_outage(loading: Loading) -> tuple[Ints, Floats]:
    """Give each line's worst trip and its flow then, if that is above its present flow or its emergency limit."""
    lesser_mw = np.minimum(np.abs(loading.line_mw), loading.security.emergency_mw)
    matters = np.abs(loading.after_trip_mw) > lesser_mw + SECURE_MW
    matters &= loading.worst_trip != NO_TRIP
    return np.where(matters, loading.worst_trip, NO_TRIP), np.where(matters, loading.after_trip_mw, np.nan)


def angles(dispatch: PeriodMoves) -> Floats:
    """Give each node's voltage angle."""
    topology = dispatch.loading.security.topology
    return topology.angles(topology.with_links(dispatch.injection_mw, dispatch.loading.line_mw[topology.links]))


def describe_overloads(lines: pd.DataFrame, sections: pd.DataFrame) -> list[str]:
    """Warn of each line and section that BM(D-1) leaves overloaded, the worst first."""
    found = []
    for kind, rows in (("line", lines), ("section", sections)):
        for name, left in rows[rows["overload_mw"] > 0].groupby(kind):
            worst = left.loc[left["overload_mw"].idxmax()]
            by_trip = kind == "line" and not abs(worst.bm_d1_flow_mw) - worst.limit_mw >= worst.overload_mw - SECURE_MW
            found.append(
                (
                    -worst.overload_mw,
                    f"BM(D-1) ran out of offers that help, and left an overload on {kind} {name} in "
                    f"{describe_periods(left['period'].to_numpy())}: up to {describe_mw(worst.overload_mw)}"
                    f"{f', if line {worst.worst_outage} trips' if by_trip else ''}.",
                    f"{kind} {name}",
                )
            )
    found.sort()
    warnings = [message for _, message, _ in found[:MOST_OVERLOADS_NAMED]]
    if rest := [name for *_, name in found[MOST_OVERLOADS_NAMED:]]:
        warnings.append(f"BM(D-1) also left an overload on {', '.join(rest)}. `overload_mw` has the figures.")
    return warnings


def element_columns(grid: PowerGrid, element: Ints) -> dict[str, Ints]:
    """Split numbers of elements, or -1, into the columns `line` and `section`."""
    is_line = element < len(grid.lines)
    return {"line": np.where(is_line, element, -1), "section": np.where(is_line, -1, element - len(grid.lines))}
